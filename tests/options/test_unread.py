"""An option that was given and that no stage read is never ignored in silence."""

import pandas as pd
import pytest

from geosource import InputError, analyse_areas
from geosource.api import COMMANDS
from geosource.inputs.audit import Audit
from geosource.options.declaration import changed
from geosource.running.reading import reader_for, refuse_unread, warn_of_unread
from tests.inputs.reading import AREAS, IDS, NEAR


def asked(**options):
    return COMMANDS["areas"].request({"data": "a.csv"} | options)


def warnings_of(request, **when):
    reader = reader_for(request, Audit())
    warn_of_unread(request, reader, **when)
    return [each.split()[0] for each in reader.audit.warnings]


def test_an_option_is_unread_until_a_stage_reads_it():
    request = asked(neighbours="queen", period="2015", date_order="dmy", title="Lung", jobs=1)
    assert warnings_of(request) == ["--neighbours", "--period", "--date-order"]
    assert warnings_of(request, is_finished=False) == ["--period", "--date-order"]
    assert request.settings.adjacency.neighbours == "queen"
    assert warnings_of(request) == ["--period", "--date-order"]


def test_a_stored_default_and_an_option_without_its_partner_get_no_further_warning():
    request = asked(curve="gaussian", bootstrap=999, rates_per=1000)
    assert warnings_of(request) == []
    assert request.cautions == ("--rates-per has no effect without --rates.",)


def test_an_unread_option_that_would_change_the_numbers_is_an_error():
    request = asked(reference_region="outside")
    agency = changed(request.settings.areas.agency, area="code")
    with pytest.raises(InputError, match="--reference-region cannot be used"):
        refuse_unread(request)
    assert agency.reference_region == "outside"
    refuse_unread(request)


def test_an_option_that_takes_one_value_is_not_given_twice_in_silence():
    repeated = COMMANDS["areas"].repeated
    with pytest.raises(InputError, match="--cases was given 2 times"):
        repeated(["a.csv", "--cases", "2015.csv", "--cases=2016.csv"])
    with pytest.raises(InputError, match="--strata was given 2 times"):
        repeated(["--strata", "age", "--strata", "sex"])
    assert "The last was used" in repeated(["--radius", "1km", "--radius", "2km"])[0]
    assert repeated(["--covariate", "a", "--covariate", "b", "--check", "--check"]) == []


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("area", "id"),
        ("diagnosed", "id"),
        ("date_order", "dmy"),
        ("decimal", "comma"),
        ("encoding", "cp1250"),
    ],
)
def test_an_option_for_reading_that_no_file_has_a_use_for_gets_a_warning(option, value):
    checked = analyse_areas(AREAS.assign(observed=1), **NEAR, **{option: value}, check=True)
    assert [option in each.replace("-", "_") for each in checked.warnings] == [True]


def test_a_loss_of_cases_is_on_the_last_line_of_a_check():
    cases = pd.DataFrame({"area": [*IDS, None], "site": "C34"})
    assert "No problem" in analyse_areas(AREAS, cases=cases[:8], **NEAR, check=True).summary()
    summary = analyse_areas(AREAS, cases=cases, **NEAR, check=True).summary()
    assert "1 row left out (no area)" in summary.splitlines()[-1]
