"""The .depotwise file: a ZIP archive of JSON. docs/reference/project-file.md describes it."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.limits import require_small_archive
from depotwise.engine.files.atomic import write_files
from depotwise.engine.files.json_text import PIECE, SIGNS_OF_DAMAGE, finite, json_bytes, json_pieces
from depotwise.engine.files.map_paths import read_in, written_in
from depotwise.engine.files.plan_json import plan_from_dict, plan_to_dict
from depotwise.engine.files.projects.exploration_json import read_exploration, write_exploration
from depotwise.engine.files.projects.project import Entry, Exploration, Project, RunRecord
from depotwise.engine.files.projects.stored_plans import read_today, write_plan
from depotwise.engine.files.projects.table_json import (
    columns_json,
    from_format_1,
    read_own_sheet,
    read_table,
)
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.checking import require_sound
from depotwise.engine.studies.registry import STUDIES, study_of
from depotwise.maps.arrays import Texts
from depotwise.resources import VERSION

SUFFIX = ".depotwise"
FORMAT = 2
INDEX = "project.json"


def save_project(project: Project, path: Path, pause: Callable[[], None] = lambda: None) -> None:
    """`pause` is called between small pieces of the work.

    It may raise, and then the old file stays.
    """

    def write(file: BinaryIO) -> None:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            _Packer(archive, path.parent, pause).project(project)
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
                with np.errstate(over="raise"):  # No sound plan overflows its audit.
                    return _Unpacker(archive, path.parent, index["format"]).project(index)
            except InputError as error:
                raise InputError(f"{path.name} cannot be opened. {error}") from error
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(
            f"{path.name} is cut short, damaged, or not a Depotwise project."
        ) from error
    except SIGNS_OF_DAMAGE as error:
        raise InputError(
            f"{path.name} is damaged, or not a Depotwise project ({error!r})."
        ) from error


class _Packer:
    def __init__(self, archive: zipfile.ZipFile, folder: Path, pause: Callable[[], None]) -> None:
        self.archive = archive
        self.folder = folder
        self.pause = pause
        self.members: dict[int, str] = {}  # Scenarios and plans share tables; each is stored once.

    def project(self, project: Project) -> None:
        entries = [
            {
                **self.scenario(entry.scenario),
                "chosen": entry.place_of(entry.chosen),
                "plans": [
                    {
                        "run": entry.runs[plan.key]._asdict(),
                        "scenario": self.scenario(plan.scenario),
                        "plan": self.add("plans", plan_to_dict(plan)),
                        **({"today": write_plan(self, plan.today)} if plan.today else {}),
                        **self.explorations(project, plan),
                    }
                    for plan in entry.plans
                ],
            }
            for entry in project.entries
        ]
        content = {"current": project.current, "scenarios": entries}
        content |= self.explorations(project, None)
        index = {"format": FORMAT, "version": VERSION, **content}
        self.archive.writestr(INDEX, json_bytes(index))

    def explorations(self, project: Project, run: Plan | None) -> dict[str, Any]:
        """The key for the record of a run, or for None that of the project, if it needs one."""
        explorations = project.explorations_of(None if run is None else run.key)
        if not explorations:
            return {}
        return {"explorations": [write_exploration(self, each, run) for each in explorations]}

    def add_packed(self, folder: str, content: bytes) -> str:
        name = f"{folder}/{len(self.archive.filelist) + 1}.json.gz"
        self.archive.writestr(name, content, zipfile.ZIP_STORED)
        self.pause()
        return name

    def add(self, folder: str, data: Any) -> str:
        name = f"{folder}/{len(self.archive.filelist) + 1}.json"
        with self.archive.open(name, "w", force_zip64=True) as member:
            for piece in json_pieces(data):
                member.write(piece)
                if len(piece) > PIECE:
                    self.pause()
        return name

    def scenario(self, scenario: Scenario) -> dict[str, Any]:
        scenario = written_in(scenario, self.folder)
        stored = {
            "name": scenario.name,
            "settings": {
                name: SETTINGS[name].text(value) for name, value in scenario.settings.items()
            },
            "tables": {role: self.table(table) for role, table in scenario.tables.items()},
        }
        if sheets := scenario.own_sheets:
            stored["own_sheets"] = {name: self.own_sheet(each) for name, each in sheets.items()}
        return stored

    def table(self, table: Table) -> str:
        if id(table) not in self.members:
            self.members[id(table)] = self.add(
                "tables", columns_json(table.columns, table.as_typed)
            )
        return self.members[id(table)]

    def own_sheet(self, columns: Mapping[str, Texts]) -> str:
        if id(columns) not in self.members:
            self.members[id(columns)] = self.add("tables", columns_json(columns, {}))
        return self.members[id(columns)]


def _with_study_of_format_1(scenario: Scenario) -> Scenario:
    """Format 1 knows no `network`. Where the tables suggest it, the next best study is set."""
    if scenario.setting("study") or not study_of(scenario).is_supply_chain:
        return scenario
    others = [study for study in STUDIES.values() if not study.is_supply_chain]
    best_fit = max(others, key=lambda study: study.fit(scenario))
    return scenario.with_settings(study=best_fit.name)


class _Unpacker:
    def __init__(self, archive: zipfile.ZipFile, folder: Path, format_number: int) -> None:
        self.archive = archive
        self.folder = folder
        self.format = format_number
        self.tables: dict[tuple[str, str], Table] = {}

    def project(self, index: dict[str, Any]) -> Project:
        entries = []
        explorations = self.explorations(index, None)
        for stored in index["scenarios"]:
            plans = tuple(map(self.run, stored["plans"]))
            runs: dict[object, RunRecord] = {}
            for plan, record in zip(plans, stored["plans"], strict=True):
                require_sound(plan)
                if run := record.get("run"):
                    runs[plan.key] = RunRecord(str(run["name"]), finite(run["added"]))
                explorations += self.explorations(record, plan)
            chosen = None if stored.get("chosen") is None else plans[stored["chosen"]]
            entries.append(Entry(self.scenario(stored), plans, chosen, runs=runs))
        return Project(tuple(entries), range(len(entries))[index["current"]], tuple(explorations))

    def run(self, record: dict[str, Any]) -> Plan:
        data = json.loads(self.read(record["plan"]))
        plan = plan_from_dict(data, self.scenario(record["scenario"]))
        if "today" not in record:
            return plan
        return replace(plan, today=read_today(self, record["today"]))

    def explorations(self, record: dict[str, Any], run: Plan | None) -> list[Exploration]:
        return [read_exploration(self, each, run) for each in record.get("explorations", ())]

    def read(self, member: str) -> bytes:
        return self.archive.read(member)

    def scenario(self, stored: dict[str, Any]) -> Scenario:
        tables = {role: self.table(role, member) for role, member in stored["tables"].items()}
        own_sheets = {
            name: read_own_sheet(name, json.loads(self.read(member)))
            for name, member in stored.get("own_sheets", {}).items()
        }
        scenario = Scenario(tables, name=str(stored["name"]), own_sheets=own_sheets)
        scenario = read_in(scenario.with_settings(**stored["settings"]), self.folder)
        return _with_study_of_format_1(scenario) if self.format == 1 else scenario

    def table(self, role: str, member: str) -> Table:
        if (role, member) not in self.tables:
            stored = json.loads(self.read(member))
            if self.format == 1:
                stored = from_format_1(role, stored)
            self.tables[role, member] = read_table(role, stored)
        return self.tables[role, member]
