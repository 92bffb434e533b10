"""Disclosure control: the one step between a study's findings and its public pages.

Public pages are built from the study's public record, and from nothing else that the cases touch.
With `--release` they are the study's own pages instead, less whatever does not say which counts it
rests on, or rests on a small one. A count is small if it is above 0 and below the minimum.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from geosource.outputs.findings import (
    NO_COUNTS,
    Banded,
    Basis,
    Block,
    Chart,
    Findings,
    Layer,
    MapView,
    Mask,
    Section,
    Surface,
    Text,
)


def protect(findings: Findings) -> Findings:
    """The findings that may be published."""
    if findings.public is None or (findings.release and _has_more_to_release(findings)):
        public = _filtered(findings, _Gate(findings.min_count, findings.release))
    else:
        public = findings.public(findings.min_count)
    return replace(
        public,
        title=findings.title,
        letterhead=findings.letterhead,
        basemap=findings.basemap,
        typed_lengths=findings.typed_lengths,
        min_count=findings.min_count,
        is_public=True,
    )


def _has_more_to_release(findings: Findings) -> bool:
    """False for a table of several outcomes, whose own finding does not say what it rests on."""
    return not any(
        isinstance(block, Text) and block.role == "finding" and block.rests_on is None
        for block in findings.lead
    )


def is_small(count: float, min_count: int) -> bool:
    """Whether a count may not be shown."""
    return 1e-9 < count < min_count - 1e-9


def merge_bands(bands: pd.DataFrame, counts: Sequence[str], min_count: int) -> pd.DataFrame | None:
    """Bands joined outwards until no count is small; what is left over joins the last large one.

    The edges are `inner` and `outer`, and other columns are summed. None if even a total is small.
    """

    def is_safe(start: int, end: int) -> bool:
        totals = bands[list(counts)].iloc[start:end].sum()
        return not any(is_small(total, min_count) for total in totals)

    groups = []
    start = 0
    for end in range(1, len(bands) + 1):
        if is_safe(start, end):
            groups.append(start)
            start = end
    while not is_safe(start, len(bands)):
        if not groups:
            return None
        start = groups.pop()
    starts = pd.Series(range(len(bands))).isin([*groups, start]).cumsum().to_numpy()
    sums = dict.fromkeys(bands.columns, "sum") | {"inner": "min", "outer": "max"}
    return bands.groupby(starts).agg(sums).reset_index(drop=True)


def _filtered(findings: Findings, gate: "_Gate") -> Findings:
    """The study's own pages, less all that the gate holds back."""
    public = Findings(
        title=findings.title,
        lead=(),
        numbers={},
        sections=(),
        layers=[bare for layer in findings.layers if (bare := gate.layer(layer))],
        methods=findings.methods,
        ground=findings.ground,
        surface=gate.surface(findings.surface),
        alerts=findings.alerts,
        question=findings.question,
        map_layers=[bare for layer in findings.map_layers if (bare := gate.layer(layer))],
    )
    themes = {theme.name for theme in public.themes()}
    lead = gate.blocks(findings.lead, themes)
    if any(
        isinstance(block, Text) and block.rests_on and not gate.allows(block.rests_on)
        for block in findings.lead
    ):
        lead.insert(1, Text("Some results rest on too few cases to be published.", NO_COUNTS))
    sections = [
        Section(each.title, gate.blocks(each.blocks, themes), each.folded)
        for each in findings.sections
    ]
    return replace(
        public, lead=lead, sections=sections, glance=gate.blocks(findings.glance, themes)
    )


class _Gate:
    """Lets through what rests on no small count. Without `release`, only what rests on none at all."""

    def __init__(self, min_count: int, release: bool) -> None:
        self.min_count = min_count
        self.release = release

    def allows(self, basis: Basis) -> bool:
        if basis is None or (basis and not self.release):
            return False
        return not any(is_small(count, self.min_count) for count in basis)

    def blocks(self, blocks: Sequence[Block], themes: set[str]) -> list[Block]:
        released: list[Block] = []
        for block in blocks:
            if isinstance(block, Banded):
                released += self.blocks(self.merged(block), themes)
            elif isinstance(block, MapView):
                if block.theme in themes:
                    released.append(block)
            elif self.allows(block.rests_on):
                released.append(block)
            elif isinstance(block, Chart) and block.fallback:
                released += self.blocks([block.fallback], themes)
        return released

    def merged(self, banded: Banded) -> list[Block]:
        if not (self.release and self.allows(banded.rests_on)):
            return []
        merged = merge_bands(banded.frame, banded.counts, self.min_count)
        return [] if merged is None else banded.render(merged)

    def layer(self, layer: Layer) -> Layer | None:
        """A layer's shapes and names, with no values."""
        if layer.role in ("table", "people") or not self.allows(layer.rests_on):
            return None
        return layer.bare()

    def surface(self, surface: Surface | None) -> Surface | None:
        """A surface with only its safe bands to be shown."""
        if surface is None:
            return None
        bands = tuple(
            band if self.allows(band.rests_on) else replace(band, scale=None)
            for band in surface.bands
        )
        if not any(band.scale for band in bands):
            return None
        mask = surface.mask
        if mask and mask.public:
            mask = Mask(partial(mask.public, self.min_count))
        return replace(surface, bands=bands, mask=mask)
