"""Writes tables as a folder of CSV files."""

import csv
import io
import math
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from depotwise.engine.errors import InputError
from depotwise.engine.files.atomic import write_files
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.tables import scenario_tables
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import PLAIN_NUMBER
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.words import exact, listing

# A spreadsheet would run these as formulas. An apostrophe in front keeps them text.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(text: str) -> str:
    return f"'{text}" if FORMULA.match(text) and not PLAIN_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return guarded(value)
    if value is None or math.isnan(value):
        return ""
    return "unlimited" if value == math.inf else exact(value)


def _write(columns: Columns, file: BinaryIO) -> None:
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(map(guarded, columns))
    writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))
    content = text.getvalue()
    # Excel needs the byte-order mark to see UTF-8; other programs are happier without it.
    file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace"))


def write_folder(tables: Mapping[str, Columns], folder: Path) -> None:
    write_files({folder / f"{name}.csv": partial(_write, columns) for name, columns in tables.items()})


def write_scenario_folder(scenario: Scenario, folder: Path) -> None:
    strays = [f"{role}.csv" for role in TABLES if role not in scenario.tables]
    if strays := [name for name in strays if (folder / name).exists()]:
        raise InputError(
            f"{folder} holds {listing(strays)}, which would be read as part of this scenario. "
            "Choose another folder, or remove that."
        )
    write_folder(scenario_tables(scenario), folder)
