"""How large an even excess over a study region would have to be, to be called evidence."""

from dataclasses import replace

import numpy as np

from geosource.engines.power import WANTED_POWER
from geosource.engines.replicates import Replicator
from geosource.inference.excess import detectable_ratio
from geosource.inference.wholemap import WholeMap
from geosource.prepare.counts import Counts
from geosource.prepare.samples import whole_map

_SUPPOSED_STUDIES = 200


def detectable_excesses(
    counts: Counts, noise: float, replicator: Replicator, *, is_shared_out: bool
) -> list[float]:
    """The ratio that is found four times in five: for each source, and last for all together.

    A planned study has no counts from which to estimate how much places differ. So we simulate 200
    studies, with this `noise` in each area, and average their estimates. If the expected counts are
    a total that `is_shared_out` over the areas, a region that holds most of them cannot be asked
    about, and gets NaN. So does one with no areas.
    """
    surroundings = counts.surroundings
    everyone = whole_map(counts, counts.outcomes[0])
    everyone = replace(everyone, observed=everyone.expected)
    reach = surroundings.reach_of_all(everyone.xy)
    group = np.full(len(everyone), -1)
    group[reach.rows] = reach.site
    rng = replicator.generator("supposed maps")
    # Drawn one at a time, since a map may have very many areas.
    supposed = (
        rng.poisson(everyone.expected * rng.lognormal(-(noise**2) / 2, noise, len(everyone)))
        for _ in range(_SUPPOSED_STUDIES)
    )
    fitted_to = np.full(len(everyone), is_shared_out)
    planned = WholeMap(everyone, group, surroundings.radius, fitted_to, supposed=supposed)
    regions = [
        surroundings.reach_of(index, everyone.xy).rows for index in range(len(surroundings.sources))
    ]
    ratios = []
    for rows in [*regions, reach.rows]:
        excess = planned.excess(rows) if len(rows) else None
        if excess is None or not excess.is_asked:
            ratios.append(np.nan)
            continue
        shares = everyone.expected[rows] / excess.expected
        ratios.append(detectable_ratio(excess, WANTED_POWER, noise**2 * shares @ shares))
    return ratios
