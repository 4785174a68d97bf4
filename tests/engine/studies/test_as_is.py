"""Today's flows as they are: their cost, the rules that they break, and the three steps."""

import json

import numpy as np
import pytest

from depotwise.engine import InfeasibleError, InputError, export, load, solve
from depotwise.engine.analysis.what_if import Change, WhatIf
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.plans.steps import steps_of
from depotwise.engine.plans.summary import summary_of
from depotwise.engine.scenario.edits import delete_rows, duplicate_rows, set_cells
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.today import as_it_is
from support.containers import two_ports
from support.scenarios import on_a_line, scenario
from support.supply_chains import random_network

pytestmark = pytest.mark.usefixtures("kernels")

# Each customer comes from the far depot: 10 x 90 + 20 x 80, and 100 + 200 for the two depots.
CROSSED = [("D2", "C1", 10), ("D1", "C2", 20)]
TRANSPORT = 2500
AS_IS = 2800


def shipped(rows, *more):
    names = ("from", "to", "quantity", *more)
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def today(settings=None, rows=CROSSED, depots=None, customers=None, more=(), **tables):
    if rows:
        tables["shipments"] = shipped(rows, *more)
    return scenario(
        {"study": "capacitated", **(settings or {})},
        depots=on_a_line("D", [0, 100, 50], fixed_cost=[100, 200, 10], **(depots or {})),
        customers=on_a_line("C", [10, 80], demand=[10, 20], **(customers or {})),
        **tables,
    )


def said(case):
    return " ".join(as_it_is(case).notices)


def cost(case):
    return as_it_is(case).plan.objective


@pytest.mark.parametrize(
    ("settings", "as_is", "baseline"),
    [
        ({"study": "capacitated"}, AS_IS, 800),
        ({"study": "uncapacitated"}, AS_IS, 800),
        ({"study": "network"}, AS_IS, 800),
        ({"study": "p-median", "max_depots": 2}, TRANSPORT, 500),
        ({"study": "greenfield", "max_depots": 2}, TRANSPORT, 500),
        ({"study": "p-center", "max_depots": 2}, 90, 20),
        ({"study": "max-cover", "max_depots": 2, "service_distance": 85}, 10, 0),
    ],
)
@pytest.mark.parametrize("is_short_form", [False, True])
def test_every_study_has_three_steps(settings, as_is, baseline, is_short_form):
    case = today(settings)
    if is_short_form:
        case = today(settings, None, customers={"current_depot": ["D2", "D1"]})
    plan = solve(case, iterations=5, workers=1)
    assert [step.objective for step in steps_of(plan)] == [as_is, baseline, plan.objective]
    assert not [subject for subject in plan.ignored if "ship" in subject or "current" in subject]


def test_the_steps_are_printed_exported_and_stored(tmp_path):
    plan = solve(today({"single_source": True}, depots={"capacity": [15, 50, 50]}), gap=0)
    for step in steps_of(plan):
        assert sum(step.costs.values()) == pytest.approx(step.objective)
    rows = summary_of(plan).details()
    assert rows["As it is"] == "2,800"
    assert rows["Today's sites used best"] == "800 (−71%)"
    export(plan, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["as_is"] == AS_IS
    export(plan, tmp_path / "plan.depotwise")
    [stored] = open_project(tmp_path / "plan.depotwise").entry.plans
    assert steps_of(stored) == steps_of(plan)
    assert stored.breaches == plan.breaches == ("Over capacity: D1.",)
    assert cost(load(tmp_path / "plan.depotwise")) == AS_IS
    assert solve(today(), with_baseline=False).as_is is None


BANNED = {"from": ["D2"], "to": ["C1"], "allowed": [0]}
ONE_LANE = {"from": ["D2"], "to": ["C1"], "distance": [90]}
SPLIT = [("D2", "C1", 10), ("D1", "C2", 15), ("D2", "C2", 5)]


@pytest.mark.parametrize(
    ("case", "expected", "breach"),
    [
        (today(lanes=BANNED), AS_IS, "are banned: D2 to C1"),
        (today(lanes=BANNED | {"unit_cost": [1]}), AS_IS - 890, "are banned: D2 to C1"),
        (today({"lanes": "listed"}, lanes=ONE_LANE), AS_IS, "does not have: D1 to C2"),
        (today({"max_distance": 85}), AS_IS, "max_distance, 85 km: D2 to C1"),
        (today(depots={"status": ["closed", "", ""]}), AS_IS, "must be closed: D1"),
        (today(depots={"capacity": [5, 50, 50]}), AS_IS, "Over capacity: D1"),
        (
            today(depots={"group": ["a"] * 3}, groups={"id": ["a"], "max_open": [1]}),
            AS_IS,
            "Over max_open: a",
        ),
        (today({"max_depots": 1}), AS_IS, "more than max_depots"),
        (today({"single_source": True}, SPLIT), AS_IS - 300, "Not single_source: C2"),
        (
            today(tariffs={"above": [np.nan, 20], "up_to": [20, 85], "rate": [9, 2]}),
            300 + 2 * TRANSPORT,
            "nearest band: D2 to C1",
        ),
        (today(rows=[*CROSSED, ("D1", "D2", 10)]), AS_IS + 1000, "does not have: D1 to D2"),
    ],
)
def test_flows_that_break_a_rule_are_costed_and_the_rule_is_named(case, expected, breach):
    plan = as_it_is(case).plan
    assert plan.objective == pytest.approx(expected)
    [only] = plan.breaches
    assert breach in only


@pytest.mark.parametrize(("paid", "words"), [(70, "freight that was paid"), (np.nan, "as free")])
def test_a_lane_with_no_cost_at_all(paid, words):
    case = today(rows=[("D2", "C1", 10, paid), ("D1", "C2", 20, 1)], more=["cost"])
    case = set_cells(case, "customers", np.array([0]), {"x": np.nan, "y": np.nan})
    assert cost(case) == AS_IS - 900 + np.nan_to_num(paid)
    assert f"{words}: D2 to C1" in said(case)


def test_flows_that_differ_from_demand_are_costed_as_they_are():
    rows = [("D2", "C1", 6), ("D2", "C1", 6), ("D1", "C2", 15)]
    assert cost(today(rows=rows)) == 300 + 12 * 90 + 15 * 80
    assert cost(today({"shortage_cost": 7}, rows)) == 300 + 12 * 90 + 15 * 80 + 5 * 7
    assert not as_it_is(today({"shortage_cost": 7}, rows[2:])).plan.breaches
    [notice] = as_it_is(today(rows=rows)).plan.breaches
    assert "deliver 27, where the plan is for 30" in notice
    assert "Less than the demand goes to C2. More than the demand goes to C1" in notice


def test_current_depots_fill_in_for_customers_with_no_shipment():
    case = today(rows=CROSSED[:1], customers={"current_depot": ["D1", "D1"]})
    assert cost(case) == AS_IS
    assert "come from other sites, for C1" in said(case)
    case = today(rows=None, customers={"current_depot": ["D2", ""]})
    assert cost(case) == 200 + 900
    assert "No shipment or current depot is given for C2" in said(case)


def test_an_idle_existing_depot_is_paid_for():
    assert cost(today(depots={"existing": [np.nan, np.nan, 1]})) == AS_IS + 10
    assert "it is no for D1" in said(today(depots={"existing": [0, 1, 0]}))


def test_rows_that_do_not_count_are_named():
    case = today(rows=[*CROSSED, ("C1", "D1", 3), ("C1", "C2", 1), ("D1", "D1", 1)])
    assert cost(case) == AS_IS
    assert "row 4: it is left out, as the study capacitated has no returns" in said(case)
    assert "row 5: it is left out, as no kind of lane" in said(case)
    with pytest.raises(InputError, match="row 4, to: 'C9' is not an id"):
        as_it_is(today(rows=[*CROSSED, ("D1", "C9", 3)]))


def test_products_and_periods_that_the_scenario_lacks_are_added_up():
    rows = [("D2", "C1", 4, "a", "May"), ("D2", "C1", 6, "b", "June"), ("D1", "C2", 20, "", "")]
    case = today(rows=rows, more=["product", "period"])
    assert not [each for each in check(case) if each.severity != "notice"]
    assert cost(case) == AS_IS
    assert "count as one" in said(case)
    assert "added up" in said(case)


def test_a_row_with_no_product_is_split_as_the_orders_are():
    orders = {"customer": ["C1", "C1", "C2"], "product": ["a", "b", "a"], "demand": [4, 6, 20]}
    case = today(orders=orders, products={"id": ["a", "b"], "rate": [1, 2]})
    assert cost(case) == pytest.approx(AS_IS + 6 * 90)


def test_a_row_with_no_period_recurs_unless_it_is_the_sum_of_all():
    periods = {"id": ["1", "2"], "demand_factor": [1, 2], "weight": [1, 0.5]}
    case = today({"study": "network"}, periods=periods)
    assert cost(case) == AS_IS + 0.5 * (300 + 2 * TRANSPORT)
    orders = {
        "customer": ["C1", "C2"] * 2,
        "product": ["a"] * 4,
        "period": ["1", "1", "2", "2"],
        "demand": [5, 10, 5, 10],
    }
    assert cost(today({"study": "network"}, orders=orders)) == AS_IS + 300


@pytest.mark.parametrize("study", ["two-stage", "network"])
@pytest.mark.parametrize(
    ("supply", "listed", "inbound"),
    [
        ([50, 50], [], 20 * 10 + 10 * 10),
        ([15, 50], [], 15 * 10 + 5 * 110 + 10 * 10),
        ([1, 1], [], 20 * 10 + 10 * 10),
        ([25, 50], [("M1", "D2", 10), ("M2", "D2", 0)], 10 * 110 + 15 * 10 + 5 * 110),
    ],
)
def test_supply_that_is_not_listed_is_the_cheapest(study, supply, listed, inbound):
    manufacturers = on_a_line("M", [-10, 110], supply=supply)
    depots = {"capacity": [5, 50, 50]}
    case = today({"study": study}, [*CROSSED, *listed], depots, manufacturers=manufacturers)
    assert cost(case) == pytest.approx(AS_IS + inbound)
    assert "do not say what supplies D1" in said(case)
    assert ("Over supply" in said(case)) == (supply == [1, 1])


def test_a_tier_that_the_flows_do_not_name_is_chosen():
    case = today({"study": "network"}, depots={"tier": [2, 2, 1]})
    plan = solve(case, gap=0)
    assert plan.as_is == AS_IS + 10 + 30 * 50
    assert plan.baseline == 800 + 10 + 30 * 50


def test_origins_count_as_existing_where_sites_pay_to_open():
    case = today({"study": "network"}, depots={"opening_cost": [1000] * 3})
    assert solve(case, gap=0).objective == 800


def test_expected_flows_have_no_as_is():
    case = today({"study": "uncertain"}, manufacturers=on_a_line("M", [0]))
    assert as_it_is(case).plan is None
    assert "not costed" in said(case)


def with_flows_of(plan, legs=None):
    flows = [flow for flow in plan.flows if legs is None or flow.leg in legs]
    rows = [(f.source, f.target, f.quantity, f.product or "", f.period or "") for f in flows]
    return plan.scenario.with_table(Table("shipments", shipped(rows, "product", "period")))


@pytest.mark.parametrize("legs", [None, ("outbound", "return")])
def test_containers_cost_what_their_plan_does(legs):
    plan = solve(two_ports(), gap=0)
    assert cost(with_flows_of(plan, legs)) == pytest.approx(plan.objective)


@pytest.mark.parametrize("seed", range(6))
def test_the_flows_of_a_supply_chain_cost_what_its_plan_does(seed):
    try:
        plan = solve(random_network(seed), gap=0, workers=1, with_baseline=False)
    except InfeasibleError:
        return
    if plan.cases or not plan.flows:
        return
    found = as_it_is(with_flows_of(plan)).plan.figures
    for item, paid in plan.figures.costs.items():
        if "transport" in item.lower() and not len(plan.scenario.table("tariffs")):
            assert found.costs.get(item, 0) == pytest.approx(paid)
    assert found.delivered == pytest.approx(plan.figures.delivered)
    assert found.unmet == pytest.approx(plan.figures.unmet, abs=1e-5)


def test_edits_reach_the_shipments_of_the_right_table():
    case = scenario(
        depots={"id": ["1", "2"]},
        customers={"id": ["1", "2"]},
        shipments=shipped([("1", "2", 5), ("2", "1", 7)]),
    )
    left = delete_rows(case, {"depots": np.array([0])}).table("shipments")
    assert left.column("quantity").tolist() == [7]
    renamed = set_cells(case, "customers", np.array([0]), {"id": ["A"]}).table("shipments")
    assert renamed.column("to").tolist() == ["2", "A"]
    assert renamed.column("from").tolist() == ["1", "2"]


def test_a_row_that_shared_ids_leave_open_is_a_delivery():
    manufacturers = on_a_line("D", [0])
    case = today({"study": "two-stage"}, [("D1", "D2", 10)], manufacturers=manufacturers)
    case = set_cells(case, "customers", np.array([0]), {"id": ["D2"]})
    assert cost(case) == 100 + 10 * 10
    assert "row 2: it is read as from a depot to a customer" in said(case)


def test_a_what_if_that_moves_a_depot_leaves_todays_flows_where_they_are():
    plan = solve(today(customers={"current_depot": ["D2", "D1"]}, rows=CROSSED[:1]), gap=0)
    moved = WhatIf(plan).around(Change(moved={0: (5.0, 0.0), 1: (70.0, 0.0)}))
    assert cost(moved) == AS_IS


def test_customers_that_stand_in_for_depots_can_ship():
    case = scenario(
        {"study": "p-median", "max_depots": 1},
        customers=on_a_line("C", [0, 10, 30], demand=[1, 5, 1]),
        shipments=shipped([("C3", "C1", 1), ("C3", "C2", 5), ("C3", "C3", 1)]),
    )
    assert [step.objective for step in steps_of(solve(case, gap=0))] == [130, 130, 30]


def test_a_copy_of_a_depot_has_no_flows_today():
    case = today(customers={"current_depot": ["D2", "D1"]}, rows=CROSSED[:1])
    assert cost(duplicate_rows(case, {"depots": np.array([0, 1])})) == AS_IS
