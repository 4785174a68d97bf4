"""Expected flows and bounds, against an independent convex solver and the conditions of
optimality.
"""

import numpy as np
import pytest

from depotwise.engine.core.errors import SolverError
from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.entropic import flows
from depotwise.engine.solvers.entropic.exchanges import best_exchange
from depotwise.engine.solvers.entropic.flows import cold_start, solve_flows, solve_flows_exactly
from depotwise.engine.solvers.entropic.multipliers import STALLED
from depotwise.engine.solvers.entropic.open_close import profits
from depotwise.engine.solvers.entropic.problem import build_problem
from depotwise.engine.solvers.entropic.search_problem import EntropicSearchProblem
from depotwise.engine.solvers.entropic.solution import Solution, describe
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual
from depotwise.engine.studies.generating import generate
from support.entropy import Convex, allowed_sets, random_uncertain
from support.seeds import first_case

GO = new_stop_flag()


def is_certified(case, problem, found):
    """Its flows keep the limits, and cost what the plain dual comes to at its multipliers.

    So no flows cost less.
    """
    convex = Convex(case, case.table("depots").ids[found.is_open])
    routes = {
        each[:3]: each.quantity
        for each in describe(case, Solution(problem, found, found.is_open)).routes
    }
    quantity, near = np.array([routes.pop(key, 0.0) for key in convex.keys]), 1e-8 * convex.total
    loads, size = convex.matrix @ quantity, 1e-8 * (abs(found.cost) + convex.total / convex.beta)
    assert not routes
    assert ((convex.lower - near <= loads) & (loads <= convex.upper + near)).all()
    assert convex.value(quantity) == pytest.approx(found.cost, abs=size)
    demand = case.values("customers", "demand")
    manufacturers = 1e9 * (case.values("manufacturers", "supply") == 0)
    manufacturers[problem.manufacturers] = found.basis[: len(problem.manufacturers)]
    depots = np.where(
        case.values("depots", "capacity") > 0, found.basis[len(problem.manufacturers) :], 1e9
    )[found.is_open]
    multipliers, rows = np.append(manufacturers, depots), convex.matrix[len(demand) :]
    limits = np.where(multipliers > 0, convex.upper[len(demand) :], convex.lower[len(demand) :])
    exponent, dual = (
        -convex.beta * (convex.cost + multipliers @ rows),
        convex.fixed - multipliers @ limits,
    )
    for amount, its in zip(demand, convex.matrix > 0, strict=False):
        dual += (
            amount
            and amount * (np.log(amount) - 1 - np.logaddexp.reduce(exponent[its])) / convex.beta
        )
    return dual == pytest.approx(found.cost, abs=size + 1e-9)


@pytest.mark.parametrize("seed", range(56))
def test_flows_are_optimal_for_any_set_from_the_multipliers_of_any_other(seed):
    case, random = random_uncertain(seed), np.random.default_rng(seed)
    problem = build_problem(case)
    multipliers = cold_start(problem)
    for chance in (1, 0.7, 0.7):
        sites = problem.forced | problem.free & (random.random(len(problem.free)) < chance)
        convex = Convex(case, case.table("depots").ids[sites])
        found = solve_flows_exactly(problem, sites, multipliers, GO)
        multipliers = found.basis
        assert found.is_optimal
        if convex.linear(convex.cost) is None:
            assert found.cost == np.inf
            continue
        assert not convex.total or is_certified(case, problem, found)
        if convex.beta <= 1 and chance == 1:
            assert found.cost == pytest.approx(
                convex.least(), rel=1e-6, abs=1e-6 * convex.total / convex.beta
            )


@pytest.mark.parametrize("variant", ["random", "geographic"])
@pytest.mark.parametrize("beta", [0.001, 1, 1000])
def test_supply_and_capacity_that_are_both_exactly_tight(variant, beta):
    case = generate(
        "uncertain", {"manufacturers": 3, "depots": 4, "customers": 7}, variant
    ).with_settings(beta=beta)
    capacity = case.values("customers", "demand").sum() * np.array(
        [0.5, 0.25, 0.25 - 2**-20, 2**-20]
    )
    case = case.with_table(case.table("depots").with_cells(np.arange(4), {"capacity": capacity}))
    problem = build_problem(case)
    found = solve_flows(problem, problem.usable, cold_start(problem), GO)
    assert found.load == pytest.approx(capacity, rel=1e-6)
    assert is_certified(case, problem, found)


def every_plan(case, problem):
    sets = (each for each in allowed_sets(case) if problem.allows(each))
    return [
        found
        for each in sets
        if (found := solve_flows_exactly(problem, each, cold_start(problem), GO)).cost < np.inf
    ]


def problem_and_plans(seed):
    problem = build_problem(case := random_uncertain(seed))
    return problem, every_plan(case, problem) if problem.total_demand else []


@pytest.mark.parametrize("seed", range(100, 142))
def test_no_cheaper_plan_is_ruled_out_or_lies_below_a_bound(seed):
    problem, plans = first_case(seed, problem_and_plans, lambda case: case[1])
    shared, part = (
        EntropicSearchProblem(problem),
        Restriction(problem.state, problem.min_open, problem.max_open),
    )
    cutoff = sorted(each.cost for each in plans)[:3][-1] + 1
    rounding = 1e-9 * problem.penalty * problem.total_demand
    found = shared.lagrangian_bound(
        initial_dual(part, plans[0].duals), part, cutoff, AdamSchedule(3, 0.2, 0.01), GO
    )
    net = problem.fixed_cost - shared.depot_savings(plans[-1])
    for plan in plans:
        assert shared.cost_floor - rounding <= plan.cost < shared.cost_ceiling
        assert (
            plans[-1].cost + net @ (plan.is_open - 1.0 * plans[-1].is_open) <= plan.cost + rounding
        )
        assert (
            solve_flows(
                problem, plan.is_open, plans[0].basis, GO, give_up_above=plan.cost - 1
            ).value
            <= plan.cost + rounding
        )
        if plan.cost < cutoff:
            assert found.bound <= plan.cost + rounding
            assert (
                (found.restriction.state == UNDECIDED) | (found.restriction.state == plan.is_open)
            ).all()


def test_revenue_is_the_papers_formula_with_beta_put_right():
    case = generate("uncertain", {"manufacturers": 2, "depots": 6, "customers": 5}).with_settings(
        beta=0.4
    )
    problem = build_problem(case)
    found = solve_flows(problem, np.arange(6) > 0, cold_start(problem), GO)
    capacity = case.values("depots", "capacity")
    cost = case.table("routes").column("unit_cost").reshape(2, 6, 5)
    demand = case.values("customers", "demand")
    size = (demand * np.exp(0.4 * (found.duals[:5] - found.duals[5:, None, None] - cost))).sum(
        axis=(0, 2)
    )
    multiplier = np.maximum(np.log(size / capacity), 0)
    expected = (np.exp(-multiplier) * size + capacity * multiplier) / 0.4
    assert profits(problem.network, found.duals, np.arange(6)) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_an_exchange_holds_enough_and_wastes_next_to_nothing(seed):
    problem = build_problem(generate("uncertain", {"depots": 18, "customers": 3}, seed=seed))
    sites = best_exchange(problem, problem.usable, problem.size.copy(), np.random.default_rng(seed))
    every = (np.arange(2**18)[:, None] >> np.arange(18) & 1) @ problem.size
    assert problem.size @ sites == pytest.approx(every[every >= problem.needed].min())


def test_an_iteration_that_does_not_converge_says_so(monkeypatch):
    problem = build_problem(generate("uncertain", {}))
    monkeypatch.setattr(flows, "maximise_dual", lambda *_: (STALLED, 1.0, 0.0, 0))
    with pytest.raises(SolverError, match="did not converge"):
        solve_flows(problem, problem.usable, cold_start(problem), GO)
