"""A quick, seeded form of benchmarks/study_fuzzing.py, and the inputs with which that found faults."""

from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings

from geosource import InputError
from tests.fuzz import targets

LONG = "9" * 5000
FOUND = [
    (targets.selections, ("select", "date", " ", ["C33-C34"])),
    (targets.selections, ("select", "sex", LONG, ["1"])),
    (targets.selections, ("recode", "age", "seer", [LONG])),
    (targets.age_bands, ([LONG], ["5"])),
    (targets.tables, ("populations", ["Total", "race", "Total"], [["1", "0", "1", "1"]], "age")),
    (targets.study, ("areas", {}, {"inputs": {LONG: "a"}}, "")),
    (targets.study, ("areas", {}, {"inputs": [[1.5, 2.5]]}, "")),
    (targets.study, ("areas", {}, {"format": float("inf")}, "")),
]


@pytest.mark.parametrize("parser", targets.TARGETS, ids=lambda parser: parser.__name__)
def test_any_input_gives_a_result_or_an_input_error(parser):
    @settings(max_examples=15, deadline=None, derandomize=True, suppress_health_check=HealthCheck)
    @given(targets.TARGETS[parser])
    def feed(value):
        with suppress(InputError):
            parser(value)

    feed()


@pytest.mark.parametrize(("parser", "value"), FOUND, ids=range(len(FOUND)))
def test_inputs_that_once_gave_a_traceback(parser, value):
    with suppress(InputError):
        parser(value)
