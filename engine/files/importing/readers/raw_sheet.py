"""One sheet of a workbook as its reader found it, whatever the format."""

from dataclasses import dataclass, field
from typing import Any

from depotwise.engine.core.limits import require_memory
from depotwise.engine.files.importing.cells import Span

# A reader holds a sheet's whole rectangle, used or not.
BYTES_PER_CELL = 100


@dataclass
class RawSheet:
    """Rows and columns count from 0 here, except in a `Span`."""

    name: str = ""
    is_hidden: bool = False
    rows: list[list[Any]] = field(default_factory=list)
    # Cells such as #N/A, by row and column. As blanks they would pass for a default.
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[Span] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def put(self, row: int, column: int, value: Any) -> None:
        """Set a cell, and grow the sheet to hold it."""
        self.rows += [[] for _ in range(row + 1 - len(self.rows))]
        cells = self.rows[row]
        cells += [""] * (column + 1 - len(cells))
        cells[column] = value

    def merge(self, row: int, column: int, height: int, width: int) -> None:
        """Note that a cell covers `height` rows and `width` columns."""
        if height > 1 or width > 1:
            self.merged.append(Span(row + 1, column, row + height, column + width - 1))


def require_room(sheet_name: str, file_name: str, cells: int) -> None:
    """Refuse a sheet whose rectangle of so many `cells` would not fit in memory."""
    purpose = f"The sheet '{sheet_name}' of {file_name}"
    require_memory(BYTES_PER_CELL * cells, purpose, "Delete stray cells far from its table.")
