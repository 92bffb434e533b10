"""What every study returns."""

import html
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from geosource.errors import InputError
from geosource.options.declaration import Folder
from geosource.outputs import folder as folders
from geosource.outputs import publish
from geosource.outputs.findings import Chart, Findings, MapView, flatten, lead_sentences
from geosource.outputs.records import plain_data
from geosource.running.progress import Bars
from geosource.running.recipe import Recipe
from geosource.space.units import lengths_as_typed
from geosource.system.environment import own_environment

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure


class Result:
    """The answer of one study.

    Each of its `tables` is also an attribute, such as `result.areas` or `result.tests`. They are
    the layers of the GeoPackage; those with a row for each of your rows are indexed by your ids.
    """

    def __init__(self, findings: Findings, recipe: Recipe) -> None:
        self._findings = findings
        self._recipe = recipe

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the result tables, by name."""
        tables = {layer.name: layer.frame for layer in self._findings.layers}
        tables["excluded"] = self._findings.excluded
        return {
            name: frame.set_index("id") if list(frame)[:1] == ["id"] else frame.copy()
            for name, frame in tables.items()
        }

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self.tables:
            known = "" if name.startswith("_") else f"; its tables are {', '.join(self.tables)}"
            raise AttributeError(f"This result has no {name!r}{known}.")
        return self.tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    @property
    def warnings(self) -> list[str]:
        """What a reader of the results should know about the data and the fit."""
        return list(self._findings.numbers["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return dict(plain_data(self._findings.numbers))

    def summary(self) -> str:
        """The finding in plain words."""
        findings = self._findings
        with lengths_as_typed(findings.typed_lengths):
            paragraphs = [*findings.alerts, findings.title, *lead_sentences(findings)]
        return "\n\n".join(textwrap.fill(paragraph, 88) for paragraph in paragraphs)

    @own_environment()
    def plot(self, number: int | Literal["map"] = 0) -> "Figure":
        """A figure as matplotlib's: one after the first page, counted from 0, or that page's "map"."""
        from geosource.outputs.pages.outline import opening_map
        from geosource.outputs.pages.pictures import Gallery

        findings = self._findings
        gallery = Gallery(self._findings)
        with lengths_as_typed(findings.typed_lengths):
            if number == "map":
                if not (maps := opening_map(gallery)):
                    raise InputError("This report has no map. Give the number of a figure.")
                return gallery.figure(maps[0])
            blocks = [block for part in findings.sections for block in flatten(part.blocks)]
            figures = [block for block in blocks if isinstance(block, Chart | MapView)]
            if not isinstance(number, int) or not -len(figures) <= number < len(figures):
                raise InputError(
                    f'The report has {len(figures)} figures. Count them from 0, or ask for "map".'
                )
            return gallery.figure(figures[number])

    @own_environment()
    def explore(self, *, m: "folium.Map | None" = None, tiles: Any = None) -> "folium.Map":
        """The interactive map, which is map.html as a folium map.

        Its layers are `folium.GeoJson` and `folium.FeatureGroup`, named as in the legend. Give a
        layer a new `style_function` to restyle it, and add your own markers and layers as usual.

        `m` is a folium map to draw on instead. `tiles` lie behind the study, and need the network:
        a provider's name such as "OpenStreetMap", an address with {z}, {x} and {y}, or a
        `folium.TileLayer`.
        """
        from geosource.outputs.maps.scene import Scene
        from geosource.outputs.maps.webmap import build_map

        if self._findings.ground is None:
            raise InputError("A brain has no web map. Use plot(), or save() for NIfTI volumes.")
        with lengths_as_typed(self._findings.typed_lengths):
            return build_map(Scene(self._findings), m=m, tiles=tiles)

    @own_environment()
    def save(
        self, folder: Folder, *, overwrite: bool = False, write: str | Sequence[str] | None = None
    ) -> Path:
        """Write the outputs into a folder, whole or not at all, and return its path.

        `write` picks some of json, gpkg, raster, map, report, public and docx.
        """
        names = write.split(",") if isinstance(write, str) else write
        wanted = publish.chosen_outputs(names or self._recipe.options.get("write", ()))
        target = Path(folder)
        with (
            Bars() as bars,
            lengths_as_typed(self._findings.typed_lengths),
            folders.staged(target, overwrite, list(self._recipe.checksums)) as staging,
        ):
            with bars.stage("drawing figures"):
                writers = publish.writers(self._findings, wanted)
            for name, writer in writers:
                with bars.stage(f"writing {name}"):
                    publish.write_file(writer, staging / name)
            self._recipe.write(staging, target)
        return target

    def __repr__(self) -> str:
        return self.summary()

    @own_environment()
    def _repr_html_(self) -> str:
        from geosource.outputs.pages.report import render_report

        with lengths_as_typed(self._findings.typed_lengths):
            page = html.escape(render_report(self._findings))
        return f'<iframe title="Report" srcdoc="{page}" style="width:100%;height:40rem;border:0"></iframe>'
