"""The pages of the Plan tab that chart a supply chain: its flows, its periods and its CO2."""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPalette, QShowEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QListWidget, QScrollArea, QWidget

from depotwise.engine.plans.emissions import co2_text, has_co2_factors
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.scenario.edits import Selection, carried
from depotwise.gui.charts.bars import BarChart
from depotwise.gui.charts.emissions import emitting_sites, leg_bars, mode_bars, site_bars
from depotwise.gui.charts.painted import PaintedChart, Spot
from depotwise.gui.charts.period_costs import paint_period_costs
from depotwise.gui.charts.sankey import paint_sankey
from depotwise.gui.charts.timeline import paint_timeline, timeline_height
from depotwise.gui.map.view import MapView
from depotwise.gui.state.document import Document
from depotwise.gui.state.focus import Focus
from depotwise.gui.state.outcome import Outcome, outcome_of_plan
from depotwise.gui.widgets.basics import column, heading, yielding
from depotwise.gui.widgets.theme import Theme


class ChainPage(QFrame):
    """Charts side by side, each under a heading. Nothing is worked out while it is hidden."""

    def __init__(self, document: Document, view: MapView) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.document = document
        self.map = view
        self.plan: Plan | None = None
        self.focus = Focus()
        self.selection: Selection = {}  # by the rows of the plan's scenario
        self._layout = QHBoxLayout(self)
        self._layout.setContentsMargins(4, 6, 4, 2)
        self._layout.setSpacing(14)
        for signal in (document.changed, document.selected, document.focused):
            signal.connect(self._refresh)

    @staticmethod
    def suits(plan: Plan) -> bool:
        """Whether the plan has anything for this page."""
        raise NotImplementedError

    def show_plan(self, plan: Plan) -> None:
        """Follow another plan or another focus."""
        raise NotImplementedError

    def show_selection(self) -> None:
        """Follow `selection`."""
        self.update()

    def add_chart(self, chart: QWidget, title: str = "", stretch: int = 1) -> QLabel:
        """Put it to the right of the others, and return its heading."""
        label = yielding(heading(title))
        label.setIndent(4)
        holder = column(label, chart, margin=0, spacing=3)
        holder.layout().setStretch(1, 1)  # type: ignore[union-attr]
        self._layout.addWidget(holder, stretch=stretch)
        return label

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        plan = self.document.shown
        if not self.isVisible() or plan is None or not self.suits(plan):
            return
        focus = self.document.focus.valid_in(plan.scenario)
        if plan is not self.plan or focus != self.focus:
            self.plan = plan
            self.focus = focus
            self.show_plan(plan)
        self.selection = carried(self.document.selection, self.document.scenario, plan.scenario)
        self.show_selection()

    def select(self, sites: Selection) -> None:
        """Select these sites of the plan in all views."""
        assert self.plan is not None
        self.document.select(carried(sites, self.plan.scenario, self.document.scenario))

    def pick(self, spot: Spot | None) -> None:
        """Select a spot's sites, or show its period. A second click on that shows all again."""
        if spot is None:
            self.select({})
        elif spot.period is None:
            self.select(spot.sites or {})
        else:
            period = None if spot.period == self.focus.period else spot.period
            self.document.set_focus(self.document.focus._replace(period=period))


class SankeyPage(ChainPage):
    """The flows of the focus, in the colours of the map."""

    def __init__(self, document: Document, view: MapView) -> None:
        super().__init__(document, view)
        self.outcome: Outcome | None = None
        self.chart = PaintedChart("Flows from manufacturers to customers", self._paint)
        self.chart.picked.connect(self.pick)
        self.title = self.add_chart(self.chart)

    @staticmethod
    def suits(plan: Plan) -> bool:
        return plan.decisions.is_supply_chain

    def show_plan(self, plan: Plan) -> None:
        self.outcome = outcome_of_plan(plan, before=self.map.outcome).within(self.focus)
        product = "all products" if len(plan.scenario.products) > 1 else ""
        if self.focus.product is not None:
            products = plan.scenario.products
            product = products.label(int(products.rows_of([self.focus.product])[0]))
        period = "all periods" if plan.periods and self.focus.period is None else ""
        scope = ", ".join(filter(None, (product, period, self.focus.caption())))
        self.title.setText(f"FLOWS IN UNITS: {scope}" if scope else "FLOWS IN UNITS")

    def _paint(self, painter: QPainter, box: QRectF, theme: Theme) -> list[Spot]:
        if self.outcome is None:
            return []
        return paint_sankey(painter, box, self.outcome, theme, self.selection)


class TimelinePage(ChainPage):
    """All periods side by side, with that of the focus marked."""

    def __init__(self, document: Document, view: MapView) -> None:
        super().__init__(document, view)
        self.timeline = PaintedChart("When each site is open", self._paint_timeline)
        self.costs = PaintedChart("Cost by period", self._paint_costs)
        self._area = QScrollArea(widgetResizable=True)
        self._area.setFrameShape(QFrame.Shape.NoFrame)
        self._area.setBackgroundRole(QPalette.ColorRole.Base)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._area.setWidget(self.timeline)
        self._area.verticalScrollBar().valueChanged.connect(self._keep_heading)
        self.add_chart(self._area, "Open sites and their sizes", stretch=6)
        self._cost_title = self.add_chart(self.costs, stretch=5)
        self.timeline.picked.connect(self.pick)
        self.costs.picked.connect(self.pick)

    @staticmethod
    def suits(plan: Plan) -> bool:
        return bool(plan.periods)

    def show_plan(self, plan: Plan) -> None:
        self.timeline.setMinimumHeight(timeline_height(plan))
        is_weighted = (plan.figures.horizon.weight != 1).any()
        title = "EXPECTED COST BY PERIOD" if plan.cases else "COST BY PERIOD"
        self._cost_title.setText(f"{title}, BEFORE WEIGHTS" if is_weighted else title)

    def _keep_heading(self) -> None:
        """Paint the timeline's heading again, where scrolling has left the top."""
        self.timeline.update()

    def show_selection(self) -> None:
        """Scroll to the first selected site, unless one is in view."""
        rows = [
            spot.area
            for spot in self.timeline.spots
            for role, (row,) in (spot.sites or {}).items()
            if row in self.selection.get(role, ()) and isinstance(spot.area, QRectF)
        ]
        in_view = QRectF(self.timeline.visibleRegion().boundingRect())
        if rows and not any(in_view.contains(row.center()) for row in rows):
            self._area.ensureVisible(0, int(rows[0].center().y()))
        self.update()

    def _paint_timeline(self, painter: QPainter, box: QRectF, theme: Theme) -> list[Spot]:
        if self.plan is None:
            return []
        scrolled = self._area.verticalScrollBar().value()
        return paint_timeline(
            painter, box, self.plan, theme, self.selection, self.focus.period, scrolled
        )

    def _paint_costs(self, painter: QPainter, box: QRectF, theme: Theme) -> list[Spot]:
        if self.plan is None:
            return []
        return paint_period_costs(painter, box, self.plan, theme, self.focus.period)


class EmissionsPage(ChainPage):
    """The CO2 of the focus's period and case. A chart that would be empty is left out."""

    def __init__(self, document: Document, view: MapView) -> None:
        super().__init__(document, view)
        self._sites: list[tuple[str, int]] = []
        self.legs = BarChart("CO2 by leg")
        self.modes = BarChart("CO2 by mode")
        self.sites = BarChart("CO2 by site")
        self.title = self.add_chart(self.legs, stretch=4)
        self.add_chart(self.modes, "Transport, by mode", stretch=3)
        self.add_chart(self.sites, "At each site", stretch=3)
        for chart in (self.legs, self.modes):
            chart.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.sites.itemSelectionChanged.connect(self._pick_sites)

    @staticmethod
    def suits(plan: Plan) -> bool:
        return plan.decisions.is_supply_chain and has_co2_factors(plan.scenario)

    def show_plan(self, plan: Plan) -> None:
        part = self.document.shown_in_focus
        assert part is not None
        self._sites = emitting_sites(part)
        when = self.focus.caption()
        total = co2_text(part.figures.co2)
        self.title.setText(f"CO2 IN {when}: {total}" if when else f"CO2: {total}")
        whole = plan.figures.emissions
        self.modes.parentWidget().setVisible(any(whole.by_mode))  # type: ignore[union-attr]
        self.sites.parentWidget().setVisible(bool(emitting_sites(plan)))  # type: ignore[union-attr]
        self.legs.show_bars(leg_bars(part))
        self.modes.show_bars(mode_bars(part))
        self.sites.show_bars(site_bars(part))

    def show_selection(self) -> None:
        sites = enumerate(self._sites)
        self.sites.mark([bar for bar, (role, row) in sites if row in self.selection.get(role, ())])

    def _pick_sites(self) -> None:
        chosen = [self._sites[bar] for bar in self.sites.chosen()]
        rows = {role: sorted(row for own, row in chosen if own == role) for role in FACILITIES}
        self.select({role: np.array(each, int) for role, each in rows.items()})


class PageKind(NamedTuple):
    """What the Plan tab calls a page, and its class."""

    title: str
    page: type[ChainPage]


CHAIN_PAGES = {
    "sankey": PageKind("Sankey chart", SankeyPage),
    "timeline": PageKind("Timeline", TimelinePage),
    "co2_chart": PageKind("CO2 chart", EmissionsPage),
}
