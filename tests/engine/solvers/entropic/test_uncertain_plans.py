"""Whole plans of the uncertain study against enumeration and the two-stage study, and why there is
none.
"""

import math
from dataclasses import replace

import highspy
import numpy as np
import pytest

from depotwise.engine import InfeasibleError, InputError, NoPlanError, solve
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.entropic import auto
from depotwise.engine.solvers.entropic.flows import cold_start, solve_flows_exactly
from depotwise.engine.solvers.entropic.problem import build_problem
from depotwise.engine.solvers.numerics.highs_child import load_model
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import STUDIES
from support.entropy import allowed_sets, random_uncertain, two_ways
from support.reference import plain_mip
from support.scenarios import by_hand, with_cells


@pytest.mark.parametrize("method", ["auto", "open-close"])
def test_a_plan_worked_out_by_hand(method):
    plan = solve(two_ways(), method=method)
    assert (plan.study, plan.open) == ("uncertain", ["D1", "D2"])
    assert plan.flows == [
        ("M1", "D1", "C1", pytest.approx(60)),
        ("M1", "D2", "C1", pytest.approx(30)),
    ]
    assert (plan.flows[0].via, plan.flows[0].leg) == ("D1", None)
    allowance = (60 * math.log(60) + 30 * math.log(30) - 90) / math.log(2)
    assert plan.objective == pytest.approx(3 + 60 * 4 + 30 * 5 + allowance)
    assert plan.figures.costs == pytest.approx(
        {"Depots": 3, "Transport": 390, "Allowance for uncertainty": allowance}
    )


def by_enumeration(case):
    """With the engine's flows, which are tested apart."""
    problem, stop = build_problem(case), new_stop_flag()
    return min(
        (
            solve_flows_exactly(problem, each, cold_start(problem), stop).cost
            for each in allowed_sets(case)
        ),
        default=np.inf,
    )


def agrees_with_enumeration(case):
    if (best := by_enumeration(case)) == np.inf:
        with pytest.raises(InfeasibleError):
            solve(case)
        with pytest.raises((InfeasibleError, NoPlanError)):
            solve(case, method="open-close")
        return
    plan, near = solve(case, gap=0), 1e-8 * (abs(best) + 1)
    assert (plan.objective, plan.status) == (pytest.approx(best, abs=near), "optimal")
    assert all(bound is None or bound <= best + near for _, _, bound in plan.history)
    if not case.values("depots", "min_throughput").any() and case.setting("max_depots") is None:
        assert best - near <= solve(case, method="open-close", parameters={"restarts": 5}).objective


@pytest.mark.parametrize("seed", range(200, 312))
def test_any_mix_of_rules_against_enumeration(seed):
    agrees_with_enumeration(random_uncertain(seed, larger=int(seed >= 305)))


@pytest.mark.parametrize(
    ("variant", "beta"),
    [("random", 10), ("random-light", 0.1), ("geographic", 1), ("geographic-light", 1000)],
)
def test_twelve_depots_against_enumeration(variant, beta):
    case = generate(
        "uncertain", {"manufacturers": 3, "depots": 12, "customers": 12}, variant
    ).with_settings(beta=beta)
    agrees_with_enumeration(case)


@pytest.mark.parametrize("seed", range(400, 430))
def test_highs_agrees_on_whether_any_depots_can_serve(seed):
    case = random_uncertain(seed, larger=1).with_settings(max_depots=3)
    try:
        opening = STUDIES["uncertain"].build(case, new_stop_flag())
    except InfeasibleError:
        assert by_enumeration(case) == np.inf
        return
    highs = highspy.Highs()
    highs.silent()
    load_model(highs, auto.feasibility_model(opening.problem).arrays())
    highs.run()
    assert (highs.getModelStatus() == highspy.HighsModelStatus.kOptimal) == (
        by_enumeration(case) < np.inf
    )


def test_a_search_that_finds_nothing_gets_its_depots_from_highs(monkeypatch):
    monkeypatch.setattr(auto, "ROUNDS_BEFORE_HIGHS", 1)
    monkeypatch.setattr("depotwise.engine.solvers.search.coordinator.round_budget", lambda *_: 0)
    plan = solve(two_ways(max_depots=1), iterations=3)
    assert (len(plan.open), plan.origins[0]) == (1, "First plan")


@pytest.mark.parametrize("seed", range(3))
def test_a_large_beta_approaches_the_two_stage_plan(seed):
    case = generate(
        "two-stage", {"manufacturers": 3, "depots": 12, "customers": 25}, seed=seed
    ).with_settings(max_depots=5)
    best, certain = plain_mip(case), solve(case, gap=0)
    plans = [
        solve(case.with_settings(study="uncertain", beta=beta), gap=0)
        for beta in (0.1, 10, 1000, 1e30)
    ]
    errors = [abs(plan.objective / best - 1) for plan in plans]
    assert errors[0] > 30 * errors[1] > 900 * errors[2]
    assert errors[3] < 1e-8
    assert plans[2].open == certain.open
    assert plans[2].figures.throughput == pytest.approx(certain.figures.throughput, abs=0.01)


@pytest.mark.parametrize("factor", [1e-6, 1e12])
def test_the_unit_of_money_changes_nothing(factor):
    case = generate("uncertain", {"depots": 14, "customers": 20}, "random-light")
    rescaled = with_cells(case, "depots", fixed_cost=case.values("depots", "fixed_cost") * factor)
    rescaled = with_cells(rescaled, "routes", unit_cost=case.values("routes", "unit_cost") * factor)
    plan, scaled = solve(case, gap=0), solve(rescaled.with_settings(beta=1 / factor), gap=0)
    assert (scaled.open, scaled.objective) == (
        plan.open,
        pytest.approx(plan.objective * factor, rel=1e-9),
    )


def test_open_close_gives_the_same_plan_on_any_number_of_cores_and_gains_by_opening():
    case = generate("uncertain", {"manufacturers": 3, "depots": 25, "customers": 30}, seed=1)
    one, three = (solve(case, method="open-close", workers=workers) for workers in (1, 3))
    assert (one.open, one.objective) == (three.open, pytest.approx(three.objective, rel=1e-12))
    assert one.objective < solve(case, method="open-close", parameters={"restarts": 1}).objective
    assert one.objective < 1.01 * solve(case, gap=1e-3).objective


@pytest.mark.parametrize("method", ["auto", "open-close"])
def test_a_min_throughput_pulls_flow_to_its_depot(method):
    plan = solve(with_cells(two_ways(), "depots", min_throughput=[0, 50]), method=method)
    assert [flow.quantity for flow in plan.flows] == pytest.approx([40, 50])


BANNED = Table("lanes", {"from": ["M1"], "to": ["D1"], "allowed": [0]})


def test_a_ban_holds_for_listed_routes_and_the_audit_knows():
    plan, free = solve(two_ways().with_table(BANNED)), solve(two_ways())
    assert plan.open == ["D2"]
    audit = STUDIES["uncertain"].audit
    assert "no lane" in audit(plan.scenario, free.decisions, free.objective)[0]
    fewer = free.scenario.with_table(free.scenario.table("routes").keeping(np.array([True, False])))
    assert "not listed" in audit(fewer, free.decisions, free.objective)[0]
    moved = replace(free.decisions.routes, quantity=np.array([50.0, 40.0]))
    assert (
        "It costs"
        in audit(
            free.scenario, replace(free.decisions, routes=moved, flows=moved.legs), free.objective
        )[0]
    )
    assert (
        "not those of its routes"
        in audit(free.scenario, replace(free.decisions, routes=moved), free.objective)[0]
    )


MAPPED = by_hand(study="uncertain")


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            with_cells(MAPPED, "manufacturers", supply=[60]),
            ["supply 60", "demand is 70", "short by 10"],
        ),
        (with_cells(MAPPED, "depots", capacity=[20, 20, 20]), ["hold 60", "short by 10"]),
        (MAPPED.with_settings(max_depots=1), ["max_depots is 1", "short by 20", "2 depots"]),
        (MAPPED.with_settings(max_distance=2.5), ["C2 is 3 km", "D2", "max_distance is 2.5"]),
        (
            with_cells(MAPPED.with_settings(max_distance=9), "depots", capacity=[35, 50, 50]),
            ["short by 5", "D1"],
        ),
        (with_cells(MAPPED, "depots", min_throughput=[45, 45, 45]), ["min_throughput"]),
    ],
)
def test_the_reason_for_no_plan_has_names_and_amounts(case, words):
    with pytest.raises(InfeasibleError) as raised:
        solve(case)
    assert [each for each in words if each not in str(raised.value)] == []


@pytest.mark.parametrize("beta", [0, -1, "nan", "inf", 1e-300])
def test_a_beta_must_be_a_positive_number(beta):
    with pytest.raises(InputError, match="beta"):
        solve(two_ways().with_settings(beta=beta))


def test_a_route_listed_twice_at_two_costs_and_orders_are_refused():
    routes = two_ways().table("routes")
    with pytest.raises(InputError, match="same route at another cost"):
        solve(two_ways().with_table(routes.with_cells(np.array([1]), {"via": "D1"})))
    with pytest.raises(InputError, match="one product"):
        solve(
            MAPPED.with_table(
                Table("orders", {"customer": ["C1"], "product": ["P"], "demand": [3]})
            )
        )
