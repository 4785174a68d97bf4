"""How the cost of a few plans is distributed, with each one's 95th percentile."""

import html
from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from depotwise.gui.charts.axes import PlainAxis, Plot
from depotwise.gui.widgets.theme import Theme, tint
from depotwise.maps.arrays import Floats

MOST_BINS = 45


class Histogram(Plot):
    def __init__(self) -> None:
        super().__init__("The share of cases at each cost", PlainAxis("bottom"))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.curves = [pg.PlotCurveItem(fillLevel=0) for _ in range(2)]
        self.marks = [
            pg.InfiniteLine(label="95%", labelOpts={"position": 0.72 - 0.1 * place})
            for place in range(2)
        ]
        for item in (*self.curves, *self.marks):
            self.addItem(item)
        self.recolour()
        self.show_costs({}, "")

    def colour_items(self, theme: Theme, ratio: float) -> None:
        for curve, mark, colour in zip(self.curves, self.marks, theme.series, strict=False):
            curve.setPen(colour, width=1.5 * ratio)
            curve.setBrush(tint(colour, 70))
            mark.setPen(colour, width=1.5 * ratio, style=Qt.PenStyle.DashLine)
            mark.label.setColor(theme.ink)
            mark.label.fill = pg.mkBrush(theme.paper)

    def show_costs(self, costs: Mapping[str, Floats], unit: str) -> None:
        self.show_legend(list(zip(costs, self.curves, strict=False)))
        for side, title in (
            ("left", "% of cases"),
            ("bottom", "Total cost" + (f", {unit}" if unit else "")),
        ):
            self.getAxis(side).setLabel(html.escape(title))
            self.showAxis(side, bool(costs))
        for place, items in enumerate(zip(self.curves, self.marks, strict=True)):
            for item in items:
                item.setVisible(place < len(costs))
        if not costs:
            return
        every = np.concatenate(list(costs.values()))
        margin = max(1e-3 * abs(every.mean()) - np.ptp(every), 0) or 0.5 * (not np.ptp(every))
        edges = np.linspace(
            every.min() - margin, every.max() + margin, 2 + min(MOST_BINS, int(np.sqrt(len(every))))
        )
        highest = 0.0
        for cost, curve, mark in zip(costs.values(), self.curves, self.marks, strict=False):
            share = 100 * np.histogram(cost, edges)[0] / len(cost)
            curve.setData(np.repeat(edges, 2), np.pad(np.repeat(share, 2), 1))
            mark.setValue(np.quantile(cost, 0.95))
            highest = max(highest, share.max())
        self.setRange(xRange=(edges[0], edges[-1]), yRange=(0, 1.05 * highest), padding=0.02)
