"""Data, effects and priors put together, and NUTS run on them by nutpie."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geosource.engines.bayes import callbacks, convergence, fields, kernel, nuts
from geosource.engines.bayes.priors import FAMILIES, Prior
from geosource.engines.compiled import scratch
from geosource.engines.regression import stacked
from geosource.engines.replicates import Replicator

EFFECTS = ("none", "unstructured", "spatial", "both", "bym2")
CHAINS = 4
MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.005
_ROUGH_RHAT = 1.05
_MOST_DIVERGENT_IF_BRISK = 0.002
_TRIAL_DRAWS = 500
_TELLING_DRAWS = 200  # with fewer, any chains may look apart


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

    @cached_property
    def _roots(self) -> dict[tuple[float, float], tuple[np.ndarray, np.ndarray]]:
        return {}

    def roots(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """`correlation_roots`, which the models of these data share."""
        if (low, high) not in self._roots:
            self._roots[low, high] = fields.correlation_roots(self.xy, low, high)
        return self._roots[low, high]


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
        self.data = data
        self.effects = effects
        self.priors = priors
        self.names = scalar_names(data, effects)
        every = [
            priors.get(name, Prior("fixed", float(name in ("beta", "psi")))) for name in self.names
        ]
        free = np.array([prior.family != "fixed" for prior in every])
        size = len(data.outcome)
        sites = len(data.sites)
        graph = data.graph if effects == "bym2" else None
        has_v = effects in ("unstructured", "both", "bym2")
        has_u = effects in ("spatial", "both", "bym2")
        knots = np.empty(0)
        roots = np.empty((0, 0, 0), np.float32)
        if has_u and graph is None:
            knots, roots = data.roots(*priors["psi"].quantile(np.array([0.0, 1.0])))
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
            np.argsort(data.site, kind="stable").astype(np.uint64),
            np.append(0, np.cumsum(np.bincount(data.site, minlength=sites))),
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
        return kernel.Work(scratch(3, len(self.names)), sites, scratch(9, len(data.outcome)))

    def packed(self, draws: int, work: kernel.Work | None = None) -> callbacks.Packed:
        """One chain's arrays, with room for so many draws."""
        work = work or self.workspace()
        has_noise = self.effects != "none" or self.data.errors
        room = callbacks.Draws(
            np.empty((draws, self.problem.layout[1])),
            np.empty((draws, len(self.names))),
            np.empty((draws, *work.sites.shape[1:])),
            np.empty((draws, 2, len(self.data.outcome) if has_noise else 1), np.float32),
        )
        return callbacks.Packed(self.problem, work, room, scratch(2, self.size))

    def density(
        self, work: kernel.Work | None = None
    ) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """A function from a position to the log posterior and its gradient, for one thread."""
        return self.packed(0, work).evaluator()

    def fresh_effects(self, head: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """V + U drawn anew for each row of `head`: the predictive distribution of (7)."""
        work = self.workspace()
        graph = self.data.graph
        rows = []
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
        chains = {name: draws.reshape(CHAINS, -1) for name, draws in self.scalars.items()}
        return {
            name: (convergence.effective_draws(each), convergence.r_hat(each))
            for name, each in chains.items()
            if np.ptp(each) > 0
        }

    @property
    def is_rough(self) -> bool:
        """Whether the chains disagree too much even for a picture."""
        return any(not rhat <= _ROUGH_RHAT for _, rhat in self.diagnostics.values())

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


class Chains:
    """A model's chains, for up to `most` draws each. The draws do not depend on the threads.

    They set off briskly. If draws diverge or the chains stay apart, they start again with more care.
    """

    def __init__(
        self, model: BayesModel, replicator: Replicator, most: int, threads: Executor
    ) -> None:
        self._model = model
        self._replicator = replicator
        self._most = most
        self._threads = threads
        self._began = time.process_time()
        self._is_closed = False
        self._start(nuts.BRISK)

    def __enter__(self) -> "Chains":
        return self

    def __exit__(self, *error: object) -> None:
        self._is_closed = True
        self._stop()

    def _start(self, pace: nuts.Pace) -> None:
        seeds = self._replicator.generator(f"chains {pace.tuning}").integers(2**31, size=CHAINS)
        self._walkers = [nuts.Walker(self._model.packed(self._most), int(k), pace) for k in seeds]
        self._pace = pace
        self._draws = -pace.tuning

    def _stop(self) -> None:
        for walker in self._walkers:
            walker.close()

    def until_converged(self, fewest: int) -> Posterior:
        """Have `fewest` draws in each chain, and half as many again while there are faults."""
        posterior = self.up_to(fewest)
        while self._draws < self._most and posterior.faults:
            posterior = self.up_to(self._draws * 3 // 2 + 1)
        return posterior

    def up_to(self, draws: int) -> Posterior:
        """Have at least so many draws in each chain, if there is room."""
        draws = min(max(draws, self._draws), self._most)
        if self._draws < _TRIAL_DRAWS < draws:  # so that a long run finds out early
            self.up_to(_TRIAL_DRAWS)
        posterior = self._extend(draws)
        is_apart = draws >= _TELLING_DRAWS and posterior.is_rough
        is_diverging = posterior.diverging.mean() > _MOST_DIVERGENT_IF_BRISK
        if self._pace == nuts.BRISK and (is_apart or is_diverging):
            self._stop()
            self._start(nuts.CAREFUL)
            posterior = self._extend(draws)
        return posterior

    def _extend(self, draws: int) -> Posterior:
        if self._is_closed:  # by another thread, at Ctrl-C
            raise CancelledError
        model = self._model
        with self._replicator.progress("sampling", CHAINS * (draws - self._draws)) as advance:
            diverging = list(self._threads.map(lambda one: one.walk(draws, advance), self._walkers))
        self._draws = draws
        head, scalars, sites, effects = (
            np.concatenate([each[:draws] for each in parts])
            for parts in zip(*(walker.draws for walker in self._walkers))
        )
        return Posterior(
            model,
            head,
            {name: scalars[:, model.names.index(name)] for name in model.priors},
            sites,
            scalars[:, kernel.RHO : kernel.RHO + len(model.data.sites)],
            effects,
            np.concatenate(diverging),
            time.process_time() - self._began,
        )


def sample(model: BayesModel, replicator: Replicator, draws: int, cores: int) -> Posterior:
    """Sample a model's posterior, with a fixed number of draws in each chain."""
    with ThreadPoolExecutor(cores) as threads, Chains(model, replicator, draws, threads) as chains:
        return chains.up_to(draws)
