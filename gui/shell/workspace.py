"""The map and the panels around it, kept in step with the document and the run."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QMenu, QSizePolicy, QSplitter, QStyle, QTabWidget, QWidget

from depotwise.engine.core.errors import Finding, InputError
from depotwise.engine.core.words import number
from depotwise.engine.plans.decisions import PlanKind
from depotwise.engine.plans.headline import shown_progress
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.edits import carried
from depotwise.engine.studies.registry import study_of
from depotwise.gui.analysis.compare import ComparePanel
from depotwise.gui.analysis.explore import ExplorePanel
from depotwise.gui.analysis.fixes import FixesPanel
from depotwise.gui.analysis.moved_depots import MovedDepots
from depotwise.gui.analysis.page import PageContext
from depotwise.gui.analysis.what_if import WhatIfController
from depotwise.gui.exporting.exporter import Exporter
from depotwise.gui.map.heat import HeatLayer
from depotwise.gui.map.input.controller import InputController
from depotwise.gui.map.input.controls import MapControls
from depotwise.gui.map.presenter import Presenter
from depotwise.gui.map.view import MapView
from depotwise.gui.panels.inspector import Inspector
from depotwise.gui.panels.layers import LayerSwitches
from depotwise.gui.panels.period_bar import PeriodBar
from depotwise.gui.panels.problems import ICONS, ProblemsPanel
from depotwise.gui.panels.product_filter import ProductFilter
from depotwise.gui.panels.progress import ProgressPanel
from depotwise.gui.panels.scenarios import ScenarioTree
from depotwise.gui.panels.settings import SettingsPanel
from depotwise.gui.panels.summary import SummaryPanel
from depotwise.gui.shell.actions import TABS
from depotwise.gui.shell.front_picker import FrontPicker
from depotwise.gui.state.editor import Editor
from depotwise.gui.state.runner import Runner
from depotwise.gui.state.todays_flows import TodaysFlows
from depotwise.gui.state.travel import has_roads
from depotwise.gui.tables.plan_tables import PlanTables
from depotwise.gui.tables.scenario_tables import ScenarioTables
from depotwise.gui.widgets.basics import column, heading, row, tool_button, yielding
from depotwise.gui.widgets.small_screens import ScrollsIfCramped, size_by_current_page

if TYPE_CHECKING:
    from depotwise.gui.map.roads.follower import RoadFollower


class Workspace(QSplitter):
    def __init__(
        self,
        editor: Editor,
        runner: Runner,
        commands: Mapping[str, QAction],
        export_menu: QMenu,
        exporter: Exporter,
    ) -> None:
        super().__init__(childrenCollapsible=False)
        self.document = editor.document
        self.runner = runner
        document = self.document
        self.todays_flows = TodaysFlows(document, self)  # It drops those of another scenario first.
        # These come first, so that the map has the scenario and the selection before any panel asks
        # it.
        document.changed.connect(self.refresh)
        document.selected.connect(self._show_selection)
        document.focused.connect(self._show_focus)
        self.map = MapView()
        self.controller = InputController(self.map, editor)
        self.presenter = Presenter(document, self.map)
        self.controls = MapControls(self.controller, commands)
        self.tree = ScenarioTree(editor, commands)
        self.layers = LayerSwitches(self.map)
        self.products = ProductFilter(document, self.map)
        self.periods = PeriodBar(document, self.map)
        self.settings = SettingsPanel(document)
        self.inspector = Inspector(editor, self.map, commands)
        self.summary = SummaryPanel(commands, export_menu)
        self.tables = ScenarioTables(editor, commands)
        self.plan_tables = PlanTables(document, self.map, commands)
        self.progress = ProgressPanel()
        self.problems = ProblemsPanel(document)
        self.heat = HeatLayer(self.map)
        self.picker = FrontPicker(editor, self.progress, self.controller)
        self.what_if = WhatIfController(document, self.controller, self.presenter)
        self.fixes = FixesPanel(document)
        context = PageContext(
            document, self.presenter, lambda: self.is_live, self._run_options, exporter.export_other
        )
        self.explore = ExplorePanel(context, commands)
        self.compare = ComparePanel(context, commands)
        self.moved_depots = MovedDepots(self, context)
        self._replayed: Progress | None = None
        self._had_selection = False
        self.roads: RoadFollower | None = None
        self._lay_out(commands)

        self.map.rebuilt.connect(self._load_roads)
        self.layers.boxes["roads"].toggled.connect(exporter.follow_roads)
        self.todays_flows.noticed.connect(self.problems.show_of_todays_flows)
        exporter.look = self.presenter.look
        self.problems.found.connect(self._show_findings)
        self.fixes.explained.connect(self.problems.show_from_run)
        self.problems.fixed.connect(self._keep_in_view)
        self.progress.replayed.connect(self._replay)
        self.progress.chart.earlier_clicked.connect(self._show_run)
        self.picker.previewed.connect(self._preview)
        runner.prepared.connect(self.heat.follow)
        self.presenter.passed.connect(self._show_progress)
        self.presenter.refused.connect(self._refuse_replay)
        self.controller.tool_changed.connect(self._reveal_layer)
        document.opened.connect(self._show_opened)
        document.switched.connect(self._keep_in_view)
        runner.started.connect(self._show_started)
        runner.ticked.connect(self._show_progress)

    def _lay_out(self, commands: Mapping[str, QAction]) -> None:
        self.tabs = QTabWidget(documentMode=True)
        self.forms = QTabWidget(documentMode=True)
        self.problems_page = QWidget()
        self.problems_page.setLayout(row(self.problems, self.fixes, spacing=0))
        for place in range(2):
            self.problems_page.layout().setStretch(place, 1)  # type: ignore[union-attr]
        panels = (
            self.tables,
            self.progress,
            self.plan_tables,
            self.explore,
            self.compare,
            self.problems_page,
        )
        pages = dict(zip(TABS, panels, strict=True))
        for tabs, content in (
            (self.tabs, pages),
            (self.forms, {"Settings": self.settings, "Selection": self.inspector}),
        ):
            tabs.tabBar().setAccessibleName(", ".join(content))
            for title, page in content.items():
                tabs.addTab(page, title)
        self.tabs.setMinimumHeight(130)
        size_by_current_page(self.tabs)
        lower = ScrollsIfCramped(self.tabs)
        lower.setMinimumHeight(130)
        self.forms.setMinimumHeight(190)  # for a few settings, however much the summary has to say
        summary = ScrollsIfCramped(self.summary)
        summary.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        buttons = [tool_button(commands[name]) for name in ("duplicate_scenario", "delete_in_tree")]
        top = row(yielding(heading("Scenarios")), *buttons, spacing=0)
        self.sidebar = column(
            top, self.tree, heading("Layers"), self.products, self.layers, margin=6, spacing=4
        )
        self.sidebar.layout().setStretch(1, 1)  # type: ignore[union-attr]
        self.sidebar.layout().setStretch(4, 3)  # type: ignore[union-attr]
        rule = QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
        self.side = column(self.forms, rule, summary, margin=0, spacing=0)
        self.side.setMinimumWidth(270)
        middle = column(self.map, self.periods, margin=0, spacing=0)
        middle.layout().setStretch(0, 1)  # type: ignore[union-attr]
        upper = QSplitter(childrenCollapsible=False)
        left = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for splitter, parts, growing in (
            (upper, (self.sidebar, middle), 1),
            (left, (upper, lower), 0),
            (self, (left, self.side), 0),
        ):
            for part in parts:
                splitter.addWidget(part)
            splitter.setStretchFactor(growing, 1)
        self.splitters = {"sidebar": upper, "tabs": left, "side": self}
        self.panels: dict[str, QWidget] = {
            "sidebar": self.sidebar,
            "tabs": lower,
            "side": self.side,
        }

    def commit(self) -> bool:
        """Take what is still being typed. False if any of it is bad."""
        if not self.settings.commit():
            self.forms.setCurrentWidget(self.settings)
            return False
        return self.inspector.commit() and self.tables.view.commit()

    def _run_options(self) -> dict[str, Any]:
        if not self.commit():
            raise InputError("Correct the value that is marked first.")
        return self.settings.run_options()

    @property
    def is_live(self) -> bool:
        return self.runner.is_running and self.runner.entry.key is self.document.project.entry.key

    def _other_runs(self, than: Plan | None) -> dict[str, Plan]:
        """Those of the same kind."""
        entry = self.document.project.entry
        return {
            entry.name_of(plan): plan
            for plan in entry.plans
            if plan is not than and plan.kind == self.progress.kind
        }

    def _kind_on_show(self) -> PlanKind:
        if self.document.plan is not None and not self.is_live:
            return self.document.plan.kind
        scenario = self.runner.entry.scenario if self.is_live else self.document.scenario
        try:
            return study_of(scenario).plan_kind
        except InputError:
            return "network"

    def refresh(self) -> None:
        document = self.document
        plan = self.document.plan
        self._replayed = None
        preview = document.preview or (None if self.is_live else document.today)
        self.controls.show_note("" if preview is None else preview.note)
        self.progress.suit(self._kind_on_show())
        self.heat.is_paused = self.is_live
        if self.is_live:
            self._show_progress()
        elif preview is not None:
            self.progress.show_plan(plan, document.replay_of(plan), self._other_runs(plan))
            self.presenter.show_preview(preview)
            self.summary.show_preview(preview)
        else:
            self.progress.show_plan(plan, document.replay_of(plan), self._other_runs(plan))
            self.progress.end_replay()
            self.presenter.show_plan(plan)
            self.summary.show_plan(plan, document.plan_is_stale)
        self._select_on_map()

    def _load_roads(self) -> None:
        """The code for roads is loaded at first need, so that the window starts without it."""
        if self.roads is None and has_roads(self.map.scene.scenario):
            from depotwise.gui.map.roads.follower import RoadFollower

            self.roads = RoadFollower(self.map, lambda: self.is_live)
            self.roads.follow()

    def show_roads(self) -> None:
        """Draw the roads of a map that has just been prepared."""
        if self.roads is not None:
            self.roads.follow()

    def _show_focus(self) -> None:
        self.map.show_focus(self.document.focus)
        self.summary.show_focus(self.document.focus)

    def _select_on_map(self) -> None:
        self.map.show_selection(
            carried(self.document.selection, self.document.scenario, self.map.scene.scenario)
        )

    def _preview(self, plan: Plan | None, note: str) -> None:
        self.document.show_preview(None)
        self.controls.show_note(note if plan else "")
        self.presenter.show_plan(plan or self.document.plan)
        self.summary.show_plan(plan or self.document.plan, self.document.plan_is_stale)

    def _show_opened(self) -> None:
        self.refresh()
        self.map.fit()
        self.tabs.setCurrentWidget(self.tables)

    def _keep_in_view(self) -> None:
        """Scenarios of one network are compared in one view; another network needs its own."""
        self.refresh()
        points = self.map.scene.points_of()
        if len(points) and not len(self.map.viewport.on_screen(points, self.map.scene.is_globe)[0]):
            self.map.fit()

    def _show_selection(self) -> None:
        selection = self.document.selection
        self._select_on_map()
        if bool(selection) != self._had_selection and not self.settings.isAncestorOf(
            self.window().focusWidget()
        ):
            self.forms.setCurrentWidget(self.inspector if selection else self.settings)
        self._had_selection = bool(selection)
        if selection and self.tabs.isAncestorOf(self.window().focusWidget()):
            self.map.reveal(self.map.selection)

    def inspect(self) -> None:
        self.forms.setCurrentWidget(self.inspector)
        self.inspector.begin()

    def _reveal_layer(self) -> None:
        if (
            self.controller.tool_name != "select"
            and self.map.scene.scenario is not self.document.scenario
        ):
            self.document.show_preview(None)
        self.layers.reveal(self.controller.tool.role)

    def _show_started(self) -> None:
        self.fixes.forget()
        self.document.show_preview(None)
        self.problems.show_from_run(())
        self.tabs.setCurrentWidget(self.progress)
        self.refresh()

    def _show_progress(self) -> None:
        if self.is_live:
            scenario = self.runner.entry.scenario
            report = self.runner.progress
            self.presenter.show_passing(scenario, report)
            self.summary.show_progress(scenario, report, self.presenter.outcome)
            self.progress.show_live(self.runner, self._other_runs(None))
        elif self._replayed is not None and self.progress.trace is not None:
            self.summary.show_progress(
                self.progress.trace.scenario, self._replayed, self.presenter.outcome, True
            )

    def _replay(self, step: Progress | None) -> None:
        if step is not None:
            self.document.show_preview(None)
        self._replayed = step
        trace = self.progress.trace
        if step is None or trace is None:
            self.refresh()
            return
        self.presenter.show_passing(trace.scenario, step)
        study = study_of(trace.scenario)
        shown = shown_progress(step, trace.scenario, study.name)
        cost = study.goal.text(trace.scenario, shown.objective or 0)
        what = self.progress.charts.subject
        self.controls.show_note(
            f"Replay: the {what} after {number(step.seconds, 2)} s came to {cost}."
        )
        self._show_progress()

    def _refuse_replay(self, cause: str) -> None:
        self.progress.end_replay()
        self.controls.show_note(f"That step cannot be replayed. {cause}")

    def _show_run(self, plan: Plan) -> None:
        self.document.show(self.document.project.current, plan)

    def _show_findings(self, findings: Sequence[Finding]) -> None:
        """Notices are listed, but not counted."""
        serious = [each for each in findings if each.severity != "notice"]
        index = self.tabs.indexOf(self.problems_page)
        self.tabs.setTabText(index, f"Problems ({len(serious):,})" if serious else "Problems")
        shown = ICONS[serious[0].severity] if serious else QStyle.StandardPixmap.SP_CustomBase
        self.tabs.setTabIcon(index, self.style().standardIcon(shown))
        self.tables.show_findings(findings)

    def go_to(self, finding: Finding) -> None:
        """Focus the setting or the cell that it is about."""
        if finding.table == "settings" and (editor := self.settings.editor_of(finding.column)):
            self.forms.setCurrentWidget(self.settings)
            self.settings.go_to(editor)
        elif finding.table == "settings":
            self.tabs.setCurrentWidget(self.tables)
            self.tables.turn_to("settings")
            rows = np.flatnonzero(
                self.tables.view.rows.sheet.columns["setting"] == finding.column
            ).tolist()
            self.tables.go_to("settings", next(iter(rows), None), "value")
        elif finding.table in TABLES:
            self.tabs.setCurrentWidget(self.tables)
            self.tables.go_to(finding.table, finding.row, finding.column)
            self.map.reveal(self.map.selection)
