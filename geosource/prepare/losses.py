"""Warnings that the cases which were left out are enough to move a ratio."""

from collections.abc import Callable

import numpy as np

from geosource.inputs.audit import counted
from geosource.inputs.records.cases import NO_PLACE_ON_MAP, OUTSIDE_PERIOD, Cases

_OF_ALL = 0.02  # a share of all the cases that moves a ratio's second decimal
_OF_THE_STUDY_AREA = 0.05


def warn_of_losses(cases: Cases) -> None:
    """Say so if enough of all the cases are lost to bias the result."""
    warn = cases.table.audit.warn
    lost = sum(count for reason, count in cases.losses.items() if reason != OUTSIDE_PERIOD)
    if lost > _OF_ALL * (lost + cases.total):
        warn(
            f"A large share of the cases ({lost / (lost + cases.total):.0%}) could not be counted. "
            "Against rates from elsewhere, that makes every ratio too low. If losses are uneven "
            "over the map, they can make or hide a pattern."
        )


def warn_of_unplaced(cases: Cases, inside: Callable[[], np.ndarray]) -> None:
    """Say so if the cases with no place are many beside those of the areas that are `inside`.

    A retired tract's cases may be few in a state, and still be much of one town's.
    """
    placed = cases.stages.get("placed", 0.0)
    known_to_be_away = sum(cases.losses.get(reason, 0.0) for reason in NO_PLACE_ON_MAP)
    unplaced = cases.stages.get("read", 0.0) - placed - known_to_be_away + cases.elsewhere
    if placed == 0 or unplaced < 0.5:
        return
    is_studied = inside()
    rows = is_studied[cases.area] | (not is_studied.any())  # with no source, the whole map is
    local = sum(float(np.nansum(each[rows])) for each in cases.counts.values())
    # Of those, as many would have been counted as of the cases that have a place.
    share = unplaced * cases.total / placed / max(local, 1.0)
    if share < _OF_THE_STUDY_AREA and unplaced < _OF_ALL * placed:
        return
    size = f"would be about {share:.0%} higher" if share < 1 else "would more than double"
    cases.table.audit.warn(
        f"{cases.table.name}: {counted(unplaced, 'case')} had no place on the map and were left "
        "out, which is enough to move a ratio. If they all lived in the study area, its count "
        f"{size}. Check that they lived elsewhere; if they have old ids or ZIP codes, give --crosswalk."
    )
