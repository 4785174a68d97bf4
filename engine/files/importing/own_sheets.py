"""Keeps the planner's own sheets that are named like added tables, to export them again."""

from collections.abc import Sequence
from dataclasses import replace

from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.words.roles import exact_role
from depotwise.engine.scenario.additions import ADDED_TABLES
from depotwise.engine.scenario.scenario import Scenario


def is_own_sheet(reading: Reading) -> bool:
    """Whether it has the name of an added table, and is read as no table."""
    grid = reading.sheet.grid
    is_unread = reading.role is None and bool(reading.sheet.columns) and not grid.is_hidden
    return is_unread and exact_role(grid.name) in ADDED_TABLES


def with_own_sheets(scenario: Scenario, readings: Sequence[Reading]) -> Scenario:
    """With those of the readings that are such sheets."""
    sheets = dict(scenario.own_sheets)
    for reading in filter(is_own_sheet, readings):
        sheet = reading.sheet
        columns = [cells.each(as_text) for cells in sheet.columns]
        sheets[str(exact_role(sheet.grid.name))] = dict(zip(sheet.headers, columns, strict=True))
    return replace(scenario, own_sheets=sheets)
