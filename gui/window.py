"""The main window: joins the commands to the document, the run and the views."""

import traceback
from collections.abc import Callable

from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QMenu, QProgressBar, QStackedWidget

from depotwise.engine.errors import DepotwiseError, Finding, InfeasibleError, InputError, NoPlanError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.project import Entry, Project
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.about import show_about
from depotwise.gui.actions import COMMANDS, add_menus
from depotwise.gui.document import Document
from depotwise.gui.filing import Filing, recent_sources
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
        self.commands = add_menus(self)
        self.export_menu = QMenu(self)
        self.export_menu.addActions([self.commands["export_json"], self.commands["export_csv"]])
        self.toolbar = Toolbar(self.document, self.commands)
        self.addToolBar(self.toolbar)
        self.start_page = StartPage([self.commands["open_project"], self.commands["open_folder"]])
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
            "open_folder": filing.open_folder,
            "open_orlib": filing.open_orlib,
            "save": self._save,
            "save_as": self._save_as,
            "export_json": filing.export_json,
            "export_csv": filing.export_csv,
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

    def closeEvent(self, event: QCloseEvent) -> None:
        self.workspace.settings.commit()
        event.setAccepted(self.filing.may_leave())
        if event.isAccepted():
            self.runner.shut_down(self)
