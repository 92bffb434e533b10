"""Disclosure control: the one step between a study's findings and its public pages.

Nothing is released unless it says which counts it rests on, and none of them is small. A count is
small if it is above 0 and below the minimum.
"""

from collections.abc import Sequence
from dataclasses import replace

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
    Section,
    Surface,
    Text,
)


def protect(findings: Findings) -> Findings:
    """The findings that may be published."""
    gate = _Gate(findings.min_count)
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
        basemap=findings.basemap,
        min_count=findings.min_count,
        is_public=True,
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
    return replace(public, lead=lead, sections=sections)


class _Gate:
    def __init__(self, min_count: int) -> None:
        self.min_count = min_count

    def allows(self, basis: Basis) -> bool:
        return basis is not None and not any(
            1e-9 < count < self.min_count - 1e-9 for count in basis
        )

    def blocks(self, blocks: Sequence[Block], themes: set[str]) -> list[Block]:
        released: list[Block] = []
        for block in blocks:
            if isinstance(block, Banded):
                if self.allows(block.rests_on) and (merged := self.merge(block)) is not None:
                    released += self.blocks(block.render(merged), themes)
            elif isinstance(block, MapView):
                released += [block] * (block.theme in themes)
            elif self.allows(block.rests_on):
                released.append(block)
            elif isinstance(block, Chart) and block.fallback:
                released += self.blocks([block.fallback], themes)
        return released

    def merge(self, banded: Banded) -> pd.DataFrame | None:
        """Bands joined outwards until none is small; what is left over joins the last large one."""
        counts, groups, start = banded.frame[list(banded.counts)], [], 0
        for end in range(1, len(counts) + 1):
            if self.allows(tuple(counts.iloc[start:end].sum())):
                groups.append(start)
                start = end
        while start < len(counts) and not self.allows(tuple(counts.iloc[start:].sum())):
            if not groups:
                return None
            start = groups.pop()
        starts = pd.Series(range(len(counts))).isin([*groups, start]).cumsum().to_numpy()
        sums = dict.fromkeys(banded.frame.columns, "sum") | {"inner": "min", "outer": "max"}
        return banded.frame.groupby(starts).agg(sums).reset_index(drop=True)

    def layer(self, layer: Layer) -> Layer | None:
        """A layer's shapes and names, with no values."""
        if layer.role in ("table", "people") or not self.allows(layer.rests_on):
            return None
        tooltip = dict(list(layer.tooltip.items())[:1])
        columns = [*tooltip, *["source"] * (layer.role == "rings"), "geometry"]
        return replace(layer, frame=layer.frame[columns], themes=(), tooltip=tooltip)

    def surface(self, surface: Surface | None) -> Surface | None:
        """A surface with only its safe bands to be shown."""
        if surface is None:
            return None
        bands = tuple(
            band if self.allows(band.rests_on) else replace(band, scale=None)
            for band in surface.bands
        )
        return (
            replace(surface, bands=bands)
            if any(band.scale for band in bands)
            else self.surface(surface.fallback)
        )
