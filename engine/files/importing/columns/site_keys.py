"""Finds the column by which lanes name sites that have no id column, such as their ZIP codes."""

from collections.abc import Iterable

from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.reading import Reading

# This share of the names at one end of the lanes must be in the column.
LEAST_SHARE = 0.6
# This many of the names show that, however many millions of lanes there are.
SAMPLE_NAMES = 2000


def unknown_ends(lanes: Iterable[Reading], sites: set[str]) -> list[set[str]]:
    """The names at each end of each table of lanes, where most of them are not known sites."""
    ends = []
    for reading in lanes:
        for end in ("from", "to"):
            if end in reading.mapping:
                cells = reading.sheet.columns[reading.mapping[end]]
                names = set(map(as_text, cells.sample(SAMPLE_NAMES)))
                if len(names - sites) > len(names) / 2:
                    ends.append(names)
    return ends


def key_column(reading: Reading, ends: list[set[str]]) -> int | None:
    """The column of a table of sites that has a value for each row, and most names of one end."""
    taken = {column for name, column in reading.mapping.items() if name != "place"}
    for column, cells in enumerate(reading.sheet.columns[:100]):
        if column in taken or len(cells.values) < len(cells) or not cells.filled.all():
            continue
        values = set(map(as_text, cells.values))
        if any(len(values & names) >= LEAST_SHARE * len(names) for names in ends):
            return column
    return None
