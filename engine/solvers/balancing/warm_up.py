"""Calls each kernel once on a tiny problem, with the types that real runs use.

The parts compile side by side.
"""

from collections.abc import Callable

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.generators.balancing import generate
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.balancing.flows import Routing, cold_start, route
from depotwise.engine.solvers.balancing.problem import Problem, build_problem
from depotwise.engine.solvers.balancing.relaxation import relax, solve_dual
from depotwise.engine.solvers.balancing.subproblem import earnings
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual


def _tiny() -> Problem:
    problem = build_problem(
        generate({"customers": 4, "depots": 3, "products": 2}, "small", 0), new_stop_flag()
    )
    assert problem is not None
    return problem


def warm_flows() -> None:
    problem = _tiny()
    route(problem, problem.free, cold_start(problem), new_stop_flag())


def warm_prices() -> None:
    problem, effort = _tiny(), AdamSchedule(1, 0.1, 0.1)
    start = initial_dual(Restriction(problem.state, 0, 3), np.zeros(len(problem.network.amount)))
    none = np.zeros(0)
    routing = Routing(problem.free, cold_start(problem), False, 0, 0, 0, np.zeros(3), none, 0, none)
    solve_dual(relax(problem, routing), start, start.restriction, 1.0, effort, new_stop_flag())
    earnings(
        problem.network,
        start.multipliers,
        np.zeros(3),
        np.arange(1),
        np.arange(1, 3),
        problem.relay,
    )


WARM_UPS = (warm_flows, warm_prices)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    return WARM_UPS[:1] if method == "mip" else WARM_UPS
