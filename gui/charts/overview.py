"""A plan in three charts: where the money goes, how full the depots are, and how far deliveries
travel.
"""

import numpy as np
from PySide6.QtGui import QPalette, QShowEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QListWidget

from depotwise.engine.core.words import number, percent
from depotwise.engine.plans.headline import paid_costs
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import money
from depotwise.engine.reports.network_tables import UNMET, service_bands
from depotwise.engine.scenario.amounts import quantity_text
from depotwise.engine.scenario.edits import Selection, carried, is_same
from depotwise.gui.charts.bars import Bar, BarChart
from depotwise.gui.state.document import Document
from depotwise.gui.widgets.basics import column, heading, yielding
from depotwise.maps.arrays import Ints

MOST_DEPOTS = 500
# Places in the theme's series.
BEYOND_SERVICE = 1
SHORT = 5


def _cost_bars(plan: Plan) -> list[Bar]:
    costs = {name: cost for name, cost in paid_costs(plan).items() if cost}
    total = sum(costs.values())
    return [
        Bar(
            name,
            abs(cost) / max(map(abs, costs.values())),
            percent(cost / (abs(total) or 1)),
            money(plan.scenario, cost),
            int(cost < 0),
        )
        for name, cost in sorted(costs.items(), key=lambda item: -item[1])
    ]


def _charted_role(plan: Plan) -> str:
    """The table whose sites get a bar each: the manufacturers where there are no depots."""
    return "depots" if len(plan.network.table("depots")) else "manufacturers"


def _depot_bars(plan: Plan) -> tuple[str, list[Bar], Ints]:
    """Shares of capacity, or throughput if any open site has no limit.

    With the site of each bar.
    """
    role = _charted_role(plan)
    table = plan.network.table(role)
    state = plan.figures.states[role]
    rows = np.flatnonzero(state.is_open.any(axis=0))
    volume = (plan.figures.throughput if role == "depots" else plan.figures.produced)[rows]
    capacity = state.total_capacity[rows]
    is_limited = bool(np.isfinite(capacity).all())
    length = volume / np.maximum(capacity if is_limited else volume.max(initial=0), 1e-300)
    order = np.argsort(-length, kind="stable")[:MOST_DEPOTS]
    bars = [
        Bar(
            table.label(rows[n]),
            length[n],
            percent(length[n]) if is_limited else number(volume[n], 3),
            f"Ships {number(volume[n])}; capacity {number(capacity[n])}",
        )
        for n in order
    ]
    title = "Capacity used" if is_limited else "Throughput"
    return title + (f", first {MOST_DEPOTS}" if len(rows) > MOST_DEPOTS else ""), bars, rows[order]


def _service_bars(plan: Plan) -> tuple[list[Bar], list[Ints]]:
    """With the customers in each band."""
    bands = service_bands(plan)
    deliveries = plan.figures.deliveries
    limit = plan.scenario.setting("service_distance")
    bars = []
    members = []
    low = -np.inf
    largest = max(bands["share"], default=1)
    for band, high, quantity, share, so_far in zip(*bands.values(), strict=True):
        if band == UNMET:
            colour = SHORT
            customers = np.flatnonzero(plan.figures.unmet)
        elif high is None:
            colour = 0
            customers = deliveries.target[np.isnan(deliveries.distance)]
        else:
            colour = BEYOND_SERVICE * (limit is not None and high > limit)
            customers = deliveries.target[
                (deliveries.distance > low) & (deliveries.distance <= high)
            ]
            low = high
        goods = quantity_text(plan.scenario, quantity, otherwise="units")
        detail = goods + (f"; {percent(so_far)} of demand is this near" if high is not None else "")
        bars.append(Bar(band, share / largest, percent(share), detail, colour))
        members.append(np.unique(customers))
    return bars, members


class Overview(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.document = document
        self._plan: Plan | None = None
        self._depots: Ints = np.zeros(0, int)
        self._bands: list[Ints] = []
        self.costs = BarChart("Cost breakdown")
        self.depots = BarChart("Capacity used, by depot")
        self.service = BarChart("Demand by distance from its depot")
        self.costs.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self._titles = [yielding(heading(text)) for text in ("Cost", "", "Demand by distance")]
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 6, 4, 2)
        layout.setSpacing(14)
        for title, chart in zip(self._titles, (self.costs, self.depots, self.service), strict=True):
            title.setIndent(4)
            layout.addWidget(column(title, chart, margin=0, spacing=3), stretch=1)
        self.depots.itemSelectionChanged.connect(self._pick_depots)
        self.service.itemSelectionChanged.connect(self._pick_bands)
        document.changed.connect(self._refresh)
        document.selected.connect(self._refresh)
        document.focused.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        plan = self.document.shown_in_focus
        if not self.isVisible() or plan is None or not plan.has_depots:
            return
        if plan is not self._plan:
            self._plan = plan
            (title, depots, self._depots) = _depot_bars(plan)
            (bands, self._bands) = _service_bars(plan)
            when = self.document.focus_caption
            cost = money(plan.scenario, sum(paid_costs(plan).values()))
            self._titles[0].setText(f"COST IN {when}: {cost}" if when else f"COST: {cost}")
            self._titles[1].setText(title.upper())
            for chart, bars in (
                (self.costs, _cost_bars(plan)),
                (self.depots, depots),
                (self.service, bands),
            ):
                chart.show_bars(bars)
        chosen = carried(self.document.selection, self.document.scenario, plan.scenario)
        deliveries = plan.figures.depot_deliveries
        own = len(plan.scenario.table("depots"))
        serving = (
            deliveries.source[np.isin(deliveries.target, chosen.get("customers", []))]
            if plan.network is not plan.scenario
            else deliveries.source[:0]
        )
        self.depots.mark(
            np.flatnonzero(
                np.isin(
                    self._depots,
                    [*chosen.get(_charted_role(plan), []), *np.unique(serving[serving >= own])],
                )
            ).tolist()
        )
        if not is_same(self._now(self._in_chosen_bands()), self.document.selection) or not chosen:
            customers = chosen.get("customers", self._depots[:0])
            self.service.mark(
                [n for n, members in enumerate(self._bands) if np.isin(members, customers).any()]
            )

    def _now(self, selection: Selection) -> Selection:
        assert self._plan is not None
        return carried(selection, self._plan.scenario, self.document.scenario)

    def _in_chosen_bands(self) -> Selection:
        return {
            "customers": np.unique(
                np.concatenate([self._depots[:0], *(self._bands[n] for n in self.service.chosen())])
            )
        }

    def _pick_depots(self) -> None:
        """For a depot that only the plan has, its customers stand in."""
        assert self._plan is not None
        rows = np.sort(self._depots[self.depots.chosen()])
        deliveries = self._plan.figures.depot_deliveries
        role = _charted_role(self._plan)
        is_own = rows < len(self._plan.scenario.table(role))
        customers = np.unique(deliveries.target[np.isin(deliveries.source, rows[~is_own])])
        self.document.select(self._now({role: rows[is_own], "customers": customers}))

    def _pick_bands(self) -> None:
        self.document.select(self._now(self._in_chosen_bands()))
