"""Flows, duals and bounds of the balancing study, against a plain MIP and enumeration."""

import itertools

import numba
import numpy as np
import pytest

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.balancing import crash_basis
from depotwise.engine.solvers.balancing.aggregation import aggregate
from depotwise.engine.solvers.balancing.flows import (
    artificial_basis,
    solve_flows,
    solve_flows_exactly,
)
from depotwise.engine.solvers.balancing.moves import depot_savings
from depotwise.engine.solvers.balancing.problem import build_problem, phase_one_problem
from depotwise.engine.solvers.balancing.relaxation import relax, solve_dual
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual
from depotwise.engine.studies.generating import generate
from support.containers import plain_mip, random_containers
from support.seeds import first_case

NO_STOP = new_stop_flag()


def every_plan(problem):
    """The flows through each set that keeps to the statuses and the counts."""
    basis = artificial_basis(problem)
    for sites in itertools.product(
        *([False, True] if each == UNDECIDED else [each == 1] for each in problem.state)
    ):
        if problem.allows(np.array(sites)):
            yield (found := solve_flows_exactly(problem, np.array(sites), basis, NO_STOP))
            basis = found.basis


@pytest.mark.parametrize("seed", range(50))
def test_flows_are_exact_for_any_set_from_the_basis_of_any_other(seed):
    case = random_containers(seed, larger=int(seed >= 44)).with_settings(
        min_depots=None, max_depots=None
    )
    problem, random = build_problem(case, NO_STOP), np.random.default_rng(seed)
    basis = artificial_basis(problem)
    for _ in range(4):
        sites = problem.forced | problem.free & (random.random(problem.depot_count) < 0.75)
        best = plain_mip(case, case.table("depots").ids[sites])
        for start in (artificial_basis(problem), basis):
            found = solve_flows_exactly(problem, sites, start, NO_STOP)
            assert found.is_optimal
            assert found.cost == pytest.approx(np.inf if best is None else best, rel=1e-8, abs=1e-8)
        basis = found.basis


def first_with_a_plan(seed, make):
    return first_case(
        seed,
        lambda each: build_problem(make(each), NO_STOP),
        lambda problem: list(every_plan(problem)),
    )


@pytest.mark.parametrize("seed", range(50))
def test_no_cheaper_plan_is_ruled_out_or_lies_below_the_bound(seed):
    problem = first_with_a_plan(seed, random_containers)
    problem = phase_one_problem(problem) if seed % 5 == 0 else problem
    plans = list(every_plan(problem))
    first_flows = solve_flows(problem, problem.usable, artificial_basis(problem), NO_STOP)
    cutoff = 1.05 * min([problem.cost_ceiling, *(each.cost for each in plans)]) + 1e-6
    restriction = Restriction(problem.state, problem.min_open, problem.max_open)
    found = solve_dual(
        relax(problem, first_flows),
        initial_dual(restriction, first_flows.duals),
        restriction,
        cutoff,
        AdamSchedule(6, 0.2, 0.01),
        NO_STOP,
    )
    for plan in (each for each in plans if each.cost < cutoff):
        assert found.bound <= plan.cost * (1 + 1e-12) + 1e-9
        assert (
            (found.restriction.state == UNDECIDED) | (found.restriction.state == plan.is_open)
        ).all()


@pytest.mark.parametrize("seed", range(30))
def test_the_duals_of_one_set_bound_the_cost_of_every_other(seed):
    penalties = {"shortage_cost": 70, "surplus_cost": 50}
    problem = first_with_a_plan(
        seed, lambda each: random_containers(each).with_settings(**penalties)
    )
    plans = list(every_plan(problem))
    for here in plans[::3]:
        net = problem.fixed_cost - depot_savings(problem, here)
        for other in (each for each in plans if (each.is_open & ~here.is_open).sum() <= 1):
            assert (
                here.cost + net @ (other.is_open - 1.0 * here.is_open)
                <= other.cost * (1 + 1e-9) + 1e-7
            )


def test_the_aggregated_problem_has_few_types_and_nearly_the_same_costs():
    problem = build_problem(
        generate("balancing", {"customers": 40, "depots": 14, "products": 12}), NO_STOP
    )
    first_flows = solve_flows(problem, problem.usable, artificial_basis(problem), NO_STOP)
    aggregated = aggregate(problem, first_flows)
    assert (aggregated.commodity_count, aggregated.required_capacity) == (
        2,
        pytest.approx(problem.required_capacity),
    )
    for closed in range(1 if numba.config.DISABLE_JIT else 4):
        sites = np.arange(14) != closed
        exact, rough = (
            solve_flows(each, sites, artificial_basis(each), NO_STOP).cost
            for each in (problem, aggregated)
        )
        assert rough == pytest.approx(exact, rel=0.01)


def test_a_stop_leaves_a_basis_that_can_go_on():
    problem = build_problem(generate("balancing", {"customers": 12, "depots": 6}), NO_STOP)
    stop = new_stop_flag()
    stop[0] = 1
    stopped = solve_flows(problem, problem.usable, artificial_basis(problem), stop)
    assert (stopped.is_optimal, stopped.cost) == (False, np.inf)
    costs = [
        solve_flows(problem, problem.usable, start, NO_STOP).cost
        for start in (stopped.basis, artificial_basis(problem))
    ]
    assert costs[0] == pytest.approx(costs[1]) != np.inf


@pytest.mark.parametrize("seed", range(30))
def test_a_start_from_a_sample_leads_to_the_same_flows(seed, monkeypatch):
    is_large = seed == 0 and not numba.config.DISABLE_JIT
    case = generate("balancing", {}) if is_large else random_containers(seed, larger=1)
    problem = build_problem(case.with_settings(min_depots=None, max_depots=None), NO_STOP)
    monkeypatch.setattr(crash_basis, "MIN_ORDERS", 2 * problem.commodity_count)
    monkeypatch.setattr(crash_basis, "MIN_ORDERS_PER_NODE", 0)
    start = crash_basis.crash_basis(problem, np.zeros(problem.depot_count), NO_STOP)
    cold, warm = (
        solve_flows_exactly(problem, problem.usable, each, NO_STOP)
        for each in (artificial_basis(problem), start)
    )
    assert warm.is_optimal
    assert warm.cost == pytest.approx(cold.cost, rel=1e-9)
    assert (
        warm.load <= problem.capacity * (1 + 1e-9) + 1e-9
    ).all() or not problem.takes_capacity.all()
    assert not is_large or warm.work < cold.work
