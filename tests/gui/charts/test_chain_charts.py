"""The charts of a supply chain, apart from the window."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from depotwise.engine.plans.decisions import Decisions, Flows, SiteInPeriod
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.charts.emissions import leg_bars, mode_bars, site_bars
from depotwise.gui.charts.period_costs import paint_period_costs
from depotwise.gui.charts.sankey import paint_sankey
from depotwise.gui.charts.sankey_graph import sankey_of
from depotwise.gui.charts.timeline import paint_timeline, timeline_height
from depotwise.gui.map.render.canvas import new_image
from depotwise.gui.state.focus import Focus
from depotwise.gui.state.outcome import outcome_of, outcome_of_plan
from depotwise.gui.widgets.theme import LIGHT
from support.chain_by_hand import COSTS, FLOWS, decisions, plan, table

pytestmark = pytest.mark.usefixtures("qapp")


def spots_of(paint, subject, height=170):
    image = new_image(880, height, 1, clear=True)
    with QPainter(image) as painter:
        return paint(painter, QRectF(image.rect()), subject, LIGHT)


def named(sankey):
    return [
        {node.title: node.quantity for node in column if node.sites} for column in sankey.columns
    ]


def crowd(customer_count, depot_count):
    """An outcome in which the depots take turns to deliver one unit to a customer."""
    depots = [f"D{row}" for row in range(depot_count)]
    customers = [f"C{row}" for row in range(customer_count)]
    tables = {
        role: table(role, *({"id": each, "x": x, "y": 0} for x, each in enumerate(ids)))
        for role, ids in (("depots", depots), ("customers", customers))
    }
    columns = (["outbound"] * customer_count, np.resize(depots, customer_count).tolist(), customers)
    flows = Flows(*(np.array(each, object) for each in columns), np.ones(customer_count))
    sites = tuple(SiteInPeriod(each, "depot", "", True, "") for each in depots)
    chosen = Decisions(tuple(depots), flows, (), sites=sites)
    return outcome_of(Scenario(tables, {"study": "network"}), chosen)


def test_a_sankey_chart_has_a_column_for_each_stage():
    sankey = sankey_of(outcome_of_plan(plan()), 10, {})
    assert sankey.titles == ["Suppliers", "Manufacturers", "Tier 1", "Tier 3", "Customers"]
    assert named(sankey) == [{"S": 66}, {"M": 66}, {"H": 30}, {"Leipzig": 30}, {"C": 30, "F": 3}]
    passages = [node.quantity for column in sankey.columns for node in column if not node.sites]
    assert passages == [3, 3]


def test_a_sankey_chart_follows_the_product_and_the_period():
    sankey = sankey_of(outcome_of_plan(plan()).within(Focus("A", "2027")), 10, {})
    assert named(sankey) == [{"M": 15}, {"H": 15}, {"Leipzig": 10}, {"C": 10}]


def test_a_sankey_chart_marks_the_chain_of_the_selection():
    sankey = sankey_of(outcome_of_plan(plan()), 10, {"customers": np.array([1])})
    links = [link for column in sankey.columns for node in column for link in node.outward]
    marked = {(link.origin.title, link.destination.title) for link in links if link.selected}
    assert marked == {("S", "M"), ("M", "F")}


def test_moves_against_the_tiers_are_counted_but_not_drawn():
    back = ("transfer", "D", "H", 2, "A", "2028", "truck")
    sankey = sankey_of(outcome_of_plan(plan(decided=decisions((*FLOWS, back)))), 10, {})
    assert sankey.sideways == 2


def test_a_thousand_customers_are_grouped_with_none_lost_and_no_labels_overlapping():
    outcome = crowd(1000, 40)
    sankey = sankey_of(outcome, 8, {})
    assert [len(column) for column in sankey.columns] == [8, 8]
    assert [sum(node.quantity for node in column) for column in sankey.columns] == [1000, 1000]
    rows = np.concatenate([node.sites["customers"] for node in sankey.columns[-1]])
    assert sorted(rows) == list(range(1000))
    boxes = [spot.area for spot in spots_of(paint_sankey, outcome) if isinstance(spot.area, QRectF)]
    assert all(QRectF(0, 0, 880, 170).contains(box) for box in boxes)
    shrunk = [box.adjusted(0, 0.1, 0, -0.1) for box in boxes]
    assert not any(one.intersects(other) for one in shrunk for other in shrunk if one is not other)


def test_a_sankey_chart_of_no_flows_is_empty():
    assert spots_of(paint_sankey, outcome_of_plan(plan()).within(Focus("unknown"))) == []


def test_the_timeline_leads_with_the_sites_that_change():
    spots = spots_of(paint_timeline, plan(), timeline_height(plan()))
    stories = [list(spot.lines) for spot in spots if spot.sites]
    assert [story[0] for story in stories] == ["E", "Leipzig", "S", "M", "H"]
    assert stories[1][1:] == [
        "Open in 2027, small; capacity 20",
        "Open in 2028, large; capacity 60",
    ]
    assert [spot.period for spot in spots if spot.period] == ["2027", "2028"]


def test_costs_stand_beside_those_of_changing_nothing():
    compared = replace(plan(), baseline_by_period=(900.0, None))
    first, second = spots_of(paint_period_costs, compared)
    cost = sum(each[0] for each in COSTS.values())
    assert first.lines == ["2027", f"This plan: {cost:g}", "Changing nothing: 900"]
    assert second.lines[2:] == [
        "Changing nothing: today's sites cannot serve it",
        "Before its weight of 0.5",
    ]
    assert len(spots_of(paint_period_costs, plan())[0].lines) == 2


def test_co2_by_leg_mode_and_site():
    def figures(bars):
        return [(bar.label, bar.figure) for bar in bars(plan())]

    assert figures(site_bars) == [("Leipzig", "140 kg"), ("M", "99 kg")]
    assert figures(mode_bars) == [("truck", "100 kg"), ("No mode", "79.5 kg"), ("rail", "40 kg")]
    assert sum(float(figure.removesuffix(" kg")) for _, figure in figures(leg_bars)) == 458.5
