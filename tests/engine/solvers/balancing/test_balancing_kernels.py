"""Flows, prices and bounds of the balancing study, against a plain MIP and enumeration."""

import itertools

import numpy as np
import pytest

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.balancing import crash_basis as crashing
from depotwise.engine.solvers.balancing.aggregation import sketch_of
from depotwise.engine.solvers.balancing.flows import cold_start, route, route_exactly
from depotwise.engine.solvers.balancing.moves import profits
from depotwise.engine.solvers.balancing.problem import build_problem, shortfall_of
from depotwise.engine.solvers.balancing.relaxation import relax, solve_dual
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual
from depotwise.engine.studies.generating import generate
from support.containers import plain_mip, random_containers
from support.seeds import first_case

GO = new_stop_flag()


def every_plan(problem):
    """The flows through each set that keeps to the statuses and the counts."""
    basis = cold_start(problem)
    for sites in itertools.product(
        *([False, True] if each == UNDECIDED else [each == 1] for each in problem.state)
    ):
        if problem.allows(np.array(sites)):
            yield (found := route_exactly(problem, np.array(sites), basis, GO))
            basis = found.basis


@pytest.mark.parametrize("seed", range(50))
def test_flows_are_exact_for_any_set_from_the_basis_of_any_other(seed):
    case = random_containers(seed, larger=int(seed >= 44)).with_settings(
        min_depots=None, max_depots=None
    )
    problem, random = build_problem(case, GO), np.random.default_rng(seed)
    basis = cold_start(problem)
    for _ in range(4):
        sites = problem.forced | problem.free & (random.random(len(problem.free)) < 0.75)
        best = plain_mip(case, case.table("depots").ids[sites])
        for start in (cold_start(problem), basis):
            found = route_exactly(problem, sites, start, GO)
            assert found.is_optimal
            assert found.cost == pytest.approx(np.inf if best is None else best, rel=1e-8, abs=1e-8)
        basis = found.basis


def first_with_a_plan(seed, make):
    return first_case(
        seed, lambda each: build_problem(make(each), GO), lambda problem: list(every_plan(problem))
    )


@pytest.mark.parametrize("seed", range(50))
def test_no_cheaper_plan_is_ruled_out_or_lies_below_the_bound(seed):
    problem = first_with_a_plan(seed, random_containers)
    problem = shortfall_of(problem) if seed % 5 == 0 else problem
    plans = list(every_plan(problem))
    opening = route(problem, problem.usable, cold_start(problem), GO)
    cutoff = 1.05 * min([problem.dearest_plan, *(each.cost for each in plans)]) + 1e-6
    part = Restriction(problem.state, problem.min_open, problem.max_open)
    found = solve_dual(
        relax(problem, opening),
        initial_dual(part, opening.duals),
        part,
        cutoff,
        AdamSchedule(6, 0.2, 0.01),
        GO,
    )
    for plan in (each for each in plans if each.cost < cutoff):
        assert found.bound <= plan.cost * (1 + 1e-12) + 1e-9
        assert (
            (found.restriction.state == UNDECIDED) | (found.restriction.state == plan.is_open)
        ).all()


@pytest.mark.parametrize("seed", range(30))
def test_the_prices_of_one_set_bound_the_cost_of_every_other(seed):
    penalties = {"shortage_cost": 70, "surplus_cost": 50}
    problem = first_with_a_plan(
        seed, lambda each: random_containers(each).with_settings(**penalties)
    )
    plans = list(every_plan(problem))
    for here in plans[::3]:
        net = problem.fixed_cost - profits(problem, here)
        for other in (each for each in plans if (each.is_open & ~here.is_open).sum() <= 1):
            assert (
                here.cost + net @ (other.is_open - 1.0 * here.is_open)
                <= other.cost * (1 + 1e-9) + 1e-7
            )


def test_the_sketch_has_few_types_and_nearly_the_same_costs():
    problem = build_problem(
        generate("balancing", {"customers": 40, "depots": 14, "products": 12}), GO
    )
    opening = route(problem, problem.usable, cold_start(problem), GO)
    sketch = sketch_of(problem, opening)
    assert (len(sketch.bulk), sketch.needed) == (2, pytest.approx(problem.needed))
    for closed in range(4):
        sites = np.arange(14) != closed
        exact, rough = (route(each, sites, cold_start(each), GO).cost for each in (problem, sketch))
        assert rough == pytest.approx(exact, rel=0.01)


def test_a_stop_leaves_a_basis_that_can_go_on():
    problem = build_problem(generate("balancing", {"customers": 12, "depots": 6}), GO)
    stop = new_stop_flag()
    stop[0] = 1
    stopped = route(problem, problem.usable, cold_start(problem), stop)
    assert (stopped.is_optimal, stopped.cost) == (False, np.inf)
    costs = [
        route(problem, problem.usable, start, GO).cost
        for start in (stopped.basis, cold_start(problem))
    ]
    assert costs[0] == pytest.approx(costs[1]) != np.inf


@pytest.mark.parametrize("seed", range(30))
def test_a_start_from_a_sample_leads_to_the_same_flows(seed, monkeypatch):
    case = random_containers(seed, larger=1) if seed else generate("balancing", {})
    problem = build_problem(case.with_settings(min_depots=None, max_depots=None), GO)
    monkeypatch.setattr(crashing, "FEW_ENDS", 2 * len(problem.bulk))
    monkeypatch.setattr(crashing, "ENDS_PER_NODE", 0)
    start = crashing.first_basis(problem, np.zeros(len(problem.free)), GO)
    cold, warm = (
        route_exactly(problem, problem.usable, each, GO) for each in (cold_start(problem), start)
    )
    assert warm.is_optimal
    assert warm.cost == pytest.approx(cold.cost, rel=1e-9)
    assert (
        warm.load <= problem.network.capacity[:-1] * (1 + 1e-9) + 1e-9
    ).all() or not problem.is_bulky.all()
    assert seed or warm.work < cold.work
