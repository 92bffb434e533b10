"""Studies of simulated data, as each format stored them. Every later release must open them whole."""

from pathlib import Path

import pytest

from geosource import fit_bayes, run_study
from tests.support import SOURCE, results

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
    "log_likelihood",
)


def check_holds(new, old, key=""):
    if isinstance(old, dict):
        assert set(old) <= set(new), key
        for name in old:
            check_holds(new[name], old[name], name)
    elif isinstance(old, list) and key not in ("warnings", "checks", "remarks"):
        assert len(new) >= len(old), key
        for pair in zip(new, old):
            check_holds(*pair, key)
    elif key in EXACT:
        assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old), key


@pytest.mark.parametrize(
    "study", sorted(HERE.glob("*/*/study.toml")), ids=lambda path: "-".join(path.parts[-3:-1])
)
def test_a_stored_study_runs_and_gives_everything_that_it_gave(study):
    check_holds(run_study(study).to_dict(), results(study.parent))


def test_stored_results_still_give_priors():
    areas = HERE / "1/areas.csv"
    options = {"crs": 27700, "source": SOURCE, "effects": "none", "draws": 50, "quick": True}
    stored = results(HERE / "1/bayes")["fit"]["parameters"]["phi_poverty"]
    found = fit_bayes(areas, **options, covariate="poverty", priors_from=HERE / "1/bayes", seed=1)
    prior = found.to_dict()["fit"]["parameters"]["phi_poverty"]["prior"]
    assert prior.startswith(f"normal({(stored['q05'] + stored['q95']) / 2:.3g},")
