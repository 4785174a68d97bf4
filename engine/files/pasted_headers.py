"""Whether rows that are pasted into a table begin with a header row."""

from collections.abc import Sequence
from typing import Literal

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.parsing.numbers import looks_numeric
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.columns.recognition import recognise
from depotwise.engine.files.importing.drafts import Draft
from depotwise.engine.files.importing.readers.opening import pasted_grid
from depotwise.engine.files.importing.sheets.layout import find_sheet
from depotwise.engine.files.importing.words.header_rules import header_score
from depotwise.engine.files.importing.words.roles import guess_role
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import key
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table

FirstRow = Literal["headers", "data", "unclear"]
Rows = Sequence[Sequence[str]]
# So many rows are enough to tell what a column holds.
SAMPLE_ROWS = 50


def top_row(rows: Rows) -> int:
    """The place of the first row that is neither blank nor a lone title above a wider table."""
    counts = [sum(bool(cell.strip()) for cell in row) for row in rows[:SAMPLE_ROWS]]
    least = 2 if max(counts) > 1 else 1
    return next((place for place, count in enumerate(counts) if count >= least), 0)


def first_row_of(rows: Rows, scenario: Scenario, role: str, columns: Sequence[str]) -> FirstRow:
    """What the top row is. `columns` are those of the table `role` that the cells would go to."""
    top = top_row(rows)
    cells = [cell.strip() for cell in rows[top]]
    below = rows[top + 1 : top + SAMPLE_ROWS]
    if len(rows) == len(cells) == 1:
        return "data"
    if role not in TABLES:
        is_headed = {"setting", "value"} <= {
            word for cell in cells for word in meaning(cell).concepts
        }
        return "headers" if is_headed else "data"
    table = scenario.table(role)
    values = {
        place
        for place, (cell, column) in enumerate(zip(cells, columns, strict=False))
        if _is_value(cell, scenario, table, column)
    }
    known = [
        place for place, cell in enumerate(cells) if place not in values and _is_header(cell, table)
    ]
    if not known:
        return "data"
    if any(_heads_numbers([row[place] for row in below]) for place in known):
        return "headers"
    has_data = bool(values) or any(map(looks_numeric, cells))
    if has_data:
        is_mostly_known = len(known) > sum(map(bool, cells)) / 2
        return "unclear" if is_mostly_known and not values else "data"
    own_names = {key(name) for name in (*table.columns, *columns)}
    if all(key(cell) in own_names for cell in cells if cell):
        return "headers"
    return "unclear"


def _is_header(cell: str, table: Table) -> bool:
    """Whether the importer would take the cell for the header of one of the table's columns."""
    if not cell or looks_numeric(cell):
        return False
    if key(cell) in map(key, [*table.columns, *(field.name for field in table.kind.fields)]):
        return True
    words = meaning(cell)
    return any(header_score(table.role, field, cell) for field in table.kind.fields) and bool(
        words.concepts
    )


def _is_value(cell: str, scenario: Scenario, table: Table, column: str) -> bool:
    """Whether the cell is something that this very column is known to hold."""
    if not cell:
        return False
    field = table.field(column)
    if field.kind != "text":
        try:
            field.parse(cell, ".")
        except ValueError:
            return False
        return True
    if field.refers_to:
        targets = map(scenario.table, field.refers_to)
        return any(cell in target.ids or cell in target.column("name") for target in targets)
    return cell in table.column(column)


def _heads_numbers(below: Sequence[str]) -> bool:
    filled = [cell.strip() for cell in below if cell.strip()]
    return sum(map(looks_numeric, filled)) > len(filled) / 2


def headed_draft(text: str, role: str) -> Draft:
    """The rows for the importer: for the table `role`, unless their headers suit another better."""
    grid = pasted_grid(text)
    head = [list(map(str, grid.row(row))) for row in range(min(SAMPLE_ROWS, len(grid.row_numbers)))]
    if not head:
        raise InputError("There are no rows there.")
    header_row = int(grid.row_numbers[top_row(head)])
    sheet = find_sheet(grid, header_row)
    if not len(sheet):
        raise InputError("There are headers there, but no rows.")
    guess = guess_role("", sheet.headers, False)

    def recognised(candidate: str) -> int:
        return len(recognise(sheet, candidate, Choices(), ()).columns)

    if (
        role in TABLES
        and guess is not None
        and guess in TABLES
        and recognised(guess) > recognised(role)
    ):
        role = guess
    return Draft(grid, Choices(role=role, header_row=header_row))
