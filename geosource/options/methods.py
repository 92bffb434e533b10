"""The options that choose a test or a model."""

from typing import Any

from geosource.errors import InputError
from geosource.options.common import Columns
from geosource.options.declaration import Data, Folder, Group, option
from geosource.options.kinds import (
    Choice,
    Column,
    Edges,
    File,
    Length,
    Many,
    NeighbourRule,
    Number,
    Point,
    Switch,
    Text,
    TextOrFunction,
    Whole,
)

_SHAPES = ("gaussian", "exponential", "reciprocal", "step", "plateau")
_CURVE = Choice((*_SHAPES, "bands", "decreasing-bands", "ramp"))


class PrimaryTest(Group):
    """The test that the finding rests on."""

    panel = "Tests and model"
    primary: str = option(
        Text(),
        "The test that decides, such as stone_mlr:conditional or lrs_rank:spatial.",
        default="adaptive:spatial",
        placeholder="TEST[:FORM]",
    )


class AreaTests(PrimaryTest):
    """The focused tests of counts."""

    site_group: str | None = option(
        Column(("sources",)),
        "Column of the sources that puts them in groups to be pooled.",
        panel="Sources",
    )


class CaseControlTests(PrimaryTest):
    """The tests of cases and controls."""

    sampled_by: str | None = option(
        Column(),
        "Column of the practices or neighbourhoods that the controls were drawn from.",
        panel="People",
    )


class Adjacency(Group):
    """Which areas are neighbours."""

    panel = "Tests and model"
    neighbours: Any = option(
        NeighbourRule(),
        "queen, rook, delaunay, the nearest few such as knn:6, a distance band such as 2km, or a "
        "GAL file.",
        in_python="Or libpysal's Graph or W.",
    )


class Fitting(Group):
    """The curve of risk against distance."""

    panel = "Tests and model"
    curve: str = option(_CURVE, "How risk falls with distance.", default="gaussian")
    direction: bool = option(
        Switch(), "Let the excess depend on the bearing from the source, as with wind."
    )
    parameters: str | None = option(
        Choice(("shared", "separate")),
        "One model in which several sources multiply, with these parameters.",
    )

    def __post_init__(self) -> None:
        if self.direction and self.curve.endswith("bands"):
            raise InputError(
                "--direction needs a curve with a shape, not bands. Choose another --curve."
            )


class Smoothing(Group):
    """The kernel ratio of cases to controls."""

    panel = "People"
    bandwidth: float | None = option(
        Length(), "Standard deviation of the kernel ratio's smoothing."
    )


class Mapping(Group):
    """Distance-based mapping."""

    panel = "Mapping"
    reference: "Data | None" = option(
        File("layer", rasters=True),
        "A population in place of controls: points, polygons or a GeoTIFF.",
    )
    population: str | None = option(
        Column(("reference",)), "Column of people in the reference.", needs="reference"
    )
    uniform: bool = option(
        Switch(), "Compare with an even spread over the region, in place of controls."
    )
    region: "Data | None" = option(
        File("layer"), "Polygons to map. Default: a box round the addresses."
    )
    circle_points: int = option(Whole(3, 1000), "Points that the region is seen from.", default=40)
    p0: float = option(
        Number(1e-9, 1 - 1e-9, "a share between 0 and 1"),
        "Share of the reference in a window.",
        default=0.1,
    )
    comparison: str = option(
        Choice(("difference", "ratio")), "How the two shares are compared.", default="difference"
    )
    resample: str = option(
        Choice(("people", "addresses")),
        "Against a population: redraw whole people, or as the paper does each address on its own.",
        default="people",
    )

    def __post_init__(self) -> None:
        if self.uniform and self.reference is not None:
            raise InputError("Give --uniform or --reference, not both: each is the comparison.")


class ModelTerms(Group):
    """The terms of the Bayesian model."""

    panel = "Bayesian model"
    effects: str | None = option(
        Choice(("none", "unstructured", "spatial", "both", "bym2")),
        "Random effects: by default both for areas, and none for people.",
    )
    model: str = option(
        Choice(("monotonic", "null")), "null leaves the curve out.", default="monotonic"
    )
    site_covariate: tuple[str, ...] = option(
        Many(Column(("sources",))), "A column of the sources that alpha and beta depend on."
    )
    varying: tuple[str, ...] = option(Many(Column()), "A covariate whose effect varies by site.")
    adjacency: Adjacency


class PriorOptions(Group):
    """Changes to the usual priors."""

    panel = "Bayesian model"
    prior: tuple[str, ...] = option(
        Many(Text()),
        "Such as 'beta=uniform(0km,3km)' or 'alpha=fixed(2)'; or 'paper' for Wakefield and Morris's.",
        placeholder="NAME=SPEC",
        in_python="Or a dict of names to such specifications.",
    )
    priors_from: Folder | None = option(
        File("folder"),
        "Take priors from a reference region's bayes results.",
        placeholder="RESULTS",
    )


class Sampling(Group):
    """How long the sampler runs."""

    panel = "Bayesian model"
    draws: int | None = option(
        Whole(20, 1_000_000), "Draws for each of four chains. Default: 500 to 6,000, as needed."
    )
    quick: bool = option(Switch(), "Skip the fits of the null model and of wider priors.")


class Predicting(Group):
    """Where cases are predicted."""

    panel = "Bayesian model"
    predict_within: float | None = option(Length(), "Predict cases only this near to a source.")
    predict_area: tuple[str, ...] = option(
        Many(Text()), "Predict cases only in this area.", placeholder="ID"
    )


class Head(Columns):
    """The patients and their heads. Some usual names have a meaning of their own here."""

    panel = "The brain"
    x: str | None = option(Column(), "Column of x.")
    y: str | None = option(Column(), "Column of y.")
    z: str | None = option(Column(), "Column of z.")
    side: str | None = option(Column(), "Column of the preferred side: left, right or both.")
    left_ear: str | None = option(
        Point(), "The left ear in mm. Write it like --left-ear=-85,0,0.", placeholder="X,Y,Z"
    )
    right_ear: str | None = option(Point(), "The right ear in mm.", placeholder="X,Y,Z")
    mask: Folder | None = option(
        File("file"), "A NIfTI mask of the brain. Default: a head of 1 cm voxels."
    )
    coordinates: str | None = option(
        Choice(("mm", "cm", "voxel", "voxel1")),
        "The unit. Indices into --mask start from 0 (voxel) or 1 (voxel1).",
    )
    origin: str | None = option(
        Column(), "Column of NIfTI files that mark where each tumour began."
    )
    centroid: bool = option(
        Switch(), "Place a tumour with several origin voxels at their centroid."
    )
    covariate: tuple[str, ...] = option(
        Many(Column()), "A measure of use, such as call time, that modifies the curve."
    )
    fourth_root: bool = option(
        Switch(), "Take the fourth root of the covariate, as the paper does."
    )
    covariate_form: str = option(
        Choice(("linear", "exponential", "inverse-distance")),
        "How the covariate modifies a curve of bands.",
        default="linear",
    )
    strata: tuple[str, ...] = option(
        Many(Column(), commas=True),
        "What adjusts the baseline, such as age,sex.",
        placeholder="COLS",
    )


class Laterality(Group):
    """The curves of risk against distance from the ear."""

    panel = "Tests and model"
    bands: tuple[float, ...] = option(
        Edges(), "Change points. Default: 55mm,75mm,95mm,115mm.", placeholder="LENGTHS"
    )
    curve: str = option(
        _CURVE,
        "The curve that decides the finding; the paper's own are always fitted beside it.",
        default="decreasing-bands",
    )
    preferred_share: float = option(
        Number(0.5 + 1e-9, 1, "a share above 0.5, and at most 1"),
        "Share of use on the preferred ear.",
        default=1.0,
    )


class PowerScenario(Group):
    """The world that a power study supposes."""

    panel = "Power"
    alternative: tuple[Any, ...] = option(
        Many(TextOrFunction()),
        "A curve such as 'gaussian(2,1km)', or a column of relative risks, in place of Bithell's "
        "three curves.",
        placeholder="RISKS",
        in_python="Or a function from an array of metres to relative risks.",
    )
    curve: str | None = option(
        Text(), "Only this one of Bithell's: reciprocal, exponential or gaussian."
    )
    form: str = option(
        Choice(("spatial", "overdispersed", "conditional", "unconditional")),
        "spatial plans for adaptive:spatial. Another form recommends one of the papers' tests.",
        default="spatial",
    )
    noise: float = option(
        Number(0, 3, "a standard deviation from 0 to 3, like 0.4"),
        "How much risk varies between areas for other reasons, such as 0.4.",
        default=0.0,
        placeholder="SD",
    )

    def __post_init__(self) -> None:
        if self.curve is not None and self.alternative:
            raise InputError("Give --curve or --alternative, not both.")
