"""Placebo sites for a study's sources, and what the data checks say of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive, maps, placebo
from geosource.engines.spatial.adaptive import AdaptiveTest
from geosource.engines.spatial.placebo import PlaceboRank
from geosource.inputs.audit import Audit
from geosource.prepare.surroundings import Surroundings

_NONE = "No placebo sites were tested, since"


@dataclass(frozen=True)
class Placebos:
    """The same test's results at other places. There may be none."""

    tested: Sequence[AdaptiveTest] = ()
    apart: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # in radii

    def standing(self, real: AdaptiveTest | None) -> PlaceboRank | None:
        """How one site ranks."""
        return placebo.standing(real, self.tested) if real and self.tested else None

    def pooled_standing(
        self, real: AdaptiveTest | None, sources: int, replicator: Replicator, audit: Audit
    ) -> PlaceboRank | None:
        """How the pooled test of so many sources ranks."""
        if real is None or not self.tested:
            return None
        rng = replicator.generator("sets of placebos")
        found = placebo.pooled_standing(real, sources, self.tested, self.apart < 1, rng)
        if found is None:
            audit.note(
                "The sources together were not compared with placebo sites, since the map has no "
                "room for as many of those, well apart."
            )
        return found


def can_run(primary: tuple[str, str], audit: Audit) -> bool:
    """Whether this primary test has placebos."""
    if primary != (adaptive.TEST, adaptive.FORM):
        audit.note(f"{_NONE} they go only with the primary test adaptive:spatial.")
        return False
    return True


def run(
    whole: maps.Map,
    surroundings: Surroundings,
    replicator: Replicator,
    audit: Audit,
    rival: AdaptiveTest | None,
) -> Placebos:
    """Test up to 199 places. `rival` is the real site, if there is only one."""
    clearance = np.nan_to_num(surroundings.nearest(whole.xy)[1], nan=np.inf)
    places = maps.placebo_places(whole, clearance, replicator.generator("placebo sites"))
    if len(places) == 0:
        audit.note(
            f"{_NONE} the map does not reach well beyond the study region. Data for a wider "
            "region would show whether such results are common there."
        )
        return Placebos()
    tested = placebo.run(partial(maps.placebo_at, whole, rival=rival), places, replicator, rival)
    if len(tested) < placebo.FEWEST:
        audit.note(f"{_NONE} too few other places have enough cases within the radius.")
        return Placebos()
    xy = whole.xy[list(tested)]
    return Placebos(list(tested.values()), cdist(xy, xy) / whole.radius)
