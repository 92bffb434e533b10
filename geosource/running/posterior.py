"""A Bayesian fit as its saved groups of arrays, and what a caller can have from them."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray

from geosource.engines.bayes import prediction, summaries
from geosource.errors import GeosourceWarning, InputError
from geosource.outputs.gis.netcdf import Groups, variable_name
from geosource.running.curves import Curve, check_named

_MOST_NUMBERS = 100_000_000  # draws times observations


@dataclass(frozen=True)
class SavedPosterior:
    """The groups of posterior.nc. Before format 3 it held only the draws, and none of the data."""

    groups: dict[str, xarray.Dataset]

    @classmethod
    def of(cls, groups: Groups) -> "SavedPosterior":
        """From the arrays that are written to the file."""
        datasets = {}
        for name, (variables, labels) in groups.items():
            coordinates = {axis: np.array(list(each)) for axis, each in labels.items()}
            datasets[name] = xarray.Dataset(dict(variables), coordinates)
        return cls(datasets)

    @property
    def data(self) -> xarray.Dataset:
        """Each observation's distance, site, covariates and any expected count."""
        if "constant_data" not in self.groups:
            raise InputError(
                "These results were saved without the model's data. Repeat the study with run_study."
            )
        return self.groups["constant_data"]

    def draws(self, name: str, default: float = 0.0) -> np.ndarray:
        """A variable's draws, chain after chain. One that is not in the model is `default`."""
        posterior = self.groups["posterior"]
        count = posterior.sizes["chain"] * posterior.sizes["draw"]
        if name not in posterior:
            return np.full(count, default)
        values = posterior[name].to_numpy()
        return values.reshape(count, *values.shape[2:])

    @property
    def sources(self) -> list[str]:
        """The names of the sites, if there are several."""
        posterior = self.groups["posterior"]
        return posterior["site"].to_numpy().tolist() if "site" in posterior.coords else []

    @cached_property
    def sites(self) -> prediction.SiteDraws:
        """The draws of each site's parameters."""
        if self.sources:
            return prediction.SiteDraws(
                rho=self.draws("site_rho"),
                alpha=self.draws("site_alpha"),
                beta=self.draws("site_beta"),
                phi=self.draws("site_phi"),  # never read if there is no covariate
            )
        rho = self.draws("rho", 1.0)
        phi = [self.draws(variable_name(f"phi_{name}")) for name in self.covariate_names]
        return prediction.SiteDraws(
            rho=rho[:, None],
            alpha=self.draws("alpha")[:, None],
            beta=self.draws("beta", 1.0)[:, None],
            phi=np.reshape(phi, (len(phi), len(rho))).T[:, None],
        )

    @property
    def covariate_names(self) -> list[str]:
        """The model's covariates. A category has one for each level but the first."""
        return self.data["covariate"].to_numpy().tolist() if "covariate" in self.data.coords else []

    @property
    def covariates(self) -> np.ndarray:
        """The covariates as the model took them, less any centre: (covariate, observation)."""
        if not self.covariate_names:
            return np.empty((0, self.data["distance"].size))
        return self.data["covariates"].to_numpy()

    def effects(self) -> np.ndarray:
        """V + U: (draw, observation), or one column of zeros in a model that has neither."""
        total = self.draws("V") + self.draws("U")
        return total.reshape(len(total), -1)

    def curve(self, source: str | None) -> Curve:
        """The median and 95% limits of f: at one site, or else at the typical site."""
        if "alpha" not in self.groups["posterior"]:
            raise InputError("This model has no curve of risk against distance.")
        alpha = self.draws("alpha")
        beta = self.draws("beta")
        if source is not None and self.sources:
            check_named("source", source, self.sources)
            alpha = self.draws("site_alpha")[:, self.sources.index(source)]
            beta = self.draws("site_beta")[:, self.sources.index(source)]

        def band(distance: np.ndarray) -> np.ndarray:
            risks = summaries.curve(alpha[:, None], beta[:, None], distance)
            return np.percentile(risks, [50, 2.5, 97.5], axis=0)

        return band

    def for_arviz(self, seed: int) -> Any:
        """The groups in ArviZ's own container, with those that `loo` and `plot_ppc` need."""
        import arviz

        groups: dict[str, Any] = dict(self.groups)
        if "constant_data" in groups:
            groups |= self._pointwise_groups(np.random.default_rng(seed))
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
        return xarray.DataTree.from_dict(groups)

    def _pointwise_groups(self, rng: np.random.Generator) -> dict[str, xarray.Dataset]:
        observed = self.groups["observed_data"]["cases"]
        posterior = self.groups["posterior"]
        if len(self.sites.rho) * observed.size > _MOST_NUMBERS:
            warnings.warn(
                f"Draws times observations is past the limit of {_MOST_NUMBERS:,}, so the posterior "
                "has no log_likelihood or posterior_predictive.",
                GeosourceWarning,
                stacklevel=5,
            )
            return {}
        site = self.data["site_index"].to_numpy()
        risk = self.sites.background(site, self.covariates) * np.exp(self.effects())
        risk *= self.sites.curve(site, self.data["distance"].to_numpy())
        expected = self.data["expected"].to_numpy() if "expected" in self.data else None
        coordinates = [posterior["chain"], posterior["draw"], observed[observed.dims[0]]]

        def group(values: np.ndarray) -> xarray.Dataset:
            by_chain = values.reshape(posterior.sizes["chain"], -1, observed.size)
            return xarray.Dataset({"cases": xarray.DataArray(by_chain, coordinates)})

        return {
            "log_likelihood": group(prediction.log_likelihood(observed.to_numpy(), risk, expected)),
            "posterior_predictive": group(prediction.replicated(risk, expected, rng)),
        }
