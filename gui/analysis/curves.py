"""What the pages that make many plans share: a chart of the plans, and one of their sites."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.engine.core.words import capital
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.analysis_tables import (
    counted_role,
    site_counts,
)
from depotwise.engine.runs.options import OPTIONS
from depotwise.gui.analysis.page import Page, PageContext
from depotwise.gui.charts.bars import Bar, BarChart
from depotwise.gui.charts.plans import Dot, PlansChart
from depotwise.gui.widgets.basics import column, heading, row, yielding

SECONDS = replace(
    OPTIONS["time_limit"], default=10.0, title="Seconds each", help="The time limit of each run."
)
MOST_BARS = 200


class CurvePage(Page):
    """A click on a point previews its plan, and a click on a bar selects its site."""

    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        self.chart = PlansChart(f"{self.title}: a point for each plan")
        self.sites = BarChart("How often each site is chosen")
        self.plans: list[tuple[str, Plan]] = []
        self._ids: Sequence[str] = ()
        counts = column(yielding(heading("How often chosen")), self.sites, margin=0, spacing=2)
        body = row(self.chart, counts)
        self.column.addLayout(body, stretch=1)
        body.setStretch(0, 5)
        body.setStretch(1, 2)
        self.chart.picked.connect(self._pick)
        self.sites.itemSelectionChanged.connect(self._select_sites)
        self.document.selected.connect(self._mark_sites)

    def options(self, is_own_method: bool = False) -> dict[str, Any]:
        options = self.context.run_options() | {"time_limit": self.value("time_limit")}
        return options if is_own_method else options | {"method": "auto", "parameters": {}}

    def show_plans(
        self, plans: Sequence[tuple[str, Plan]], dots: Sequence[Dot], *axes: Any
    ) -> None:
        self.plans = list(plans)
        self.chart.show_dots(dots, *axes)
        counts = {
            name: cells[:MOST_BARS]
            for name, cells in site_counts([plan for _, plan in plans]).items()
        }
        self._ids = list(counts["id"])
        self.sites.show_bars(
            [
                Bar(name or id, share, f"{times:,}", f"In {times:,} of {len(plans):,}")
                for id, name, times, share in zip(*counts.values(), strict=True)
            ]
        )
        self._mark_sites()

    def refresh(self) -> None:
        super().refresh()
        shown = self.document.shown if self.document.is_previewed_by(self) else None
        self.chart.mark(
            next((place for place, (_, plan) in enumerate(self.plans) if plan is shown), None)
        )

    def _pick(self, place: int) -> None:
        title, plan = self.plans[place]
        self.preview(plan, title, self.remark(place))

    def remark(self, place: int) -> str:
        """What the summary says of one of the plans."""
        title = self.plans[place][0]
        return f"{capital(title)}."

    def _role(self) -> str:
        return counted_role(self.plans[0][1]) if self.plans else "depots"

    def _select_sites(self) -> None:
        rows = self.document.scenario.table(self._role()).rows_of(
            [self._ids[place] for place in self.sites.chosen()]
        )
        self.document.select({self._role(): np.sort(rows[rows >= 0])})

    def _mark_sites(self) -> None:
        if self._ids and not self.sites.hasFocus():
            rows = self.document.selection.get(self._role(), np.zeros(0, int))
            chosen = set(self.document.scenario.table(self._role()).ids[rows])
            self.sites.mark([place for place, each in enumerate(self._ids) if each in chosen])
