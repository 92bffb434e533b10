"""Studies of simulated data, as each format stored them. Every later release must open them whole."""

import shutil
import tomllib
from pathlib import Path

import pytest
import tomli_w
from scipy import stats

from geosource import fit_bayes, run_study
from tests.support import SOURCE, results

pytestmark = pytest.mark.own_seeds

HERE = Path(__file__).parent
# Values that no random number enters. The rest may change with NumPy's generators.
EXACT = (
    "analysis",
    "seed",
    "radius",
    "observed",
    "expected",
    "cases",
    "controls",
    "statistic",
    "log_likelihood",
)
# Lists whose length may change, with the wording or with the simulations.
FREE_LISTS = ("warnings", "checks", "remarks", "cautions", "sizes", "p")


def pairs(new, old, path=()):
    """Each record of the old results, with its place and the new record there. None may be lost."""
    if isinstance(old, dict):
        assert set(old) <= set(new), path
        yield path, new, old
        for key in old:
            yield from pairs(new[key], old[key], (*path, key))
    elif isinstance(old, list) and path[-1] not in FREE_LISTS:
        assert len(new) >= len(old), path
        for index, each in enumerate(old):
            yield from pairs(new[index], each, (*path, index))


def could_be_the_same_p(new, old, simulations):
    """Whether two Monte Carlo p-values agree, by Fisher's exact test of the counts behind them."""
    reached = [max(round(p * (simulations + 1)) - 1, 0) for p in (new, old)]
    table = [[count, simulations - count] for count in reached]
    return stats.fisher_exact(table).pvalue > 1e-4


def check_numbers(new_results, old_results, simulations):
    for path, new, old in pairs(new_results, old_results):
        for key in set(EXACT) & set(old):
            if isinstance(old[key], float):
                assert new[key] == pytest.approx(old[key], rel=1e-6, abs=1e-9), (*path, key)
            elif isinstance(old[key], int | str):
                assert new[key] == old[key], (*path, key)
        if not isinstance(old.get("p"), float):
            continue
        if old.get("simulations") == 0:
            assert new["p"] == pytest.approx(old["p"], rel=1e-6), path
        else:
            count = old.get("simulations", simulations)
            assert could_be_the_same_p(new["p"], old["p"], count), (path, new["p"], old["p"])


def changed_findings(new_results, old_results):
    """Where the findings differ. One that was stored with no `gradient` was the gradient's alone."""
    changed = {}
    for path, new, old in pairs(new_results, old_results):
        if "finding" not in old:
            continue
        answer = new
        if new.get("gradient") and "gradient" not in old:
            answer = new["gradient"]
        if answer["finding"] != old["finding"]:
            changed[path] = f"{old['finding']} became {answer['finding']}"
    return changed


def with_more_simulations(study, folder):
    copy = shutil.copytree(study.parents[1], folder / "copy") / study.parent.name / study.name
    document = tomllib.loads(copy.read_text("utf-8"))
    document["options"]["simulations"] = 999
    copy.write_text(tomli_w.dumps(document), "utf-8")
    return run_study(copy).to_dict()


@pytest.mark.parametrize(
    "study", sorted(HERE.glob("*/*/study.toml")), ids=lambda path: "-".join(path.parts[-3:-1])
)
def test_a_stored_study_runs_and_gives_everything_that_it_gave(study, tmp_path):
    old = results(study.parent)
    new = run_study(study).to_dict()
    simulations = tomllib.loads(study.read_text("utf-8"))["options"].get("simulations")
    check_numbers(new, old, simulations or 999)
    if simulations and changed_findings(new, old):
        # Of 19 simulations, one that falls otherwise turns the finding. So let many settle it.
        new = with_more_simulations(study, tmp_path)
    assert changed_findings(new, old) == {}


@pytest.mark.parametrize(
    "change", [{"p": 0.9}, {"statistic": 5.86}, {"p": 0.05, "simulations": 0}], ids=str
)
def test_a_number_that_has_moved_is_noticed(change):
    old = {"statistic": 5.857, "p": 0.1, "simulations": change.get("simulations", 19)}
    check_numbers({"tests": [old]}, {"tests": [old]}, 19)
    with pytest.raises(AssertionError, match="tests"):
        check_numbers({"tests": [old | change]}, {"tests": [old]}, 19)


def test_an_old_finding_is_compared_with_the_gradients():
    new = {"finding": "evidence", "gradient": {"finding": "no_evidence"}}
    assert not changed_findings(new, {"finding": "no_evidence"})
    assert changed_findings(new, {"finding": "evidence"})
    assert not changed_findings(new, new)


def test_stored_results_still_give_priors():
    areas = HERE / "1/areas.csv"
    options = {"crs": 27700, "source": SOURCE, "effects": "none", "draws": 50, "quick": True}
    stored = results(HERE / "1/bayes")["fit"]["parameters"]["phi_poverty"]
    found = fit_bayes(areas, **options, covariate="poverty", priors_from=HERE / "1/bayes", seed=1)
    prior = found.to_dict()["fit"]["parameters"]["phi_poverty"]["prior"]
    assert prior.startswith(f"normal({(stored['q05'] + stored['q95']) / 2:.3g},")
