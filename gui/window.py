"""The main window: joins the commands to the document, the run and the views."""

import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QProgressBar, QStackedWidget

from depotwise.engine.errors import DepotwiseError, Finding, InfeasibleError, InputError, NoPlanError
from depotwise.engine.files.project_file import SUFFIX
from depotwise.engine.plans.plan import Plan
from depotwise.engine.project import Entry, Project
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.about import show_about
from depotwise.gui.actions import COMMANDS, add_menus
from depotwise.gui.document import Document
from depotwise.gui.exporter import KINDS, Exporter
from depotwise.gui.filing import Filing
from depotwise.gui.importing.importer import Importer
from depotwise.gui.preferences import recent_sources
from depotwise.gui.runner import Runner
from depotwise.gui.start_page import StartPage
from depotwise.gui.theme import icon
from depotwise.gui.toolbar import Toolbar
from depotwise.gui.widgets import label, show_error
from depotwise.gui.workspace import Workspace

FAILURES: dict[type, str] = {
    InputError: "The scenario cannot be solved as it is.",
    InfeasibleError: "No plan can keep all the rules.",
    NoPlanError: "No plan was found.",
}


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowIcon(icon("depotwise"))
        self.document, self.runner = Document(self), Runner(self)
        self.filing = Filing(self, self.document, self.runner)
        self.importer, self.exporter = Importer(self, self.document), Exporter(self, self.document)
        self.setAcceptDrops(True)
        self.commands = add_menus(self)
        self.export_menu = QMenu(self)
        self.export_menu.addActions([self.commands[f"plan{suffix}"] for suffix in KINDS])
        self.toolbar = Toolbar(self.document, self.commands)
        self.addToolBar(self.toolbar)
        self.start_page = StartPage([self.commands[name] for name in ("import_files", "template", "open_project")])
        self.workspace = Workspace(self.document, self.runner, self.export_menu)
        self.pages = QStackedWidget()
        self.pages.addWidget(self.start_page)
        self.pages.addWidget(self.workspace)
        self.setCentralWidget(self.pages)
        self.preparation, self._spinner = label(), QProgressBar(minimum=0, maximum=0)
        self._spinner.setMaximumSize(90, 12)
        self.statusBar().addPermanentWidget(self.preparation)
        self.statusBar().addPermanentWidget(self._spinner)
        self._solving = 0  # which of the project's scenarios
        self._connect()
        self._show_preparation("")
        self._show_start_page()

    def _connect(self) -> None:
        filing, view, stack = self.filing, self.workspace.map, self.document.undo_stack
        slots: dict[str, Callable[[], object]] = {
            "open_project": filing.open_project,
            "open_benchmark": filing.open_benchmark,
            "import_files": self.importer.choose_files,
            "import_folder": self.importer.choose_folder,
            "paste": self.importer.paste,
            "template": self.exporter.save_template,
            "save": self._save,
            "save_as": self._save_as,
            **{f"plan{suffix}": partial(self.exporter.export_plan, suffix) for suffix in KINDS},
            **{f"scenario{suffix}": partial(self.exporter.export_scenario, suffix) for suffix in (".xlsx", "")},
            "close_project": self._close_project,
            "quit": self.close,
            "undo": stack.undo,
            "redo": stack.redo,
            "zoom_in": view.zoom_in,
            "zoom_out": view.zoom_out,
            "fit": view.fit,
            "solve": self._solve,
            "stop": self.runner.stop,
            "about": self._about,
        }
        for name, action in self.commands.items():
            action.triggered.connect(slots[name])
        self.start_page.chosen.connect(filing.open)
        filing.reported.connect(self.statusBar().showMessage)
        self.exporter.reported.connect(self.statusBar().showMessage)
        self.importer.imported.connect(self._show_imported)
        self.document.opened.connect(self._show_workspace)
        for signal in (self.document.changed, stack.indexChanged, self.runner.started):
            signal.connect(self._refresh)
        self.runner.finished.connect(self._keep_plan)
        self.runner.failed.connect(self._show_failure)
        self.runner.preparing.connect(self._show_preparation)

    def _refresh(self) -> None:
        document, stack, running = self.document, self.document.undo_stack, self.runner.is_running
        is_open = self.pages.currentWidget() is self.workspace
        holds = {
            "always": True,
            "open": is_open,
            "idle": is_open and not running,
            "running": running,
            "plan": document.plan is not None and not running,
            "can_undo": stack.canUndo(),
            "can_redo": stack.canRedo(),
        }
        for name, action in self.commands.items():
            action.setEnabled(holds[COMMANDS[name].when])
        self.commands["undo"].setText(f"Undo {stack.undoText()}".strip())
        self.commands["redo"].setText(f"Redo {stack.redoText()}".strip())
        self.toolbar.setVisible(is_open)
        name = document.path.stem if document.path else document.scenario.name
        self.setWindowTitle(f"{name}[*] - Depotwise" if is_open else "Depotwise[*]")
        self.setWindowModified(document.is_modified)

    def _show_start_page(self) -> None:
        self.start_page.show_recent(recent_sources())
        self.pages.setCurrentWidget(self.start_page)
        self._refresh()

    def _show_workspace(self) -> None:
        if self.pages.currentWidget() is not self.workspace:
            self.pages.setCurrentWidget(self.workspace)
            self.workspace.map.setFocus()
        self.statusBar().clearMessage()

    def _show_imported(self, message: str) -> None:
        self._show_workspace()
        self.document.select(self.document.project.current, None)  # The map shows the new data, not an old plan.
        self.workspace.map.fit()
        self.statusBar().showMessage(message)

    def _show_preparation(self, doing: str) -> None:
        self.preparation.setText(doing)
        self._spinner.setVisible(bool(doing))

    def _solve(self) -> None:
        if self.workspace.settings.commit():
            self.statusBar().clearMessage()
            self._solving = self.document.project.current
            self.runner.start(self.document.scenario, self.workspace.settings.run_options())

    def _keep_plan(self, plan: Plan) -> None:
        self.document.add_plan(self._solving, plan)
        if plan.scenario is self.document.scenario:
            self.workspace.problems.show_from_run([Finding("notice", text) for text in plan.notices])

    def _show_failure(self, error: BaseException) -> None:
        self.document.select(self._solving, None)  # An earlier plan on the map would pass for the answer.
        if isinstance(error, NoPlanError) and self.runner.was_stopped:
            self.statusBar().showMessage("Stopped before a plan was found.")
            return
        message = str(error) if isinstance(error, DepotwiseError) else repr(error)
        self.workspace.problems.show_from_run(getattr(error, "findings", [Finding("error", message)]))
        self.workspace.tabs.setCurrentWidget(self.workspace.problems)
        details = "" if type(error) in FAILURES else "".join(traceback.format_exception(error))
        show_error(self, FAILURES.get(type(error), "The solver failed. Your work is untouched."), message, details)

    def _save(self) -> None:
        if self.workspace.settings.commit():
            self.filing.save()

    def _save_as(self) -> None:
        if self.workspace.settings.commit():
            self.filing.save_as()

    def _about(self) -> None:
        show_about(self)

    def _close_project(self) -> None:
        self.workspace.settings.commit()
        if self.filing.may_leave():
            self.document.open(Project((Entry(Scenario()),)), None)
            self._show_start_page()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        projects = [str(path) for path in paths if path.suffix.lower() == SUFFIX]
        # Later, since the file manager waits for as long as this handler does.
        act = partial(self.filing.open, projects[0]) if projects else partial(self.importer.import_paths, paths)
        QTimer.singleShot(0, self, act)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.workspace.settings.commit()
        event.setAccepted(self.filing.may_leave())
        if event.isAccepted():
            self.runner.shut_down(self)
