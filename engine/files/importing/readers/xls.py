"""Reads the binary workbooks of Excel 97 to 2003."""

import io
import struct
from collections.abc import Iterator
from typing import Any

from depotwise.engine.files.importing.cells import NO_RESULT, Span
from depotwise.engine.files.importing.readers.raw_sheet import RawSheet

# Record types, from the specification [MS-XLS].
FORMULA = 0x0006
SHEET_ENTRY = 0x0085
CALCULATION_ENGINE = 0x01C1  # RecalcId: which version last worked out the formulas
# What programs that do not calculate store as a result: the number 0, or empty text.
PLACEHOLDERS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")


def xls_sheets(data: bytes) -> Iterator[RawSheet]:
    """Every worksheet, hidden or not."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, workbook.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    options = {"file_contents": data, "logfile": io.StringIO(), "ragged_rows": True}
    try:
        workbook = xlrd.open_workbook(formatting_info=True, **options)
    except (xlrd.XLRDError, AssertionError, LookupError):  # Faulty styles do not spoil the values.
        workbook = xlrd.open_workbook(**options)
    uncalculated = _uncalculated(data)
    for index, sheet in enumerate(workbook.sheets()):
        hidden_rows = [row for row, about in sheet.rowinfo_map.items() if about.hidden]
        hidden_columns = [column for column, about in sheet.colinfo_map.items() if about.hidden]
        yield RawSheet(
            sheet.name,
            is_hidden=bool(sheet.visibility),
            rows=[list(map(value, row)) for row in sheet.get_rows()],
            faults=dict.fromkeys(uncalculated.get(index, ()), NO_RESULT),
            merged=[
                Span(top + 1, left, end, past - 1) for top, end, left, past in sheet.merged_cells
            ],
            hidden_rows=[range(row, row + 1) for row in hidden_rows],
            hidden_columns=[range(column, column + 1) for column in hidden_columns],
        )


def _uncalculated(data: bytes) -> dict[int, list[tuple[int, int]]]:
    """The cells with formulas, by worksheet, if nothing shows that they were ever worked out."""
    from xlrd.compdoc import CompDoc

    document = CompDoc(data, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
    worksheets: dict[int, int] = {}  # index, by the place where its records start
    cells: dict[int, list[tuple[int, int]]] = {}
    index = 0
    place = 0
    while place + 4 <= len(stream):
        index = worksheets.get(place, index)
        kind, size = struct.unpack_from("<2H", stream, place)
        place += 4
        if kind == CALCULATION_ENGINE:
            return {}
        if kind == SHEET_ENTRY:
            start, _, sheet_type = struct.unpack_from("<I2B", stream, place)
            if sheet_type == 0:
                worksheets[start] = len(worksheets)
        elif kind == FORMULA:
            row, column, _, result = struct.unpack_from("<3H8s", stream, place)
            if result not in PLACEHOLDERS:
                return {}
            cells.setdefault(index, []).append((row, column))
        place += size
    return cells
