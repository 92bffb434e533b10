"""Results that were saved in a folder, opened again without running anything."""

import base64
import html
import io
import json
import tomllib
from collections.abc import Sequence
from functools import cached_property, partial
from html.parser import HTMLParser
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.formats.frames import is_kept_frame
from geosource.options.declaration import Folder
from geosource.outputs.findings import Chart, Findings, MapView
from geosource.outputs.folder import MANIFEST
from geosource.running import surfaces
from geosource.running.recipe import FORMAT, Recipe
from geosource.running.result import Result
from geosource.space.grid import Grid
from geosource.system.environment import own_environment
from geosource.system.gdal import layer_file, raster_file
from geosource.system.paths import plain_file, reachable, resolved

if TYPE_CHECKING:
    import folium
    import xarray
    from matplotlib.figure import Figure

    from geosource.running.posterior import SavedPosterior

_RUN_AGAIN = "Repeat the study with run_study"


def load(folder: Folder) -> Result:
    """Open the results that a study saved, without running it again.

    The result has what the folder holds, so an output that `write` left out is missing here too.
    Its figures are the report's pictures. It has no `neighbours`, no `explore()`, and no bootstrap
    limits for `predict`. Nothing in the folder is run as code.

    Parameters
    ----------
    folder : str or path
        A results folder of any release, or the results.json or study.toml in it.

    Returns
    -------
    Result

    Examples
    --------
    >>> import tempfile, geosource
    >>> wards = pd.DataFrame({"x": range(1, 7), "y": 0, "observed": [9, 5, 2, 1, 2, 1], "expected": 3})
    >>> result = geosource.analyse_areas(wards, crs="local:km", source=(0, 0), simulations=99)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     saved = load(result.save(folder, write="json"))
    >>> saved.p == result.p
    True
    """
    path = resolved(reachable(Path(folder)))
    if path.name in ("results.json", MANIFEST) and not path.is_dir():
        path = path.parent
    if not (path / "results.json").is_file():
        cure = f"{_RUN_AGAIN}." if (path / MANIFEST).is_file() else "Name a folder of results."
        raise InputError(f"{path} holds no results.json. {cure}")
    try:
        numbers = json.loads((path / "results.json").read_text("utf-8-sig"))
        is_later = numbers["format"] > FORMAT
        analysis = str(numbers["analysis"])
        numbers["warnings"] = list(numbers["warnings"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path / 'results.json'} cannot be read as results ({error!r}). {_RUN_AGAIN}."
        ) from None
    if is_later:
        raise InputError(
            f"{path} has format {numbers['format']}, from a later release. Upgrade geosource."
        )
    return SavedResult(path, analysis, numbers)


class SavedResult(Result):
    """A result whose parts are read from its folder when they are first wanted."""

    def __init__(self, folder: Path, analysis: str, numbers: dict[str, Any]) -> None:
        findings = Findings(title="", lead=[], numbers=numbers, sections=[], layers=[], methods=[])
        super().__init__(findings, Recipe(analysis, _input_options(folder), {}, {}))
        self._folder = folder

    def summary(self) -> str:
        """The finding in plain words. Formats 1 and 2 kept those only in the report."""
        numbers = self._findings.numbers
        if "summary" in numbers:
            return self._wrapped(numbers["summary"])
        paragraphs = self._report.lead
        if not paragraphs:
            remarks = [numbers.get("reason"), *(numbers.get("cautions") or ())]
            paragraphs = [remark["sentence"] for remark in remarks if remark]
        opening = f"Saved results of `{self._recipe.analysis}`, in format {numbers['format']}."
        return self._wrapped([opening, *paragraphs])

    def surface(self, name: str | None = None) -> "xarray.DataArray":
        """A band of the saved raster, or a saved volume."""
        if (self._folder / "risk.tif").is_file():
            return self._read("risk.tif", partial(_read_raster, name))
        files = sorted(path.name for path in self._folder.glob("*.nii.gz"))
        names = sorted((each.removesuffix(".nii.gz") for each in files), key="risk".__ne__)
        if not names:
            raise InputError(f"{self._folder} holds no raster or volume.")
        name = names[surfaces.chosen_band(names, name)]
        return self._read(f"{name}.nii.gz", partial(_read_volume, name))

    def explore(self, *, m: "folium.Map | None" = None, tiles: Any = None) -> "folium.Map":
        """Saved results have no map to change."""
        raise InputError(
            f"Saved results have no folium map. Open map.html, or draw a table with geopandas, as "
            f"in result.areas.explore(). For the study's own map, {_RUN_AGAIN.lower()}."
        )

    def save(
        self, folder: Folder, *, overwrite: bool = False, write: str | Sequence[str] | None = None
    ) -> Path:
        """Saved results cannot be written again."""
        raise InputError(
            f"These results are saved already, in {self._folder}. Copy that folder, or "
            f"{_RUN_AGAIN.lower()} to write other outputs."
        )

    def _repr_html_(self) -> str:
        if not self._report.page:
            return f"<pre>{html.escape(self.summary())}</pre>"
        return self._framed(self._report.page)

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        frames = {}
        if (self._folder / "results.gpkg").is_file():
            frames = self._read("results.gpkg", _read_layers)
        if (self._folder / "excluded.csv").is_file():
            frames["excluded"] = self._read("excluded.csv", _read_excluded)
        return frames

    @cached_property
    def _saved_posterior(self) -> "SavedPosterior | None":
        if self._recipe.analysis != "bayes":
            return None
        if not (self._folder / "posterior.nc").is_file():
            raise InputError(f"{self._folder} holds no posterior.nc. {_RUN_AGAIN}.")
        return self._read("posterior.nc", _read_posterior)

    @cached_property
    def _report(self) -> "_Report":
        report = _Report()
        if (self._folder / "report.html").is_file():
            report.read(self._read("report.html", partial(Path.read_text, encoding="utf-8")))
        return report

    @cached_property
    def _blocks(self) -> dict[str, Chart | MapView]:
        return {name: _picture(png) for name, png in self._report.pictures.items()}

    def _numbered_blocks(self) -> list[Chart | MapView]:
        return list(self._blocks.values())[self._report.on_first_page :]

    @own_environment()
    def _read(self, name: str, reader: Any) -> Any:
        try:
            with plain_file(self._folder / name) as path:
                return reader(path)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each format's library has errors of its own
            raise InputError(
                f"{self._folder / name} cannot be read ({error}). {_RUN_AGAIN}."
            ) from error


def _input_options(folder: Path) -> dict[str, Any]:
    """The study's copy of the caller's frame, and its `id`, which settle the index of the tables."""
    frame = folder / "inputs" / "data.parquet"
    try:
        options = tomllib.loads((folder / MANIFEST).read_text("utf-8-sig"))["options"]
        if options["data"] != "inputs/data.parquet" or not is_kept_frame(frame):
            return {}
        with frame.open("rb") as file:
            return {"data": pd.read_parquet(file), "id": options.get("id")}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _read_layers(path: Path) -> dict[str, pd.DataFrame]:
    import pyogrio

    with layer_file(path, path.name):
        names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
        return {name: pyogrio.read_dataframe(path, layer=name) for name in names}


def _read_excluded(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"id": str}, keep_default_na=False, encoding="utf-8-sig")


def _read_raster(name: str | None, path: Path) -> "xarray.DataArray":
    import pyproj

    with raster_file(path) as raster:
        band = surfaces.chosen_band(raster.descriptions, name)
        grid = Grid(
            crs=pyproj.CRS(raster.crs.to_wkt()),
            west=raster.bounds.left,
            north=raster.bounds.top,
            cell=raster.res[0],
            width=raster.width,
            height=raster.height,
        )
        surfaces.check_size(grid)
        title = raster.tags(band + 1).get("meaning", "")
        return surfaces.labelled_raster(
            raster.read(band + 1), grid, raster.descriptions[band], title
        )


def _read_volume(name: str, path: Path) -> "xarray.DataArray":
    import nibabel

    image = nibabel.Nifti1Image.from_filename(path)
    title = image.header["descrip"].item().decode()
    return surfaces.labelled_volume(image.get_fdata(dtype=np.float32), image.affine, name, title)


def _read_posterior(path: Path) -> "SavedPosterior":
    import xarray

    from geosource.running.posterior import SavedPosterior

    with xarray.open_datatree(io.BytesIO(path.read_bytes()), engine="h5netcdf") as tree:
        return SavedPosterior(
            {name: node.to_dataset().load() for name, node in tree.children.items()}
        )


class _Report(HTMLParser):
    """The pictures of a saved report, and the sentences of its first page."""

    def __init__(self) -> None:
        super().__init__()
        self.page = ""
        self.pictures: dict[str, bytes] = {}
        self.on_first_page = 0
        self.lead: list[str] = []
        self._figure: str | None = None
        self._is_in_paragraph = False
        self._is_past_lead = False

    def read(self, page: str) -> None:
        self.page = page
        self.feed(page)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        if tag == "nav":
            self.on_first_page = len(self.pictures)
        elif tag == "figure":
            self._is_past_lead = True
            self._figure = attributes.get("data-name") or f"figure_{len(self.pictures) + 1}"
        elif tag == "img" and self._figure:
            kind, _, encoded = attributes.get("src", "").partition(",")
            if kind == "data:image/png;base64":
                self.pictures[self._figure] = base64.b64decode(encoded)
        elif tag == "p" and not self._is_past_lead:
            self._is_in_paragraph = True
            self.lead.append("")

    def handle_endtag(self, tag: str) -> None:
        if tag == "p":
            self._is_in_paragraph = False

    def handle_data(self, data: str) -> None:
        if self._is_in_paragraph:
            self.lead[-1] += data


def _picture(png: bytes) -> Chart:
    from geosource.outputs.pages.canvas import WIDTH

    width = int.from_bytes(png[16:20])
    height = int.from_bytes(png[20:24])
    return Chart("", partial(_draw_picture, png), height=WIDTH * height / max(width, 1))


def _draw_picture(png: bytes, figure: "Figure") -> None:
    from matplotlib.image import imread

    axes = figure.subplots()
    axes.imshow(imread(io.BytesIO(png), format="png"))
    axes.set_axis_off()
