"""Opening, saving and exporting, with their dialogs."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from depotwise.engine.errors import DepotwiseError
from depotwise.engine.files.exporting import export
from depotwise.engine.files.loading import load_with_project
from depotwise.engine.files.project_file import SUFFIX, save_project
from depotwise.engine.files.samples import PREFIX
from depotwise.engine.project import Project
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.background import while_busy
from depotwise.gui.document import Document
from depotwise.gui.runner import Runner
from depotwise.gui.widgets import show_error

Result = TypeVar("Result")
Button = QMessageBox.StandardButton

PROJECT_FILTER = f"Depotwise projects (*{SUFFIX})"
MOST_RECENT = 8


def preferences() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "depotwise", "depotwise")


def recent_sources() -> list[str]:
    stored = preferences().value("recent", [], list)
    return [str(path) for path in stored if Path(str(path)).exists()] if isinstance(stored, list) else []


class Filing(QObject):
    reported = Signal(str)

    def __init__(self, window: QWidget, document: Document, runner: Runner) -> None:
        super().__init__(window)
        self.window, self.document, self.runner = window, document, runner

    def open_project(self) -> None:
        if path := self._choose("Open a project", PROJECT_FILTER):
            self.open(str(path))

    def open_folder(self) -> None:
        if path := self._choose("Open a folder of CSV tables"):
            self.open(str(path))

    def open_orlib(self) -> None:
        if path := self._choose("Open an OR-Library file", "All files (*)"):
            self.open(str(path), "orlib")

    def open(self, source: str, format: str | None = None) -> None:
        if self.may_leave() and (loaded := self._attempt("open", source, lambda: load_with_project(source, format))):
            self.adopt(*loaded, None if format else source)

    def adopt(self, scenario: Scenario, project: Project, source: str | None) -> None:
        path = Path(source).absolute() if source and not source.startswith(PREFIX) else None
        is_project = path is not None and path.suffix.lower() == SUFFIX and path.is_file()
        self.document.open(project, path if is_project else None)
        self.document.edit("apply the command line's changes", scenario)
        if path is not None:
            self._remember(path)

    def save(self) -> bool:
        return self._save_to(self.document.path) if self.document.path else self.save_as()

    def save_as(self) -> bool:
        path = self._choose("Save the project", PROJECT_FILTER, new=self._file_name() + SUFFIX)
        return path is not None and self._save_to(path)

    def export_json(self) -> None:
        self._export(self._choose("Export the plan", "JSON (*.json)", new=f"{self._file_name()} plan.json"))

    def export_csv(self) -> None:
        if (folder := self._choose("Choose where to put the folder of CSV files")) is None:
            return
        # A new folder, so that no file of the planner's is replaced unasked.
        target, copy = folder / f"{self._file_name()} plan", 1
        while target.exists():
            copy += 1
            target = folder / f"{self._file_name()} plan {copy}"
        self._export(target)

    def may_leave(self) -> bool:
        """Stop the run, keeping its plan, and ask about unsaved work. False if the planner stays."""
        self.runner.finish(self.window)
        if not self.document.is_modified:
            return True
        question = f"Save the changes and plans in {self.document.scenario.name}?"
        buttons = Button.Save | Button.Discard | Button.Cancel
        box = QMessageBox(QMessageBox.Icon.Question, "Depotwise", question, buttons, self.window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDefaultButton(Button.Save)
        answer = box.exec()
        box.deleteLater()
        return self.save() if answer == Button.Save else answer == Button.Discard

    def _save_to(self, path: Path) -> bool:
        project = self.document.project
        if saved := self._written("save", path, lambda: save_project(project, path)):
            self.document.mark_saved(project, path)
            self._remember(path)
            self.reported.emit(f"Saved {path}")
        return saved

    def _export(self, path: Path | None) -> None:
        plan = self.document.plan
        if path and plan and self._written("export", path, lambda: export(plan, path)):
            self.reported.emit(f"Exported {path}")

    def _written(self, verb: str, path: Path, write: Callable[[], object]) -> bool:
        return self._attempt(verb, str(path), lambda: [write()]) is not None

    def _attempt(self, verb: str, source: str, work: Callable[[], Result]) -> Result | None:
        try:
            return while_busy(self.window, f"Working on {Path(source).name}...", work)
        except DepotwiseError as error:
            show_error(self.window, f"Could not {verb} {Path(source).name}.", str(error))
            return None

    def _file_name(self) -> str:
        name = self.document.path.stem if self.document.path else self.document.scenario.name
        return re.sub(r'[\x00-\x1f<>:"/\\|?*.]+', " ", name).strip()[:80] or "Depotwise"

    def _choose(self, title: str, name_filter: str = "", new: str = "") -> Path | None:
        """A file that fits the filter, a folder if there is none, or a file to write if `new` suggests one."""
        dialog = QFileDialog(self.window, title, str(preferences().value("folder", str(Path.home()))), name_filter)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile if name_filter else QFileDialog.FileMode.Directory)
        if new:
            dialog.setFileMode(QFileDialog.FileMode.AnyFile)
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.setDefaultSuffix(Path(new).suffix)
            dialog.selectFile(new)
        path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
        dialog.deleteLater()
        if path is None:
            return None
        preferences().setValue("folder", str(path.parent if name_filter else path))
        if new and path.suffix.lower() != Path(new).suffix:  # Qt takes "plan v1.2" to have a suffix already.
            path = path.with_name(path.name + Path(new).suffix)
            if path.exists() and QMessageBox.question(self.window, title, "Replace the existing file?") != Button.Yes:
                return None
        return path

    @staticmethod
    def _remember(path: Path) -> None:
        preferences().setValue("recent", list(dict.fromkeys([str(path), *recent_sources()]))[:MOST_RECENT])
