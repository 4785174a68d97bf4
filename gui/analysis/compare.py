"""The Compare tab: plans of any scenarios side by side, and on the map what changes from the first
to another.
"""

from collections.abc import Iterator, Mapping
from functools import partial

from PySide6.QtCore import QPoint, QSignalBlocker, Qt
from PySide6.QtGui import QAction, QHideEvent, QShowEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QMenu, QPushButton, QWidget

from depotwise.engine.files.exporting import export_tables
from depotwise.engine.plans.comparison import Comparison, changes_in_words
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.comparison_tables import comparison_tables, lettered, letters_of
from depotwise.engine.runs.pool import Stop
from depotwise.gui.analysis.page import PageContext
from depotwise.gui.exporting.writing import export_comparison
from depotwise.gui.map.layers.difference import difference_of
from depotwise.gui.state.jobs import Job
from depotwise.gui.state.outcome import outcome_of_plan
from depotwise.gui.state.preview import PlanPreview
from depotwise.gui.tables.panel import SheetsPanel
from depotwise.gui.tables.sheet import PlanSheet, Sheet
from depotwise.gui.widgets.basics import column, label, pop_up, row, tooltip

PAGES = ["figures", "differences", "depots", "customers_that_move", "open_sites", "ignored"]
EMPTY = {
    "differences": "The settings and the data are the same.",
    "depots": "These plans open no depots.",
    "customers_that_move": "No customer changes depot.",
    "open_sites": "None of these plans is of a whole supply chain.",
    "ignored": "No plan ignores data that could change it.",
}
Checked = Qt.CheckState


class _Tables(SheetsPanel):
    def __init__(self, context: PageContext, commands: Mapping[str, QAction]) -> None:
        super().__init__(context.document, "Comparison", PAGES)
        self.commands, self.sheets, self._none = commands, dict[str, PlanSheet](), Sheet("", {})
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
    single scenario.
    """

    def __init__(self, context: PageContext, commands: Mapping[str, QAction]) -> None:
        super().__init__()
        self.context, self.document, self.job = context, context.document, Job(self, interval=30)
        self.comparison: Comparison | None = None
        self._tables: dict[str, Columns] = {}
        self._plans: dict[str, Plan] = {}
        # The plans' keys; the others are set against the first.
        self._ticked: list[object] | None = None
        self._asked: list[tuple[str, int]] = []
        self.list, self.tables = QListWidget(), _Tables(context, commands)
        self.list.setAccessibleName("Plans to compare")
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.export_button, self.export_menu = QPushButton("Export"), QMenu(self)
        self.export_menu.addAction("Excel workbook...", partial(self.export, ".xlsx"))
        self.export_menu.addAction("PDF report...", partial(self.export, ".pdf"))
        self.export_button.setMenu(self.export_menu)
        self.export_button.setEnabled(False)
        self.tables.bar.addWidget(self.export_button)
        self.lead = QAction("Set the others against this one", self)
        side = column(
            label("All are set against A. Click one for its map.", 0.9, tone="quiet", wrap=True),
            self.list,
            margin=4,
            spacing=3,
        )
        side.setMaximumWidth(290)
        self.setLayout(layout := row(side, self.tables, spacing=0))
        layout.setStretch(0, 2)
        layout.setStretch(1, 3)
        self.lead.triggered.connect(self._lead_with_current)
        self.list.customContextMenuRequested.connect(self._open_menu)
        self.list.itemChanged.connect(self._tick)
        self.list.itemSelectionChanged.connect(self._show_map)
        self.list.itemClicked.connect(self._show_map)
        self.job.answered.connect(self._show)
        self.document.opened.connect(self._forget)
        self.document.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()
        self._show_map()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.document.is_previewed_by(self) and not event.spontaneous():
            self.document.show_preview(None)

    def _forget(self) -> None:
        self._ticked, self._plans, self._asked = None, {}, []
        self.list.clear()
        self.job.cancel()
        self._show((None, {}, {}))

    def _chosen(self) -> dict[str, Plan]:
        solved = [entry for entry in self.document.project.entries if entry.plans]
        usual = (
            solved[0].plans[-2:] if len(solved) == 1 else [entry.foremost for entry in solved[:8]]
        )
        keys = [plan.key for plan in usual if plan] if self._ticked is None else self._ticked
        titles = {plan.key: title for title, plan in reversed(self._plans.items())}
        return {titles[key]: self._plans[titles[key]] for key in keys if key in titles}

    def _refresh(self, is_forced: bool = False) -> None:
        if not self.isVisible():
            return
        before, self._plans = list(self._plans), self.document.project.titled_plans()
        chosen = self._chosen()
        asked = [(title, id(plan)) for title, plan in chosen.items()]
        if asked == self._asked and before == list(self._plans) and not is_forced:
            return
        letters = letters_of(chosen)
        with QSignalBlocker(self.list):
            while self.list.count() > len(self._plans):
                self.list.takeItem(self.list.count() - 1)
            for place, title in enumerate(self._plans):
                item = self.list.item(place) or QListWidgetItem(self.list)
                item.setText(f"{letters[title]}: {title}" if title in letters else title)
                item.setToolTip(tooltip(title, "Right-click to set the others against it."))
                item.setCheckState(Checked.Checked if title in chosen else Checked.Unchecked)
        if asked != self._asked:
            self._asked = asked
            self.job.start(partial(_compared, chosen))

    def _tick(self, item: QListWidgetItem) -> None:
        key = list(self._plans.values())[self.list.row(item)].key
        others = [plan.key for plan in self._chosen().values() if plan.key is not key]
        self._ticked = others + [key] * (item.checkState() == Checked.Checked)
        self._refresh(is_forced=True)

    def _lead_with_current(self) -> None:
        if self.list.currentRow() >= 0:
            key = list(self._plans.values())[self.list.currentRow()].key
            self._ticked = [
                key,
                *(plan.key for plan in self._chosen().values() if plan.key is not key),
            ]
            self._refresh()

    def _open_menu(self, at: QPoint) -> None:
        pop_up(self, self.list.viewport().mapToGlobal(at), [self.lead])

    def _show(
        self, found: tuple[Comparison | None, dict[str, Columns], dict[str, PlanSheet]]
    ) -> None:
        self.comparison, self._tables, self.tables.sheets = found
        self.export_button.setEnabled(self.comparison is not None)
        self.tables.refresh()
        self._show_map()

    def _show_map(self) -> None:
        if self.comparison is not None and self.isVisible() and not self.context.is_live():
            self.document.show_preview(self._preview(self.comparison))
        elif self.document.is_previewed_by(self):
            self.document.show_preview(None)

    def _preview(self, comparison: Comparison) -> PlanPreview:
        """Of the plan that was clicked, or else B. Between networks it marks what
        changes from A.
        """
        titles = list(self._plans)
        letters = letters_of(comparison.plans)
        before = self.context.presenter.outcome
        clicked = (titles[index.row()] for index in self.list.selectedIndexes())
        title = next(
            (each for each in clicked if each in comparison.plans), list(comparison.plans)[1]
        )
        plan, remark = comparison.plans[title], f"{letters[title]}: {title}."
        if (moves := comparison.moves.get(title)) is None:
            outcome = outcome_of_plan(plan, before)
            return PlanPreview(
                self, plan.scenario, outcome, plan, f"On show: {letters[title]}.", remark
            )
        outcome, marks = difference_of(comparison.first, plan, moves, before)
        note = f"From A to {letters[title]}: {changes_in_words(comparison.first, plan)}."
        note += f" Customers that change depot: {len(moves.after):,}."
        return PlanPreview(self, outcome.scenario, outcome, plan, note, remark, marks=marks)

    def export(self, suffix: str) -> None:
        if self.comparison is not None:
            write = (
                partial(export_comparison, self.comparison)
                if suffix == ".pdf"
                else partial(export_tables, self._tables)
            )
            self.context.save("comparison", suffix, write)


def _compared(
    plans: Mapping[str, Plan], stop: Stop
) -> Iterator[tuple[Comparison | None, dict[str, Columns], dict[str, PlanSheet]]]:
    if len(plans) < 2:
        yield None, {}, {}
        return
    tables = comparison_tables(comparison := Comparison(plans))
    shown = lettered(tables, letters_of(plans))
    yield (
        comparison,
        tables,
        {
            name: PlanSheet(name, columns, comparison.first.scenario)
            for name, columns in shown.items()
        },
    )
