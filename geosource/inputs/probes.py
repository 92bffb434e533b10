"""What can be checked of one file alone, when a problem in another has stopped the reading."""

from geosource.inputs import places
from geosource.inputs.files import Source, read_table
from geosource.inputs.reader import Reader
from geosource.inputs.schema import roles
from geosource.inputs.schema.dates import DIAGNOSIS_NAMES, read_dates
from geosource.inputs.schema.propose import PEOPLE_NAMES

_OF_PLACES = ("sources", "histories", "reference", "region", "boundaries")
_COUNTS = {
    "cases": ("observed", ("observed", "cases", "deaths", "count")),
    "populations": ("population", PEOPLE_NAMES),
}


def probe(file: Source, option: str, reader: Reader) -> None:
    """Open a file, and read the columns that its kind must have."""
    if str(file).lower().endswith((".tif", ".tiff")):
        return
    table = read_table(file, f"--{option}", reader)
    if option in _OF_PLACES and (option != "histories" or places.has_places(table)):
        places.placed(table)
    if option not in _COUNTS:
        return
    for name in ("age", "sex"):
        roles.stratum_column(table, name, needed=False)
    if column := table.role(*_COUNTS[option]):
        known = table.take(~table.text(column).str.lower().isin(["not applicable"]).to_numpy(bool))
        known.numbers(column, missing=column in table.traits.blanked)
    elif option == "cases" and (when := table.role("date", DIAGNOSIS_NAMES)):
        read_dates(table, when, missing=True, years_only=True)
