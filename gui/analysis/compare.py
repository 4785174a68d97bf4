"""The Compare tab: plans of any scenarios side by side, and on the map what changes from the first
to another.
"""

from collections.abc import Container, Iterator, Mapping
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QHideEvent, QShowEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QMenu, QPushButton, QWidget

from depotwise.engine.files.exporting import export_tables
from depotwise.engine.files.projects.comparing import (
    comparison_of,
    earliest_first,
    todays_flows_as_run,
)
from depotwise.engine.files.projects.project import Entry, ListedPlan, Project
from depotwise.engine.plans.comparison import Comparison
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.comparison_tables import change_in_words, readable_tables
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.shipments import has_todays_flows
from depotwise.gui.analysis.page import PageContext
from depotwise.gui.exporting.writing import export_comparison
from depotwise.gui.map.layers.difference import difference_of
from depotwise.gui.state.jobs import Job
from depotwise.gui.state.outcome import outcome_of_plan
from depotwise.gui.state.preview import PlanPreview
from depotwise.gui.tables.panel import SheetsPanel
from depotwise.gui.tables.sheet import PlanSheet, Sheet
from depotwise.gui.widgets.basics import column, label, row, tooltip

PAGES = ["figures", "differences", "depots", "customers_that_move", "open_sites", "ignored"]
EMPTY = {
    "differences": "The settings and the data are the same.",
    "depots": "These plans open no depots.",
    "customers_that_move": "No customer changes depot.",
    "open_sites": "None of these plans is of a whole supply chain.",
    "ignored": "No plan ignores data that could change it.",
}
OUT_OF_DATE = " (out of date)"
MOST_AT_FIRST = 8  # scenarios that are compared before the planner has ticked any
Checked = Qt.CheckState

# A comparison, its tables, and those as the grid shows them.
Compared = tuple[Comparison | None, dict[str, Columns], dict[str, PlanSheet]]
NOTHING: Compared = (None, {}, {})


class _Tables(SheetsPanel):
    def __init__(self, context: PageContext, commands: Mapping[str, QAction]) -> None:
        super().__init__(context.document, "Comparison", PAGES)
        self.commands = commands
        self.sheets = dict[str, PlanSheet]()
        self._none = Sheet("", {})
        self.chooser.item(3).setText("Customers")
        self.chooser.setFixedWidth(self.fontMetrics().horizontalAdvance("Differences") + 24)
        self.filter.setPlaceholderText("Filter")
        self.only_selected.hide()

    def sheet(self) -> Sheet:
        self.view.empty_text = (
            EMPTY.get(self.page, "") if self.sheets else "Tick two plans or more."
        )
        is_offered = "open_sites" in self.sheets or self.page == "open_sites"
        self.chooser.setRowHidden(PAGES.index("open_sites"), not is_offered)
        if self.page in self.sheets:
            self.sheets[self.page].scenario = self.document.scenario
        return self.sheets.get(self.page, self._none)

    def menu(self) -> list[QAction | None]:
        return [self.commands[name] for name in ("copy", "copy_with_headers", "zoom_to_selection")]


class ComparePanel(QWidget):
    """Until the planner ticks any, it takes each scenario's foremost plan, or the last two of a
    single scenario. Today's network, or else the oldest plan, comes first until they swap.

    If the scenario has today's flows, they are listed as a plan, and ticked.
    """

    def __init__(self, context: PageContext, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self.context = context
        self.document = context.document
        self.job = Job(self, interval=30)
        self.today_job = Job(self, interval=30)
        self._today: Entry | None = None  # today's flows, as if they were a scenario with a run
        self._today_of: Scenario | None = None
        self._today_key = object()  # It stays the same, so that a tick outlasts an edit.
        self.comparison: Comparison | None = None
        self._tables: dict[str, Columns] = {}
        self._listed: list[ListedPlan] = []
        # Plans are known by their keys.
        self._ticked: list[object] | None = None
        self._lead: object = None  # the one that the planner has put first
        self._asked: list[tuple[object, ...]] = []
        self.tables = _Tables(context, commands)
        self.list = QListWidget()
        self.list.setAccessibleName("Plans to compare")
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.direction = label(scale=0.9, wrap=True)
        self.swap_button = QPushButton("Swap")
        self.swap_button.setToolTip(tooltip("Compare the other way round"))
        self.export_button = QPushButton("Export")
        self.export_menu = QMenu(self)
        self.export_menu.addAction("Comparison as a workbook...", partial(self.export, ".xlsx"))
        self.export_menu.addAction("Comparison as a PDF report...", partial(self.export, ".pdf"))
        self.export_button.setMenu(self.export_menu)
        self.tables.bar.addWidget(self.export_button)
        top = row(self.direction, self.swap_button)
        top.setStretch(0, 1)
        side = column(top, self.list, margin=4, spacing=3)
        side.setMaximumWidth(290)
        self.setLayout(layout := row(side, self.tables, spacing=0))
        layout.setStretch(0, 2)
        layout.setStretch(1, 3)
        self.swap_button.clicked.connect(self.swap)
        self.list.itemChanged.connect(self._tick)
        self.list.itemSelectionChanged.connect(self._show_map)
        self.list.itemClicked.connect(self._show_map)
        self.job.answered.connect(self._show)
        self.today_job.answered.connect(self._take_today)
        self.document.opened.connect(self._forget)
        self.document.changed.connect(self._refresh)
        self._show(NOTHING)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()
        self._show_map()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.document.is_previewed_by(self) and not event.spontaneous():
            self.document.show_preview(None)

    def _forget(self) -> None:
        self._ticked = None
        self._lead = None
        self._today = None
        self._today_of = None
        self.today_job.cancel()
        self.job.cancel()
        self._show(NOTHING)
        self.list.clear()
        self._listed = []
        self._asked = []

    def _chosen(self) -> list[Plan]:
        """The plans that are ticked."""
        if self._ticked is not None:
            plans = {each.plan.key: each.plan for each in self._listed}
            return [plan for key, plan in plans.items() if key in self._ticked]
        solved = [entry for entry in self.document.project.entries if entry.plans]
        if self._today is not None:
            solved.insert(0, self._today)
        elif len(solved) == 1:
            return list(solved[0].plans[-2:])
        return [entry.foremost for entry in solved[:MOST_AT_FIRST] if entry.foremost]

    def _cost_today(self) -> None:
        scenario = self.document.scenario
        if scenario is not self._today_of:
            self._today_of = scenario
            self.today_job.cancel()
            if has_todays_flows(scenario.tables):
                self.today_job.start(partial(_todays_flows, scenario, self._today_key))
            else:
                self._today = None

    def _take_today(self, today: Entry | None) -> None:
        self._today = today
        self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        self._cost_today()
        project = self.document.project
        if self._today is not None:
            project = Project((*project.entries, self._today))
        self._listed = project.listed_plans()
        chosen = self._chosen()
        keys = {plan.key for plan in chosen}
        self._fill_list(keys)
        asked: list[tuple[object, ...]] = [
            (id(each.plan), each.title, each.name, each.is_out_of_date, each.plan.key is self._lead)
            for each in self._listed
            if each.plan.key in keys
        ]
        if asked != self._asked:
            self._asked = asked
            self.job.start(partial(_compared, project, chosen, self._lead))

    def _fill_list(self, ticked: Container[object]) -> None:
        with QSignalBlocker(self.list):
            while self.list.count() > len(self._listed):
                self.list.takeItem(self.list.count() - 1)
            for place, each in enumerate(self._listed):
                item = self.list.item(place) or QListWidgetItem(self.list)
                item.setText(each.name + OUT_OF_DATE * each.is_out_of_date)
                item.setToolTip(tooltip(item.text(), "Tick to compare it. Click for its map."))
                is_ticked = each.plan.key in ticked
                item.setCheckState(Checked.Checked if is_ticked else Checked.Unchecked)

    def _tick(self, item: QListWidgetItem) -> None:
        key = self._listed[self.list.row(item)].plan.key
        self._ticked = [plan.key for plan in self._chosen() if plan.key is not key]
        if item.checkState() == Checked.Checked:
            self._ticked.append(key)
        self._refresh()

    def swap(self) -> None:
        """Put the plan that the map leads to first, and lead to the one that was first."""
        if (comparison := self.comparison) is None:
            return
        first, second, *_ = comparison.plans
        shown = self._title_on_show(comparison)
        self._lead = comparison.plans[second if shown == first else shown].key
        self._highlight(first)
        self._refresh()

    def _show(self, found: Compared) -> None:
        self.comparison, self._tables, self.tables.sheets = found
        self.export_button.setEnabled(self.comparison is not None)
        self.swap_button.setEnabled(self.comparison is not None)
        if self.comparison is not None:
            first, second, *_ = self.comparison.plans
            if self._title_on_show(self.comparison) == first:  # Its map would show no change.
                self._highlight(second)
        self.tables.refresh()
        self._show_map()

    def _show_map(self) -> None:
        if (comparison := self.comparison) is None:
            self.direction.setText("Tick the plans to compare.")
        if comparison is not None and self.isVisible() and not self.context.is_live():
            title = self._title_on_show(comparison)
            first, second, *_ = comparison.plans
            self.direction.setText(comparison.step_to(second if title == first else title))
            self._highlight(title)
            self.document.show_preview(self._preview(comparison, title))
        elif self.document.is_previewed_by(self):
            self.document.show_preview(None)

    def _title_on_show(self, comparison: Comparison) -> str:
        """That of the plan that is highlighted, if it is compared, or else of the second."""
        clicked = (self._listed[index.row()].title for index in self.list.selectedIndexes())
        second = list(comparison.plans)[1]
        return next((title for title in clicked if title in comparison.plans), second)

    def _highlight(self, title: str) -> None:
        """The highlighted plan is the one on the map, and so the one that Export writes."""
        for place, each in enumerate(self._listed):
            if each.title == title:
                with QSignalBlocker(self.list):
                    self.list.setCurrentRow(place)

    def _preview(self, comparison: Comparison, title: str) -> PlanPreview:
        """Between networks it marks what changes from the first."""
        before = self.context.presenter.outcome
        plan = comparison.plans[title]
        remark = comparison.name_of(title) + OUT_OF_DATE * (title in comparison.out_of_date)
        if (moves := comparison.moves.get(title)) is None:
            outcome = outcome_of_plan(plan, before)
            return PlanPreview(self, plan.scenario, outcome, plan, f"On show: {remark}", remark)
        outcome, marks = difference_of(comparison.first, plan, moves, before)
        note = f"{comparison.step_to(title)}: {change_in_words(comparison, title)}"
        return PlanPreview(self, outcome.scenario, outcome, plan, note, remark, marks=marks)

    def export(self, suffix: str) -> None:
        """Write the comparison as a workbook or a PDF report."""
        if self.comparison is not None:
            write = (
                partial(export_comparison, self.comparison)
                if suffix == ".pdf"
                else partial(export_tables, self._tables)
            )
            self.context.save("comparison", suffix, write)


def _todays_flows(scenario: Scenario, key: object, stop: Stop) -> Iterator[Entry | None]:
    yield todays_flows_as_run(scenario, key, stop)


def _compared(project: Project, plans: list[Plan], lead: object, stop: Stop) -> Iterator[Compared]:
    """`lead` is the key of a plan to put first."""
    if len({plan.key for plan in plans}) < 2:
        yield NOTHING
        return
    ordered = sorted(earliest_first(project, plans), key=lambda plan: plan.key is not lead)
    comparison = comparison_of(project, ordered)
    tables = readable_tables(comparison)
    names = list(comparison.names.values())
    sheets = {
        name: PlanSheet(name, columns, comparison.first.scenario, own_titles=names)
        for name, columns in tables.items()
    }
    yield comparison, tables, sheets
