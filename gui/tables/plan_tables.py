"""The Plan tab: charts of the plan, and its tables."""

from collections.abc import Mapping

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction

from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.network_tables import ROUTE_TABLES
from depotwise.engine.reports.product_tables import PRODUCT_TABLES
from depotwise.engine.reports.tables import table_makers
from depotwise.gui.charts.overview import Overview
from depotwise.gui.state.document import Document
from depotwise.gui.tables.panel import SheetsPanel
from depotwise.gui.tables.sheet import PlanSheet, Sheet
from depotwise.gui.widgets.basics import label

NETWORK_PAGES = ["charts", "sites", "flows", "assignments", "costs", "service"]
FRONT_PAGES = ["store_demand", "shoppers", "front", "front_sites"]
PAGES = [*NETWORK_PAGES, *PRODUCT_TABLES, *ROUTE_TABLES, *FRONT_PAGES, "summary", "run"]


class PlanTables(SheetsPanel):
    def __init__(self, document: Document, commands: Mapping[str, QAction]) -> None:
        super().__init__(document, "Plan tables", PAGES)
        self.commands, self.overview = commands, Overview(document)
        self._plan: Plan | None = None
        self._none = Sheet("", {})
        self._empty = label(
            "No plan to show. Press Solve, or pick a run under Scenarios.", tone="quiet", wrap=True
        )
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.pages.addWidget(self.overview)
        self.pages.addWidget(self._empty)
        self.chooser.setFixedWidth(self.fontMetrics().horizontalAdvance("Store demand") + 34)
        self._offer_pages(None)
        self.view.empty_text = "The plan has nothing here."

    def _offer_pages(self, plan: Plan | None) -> None:
        has_front = plan is not None and plan.decisions.front is not None
        offered, others = (
            (FRONT_PAGES, NETWORK_PAGES) if has_front else (NETWORK_PAGES, FRONT_PAGES)
        )
        hidden = [
            *others,
            *(
                page
                for page in (*PRODUCT_TABLES, *ROUTE_TABLES)
                if plan is not None and page not in table_makers(plan)
            ),
        ]
        for place, page in enumerate(PAGES):
            self.chooser.setRowHidden(place, page in hidden)
        if self.page in hidden:
            with QSignalBlocker(self.chooser):
                self.turn_to(offered[0])
            self._clear_filter()
        self.filter.setPlaceholderText(
            f"Filter, as in: {'captured' if has_front else 'distance'} > 100"
        )

    def sheet(self) -> Sheet:
        plan, sheet = self.document.shown, self.view.rows.sheet
        self.chooser.setEnabled(plan is not None)
        self._offer_pages(plan)
        if plan is None or self.page not in table_makers(plan):
            self.pages.setCurrentWidget(self._empty if plan is None else self.overview)
            return self._none
        self.pages.setCurrentIndex(0)
        if plan is not self._plan or sheet.name != self.page:
            self._plan = plan
            sheet = PlanSheet(self.page, table_makers(plan)[self.page](plan), plan.scenario)
        assert isinstance(sheet, PlanSheet)
        sheet.scenario = self.document.scenario
        return sheet

    def menu(self) -> list[QAction | None]:
        return [self.commands[name] for name in ("copy", "copy_with_headers", "zoom_to_selection")]
