"""Every option of the command line, declared once: its type, placeholder and help, by panel."""

from typing import Annotated, Any

import typer

from geosource.options.options import flag

Many = list[str]

PANELS: dict[str, dict[str, tuple[Any, str, str]]] = {
    "Reading": {
        "id": (str, "COL", "Column of ids, if it has no usual name."),
        "x": (str, "COL", "Column of x or longitude. On polygons: population-weighted centres."),
        "y": (str, "COL", "Column of y or latitude."),
        "crs": (str, "CRS", "CRS of inputs that state none: EPSG:27700, local:m, local:km, ..."),
        "postcodes": (str, "FILE", "A postcode or ZIP directory, or a Code-Point Open folder."),
        "postcode": (str, "COL", "Column of postcodes, if it has no usual name."),
        "date_order": (str, "dmy|mdy", "Whether the day or the month is first, where in doubt."),
        "decimal": (str, "point|comma", "The decimal mark, where a file leaves it in doubt."),
        "encoding": (str, "NAME", "Code page of text that is not UTF-8, such as cp1250."),
    },
    "Sources": {
        "sources": (str, "FILE", "Points, lines or polygons. FILE:NAME picks a layer or sheet."),
        "source_name": (str, "COL", "Column that names the sources."),
        "source": (Many, "X,Y", "A source typed in the data's CRS. Repeatable."),
        "site_group": (str, "COL", "Column of the sources that puts them in groups to be pooled."),
        "radius": (str, "LENGTH", "Study region round each source, such as 7.5km."),
        "bands": (str, "LENGTHS", "Outer edges of the distance bands, such as 1km,3km,7.5km."),
        "near": (
            str,
            "LENGTH",
            "Where near ends. Default: the band edge nearest 0.4 of the radius.",
        ),
    },
    "Counts": {
        "observed": (Many, "COL", "Column of cases. Repeat it for several outcomes."),
        "expected": (Many, "COL", "Column of expected counts, one for each --observed."),
        "population": (str, "COL", "Column of people at risk."),
    },
    "Agency files": {
        "cases": (str, "FILE", "A list of cases, or counts by area and stratum."),
        "populations": (str, "FILE", "People by area and stratum, long or wide."),
        "area": (str, "COL", "Column of the areas' ids in those files, if named otherwise."),
        "strata": (str, "COLS", "What to standardise for, such as age,sex,year,deprivation."),
        "rates": (str, "FILE", "Rates by stratum. Default: the rates over all the areas."),
        "rates_per": (int, "N", "The rates are per this many person-years."),
        "reference_region": (
            str,
            "WHERE",
            "Take rates from the areas outside the radius (outside), or COL=VALUE.",
        ),
        "period": (str, "YEARS", "The years studied, such as 2010-2019."),
        "diagnosed": (str, "COL", "Column of dates of diagnosis."),
        "lag": (
            str,
            "DURATION",
            "Count cases only from this long after a source opened, such as 10y.",
        ),
        "opened": (str, "COL|DATE", "When the sources opened."),
        "deprivation": (
            str,
            "COLS",
            "Census columns to sum into a score; -COL where high means affluent.",
        ),
    },
    "Tests and model": {
        "covariate": (
            Many,
            "COL",
            "A confounder. Repeatable. COL:category takes numbers as levels.",
        ),
        "score": (str, "COL", "Your own risk score, such as a modelled plume, to test as well."),
        "primary": (str, "TEST[:FORM]", "The test that decides, such as stone_mlr:conditional."),
        "curve": (
            str,
            "NAME",
            "gaussian, exponential, reciprocal, step, plateau, bands, decreasing-bands or ramp.",
        ),
        "direction": (
            bool,
            "",
            "Let the excess depend on the bearing from the source, as with wind.",
        ),
        "parameters": (
            str,
            "shared|separate",
            "One model in which several sources multiply, with these parameters.",
        ),
        "neighbours": (str, "KIND", "queen, delaunay, or a distance band such as 2km."),
    },
    "People": {
        "case": (str, "COL[=VALUE]", "Who is a case."),
        "control": (
            Many,
            "VALUE",
            "Who is a control, if that column has other values too. Repeatable.",
        ),
        "matched_by": (str, "COL", "Column of matched sets, each with one case."),
        "bandwidth": (str, "LENGTH", "Standard deviation of the kernel ratio's smoothing."),
        "boundaries": (str, "FILE", "Outlines to draw on maps, for context."),
    },
    "Histories": {
        "histories": (str, "FILE", "A row for each stay: id, start_date, end_date, and a place."),
        "weights": (
            str,
            "SCHEME",
            "diagnosis, sojourn (default), incubation, equal, or a column of the histories.",
        ),
        "lookback": (str, "DURATION", "How far before diagnosis addresses count, such as 20y."),
        "latency": (str, "DURATION", "The time just before diagnosis that does not count."),
        "incubation_median": (str, "DURATION", "Median of the log-normal incubation time."),
        "incubation_dispersion": (float, "FACTOR", "Its dispersion factor, such as 1.71."),
        "closed": (str, "COL|DATE", "When the sources closed."),
    },
    "Mapping": {
        "reference": (
            str,
            "FILE",
            "A population in place of controls: points, polygons or a GeoTIFF.",
        ),
        "uniform": (bool, "", "Compare with an even spread over the region, in place of controls."),
        "region": (str, "FILE", "Polygons to map. Default: a box round the addresses."),
        "circle_points": (int, "N", "Points that the region is seen from. Default 40."),
        "p0": (float, "SHARE", "Share of the reference in a window. Default 0.1."),
        "comparison": (str, "difference|ratio", "How the two shares are compared."),
    },
    "Bayesian model": {
        "effects": (
            str,
            "KIND",
            "none, unstructured, spatial, both or bym2. Default: both for areas, none for people.",
        ),
        "model": (str, "monotonic|null", "null leaves the curve out."),
        "prior": (
            Many,
            "NAME=SPEC",
            "Such as 'beta=uniform(0km,3km)' or 'alpha=fixed(2)'. Repeatable.",
        ),
        "priors_from": (str, "RESULTS", "Take priors from a reference region's bayes results."),
        "site_covariate": (
            Many,
            "COL",
            "A column of the sources that alpha and beta depend on. Repeatable.",
        ),
        "varying": (Many, "COL", "A covariate whose effect varies by site. Repeatable."),
        "predict_within": (str, "LENGTH", "Predict cases only this near to a source."),
        "predict_area": (Many, "ID", "Predict cases only in this area. Repeatable."),
        "draws": (int, "N", "Draws for each of four chains. Default 1,500, or 6,000 if needed."),
        "quick": (bool, "", "Skip the fits of the null model and of wider priors."),
    },
    "The brain": {
        "z": (str, "COL", "Column of z."),
        "side": (str, "COL", "Column of the preferred side: left, right or both."),
        "left_ear": (str, "X,Y,Z", "The left ear in mm. Write it like --left-ear=-85,0,0."),
        "right_ear": (str, "X,Y,Z", "The right ear in mm."),
        "mask": (str, "FILE", "A NIfTI mask of the brain. Default: a head of 1 cm voxels."),
        "coordinates": (str, "UNIT", "mm, cm, or indices into --mask: voxel (from 0) or voxel1."),
        "origin": (str, "COL", "Column of NIfTI files that mark where each tumour began."),
        "centroid": (bool, "", "Place a tumour with several origin voxels at their centroid."),
        "covariate_form": (str, "FORM", "linear (default), exponential or inverse-distance."),
        "fourth_root": (bool, "", "Take the fourth root of the covariate, as the paper does."),
        "preferred_share": (float, "SHARE", "Share of use on the preferred ear. Default 1."),
    },
    "Power": {
        "alternative": (
            Many,
            "RISKS",
            (
                "A curve such as 'gaussian(2,1km)', or a column of relative risks. Repeatable. "
                "Default: Bithell's three curves."
            ),
        ),
        "form": (str, "FORM", "conditional (default), overdispersed or unconditional."),
        "noise": (
            float,
            "SD",
            "How much risk varies between areas for other reasons, such as 0.4.",
        ),
        "total_cases": (int, "N", "Cases in all the areas, shared out by --population."),
    },
    "Effort": {
        "simulations": (int, "N", "Simulated data sets for each p-value."),
        "bootstrap": (int, "N", "Resamples for the band round a curve. Default 999."),
        "seed": (int, "N", "Random seed. Default: one is drawn and recorded."),
        "jobs": (int, "N", "Cores to use. Default: all."),
        "scheduler": (str, "ADDRESS", "A running Dask cluster to use, such as tcp://HOST:8786."),
    },
    "Results": {
        "out": (str, "DIR", "Folder for the results."),
        "overwrite": (bool, "", "Replace earlier results in that folder."),
        "write": (str, "LIST", "Some of json,gpkg,raster,map,report,public. Default: all."),
        "min_count": (int, "N", "Smallest count that public outputs may show. Default 11."),
        "cell_size": (str, "LENGTH", "Width of the raster's cells."),
        "basemap": (
            str,
            "TILES",
            "openstreetmap or a tile address. The map then uses the network.",
        ),
    },
}


# Where an option means something of its own to one function: its panel and its help.
_OWN_MEANINGS = {
    "estimate_power": {
        "expected": ("Counts", "Column of expected counts."),
        "curve": ("Power", "Only this one of Bithell's: reciprocal, exponential or gaussian."),
    },
    "analyse_brain": {
        "x": ("The brain", "Column of x."),
        "y": ("The brain", "Column of y."),
        "bands": ("Tests and model", "Change points. Default 55mm,75mm,95mm,115mm."),
        "covariate": (
            "Tests and model",
            "A measure of use, such as call time, that modifies the curve.",
        ),
        "strata": ("Tests and model", "What adjusts the baseline, such as age,sex."),
    },
}


def annotation(name: str, function: str) -> Any:
    """How typer is to take an option of a public function."""
    panel = next(panel for panel, options in PANELS.items() if name in options)
    kind, placeholder, text = PANELS[panel][name]
    panel, text = _OWN_MEANINGS.get(function, {}).get(name, (panel, text))
    option = typer.Option(flag(name), metavar=placeholder or None, help=text, rich_help_panel=panel)
    return Annotated[kind if kind is bool else kind | None, option]
