"""Expected counts for each outcome, over the strata that were asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import sparse

from geosource.engines import expected
from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.files import read_table
from geosource.inputs.names import plain
from geosource.inputs.records import strata
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.cases import Cases
from geosource.inputs.records.populations import Populations
from geosource.inputs.records.rates import (
    of_outcomes,
    read_rates,
    rows_by_stratum,
    rows_of_outcomes,
)
from geosource.inputs.schema.dates import read_dates
from geosource.inputs.schema.roles import stratum_column
from geosource.inputs.table import Table
from geosource.options.data import Agency
from geosource.phrases import series
from geosource.prepare.groups import Group
from geosource.prepare.outcome import Outcome, RateBasis, Subgroup
from geosource.prepare.person_years import PersonYears

QUINTILE = "deprivation_quintile"


@dataclass(frozen=True)
class _Strata:
    """The stratum of each row of each table, by number, and each stratum in words."""

    number: dict[str, np.ndarray]  # for "populations", and any "cases" and "rates"
    words: list[str]


@dataclass(frozen=True)
class _Counted:
    """One outcome's rows of the cases, and the people who can have it."""

    name: str
    rows: np.ndarray
    counts: np.ndarray
    at_risk: np.ndarray | None  # rows of the populations; None for everybody


@dataclass(frozen=True, kw_only=True)
class Standardiser:
    """Cases and populations in the same areas, and the region that gives the rates."""

    agency: Agency
    areas: Areas
    cases: Cases
    populations: Populations
    years: np.ndarray
    names: tuple[str, ...]  # of the strata
    reference: np.ndarray  # by area
    at_risk: dict[str, np.ndarray]  # rows of the populations, for outcomes that not all can have
    groups: Sequence[Group]
    # What the outcomes share, by the strata's names, and then by the rows of the populations.
    _numberings: dict[tuple[str, ...], _Strata] = field(default_factory=dict)
    _person_years: dict[tuple[tuple[str, ...], bytes], PersonYears] = field(default_factory=dict)

    def outcomes(self) -> list[Outcome]:
        """Each outcome's observed and expected counts. One with no cases to give a rate is left out."""
        every = [
            _Counted(name, *self.cases.of(name), at_risk=self.at_risk.get(name))
            for name in self.cases.outcomes
        ]
        self._check_cases_have_people()
        if self._rates is not None:
            return [self._outcome(each) for each in every]
        is_reference = self.reference[self.cases.area]
        unrated = [each.name for each in every if not each.counts[is_reference[each.rows]].any()]
        if len(unrated) == len(every):
            raise InputError(
                "There are no cases where the rates are to be found. Give --rates, or other cases."
            )
        for name in unrated:
            self.areas.table.audit.lose(
                f"{name}: It has no cases where the rates are to be found, so it was left out. "
                "Give --rates to study it."
            )
        return [self._outcome(each) for each in every if each.name not in unrated]

    def _outcome(self, counted: _Counted) -> Outcome:
        names = self.names
        rates = self._rates_of(counted, names)
        means = self._people(names, counted.at_risk).expected(rates)
        cell = self._case_cell[counted.rows]
        cruder = {}
        if self._rates is None:
            for fewer in dict.fromkeys([(), tuple(each for each in names if each != QUINTILE)]):
                if fewer != names:
                    people = self._people(fewer, counted.at_risk)
                    cruder[series(map(spoken, fewer))] = people.expected(
                        self._rates_of(counted, fewer)
                    )
        return Outcome(
            name=counted.name,
            cases=np.bincount(cell, counted.counts, means.size).reshape(means.shape),
            means=means,
            basis=self._basis,
            fitted_to=self.reference & (self._rates is None),
            years=tuple(self.years.tolist()) if self.cases.year is not None else (),
            sexes=self._sexes[0],
            strata=tuple(map(spoken, names)),
            cruder=cruder,
            people=self._people_by_area,
            subgroups=tuple(self._subgroup(counted, group, rates) for group in self.groups),
            rate_basis=self._rate_basis(counted, means) if self._rates is None else None,
        )

    def _subgroup(self, counted: _Counted, group: Group, rates: np.ndarray) -> Subgroup:
        """A group is set against the same rates as everybody, so the groups' counts add up."""
        counts = counted.counts * group.cases[counted.rows]
        observed = np.bincount(self.cases.area[counted.rows], counts, len(self.areas))
        people = self._people(self.names, _both(counted.at_risk, group.people))
        means = people.expected(rates if group.years is None else rates * group.years)
        return Subgroup(group.by, group.level, observed, means.sum(axis=(1, 2)))

    @property
    def _basis(self) -> str:
        source = "the rates over all the areas"
        if self._rates is not None:
            source = "the rates supplied"
        elif self.agency.reference_region:
            source = "the reference region's rates"
        allowing = f", allowing for {series(map(spoken, self.names))}" if self.names else ""
        return f"the number expected at {source}{allowing}"

    @cached_property
    def _rates(self) -> Table | None:
        if self.agency.rates is None:
            return None
        if self.agency.reference_region:
            raise InputError(
                "Give --rates or --reference-region, not both: each settles the rates."
            )
        if len(self.years) == 0 and not self.populations.are_person_years:
            raise InputError(
                "--rates are per year, so say which years the cases cover, like --period 2010-2019."
            )
        table = read_table(self.agency.rates, "--rates", self.areas.table.reader)
        table = of_outcomes(table, self.cases.outcomes)
        return rows_by_stratum(table, self.names)

    @cached_property
    def _censuses(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's census, and each census's weight in each year.

        Where the cases have no dates, the period counts as one year.
        """
        year = self.populations.year
        years = self.years if len(self.years) else np.zeros(1)
        censuses, census = np.unique(
            np.zeros(len(self.populations.area)) if year is None else year, return_inverse=True
        )
        weights = expected.census_weights(censuses, years)
        if self.populations.are_person_years and len(censuses) == 1:
            weights /= len(years)
            self.areas.table.audit.note(
                "The populations are taken as person-years over the whole period."
            )
        elif len(years) > 1 and not np.isin(years, censuses).all():
            how = (
                "taken as unchanged through the period"
                if len(censuses) == 1
                else "interpolated between their years, and level beyond"
            )
            self.areas.table.audit.note(f"Populations are {how}.")
        if self.cases.year is None:
            if "year" in map(plain, self.names):
                raise InputError(
                    "--strata year needs the cases' dates. Name their column with --diagnosed."
                )
            weights = weights.sum(axis=1, keepdims=True)
        return census, weights

    def _people(self, names: tuple[str, ...], rows: np.ndarray | None) -> PersonYears:
        """The person-years in some rows of the populations, or in all, by some strata."""
        key = names, b"" if rows is None else np.packbits(rows).tobytes()
        if key not in self._person_years:
            numbering = self._numbered(names)
            census, weights = self._censuses
            sexes = len(self._sexes[0]) or 1
            place = self.populations.area * sexes + self._sexes[2]
            cell = numbering.number["populations"] * len(weights) + census
            people = self.populations.people * (1 if rows is None else rows)
            shape = len(self.areas) * sexes, len(numbering.words) * len(weights)
            matrix = sparse.csr_array((people, (place, cell)), shape)
            self._person_years[key] = PersonYears(matrix, weights, sexes)
        return self._person_years[key]

    @cached_property
    def _people_by_area(self) -> np.ndarray:
        """In an average year."""
        census, weights = self._censuses
        years_lived = self.populations.people * weights.sum(axis=1)[census]
        by_area = np.bincount(self.populations.area, years_lived, len(self.areas))
        return by_area / max(len(self.years), 1)

    @cached_property
    def _case_year(self) -> np.ndarray:
        if self.cases.year is None:
            return np.zeros(len(self.cases.area), int)
        return np.searchsorted(self.years, self.cases.year)

    @cached_property
    def _case_cell(self) -> np.ndarray:
        """Each row's place in an array by area, year and sex."""
        years = self._censuses[1].shape[1]
        sexes = len(self._sexes[0]) or 1
        return np.asarray((self.cases.area * years + self._case_year) * sexes + self._sexes[1])

    @cached_property
    def _sexes(self) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
        """The sexes, and which each row of cases and of people is; none unless both say alike."""
        tables = (self.cases.table, self.populations.table)
        found = [
            strata.levels(table, column, sex=True)
            for table in tables
            if (column := stratum_column(table, "sex", needed=False))
        ]
        if len(found) < 2 or not set(found[0].categories) <= set(found[1].categories):
            return (), np.zeros(len(tables[0]), int), np.zeros(len(tables[1]), int)
        return (
            tuple(found[1].categories),
            found[0].set_categories(found[1].categories).codes,
            found[1].codes,
        )

    @cached_property
    def _labels(self) -> dict[str, dict[str, pd.Categorical]]:
        """Each stratum's label for each row of each table."""
        tables = {"populations": self.populations.table}
        if self._rates is None or all(
            self._is_by_area(n) or plain(n) == "year" or stratum_column(self.cases.table, n)
            for n in self.names
        ):
            tables["cases"] = self.cases.table
        if self._rates is not None:
            tables["rates"] = self._rates
        labels = {}
        for name in (name for name in self.names if plain(name) != "year"):
            if self._is_by_area(name):
                own = strata.levels(self.areas.table, self.areas.table.column(name, "--strata"))
                labels[name] = {
                    "populations": own[self.populations.area],
                    "cases": own[self.cases.area],
                }
                if self._rates is not None:
                    labels[name]["rates"] = strata.levels(
                        self._rates,
                        self._rates.find([spoken(name)]) or self._rates.column(name, "--strata"),
                    )
            else:
                labels[name] = strata.harmonise(name, tables)
        return labels

    def _is_by_area(self, name: str) -> bool:
        return (
            stratum_column(self.populations.table, name) is None
            and self.areas.table.find([name]) is not None
        )

    def _numbered(self, names: tuple[str, ...]) -> _Strata:
        if names not in self._numberings:
            self._numberings[names] = self._numbering(names)
        return self._numberings[names]

    def _numbering(self, names: tuple[str, ...]) -> _Strata:
        sizes = {
            "populations": len(self.populations.area),
            "cases": len(self.cases.area),
            "rates": len(self._rates or ()),
        }
        columns = {name: self._labels[name] for name in names if name in self._labels}
        roles = [
            role
            for role, size in sizes.items()
            if size and all(role in each for each in columns.values())
        ]
        number = np.zeros(sum(sizes[role] for role in roles), np.int64)
        words = [""]
        for name, labels in columns.items():
            joined = pd.api.types.union_categoricals(
                [labels[role].rename_categories(str) for role in roles], sort_categories=True
            )
            width = len(joined.categories)
            number, distinct = pd.factorize(number * width + joined.codes, sort=True)
            words = [
                f"{words[each // width]} {spoken(name)}={joined.categories[each % width]}".strip()
                for each in distinct
            ]
        parts = np.split(number, np.cumsum([sizes[role] for role in roles])[:-1])
        return _Strata(dict(zip(roles, parts)), words)

    def _rates_of(self, counted: _Counted, names: tuple[str, ...]) -> np.ndarray:
        """An outcome's rates by stratum and year. They are 0 where nobody is at risk."""
        people = self._people(names, counted.at_risk)
        everyone = people.by_stratum(np.ones(len(self.areas), bool))
        if self._rates is None:
            cases = self._reference_cases(counted, names)
            rates = expected.reference_rates(
                cases, people.by_stratum(self.reference), _dated(names)
            )
            where = "the reference region has no people"
        else:
            rates = self._given_rates(self._rates, counted.name, everyone.shape)
            which = f" of {counted.name}" if len(self.cases.outcomes) > 1 else ""
            where = f"{self._rates.name} has no rate{which}"
        if (lacking := (np.isnan(rates) & (everyone > 0)).any(axis=1)).any():
            words = np.array(self._numbered(names).words)
            raise InputError(
                f"For some strata or years with people, {where}: {examples(words[lacking])}. "
                "Add them, or use fewer --strata."
            )
        return np.nan_to_num(rates)

    def _reference_cases(self, counted: _Counted, names: tuple[str, ...]) -> np.ndarray:
        """An outcome's cases in the reference region, by stratum and year."""
        numbering = self._numbered(names)
        rows = counted.rows
        years = self._censuses[1].shape[1]
        cell = numbering.number["cases"][rows] * years + self._case_year[rows]
        counts = counted.counts
        if not self.reference.all():
            counts = counts * self.reference[self.cases.area[rows]]
        return np.bincount(cell, counts, len(numbering.words) * years).reshape(-1, years)

    def _rate_basis(self, counted: _Counted, means: np.ndarray) -> RateBasis:
        return RateBasis(
            cases=self._by_rate(self._reference_cases(counted, self.names)),
            areas=self.reference,
            expected=means.sum(axis=(1, 2)),
            weights=partial(self._weights, counted.at_risk),
            positions=np.arange(len(self.areas)),
        )

    def _weights(
        self,
        at_risk: np.ndarray | None,
        positions: np.ndarray,
        share: np.ndarray,
        subgroup: int | None,
    ) -> np.ndarray:
        """For each rate, the person-years of some areas over those of the reference region."""
        areas = np.bincount(positions, share, len(self.areas))
        group = None if subgroup is None else self.groups[subgroup]
        rows = at_risk if group is None else _both(at_risk, group.people)
        ours = self._people(self.names, rows).by_stratum(areas)
        if group and group.years is not None:
            ours = ours * group.years
        theirs = self._by_rate(self._people(self.names, at_risk).by_stratum(self.reference))
        return np.asarray(self._by_rate(ours) / np.where(theirs > 0, theirs, np.inf))

    def _by_rate(self, values: np.ndarray) -> np.ndarray:
        """Values by stratum and year as one for each rate, which all years may share."""
        return values.ravel() if _dated(self.names) else values.sum(axis=1)

    def _check_cases_have_people(self) -> None:
        numbering = self._numbered(self.names)
        if "cases" not in numbering.number:
            return
        stratum = numbering.number["cases"]
        size = len(numbering.words)
        has_cases = np.any([each > 0 for each in self.cases.counts.values()], axis=0)
        everywhere = np.ones(len(self.areas), bool)
        people = self._people(self.names, None).by_stratum(everywhere).sum(axis=1)
        orphans = (people[stratum] == 0) & has_cases
        table = self.cases.table
        cure = (
            f"The strata are {examples(np.array(numbering.words)[stratum[orphans]])}. Code them as "
            f"in {self.populations.table.name} with {table.option('recode', 'COLUMN:OLD=NEW')}, or "
            f"leave those cases out with {table.option('missing', 'COLUMN=CODE')}."
        )
        table.check(orphans, None, "a stratum has cases but no population", cure)
        cells = self.populations.area * size + numbering.number["populations"]
        peopled = cells[self.populations.people > 0]
        if not np.isin((self.cases.area * size + stratum)[has_cases], peopled).all():
            self.areas.table.audit.warn(
                "Some cases are in a stratum of which their own area has no people, as happens when "
                "people move or age between censuses. They are counted."
            )

    @cached_property
    def _rate_rows(self) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
        """Of `--rates`: each outcome's rows, and each row's rate and year."""
        table = self._rates
        assert table is not None
        year = np.zeros(len(table))
        if _dated(self.names):
            year = read_dates(table, table.column("year", "--strata"), years_only=True)
        rows = rows_of_outcomes(table, self.cases.outcomes)
        return rows, read_rates(table, self.agency.rates_per), year

    def _given_rates(self, table: Table, outcome: str, shape: tuple[int, ...]) -> np.ndarray:
        by_outcome, values, year = self._rate_rows
        own = by_outcome[outcome]
        stratum = self._numbered(self.names).number["rates"]
        repeated = np.zeros(len(table), bool)
        cells = pd.DataFrame({"stratum": stratum[own], "year": year[own]})
        repeated[own] = cells.duplicated(keep=False)
        cure = "Keep one for each, or add to --strata what tells them apart."
        table.check(repeated, None, "a stratum has several rates", cure)
        rates = np.full(shape, np.nan)
        for column in range(shape[1]):
            rows = own & (year == (self.years[column] if _dated(self.names) else 0))
            rates[stratum[rows], column] = values[rows]
        return rates


def _dated(names: tuple[str, ...]) -> bool:
    """Whether each year has rates of its own."""
    return "year" in map(plain, names)


def _both(first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray | None:
    """The rows that are in two sets, where None stands for all."""
    if first is None or second is None:
        return second if first is None else first
    return np.asarray(first & second)


def spoken(name: str) -> str:
    """A stratum's name in a sentence."""
    return "deprivation" if name == QUINTILE else name
