"""Every study, on awkward data, ends in a result that reads well and repeats, or in a clear refusal."""

import pytest

from geosource.api import STUDIES
from tests.fuzz.combinations import absurdities, drawn, judge


@pytest.mark.parametrize("study", STUDIES)
def test_random_options_on_awkward_data(study, tmp_path):
    """Trials go on until two have given a result. `study_combinations` runs hundreds."""
    results = 0
    for seed in range(40):
        trial = drawn(study, seed)
        print(trial)
        (tmp_path / str(seed)).mkdir()
        results += judge(trial, tmp_path / str(seed))
        if results == 2:
            return
    pytest.fail("nearly every trial was refused")


def test_absurd_numbers_are_told_from_sound_ones():
    absurd = ["a ratio of nan", "2.06e+28 times", "p = 0.000.", "p = 1.2", "-0.00 km", "34.0933112"]
    absurd += ["There were 1 cases", "95% interval 3.1 to 2.0", "4,000,000,000,000"]
    assert all(absurdities(each) for each in absurd)
    assert not absurdities(
        "11 cases, 0.0000289 (95% interval 0 to 1,200), p = 0.0004, p = 1.0, -0.04"
    )
