"""The options that most studies need. `--help` and the first screen of a QGIS dialog show these."""

_SOURCES = ("sources", "source", "radius")
_COUNTS = ("observed", "expected", "population")
_AGENCY_FILES = ("cases", "populations", "strata")
_TABLE = ("outcomes", "rates", "by", "period", "crosswalk", "notes")

MAIN_OPTIONS: dict[str, tuple[str, ...]] = {
    "sir": ("study_area", *_AGENCY_FILES, *_TABLE, "out"),
    "areas": (*_SOURCES, *_COUNTS, *_AGENCY_FILES, "covariate", "out"),
    "points": (*_SOURCES, "case", "covariate", "out"),
    "dbm": ("case", "histories", "diagnosed", "reference", "region", "out"),
    "bayes": (*_SOURCES, *_COUNTS, *_AGENCY_FILES, "case", "covariate", "out"),
    "brain": ("side", "left_ear", "right_ear", "out"),
    "power": (
        *_SOURCES,
        "expected",
        "population",
        "total_cases",
        "covariate",
        "alternative",
        "out",
    ),
    "run": ("write", "out"),
}
