"""The table of people for `points`, where the cases and the controls may have files of their own."""

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.files import read_table
from geosource.inputs.reader import Reader
from geosource.inputs.records import apart
from geosource.inputs.table import Table
from geosource.options.data import CaseControlFiles, PeopleData
from geosource.options.declaration import Data, changed, refuse_given


def read_people(
    data: Data, files: CaseControlFiles, settings: PeopleData, reader: Reader
) -> tuple[Table, PeopleData]:
    """A row for each person, and the settings that are still to be applied to it."""
    table = read_table(data, "PEOPLE", reader)
    columns = settings.columns
    if files.controls is None:
        if files.cases is not None:
            raise InputError(
                "--cases goes with --controls. Or give one file of people, with --case."
            )
        return table, settings
    refuse_given(settings.status, "has no effect with --controls", ("case", "control"))
    if settings.residence.histories is not None:
        raise InputError("--histories needs one file of people, with --case. Leave out --controls.")
    located = places.placed(table, columns.x, columns.y)
    controls = read_table(files.controls, "--controls", reader)
    if files.cases is None:
        named = (
            columns.x and columns.y and controls.find([columns.x]) and controls.find([columns.y])
        )
        axes = (columns.x, columns.y) if named else (None, None)
        people = apart.with_controls(located, places.placed(controls, *axes), columns.id)
    else:
        cases = read_table(files.cases, "--cases", reader)
        people = apart.at_locations(located.with_ids(columns.id), cases, controls)
    return people, changed(settings, columns=changed(columns, id=None, x=None, y=None))
