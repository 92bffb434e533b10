"""The defaults that the data or other options settle, as study.toml records them."""

from typing import Any

from geosource.options.data import Residence
from geosource.prepare.surroundings import Surroundings
from geosource.space.crs import metres_per_unit
from geosource.space.grid import Grid


def of_layout(surroundings: Surroundings) -> dict[str, Any]:
    """The radius, the bands and where near ends, in metres."""
    return {
        "radius": surroundings.radius,
        "bands": surroundings.edges[:-1],
        "near": surroundings.near,
    }


def cell_of(grid: Grid) -> float:
    """The side of a grid's cells, in metres."""
    return grid.cell * metres_per_unit(grid.crs)


def of_weights(residence: Residence) -> str | None:
    """How past addresses count, if there are any."""
    return None if residence.histories is None else residence.weighting.scheme
