import numpy as np
import pytest
from PySide6.QtGui import QColor

from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.generating import generate
from depotwise.gui.map.layers.arrows import outlines
from depotwise.gui.map.layers.facts import describe
from depotwise.gui.map.layers.network import markers_of
from depotwise.gui.widgets.theme import current_theme
from support.clicking import PATIENCE, click, press, show, solve, spot
from support.containers import orders, two_ports
from support.scenarios import by_hand

ORDERS = orders(
    ("C1", "box", 0, 14), ("C2", "box", 10, 0), ("C1", "<b>tank", 2, 0), ("C2", "<b>tank", 0, 2)
)
TWO_TYPES = two_ports(surplus_cost=90).with_table(Table("orders", ORDERS))


def shapes(window):
    view = window.workspace.map
    found = markers_of(view.scene, "customers", np.arange(2), view.viewport, current_theme())
    return sorted((int(row), marker.shape) for marker, rows in found for row in rows)


def test_customers_show_by_surplus_or_deficit_of_the_type_that_is_picked(qtbot, window):
    show(window, TWO_TYPES)
    products, view = window.workspace.products, window.workspace.map
    assert [products.itemText(row) for row in range(products.count())] == [
        "All types",
        "box",
        "<b>tank",
    ]
    assert shapes(window) == [(0, "up"), (1, "down")]
    solve(qtbot, window)
    assert shapes(window) == [(0, "cross"), (0, "up"), (1, "down")]
    assert describe(view.scene, "customers", 0)[1:] == [
        "Demand: 2; returns: 14",
        "Returns 10 to D1",
        "Gets 2 from D1",
        "Uncollected: 4",
    ]
    assert view.scene.lines["transfer"].quantity.tolist() == [10, 2]
    products.setFocus()
    press("End")
    assert shapes(window) == [(0, "down"), (1, "up")]
    assert describe(view.scene, "depots", 1)[2:] == ["Open, shipping 12 (24%)", "Sends 2 to D1"]
    show(window, by_hand())
    assert (products.isVisible(), view.scene.focus.product, view.scene.returns) == (
        False,
        None,
        None,
    )


def test_moves_between_depots_are_drawn_in_ink_and_can_be_hidden(qtbot, window):
    show(window, two_ports())
    solve(qtbot, window)
    view, middle = window.workspace.map, spot(window, 50, 0)

    def darkest():
        qtbot.waitUntil(lambda: view.is_painted and view.scene.lines != {}, timeout=PATIENCE)
        image = view.grab().toImage()
        return min(
            QColor(image.pixel(middle.x(), middle.y() + down)).lightness() for down in range(2, 8)
        )

    assert darkest() < 130
    assert "Move between depots" in [text for text, _ in view.legend.entries]
    window.workspace.layers.boxes["transfer"].click()
    assert darkest() > 180


def test_arrows_point_at_their_ends_and_the_two_ways_keep_apart():
    there, back, far = outlines(
        np.array([[0, 0, 100, 0], [100, 0, 0, 0], [-1e9, 0, 1e9, 0.0]]), np.full(3, 4.0), 10
    )
    assert (there[3, 0], back[3, 0]) == (pytest.approx(90), pytest.approx(10))
    assert there[[0, -1], 1].min() > 0 > back[[0, -1], 1].max()
    assert np.abs(far).max() < 30_000


def test_the_chart_marks_each_plan_by_what_found_it(qtbot, window):
    show(window, generate("balancing", {"customers": 30, "depots": 14, "products": 2}))
    plan = solve(qtbot, window)
    chart = window.workspace.progress.chart
    firsts = {cost: origin for (_, cost, _), origin in zip(plan.history, plan.origins, strict=True)}
    assert len(set(firsts.values())) > 1
    assert {
        cost: name for name, marks in chart.origins.items() for cost in marks.getData()[1]
    } == firsts
    click(window.toolbar.solve_button)
    qtbot.waitUntil(lambda: not window.runner.is_running, timeout=PATIENCE)
    assert window.runner.origins[-1] == plan.origins[-1]
