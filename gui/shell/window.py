"""The main window: joins the commands to the document, the run and the views."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QUndoStack
from PySide6.QtWidgets import QMainWindow, QMenu, QProgressBar, QStackedWidget

from depotwise.engine.core.errors import (
    DepotwiseError,
    Finding,
    InfeasibleError,
    InputError,
    NoPlanError,
)
from depotwise.engine.files.projects.project_file import SUFFIX
from depotwise.engine.plans.plan import Plan
from depotwise.engine.studies.first_try import with_first_assumptions
from depotwise.engine.studies.labels import in_labels, with_place
from depotwise.gui.dialogs.street_tiles import chosen_source
from depotwise.gui.exporting.exporter import KINDS, Exporter
from depotwise.gui.importing.importer import Importer
from depotwise.gui.map.input.tools import TOOLS
from depotwise.gui.map.render.raster import warm_raster
from depotwise.gui.shell import bindings
from depotwise.gui.shell.actions import COMMANDS, RECENT, THEMES, add_menus, set_title
from depotwise.gui.shell.crashes import report_unexpected
from depotwise.gui.shell.layout import Layout
from depotwise.gui.shell.project_files import ProjectFiles
from depotwise.gui.shell.recovery import offer_recovery
from depotwise.gui.shell.road_commands import RoadCommands
from depotwise.gui.shell.start_page import StartPage
from depotwise.gui.shell.toolbar import Toolbar
from depotwise.gui.shell.workspace import Workspace
from depotwise.gui.state.autosave import Autosave
from depotwise.gui.state.document import Document
from depotwise.gui.state.editor import Editor
from depotwise.gui.state.jobs import Job
from depotwise.gui.state.preferences import preferences, recent_sources
from depotwise.gui.state.runner import Runner
from depotwise.gui.widgets.basics import label, show_error
from depotwise.gui.widgets.busy import wait_for
from depotwise.gui.widgets.theme import icon, recolour_icons, use_theme

FAILURES: dict[type, str] = {
    InputError: "The scenario cannot be solved as it is.",
    NoPlanError: "No plan was found.",
}
MESSAGE_MS = 12_000
WIDEST_NAME = 400  # of a plan in the Export menu, in pixels


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        use_theme(theme := str(preferences().value("theme", "system")))
        self.setWindowIcon(icon("depotwise"))
        self.setAcceptDrops(True)
        self.document = Document(self)
        self.runner = Runner(self, warm_raster)
        self._assumptions: tuple[str, ...] = ()  # the notices of those made for the latest run
        self.wait_for = partial(wait_for, self)
        self.editor = Editor(self.document)
        self.autosave = Autosave(self.document)
        self.project_files = ProjectFiles(self, self.document, self.runner)
        self.importer = Importer(self, self.document)
        self.exporter = Exporter(self, self.document)
        self.road_commands = RoadCommands(self, self.document)
        self.commands, self.menus = add_menus(self)
        self.commands[f"theme.{theme if theme in THEMES else 'system'}"].setChecked(True)
        self.export_menu = QMenu(self)
        self.export_menu.addAction(self.commands["plan_to_export"])
        self.export_menu.addActions([self.commands[f"plan{suffix}"] for suffix in KINDS])
        self.toolbar = Toolbar(self.document, self.commands, self.menus)
        self.addToolBar(self.toolbar)
        openers = ("import_files", "new_project", "open_project", "template")
        self.start_page = StartPage({name: self.commands[name] for name in openers})
        self.workspace = Workspace(
            self.editor, self.runner, self.commands, self.export_menu, self.exporter
        )
        self.panel_layout = Layout(self, self.workspace, self.commands)
        self.pages = QStackedWidget()
        self.pages.addWidget(self.start_page)
        self.pages.addWidget(self.workspace)
        self.setCentralWidget(self.pages)
        self.preparation = label()
        self._spinner = QProgressBar(minimum=0, maximum=0)
        self._spinner.setMaximumSize(90, 12)
        self.statusBar().addPermanentWidget(self.preparation)
        self.statusBar().addPermanentWidget(self._spinner)
        self._targets = bindings.Targets(
            window=self,
            commands=self.commands,
            editor=self.editor,
            workspace=self.workspace,
            panel_layout=self.panel_layout,
            project_files=self.project_files,
            importer=self.importer,
            exporter=self.exporter,
            road_commands=self.road_commands,
            solve=self.solve,
        )
        self._connect()
        self.workspace.map.tiles.use(chosen_source())
        self._show_preparation("")
        self._show_start_page()

    def _own_slots(self) -> dict[str, bindings.Slot]:
        return {
            "recover": self.offer_recovery,
            "close_project": self.close_project,
            "quit": self.close,
            "undo": lambda: self.undo_stack.undo(),
            "redo": lambda: self.undo_stack.redo(),
            **{f"theme.{name}": partial(self.choose_theme, name) for name in THEMES},
        }

    def _connect(self) -> None:
        space = self.workspace
        document = self.document
        slots = bindings.slots(self._targets) | self._own_slots()
        for name, action in self.commands.items():
            action.triggered.connect(lambda _=False, slot=slots[name]: slot())
        bindings.link_forms(self._targets)
        for name in TOOLS:  # Their keys are plain letters, which elsewhere are for typing.
            self.commands[f"tool.{name}"].setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            space.map.addAction(self.commands[f"tool.{name}"])
        space.controller.tool_changed.connect(self._show_tool)
        self.start_page.chosen.connect(self.project_files.open)
        self.start_page.to_import.connect(self.importer.import_paths)
        self.menus[RECENT].aboutToShow.connect(self._list_recent)
        self.commands["clear_recent"].triggered.connect(self._list_recent)
        for source in (self.project_files, self.exporter, self.editor, self.autosave):
            source.reported.connect(self._say)
        self.road_commands.reported.connect(self._say)
        self.road_commands.prepared.connect(space.show_roads)
        self.editor.refused.connect(self._show_refusal)
        space.map.tiles.failed.connect(self._say)
        self.importer.imported.connect(self._show_imported)
        document.opened.connect(self._show_workspace)
        for signal in (
            document.changed,
            document.selected,
            document.undo_stack.indexChanged,
            self.runner.started,
        ):
            signal.connect(self._refresh)
        document.explored.connect(self._refresh)
        space.what_if.steps.indexChanged.connect(self._refresh)
        space.what_if.solve_wanted.connect(self.solve)
        space.problems.chosen.connect(self._go_to)
        space.fixes.applied.connect(self.commands["solve"].trigger)
        space.tabs.currentChanged.connect(self._refresh)
        space.tables.chooser.currentRowChanged.connect(self._refresh)
        self.runner.finished.connect(self._keep_plan)
        self.runner.failed.connect(self._show_failure)
        self.runner.preparing.connect(self._show_preparation)
        self.runner.prepared.connect(space.map.redraw)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply_theme)

    @property
    def is_open(self) -> bool:
        return self.pages.currentWidget() is self.workspace

    @property
    def undo_stack(self) -> QUndoStack:
        return (
            self.workspace.what_if.steps
            if self.workspace.what_if.is_active
            else self.document.undo_stack
        )

    def _say(self, message: str) -> None:
        self.statusBar().showMessage(message, MESSAGE_MS)

    def _show_refusal(self, title: str, cause: str) -> None:
        show_error(self, title, cause)

    def _refresh(self) -> None:
        document = self.document
        stack = self.undo_stack
        holds = bindings.conditions(self._targets, self.is_open, stack)
        for name, action in self.commands.items():
            action.setEnabled(holds[COMMANDS[name].when])
        set_title(self.commands["undo"], f"Undo {stack.undoText()}".strip())
        set_title(self.commands["redo"], f"Redo {stack.redoText()}".strip())
        set_title(self.commands["plan_to_export"], self._export_heading(holds["shown"]))
        self.commands["choose_plan"].setChecked(
            holds["plan"] and document.plan is document.project.entry.chosen
        )
        self.toolbar.setVisible(self.is_open)
        self.runner.follow(document.study if self.is_open else None)
        self.setWindowTitle(
            f"{document.title.replace('[*]', '[*][*]')}[*] - Depotwise"
            if self.is_open
            else "Depotwise[*]"
        )
        self.setWindowModified(document.is_modified)

    def _export_heading(self, has_plan: bool) -> str:
        if not has_plan:
            return COMMANDS["plan_to_export"].title
        is_stale = self.document.shown is self.document.plan and self.document.plan_is_stale
        name = self.fontMetrics().elidedText(
            self.document.shown_name, Qt.TextElideMode.ElideMiddle, WIDEST_NAME
        )
        return f"Export “{name}”{' (out of date)' * is_stale} as:"

    def choose_theme(self, name: str) -> None:
        preferences().setValue("theme", name)
        self._apply_theme()

    def _apply_theme(self) -> None:
        use_theme(str(preferences().value("theme", "system")))
        recolour_icons(self)

    def _show_tool(self, name: str) -> None:
        self.commands[f"tool.{name}"].setChecked(True)
        self.toolbar.show_tool(name)

    def _list_recent(self) -> None:
        menu = self.menus[RECENT]
        clear = self.commands["clear_recent"]
        paths = recent_sources()
        menu.clear()
        for path in paths:
            menu.addAction(
                path.replace("&", "&&"),
                partial(QTimer.singleShot, 0, self, partial(self.project_files.open, path)),
            )
        menu.addSeparator()
        menu.addAction(clear)
        self.start_page.show_recent(paths)

    def _show_start_page(self) -> None:
        self.start_page.show_recent(recent_sources())
        self.pages.setCurrentWidget(self.start_page)
        self._refresh()

    def _show_workspace(self) -> None:
        if not self.is_open:
            self.pages.setCurrentWidget(self.workspace)
            self.panel_layout.restore_panels()
            self.workspace.map.setFocus()
        self.statusBar().clearMessage()

    def _show_imported(self, message: str) -> None:
        self._show_workspace()
        # The map shows the new data, not an old plan.
        self.document.show(self.document.project.current, None)
        self.workspace.map.fit()
        self.workspace.tables.show_first_table()
        self._say(message)

    def _show_preparation(self, doing: str) -> None:
        self.preparation.setText(doing)
        self._spinner.setVisible(bool(doing))

    def solve(self, start: Plan | None = None) -> None:
        """After an edit it starts from the last plan."""
        self._assumptions = self._make_first_assumptions()
        entry = self.document.project.entry
        settings = self.workspace.settings
        last = self.document.plan or self.document.project.last_plan()
        if (
            start is None
            and last is not None
            and last.scenario != entry.scenario
            and settings.resumes
        ):
            start = last
        self._say(in_labels(" ".join(self._assumptions)))
        self.runner.start(entry, {**settings.run_options(), "start": start})

    def _make_first_assumptions(self) -> tuple[str, ...]:
        """Put what a bare list of customers lacks in the settings, and give the notices of it."""
        scenario = self.document.scenario
        if (study := self.document.study) is None:
            return ()
        assumed = with_first_assumptions(scenario, study.name)
        self.document.edit("try a number of depots", replace(assumed, notices=scenario.notices))
        return assumed.notices[len(scenario.notices) :]

    def _keep_plan(self, plan: Plan) -> None:
        self.document.add_plan(self.runner.entry, plan, self.runner.trace.replay())
        if plan.scenario is self.document.scenario:
            self.workspace.problems.show_from_run(
                [Finding("notice", text) for text in (*self._assumptions, *plan.notices)]
            )
        elif plan is not self.document.plan:
            self._say(f"The run of {plan.scenario.name} has ended.")

    def _show_failure(self, error: BaseException) -> None:
        index = self.document.project.index_of(self.runner.entry.key)
        # An earlier plan on the map would pass for the answer.
        self.document.show(self.document.project.current if index is None else index, None)
        if isinstance(error, NoPlanError) and self.runner.was_stopped:
            self._say("Stopped before a plan was found.")
            return
        message = str(error) if isinstance(error, DepotwiseError) else repr(error)
        findings = getattr(error, "findings", [Finding("error", message)])
        self.workspace.problems.show_from_run(findings)
        self.workspace.tabs.setCurrentWidget(self.workspace.problems_page)
        if isinstance(error, InfeasibleError):
            self.panel_layout.reveal(self.workspace.tabs)
            self.workspace.fixes.explain(self.runner.entry.scenario, error)
        elif type(error) in FAILURES:
            has_place = with_place(findings[0]).table is not None
            go_there = partial(self._go_to, findings[0]) if has_place else None
            show_error(self, FAILURES[type(error)], message, go_there=go_there)
        else:
            report_unexpected(self, error, "The solver failed. Your work is untouched.")

    def _go_to(self, finding: Finding) -> None:
        """Show the setting or the cell that a message is about, even if its panel is hidden."""
        finding = with_place(finding)
        if finding.table is not None:
            space = self.workspace
            self.panel_layout.reveal(space.side if finding.table == "settings" else space.tabs)
            space.go_to(finding)

    def offer_recovery(self, quietly: bool = False) -> None:
        offer_recovery(self, self.project_files, self.autosave, quietly)

    def close_project(self) -> None:
        self.workspace.commit()
        if self.project_files.new_project():
            self._show_start_page()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        urls = event.mimeData().urls()
        self.take_files([Path(url.toLocalFile()) for url in urls if url.isLocalFile()])

    def take_files(self, paths: list[Path]) -> None:
        """Open a project that the file manager hands over, or import other files."""
        projects = [str(path) for path in paths if path.suffix.lower() == SUFFIX]
        # Later, since the file manager waits for as long as this handler does.
        act = (
            partial(self.project_files.open, projects[0])
            if projects
            else partial(self.importer.import_paths, paths)
        )
        QTimer.singleShot(0, self, act)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.workspace.commit()
        event.setAccepted(self.project_files.may_leave())
        if event.isAccepted():
            self.panel_layout.save()
            self.runner.shut_down(self.wait_for)
            for job in self.findChildren(Job):
                job.shut_down(self.wait_for)
            self.workspace.map.tiles.use(None)
            self.autosave.shut_down()
