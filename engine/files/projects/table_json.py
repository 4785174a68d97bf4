"""A table as it is stored in a project file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.limits import require_rows
from depotwise.engine.scenario.additions import ADDED_TABLES, is_added_column, own_name
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.table import AsTyped, Table
from depotwise.maps.arrays import Array, Texts


def columns_json(columns: Mapping[str, Array], as_typed: Mapping[str, AsTyped]) -> dict[str, Any]:
    """The member that holds these columns."""
    stored = []
    for name, cells in columns.items():
        column = {"name": name, "type": "text" if cells.dtype == object else "number"}
        typed = {"as_typed": as_typed[name]._asdict()} if name in as_typed else {}
        stored.append({**column, "cells": cells, **typed})
    return {"columns": stored}


def from_format_1(role: str, stored: dict[str, Any]) -> dict[str, Any]:
    """The member in format 2. Format 1 has no added columns, so any so named is the planner's."""
    taken = {column["name"] for column in stored["columns"]}
    columns = []
    for column in stored["columns"]:
        name = column["name"]
        if is_added_column(role, name):
            while name in taken:
                name = own_name(name)
            column = column | {"name": name, "as_typed": {"header": column["name"], "cells": None}}
        columns.append(column)
    return {"columns": columns}


def read_table(role: str, stored: dict[str, Any]) -> Table:
    """The inverse of `columns_json`. A ValueError says what is damaged."""
    columns = {}
    as_typed = {}
    for column in stored["columns"]:
        name = str(column["name"])
        cells = column["cells"]
        field = TABLES[role].field(name)
        require_rows(role, len(cells))
        if field and field.is_numeric:
            columns[name] = np.fromiter((np.nan if cell is None else cell for cell in cells), float)
        else:
            columns[name] = _texts(f"{role}, {name}", cells, field.choices if field else ())
        if "as_typed" in column:
            as_typed[name] = _as_typed(f"{role}, {name}", column["as_typed"], len(cells))
    return Table(role, columns, as_typed=as_typed)


def read_own_sheet(name: str, stored: dict[str, Any]) -> dict[str, Texts]:
    """The columns of one of `Scenario.own_sheets`."""
    columns = {str(each["name"]): _texts(name, each["cells"]) for each in stored["columns"]}
    if name not in ADDED_TABLES:  # It becomes the name of a file.
        raise ValueError(f"no sheet is kept under the name {name}")
    if len({len(cells) for cells in columns.values()}) != 1:
        raise ValueError(f"the columns of {name} differ in length")
    return columns


def _as_typed(place: str, stored: dict[str, Any], length: int) -> AsTyped:
    cells = None if stored["cells"] is None else _texts(place, stored["cells"])
    if cells is not None and len(cells) != length:
        raise ValueError(f"{place} has another length as it was typed")
    return AsTyped(str(stored["header"]), cells)


def _texts(place: str, cells: list[Any], choices: tuple[str, ...] = ()) -> Texts:
    # One string for each id, however often it occurs.
    shared = {cell: cell for cell in cells}
    if not all(isinstance(cell, str) for cell in shared):
        raise ValueError(f"{place} must hold text")
    if choices and not set(shared) <= {"", *choices}:
        raise ValueError(f"{place} holds an unknown choice")
    return np.fromiter(map(shared.__getitem__, cells), object)
