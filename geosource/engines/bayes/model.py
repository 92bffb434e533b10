"""Data, effects and priors put together, and NUTS run on them by nutpie."""

import ctypes
import itertools
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from geosource.engines.bayes import fields, kernel
from geosource.engines.bayes.priors import FAMILIES, Prior
from geosource.engines.compiled import scratch
from geosource.engines.regression import stacked
from geosource.engines.replicates import Replicator
from geosource.errors import InputError
from geosource.system.caches import load_arviz

EFFECTS = ("none", "unstructured", "spatial", "both", "bym2")
CHAINS = 4
MOST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005
_TUNING = 600
_WORTH_THREADS = 8_000
_TARGET_ACCEPTANCE = 0.95


@dataclass(frozen=True)
class Data:
    """Observations, each at its nearest source. Without expected counts, they are people."""

    outcome: np.ndarray
    expected: np.ndarray | None
    distance: np.ndarray
    xy: np.ndarray
    site: np.ndarray
    sites: tuple[str, ...] = ("",)
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    traits: dict[str, np.ndarray] = field(default_factory=dict)  # by site, centred
    graph: fields.Autoregression | None = None
    # With errors in variables, the variance of log expected counts and then of each true covariate.
    errors: tuple[float, ...] = ()

    @cached_property
    def columns(self) -> np.ndarray:
        """The covariates: (covariate, observation)."""
        return stacked(self.covariates, len(self.outcome))


def scalar_names(data: Data, effects: str) -> list[str]:
    """Every scalar, in the kernel's order."""
    spatial = ("sigma", "mixing") if effects == "bym2" else ("sigma_u", "psi")
    return [
        *("alpha", "beta", "sigma_v", *spatial, "sd_alpha", "sd_beta", "correlation"),
        *(f"rho[{name}]" if len(data.sites) > 1 else "rho" for name in data.sites),
        *(f"{prefix}_{name}" for prefix in ("phi", "sd_phi") for name in data.covariates),
        *(f"{prefix}_slope_{name}" for prefix in ("alpha", "beta") for name in data.traits),
    ]


class BayesModel:
    """A posterior to sample. A scalar with no prior is not in the model."""

    def __init__(self, data: Data, effects: str, priors: dict[str, Prior]) -> None:
        self.data, self.effects, self.priors, self.names = (
            data,
            effects,
            priors,
            scalar_names(data, effects),
        )
        every = [
            priors.get(name, Prior("fixed", float(name in ("beta", "psi")))) for name in self.names
        ]
        free = np.array([prior.family != "fixed" for prior in every])
        size, sites, graph = (
            len(data.outcome),
            len(data.sites),
            data.graph if effects == "bym2" else None,
        )
        has_v, has_u = (
            effects in ("unstructured", "both", "bym2"),
            effects in ("spatial", "both", "bym2"),
        )
        knots, roots = np.empty(0), np.empty((0, 0, 0), np.float32)
        if has_u and graph is None:
            knots, roots = fields.correlation_roots(
                data.xy, *priors["psi"].quantile(np.array([0.0, 1.0]))
            )
        self.problem = kernel.Problem(
            np.array(
                [(FAMILIES.index(prior.family), prior.a, prior.b, prior.shift) for prior in every],
                float,
            ),
            np.where(free, np.cumsum(free) - 1, -1),
            np.array(next((prior.table for prior in every if prior.table), ()), float),
            data.outcome.astype(float),
            np.zeros(size) if data.expected is None else np.log(data.expected),
            data.expected is None,
            data.distance.astype(float),
            data.site.astype(np.int64),
            data.columns,
            np.ascontiguousarray(stacked(data.traits, sites).T),
            np.cumsum(
                [
                    free.sum(),
                    (sites > 1) * sites * (2 + len(data.covariates)),
                    has_v * size,
                    has_u * size,
                    size if data.errors else 0,
                ]
            ),
            roots,
            knots,
            graph.links if graph else np.empty((0, 2), np.int64),
            graph.component if graph else np.empty(0, np.int64),
            np.column_stack([graph.sizes, graph.scales**-0.5]) if graph else np.empty((0, 2)),
            np.array(data.errors, float),
        )
        self.size = int(self.problem.layout[-1])

    def workspace(self) -> kernel.Work:
        """Scratch arrays for one chain."""
        data = self.data
        sites = scratch(2, len(data.sites), 2 + len(data.covariates))
        return kernel.Work(scratch(3, len(self.names)), sites, scratch(6, len(data.outcome)))

    def density(
        self, work: kernel.Work | None = None
    ) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """A function from a position to the log posterior and its gradient, for one thread."""
        work, problem, size, compiled = (
            work or self.workspace(),
            self.problem,
            self.size,
            kernel.log_density,
        )

        # Calling the compiled form directly spares working out the arguments' types on every call.
        arguments = np.zeros(size), np.zeros(size), problem, work
        compiled = compiled.compile(tuple(map(compiled.typeof_pyval, arguments)))

        gradient = scratch(size)

        def evaluate(position: np.ndarray) -> tuple[float, np.ndarray]:
            return compiled(position, gradient, problem, work), gradient.copy()

        return evaluate

    def expander(self) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
        """A function from a position to what is kept of a draw."""
        work, has_noise = self.workspace(), self.effects != "none" or self.data.errors
        evaluate, kept = self.density(work), len(self.data.outcome) if has_noise else 1

        def expand(position: np.ndarray) -> dict[str, np.ndarray]:
            evaluate(position)
            return {
                "head": position[: self.problem.layout[1]].copy(),
                "scalars": work.scalars[0].copy(),
                "sites": work.sites[0].flatten(),
                "effects": work.rows[:2, :kept].astype(np.float32).ravel(),
            }

        return expand

    def fresh_effects(self, head: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """V + U drawn anew for each row of `head`: the predictive distribution of (7)."""
        work, graph, rows = self.workspace(), self.data.graph, []
        evaluate = self.density(work)
        for each in head:
            position = np.append(each, rng.normal(size=self.size - len(each)))
            if self.effects == "bym2" and graph:
                position[slice(*self.problem.layout[2:4])] = graph.draw(rng)
            evaluate(position)
            rows.append(work.rows[0] + work.rows[1])
        return np.array(rows)


@dataclass(frozen=True)
class Posterior:
    """Draws, with the chains one after another."""

    model: BayesModel
    head: np.ndarray  # the position, without V and U
    scalars: dict[str, np.ndarray]  # those with a prior
    sites: np.ndarray  # (draw, site, 2 + covariate): alpha, beta and phi
    rho: np.ndarray  # (draw, site)
    effects: np.ndarray  # (draw, 2, observation): V and U; one column of zeros if there are none
    diverging: np.ndarray
    cpu_seconds: float

    @cached_property
    def diagnostics(self) -> dict[str, tuple[float, float]]:
        """Bulk effective sample size and R-hat of each scalar that varies."""
        import arviz

        chains = {
            name: draws.reshape(CHAINS, -1)
            for name, draws in self.scalars.items()
            if np.ptp(draws) > 0
        }
        return {
            name: (float(arviz.ess(each)), float(arviz.rhat(each))) for name, each in chains.items()
        }

    @property
    def faults(self) -> list[str]:
        """Why the run has not converged; empty if it has."""
        ess, rhat = np.reshape(list(self.diagnostics.values()) or [(0, np.nan)], (-1, 2)).T
        checks = {
            f"R-hat is {rhat.max():.3f}": rhat.max() <= MOST_RHAT,
            f"the least effective sample size is {ess.min():.0f}": ess.min() >= LEAST_ESS,
            f"{self.diverging.mean():.1%} of draws diverged": self.diverging.mean()
            <= MOST_DIVERGENT,
        }
        return [fault for fault, passed in checks.items() if not passed]


def _keeping_thread_state(
    expand: Callable[[np.ndarray], dict[str, np.ndarray]], draws: int
) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
    """`expand`, which also holds its thread's Python state from a chain's first draw to its last.

    Python would make and destroy that state for every call from one of nutpie's threads, which
    costs more than a small gradient. Only that thread can release it, so Ctrl-C leaves it behind.
    """
    numbers, held = itertools.count(1), []

    def counting(position: np.ndarray) -> dict[str, np.ndarray]:
        number = next(numbers)
        if number == 1:
            held.append(ctypes.pythonapi.PyGILState_Ensure())
        if number == draws:
            ctypes.pythonapi.PyGILState_Release(held.pop())
        return expand(position)

    return counting


def sample(model: BayesModel, replicator: Replicator, draws: int, cores: int) -> Posterior:
    """Run the chains. Each has its own seed, so the draws do not depend on `cores`."""
    load_arviz()
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    # Each gradient takes Python's lock once, so for a cheap one a second thread only gets in the way.
    cores = (
        cores
        if 30 * len(model.data.outcome) + model.problem.roots[:1].size >= _WORTH_THREADS
        else 1
    )
    example = model.expander()(np.zeros(model.size))
    compiled = from_pyfunc(
        model.size,
        model.density,
        lambda *seeds: _keeping_thread_state(model.expander(), _TUNING + draws),
        [each.dtype for each in example.values()],
        [each.shape for each in example.values()],
        list(example),
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, model.size),
    )
    seed, began = int(replicator.generator("chains").integers(2**31)), time.process_time()
    settings: dict[str, Any] = {
        "draws": draws,
        "tune": _TUNING,
        "chains": CHAINS,
        "cores": cores,
        "seed": seed,
    }
    with replicator.progress("sampling", None), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            trace = nutpie.sample(
                compiled,
                **settings,
                target_accept=_TARGET_ACCEPTANCE,
                save_warmup=False,
                progress_bar=False,
            )
        except RuntimeError as error:
            raise InputError(
                f"The sampler could not run ({str(error).splitlines()[0]}). Check for an extreme "
                "--prior, and that the expected counts are on the scale of the observed."
            ) from None
    kept = {name: trace.posterior[name].to_numpy() for name in example}
    if kept["head"].shape[:2] != (CHAINS, draws) or np.isnan(kept["head"]).any():
        raise KeyboardInterrupt  # nutpie answers Ctrl-C by returning the draws that it has
    count, sites = CHAINS * draws, len(model.data.sites)
    scalars = kept["scalars"].reshape(count, -1)
    return Posterior(
        model,
        kept["head"].reshape(count, -1),
        {name: scalars[:, model.names.index(name)] for name in model.priors},
        kept["sites"].reshape(count, sites, -1),
        scalars[:, kernel.RHO : kernel.RHO + sites],
        kept["effects"].reshape(count, 2, -1),
        trace.sample_stats["diverging"].to_numpy().ravel().astype(bool),
        time.process_time() - began,
    )
