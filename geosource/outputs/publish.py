"""Write the outputs that were asked for into a folder."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from geosource.errors import GeosourceError, InputError
from geosource.outputs import records
from geosource.outputs.disclosure import protect
from geosource.outputs.findings import Findings
from geosource.outputs.nifti import write_volume

OUTPUTS = ("json", "gpkg", "raster", "map", "report", "public")
Writer = Callable[[Path], None]


def chosen_outputs(names: Sequence[str]) -> tuple[str, ...]:
    """The outputs that `--write` names; all of them by default."""
    if unknown := [name for name in names if name not in OUTPUTS]:
        raise InputError(f"--write has no output {unknown[0]!r}. Choose from {','.join(OUTPUTS)}.")
    return tuple(names) or OUTPUTS


def writers(findings: Findings, wanted: Sequence[str]) -> Iterator[tuple[str, Writer]]:
    """Each file's name, and how to write it."""
    yield "excluded.csv", partial(records.write_csv, findings.excluded)
    if "json" in wanted:
        yield "results.json", partial(records.write_json, findings.numbers)
    if "gpkg" in wanted:
        from geosource.outputs.geopackage import write_geopackage

        yield "results.gpkg", partial(write_geopackage, findings.layers)
    if "raster" in wanted and findings.surface and findings.ground:
        from geosource.outputs.raster import write_raster

        yield "risk.tif", partial(write_raster, findings.surface, findings.ground)
    for volume in findings.volumes if "raster" in wanted else ():
        yield f"{volume.name}.nii.gz", partial(write_volume, volume)
    yield from findings.files.items()
    yield from _pages(findings, "", "map" in wanted, "report" in wanted)
    if "public" in wanted:
        yield from _pages(protect(findings), "public/", True, True)


def _pages(
    findings: Findings, prefix: str, web_map: bool, report: bool
) -> Iterator[tuple[str, Writer]]:
    web_map = web_map and findings.ground is not None
    if web_map:
        yield f"{prefix}map.html", partial(_write_map, findings)
    if report:
        yield f"{prefix}report.html", partial(_write_report, findings, web_map)


def _write_map(findings: Findings, path: Path) -> None:
    from geosource.outputs.webmap import build_map

    path.write_text(build_map(findings).get_root().render(), encoding="utf-8")


def _write_report(findings: Findings, link_map: bool, path: Path) -> None:
    from geosource.outputs.report import render_report

    path.write_text(render_report(findings, link_map=link_map), encoding="utf-8")


def write_file(writer: Writer, path: Path) -> None:
    """Run a writer. GDAL and SQLite report a full disk with errors of their own; these become OSError."""
    path.parent.mkdir(exist_ok=True)
    try:
        writer(path)
    except (OSError, GeosourceError):
        raise
    except Exception as error:
        if type(error).__module__.partition(".")[0] not in ("pyogrio", "rasterio"):
            raise
        raise OSError(f"{path.name}: {error}") from error
