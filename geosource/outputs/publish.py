"""Write the outputs that were asked for into a folder."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from geosource.errors import GeosourceError, InputError
from geosource.outputs import records
from geosource.outputs.disclosure import protect
from geosource.outputs.findings import Findings
from geosource.outputs.gis.nifti import write_volume
from geosource.outputs.verify import check_written

if TYPE_CHECKING:
    from geosource.outputs.pages.pictures import Gallery

USUAL_OUTPUTS = ("json", "gpkg", "raster", "map", "report", "public")
OUTPUTS = (*USUAL_OUTPUTS, "docx")
Writer = Callable[[Path], None]


def chosen_outputs(names: Sequence[str]) -> tuple[str, ...]:
    """The outputs that `--write` names; by default, all but the Word files."""
    if unknown := [name for name in names if name not in OUTPUTS]:
        raise InputError(f"--write has no output {unknown[0]!r}. Choose from {','.join(OUTPUTS)}.")
    return tuple(names) or USUAL_OUTPUTS


def writers(findings: Findings, wanted: Sequence[str]) -> list[tuple[str, Writer]]:
    """Each file's name, and how to write it. Reports come last, to give their figures time."""
    private = [name for name in ("map", "report", "docx") if name in wanted]
    public = ["map", "report"] if "public" in wanted else []
    if "docx" in wanted:
        public.append("docx")
    pages = list(_pages(findings, "", private)) if private else []
    files = list(_data_files(findings, wanted))
    if public:
        released = protect(_without_private_names(findings))
        pages = [*_pages(released, "public/", public), *pages]
        if "public" in wanted:
            from geosource.outputs.gis.public import write_public_results

            files.append(("public/results.gpkg", partial(write_public_results, released)))
            files += [(f"public/{name}", writer) for name, writer in released.files.items()]
    # The public figures were ordered last, so they are the first to be taken back from the painter.
    pages.sort(key=lambda page: not page[0].endswith("map.html"))
    return [*files, *pages]


def _without_private_names(findings: Findings) -> Findings:
    """The findings less the basemap's points, unless the user asked for those to be published."""
    shapes = findings.basemap.shapes
    if shapes is None:
        return findings
    public = shapes[shapes["is_public"]]
    return replace(
        findings, basemap=replace(findings.basemap, shapes=public if len(public) else None)
    )


def _data_files(findings: Findings, wanted: Sequence[str]) -> Iterator[tuple[str, Writer]]:
    yield "excluded.csv", partial(records.write_csv, findings.excluded)
    if "json" in wanted:
        yield "results.json", partial(records.write_json, findings.numbers)
    if "gpkg" in wanted:
        from geosource.outputs.gis.geopackage import write_results

        yield "results.gpkg", partial(write_results, findings)
    if "gpkg" in wanted and findings.ground:
        from geosource.outputs.gis.project import write_project

        yield (
            "results.qgz",
            partial(write_project, findings, "raster" in wanted, "report" in wanted),
        )
    if "raster" in wanted and findings.surface and findings.ground:
        from geosource.outputs.gis.raster import write_raster

        yield "risk.tif", partial(write_raster, findings.surface, findings.ground)
    for volume in findings.volumes if "raster" in wanted else ():
        yield f"{volume.name}.nii.gz", partial(write_volume, volume)
    yield from findings.files.items()


def _pages(findings: Findings, prefix: str, wanted: Sequence[str]) -> Iterator[tuple[str, Writer]]:
    """The pages for one audience, which share their figures."""
    from geosource.outputs.pages.outline import figures_of
    from geosource.outputs.pages.pictures import Gallery

    gallery = Gallery(findings)
    if "report" in wanted or "docx" in wanted:
        gallery.order(figures_of(gallery))
    has_map = "map" in wanted and findings.ground is not None
    if has_map:
        yield f"{prefix}map.html", partial(_write_map, gallery, "report" in wanted)
    if "report" in wanted:
        yield f"{prefix}report.html", partial(_write_report, gallery, has_map)
    if "docx" in wanted:
        from geosource.outputs.pages.word import write_word

        yield f"{prefix}report.docx", partial(write_word, gallery)


def _write_map(gallery: "Gallery", link_report: bool, path: Path) -> None:
    from geosource.outputs.maps.webmap import render_map

    path.write_text(render_map(gallery.scene, link_report), encoding="utf-8")


def _write_report(gallery: "Gallery", link_map: bool, path: Path) -> None:
    from geosource.outputs.pages.report import render_report

    page = render_report(gallery.findings, link_map=link_map, gallery=gallery)
    path.write_text(page, encoding="utf-8")


def write_file(writer: Writer, path: Path) -> None:
    """Run a writer, and check its file. The libraries' own errors for a full disk become OSError."""
    path.parent.mkdir(exist_ok=True)
    try:
        writer(path)
        check_written(path)
    except (OSError, GeosourceError):
        raise
    except Exception as error:
        if type(error).__module__.partition(".")[0] not in ("pyogrio", "rasterio", "sqlite3"):
            raise
        raise OSError(f"{path.name}: {error}") from error
