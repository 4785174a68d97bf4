"""What calamine does not report of xlsx and xlsb workbooks: errors and what is hidden.

Sheets may hold millions of cells, so their XML is searched and not parsed.
"""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from depotwise.engine.files.importing.cells import NO_RESULT, Span
from depotwise.engine.files.importing.readers.raw_sheet import RawSheet, require_room

_ERROR = re.compile(rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_ADDRESS = re.compile(rb'\br="([A-Z]+)(\d+)"')
_PREFIX = re.compile(rb"<(\w+:|)sheetData\b")
_HIDDEN = re.compile(rb'hidden="(?:1|true)"')
_ROW = re.compile(rb"<(?:\w+:)?row\b")
_COLUMN = re.compile(rb"<(?:\w+:)?col\b")
_ASKS_FOR_CALCULATION = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)"')

# Record types and flags of xlsb, from the specification [MS-XLSB].
ROW_HEADER = 0
LAST_CELL_TYPE = 11
BLANK_CELL = 1
ERROR_CELLS = (3, 11)
COLUMN_INFO = 60
SHEET_ENTRY = 156
MERGED_CELL = 176
ROW_IS_HIDDEN = 0x10
COLUMN_IS_HIDDEN = 0x01


def xlsx_details(archive: zipfile.ZipFile, file_name: str) -> dict[str, RawSheet]:
    """Each sheet by its name, with no rows yet.

    Programs that write formulas without working them out leave each result blank, or store 0 and
    ask for a calculation. One result other than 0 shows that the stored results are real.
    """
    parts = _parts(archive, "xl/_rels/workbook.xml.rels")
    workbook = archive.read("xl/workbook.xml")
    zeros_are_suspect = bool(_ASKS_FOR_CALCULATION.search(workbook))
    zeros: list[tuple[RawSheet, bytes]] = []
    sheets = {}
    for entry in ElementTree.fromstring(workbook).iterfind(".//{*}sheet"):
        sheet = RawSheet(entry.get("name", ""))
        sheets[sheet.name] = sheet
        relation = next(value for key, value in entry.items() if key.endswith("}id"))
        if relation not in parts:
            continue
        content = archive.read(parts[relation])
        require_room(sheet.name, file_name, _area(content))
        _find_hidden(sheet, content)
        for attributes, inside in _ERROR.findall(content) if b't="e"' in content else []:
            text = re.findall(rb"#[^<]*", inside) or [b"#ERROR"]
            _mark(sheet, attributes, text[-1].decode())
        for attributes, result in _formulas(content):
            if not result and b't="str"' not in attributes:
                _mark(sheet, attributes, NO_RESULT)
            elif result not in (b"", b"0", b"0.0"):
                zeros_are_suspect = False
            elif result and zeros_are_suspect:
                zeros.append((sheet, attributes))
    for sheet, attributes in zeros if zeros_are_suspect else []:
        _mark(sheet, attributes, NO_RESULT)
    return sheets


def _formulas(content: bytes) -> list[tuple[bytes, bytes]]:
    """The attributes and the stored result of each cell that has a formula."""
    # The namespace's prefix is found first: a pattern that starts with fixed text is quicker.
    start = _PREFIX.search(content)
    prefix = start[1] if start else b""
    if b"<" + prefix + b"f" not in content:
        return []
    pattern = rb"<@c\b([^>]*)>\s*<@f\b[^>]*(?:/>|>[^<]*</@f>)\s*(?:<@v\b[^>/]*>([^<]*))?"
    return re.findall(pattern.replace(b"@", prefix), content)


def _parts(archive: zipfile.ZipFile, relations: str) -> dict[str, str]:
    """The archive's members, by the id under which the workbook refers to them."""
    return {
        each.get("Id", ""): posixpath.join("xl", each.get("Target", "")).lstrip("/")
        for each in ElementTree.fromstring(archive.read(relations))
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _area(content: bytes) -> int:
    """The rectangle of the cells that hold something, as against those that are only formatted."""
    letters = set(re.findall(rb'c r="([A-Z]+)\d+"[^>/]*>', content))
    end = content.rfind(b"v>")
    last = _ADDRESS.findall(content[max(0, end - 2000) : end])
    return (1 + max(map(_column_number, letters), default=0)) * (int(last[-1][1]) if last else 0)


def _mark(sheet: RawSheet, attributes: bytes, fault: str) -> None:
    if address := _ADDRESS.search(attributes):
        sheet.faults[int(address[2]) - 1, _column_number(address[1])] = fault


def _find_hidden(sheet: RawSheet, content: bytes) -> None:
    """A filter hides rows with the same attribute."""
    counted_rows = 0
    counted_to = 0
    for match in _HIDDEN.finditer(content):
        start = content.rfind(b"<", 0, match.start())
        tag = content[start : content.find(b">", match.end())]
        numbers = {name: int(value) for name, value in re.findall(rb'\s(r|min|max)="(\d+)"', tag)}
        if _COLUMN.match(tag):
            sheet.hidden_columns.append(range(numbers[b"min"] - 1, numbers[b"max"]))
        elif _ROW.match(tag):
            if b"r" not in numbers:  # Rows need not state their number.
                counted_rows += len(_ROW.findall(content, counted_to, match.end()))
                counted_to = match.end()
            number = numbers.get(b"r", counted_rows)
            sheet.hidden_rows.append(range(number - 1, number))


def xlsb_details(archive: zipfile.ZipFile, file_name: str) -> dict[str, RawSheet]:
    """Each sheet by its name, with no rows yet."""
    parts = _parts(archive, "xl/_rels/workbook.bin.rels")
    sheets = {}
    for kind, record in _records(archive.read("xl/workbook.bin")):
        if kind == SHEET_ENTRY:
            relation, rest = _wide_string(record[8:])
            sheet = RawSheet(_wide_string(rest)[0])
            sheets[sheet.name] = sheet
            if relation in parts:
                area = _scan_binary_sheet(sheet, archive.read(parts[relation]))
                require_room(sheet.name, file_name, area)
    return sheets


def _scan_binary_sheet(sheet: RawSheet, content: bytes) -> int:
    """Fill in the sheet's details, and give the area of its rectangle."""
    from xlrd import error_text_from_code

    row = 0
    height = 0
    width = 0
    for kind, record in _records(content):
        if kind == ROW_HEADER:
            row = int.from_bytes(record[:4], "little")
            if len(record) > 11 and record[11] & ROW_IS_HIDDEN:
                sheet.hidden_rows.append(range(row, row + 1))
        elif BLANK_CELL < kind <= LAST_CELL_TYPE:
            column = int.from_bytes(record[:4], "little")
            height = row + 1
            width = max(width, column + 1)
            if kind in ERROR_CELLS:
                sheet.faults[row, column] = error_text_from_code.get(record[8], "#ERROR")
        elif kind == COLUMN_INFO and record[16] & COLUMN_IS_HIDDEN:
            first, last = struct.unpack_from("<2I", record)
            sheet.hidden_columns.append(range(first, last + 1))
        elif kind == MERGED_CELL:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            sheet.merged.append(Span(top + 1, left, bottom + 1, right))
    return height * width


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(content):
        kind, place = _varint(content, place)
        size, place = _varint(content, place)
        yield kind, content[place : place + size]
        place += size


def _varint(content: bytes, place: int) -> tuple[int, int]:
    """A number of seven bits a byte, and the place after it."""
    value = 0
    for shift in (0, 7, 14, 21):
        byte = content[place]
        place += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value, place


def _wide_string(record: bytes) -> tuple[str, bytes]:
    """The text at the start of a record, and the rest. A length of -1 stands for no text."""
    end = 4 + 2 * max(0, int.from_bytes(record[:4], "little", signed=True))
    return record[4:end].decode("utf-16-le"), record[end:]
