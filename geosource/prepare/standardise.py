"""Expected counts for each outcome, over the strata that were asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geosource.engines import expected
from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.files import read_table
from geosource.inputs.names import plain
from geosource.inputs.records import strata
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.cases import Cases
from geosource.inputs.records.populations import Populations
from geosource.inputs.records.rates import read_rates, rows_by_stratum
from geosource.inputs.schema.dates import read_dates
from geosource.inputs.schema.roles import stratum_column
from geosource.inputs.table import Table
from geosource.options.data import Agency
from geosource.phrases import series
from geosource.prepare.outcome import Outcome

QUINTILE = "deprivation_quintile"


@dataclass(frozen=True)
class Standardiser:
    """Cases and populations in the same areas, and the region that gives the rates."""

    agency: Agency
    areas: Areas
    cases: Cases
    populations: Populations
    years: np.ndarray
    names: tuple[str, ...]  # of the strata
    reference: np.ndarray  # by area

    def outcomes(self) -> list[Outcome]:
        """An outcome for each column of cases."""
        names = self.names
        if self._rates is not None and len(self.cases.counts) > 1:
            raise InputError("--rates holds one disease's rates. Run each outcome on its own.")
        source = (
            "the rates supplied"
            if self._rates is not None
            else "the reference region's rates"
            if self.agency.reference_region
            else "the rates over all the areas"
        )
        basis = f"the number expected at {source}" + (
            f", allowing for {series(map(spoken, names))}" if names else ""
        )
        less = dict.fromkeys(
            [(), tuple(name for name in names if name != QUINTILE)] if self._rates is None else []
        )
        outcomes = []
        years_lived = self._people.sums(self.populations.area, len(self.areas))
        for name, counts in self.cases.counts.items():
            cases = np.zeros(
                (len(self.areas), self._people.weights.shape[1], len(self._sexes[0]) or 1)
            )
            np.add.at(cases, (self.cases.area, self._case_year, self._sexes[1]), counts)
            cruder = {
                series(map(spoken, fewer)): self._means(counts, fewer)
                for fewer in less
                if fewer != names
            }
            dated = tuple(self.years.tolist()) if self.cases.year is not None else ()
            fitted = self.reference & (self._rates is None)
            outcomes.append(
                Outcome(
                    name,
                    cases,
                    self._means(counts, names),
                    basis,
                    fitted,
                    float(counts @ fitted[self.cases.area]),
                    dated,
                    self._sexes[0],
                    tuple(map(spoken, names)),
                    cruder,
                    years_lived.sum(axis=1) / max(len(self.years), 1),
                )
            )
        return outcomes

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
        return rows_by_stratum(table, self.names)

    @cached_property
    def _people(self) -> expected.PersonYears:
        """Person-years. Where the cases have no dates, the period counts as one."""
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
        return expected.PersonYears(self.populations.people, census, weights)

    @cached_property
    def _case_year(self) -> np.ndarray:
        return (
            np.zeros(len(self.cases.area), int)
            if self.cases.year is None
            else np.searchsorted(self.years, self.cases.year)
        )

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

    def _numbered(self, names: tuple[str, ...]) -> tuple[dict[str, np.ndarray], list[str]]:
        """Each table's rows by stratum number, and each stratum in words."""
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
            distinct, number = np.unique(number * width + joined.codes, return_inverse=True)
            words = [
                f"{words[each // width]} {spoken(name)}={joined.categories[each % width]}".strip()
                for each in distinct
            ]
        return dict(
            zip(roles, np.split(number, np.cumsum([sizes[role] for role in roles])[:-1]))
        ), words

    def _means(self, counts: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
        """Expected counts by area, year and sex."""
        (number, words) = self._numbered(names)
        people = self._people
        stratum = number["populations"]
        size = len(words)
        everyone = people.sums(stratum, size)
        if "cases" in number:
            self._check_cases_have_people(counts, number, everyone.sum(axis=1), words)
        if self._rates is None:
            inside = self.reference[self.cases.area]
            cases = np.zeros(everyone.shape)
            np.add.at(cases, (number["cases"][inside], self._case_year[inside]), counts[inside])
            if cases.sum() == 0:
                raise InputError(
                    "There are no cases where the rates are to be found. Give --rates, or other cases."
                )
            exposed = people.sums(
                np.where(self.reference[self.populations.area], stratum, size), size + 1
            )[:-1]
            rates = expected.reference_rates(cases, exposed, "year" in map(plain, names))
        else:
            rates = self._given_rates(self._rates, number["rates"], everyone.shape)
        if (lacking := (np.isnan(rates) & (everyone > 0)).any(axis=1)).any():
            where = (
                "the reference region has no people"
                if self._rates is None
                else f"{self._rates.name} has no rate"
            )
            raise InputError(
                f"For some strata or years with people, {where}: {examples(np.array(words)[lacking])}. "
                "Add them, or use fewer --strata."
            )
        sexes = len(self._sexes[0]) or 1
        sums = people.sums(
            self.populations.area * sexes + self._sexes[2],
            len(self.areas) * sexes,
            np.nan_to_num(rates),
            stratum,
        )
        return sums.reshape(len(self.areas), sexes, -1).transpose(0, 2, 1)

    def _check_cases_have_people(
        self,
        counts: np.ndarray,
        number: dict[str, np.ndarray],
        people: np.ndarray,
        words: list[str],
    ) -> None:
        orphans = (people[number["cases"]] == 0) & (counts > 0)
        listed = examples(np.array(words)[number["cases"][orphans]])
        cure = (
            f"The strata are {listed}. Code them as in {self.populations.table.name} with "
            f"{self.cases.table.option('recode', 'COLUMN:OLD=NEW')}, or leave those cases out with "
            f"{self.cases.table.option('missing', 'COLUMN=CODE')}."
        )
        self.cases.table.check(orphans, None, "a stratum has cases but no population", cure)
        peopled = (self.populations.area * len(words) + number["populations"])[
            self.populations.people > 0
        ]
        if not np.isin((self.cases.area * len(words) + number["cases"])[counts > 0], peopled).all():
            self.areas.table.audit.warn(
                "Some cases are in a stratum of which their own area has no people, as happens when "
                "people move or age between censuses. They are counted."
            )

    def _given_rates(self, table: Table, stratum: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        values = read_rates(table, self.agency.rates_per)
        rates = np.full(shape, np.nan)
        yearly = "year" in map(plain, self.names)
        year = (
            read_dates(table, table.column("year", "--strata"), years_only=True)
            if yearly
            else np.zeros(len(table))
        )
        repeated = pd.DataFrame({"stratum": stratum, "year": year}).duplicated(keep=False)
        table.check(
            repeated,
            None,
            "a stratum has several rates",
            "Keep one for each, or add to --strata what tells them apart.",
        )
        for column in range(shape[1]):
            rows = year == (self.years[column] if yearly else 0)
            rates[stratum[rows], column] = values[rows]
        return rates


def spoken(name: str) -> str:
    """A stratum's name in a sentence."""
    return "deprivation" if name == QUINTILE else name
