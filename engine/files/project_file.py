"""The .depotwise file: a ZIP archive of JSON. docs/project-file.md describes it."""

import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from depotwise.engine.errors import InputError
from depotwise.engine.files.atomic import write_files
from depotwise.engine.files.plan_json import json_bytes, plan_from_dict, plan_to_dict
from depotwise.engine.limits import require_rows, require_small_archive
from depotwise.engine.project import Entry, Project
from depotwise.engine.scenario.declarations import SETTINGS, TABLES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.checking import require_sound
from depotwise.resources import VERSION

SUFFIX = ".depotwise"
FORMAT = 1
INDEX = "project.json"


def save_project(project: Project, path: Path) -> None:
    def write(file: BinaryIO) -> None:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            _Packer(archive).project(project)
            require_small_archive(path.name, archive)

    write_files({path: write})


def open_project(path: Path) -> Project:
    try:
        with zipfile.ZipFile(path) as archive:
            require_small_archive(path.name, archive)
            index = json.loads(archive.read(INDEX))
            if index["format"] > FORMAT:
                raise InputError(
                    f"{path.name} is in project format {index['format']}, from a newer Depotwise. "
                    f"This one reads up to format {FORMAT}: upgrade it to open the file."
                )
            try:
                return _Unpacker(archive).project(index)
            except InputError as error:
                raise InputError(f"{path.name} cannot be opened. {error}") from error
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(f"{path.name} is cut short, damaged, or not a Depotwise project.") from error
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RuntimeError) as error:
        raise InputError(f"{path.name} is damaged, or not a Depotwise project ({error!r}).") from error


class _Packer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.members: dict[int, str] = {}  # Scenarios and plans share tables; each is stored once.

    def project(self, project: Project) -> None:
        entries = [
            {
                **self.scenario(entry.scenario),
                "plans": [
                    {"scenario": self.scenario(plan.scenario), "plan": self.add("plans", plan_to_dict(plan))}
                    for plan in entry.plans
                ],
            }
            for entry in project.entries
        ]
        index = {"format": FORMAT, "version": VERSION, "current": project.current, "scenarios": entries}
        self.archive.writestr(INDEX, json_bytes(index))

    def add(self, folder: str, data: Any) -> str:
        name = f"{folder}/{len(self.archive.filelist) + 1}.json"
        self.archive.writestr(name, json_bytes(data))
        return name

    def scenario(self, scenario: Scenario) -> dict[str, Any]:
        return {
            "name": scenario.name,
            "settings": {name: SETTINGS[name].text(value) for name, value in scenario.settings.items()},
            "tables": {role: self.table(table) for role, table in scenario.tables.items()},
        }

    def table(self, table: Table) -> str:
        if id(table) not in self.members:
            columns = []
            for name, column in table.columns.items():
                cells, is_text = column.astype(object), column.dtype == object
                if not is_text:
                    cells[np.isnan(column)], cells[column == math.inf] = None, "inf"
                columns.append({"name": name, "type": "text" if is_text else "number", "cells": cells.tolist()})
            self.members[id(table)] = self.add("tables", {"columns": columns})
        return self.members[id(table)]


class _Unpacker:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.tables: dict[tuple[str, str], Table] = {}

    def project(self, index: dict[str, Any]) -> Project:
        entries = []
        for stored in index["scenarios"]:
            plans = tuple(
                plan_from_dict(json.loads(self.archive.read(each["plan"])), self.scenario(each["scenario"]))
                for each in stored["plans"]
            )
            for plan in plans:
                require_sound(plan)
            entries.append(Entry(self.scenario(stored), plans))
        return Project(tuple(entries), range(len(entries))[index["current"]])

    def scenario(self, stored: dict[str, Any]) -> Scenario:
        tables = {role: self.table(role, member) for role, member in stored["tables"].items()}
        return Scenario(tables, name=str(stored["name"])).with_settings(**stored["settings"])

    def table(self, role: str, member: str) -> Table:
        if (role, member) not in self.tables:
            columns = {}
            for column in json.loads(self.archive.read(member))["columns"]:
                name, cells, field = str(column["name"]), column["cells"], TABLES[role].field(column["name"])
                require_rows(role, len(cells))
                if field and field.is_numeric:
                    columns[name] = np.fromiter((np.nan if cell is None else cell for cell in cells), float)
                    continue
                shared = {cell: cell for cell in cells}  # One string for each id, however often it occurs.
                if not all(isinstance(cell, str) for cell in shared):
                    raise ValueError(f"{role}, {name} must hold text")
                if field and field.choices and not set(shared) <= {"", *field.choices}:
                    raise ValueError(f"{role}, {name} holds an unknown choice")
                columns[name] = np.fromiter(map(shared.__getitem__, cells), object)
            self.tables[role, member] = Table(role, columns)
        return self.tables[role, member]
