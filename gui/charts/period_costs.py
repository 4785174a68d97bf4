"""Paints a supply chain's cost in each period, beside that of changing nothing."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter

from depotwise.engine.core.words import number, short
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import money
from depotwise.gui.charts.painted import Align, Spot, prepare, write, write_periods
from depotwise.gui.map.render.markers import Marker
from depotwise.gui.map.render.viewport import round_step
from depotwise.gui.widgets.theme import Theme, tint

LINE = 16  # the height of text, in pixels
WIDEST_BAR = 36
PLAN = "This plan"
UNCHANGED = "Changing nothing"
UNSERVED = "Today's sites cannot serve"


def _ticks(costs: Sequence[float], height: float) -> list[float]:
    """Round amounts that enclose the costs and 0."""
    low = min(0, *costs)
    high = max(0, *costs)
    if low == high:
        return [0.0, 1.0]
    step = round_step(2.5 * (high - low) / max(height / 25, 2.5))
    return [step * each for each in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _paint_bar(painter: QPainter, bar: QRectF, title: str, theme: Theme) -> None:
    """The plan's bars are solid and the others hatched, so that colour need not tell them apart."""
    if title == PLAN:
        painter.fillRect(bar, QColor(theme.series[0]))
    elif title == UNCHANGED:
        painter.fillRect(bar, tint(theme.quiet, 70))
        painter.fillRect(bar, QBrush(QColor(theme.quiet), Qt.BrushStyle.BDiagPattern))
    else:
        cross = Marker("cross", min(4, bar.width() / 2), theme.error, theme)
        cross.draw(painter, bar.center().x(), bar.center().y())


def _paint_key(painter: QPainter, row: QRectF, titles: Sequence[str], theme: Theme) -> None:
    left = row.left()
    for title in titles:
        _paint_bar(painter, QRectF(left, row.center().y() - 5, 10, 10), title, theme)
        width = min(painter.fontMetrics().horizontalAdvance(title) + 2, row.right() - left - 14)
        write(painter, QRectF(left + 14, row.top(), width, row.height()), title, theme.ink)
        left += width + 24


def _story(plan: Plan, place: int, cost: float) -> list[str]:
    lines = [plan.periods[place], f"{PLAN}: {money(plan.scenario, cost)}"]
    if plan.baseline_by_period:
        unchanged = plan.baseline_by_period[place]
        said = f"{UNSERVED.lower()} it" if unchanged is None else money(plan.scenario, unchanged)
        lines.append(f"{UNCHANGED}: {said}")
    if (weight := plan.figures.horizon.weight[place]) != 1:
        lines.append(f"Before its weight of {number(weight, 4)}")
    return lines


def paint_period_costs(
    painter: QPainter, box: QRectF, plan: Plan, theme: Theme, period: str | None = None
) -> list[Spot]:
    """The costs are those before each period's weight. The `period` is marked."""
    prepare(painter)
    costs = [float(sum(items)) for items in zip(*plan.figures.period_costs.values(), strict=True)]
    series: dict[str, Sequence[float | None]] = {PLAN: costs}
    if plan.baseline_by_period:
        series[UNCHANGED] = plan.baseline_by_period
    titles = [*series, UNSERVED] if None in plan.baseline_by_period else list(series)
    _paint_key(painter, QRectF(box.left() + 4, box.top(), box.width() - 4, LINE), titles, theme)

    known = [cost for each in series.values() for cost in each if cost is not None]
    ticks = _ticks(known, box.height() - 3 * LINE)
    axis_width = max(painter.fontMetrics().horizontalAdvance(short(tick)) for tick in ticks) + 4
    plot = box.adjusted(axis_width + 6, LINE + 10, -4, -LINE - 2)

    def height_of(cost: float) -> float:
        return plot.bottom() - plot.height() * (cost - ticks[0]) / (ticks[-1] - ticks[0])

    for tick in ticks:
        y = round(height_of(tick)) + 0.5
        painter.setPen(QColor(theme.state if tick else theme.quiet))
        painter.drawLine(QLineF(plot.left(), y, plot.right(), y))
        label = QRectF(box.left(), y - LINE / 2, axis_width + 2, LINE)
        write(painter, label, short(tick), theme.quiet, Align.AlignRight)
    write_periods(
        painter, QRectF(plot.left(), plot.bottom() + 2, plot.width(), LINE), plan.periods, theme
    )

    spots = []
    width = plot.width() / len(plan.periods)
    bar_width = min(WIDEST_BAR, 0.8 * width / len(series))
    for place, name in enumerate(plan.periods):
        column = QRectF(plot.left() + place * width, plot.top(), width, plot.height() + LINE + 2)
        if name == period:
            painter.fillRect(column, tint(theme.ink, 22))
        left = column.center().x() - bar_width * len(series) / 2
        for title, amounts in series.items():
            cost = amounts[place]
            if cost is None:
                _paint_bar(painter, QRectF(left, height_of(0) - 16, bar_width, 16), UNSERVED, theme)
            else:
                bar = QRectF(left, height_of(cost), bar_width, height_of(0) - height_of(cost))
                _paint_bar(painter, bar.normalized(), title, theme)
            left += bar_width
        spots.append(Spot(column, _story(plan, place, costs[place]), period=name))
    return spots
