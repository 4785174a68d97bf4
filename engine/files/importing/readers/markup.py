"""Reads what many programs export as .xls: HTML tables, and the XML spreadsheets of Excel 2003."""

import codecs
import email
import email.policy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser
from xml.etree import ElementTree

from depotwise.engine.core.errors import InputError
from depotwise.engine.files.importing.cells import NO_RESULT
from depotwise.engine.files.importing.readers.raw_sheet import RawSheet, require_room
from depotwise.engine.files.text import decode

# The kind of file shows within this many bytes.
START_BYTES = 4096
# HTML's own limit on the columns that one cell spans.
WIDEST_SPAN = 1000

_MARKUP = re.compile(
    rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(mime-version:|<(\?xml|\?mso|!doctype|!--|html|head|body"
    rb"|meta|style|table|(\w+:)?workbook)|<.*<table\b)",
    re.IGNORECASE | re.DOTALL,
)
_CHARSET = re.compile(rb"""<(?:meta[^>]*charset|\?xml[^>]*encoding)=["']?([\w-]+)""", re.IGNORECASE)
_SPREADSHEET = re.compile(r"<(\w+:)?Workbook\b")
_NUMBER = re.compile(r"[-+]?(\d+(?:\.\d*)?|\.\d+)([eE][-+]?\d+)?")


def is_markup(data: bytes) -> bool:
    """Whether the file starts as HTML or XML does, in whatever encoding."""
    return bool(_MARKUP.match(data[:START_BYTES].replace(b"\0", b"")))


def markup_sheets(
    data: bytes, name: str, notices: list[str], encoding: str | None
) -> list[RawSheet]:
    """A sheet for each worksheet or HTML table."""
    if data.lstrip()[:13].lower() == b"mime-version:":  # A web page saved as a single file.
        parts = email.message_from_bytes(data.lstrip(), policy=email.policy.default).walk()
        pages = [
            part.get_payload(decode=True) for part in parts if part.get_content_subtype() == "html"
        ]
        data = b"".join(page for page in pages if isinstance(page, bytes))
    text = decode(data, name, notices, encoding or _declared_encoding(data)).strip()
    if _SPREADSHEET.search(text[:START_BYTES]):
        try:
            sheets = list(_worksheets(ElementTree.fromstring(text), name))
        except (ElementTree.ParseError, ValueError) as error:
            raise InputError(f"{name} is a damaged XML spreadsheet ({error}).") from error
    else:
        sheets = _HtmlTables().read(text)
    if not sheets:
        raise InputError(f"{name} holds no table. Open it in a spreadsheet, and save it as .xlsx.")
    return sheets


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that the file names, if it fits. Many name one and are UTF-8 all the same."""
    declared = _CHARSET.search(data[:START_BYTES])
    for encoding in ("utf-8", declared[1].decode()) if declared else ():
        try:
            # Browsers take Latin-1 to mean its Windows superset, which has the euro sign.
            encoding = "cp1252" if codecs.lookup(encoding).name == "iso8859-1" else encoding
            data.decode(encoding)
        except (LookupError, UnicodeError):
            continue
        return encoding
    return None


def _plain_names(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _numbered(
    parent: ElementTree.Element, tag: str
) -> Iterator[tuple[range, dict[str, str], ElementTree.Element]]:
    """Rows, columns or cells, each with the places that it covers and its attributes."""
    place = 0
    for element in parent.iterfind("{*}" + tag):
        attributes = _plain_names(element)
        place = int(attributes.get("Index", place + 1)) - 1
        if place < 0:
            raise ValueError(f"a {tag} has an index below 1")
        more = int(attributes.get("Span") or attributes.get("MergeAcross") or 0)
        yield range(place, place + 1 + more), attributes, element
        place += 1 + more


def _worksheets(root: ElementTree.Element, file_name: str) -> Iterator[RawSheet]:
    for worksheet in root.iterfind("{*}Worksheet"):
        state = worksheet.findtext("{*}WorksheetOptions/{*}Visible", "")
        sheet = RawSheet(_plain_names(worksheet).get("Name", ""), is_hidden="Hidden" in state)
        cells: dict[tuple[int, int], str | float] = {}
        for table in worksheet.iterfind("{*}Table"):
            for columns, attributes, _ in _numbered(table, "Column"):
                if attributes.get("Hidden") == "1":
                    sheet.hidden_columns.append(columns)
            for rows, attributes, line in _numbered(table, "Row"):
                if attributes.get("Hidden") == "1":
                    sheet.hidden_rows.append(rows)
                for columns, about, cell in _numbered(line, "Cell"):
                    sheet.merge(
                        rows[0], columns[0], 1 + int(about.get("MergeDown", 0)), len(columns)
                    )
                    if (value := _value(cell, has_formula="Formula" in about)) != "":
                        cells[rows[0], columns[0]] = value
        height = 1 + max((row for row, _ in cells), default=0)
        width = 1 + max((column for _, column in cells), default=0)
        require_room(sheet.name, file_name, height * width)
        for (row, column), value in cells.items():
            sheet.put(row, column, value)
        yield sheet


def _value(cell: ElementTree.Element, has_formula: bool) -> str | float:
    data = cell.find("{*}Data")
    if data is None:
        return NO_RESULT if has_formula else ""
    text = "".join(data.itertext()).strip()
    kind = _plain_names(data).get("Type")
    if kind == "Boolean":
        return "TRUE" if text == "1" else "FALSE"
    if kind == "Number" and not text and has_formula:
        return NO_RESULT
    return float(text) if kind == "Number" and _NUMBER.fullmatch(text) else text


def _is_hidden(attributes: dict[str, str]) -> bool:
    style = attributes.get("style", "")
    return "hidden" in attributes or bool(re.search(r"display\s*:\s*none", style, re.IGNORECASE))


def _span(text: str) -> int:
    return max(1, int(text)) if re.fullmatch(r"[0-9]{1,6}", text) else 1


@dataclass
class _Table:
    """An HTML table that is being read. End tags of rows and cells are optional in HTML."""

    sheet: RawSheet = field(default_factory=RawSheet)
    row: int = -1
    column: int = 0
    declared_columns: int = 0
    is_in_row: bool = False
    cell: dict[str, str] | None = None  # the open cell's attributes
    text: list[str] = field(default_factory=list)
    covered_until: dict[int, int] = field(default_factory=dict)  # last row of a span, by column

    def add_line(self, text: str) -> None:
        """A title, a caption or a note gets a row of its own, as it does in a spreadsheet."""
        self.row += 1
        self.sheet.put(self.row, 0, text)

    def declare_columns(self, attributes: dict[str, str]) -> None:
        first = self.declared_columns
        self.declared_columns += _span(attributes.get("span", ""))
        if _is_hidden(attributes):
            self.sheet.hidden_columns.append(range(first, self.declared_columns))

    def start_row(self, attributes: dict[str, str]) -> None:
        self.end_cell()
        self.row += 1
        self.column = 0
        self.is_in_row = True
        if _is_hidden(attributes):
            self.sheet.hidden_rows.append(range(self.row, self.row + 1))

    def start_cell(self, attributes: dict[str, str]) -> None:
        self.end_cell()
        if not self.is_in_row:
            self.start_row({})
        while self.covered_until.get(self.column, -1) >= self.row:
            self.column += 1
        self.cell = attributes

    def end_cell(self) -> None:
        if self.cell is None:
            return
        # Excel and LibreOffice keep the unrounded number in an attribute.
        exact = self.cell.get("x:num") or self.cell.get("sdval") or ""
        value = float(exact) if _NUMBER.fullmatch(exact) else " ".join("".join(self.text).split())
        height = _span(self.cell.get("rowspan", ""))
        width = min(_span(self.cell.get("colspan", "")), WIDEST_SPAN)
        if value != "":
            self.sheet.put(self.row, self.column, value)
        self.sheet.merge(self.row, self.column, height, width)
        for column in range(self.column, self.column + width):
            self.covered_until[column] = self.row + height - 1
        self.column += width
        self.cell = None
        self.text = []


class _HtmlTables(HTMLParser):
    UNSEEN = ("script", "style", "title", "xml")
    BREAKS = ("br", "p", "div", "li", "caption", "h1", "h2", "h3", "h4", "h5", "h6")

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open: list[_Table] = []  # innermost last
        self.loose_text: list[str] = []  # outside any cell
        self.is_unseen = False

    def read(self, text: str) -> list[RawSheet]:
        self.feed(text)
        self.close()
        for table in self.open:
            table.end_cell()
        tables = [table for table in self.tables if table.sheet.rows]
        if tables:
            tables[-1].row += 1  # Notes stand after a gap.
            self._place_loose_text(tables[-1])
        for number, table in enumerate(tables, 1):
            table.sheet.name = f"Table {number}"
        return [table.sheet for table in tables]

    def _place_loose_text(self, table: _Table) -> None:
        for line in "".join(self.loose_text).split("\0"):
            if line.strip():
                table.add_line(" ".join(line.split()))
        self.loose_text = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        if tag in self.UNSEEN:
            self.is_unseen = True
        elif tag in self.BREAKS:
            self._break_line()
        elif tag == "table":
            self.tables.append(_Table())
            self.open.append(self.tables[-1])
        elif self.open and tag == "col":
            self.open[-1].declare_columns(attributes)
        elif self.open and tag in ("tr", "td", "th"):
            table = self.open[-1]
            if table.row < 0:
                self._place_loose_text(table)
            if tag == "tr":
                table.start_row(attributes)
            else:
                table.start_cell(attributes)

    def handle_endtag(self, tag: str) -> None:
        if tag in self.UNSEEN:
            self.is_unseen = False
        elif tag in self.BREAKS:
            self._break_line()
        elif self.open and tag in ("td", "th", "tr", "table"):
            self.open[-1].end_cell()
            if tag == "tr":
                self.open[-1].is_in_row = False
            elif tag == "table":
                self.open.pop()

    def handle_data(self, data: str) -> None:
        if not self.is_unseen:
            (self.open[-1].text if self._is_in_cell() else self.loose_text).append(data)

    def _is_in_cell(self) -> bool:
        return bool(self.open) and self.open[-1].cell is not None

    def _break_line(self) -> None:
        self.handle_data(" " if self._is_in_cell() else "\0")
