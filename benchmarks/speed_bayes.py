"""Least effective draws per CPU second beside PyMC with nutpie, and the cost of a bym2 gradient.

The peer needs `pip install pymc`.
"""

import os
import statistics
import tempfile
import time
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from benchmarks.harness import RUNS, Unavailable, best_times, data_file, in_new_process, table
from benchmarks.study_bayes import RADIUS, drawn
from geosource.engines.bayes.fields import Autoregression
from geosource.engines.bayes.model import BayesModel, Data, sample
from geosource.engines.bayes.nuts import BRISK
from geosource.engines.replicates import Replicator
from geosource.space.neighbours import as_matrix, delaunay
from geosource.studies.bayes.priors import usual_priors

DRAWS = 500


def peer(model: BayesModel) -> Any:
    """The same model, compiled from PyMC."""
    try:
        import pymc as pm
    except ImportError:
        raise Unavailable("PyMC is not installed") from None
    import nutpie
    from pytensor.tensor.linalg import cholesky

    data = model.data
    priors = model.priors
    size = len(model.data.outcome)
    with pm.Model() as theirs:
        alpha, beta, psi = (
            pm.Uniform(name, priors[name].a, priors[name].b) for name in ("alpha", "beta", "psi")
        )
        tau_v, tau_u = (
            pm.Gamma(name, priors[name].a, priors[name].b) for name in ("sigma_v", "sigma_u")
        )
        spatial = (
            cholesky(pm.math.exp(-psi * cdist(data.xy, data.xy)))
            @ pm.Normal("u", shape=size)
            / tau_u**0.5
        )
        linear = (
            pm.Normal("rho", 0, 0.5)
            + pm.Normal("phi_z", 0, priors["phi_z"].b) * data.covariates["z"]
        )
        risk = (1 + alpha * pm.math.exp(-((data.distance / beta) ** 2))) * pm.math.exp(
            linear + spatial + pm.Normal("v", shape=size) / tau_v**0.5
        )
        pm.Poisson("y", data.expected * risk, observed=data.outcome)
    return nutpie.compile_pymc_model(theirs)


def peer_rate(compiled: Any, names: list[str], chains: int, seed: int) -> float:
    """PyMC's least effective draws per CPU second, with our tuning and number of draws."""
    import arviz
    import nutpie

    began = time.process_time()
    pace = {"tune": BRISK.tuning, "target_accept": BRISK.acceptance}
    trace = nutpie.sample(
        compiled, draws=DRAWS, chains=chains, cores=1, seed=seed, progress_bar=False, **pace
    )
    seconds = time.process_time() - began
    return min(float(arviz.ess(trace.posterior[name].to_numpy())) for name in names) / seconds


def our_rate(model: BayesModel, seed: int) -> float:
    posterior = sample(model, Replicator(seed), DRAWS, 1)
    return min(ess for ess, _ in posterior.diagnostics.values()) / posterior.cpu_seconds


def gradient_costs() -> None:
    rng = np.random.default_rng(0)
    sides = []
    for size in (100, 1_000, 10_000):
        xy = rng.random((size, 2))
        data = Data(
            rng.poisson(4, size),
            np.full(size, 4.0),
            np.zeros(size),
            xy,
            np.zeros(size, int),
            graph=Autoregression(as_matrix(delaunay(xy))),
        )
        model = BayesModel(data, "bym2", usual_priors(data, "bym2", 1, False, ()))
        sides.append(lambda density=model.density(), at=rng.normal(size=model.size): density(at))  # noqa: B008
    times = best_times(*sides, rounds=200)
    table(
        "A bym2 gradient, nanoseconds per area",
        [{f"{size:,} areas": each / size * 1e9 for size, each in zip((100, 1_000, 10_000), times)}],
    )


def our_compiling() -> float:
    """Seconds to the first gradient, in a new process with an empty cache."""
    code = """
import time, numpy as np
from benchmarks.study_bayes import drawn
model, began = drawn(20, np.random.default_rng(0))[0], time.perf_counter()
model.density()
print(time.perf_counter() - began)"""
    with tempfile.TemporaryDirectory() as cache:
        return float(in_new_process(code, os.environ | {"NUMBA_CACHE_DIR": cache})[2])


def main() -> None:
    gradient_costs()
    loading = our_compiling()
    frame = pd.read_csv(data_file("incinerator44/districts.csv"))
    xy = frame[["x_km", "y_km"]].to_numpy() * 1000
    paper = Data(
        frame["observed"].to_numpy(),
        frame["expected"].to_numpy(),
        np.hypot(*xy.T),
        xy,
        np.zeros(44, int),
        covariates={"z": frame["deprivation"].to_numpy()},
    )
    large = drawn(281, np.random.default_rng(0), alpha=3.0, beta=800.0, sigma_u=0.3, sigma_v=0.05)[
        0
    ].data
    for data, peer_chains in ((paper, 4), (large, 1)):
        model = BayesModel(data, "both", usual_priors(data, "both", RADIUS, True, ()))
        model.density()
        began = time.perf_counter()
        compiled = peer(model)
        compiling = time.perf_counter() - began
        rates = [
            (our_rate(model, seed), peer_rate(compiled, list(model.priors), peer_chains, seed))
            for seed in range(1, RUNS + 1)
        ]
        ratios = [ours / theirs for ours, theirs in rates]
        row = {
            "geosource": statistics.median(ours for ours, _ in rates),
            "PyMC": statistics.median(theirs for _, theirs in rates),
            "Times as many": statistics.median(ratios),
            "At least": min(ratios),
            "At most": max(ratios),
            "Our compiling, s": loading,
            "PyMC's, s": compiling,
        }
        table(f"Least effective draws per CPU second, {len(data.outcome)} areas", [row])
