"""Finds the table in a grid: its header, under any titles, and its rows, without blanks and totals."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from depotwise.engine.errors import InputError
from depotwise.engine.files.importing.cells import HEAD_ROWS, Cells, Grid, as_text, joined
from depotwise.engine.files.importing.headings import Header, Heading, read_header, row_texts
from depotwise.engine.files.importing.numbers import looks_numeric, mark_evidence, read_numbers
from depotwise.engine.files.importing.vocabulary import meaning
from depotwise.engine.words import listing
from depotwise.maps.arrays import Flags, Floats, Ints

TOTAL = re.compile(
    r"\b((sub|grand ?)?tota(l|ls|les|is|ux)|sum|(gesamt|zwischen)?summe|(ins)?gesamt|somme|suma|soma)\b", re.I
)
# Rows as far from the end as this may be totals or footnotes.
TAIL_ROWS = 6


@dataclass(frozen=True, eq=False)
class Sheet:
    grid: Grid
    headers: list[str]  # unique, and never blank
    columns: list[Cells]
    row_numbers: Ints
    header_row: int | None  # its number in the file
    notices: tuple[str, ...]
    headings: Mapping[str, Heading] = field(default_factory=dict)  # by header
    titles: tuple[str, ...] = ()  # the lines above the header rows
    footnotes: tuple[str, ...] = ()  # the lines below the table

    def heading(self, column: int) -> Heading:
        """The words in, above and below this column's header."""
        header = self.headers[column]
        return self.headings.get(header, Heading(header))

    def __len__(self) -> int:
        return len(self.row_numbers)

    def take(self, rows: Ints) -> "Sheet":
        return replace(self, columns=[cells.take(rows) for cells in self.columns], row_numbers=self.row_numbers[rows])


def find_sheet(grid: Grid, header_row: int | None = None, sites: Container[str] = ()) -> Sheet:
    """`header_row` overrules the search, and 0 says that there is none. `sites` are ids and names known already."""
    filled = [cells.filled for cells in grid.columns]
    counts = np.zeros(len(grid.row_numbers), np.int32)
    for each in filled:
        counts += each
    rows = np.flatnonzero(counts)
    notices = list(grid.notices)
    if header_row is None:
        first, has_header = _find_header(grid, rows, counts, sites)
    else:
        first = int(np.searchsorted(grid.row_numbers[rows], header_row))
        has_header = header_row > 0 and first < len(rows)
    if first:
        notices.append(f"{grid.source}: the table starts in row {grid.row_numbers[rows[min(first, len(rows) - 1)]]}.")
    header = int(rows[first]) if has_header else None
    body = rows[first + has_header :]
    if header is None:
        top = Header([""] * len(filled), [Heading()] * len(filled), row_texts(grid, rows[:first]))
    else:
        top = read_header(grid, rows[:first], header, body)
    for number in grid.row_numbers[body[: top.rows_below]]:
        notices.append(f"{grid.source}: row {number} is read as part of the header.")
    body = body[top.rows_below :]
    if header is not None and header < len(grid.head_widths):
        for extra in filled[grid.head_widths[header] :]:
            if extra[body].any():
                raise InputError(
                    f"{grid.source}, row {grid.row_numbers[body[np.argmax(extra[body])]]}: it has more cells than "
                    f"there are headers. Put quotation marks round a cell that holds '{grid.separator}'."
                )

    headers: dict[str, Cells] = {}
    headings: dict[str, Heading] = {}
    for place, (title, cells) in enumerate(zip(top.names, grid.columns, strict=True)):
        if title or filled[place][body].any():
            name, copy = title or f"column {place + 1}", 1
            while name in headers:
                copy += 1
                name = f"{title} ({copy})"
            headers[name] = cells.take(body)
            headings[name] = top.headings[place]
    number = None if header is None else int(grid.row_numbers[header])
    sheet = Sheet(
        grid,
        headers=list(headers),
        columns=list(headers.values()),
        row_numbers=grid.row_numbers[body],
        header_row=number,
        notices=tuple(notices),
        headings=headings,
        titles=top.titles,
    )
    return sheet if grid.has_header else _without_summaries(sheet, counts[body])


def _find_header(grid: Grid, rows: Ints, counts: Ints, sites: Container[str]) -> tuple[int, bool]:
    """Which of `rows` is the table's first, and whether that is a header."""
    if grid.has_header or not len(rows):
        return 0, bool(len(rows))
    head = [[cell for cell in grid.row(row)[:200] if cell != ""] for row in rows[: HEAD_ROWS // 2]]
    usual = min(float(np.median(counts[rows[: 5 * HEAD_ROWS]])), 200)

    def known(cells: list[object]) -> int:
        words = [meaning(cell) for cell in cells if isinstance(cell, str) and not re.search(r"\d$", cell)]
        return sum(bool(word.concepts) and not word.unknown for word in words)

    wide = [index for index, cells in enumerate(head) if len(cells) >= max(min(2, usual), usual / 2)] or [0]
    wordy = [index for index in wide[:6] if not any(map(looks_numeric, head[index]))]
    if wordy:
        best = max(wordy, key=lambda index: known(head[index]))
        if known(head[best]) >= 2 or (best == wide[0] and known(head[best])):
            return best, True
    first = wide[0]
    cells, below = head[first], head[first + 1 : first + 6]
    if sum(as_text(cell) in sites for cell in cells) >= max(3, len(cells) - 1):
        return first, True  # The top edge of a matrix.
    numbers = sum(map(looks_numeric, cells))
    has_corner = all(len(row) > len(cells) for row in below) and grid.row(rows[first])[0] == ""
    fewer = bool(below) and numbers < min(sum(map(looks_numeric, row)) for row in below)
    return first, not numbers or fewer or (has_corner and bool(below)) or known(cells) >= 2


def _without_summaries(sheet: Sheet, counts: Ints) -> Sheet:
    if len(sheet) < 2 or len(sheet.columns) < 2:
        return sheet
    dropped = np.zeros(len(sheet), bool)
    notices = list(sheet.notices)
    # A footnote is a lone sentence after a gap.
    last = len(sheet)
    while last > max(1, len(sheet) - TAIL_ROWS) and counts[last - 1] == 1 and " " in str(sheet.columns[0][last - 1]):
        last -= 1
    if last < len(sheet) and sheet.row_numbers[last] > sheet.row_numbers[last - 1] + 1:
        dropped[last:] = True
        sheet = replace(sheet, footnotes=tuple(sheet.columns[0].each(as_text)[last:]))
        notices.append(f"{sheet.grid.source}: the notes from row {sheet.row_numbers[last]} on are left out.")
    else:
        last = len(sheet)

    labelled = np.zeros(len(sheet), bool)
    for cells in sheet.columns[:3]:
        if TOTAL.search("\n".join(value for value in cells.values[-50_000:] if isinstance(value, str))):
            labelled |= cells.each(lambda value: isinstance(value, str) and bool(TOTAL.search(value)), bool)
    suspects = set(np.flatnonzero(labelled[:last])[:2000].tolist())
    if sheet.columns[0][last - 1] == "":
        suspects.add(last - 1)
    if totals := _totals(sheet, sorted(suspects), labelled, counts):
        dropped[totals] = True
        rows = listing([str(number) for number in sheet.row_numbers[totals]])
        notices.append(f"{sheet.grid.source}: the totals in row {rows} are left out.")
    return replace(sheet.take(np.flatnonzero(~dropped)), notices=tuple(notices)) if dropped.any() else sheet


def _totals(sheet: Sheet, suspects: list[int], labelled: Flags, counts: Ints) -> list[int]:
    """A firm may be called Total. So the row must hold no other text, and either add up or have no position.

    A town may be called Soma. So a label where the place belongs marks a total only if the row adds up.
    """
    if not suspects:
        return []
    others = np.ones(len(sheet), bool)
    others[suspects] = False
    amounts, placed = [], []
    for header, cells in zip(sheet.headers[:200], sheet.columns, strict=False):
        values = read_numbers(cells.values, mark_evidence(cells.values)[0] or ".")[cells.codes]
        if not meaning(header).concepts & {"lat", "lon", "x", "y", "position", "town", "to"}:
            amounts.append(values)
        elif others.any() and cells.filled[others].all():
            placed.append((cells, values))

    found: list[int] = []

    def adds_up(values: Floats, row: int, fewest: int) -> bool:
        spans = (values[start:row][others[start:row]] for start in (0, found[-1] if found else 0))
        sums = [np.nansum(span) for span in spans if len(span) >= fewest]
        return 0 < abs(values[row]) < np.inf and any(abs(total - values[row]) <= 2e-3 * abs(total) for total in sums)

    for row in suspects:
        words = [cells[row] for cells in sheet.columns[:200] if cells[row] != "" and not looks_numeric(cells[row])]
        is_sparse = others.any() and counts[row] < np.median(counts[others])
        places = [str(cells[row]) for cells, values in placed if cells[row] != "" and not adds_up(values, row, 2)]
        has_place = not all(TOTAL.fullmatch(place.strip(" :")) for place in places)
        if has_place or len(words) > labelled[row] or not (labelled[row] or is_sparse):
            continue
        is_sum = sheet.columns[0][row] in ("", *words) and any(
            adds_up(each, row, 1 if is_sparse else 2) for each in amounts
        )
        if is_sum or (placed and labelled[row] and not places):
            found.append(row)
    return found


def is_matrix(sheet: Sheet, sites: Container[str]) -> bool:
    """Whether it has sites along both edges, and only numbers between."""
    across = sheet.headers[1:]
    if sheet.header_row is None or not across:
        return False
    if sum(header in sites for header in across) > len(across) / 2:
        return True
    is_numeric = all(looks_numeric(value) for cells in sheet.columns[1:20] for value in cells.sample(10))
    named = [meaning(header).concepts - {"depot", "customer", "plant", "site", "store"} for header in across[:200]]
    return is_numeric and len(across) > 1 and sum(map(bool, named)) <= len(named) / 5


def melted(sheet: Sheet, measure: str) -> Sheet:
    """A matrix as a list of lanes from its rows to its columns. A blank or a dash is a lane that is not allowed."""
    cells, across = joined(sheet.columns[1:]), len(sheet.columns) - 1
    gaps = np.isin(cells.values, np.array(["", "-", "–", "—", "x", "X"], object))
    columns = {
        "from": Cells(sheet.columns[0].values, np.tile(sheet.columns[0].codes, across)),
        "to": Cells(np.array(sheet.headers[1:], object), np.repeat(np.arange(across, dtype=np.int32), len(sheet))),
        measure: Cells(np.where(gaps, "", cells.values), cells.codes),
    }
    if gaps[cells.codes].any():
        columns["allowed"] = Cells(np.array(["", "no"], object), gaps[cells.codes].astype(np.int32))
    return replace(
        sheet, headers=list(columns), columns=list(columns.values()), row_numbers=np.tile(sheet.row_numbers, across)
    )
