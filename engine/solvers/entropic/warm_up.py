"""Calls each kernel once on a tiny problem, with the types that real runs use.

The parts compile side by side.
"""

from collections.abc import Callable

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.generators.uncertain import generate
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.entropic.flows import cold_start, route
from depotwise.engine.solvers.entropic.problem import Problem, build_problem
from depotwise.engine.solvers.entropic.relaxation import earnings
from depotwise.engine.solvers.entropic.search_problem import Shared
from depotwise.engine.solvers.entropic.shares import spread_at
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual


def _tiny() -> Problem:
    return build_problem(generate({"manufacturers": 2, "depots": 3, "customers": 4}, "random", 0))


def warm_flows() -> None:
    problem = _tiny()
    found = route(problem, problem.free, cold_start(problem), new_stop_flag())
    spread_at(problem.network, np.arange(3), found.parts[0], found.parts[1], found.penalty)


def warm_bound() -> None:
    shared = Shared(_tiny())
    start = initial_dual(Restriction(shared.problem.state, 0, 3), np.zeros(6))
    shared.lagrangian_bound(
        start, start.restriction, 1.0, AdamSchedule(1, 0.1, 0.1), new_stop_flag()
    )
    earnings(shared.relaxation, start.multipliers, np.arange(3), False)


WARM_UPS = (warm_flows, warm_bound)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    return WARM_UPS
