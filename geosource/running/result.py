"""What every study returns."""

import html
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.options.declaration import Folder
from geosource.options.keywords import errors_in_keywords
from geosource.outputs import folder as folders
from geosource.outputs import publish
from geosource.outputs.findings import Chart, Findings, MapView, flatten, lead_sentences
from geosource.outputs.records import plain_data
from geosource.running import curves, surfaces
from geosource.running.indexes import InputIndex
from geosource.running.prediction import in_unit, predicted
from geosource.running.progress import Bars
from geosource.running.recipe import Recipe
from geosource.space import neighbours as graphs
from geosource.space.units import lengths_as_typed
from geosource.system.environment import own_environment

if TYPE_CHECKING:
    import folium
    import geopandas as gpd
    import xarray
    from libpysal.graph import Graph
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from geosource.running.posterior import SavedPosterior


class Result:
    """The answer of one study.

    Each of its `tables` is also an attribute, such as `result.areas` or `result.tests`. They are
    the layers of the GeoPackage. Those with a row for each of your rows join back to your data: see
    `table`. A result can be pickled, or saved and opened again with `geosource.load`.
    """

    # The tables that a study may have. A type checker allows these names, and no others.
    areas: "gpd.GeoDataFrame"
    boundaries: "gpd.GeoDataFrame"
    left_out: "gpd.GeoDataFrame"
    outline: "gpd.GeoDataFrame"
    peak: "gpd.GeoDataFrame"
    people: "gpd.GeoDataFrame"
    region: "gpd.GeoDataFrame"
    rings: "gpd.GeoDataFrame"
    sources: "gpd.GeoDataFrame"
    study_areas: "gpd.GeoDataFrame"
    zones: "gpd.GeoDataFrame"
    bands: pd.DataFrame
    by_merging: pd.DataFrame
    by_radius: pd.DataFrame
    by_sex: pd.DataFrame
    by_year: pd.DataFrame
    change_bands: pd.DataFrame
    change_sites: pd.DataFrame
    curves: pd.DataFrame
    excluded: pd.DataFrame
    exposure_bands: pd.DataFrame
    exposure_power: pd.DataFrame
    misreporting: pd.DataFrame
    models: pd.DataFrame
    parameters: pd.DataFrame
    predictions: pd.DataFrame
    ratios: pd.DataFrame
    sensitivity: pd.DataFrame
    sites: pd.DataFrame
    spline: pd.DataFrame
    splines: pd.DataFrame
    stays: pd.DataFrame
    survivors: pd.DataFrame
    tests: pd.DataFrame
    tumours: pd.DataFrame

    def __init__(self, findings: Findings, recipe: Recipe) -> None:
        self._findings = findings
        self._recipe = recipe

    @property
    def finding(self) -> Literal["evidence", "inconclusive", "no_evidence"] | None:
        """The finding, as in results.json. A study that tests nothing, such as `power`, has None."""
        return self._findings.numbers.get("finding")

    @property
    def p(self) -> float | None:
        """The p-value behind the finding, adjusted for any other tests that could have given it.

        It is that of the gradient towards the source, unless only the excess of cases gives the
        finding. It is None in `power`, and in `bayes` where a Bayes factor gives the finding.
        """
        return plain_data(_deciding_p(self._findings.numbers))

    @property
    def warnings(self) -> list[str]:
        """What a reader of the results should know about the data and the fit."""
        return list(self._findings.numbers["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        return dict(plain_data(self._findings.numbers))

    def summary(self) -> str:
        """The finding in plain words."""
        return self._wrapped(summary_of(self._findings))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the result tables, by name."""
        return {name: self.table(name) for name in self._frames}

    def table(self, name: str, *, index: Literal["input", "id"] | None = None) -> pd.DataFrame:
        """A copy of one result table.

        A table with a row for each of your rows has the index of your frame, so that
        `frame.join(result.areas)` works. If the ids came from a column or you gave a file, it is
        indexed by those ids as text; with no ids, a file's rows are numbered.

        `index="input"` always gives your frame's index. `index="id"` always gives the ids as text,
        as the GeoPackage has them.
        """
        curves.check_named("name", name, self._frames)
        if index not in (None, "input", "id"):
            raise InputError(f"`index` is {index!r}. Choose from input, id.")
        frame = self._frames[name]
        if list(frame)[:1] != ["id"]:
            return frame.copy()
        frame = frame.set_index("id")
        return frame.set_axis(self._labels(frame.index, index))

    @property
    def neighbours(self) -> "Graph | None":
        """The libpysal graph that the study used, keyed as `areas` is. None if it used none.

        It is binary and symmetric, and holds the areas within the radius, in the order of `areas`.
        """
        used = self._findings.neighbours
        if used is None:
            return None
        ids = pd.Index(used.ids, name="id")
        order = np.argsort(pd.Index(self._frames["areas"]["id"]).get_indexer(ids))
        first, second = used.matrix[order][:, order].nonzero()
        return graphs.keyed_by(graphs.from_links(first, second, len(ids)), self._labels(ids[order]))

    def predict(
        self,
        distance: Any,
        *,
        source: str | None = None,
        outcome: str | None = None,
        interval: bool = False,
    ) -> Any:
        """The fitted risk at some distances from a source, relative to the risk far from it.

        It is the fit whether or not a test supports it, and says nothing sure of distances where
        nobody lives. With a direction, it is where risk is highest. With a covariate that modifies a
        brain's curve, it is at that covariate's median. From `bayes`, it is the posterior median.

        Parameters
        ----------
        distance : number, array or Series
            In metres, or for a brain in millimetres. Or text with a unit, such as "2km".
        source : str, optional
            One source's own curve. The default is the one that all the sources share.
        outcome : str, optional
            One of several outcomes. The default is the first.
        interval : bool
            Give a frame of `relative_risk`, with its pointwise 95% limits `lower` and `upper`.
            Otherwise the risk is a number, an array or a Series, as `distance` is.
        """
        posterior = self._saved_posterior
        if posterior is None:
            curve = curves.curve_of(self._findings.numbers, source, outcome)
        elif outcome is not None:
            raise InputError("This study has one outcome. Leave out `outcome`.")
        else:
            curve = posterior.curve(source)
        unit = "mm" if self._recipe.analysis == "brain" else "m"
        return predicted(curve, in_unit(distance, unit), interval)

    def predict_cases(
        self,
        expected: Any,
        distance: Any = None,
        *,
        covariates: Any = None,
        source: str | None = None,
        effects: Literal["new", "fitted", "none"] = "new",
        total: bool = False,
        seed: int | np.random.Generator | None = None,
    ) -> pd.DataFrame:
        """From `bayes` on areas: the cases predicted in a new area, or in a future population.

        Parameters
        ----------
        expected : number, array or Series
            The cases expected in each area over the period, at the study's reference rates.
        distance : number, array or Series, optional
            From each new area to the source, in metres, or as text with a unit. Without it, the
            index of `expected` names areas of the study, which keep their distances and covariates.
        covariates : DataFrame or dict, optional
            For new areas: the value of each covariate of the model.
        source : str, optional
            For new areas: which of several sources they lie near.
        effects : str
            What to take for the risk that neither the source nor a covariate explains. `new` draws
            it afresh (equation 7), `fitted` keeps each area's own (6), and `none` leaves it out (5).
            With `new`, the areas share one spatial effect, so their total has the widest interval
            that the model allows.
        total : bool
            Give one row, for the sum over the areas.
        seed : int or numpy.random.Generator, optional
            For the new effects. The default is the study's seed.

        Returns
        -------
        pandas.DataFrame
            For each area, the `mean` and `median` of its count, and the 95% predictive limits `lower`
            and `upper`. `excess` is the part of the mean that goes with the source, with its limits.

        References
        ----------
        Wakefield and Morris, The Bayesian Modeling of Disease Risk in Relation to a Point Source,
        section 4.2.
        """
        from geosource.running import forecast

        posterior = self._saved_posterior
        if posterior is None or "expected" not in posterior.data:
            raise InputError("Cases are predicted from a study of areas by fit_bayes. Run that.")
        if distance is not None:
            metres = in_unit(distance, "m")
            areas = forecast.new_areas(posterior, expected, metres, covariates, source)
        elif covariates is not None or source is not None:
            raise InputError(
                "`covariates` and `source` are for new areas. Give their `distance` too."
            )
        else:
            areas = forecast.studied_areas(posterior, expected, self._input_index)
        rng = np.random.default_rng(self._findings.numbers["seed"] if seed is None else seed)
        return forecast.predict_cases(posterior, areas, effects, total, rng)

    @property
    def posterior(self) -> Any:
        """From `bayes`: the draws, as ArviZ takes them. Other studies have None.

        Its groups are posterior, sample_stats, log_likelihood, posterior_predictive, observed_data
        and constant_data. The outcome is named `cases`, and areas are labelled by their ids as text.
        """
        posterior = self._saved_posterior
        return None if posterior is None else posterior.for_arviz(self._findings.numbers["seed"])

    @own_environment()
    def surface(self, name: str | None = None) -> "xarray.DataArray":
        """A band of the study's raster, with its CRS; or for a brain, a volume in millimetres.

        The default is the fitted `risk`, or from `dbm` the `score`. The other names are those of the
        saved bands and volumes. It is the fit whether or not a test supports it.
        """
        return surfaces.surface_of(self._findings, name)

    @property
    def figures(self) -> "Mapping[str, Figure]":
        """The report's figures by name. Each is drawn when it is asked for."""
        return _Figures(list(self._blocks), self.plot)

    @overload
    def plot(
        self, number: int | str = 0, *, ax: None = None, name: str | None = None
    ) -> "Figure": ...

    @overload
    def plot(self, number: int | str = 0, *, ax: "Axes", name: str | None = None) -> "Axes": ...

    @own_environment()
    def plot(
        self, number: int | str = 0, *, ax: "Axes | None" = None, name: str | None = None
    ) -> "Figure | Axes":
        """Draw one of `figures`, such as `plot("curve")` or `plot("map")`, with matplotlib.

        A number counts the figures after the report's first page, from 0. With `ax`, the figure is
        drawn there and `ax` is returned; if it has several panels, they share that space.
        """
        from geosource.outputs.pages.figures import draw_on
        from geosource.outputs.pages.pictures import Gallery

        with lengths_as_typed(self._findings.typed_lengths):
            block = self._block(number if name is None else name)
            gallery = Gallery(self._findings)
            if ax is None:
                return gallery.figure(block)
            draw_on(ax, block, gallery)
        return ax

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
    @errors_in_keywords()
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
            return self._framed(render_report(self._findings))

    if not TYPE_CHECKING:  # a type checker would then allow any attribute

        def __getattr__(self, name: str) -> pd.DataFrame:
            if name.startswith("_"):
                raise AttributeError(f"This result has no {name!r}.")
            if name not in self._frames:
                tables = ", ".join(self._frames)
                raise AttributeError(f"This result has no {name!r}; its tables are {tables}.")
            return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._frames]

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out what was cached."""
        cached = ("_frames", "_blocks", "_input_index", "_saved_posterior", "_report")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        layers = {layer.name: layer.frame for layer in self._findings.layers}
        return layers | {"excluded": self._findings.excluded}

    @cached_property
    def _input_index(self) -> InputIndex | None:
        options = self._recipe.options
        files = self._findings.numbers.get("files", [])
        return InputIndex.of(options.get("data"), files, options.get("id"))

    def _labels(self, ids: pd.Index, index: str | None = None) -> pd.Index:
        """The index for the rows with these ids. `table` has the rule."""
        given = self._input_index
        is_wanted = index == "input" or (index is None and given is not None and given.is_default)
        labels = given.labels(ids) if given and is_wanted else None
        if labels is None and index == "input":
            raise InputError("These rows did not come from one frame, so only `id` can index them.")
        return ids if labels is None else labels

    @cached_property
    def _saved_posterior(self) -> "SavedPosterior | None":
        if self._findings.posterior is None:
            return None
        from geosource.running.posterior import SavedPosterior

        return SavedPosterior.of(self._findings.posterior())

    @cached_property
    def _blocks(self) -> dict[str, Chart | MapView]:
        from geosource.outputs.pages.figures import named_figures
        from geosource.outputs.pages.outline import outline_of
        from geosource.outputs.pages.pictures import Gallery

        with lengths_as_typed(self._findings.typed_lengths):
            return named_figures(outline_of(Gallery(self._findings)))

    def _numbered_blocks(self) -> list[Chart | MapView]:
        blocks = [block for part in self._findings.sections for block in flatten(part.blocks)]
        return [block for block in blocks if isinstance(block, Chart | MapView)]

    def _block(self, key: int | str) -> Chart | MapView:
        numbered = self._numbered_blocks()
        if isinstance(key, Integral) and -len(numbered) <= int(key) < len(numbered):
            return numbered[int(key)]
        if isinstance(key, str) and key in self._blocks:
            return self._blocks[key]
        lacking = "map" if key == "map" else f"figure {key!r}"
        raise InputError(
            f"This report has no {lacking}. It has {len(numbered)} figures after its first page. "
            f"Count them from 0, or give a name: {', '.join(self._blocks) or 'there are none'}."
        )

    @staticmethod
    def _wrapped(paragraphs: Iterable[str]) -> str:
        return "\n\n".join(textwrap.fill(paragraph, 88) for paragraph in paragraphs)

    @staticmethod
    def _framed(page: str) -> str:
        style = "width:100%;height:40rem;border:0"
        return (
            f'<iframe title="Report" srcdoc="{html.escape(page)}" sandbox="allow-scripts" '
            f'style="{style}"></iframe>'
        )


class _Figures(Mapping[str, "Figure"]):
    """Figures by name, each drawn when it is asked for."""

    def __init__(self, names: list[str], draw: Callable[[str], "Figure"]) -> None:
        self._names = names
        self._draw = draw

    def __getitem__(self, name: str) -> "Figure":
        if name not in self._names:
            raise KeyError(f"There is no figure {name!r}. Choose from {', '.join(self._names)}.")
        return self._draw(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<figures: {', '.join(self._names)}>"


def summary_of(findings: Findings) -> list[str]:
    """The paragraphs that the command line prints."""
    with lengths_as_typed(findings.typed_lengths):
        return [*findings.alerts, findings.title, *lead_sentences(findings)]


def _deciding_p(numbers: dict[str, Any]) -> float | None:
    """The p-value in results.json, of any format, that its finding rests on."""
    if numbers["analysis"] == "power":
        return None
    answers = [numbers[key] for key in ("gradient", "excess") if numbers.get(key)]
    if answers:
        deciding = [each for each in answers if each["finding"] == numbers["finding"]]
        return (deciding or answers)[0]["p_adjusted"]
    if "p" in numbers:
        return numbers["p"]
    if numbers.get("decided_by") in ("change", "exposure"):
        return numbers[numbers["decided_by"]]["p"]
    whole = numbers.get("pooled") or next(iter(numbers.get("sites") or ()), numbers)
    tests = plain_data(whole.get("tests")) or ()
    return next((test["p"] for test in tests if test.get("primary")), None)
