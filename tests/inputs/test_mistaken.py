"""A rate given as the cases, or people as the expected cases."""

import numpy as np
import pytest

from geosource import InputError, analyse_areas
from tests.support import SOURCE, squares


def districts():
    rng = np.random.default_rng(0)
    areas = squares().drop(columns=["observed", "expected"])
    people = rng.integers(500, 9000, len(areas))
    cases = rng.poisson(people / 200)
    rate = 1e5 * cases / people
    return areas.assign(
        people=people, cases=cases, shared=0.9 * cases, v1=rate, CrudeRate=rate.round()
    )


def check(**options):
    return analyse_areas(districts(), source=SOURCE, check=True, **options)


@pytest.mark.parametrize("column", ["v1", "CrudeRate"])
def test_a_rate_is_refused_as_the_observed_count(column):
    with pytest.raises(InputError, match=f"'{column}' looks like a rate"):
        check(observed=column, population="people")


def test_people_are_refused_as_the_expected_count():
    with pytest.raises(InputError, match="'people' looks like people"):
        check(observed="cases", expected="people")


def test_cases_that_were_shared_out_in_parts_are_still_cases():
    assert any(
        "not whole" in each for each in check(observed="shared", population="people").warnings
    )
