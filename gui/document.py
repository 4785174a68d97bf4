"""The open project, its undo history, and which plan is on show."""

import re
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from depotwise.engine.errors import InputError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.project import Entry, Project
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_of
from depotwise.engine.studies.study import Study


class Document(QObject):
    opened = Signal()  # another project, or another of its scenarios
    changed = Signal()  # anything at all, that included

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.project = self._saved = Project((Entry(Scenario()),))
        self.path: Path | None = None
        self.plan: Plan | None = None
        self.undo_stack = QUndoStack(self)

    @property
    def scenario(self) -> Scenario:
        return self.project.entry.scenario

    @property
    def study(self) -> Study | None:
        """None when the scenario names a study that is not on offer."""
        try:
            return study_of(self.scenario)
        except InputError:
            return None

    @property
    def file_name(self) -> str:
        """A name for files made from this document, safe on every system."""
        name = self.path.stem if self.path else self.scenario.name
        return re.sub(r'[\x00-\x1f<>:"/\\|?*.]+', " ", name).strip()[:80] or "Depotwise"

    @property
    def is_modified(self) -> bool:
        return self.project.entries != self._saved.entries

    @property
    def plan_is_stale(self) -> bool:
        return self.plan is not None and self.plan.scenario != self.scenario

    def open(self, project: Project, path: Path | None) -> None:
        self.undo_stack.clear()
        self.project, self._saved, self.path = project, project, path
        self.plan = next(reversed(project.entry.plans), None)
        self.opened.emit()
        self.changed.emit()

    def mark_saved(self, project: Project, path: Path) -> None:
        self._saved, self.path = project, path
        self.changed.emit()

    def select(self, index: int, plan: Plan | None) -> None:
        moved = index != self.project.current
        self.project, self.plan = replace(self.project, current=index), plan
        if moved:
            self.opened.emit()
        self.changed.emit()

    def edit(self, text: str, scenario: Scenario) -> None:
        if scenario != self.scenario:
            self.undo_stack.push(_Edit(self, text, scenario))

    def add_plan(self, index: int, plan: Plan) -> None:
        entry = self.project.entries[index]
        self.project = self.project.with_entry(index, replace(entry, plans=(*entry.plans, plan)))
        self.select(index, plan)

    def put_scenario(self, index: int, scenario: Scenario) -> None:
        entry = replace(self.project.entries[index], scenario=scenario)
        self.project = self.project.with_entry(index, entry)
        self.select(index, self.plan if index == self.project.current else None)


class _Edit(QUndoCommand):
    """Scenarios share what did not change, so keeping the whole of both is cheap."""

    def __init__(self, document: Document, text: str, after: Scenario) -> None:
        super().__init__(text)
        self.document, self.index = document, document.project.current
        self.before, self.after = document.scenario, after

    def redo(self) -> None:
        self.document.put_scenario(self.index, self.after)

    def undo(self) -> None:
        self.document.put_scenario(self.index, self.before)
