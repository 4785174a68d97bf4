"""A leg that is declared in `LEGS` shows in figures, tables and the map, with no other change."""

import numpy as np
import pytest
from PySide6.QtGui import QFont

from depotwise.engine.plans.decisions import Decisions, Flows
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.tables import plan_tables
from depotwise.engine.scenario.legs import LEGS, Leg
from depotwise.gui.map.layers.facts import facts
from depotwise.gui.map.layers.legend import LegendAndScale
from depotwise.gui.map.scene import scene_of
from depotwise.gui.state.outcome import outcome_of_plan
from depotwise.gui.widgets.theme import LIGHT
from support.scenarios import on_a_line, scenario

DIRECT = Leg(
    origin="manufacturers",
    destination="customers",
    rate="outbound_rate",
    part="direct",
    cost_title="Direct transport",
    quantity_title="sent_direct",
    layer_title="Direct flows",
    legend_title="Direct {flow}",
)


@pytest.fixture
def plan(monkeypatch):
    """C1 gets 4 through the depot, and C2 gets 6 straight from the manufacturer, 30 away."""
    monkeypatch.setitem(LEGS, "direct", DIRECT)
    case = scenario(
        {"study": "two-stage"},
        manufacturers=on_a_line("M", [0]),
        depots=on_a_line("D", [10]),
        customers=on_a_line("C", [20, 30]),
        orders={"customer": ["C1", "C2"], "product": ["tea", "tea"], "demand": [4, 6]},
    )
    columns = [["inbound", "outbound", "direct"], ["M1", "D1", "M1"], ["D1", "C1", "C2"]]
    texts = [np.array(each, object) for each in columns]
    flows = Flows(*texts, np.array([4.0, 4.0, 6.0]), np.full(3, "tea", object))
    return Plan(
        scenario=case,
        decisions=Decisions(("D1",), flows, ("M1",)),
        study="two-stage",
        method="auto",
        seed=0,
        workers=1,
        status="feasible",
        objective=260.0,
        lower_bound=None,
        seconds=0.0,
        history=(),
        ended_by="method",
        limits={},
        parameters={},
        notices=(),
        version="",
    )


def test_a_new_leg_counts_in_the_figures_and_tables(plan):
    found = plan.figures
    assert found.costs["Direct transport"] == 180
    assert found.total == 260
    assert found.produced.tolist() == [10]
    assert found.delivered.tolist() == [4, 6]
    assert found.throughput.tolist() == [4]
    assert found.mean_distance == 22
    tables = plan_tables(plan)
    assert list(tables["flows"]["leg"]) == ["inbound", "outbound", "direct"]
    assert list(tables["by_product"]["sent_direct"]) == [6]
    assert list(tables["by_product"]["direct_cost"]) == [180]
    assert sum(tables["service"]["quantity"]) == 10


def test_a_new_leg_is_on_the_map(qapp, plan):
    scene = scene_of(plan.scenario, outcome_of_plan(plan))
    assert np.hstack(scene.ends("direct")).tolist() == [[0, 0, 30, 0]]
    assert list(facts(scene, "customers", 1)) == ["Gets 6 from M1"]
    legend = LegendAndScale(QFont(), scene, {"legend", *LEGS}, LIGHT)
    assert "Direct flow" in dict(legend.entries)
