"""Writes tables as a formatted Excel workbook."""

import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

from depotwise.engine.core.errors import InputError
from depotwise.engine.files.atomic import write_files
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.tables import SHARES

ROWS_PER_SHEET = 1_048_575
LONGEST_TEXT = 32_767
# Text is so that an id typed as 01569 keeps its zero.
STYLES = ("General", "@", "#,##0", "#,##0.00", "0.0%", "0.000%")


def write_workbook(
    tables: Mapping[str, Columns],
    path: Path,
    formatted: bool = False,
    notes: Mapping[tuple[str, str], str] | None = None,
) -> None:
    """`formatted` rounds what is shown, as suits a plan.

    `notes` go on the headers, by table and column.
    """
    import xlsxwriter

    from depotwise.engine.files.writers.sheet_rows import Body, fill_in

    def write(file: BinaryIO) -> None:
        book, bodies = _Book(xlsxwriter.Workbook(skeleton := io.BytesIO(), {"in_memory": True})), []
        for name, columns in tables.items():
            length = len(next(iter(columns.values()), ()))
            for part, first in enumerate(range(0, max(length, 1), ROWS_PER_SHEET), 1):
                title = (name.replace("_", " ").capitalize() if formatted else name) + (
                    f" ({part})" if part > 1 else ""
                )
                rows = {
                    header: cells[first : first + ROWS_PER_SHEET]
                    for header, cells in columns.items()
                }
                book.add(
                    title,
                    rows,
                    {
                        column: text
                        for (table, column), text in (notes or {}).items()
                        if table == name
                    },
                )
                bodies.append(
                    Body(rows, [*map(_text_style, rows)], _number_styles(rows, formatted))
                )
        book.workbook.close()
        fill_in(skeleton, bodies, file)

    for name, columns in tables.items():
        for header, cells in columns.items():
            if any(isinstance(cell, str) and len(cell) > LONGEST_TEXT for cell in cells):
                raise InputError(
                    f"{name}, {header}: a cell is longer than the 32,767 characters that Excel "
                    "holds. Use CSV."
                )
    write_files({path: write})


def _text_style(header: str) -> int:
    is_id = header in ("id", "from", "via", "to", "place", "period", "case", "size", "site")
    return STYLES.index("@") if is_id else 0


def _number_style(header: str, cells: Any) -> int:
    if header in SHARES:
        return STYLES.index("0.000%" if header == "gap" else "0.0%")
    largest = max(
        (abs(cell) for cell in cells if isinstance(cell, float) and math.isfinite(cell)), default=0
    )
    is_short_figure = header == "value" and largest < 1000 and largest == round(largest, 4)
    if header in ("lat", "lon", "x", "y") or largest < 1 or is_short_figure:
        return 0
    return STYLES.index("#,##0" if largest >= 1000 else "#,##0.00")


def _number_styles(columns: Columns, formatted: bool) -> list[list[int]]:
    """By column and row. In a list of figures, each has a style of its own."""
    if (
        formatted
        and (first := next(iter(columns), "")) in ("item", "figure")
        and "cost" not in columns
    ):
        kinds = [item if item in SHARES else "value" for item in columns[first]]
        return [
            [_number_style(kind, [cell]) for kind, cell in zip(kinds, cells, strict=True)]
            for cells in columns.values()
        ]
    return [
        [_number_style(header, cells) if formatted else 0] * len(cells)
        for header, cells in columns.items()
    ]


class _Book:
    """All but the rows."""

    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self.header = workbook.add_format(
            {"bold": True, "font_color": "white", "bg_color": "#0b69b0"}
        )
        self.styles = [None, *(workbook.add_format({"num_format": code}) for code in STYLES[1:])]

    def add(self, title: str, columns: Columns, notes: Mapping[str, str]) -> None:
        sheet = self.workbook.add_worksheet(title)
        for place, (header, cells) in enumerate(columns.items()):
            texts = [cell for cell in cells[:500] if isinstance(cell, str)]
            width = min(max([len(header) + 4, 12, *(len(text) + 2 for text in texts)]), 100)
            sheet.set_column(place, place, width, self.styles[_text_style(header)])
            sheet.write_string(0, place, header, self.header)
            if header in notes:
                sheet.write_comment(0, place, notes[header], {"x_scale": 2})
        for place, style in enumerate(self.styles[1:]):
            sheet.write_blank(1, place, None, style)
        sheet.freeze_panes(1, 0)
        if (rows := len(next(iter(columns.values()), ()))) > 10 and len(columns) > 2:
            sheet.autofilter(0, 0, rows, len(columns) - 1)
