"""Curves: how risk falls with distance, as terms for the kernel and a box to search."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from geosource.engines import distances, shapes
from geosource.engines.likelihood.designs import Exposure
from geosource.engines.likelihood.search_kernel import GRID_SHAPE, HEIGHT, SMOOTH_SHAPE
from geosource.engines.likelihood.surface_kernel import SOURCE, Terms
from geosource.errors import GeosourceError

CURVES = (
    "gaussian",
    "exponential",
    "reciprocal",
    "step",
    "plateau",
    "bands",
    "decreasing-bands",
    "ramp",
)
MOST_EXCESS = 100.0
FEWEST_OBSERVATIONS = 10
# beta runs from this multiple of the fifth-nearest distance to this multiple of the radius. At the
# top, 1% of the excess is left at nine tenths of the radius (10% for the slow reciprocal curve).
_BETA_BOX = {
    "gaussian": (0.5, 0.42),
    "plateau": (0.5, 0.42),
    "exponential": (0.5, 0.195),
    "reciprocal": (0.1, 0.1),
}


class CannotFit(GeosourceError):
    """The data cannot support this curve. The message says why, as a clause."""


@dataclass(frozen=True)
class Curve:
    """A form of relative risk against distance. Lengths are in the unit of the distances."""

    name: str
    radius: float
    edges: tuple[float, ...] = ()  # outer edges of the bands with a risk of their own
    direction: bool = False
    separate: tuple[str, ...] = ()  # the sources' names, if each has its own parameters
    dose_form: str | None = None  # linear, exponential or inverse-distance
    dose_name: str = "dose"
    ramp_pairs: tuple[tuple[float, float], ...] = ()  # candidates for (d0, d1)


@dataclass(frozen=True)
class Parameter:
    """One coordinate of the search. `scale` says how it is stored: see `Model.natural`."""

    name: str
    role: int
    lower: float
    upper: float
    scale: str
    unit: float = 1.0


@dataclass
class Plan:
    """A curve's parameters and terms, and the candidates that the search visits."""

    parameters: list[Parameter]
    table: list[list[int]] = field(default_factory=list)
    # For each term, the band of distance where it acts, and what else it is multiplied by.
    spans: list[tuple[float, float, str]] = field(default_factory=list)
    exponential: list[bool] = field(default_factory=list)
    grid: list[dict[int, float]] = field(default_factory=list)
    dose_unit: float = 1.0  # the mean dose, so that the search does not depend on its unit

    def position(self, parameter: Parameter) -> int:
        """Add a parameter unless it is shared with an earlier source, and say where it is."""
        names = [known.name for known in self.parameters]
        if parameter.name not in names:
            self.parameters.append(parameter)
        return [*names, parameter.name].index(parameter.name)

    def add_term(
        self, shape: int, source: int, slots: list[int], span: tuple[float, float, str]
    ) -> None:
        """Add a term to the latest factor. `slots` are its AMPLITUDE to MU columns."""
        self.table.append([shape, source, len(self.exponential) - 1, *slots])
        self.spans.append(span)

    def terms(self, exposure: Exposure, radius: float) -> Terms:
        """Lay the terms over some addresses."""
        weight = np.empty((len(self.table), exposure.distance.shape[1]))
        for term, (inner, outer, multiplier) in enumerate(self.spans):
            source = self.table[term][SOURCE]
            distance = exposure.distance[source]
            weight[term] = distances.within(distance, outer) & ~distances.within(distance, inner)
            if exposure.active is not None:
                weight[term] *= exposure.active[source]
            if multiplier:
                weight[term] *= 0.0 if exposure.dose is None else exposure.dose / self.dose_unit
            if multiplier == "dose / distance":
                weight[term] *= radius / distances.off_zero(distance)
        bearing = np.empty((1, 0)) if exposure.bearing is None else exposure.bearing
        return Terms(
            np.array(self.table, np.int64).reshape(-1, 8),
            weight,
            np.array(self.exponential, bool),
            np.ascontiguousarray(exposure.distance / radius),
            np.ascontiguousarray(bearing),
        )


_EVERYWHERE = (-1.0, np.inf, "")


def plan(curve: Curve, exposure: Exposure, leading: list[Parameter]) -> Plan:
    """The curve's plan for these sources, with its parameters after the `leading` ones."""
    result = Plan(list(leading))
    if curve.name == "flat":
        return replace(result, grid=[{}])
    if curve.dose_form and exposure.dose is not None:
        result.dose_unit = float(exposure.dose.mean())
    active = (
        np.ones(exposure.distance.shape, bool) if exposure.active is None else exposure.active > 0
    )
    for source in range(len(exposure.distance)):
        if curve.separate and active.any() and not active[source].any():
            continue  # a source that acts on no address has no parameters of its own
        own = slice(source, source + 1) if curve.separate else slice(None)
        nearest = np.where(active[own], exposure.distance[own], np.inf).min(axis=0)
        reached = np.sort(nearest[distances.within(nearest, curve.radius)])
        if len(reached) < FEWEST_OBSERVATIONS:
            raise CannotFit(f"fewer than {FEWEST_OBSERVATIONS} observations lie within the radius")
        if nearest.max() <= reached[0] + 1e-9 * curve.radius or curve.radius <= 0:
            raise CannotFit("every observation lies at one distance")
        suffix = f"[{curve.separate[source]}]" if curve.separate else ""
        result.exponential.append(False)
        add = _add_bands if curve.name.endswith("bands") else _add_shape
        grid = add(result, curve, source, suffix, reached)
        if curve.separate or source == 0:
            result.grid += grid
    if len(curve.separate) > 1:
        result.grid *= 2  # each source's search is repeated once the others have been placed
    return result


def _height(name: str, lower: float = 0.0, scale: str = "excess") -> Parameter:
    return Parameter(name, HEIGHT, np.log1p(lower), np.log1p(MOST_EXCESS), scale)


def _dose_effect(result: Plan, curve: Curve, length: float = 1.0) -> int:
    phi = replace(_height(f"phi_{curve.dose_name}"), unit=length / result.dose_unit)
    return result.position(phi)


def _add_bands(
    result: Plan, curve: Curve, source: int, suffix: str, reached: np.ndarray
) -> list[dict[int, float]]:
    """Grell and others' (6) and (8). Decreasing bands are a sum of nested steps, none negative."""
    held = np.bincount(
        distances.band_of(reached, np.array(curve.edges)), minlength=len(curve.edges) + 1
    )
    if not curve.edges or not held.all():
        raise CannotFit("a distance band is empty, or there is only one; choose other --bands")
    if curve.direction:
        raise CannotFit("a curve of bands has no direction term")
    for band, (inner, outer) in enumerate(zip((-1.0, *curve.edges), curve.edges), start=1):
        name = f"alpha_{band}{suffix}"
        nested = curve.name == "decreasing-bands"
        height = _height(name, 0.0, "increment") if nested else _height(name, -0.99, "log")
        slots = [result.position(height), -1, -1, -1, -1]
        result.add_term(shapes.FLAT, source, slots, (-1.0 if nested else inner, outer, ""))
    if curve.dose_form:
        result.exponential.append(curve.dose_form == "exponential")
        dose = "dose / distance" if curve.dose_form == "inverse-distance" else "dose"
        phi = _dose_effect(result, curve, curve.radius if "distance" in dose else 1.0)
        slots = [phi, -1, -1, -1, -1]
        result.add_term(shapes.FLAT, source, slots, (-1.0, curve.edges[-1], dose))
    return [{}]


def _add_shape(
    result: Plan, curve: Curve, source: int, suffix: str, reached: np.ndarray
) -> list[dict[int, float]]:
    radius = curve.radius
    scale = -1
    shift = -1
    height = result.position(_height(("psi" if curve.name == "ramp" else "alpha") + suffix))
    nearest = distances.off_zero(reached)[4] / radius
    if curve.name == "ramp":
        pairs = np.array(curve.ramp_pairs or _ramp_pairs(nearest, radius)) / radius
        low = pairs.min(axis=0)
        high = pairs.max(axis=0)
        shift = result.position(
            Parameter(f"d0{suffix}", GRID_SHAPE, low[0], high[0], "plain", radius)
        )
        ends = np.log([low[1], high[1]])
        scale = result.position(
            Parameter(f"d1{suffix}", GRID_SHAPE, ends[0], ends[1], "log", radius)
        )
        grid = [{shift: start, scale: np.log(end)} for start, end in pairs]
    elif curve.name == "step":
        steps = _steps(reached / radius, nearest)
        delta = Parameter(f"delta{suffix}", GRID_SHAPE, steps[0], steps[-1], "plain", radius)
        shift = result.position(delta)
        grid = [{shift: each} for each in steps]
    else:
        betas = _log_betas(curve.name, nearest)
        beta = Parameter(f"beta{suffix}", SMOOTH_SHAPE, betas[0], betas[-1], "log", radius)
        scale = result.position(beta)
        grid = [{scale: each} for each in betas]
    if curve.name == "plateau":
        shift = result.position(Parameter(f"delta{suffix}", SMOOTH_SHAPE, 0, 0.5, "plain", radius))
        deltas = np.geomspace(min(nearest / 2, 0.1), 0.5, 10)
        grid = _crossed(grid, [{shift: 0.0}], [{shift: delta} for delta in deltas])
    kappa = -1
    mu = -1
    if curve.direction:
        kappa = result.position(Parameter(f"kappa{suffix}", SMOOTH_SHAPE, 0.0, 10.0, "plain"))
        mu = result.position(Parameter(f"mu{suffix}", SMOOTH_SHAPE, -20.0, 20.0, "bearing"))
        turns = product((1.0, 5.0), np.arange(8) * np.pi / 4)
        grid = _crossed(grid, [{kappa: 0.0, mu: 0.0}], [{kappa: k, mu: m} for k, m in turns])
    shape = shapes.OF_CURVE[curve.name]
    result.add_term(shape, source, [height, scale, shift, kappa, mu], _EVERYWHERE)
    if curve.dose_form:  # Grell and others' (9)
        slots = [_dose_effect(result, curve), scale, shift, kappa, mu]
        result.add_term(shape, source, slots, (-1.0, np.inf, "dose"))
    return grid


def _crossed(
    grid: list[dict[int, float]], plain: list[dict[int, float]], further: list[dict[int, float]]
) -> list[dict[int, float]]:
    """The whole grid of the simpler curve that this one contains, then a coarser one of the rest."""
    return [a | b for b, a in [*product(plain, grid), *product(further, grid[::3])]]


def _log_betas(name: str, nearest: float) -> np.ndarray:
    low = np.log(_BETA_BOX[name][0] * nearest)
    high = np.log(_BETA_BOX[name][1])
    if low >= high:
        raise CannotFit(
            "too few observations lie near the source to tell how far an excess reaches"
        )
    return np.linspace(low, high, int(np.clip((high - low) / 0.2, 12, 24)))


def _steps(reached: np.ndarray, nearest: float) -> np.ndarray:
    """The distances at which a step may end: every observed one, thinned by rank past 200."""
    steps = np.unique(reached[(reached >= nearest * (1 - 1e-9)) & (reached <= 0.9)])
    if len(steps) == 0:
        raise CannotFit("too few observations lie near the source to place a step")
    if len(steps) <= 200:
        return steps
    ranks = np.geomspace(50, 50 + len(steps) - 1, 200) - 50
    return steps[np.unique(np.round(ranks).astype(int))]


def _ramp_pairs(nearest: float, radius: float) -> list[tuple[float, float]]:
    if nearest >= 0.8:
        raise CannotFit("too few observations lie near the source to place a ramp")
    ends = np.geomspace(nearest, 0.9, 16) * radius
    return [(start, end) for start in (0.0, *ends) for end in ends if end > start]
