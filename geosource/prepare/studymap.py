"""The whole map of one outcome, on which the excess of any study region is tested."""

import numpy as np

from geosource.inference.excess import Excess
from geosource.inference.samples import AreaCounts
from geosource.inference.wholemap import WholeMap
from geosource.prepare.counts import Counts
from geosource.prepare.outcome import Outcome
from geosource.prepare.samples import map_for_excess, whole_map
from geosource.prepare.surroundings import Reach


class StudyMap:
    """Every area's counts, with the noise weighed once for all the sources' regions.

    `everyone` stands in for the outcome's own counts, as a comparison with earlier years does.
    """

    def __init__(
        self, counts: Counts, outcome: Outcome, reach: Reach, everyone: AreaCounts | None = None
    ) -> None:
        self.everyone = whole_map(counts, outcome) if everyone is None else everyone
        self._position = np.full(len(counts.areas), -1)
        self._position[self.everyone.rows] = np.arange(len(self.everyone))
        group = np.full(len(counts.areas), -1)
        group[reach.rows] = reach.site
        self._map: WholeMap | None = None
        if (group[self.everyone.rows] >= 0).any():
            self._map = map_for_excess(self.everyone, outcome, group, counts.surroundings.radius)

    def excess(self, rows: np.ndarray) -> Excess | None:
        """The answer for the areas at these positions. None if none of them expects a case."""
        inside = np.sort(self._position[rows])
        inside = inside[inside >= 0]
        return self._map.excess(inside) if self._map and len(inside) else None
