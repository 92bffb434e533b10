"""Observed and expected counts by area, however the user supplied them."""

from dataclasses import dataclass, replace

import numpy as np

from geosource.engines.regression import independent_rows
from geosource.errors import InputError
from geosource.inputs import covariates as covariate_columns
from geosource.inputs.areas import Areas, read_areas
from geosource.inputs.files import read_table
from geosource.inputs.table import Table
from geosource.studies.context import Context
from geosource.studies.layout import Surroundings, read_surroundings

_MOST_CASES = 1e9


@dataclass(frozen=True)
class Outcome:
    """One disease's counts. Arrays are by area."""

    name: str
    observed: np.ndarray
    expected: np.ndarray
    basis: str  # where the expected counts came from, as a phrase
    fitted_to: np.ndarray  # the areas whose own cases gave the rates

    def take(self, rows: np.ndarray) -> "Outcome":
        """The same for some of the areas."""
        return replace(
            self,
            observed=self.observed[rows],
            expected=self.expected[rows],
            fitted_to=self.fitted_to[rows],
        )


@dataclass(frozen=True)
class Counts:
    """Areas, what was counted in them, and the sources among them."""

    areas: Areas
    outcomes: list[Outcome]
    covariates: dict[str, np.ndarray]
    score: np.ndarray | None
    surroundings: Surroundings

    def covariate_rows(self, rows: np.ndarray) -> np.ndarray:
        """The covariates of some areas: (covariate, area)."""
        columns = [column[rows] for column in self.covariates.values()]
        return np.array(columns).reshape(len(columns), len(rows))


def read_counts(context: Context) -> Counts:
    """Read the areas, their counts and covariates, and the sources."""
    options = context.options
    areas = read_areas(
        read_table(options.data, "AREAS", context.audit), options.id, options.x, options.y
    )
    surroundings = read_surroundings(context, areas.ground, areas.centres)
    outcomes = _from_columns(context, areas.table)
    empty = np.sum([each.expected for each in outcomes], axis=0) == 0
    areas, outcomes = _without(areas, outcomes, empty, "no people and no cases")
    incomplete = covariate_columns.incomplete(areas.table, options.covariate)
    areas, outcomes = _without(areas, outcomes, incomplete, "a missing covariate")
    covariates = covariate_columns.read_covariates(areas.table, options.covariate)
    check_independent(covariates, np.zeros(len(areas), np.int64))
    score = (
        areas.table.numbers(areas.table.column(options.score, "--score")) if options.score else None
    )
    context.audit.note(f"Each area is taken to lie at {areas.centre_rule}.")
    return Counts(areas, outcomes, covariates, score, surroundings)


def _without(
    areas: Areas, outcomes: list[Outcome], rows: np.ndarray, reason: str
) -> tuple[Areas, list[Outcome]]:
    return areas.without(rows, reason), [outcome.take(~rows) for outcome in outcomes]


def check_independent(covariates: dict[str, np.ndarray], stratum: np.ndarray) -> None:
    """Stop if a covariate adds nothing to the others."""
    matrix = np.array(list(covariates.values())).reshape(len(covariates), len(stratum))
    for name, keep in zip(covariates, independent_rows(matrix, stratum)):
        if not keep:
            raise InputError(
                f"The covariate {name!r} is constant, or collinear with the other covariates or the "
                "matching, so its effect cannot be estimated. Leave it out."
            )


def named_columns(table: Table, names: tuple[str, ...], option: str) -> list[str]:
    """The columns that a repeatable option names; one value may also list several, with commas."""
    parts = [part for name in names for part in ([name] if table.find([name]) else name.split(","))]
    return [table.column(part, option) for part in parts]


def observed_counts(table: Table, column: str) -> np.ndarray:
    """A column of cases, which may be fractional."""
    observed = table.counts(column)
    table.check(
        observed > _MOST_CASES, column, "a count is over a thousand million", "Check the column."
    )
    if np.abs(observed - np.round(observed)).max() > 1e-9:
        table.audit.warn(
            f"The counts in {column!r} are not whole numbers. They are used as they are; "
            "simulations use the rounded total."
        )
    return observed


def _from_columns(context: Context, table: Table) -> list[Outcome]:
    options = context.options
    usual = ("observed", "cases", "obs", "count")
    names = named_columns(table, options.observed, "--observed") or [
        table.choose(None, usual, "--observed", "the number of cases")
    ]
    if options.expected and options.population:
        raise InputError(
            "Give --expected or --population, not both: each settles the expected counts."
        )
    given = named_columns(table, options.expected, "--expected")
    if not given and not options.population and (found := table.find(["expected"])):
        given = [found]
    if given and len(given) != len(names):
        raise InputError(
            "Give one --expected column for each --observed column, in the same order."
        )
    if not given:
        what = "the expected counts, or the population"
        people = table.choose(
            options.population, ("population", "pop"), "--expected or --population", what
        )
    outcomes = []
    for name, column in zip(names, given or [people] * len(names)):
        observed, size = observed_counts(table, name), table.counts(column)
        cure = "Correct it, or merge the area with a neighbour."
        table.check(
            (observed > 0) & (size == 0), column, "there are cases where none are expected", cure
        )
        if given:
            basis = "the expected counts supplied"
        elif observed.sum() == 0:
            raise InputError(
                f"{table.name} has no cases in {name!r}, so no rate can be found. Give --expected."
            )
        else:
            size, basis = (
                size * observed.sum() / size.sum(),
                "one overall rate applied to each area's population",
            )
        outcomes.append(Outcome(name, observed, size, basis, np.full(len(table), not given)))
    return outcomes
