"""Writes tables as a formatted Excel workbook."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

from depotwise.engine.errors import InputError
from depotwise.engine.files.atomic import write_files
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.tables import SHARES

ROWS_PER_SHEET = 1_048_575
LONGEST_TEXT = 32_767


class _Exact(float):
    """XlsxWriter prints 16 digits, and some numbers need 17 to read back the same."""

    def __format__(self, specification: str) -> str:
        return repr(float(self))


def write_workbook(
    tables: Mapping[str, Columns],
    path: Path,
    formatted: bool = False,
    notes: Mapping[tuple[str, str], str] | None = None,
) -> None:
    """`formatted` rounds what is shown, as suits a plan. `notes` go on the headers, by table and column."""
    import xlsxwriter

    def write(file: BinaryIO) -> None:
        book = _Book(xlsxwriter.Workbook(file, {"constant_memory": not notes, "use_zip64": True}), formatted)
        for name, columns in tables.items():
            length = len(next(iter(columns.values()), ()))
            for part, first in enumerate(range(0, max(length, 1), ROWS_PER_SHEET), 1):
                title = (name.replace("_", " ").capitalize() if formatted else name) + (
                    f" ({part})" if part > 1 else ""
                )
                rows = {header: cells[first : first + ROWS_PER_SHEET] for header, cells in columns.items()}
                book.add(
                    title, rows, {column: text for (table, column), text in (notes or {}).items() if table == name}
                )
        try:
            book.workbook.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None

    for name, columns in tables.items():
        for header, cells in columns.items():
            if any(isinstance(cell, str) and len(cell) > LONGEST_TEXT for cell in cells):
                raise InputError(
                    f"{name}, {header}: a cell is longer than the 32,767 characters that Excel holds. Use CSV."
                )
    write_files({path: write})


class _Book:
    def __init__(self, workbook: Any, formatted: bool) -> None:
        self.workbook, self.formatted = workbook, formatted
        self.header = workbook.add_format({"bold": True, "font_color": "white", "bg_color": "#0b69b0"})
        self.text = workbook.add_format({"num_format": "@"})  # So that an id typed as 01569 keeps its zero.
        self.numbers = {
            code: workbook.add_format({"num_format": code}) for code in ("#,##0", "#,##0.00", "0.0%", "0.000%")
        }

    def _number_format(self, header: str, cells: Any) -> Any:
        if not self.formatted or header in ("lat", "lon", "x", "y"):
            return None
        if header in SHARES:
            return self.numbers["0.000%" if header == "gap" else "0.0%"]
        largest = max((abs(cell) for cell in cells if isinstance(cell, float) and math.isfinite(cell)), default=0)
        return (
            self.numbers["#,##0" if largest >= 1000 else "#,##0.00"]
            if largest >= 1 and (largest >= 1000 or header != "value")
            else None
        )

    def add(self, title: str, columns: Columns, notes: Mapping[str, str]) -> None:
        sheet = self.workbook.add_worksheet(title)
        formats = [self._number_format(header, cells) for header, cells in columns.items()]
        for place, (header, cells) in enumerate(columns.items()):
            texts = [cell for cell in cells[:500] if isinstance(cell, str)]
            width = min(max([len(header) + 4, 12, *(len(text) + 2 for text in texts)]), 100)
            sheet.set_column(place, place, width, self.text if header in ("id", "from", "via", "to", "place") else None)
            sheet.write_string(0, place, header, self.header)
            if header in notes:
                sheet.write_comment(0, place, notes[header], {"x_scale": 2})
        by_item, row = self.formatted and next(iter(columns), "") in ("item", "figure") and "cost" not in columns, 0
        for row, cells in enumerate(zip(*columns.values(), strict=True), 1):
            for place, cell in enumerate(cells):
                if isinstance(cell, str):
                    if cell:
                        sheet.write_string(row, place, cell)  # Never a formula or a link, whatever it looks like.
                elif cell == math.inf:
                    sheet.write_string(row, place, "unlimited")
                elif cell is not None and not math.isnan(cell):
                    form = (
                        self._number_format(cells[0] if cells[0] in SHARES else "value", [cell])
                        if by_item
                        else formats[place]
                    )
                    sheet.write_number(row, place, _Exact(cell), form)
        sheet.freeze_panes(1, 0)
        if row > 10 and len(columns) > 2:
            sheet.autofilter(0, 0, row, len(columns) - 1)
