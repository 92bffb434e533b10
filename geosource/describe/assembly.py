"""Putting a report together: the study that decides, what is added to it, and one that does not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from geosource.describe.layers import joined_layer
from geosource.outputs.findings import (
    NO_COUNTS,
    Banded,
    Block,
    Chart,
    Findings,
    Layer,
    MapView,
    Section,
    Surface,
    Text,
)

_VERDICT = ("finding", "reason", "cautions", "excess", "gradient")
_Values = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Addition:
    """What a further analysis adds to a report."""

    lead: Sequence[Block] = ()
    sections: Sequence[Section] = ()
    numbers: dict[str, Any] = field(default_factory=dict)
    methods: Sequence[str] = ()
    warnings: Sequence[str] = ()


def extended(findings: Findings, addition: Addition) -> Findings:
    """The findings with an addition. The study's limits, and any appendix, stay last."""
    lead = [*findings.lead, *addition.lead]
    sections = [*findings.sections, *addition.sections]
    return replace(
        findings,
        lead=sorted(lead, key=_is_limit),
        sections=sorted(sections, key=lambda section: section.is_appendix),
        numbers=findings.numbers | addition.numbers,
        methods=[*findings.methods, *addition.methods],
        warnings=[*findings.warnings, *addition.warnings],
    )


def _is_limit(block: Block) -> bool:
    return isinstance(block, Text) and block.role == "limit"


def led_by(
    first: Findings,
    second: Findings | None = None,
    title: str = "By distance alone, which does not decide",
) -> Findings:
    """One report, in which the `second` study's first page becomes a section. Only `first` is published."""
    if second is None:
        return first
    lead = [
        replace(block, role="") if isinstance(block, Text) else block
        for block in second.lead
        if not _is_limit(block)
    ]
    later = [Section(title, [*lead, *second.glance]), *second.sections]
    numbers = {key: value for key, value in second.numbers.items() if key not in _VERDICT}
    if second.numbers.get("finding"):
        numbers["by_distance"] = {
            key: second.numbers[key] for key in _VERDICT if key in second.numbers
        }
    return replace(
        first,
        alerts=[*first.alerts, *second.alerts],
        numbers=first.numbers | numbers,
        warnings=[*second.warnings, *first.warnings],
        checks=[*second.checks, *first.checks],
        sections=[*first.sections, *(replace(s, blocks=[*map(_private, s.blocks)]) for s in later)],
        layers=_joined(first.layers, second.layers),
        map_layers=_joined(first.map_layers, second.map_layers),
        methods=[*first.methods, *second.methods],
        surface=_stacked(first.surface, second.surface),
        files=first.files | second.files,
        neighbours=second.neighbours,
        posterior=second.posterior,
    )


def _private(block: Block) -> Block:
    """Two ways of dividing the same cases could be subtracted, so the second is never released."""
    if isinstance(block, MapView) or (
        block.rests_on == NO_COUNTS and not isinstance(block, Banded)
    ):
        return block
    block = replace(block, fallback=None) if isinstance(block, Chart) else block
    return replace(block, rests_on=None)


def _joined(first: Sequence[Layer], second: Sequence[Layer]) -> list[Layer]:
    """Layers of one name hold the same rows. They get the columns and themes of both."""
    layers = {layer.name: layer for layer in second}
    for own in first:
        if (other := layers.get(own.name)) is None:
            layers[own.name] = own
            continue
        layers[own.name] = joined_layer(own, other)
    return list(layers.values())


def _stacked(first: Surface | None, second: Surface | None) -> Surface | None:
    """The bands of both. A map never opens on the fit that does not decide."""
    if second is None:
        return first
    bands = tuple(
        replace(band, rests_on=None, standing="" if band.standing == "supported" else band.standing)
        for band in second.bands
    )
    if first is None:
        return replace(second, bands=bands)
    return replace(
        second,
        bands=(*bands, *first.bands),
        values=partial(_both, second.values, first.values),
        page_values=partial(_both, second.for_pages, first.for_pages),
    )


def _both(upper: _Values, lower: _Values, xy: np.ndarray) -> np.ndarray:
    return np.vstack([upper(xy), lower(xy)])
