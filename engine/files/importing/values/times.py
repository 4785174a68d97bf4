"""Reads the times of lanes, in minutes."""

import numpy as np

from depotwise.engine.core.arrays import gather
from depotwise.engine.core.parsing.durations import read_minutes, unit_in
from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.columns.column_choice import read_choice
from depotwise.engine.files.importing.reading import DecimalMarks, Reading
from depotwise.engine.files.importing.values.no_route import find_markers
from depotwise.engine.scenario.fields import Field
from depotwise.maps.arrays import Floats


def read_times(
    reading: Reading, declared: Field, column: int, marks: DecimalMarks, choices: Choices
) -> Floats:
    """The column by row. A cell's own unit goes before its header's, and "no route" is infinite."""
    sheet = reading.sheet
    cells = sheet.columns[column]
    header = sheet.headers[column]
    titles = (sheet.grid.name, *sheet.titles) if reading.is_matrix else ()
    unit = unit_in(" ".join([header, *titles])) or "minutes"
    chosen = choices.columns.get(declared.name)
    factor = read_choice(sheet, chosen).factor if chosen else None
    if factor is not None:
        unit = "minutes"
    elif unit != "minutes":
        reading.notices.append(f"lanes: '{header}' is converted from {unit} to minutes.")
    mark = marks.of(column)
    minutes = gather((read_minutes(value, mark, unit) for value in cells.values), float)
    minutes *= 1.0 if factor is None else factor

    def cause(code: int) -> str:
        if np.isnan(minutes[code]):
            return f"'{as_text(cells.values[code])[:60]}' is not a length of time"
        return declared.range_fault(minutes[code]) or ""

    is_faulty = (np.isnan(minutes) & (cells.values != "")) | declared.out_of_range(minutes)
    is_marker, is_unreachable = find_markers(cells, is_faulty)
    if declared.name in reading.on_trial:  # Times that are not in use must ban no lane.
        is_unreachable[:] = False
    reading.report(column, is_faulty & ~is_marker, cause)
    by_row: Floats = np.where(is_unreachable, np.inf, np.where(is_marker, np.nan, minutes))
    return by_row[cells.codes]
