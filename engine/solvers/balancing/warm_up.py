"""Calls each kernel once on a tiny problem, with the types that real runs use.

The two warm-ups share no kernel, so they can compile side by side.
"""

from collections.abc import Callable

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.generators.balancing import generate
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.balancing.flows import MinCostFlow, artificial_basis, solve_flows
from depotwise.engine.solvers.balancing.moves import depot_savings
from depotwise.engine.solvers.balancing.problem import Problem, build_problem
from depotwise.engine.solvers.balancing.relaxation import relax, solve_dual
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual


def _tiny_problem() -> Problem:
    scenario = generate({"customers": 4, "depots": 3, "products": 2}, "small", 0)
    problem = build_problem(scenario, new_stop_flag())
    assert problem is not None
    return problem


def warm_flows() -> None:
    """Compile the simplex method."""
    problem = _tiny_problem()
    solve_flows(problem, problem.free, artificial_basis(problem), new_stop_flag())


def warm_relaxation() -> None:
    """Compile the Lagrangian bound and the savings of moves."""
    problem = _tiny_problem()
    no_flows = MinCostFlow(
        is_open=np.arange(problem.depot_count) == 0,
        basis=artificial_basis(problem),
        is_optimal=False,
        cost=0,
        value=0,
        unmet=0,
        load=np.zeros(problem.depot_count),
        duals=np.zeros(problem.root + 1),
        capacity_price=np.zeros(problem.depot_count),
        work=0,
    )
    restriction = Restriction(problem.state, fewest=0, most=problem.depot_count)
    start = initial_dual(restriction, no_flows.duals)
    schedule = AdamSchedule(periods=1, first_step_size=0.1, last_step_size=0.1)
    solve_dual(relax(problem, no_flows), start, restriction, 1.0, schedule, new_stop_flag())
    depot_savings(problem, no_flows)


WARM_UPS = (warm_flows, warm_relaxation)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    """The warm-ups that a method needs."""
    return (warm_flows,) if method == "mip" else WARM_UPS
