"""Whole plans of the balancing study against a plain MIP, and the reasons given when
there is none.
"""

from dataclasses import replace

import numpy as np
import pytest

from depotwise.engine import InfeasibleError, NoPlanError, solve
from depotwise.engine.plans.decisions import Shortage
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.balancing.ss_vnd.memory import Configuration, Memory, Score
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import STUDIES
from support.containers import TWO_PORTS_COST, orders, plain_mip, random_containers, two_ports
from support.scenarios import with_cells

QUICK = {"patience": 20}


def small(seed=0, **sizes):
    return generate(
        "balancing", {"customers": 30, "depots": 14, "products": 4, **sizes}, "small", seed
    )


@pytest.mark.parametrize("method", ["auto", "ss-vnd", "mip"])
def test_a_plan_worked_out_by_hand(method):
    plan = solve(two_ports(), method=method)
    assert (plan.study, plan.objective, plan.open) == ("balancing", TWO_PORTS_COST, ["D1", "D2"])
    assert plan.flows == [
        ("return", "C1", "D1", 10, "box"),
        ("transfer", "D1", "D2", 10, "box"),
        ("outbound", "D2", "C2", 10, "box"),
    ]
    assert plan.status == ("feasible" if method == "ss-vnd" else "optimal")


def agrees_with_a_plain_mip(case, **options):
    if (best := plain_mip(case)) is None:
        with pytest.raises(InfeasibleError):
            solve(case, gap=0, **options)
        return None
    plan = solve(case, gap=0, **options)
    assert (plan.objective, plan.status) == (pytest.approx(best, rel=1e-7, abs=1e-7), "optimal")
    assert all(bound is None or bound <= best * (1 + 1e-7) + 1e-7 for _, _, bound in plan.history)
    return best


@pytest.mark.parametrize("seed", range(100))
def test_auto_and_ss_vnd_against_a_plain_mip(seed):
    case = random_containers(seed, larger=int(seed >= 92))
    if (best := agrees_with_a_plain_mip(case, workers=1 + seed % 3)) is None:
        with pytest.raises((InfeasibleError, NoPlanError)):
            solve(case, method="ss-vnd", parameters=QUICK)
    else:
        plan = solve(case, method="ss-vnd", parameters=QUICK, workers=2)
        assert best * (1 - 1e-7) <= plan.objective <= best * 1.02 + 1e-7


@pytest.mark.parametrize("seed", range(200, 225))
def test_mip_against_a_plain_one(seed):
    agrees_with_a_plain_mip(random_containers(seed), method="mip")


@pytest.mark.parametrize("most", [4, 5, 6])
def test_a_max_depots_on_the_edge_of_what_can_be_done(most):
    agrees_with_a_plain_mip(small(3, products=2).with_settings(max_depots=most))


@pytest.mark.parametrize("factor", [1e-6, 1e12])
def test_the_scale_of_costs_and_amounts_changes_nothing(factor):
    case = small()
    plan, fixed = solve(case, gap=0), case.values("depots", "fixed_cost")
    dear = with_cells(case, "depots", fixed_cost=fixed * factor).with_settings(
        outbound_rate=factor, transfer_rate=0.6 * factor
    )
    many = with_cells(
        case,
        "depots",
        fixed_cost=fixed * factor,
        capacity=case.values("depots", "capacity") * factor,
    )
    many = with_cells(
        many,
        "orders",
        **{name: case.values("orders", name) * factor for name in ("demand", "supply")},
    )
    for scaled in (solve(dear, gap=0), solve(many, gap=0)):
        assert (scaled.open, scaled.status) == (plan.open, "optimal")
        assert scaled.objective == pytest.approx(plan.objective * factor, rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "ss-vnd"])
def test_a_seed_repeats_a_run(method):
    first, second = (
        solve(small(customers=60, depots=25), method=method, iterations=9, workers=2)
        for _ in range(2)
    )
    assert (first.flows, first.lower_bound) == (second.flows, second.lower_bound)


@pytest.mark.parametrize(
    ("share", "finders"), [(1, {"Slope scaling"}), (0, {"Slope scaling", "Descent"})]
)
def test_the_share_decides_who_may_find_plans(share, finders):
    case = small(customers=100, depots=40)
    plan = solve(
        case, method="ss-vnd", iterations=25, workers=2, parameters={"scaling_share": share}
    )
    assert (set(plan.origins), len(plan.origins)) == (finders, len(plan.history))


def test_a_memory_keeps_the_best_different_sets_and_favours_them_by_rank():
    memory, random = Memory(3), np.random.default_rng(0)
    for depot, cost in ((0, 9), (1, 5), (1, 4), (2, 7), (3, 8), (4, 10)):
        memory.store(Configuration(np.arange(5) == depot, None, Score(0, 0, cost)))
    assert [each.score.cost for each in memory.solutions] == [4, 7, 8]
    drawn = np.bincount([memory.fetch(random).score.cost for _ in range(3000)])[[4, 7, 8]] / 3000
    assert drawn == pytest.approx([1.5 / 3, 1 / 3, 0.5 / 3], abs=0.03)


def test_what_is_left_or_lacking_is_listed_by_type():
    rows = orders(("C1", "box", 0, 14), ("C2", "box", 10, 0), ("C2", "tank", 3, 0))
    plan = solve(two_ports(surplus_cost=90, shortage_cost=200).with_table(Table("orders", rows)))
    assert (plan.uncollected, plan.unmet) == ({"C1": 4}, {"C2": 3})
    assert plan.decisions.shortages == (Shortage("C2", "tank", 3),)
    assert plan.objective == TWO_PORTS_COST + 4 * 90 + 3 * 200


def test_orders_for_nothing_need_no_depot():
    case = two_ports(study="balancing").with_table(Table("orders", orders(("C1", "box", 0, 0))))
    for method in ("auto", "ss-vnd", "mip"):
        plan = solve(case, method=method)
        assert (plan.objective, plan.open, plan.flows) == (0, [], [])


UNEQUAL = Table("orders", orders(("C1", "box", 0, 14), ("C2", "box", 10, 0), ("C2", "tank", 3, 0)))
TINY_SECOND = with_cells(two_ports(max_distance=20), "depots", capacity=[50, 4, 50])
NO_TRANSFER = Table("lanes", {"from": ["D1", "D1"], "to": ["D2", "D3"], "allowed": [0, 0]})


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            two_ports().with_table(UNEQUAL),
            ["box", "14", "4 too many", "tank", "3 too few", "shortage_cost and surplus"],
        ),
        (
            two_ports(max_distance=2.5),
            ["C2", "needs 10 of box", "3 km", "D2", "max_distance is 2.5"],
        ),
        (
            with_cells(two_ports(), "depots", capacity=[2, 3, 1]),
            ["can hold 6", "volume of 10", "short by 4"],
        ),
        (
            with_cells(two_ports(max_depots=1), "depots", capacity=[6, 6, 6]),
            ["max_depots is 1", "At least 2 depots"],
        ),
        (TINY_SECOND, ["6 of box for C2", "capacity, 4 in all, is at D2"]),
        (
            two_ports(max_distance=20).with_table(NO_TRANSFER),
            ["10 of box from C1", "No lanes lead"],
        ),
        (two_ports(max_distance=20, max_depots=1), ["max_depots (1)"]),
    ],
)
def test_the_reason_for_no_plan_has_names_and_amounts(case, words):
    with pytest.raises(InfeasibleError) as raised:
        solve(case)
    assert [each for each in words if each not in str(raised.value)] == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [({0: 9}, "C1"), ({1: 9}, "D1"), ({2: 11}, "C2"), ({0: 60, 1: 60, 2: 60}, "capacity")],
)
def test_the_audit_finds_containers_that_vanish_or_overflow(change, fault):
    plan = solve(two_ports())
    quantity = np.array([change.get(place, 10.0) for place in range(3)], float)
    broken = replace(plan.decisions, flows=replace(plan.decisions.flows, quantity=quantity))
    assert fault in " ".join(STUDIES["balancing"].audit(plan.scenario, broken, plan.objective))


@pytest.mark.parametrize("variant", STUDIES["balancing"].generator.variants)
def test_the_generator_balances_each_type_within_the_papers_ranges(variant):
    case = generate("balancing", {"customers": 500, "depots": 200, "products": 20}, variant, 1)
    supply, demand = (case.values("orders", name).reshape(500, 20) for name in ("supply", "demand"))
    assert (supply.sum(axis=0) == demand.sum(axis=0)).all()
    assert (supply.any(axis=1) != demand.any(axis=1)).all()
    volume = supply.sum(axis=0) @ case.values("products", "volume")
    assert volume / case.values("depots", "capacity").sum() == pytest.approx(0.3, rel=1e-3)
