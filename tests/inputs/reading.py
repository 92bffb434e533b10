"""Simulated areas and people, and their reading with no analysis."""

import re
import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from geosource import InputError
from geosource.api import COMMANDS
from geosource.inputs.audit import Audit
from geosource.inputs.files import read_table
from geosource.prepare.agency import read_registry
from geosource.prepare.apart import read_people
from geosource.prepare.counts import read_counts
from geosource.prepare.participants import read_participants
from geosource.running.progress import Bars
from geosource.running.reading import reader_for, with_postcodes

IDS = [f"{42001 + 2 * number:05}" for number in range(8)]
PLACES = pd.DataFrame({"id": IDS, "x": 400_300 + 700 * np.arange(8), "y": 300_200})
AREAS = PLACES.assign(population=1000 * np.arange(3, 11))
NEAR = {"crs": 27700, "source": "400000,300000", "radius": "20km"}
ONE_RATE = {"rates": pd.DataFrame({"rate": [0.001]}), "period": "2015"}


def _begin(command, data, options):
    options = NEAR | ({"source": None} if "sources" in options else {}) | options
    request = COMMANDS[command].request({"data": data} | options)
    reader = with_postcodes(reader_for(request, Audit()), request.settings.reading, Bars())
    return request.settings, reader


def counts(areas=AREAS, **options):
    """What `areas` would analyse."""
    settings, reader = _begin("areas", areas, options)
    found = read_counts(read_table(areas, "AREAS", reader), settings.areas)
    return SimpleNamespace(
        observed=found.outcomes[0].observed.tolist(),
        expected=found.outcomes[0].expected,
        by_outcome={each.name: each.observed.tolist() for each in found.outcomes},
        ids=found.areas.table.ids.tolist(),
        covariates=found.covariates,
        areas=found.areas,
        cases=found.cases,
        registry=lambda: read_registry(settings.areas, found.areas),
        files=[each.to_dict() for each in reader.audit.accounts],
        verdict=reader.audit.verdict(),
        sources=found.surroundings.sources,
        warnings=" ".join(reader.audit.warnings),
    )


def sample(people, **options):
    """What `points` would analyse."""
    settings, reader = _begin("points", people, options)
    found = read_participants(*read_people(people, settings.files, settings.people, reader)).people
    return SimpleNamespace(
        sizes=(found.is_case.sum(), (~found.is_case).sum()),
        xy=found.xy,
        table=found.table,
        files=[each.to_dict() for each in reader.audit.accounts],
        warnings=" ".join(reader.audit.warnings),
    )


def people_in(populations, **options):
    """The people counted in each area, from the cases expected at a known rate."""
    found = counts(PLACES.assign(observed=1), populations=populations, **ONE_RATE | options)
    return (1000 * found.expected).round(6).tolist()


def refusal(read, *arguments, **options):
    """The message with which some input is refused."""
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def cure(message, option):
    """The value that a message advises for an option."""
    return shlex.split(re.search(rf"--{option} ('[^']*')", message)[1])[0]


def grid(value, mean=30, seed=0, **levels):
    """A random count for each area and combination of levels."""
    rows = pd.MultiIndex.from_product([IDS, *levels.values()], names=["area", *levels])
    rng = np.random.default_rng(seed)
    means = mean * rng.uniform(0.4, 1.6, len(rows))
    return rows.to_frame(index=False).assign(**{value: rng.poisson(means)})


def with_total(frame, column, label, of=None):
    """The rows, and more that add up a column's levels (or some of them). Counts come last."""
    parts = frame if of is None else frame[frame[column].isin(of)]
    keys = [each for each in frame.columns[:-1] if each != column]
    total = parts.groupby(keys, as_index=False)[frame.columns[-1]].sum()
    return pd.concat([frame, total.assign(**{column: label})], ignore_index=True)


def by_area(frame):
    """The last column's sum in each area."""
    return frame.groupby("area")[frame.columns[-1]].sum().reindex(IDS, fill_value=0).tolist()


def standardised(cases, people, by):
    """Expected counts, the slow way."""
    rates = cases.groupby(by)[cases.columns[-1]].sum() / people.groupby(by)["population"].sum()
    rate = people.join(rates.rename("rate"), on=by)["rate"].fillna(0)
    return by_area(people.assign(expected=people["population"] * rate))


def written(folder, name, text):
    """A file with this text."""
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
