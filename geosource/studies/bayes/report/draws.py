"""The draws and the data of a bayes study, as labelled arrays in the groups that ArviZ reads."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from geosource.engines.bayes.model import CHAINS
from geosource.inputs.table import Table
from geosource.outputs.gis.netcdf import Groups, Labels, Variables, variable_name, write_groups
from geosource.prepare.counts import Counts
from geosource.studies.bayes.analysis import Analysis


def groups(analysis: Analysis, *, with_people: bool = True) -> Groups:
    """The groups. Without `with_people`, a study of people has nothing that is one person's."""
    modelled = analysis.modelled
    posterior = analysis.posterior
    records = modelled.records
    steps = {"chain": range(CHAINS), "draw": range(len(posterior.head) // CHAINS)}
    draws = {variable_name(name): _by_chain(each) for name, each in posterior.scalars.items()}
    labels: dict[str, Any] = dict(steps)
    if len(modelled.data.sites) > 1:
        labels["site"] = list(modelled.data.sites)
        draws["site_rho"] = _by_chain(posterior.rho, "site")
        draws["site_alpha"] = _by_chain(posterior.sites[:, :, 0], "site")
        draws["site_beta"] = _by_chain(posterior.sites[:, :, 1], "site")
        if modelled.data.covariates:
            labels["covariate"] = list(modelled.data.covariates)
            draws["site_phi"] = _by_chain(posterior.sites[:, :, 2:], "site", "covariate")
    statistics = {"sample_stats": ({"diverging": _by_chain(posterior.diverging)}, steps)}
    if isinstance(records, Counts):
        unit = "area"
        ids = records.areas.table.ids[modelled.rows].astype(str)
    elif with_people:
        unit = "person"
        ids = records.people.table.ids[modelled.rows].astype(str)
    else:
        return {"posterior": (draws, labels)} | statistics
    if posterior.effects.shape[2] > 1:
        labels[unit] = ids
        draws["V"] = _by_chain(posterior.effects[:, 0], unit)
        draws["U"] = _by_chain(posterior.effects[:, 1], unit)
    return {
        "posterior": (draws, labels),
        **statistics,
        "observed_data": ({"cases": ((unit,), modelled.data.outcome)}, {unit: ids}),
        "constant_data": _constants(analysis, unit, ids),
    }


def write_posterior(analysis: Analysis, path: Path) -> None:
    """Write the groups as NetCDF, for `arviz.from_netcdf`."""
    memory = io.BytesIO()  # HDF5 crashes the process when a disk fills
    write_groups(memory, groups(analysis, with_people=False))
    path.write_bytes(memory.getbuffer())


def _by_chain(draws: np.ndarray, *dimensions: str) -> tuple[tuple[str, ...], np.ndarray]:
    return ("chain", "draw", *dimensions), draws.reshape(CHAINS, -1, *draws.shape[1:])


def _constants(analysis: Analysis, unit: str, ids: np.ndarray) -> tuple[Variables, Labels]:
    """What the model knows of each area or person, besides the outcome."""
    modelled = analysis.modelled
    data = modelled.data
    variables: dict[str, Any] = {
        "distance": ((unit,), data.distance),
        "site_index": ((unit,), data.site),
    }
    labels: dict[str, Any] = {unit: ids}
    if data.expected is not None:
        variables["expected"] = ((unit,), data.expected)
    if data.covariates:
        labels["covariate"] = list(data.covariates)
        variables["covariates"] = (("covariate", unit), data.columns)
    if data.covariates and modelled.counts:
        as_given = modelled.counts.covariates
        centres = [
            np.mean(as_given[name][modelled.rows] - column) if name in as_given else 0.0
            for name, column in data.covariates.items()
        ]
        variables["covariate_centre"] = (("covariate",), np.array(centres))
        table = modelled.counts.areas.table
        references = [_reference_level(table, name) for name in data.covariates]
        variables["reference_level"] = (("covariate",), np.array(references))
    return variables, labels


def _reference_level(areas: Table, covariate: str) -> str:
    """For the covariate `COLUMN=level` of a category: the level that it is compared with."""
    name, equals, _ = covariate.partition("=")
    column = areas.find([name]) if equals else None
    return min(areas.text(column)) if column else ""
