"""The map and the panels around it, kept in step with the document and the run."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QMenu, QSplitter, QTabWidget

from depotwise.engine.errors import Finding
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import run_line
from depotwise.engine.plans.tables import plan_tables, scenario_tables
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.document import Document
from depotwise.gui.map.view import MapView
from depotwise.gui.panels.problems import ProblemsPanel
from depotwise.gui.panels.progress import ProgressPanel
from depotwise.gui.panels.settings import SettingsPanel
from depotwise.gui.panels.sidebar import LayerSwitches, ScenarioTree
from depotwise.gui.panels.summary import SummaryPanel
from depotwise.gui.panels.tables import TablesPanel
from depotwise.gui.runner import Runner
from depotwise.gui.widgets import column, heading


class Workspace(QSplitter):
    def __init__(self, document: Document, runner: Runner, export_menu: QMenu) -> None:
        super().__init__(childrenCollapsible=False)
        self.document, self.runner = document, runner
        self.map, self.layers, self.tree = MapView(), LayerSwitches(), ScenarioTree(document)
        self.settings, self.summary = SettingsPanel(document), SummaryPanel(export_menu)
        self.tables, self.plan_tables = TablesPanel("Scenario tables"), TablesPanel("Plan tables")
        self.progress, self.problems = ProgressPanel(), ProblemsPanel(document)
        self._preview: tuple[Callable[[], Decisions], Decisions] | None = None
        self._tabled_scenario: Scenario | None = None
        self._tabled_plan: Plan | None = None
        self._lay_out()

        self.layers.switched.connect(self.map.set_layers)
        self.problems.counted.connect(self._count_problems)
        self.problems.chosen.connect(self._go_to)
        document.opened.connect(self._show_opened)
        document.changed.connect(self.refresh)
        runner.started.connect(self._show_started)
        runner.ticked.connect(self._show_progress)

    def _lay_out(self) -> None:
        self.tabs = QTabWidget(documentMode=True)
        pages = {"Tables": self.tables, "Progress": self.progress, "Plan": self.plan_tables, "Problems": self.problems}
        for title, page in pages.items():
            self.tabs.addTab(page, title)
        middle = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        middle.addWidget(self.map)
        middle.addWidget(self.tabs)
        middle.setStretchFactor(0, 1)
        middle.setSizes([520, 205])
        self.addWidget(column(heading("Scenarios"), self.tree, heading("Layers"), self.layers))
        self.addWidget(middle)
        rule = QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
        self.addWidget(column(self.settings, rule, self.summary, margin=0, spacing=0))
        self.setStretchFactor(1, 1)
        self.setSizes([200, 800, 360])

    def refresh(self) -> None:
        scenario, plan = self.document.scenario, self.document.plan
        self.tree.setEnabled(not self.runner.is_running)
        if scenario is not self._tabled_scenario:
            self._tabled_scenario = scenario
            self.tables.show_tables(partial(scenario_tables, scenario))
        if plan is not self._tabled_plan:
            self._tabled_plan = plan
            self.plan_tables.show_tables(dict if plan is None else partial(plan_tables, plan))
        if self.runner.is_running:
            return
        self.summary.show_plan(plan, self.document.plan_is_stale)
        if plan is None:
            self.map.show_plan(scenario, None)
            self.progress.show_history((), 0, "Press Solve to watch the cost fall.")
        else:
            self.map.show_plan(plan.scenario, plan.decisions)
            self.progress.show_history(plan.history, plan.seconds, f"{run_line(plan)}; {plan.workers} workers")

    def _show_opened(self) -> None:
        self.refresh()
        self.map.fit()

    def _show_started(self) -> None:
        self._preview = None
        self.problems.show_from_run(())
        self.tabs.setCurrentWidget(self.progress)
        self.refresh()

    def _show_progress(self) -> None:
        runner, progress = self.runner, self.runner.progress
        # A plan newer than the map can paint would never be seen, so it is not even worked out.
        is_new = self._preview is None or (self._preview[0] is not progress.decisions and self.map.is_painted)
        if progress.decisions is not None and is_new:
            self._preview = progress.decisions, progress.decisions()
        decisions = self._preview[1] if self._preview else None
        self.map.show_plan(runner.scenario, decisions)
        self.summary.show_progress(runner.scenario, progress, decisions)
        self.progress.show_live(runner.history, runner.seconds, f"{progress.stage}, {runner.seconds:.1f} s")

    def _count_problems(self, count: int) -> None:
        self.tabs.setTabText(self.tabs.indexOf(self.problems), f"Problems ({count:,})" if count else "Problems")

    def _go_to(self, finding: Finding) -> None:
        if finding.table and finding.table in self.document.scenario.tables:
            self.tabs.setCurrentWidget(self.tables)
            self.tables.go_to(finding.table, finding.row, finding.column)
