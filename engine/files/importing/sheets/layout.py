"""Finds the table in a grid: its header under any titles, and its rows less blanks and totals."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.arrays import gather
from depotwise.engine.core.errors import InputError
from depotwise.engine.core.parsing.numbers import looks_numeric
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.core.words import listing
from depotwise.engine.files.importing.cells import HEAD_ROWS, Cells, Grid, as_text, joined
from depotwise.engine.files.importing.sheets.headings import Header, Heading, read_header, row_texts
from depotwise.engine.files.importing.sheets.merged_cells import banner_rows, filled
from depotwise.engine.files.importing.sheets.totals import find_totals
from depotwise.maps.arrays import Flags, Ints

# Rows as far from the end as this may be totals or footnotes.
TAIL_ROWS = 6
# What a matrix holds where there is no lane.
NO_LANE = frozenset({"", "-", "–", "—", "x", "X"})
YEAR = re.compile(r"(19|20)\d\d")
# How a footnote starts that needs no gap above it to be told from a site.
FOOTNOTE = re.compile(
    r"[*†¹²³]++ ?\w.* "
    r"|(notes?|nb|sources?|hinweis|anmerkung|quelle|remarque|notas?|fuente|fonte) ?: ?\w"
    r"|all (amounts|costs|figures|values) ",
    re.IGNORECASE,
)


class Origin(NamedTuple):
    """Where a step took a column from. The words there give its unit."""

    sheet: "Sheet"
    column: int
    row_numbers: Ints | None = None  # in that sheet, for each row of this one
    unclear: str = ""  # a scale in a related sheet, which may be meant for this column too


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
    places: Mapping[str, int] = field(default_factory=dict)  # each header's column in the grid
    hidden_rows: Sequence[
        int
    ] = ()  # the table's, by their numbers, whether or not they are left out
    hidden_notices: tuple[str, ...] = ()  # those of `notices` that tell of hidden rows and columns
    origins: Mapping[str, Origin] = field(default_factory=dict)  # by header

    def heading(self, column: int) -> Heading:
        """The words in, above and below this column's header."""
        header = self.headers[column]
        return self.headings.get(header, Heading(header))

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def plain_headers(self) -> list[str]:
        """The columns' names by the main header row alone, by which they can be chosen too."""
        if self.header_row is None or not all(header in self.places for header in self.headers):
            return self.headers
        places = [self.places[header] for header in self.headers]
        main = self.grid.row(int(np.searchsorted(self.grid.row_numbers, self.header_row)))
        return list(
            _unique_names({place: " ".join(as_text(main[place]).split()) for place in places})
        )

    def take(self, rows: Ints) -> "Sheet":
        origins = dict(self.origins)
        for header, origin in origins.items():
            if origin.row_numbers is not None:
                origins[header] = origin._replace(row_numbers=origin.row_numbers[rows])
        return replace(
            self,
            columns=[cells.take(rows) for cells in self.columns],
            row_numbers=self.row_numbers[rows],
            origins=origins,
        )

    def with_column(self, header: str, cells: Cells, origin: Origin | None = None) -> "Sheet":
        """With one more column at the end. A header that is taken gets a number."""
        header = list(_unique_names(dict(enumerate([*self.headers, header]))))[-1]
        return replace(
            self,
            headers=[*self.headers, header],
            columns=[*self.columns, cells],
            places={name: place for name, place in self.places.items() if name != header},
            origins={**self.origins, header: origin} if origin else self.origins,
        )

    def without_columns(self, dropped: Container[int]) -> "Sheet":
        kept = [column for column in range(len(self.headers)) if column not in dropped]
        headers = [self.headers[column] for column in kept]
        return replace(self, headers=headers, columns=[self.columns[column] for column in kept])

    def noting(self, text: str) -> "Sheet":
        """With one more notice, which is about this sheet."""
        return replace(self, notices=(*self.notices, f"{self.grid.source}: {text}."))


def find_sheet(
    grid: Grid,
    header_row: int | None = None,
    sites: Container[str] = (),
    leave_out_hidden: bool = False,
) -> Sheet:
    """`header_row` overrules the search, and 0 says that there is none.

    `sites` are the ids and names that are known already.
    """
    counts = np.zeros(len(grid.row_numbers), np.int32)
    for cells in grid.columns:
        counts += cells.filled
    rows = np.flatnonzero(counts)
    notices = list(grid.notices)
    if header_row is None:
        first, has_header = _find_header(grid, rows, counts, sites)
    else:
        first = int(np.searchsorted(grid.row_numbers[rows], header_row))
        has_header = header_row > 0 and first < len(rows)
    if first:
        start = grid.row_numbers[rows[min(first, len(rows) - 1)]]
        notices.append(f"{grid.source}: the table starts in row {start}.")
    header = int(rows[first]) if has_header else None
    body = rows[first + has_header :]
    if header is None:
        width = len(grid.columns)
        top = Header([""] * width, [Heading()] * width, row_texts(grid, rows[:first]))
    else:
        top = read_header(grid, rows[:first], header, body, sites)
        for number in grid.row_numbers[body[: top.rows_below]]:
            notices.append(f"{grid.source}: row {number} is read as part of the header.")
        body = body[top.rows_below :]
        _require_headers(grid, header, body)

    banners = banner_rows(grid, body, counts, sum(map(bool, top.names)))
    if len(banners):
        body = np.setdiff1d(body, banners)
        which = _rows_named(grid.row_numbers[banners].tolist())
        notices.append(f"{grid.source}: the text across {which} is left out.")
    whole, merge_notices = filled(grid, body, top.names)
    used = [
        place
        for place, name in enumerate(top.names)
        if name or whole.columns[place].filled[body].any()
    ]
    places = _unique_names({place: top.names[place] for place in used})
    sheet = Sheet(
        grid,
        headers=list(places),
        columns=[whole.columns[place].take(body) for place in places.values()],
        row_numbers=grid.row_numbers[body],
        header_row=None if header is None else int(grid.row_numbers[header]),
        notices=(*notices, *merge_notices),
        headings={name: top.headings[place] for name, place in places.items()},
        titles=(*grid.titles, *top.titles),
        footnotes=row_texts(grid, banners),
        places=places,
    )
    if not grid.has_header and len(sheet) > 1 and len(sheet.columns) > 1:
        sheet = _without_totals(_without_footnotes(sheet, counts[body]), sites)
    if grid.only_rows is not None:
        sheet = sheet.take(np.flatnonzero(np.isin(sheet.row_numbers, grid.only_rows)))
        blank = {column for column, cells in enumerate(sheet.columns) if not cells.filled.any()}
        sheet = sheet.without_columns(blank)
    return _settle_hidden(sheet, leave_out_hidden)


def _require_headers(grid: Grid, header: int, body: Ints) -> None:
    """In a text file, a row that is longer than the header has a separator inside a cell."""
    if header >= len(grid.head_widths):
        return
    for cells in grid.columns[grid.head_widths[header] :]:
        if (extra := cells.filled[body]).any():
            raise InputError(
                f"{grid.source}, row {grid.row_numbers[body[np.argmax(extra)]]}: it has more cells "
                "than there are headers. "
                f"Put quotation marks round a cell that holds '{grid.separator}'."
            )


def _unique_names(names: Mapping[int, str]) -> dict[str, int]:
    """Columns of the grid, each under a name of its own."""
    places: dict[str, int] = {}
    for place, name in names.items():
        unique = name or f"column {place + 1}"
        copy = 1
        while unique in places:
            copy += 1
            unique = f"{name} ({copy})"
        places[unique] = place
    return places


def _rows_named(numbers: Sequence[int]) -> str:
    """Such as "row 4", or "rows 4 to 9 and 12"."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1)
    names: list[str] = []
    for run in runs:
        names += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    return f"{'row' if len(numbers) == 1 else 'rows'} {listing(names)}"


def _hidden(sheet: Sheet) -> Flags:
    if not sheet.grid.hidden_rows:
        return np.zeros(len(sheet), bool)
    return np.isin(sheet.row_numbers, sheet.grid.hidden_rows)


def _settle_hidden(sheet: Sheet, leave_out: bool) -> Sheet:
    """Say which of the table's rows and columns are hidden, and leave them out if that is asked."""
    hidden = _hidden(sheet)
    rows = sheet.row_numbers[hidden].tolist()
    columns = [
        column
        for column, header in enumerate(sheet.headers)
        if sheet.places[header] in sheet.grid.hidden_columns
    ]
    subjects = [(_rows_named(rows), len(rows))] if rows else []
    if columns:
        names = listing([f"'{sheet.headers[column]}'" for column in columns])
        subjects.append((f"{'column' if len(columns) == 1 else 'columns'} {names}", len(columns)))
    if not subjects:
        return sheet
    for subject, amount in subjects:
        verbs = "is hidden, and was" if amount == 1 else "are hidden, and were"
        sheet = sheet.noting(f"{subject} {verbs} {'left out' if leave_out else 'read'}")
    sheet = replace(sheet, hidden_rows=rows, hidden_notices=sheet.notices[-len(subjects) :])
    return sheet.take(np.flatnonzero(~hidden)).without_columns(columns) if leave_out else sheet


def _find_header(grid: Grid, rows: Ints, counts: Ints, sites: Container[str]) -> tuple[int, bool]:
    """Which of `rows` is the table's first, and whether that is a header."""
    if grid.has_header or not len(rows):
        return 0, bool(len(rows))
    head = [[cell for cell in grid.row(row)[:200] if cell != ""] for row in rows[: HEAD_ROWS // 2]]
    usual = min(float(np.median(counts[rows[: 5 * HEAD_ROWS]])), 200)

    def known(cells: list[object]) -> int:
        words = [
            meaning(cell) for cell in cells if isinstance(cell, str) and not re.search(r"\d$", cell)
        ]
        return sum(bool(word.concepts) and not word.unknown for word in words)

    wide = [
        index for index, cells in enumerate(head) if len(cells) >= max(min(2, usual), usual / 2)
    ] or [0]
    wordy = [index for index in wide[:6] if not any(map(looks_numeric, head[index]))]
    if wordy:
        best = max(wordy, key=lambda index: known(head[index]))
        if known(head[best]) >= 2 or (best == wide[0] and known(head[best])):
            return best, True
    first = wide[0]
    is_under_one_header = first > 0 and usual == 2 and grid.row(rows[first - 1])[0] == ""
    if is_under_one_header and known(head[first - 1]) and any(map(looks_numeric, head[first])):
        return first - 1, True  # The header over the names is blank.
    cells = head[first]
    below = head[first + 1 : first + 6]
    if sum(as_text(cell) in sites for cell in cells) >= max(3, len(cells) - 1):
        return first, True  # The top edge of a matrix.
    numbers = sum(map(looks_numeric, cells))
    years = sum(bool(YEAR.fullmatch(as_text(cell))) for cell in cells)
    if years == numbers and known(cells[:1]) > sum(known(row[:1]) for row in below):
        return first, True  # As in "Customer, 2024, 2025".
    has_corner = all(len(row) > len(cells) for row in below) and grid.row(rows[first])[0] == ""
    fewer = bool(below) and numbers < min(sum(map(looks_numeric, row)) for row in below)
    return first, not numbers or fewer or (has_corner and bool(below)) or known(cells) >= 2


def _without_footnotes(sheet: Sheet, counts: Ints) -> Sheet:
    """Footnotes are lone sentences at the end, after a gap or with a mark such as "Note:"."""
    texts = sheet.columns[0]
    first = len(sheet)
    for row in range(len(sheet) - 1, max(0, len(sheet) - TAIL_ROWS - 1), -1):
        if counts[row] != 1 or " " not in str(texts[row]):
            break
        if sheet.row_numbers[row] > sheet.row_numbers[row - 1] + 1 or FOOTNOTE.match(texts[row]):
            first = row
    if first == len(sheet):
        return sheet
    notes = [as_text(texts[row]) for row in range(first, len(sheet))]
    sheet = sheet.noting(f"the notes from row {sheet.row_numbers[first]} on are left out")
    return replace(sheet.take(np.arange(first)), footnotes=(*sheet.footnotes, *notes))


def _without_totals(sheet: Sheet, sites: Container[str]) -> Sheet:
    if len(sheet) < 2:
        return sheet
    grid = sheet.grid
    merged = sorted({span.left for span in grid.merged if span.bottom > span.top})
    unfilled = [
        grid.columns[place].take(np.searchsorted(grid.row_numbers, sheet.row_numbers))
        for place in merged
    ]
    totals = find_totals(sheet.headers, sheet.columns, unfilled, _hidden(sheet), sites)
    if totals.doubtful:
        which = _rows_named(sheet.row_numbers[totals.doubtful].tolist())
        sheet = sheet.noting(
            f"what may be a total in {which} is read as data. If it is one, delete it"
        )
    if not totals.found:
        return sheet
    which = _rows_named(sheet.row_numbers[totals.found].tolist())
    sheet = sheet.noting(f"the totals in {which} are left out")
    return sheet.take(np.setdiff1d(np.arange(len(sheet)), totals.found))


def is_matrix(sheet: Sheet, sites: Container[str]) -> bool:
    """Whether it has sites along both edges, and only numbers between."""
    across = sheet.headers[1:]
    if sheet.header_row is None or not across:
        return False
    if sum(header in sites for header in across) > len(across) / 2:
        return True
    is_numeric = all(
        looks_numeric(value) for cells in sheet.columns[1:20] for value in cells.sample(10)
    )
    named = [
        meaning(header).concepts - {"depot", "customer", "plant", "site", "store"}
        for header in across[:200]
    ]
    return is_numeric and len(across) > 1 and sum(map(bool, named)) <= len(named) / 5


def melted(sheet: Sheet, measure: str) -> Sheet:
    """A matrix as a list of lanes from its rows to its columns.

    A blank or a dash is a lane that is not allowed.
    """
    cells = joined(sheet.columns[1:])
    across = len(sheet.columns) - 1
    gaps = gather(map(NO_LANE.__contains__, cells.values), bool)
    columns = {
        "from": Cells(sheet.columns[0].values, np.tile(sheet.columns[0].codes, across)),
        "to": Cells(
            np.array(sheet.headers[1:], object),
            np.repeat(np.arange(across, dtype=np.int32), len(sheet)),
        ),
        measure: Cells(np.where(gaps, "", cells.values), cells.codes),
    }
    if gaps[cells.codes].any():
        columns["allowed"] = Cells(np.array(["", "no"], object), gaps[cells.codes].astype(np.int32))
    return replace(
        sheet,
        headers=list(columns),
        columns=list(columns.values()),
        row_numbers=np.tile(sheet.row_numbers, across),
    )
