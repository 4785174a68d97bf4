"""Gives the value of merged cells to every row and column that they cover."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depotwise.engine.core.parsing.numbers import looks_numeric
from depotwise.engine.core.words import listing
from depotwise.engine.files.importing.cells import Cells, Grid, Span
from depotwise.maps.arrays import Ints

# A lone text across this many columns or more heads a section, as "Northern region" may.
BANNER_WIDTH = 3


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column: A for 0, AA for 26."""
    before, letter = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def span_name(span: Span) -> str:
    """Such as D2:D4."""
    return f"{column_letters(span.left)}{span.top}:{column_letters(span.right)}{span.bottom}"


def banner_rows(grid: Grid, body: Ints, counts: Ints, width: int) -> Ints:
    """The rows of the `body` that hold only a line of text, merged across the table's `width`."""
    rows = []
    for span in grid.merged:
        row = int(np.searchsorted(grid.row_numbers, span.top))
        is_wide = span.right - span.left + 1 >= max(2, min(BANNER_WIDTH, width), width // 2)
        if is_wide and row < len(counts) and counts[row] == 1:
            text = grid.columns[span.left][row]
            if text != "" and not looks_numeric(text):
                rows.append(row)
    banners = np.unique(np.array(rows, int))
    return banners[np.isin(banners, body)]


def filled(grid: Grid, body: Ints, names: Sequence[str]) -> tuple[Grid, list[str]]:
    """The grid with the merged cells of its `body` filled in, and a notice of it.

    A number goes to every column that has a name. Text only goes down: one that runs across
    columns is a label that needed room, as "Total" often does.
    """
    if not grid.merged or not len(body):
        return grid, []
    columns = list(grid.columns)
    copied: set[int] = set()
    done = []
    numbers = grid.row_numbers[body]
    starts = np.searchsorted(numbers, [span.top for span in grid.merged]).tolist()
    stops = np.searchsorted(numbers, [span.bottom for span in grid.merged], "right").tolist()
    for span, start, stop in zip(grid.merged, starts, stops, strict=True):
        if start == stop or numbers[start] != span.top:
            continue
        rows = body[start:stop]
        value = grid.columns[span.left][rows[0]]
        others = range(span.left + 1, min(span.right + 1, len(columns)))
        across = [column for column in others if names[column] and looks_numeric(value)]
        if value == "" or (len(rows) == 1 and not across):
            continue
        for column in (span.left, *across):
            if column not in copied:
                columns[column] = Cells(columns[column].values, columns[column].codes.copy())
                copied.add(column)
        columns[span.left].codes[rows] = columns[span.left].codes[rows[0]]
        for column in across:
            columns[column] = _with_value(columns[column], rows, value)
        done.append(span)
    if not done:
        return grid, []
    where = listing([span_name(span) for span in sorted(done)])
    notice = f"{grid.source}: the merged cells {where} give their value to all that they cover."
    return replace(grid, columns=columns), [notice]


def _with_value(cells: Cells, rows: Ints, value: object) -> Cells:
    known = np.flatnonzero(cells.values == value)
    cells.codes[rows] = known[0] if len(known) else len(cells.values)
    if len(known):
        return cells
    return Cells(np.append(cells.values, np.array([value], object)), cells.codes)
