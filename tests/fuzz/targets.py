"""For each parser, what to feed it and how. Anything but a result or an `InputError` is a fault."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from hypothesis import strategies as st

from geosource.api import STUDIES
from geosource.inputs import places
from geosource.inputs.files import read_table
from geosource.inputs.instructions import parse_instructions, parse_outcomes
from geosource.inputs.labels import ages, notations
from geosource.inputs.labels.extents import age_extents
from geosource.inputs.reader import Reader
from geosource.inputs.records.sources import read_sources
from geosource.inputs.schema import apply
from geosource.inputs.schema.dates import read_dates, span_lengths
from geosource.options.kinds import Period
from geosource.prepare.alternatives import read_alternative
from geosource.running import recipe
from geosource.space import units
from geosource.space.crs import parse_crs
from geosource.space.ground import Ground
from geosource.studies.bayes.priors import describe, parse_prior
from tests.inputs.reading import AREAS, IDS, PLACES, counts

BRITISH = parse_crs("EPSG:27700")
GROUND = Ground.under(np.array([[4e5, 3e5], [41e4, 31e4]]), BRITISH)
_ODD = ["", " ", "0", "1", "99", "-", ".", ",", "+", "e", "1e999", "1e-999", "nan", "inf", "9" * 25]
_ODD += ["9" * 400, "9" * 5000, "\u0663", "\u00b2", "\u2212", "\u0130", "\n", "\0", '"']


def spelt(words):
    """Text made of a parser's own words (between bars), odd ones, numbers and any letters."""
    own = st.sampled_from(words.split("|"))
    piece = own | own.map(str.upper) | st.sampled_from(_ODD) | st.integers(0, 3000).map(str)
    return own | st.lists(own | piece | st.text(max_size=2), max_size=7).map("".join)


def column(words):
    return st.lists(spelt(words), min_size=1, max_size=5)


def table_of(reader=None, **columns):
    frame = pd.DataFrame({name: pd.Series(cells) for name, cells in columns.items()})
    return read_table(frame, "--cases", reader or Reader(crs=BRITISH))


def read_file(name, data, work):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_bytes(data)
        return work(path)


_DATES = (
    "2015|2015-03-31|31/3/15|03|12|/|-|:|mar|q1|t| 10:30|mid-|fy|un|20150|42000|2010-14| to |9999"
)
_AGES = "5|85|0-4|5-9|85+|-| to |+|<|>=|under | and over|years|(|]|[|,|.5|4.5e+01|y_ge|999|inf"
_NUMBERS = "1,234|1.234|000|,|.|'| |-|e+|e-|%|<5|na|\u00a0"
_ANGLES = (
    "52|35|°|'|\"|n|w|s|d|m| |:|.|,|sk|j|000 000|523552|400000|300000|"
    '-2.0|52.6|point(|)|SRID=4326;|0101000020|1kmN3100E4300|CRS3035RES1000mN1E2|{"coordinates"|1.5,2.5'
)
_TERMS = 'C34|C33-C34|*|,|-|..|+|40-64|2010-2014|2015-01-01|"|=|:|@areas|seer|sas|first2|headings:|male|85+|8140/3'
_HEADINGS = (
    "area|sex|age|year|cases|population|Notes|Total|F0-4|M5+|0-4|5+|2015|2016|Male|Female|race|id|"
    "a,b\\c|POP_08|POP_09|W_0_4|W_5_84|M_85ov|H 0 a 4|geom|Ano|Sex :|Date :|Estimate!!Total:|%|Deaths|n"
)
_CELLS = (
    "Total|All|M|F|0-4|5+|2015|2015-16|C34|C00-C97|7|12|0|1.5|3 p|-|:|T:Total|"
    "1,2|Median age|5 a 9 x|Suppressed|---|Source: a b c d|#"
)


def dates(given):
    cells, coding = given
    said = parse_instructions(["cases"], recode=[f"cases:date:{coding}"] if coding else [])
    table = table_of(Reader(instructions=said), date=cells)
    span_lengths(table, "date")
    read_dates(table, "date", missing=True, years_only=True)
    read_dates(table, "date", missing=True)


def age_bands(given):
    age_extents(given[0])
    bands = [ages.table_bands(each, "a", complete=not n) for n, each in enumerate(given)]
    ages.align(bands, ["a", "b"])


def numbers(given):
    cells, mark = given
    assert np.isfinite(table_of(Reader(decimal=mark), value=cells).numbers("value")).all()


def lengths(given):
    kind, text = given
    if kind == "period":
        Period().parse("period", text)
    elif kind == "duration":
        assert np.isfinite(units.parse_duration(text, "--lag"))
    elif kind == "alternative":
        read_alternative(text, table_of(risk=["1"]), 5000.0)
    else:
        for edge in units.parse_edges(tuple(text.split(",")), "--bands"):
            with units.lengths_as_typed(text.split(",")):
                units.format_length(edge)


def priors(text):
    describe(*parse_prior(text))


def filters(given):
    flag, text = given
    if flag == "outcome":
        parse_outcomes([text])
    else:
        said = parse_instructions(["cases"], **{flag: [text]})
        table_of(Reader(instructions=said), age=["1", "85+"], site=["C34.1", ""])


def selections(given):
    flag, name, terms, cells = given
    text = f"cases:{name}{':' if flag == 'recode' else '='}{terms}"
    said = parse_instructions(["cases"], **{flag: [text]})
    apply.completed(table_of(Reader(instructions=said), **{name: cells}))


def coordinates(given):
    names, first, second = given
    notations.angle_pair(first[0])
    if names:
        places.placed(table_of(**dict(zip(names, (first, second)))))
    else:
        read_sources(None, None, tuple(first[:2]), GROUND, Reader(crs=BRITISH))


def layouts(given):
    name, separator, rows, encoding = given
    data = "\n".join(map(separator.join, rows)).encode(encoding, "replace")
    read_file(name, data, lambda path: read_table(path, "--populations", Reader()))


def tables(given):
    """Small tables of cases or people, all the way to counts by area."""
    option, headings, rows, strata = given
    cells = [[IDS[n % 2], *row[: len(headings)]] for n, row in enumerate(rows)]
    frame = pd.DataFrame(cells, columns=["area", *headings])
    if option == "cases":
        counts(AREAS[:2], cases=frame)
    else:
        counts(PLACES[:2].assign(observed=1), **{option: frame}, strata=strata)


def study(given):
    analysis, options, parts, damage = given
    document = {"format": 2, "analysis": analysis, "options": {"data": "study.toml"} | options}
    text = tomli_w.dumps(document | parts) + damage

    def load(path):
        stored = recipe.load(path, STUDIES)
        STUDIES[stored.analysis].request(stored.options)

    read_file("study.toml", text.encode("utf-8", "replace"), load)


def _one_of(*values):
    return st.sampled_from(values)


_VALUES = st.recursive(
    spelt("study.toml|5km|1,2|age|2015|a=b|:") | st.integers(-(2**63), 2**63 - 1) | st.floats()
    | st.booleans() | st.dates() | st.times() | st.integers(0, 3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(spelt("a|b"), inner, max_size=2),
    max_leaves=4,
)  # fmt: skip
_PRIORS = (
    "alpha=|beta=|psi=|rho=|tau_v=|log_rho=|phi_a=|normal(|lognormal(|gamma(|uniform(|)|,|3km|/km"
)
_PRIOR = st.builds(
    "{}={}({})".format,
    _one_of("alpha", "beta", "psi", "rho", "tau_v", "log_rho", "phi_a", "mixing"),
    _one_of("fixed", "uniform", "normal", "lognormal", "exponential", "halfnormal", "gamma"),
    st.lists(spelt("1|2|3km|1/km|-1|1e300|1e-300"), min_size=1, max_size=2).map(",".join),
)
_COUNT = st.integers(0, 30).map(str)
TARGETS = {
    dates: st.tuples(column(_DATES), _one_of("", "", "sas", "excel")),
    age_bands: st.tuples(column(_AGES), column(_AGES)),
    numbers: st.tuples(column(_NUMBERS), _one_of(None, ".", ",")),
    lengths: st.tuples(
        _one_of("length", "duration", "period", "alternative"),
        spelt("km|m|mi|y|mo|7.5|2010|-| to |,|gaussian|step|(|)|:|=|1e308|3km"),
    ),
    priors: spelt(_PRIORS) | _PRIOR,
    filters: st.tuples(
        _one_of("column", "select", "recode", "missing", "outcome"),
        st.builds(str.__add__, _one_of("", "cases:", "cases:age"), spelt(f"{_TERMS}|site|age|!=")),
    ),
    selections: st.tuples(
        _one_of("select", "recode", "missing"),
        _one_of("age", "date", "site", "sex"),
        spelt(_TERMS),
        column(f"{_TERMS}|{_AGES}|{_DATES}"),
    ),
    coordinates: st.tuples(
        _one_of(
            (), ("x", "y"), ("lon", "lat"), ("NGR",), ("location",), ("wkt",), ("a",), ("latlon",)
        ),
        column(_ANGLES),
        column(_ANGLES),
    ),
    layouts: st.tuples(
        _one_of("a.csv", "a.txt", "a.xls", "a.px", "a.cas", "a.pop", "a.geo"),
        _one_of(",", "\t", ";", " "),
        st.lists(
            column(
                f'{_HEADINGS}|{_CELLS}|sep=;|DATA=|STUB="a";|No_Match|2015PA420019919100|00000500'
            ),
            max_size=9,
        ),
        _one_of("utf-8", "utf-16", "cp1252"),
    ),
    tables: st.tuples(
        _one_of("cases", "populations", "join"),
        st.lists(_one_of(*_HEADINGS.split("|")), min_size=1, max_size=4),
        st.lists(
            st.lists(_COUNT | _one_of("", *_CELLS.split("|")), min_size=4, max_size=4), max_size=10
        ),
        _one_of(None, None, "age", "sex"),
    ),
    study: _one_of(*STUDIES).flatmap(
        lambda name: st.tuples(
            st.just(name),
            st.dictionaries(_one_of(*STUDIES[name].options), _VALUES, max_size=3),
            st.dictionaries(
                _one_of("format", "inputs", "defaults", "outputs"), _VALUES, max_size=1
            ),
            _one_of("", "", "") | spelt("[|]|=|a"),
        )
    ),
}
