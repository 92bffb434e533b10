"""Person-years by area, sex, stratum and year, held so that many outcomes' rates are cheap to apply."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class PersonYears:
    """People at each census, and each census's share in each year of the study."""

    people: sparse.csr_array  # (area and sex, stratum and census)
    weights: np.ndarray  # (census, year)
    sexes: int

    def by_stratum(self, areas: np.ndarray) -> np.ndarray:
        """The person-years (stratum, year) of the areas that are marked, or weighted."""
        at_censuses = np.repeat(areas, self.sexes).astype(float) @ self.people
        return np.asarray(at_censuses.reshape(-1, len(self.weights)) @ self.weights)

    def expected(self, rates: np.ndarray) -> np.ndarray:
        """The cases (area, year, sex) that rates (stratum, year) would give."""
        years = self.weights.shape[1]
        per_head = (rates[:, None, :] * self.weights).reshape(-1, years)
        return np.asarray(self.people @ per_head).reshape(-1, self.sexes, years).transpose(0, 2, 1)
