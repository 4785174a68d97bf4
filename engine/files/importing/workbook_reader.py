"""Reads xlsx, xls and ods workbooks."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from depotwise.engine.errors import DepotwiseError, InputError
from depotwise.engine.files.importing.cells import Grid, Tick, read_rows
from depotwise.engine.limits import require_memory, require_small_archive

# The reader holds a sheet's whole rectangle, used or not.
BYTES_PER_CELL = 100
NO_RESULT = "#FORMULA NOT CALCULATED"

Faults = dict[tuple[int, int], str]  # by row and column, from 0
Sheet = tuple[str, bool, list[list[Any]]]  # name, whether it is visible, rows

_ERROR = re.compile(rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_UNCALCULATED = re.compile(rb"<c\b([^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>")
_ADDRESS = re.compile(rb'\br="([A-Z]+)(\d+)"')


def read_workbook(path: Path, tick: Tick) -> list[Grid]:
    grids, notices = [], []
    try:
        for name, is_visible, rows in _zipped(path) if zipfile.is_zipfile(path) else _xls(path):
            if not is_visible:
                notices.append(f"{path.name}: the hidden sheet '{name}' is not read.")
                continue
            grids.append(_grid(name, f"{path.name}, sheet '{name}'", rows, tick))
    except (DepotwiseError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # The readers raise all kinds, a Rust panic among them.
        raise InputError(f"{path.name} is damaged, locked by a password, or not a workbook ({error}).") from error
    if grids:
        grids[0] = replace(grids[0], notices=tuple(notices))
    return grids


def _grid(name: str, source: str, rows: list[list[Any]], tick: Tick) -> Grid:
    plain = ([value if type(value) in (str, float) else _plain(value) for value in row] for row in rows)
    return Grid(name, source, *read_rows(plain, source, lambda done: tick(done / len(rows))))


def _plain(value: Any) -> str | float:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int):
        return float(value)
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _zipped(path: Path) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with zipfile.ZipFile(path) as archive:
        require_small_archive(path.name, archive)
        # calamine gives a cell such as #N/A as a blank, which would pass for a default. So look for them here.
        faults = _ods_faults(archive) if "content.xml" in archive.namelist() else _xlsx_faults(archive, path.name)
    with CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes())) as workbook:
        for sheet in workbook.sheets_metadata:
            if sheet.typ != SheetTypeEnum.WorkSheet:
                continue
            is_visible = sheet.visible == SheetVisibleEnum.Visible
            rows: list[list[Any]] = []
            if is_visible:
                rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for (row, column), text in faults.get(sheet.name, {}).items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
            yield sheet.name, is_visible, rows


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _xlsx_faults(archive: zipfile.ZipFile, file_name: str) -> dict[str, Faults]:
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {each.get("Id"): posixpath.join("xl", each.get("Target", "")).lstrip("/") for each in relations}
    found: dict[str, Faults] = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        name = sheet.get("name", "")
        content = archive.read(parts[next(value for key, value in sheet.items() if key.endswith("}id"))])
        # Cells that hold something, as against those that are only formatted.
        letters = set(re.findall(rb'c r="([A-Z]+)\d+"[^>/]*>', content))
        last = _ADDRESS.findall(content[max(0, content.rfind(b"v>") - 2000) : content.rfind(b"v>")])
        area = (1 + max(map(_column_number, letters), default=0)) * (int(last[-1][1]) if last else 0)
        require_memory(
            BYTES_PER_CELL * area, f"The sheet '{name}' of {file_name}", "Delete stray cells far from its table."
        )
        cells = _ERROR.findall(content) if b't="e"' in content else []
        if b"<f" in content:
            cells += [(cell, NO_RESULT.encode()) for cell in _UNCALCULATED.findall(content) if b't="str"' not in cell]
        for attributes, inside in cells:
            if address := _ADDRESS.search(attributes):
                text = re.findall(rb"#[^<]*", inside) or [b"#ERROR"]
                found.setdefault(name, {})[int(address[2]) - 1, _column_number(address[1])] = text[-1].decode()
    return found


def _ods_faults(archive: zipfile.ZipFile) -> dict[str, Faults]:
    content = archive.read("content.xml")
    found: dict[str, Faults] = {}
    if b'value-type="error"' not in content:
        return found

    def attribute(element: ElementTree.Element, name: str) -> list[str]:
        return [value for key, value in element.items() if key.endswith("}" + name)]

    for table in ElementTree.fromstring(content).iterfind(".//{*}table"):
        row = 0
        for line in table.iterfind(".//{*}table-row"):
            column = 0
            for cell in line:
                if "error" in attribute(cell, "value-type"):
                    found.setdefault(attribute(table, "name")[0], {})[row, column] = (
                        "".join(cell.itertext()) or "#ERROR"
                    )
                column += int(next(iter(attribute(cell, "number-columns-repeated")), 1))
            row += int(next(iter(attribute(line, "number-rows-repeated")), 1))
    return found


def _xls(path: Path) -> Iterator[Sheet]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, workbook.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    workbook = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO())
    for sheet in workbook.sheets():
        yield sheet.name, not sheet.visibility, [list(map(value, row)) for row in sheet.get_rows()]
