"""Reads xlsx, xlsb, xls and ods workbooks."""

import datetime
import io
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from depotwise.engine.core.errors import DepotwiseError, InputError
from depotwise.engine.core.limits import require_small_archive
from depotwise.engine.files.importing.cells import NO_RESULT, Grid, Span, Tick, read_rows
from depotwise.engine.files.importing.readers.ods_details import ods_details
from depotwise.engine.files.importing.readers.raw_sheet import RawSheet
from depotwise.engine.files.importing.readers.xls import xls_sheets
from depotwise.engine.files.importing.readers.xlsx_details import xlsb_details, xlsx_details

# Says of a hidden sheet's name whether its cells are needed.
Wanted = Callable[[str], bool]


def read_workbook(path: Path, tick: Tick, is_wanted: Wanted) -> list[Grid]:
    """A grid for each worksheet. That of a hidden one is empty unless it is wanted."""
    try:
        is_zipped = zipfile.is_zipfile(path)
        sheets = _zipped(path, is_wanted) if is_zipped else xls_sheets(path.read_bytes())
        return [grid_of(sheet, path.name, tick, is_wanted) for sheet in sheets]
    except (DepotwiseError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # The readers raise all kinds, a Rust panic among them.
        cause = f"is damaged, locked by a password, or not a workbook ({error})"
        raise InputError(f"{path.name} {cause}.") from error


def grid_of(sheet: RawSheet, file_name: str, tick: Tick, is_wanted: Wanted) -> Grid:
    """The sheet's cells as columns, with what is merged and hidden among them."""
    if sheet.is_hidden and not is_wanted(sheet.name):
        sheet = RawSheet(sheet.name, is_hidden=True)
    for (row, column), text in sheet.faults.items():
        sheet.put(row, column, text)
    source = f"{file_name}, sheet '{sheet.name}'"
    rows = sheet.rows
    plain = ([cell if type(cell) in (str, float) else _plain(cell) for cell in row] for row in rows)
    columns, row_numbers = read_rows(plain, source, lambda done: tick(done / len(rows)))
    return Grid(
        sheet.name,
        source,
        columns,
        row_numbers,
        sheet_name=sheet.name,
        merged=[
            span for span in sheet.merged if span.left < len(columns) and span.top <= len(rows)
        ],
        is_hidden=sheet.is_hidden,
        hidden_rows=[row + 1 for row in _below(len(rows), sheet.hidden_rows)],
        hidden_columns=frozenset(_below(len(columns), sheet.hidden_columns)),
        lacks_results=any(bool((cells.values == NO_RESULT).any()) for cells in columns),
    )


def _below(limit: int, ranges: list[range]) -> Iterator[int]:
    """A sheet may hide everything from the end of its table to its very edge."""
    return chain.from_iterable(range(each.start, min(each.stop, limit)) for each in ranges)


def _plain(value: Any) -> str | float:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int):
        return float(value)
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _zipped(path: Path, is_wanted: Wanted) -> Iterator[RawSheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with zipfile.ZipFile(path) as archive:
        require_small_archive(path.name, archive)
        if "content.xml" in archive.namelist():
            details = ods_details(archive)
        elif "xl/workbook.bin" in archive.namelist():
            details = xlsb_details(archive, path.name)
        else:
            details = xlsx_details(archive, path.name)
    with CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes())) as workbook:
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            is_hidden = about.visible != SheetVisibleEnum.Visible
            sheet = replace(details.pop(about.name, RawSheet(about.name)), is_hidden=is_hidden)
            if not is_hidden or is_wanted(sheet.name):
                cells = workbook.get_sheet_by_name(sheet.name)
                sheet.rows = cells.to_python(skip_empty_area=False)
                if not sheet.merged:
                    for (top, left), (bottom, right) in cells.merged_cell_ranges or ():
                        sheet.merged.append(Span(top + 1, left, bottom + 1, right))
            yield sheet
