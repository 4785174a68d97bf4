"""Writes tables as a folder of CSV files."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import exact, listing
from depotwise.engine.files.atomic import write_files
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.tables import scenario_tables
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import PLAIN_NUMBER
from depotwise.engine.scenario.scenario import Scenario

# A spreadsheet would run these as formulas. An apostrophe in front keeps them text.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
# A spreadsheet that splits at semicolons or tabs ignores quotation marks that follow a comma, so
# it starts a cell after each of these breaks. A formula there gets a mark of its own. That is no
# bare apostrophe, which ordinary text can have there and must keep.
INNER_MARK = "\\'"
_BREAK = r"(?<=[;\t\r\n])"
_INNER_FORMULA = rf"""(?=(?:{re.escape(INNER_MARK)})*[ "]*[=+\-@])"""
NEEDS_INNER_MARK = re.compile(_BREAK + _INNER_FORMULA)
HAS_INNER_MARK = re.compile(_BREAK + re.escape(INNER_MARK) + _INNER_FORMULA)
# Whatever a reader might take for a separator.
NEEDS_QUOTES = re.compile(r'[,;|\t\r\n"]')


def guarded_start(text: str) -> str:
    """Text that a spreadsheet does not take for a formula, so long as it stays in one cell."""
    return f"'{text}" if FORMULA.match(text) and not PLAIN_NUMBER.fullmatch(text) else text


def guarded(text: str) -> str:
    """Text of which no part becomes a formula, wherever a spreadsheet splits it."""
    return NEEDS_INNER_MARK.sub(lambda _: INNER_MARK, guarded_start(text))


def unguarded(text: str) -> str:
    """The inverse of `guarded`."""
    if INNER_MARK in text:
        text = HAS_INNER_MARK.sub("", text)
    return text[1:] if text.startswith("'") and guarded_start(text[1:]) == text else text


def quoted(text: str) -> str:
    """In quotation marks, with its own doubled."""
    return '"' + text.replace('"', '""') + '"'


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = guarded(value)
        return quoted(text) if NEEDS_QUOTES.search(text) else text
    if value is None or math.isnan(value):
        return ""
    return "unlimited" if value == math.inf else exact(value)


def _line(values: Iterable[Any]) -> str:
    line = ",".join(map(_cell, values))
    return (line or quoted("")) + "\r\n"  # A row of one blank cell is not an empty line.


def _write(columns: Columns, file: BinaryIO) -> None:
    rows = zip(*columns.values(), strict=True)
    content = _line(columns) + "".join(map(_line, rows))
    # Excel needs the byte-order mark to see UTF-8; other programs are happier without it.
    file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace"))


def write_folder(
    tables: Mapping[str, Columns], folder: Path, obsolete: Iterable[Path] = ()
) -> None:
    """Write a file for each table and remove the obsolete files, or else change nothing."""
    writers = {folder / f"{name}.csv": partial(_write, cells) for name, cells in tables.items()}
    write_files(writers, obsolete)


def write_scenario_folder(scenario: Scenario, folder: Path) -> None:
    tables = scenario_tables(scenario)
    strays = [f"{role}.csv" for role in TABLES if role not in tables]
    if strays := [name for name in strays if (folder / name).exists()]:
        raise InputError(
            f"{folder} holds {listing(strays)}, which would be read as part of this scenario. "
            "Choose another folder, or remove that."
        )
    write_folder(tables, folder)
