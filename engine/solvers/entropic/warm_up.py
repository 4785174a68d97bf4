"""Compiles each kernel by calling it on a tiny problem, with the types that real runs use.

The warm-ups can compile side by side.
"""

from collections.abc import Callable

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.generators.uncertain import generate
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.entropic.flows import cold_start, solve_flows
from depotwise.engine.solvers.entropic.open_close import profits
from depotwise.engine.solvers.entropic.problem import Problem, build_problem
from depotwise.engine.solvers.entropic.search_problem import EntropicSearchProblem
from depotwise.engine.solvers.entropic.shares import shares_at
from depotwise.engine.solvers.entropic.subproblem import depot_earnings
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual

MANUFACTURERS = 2
DEPOTS = 3
CUSTOMERS = 4


def _tiny_problem() -> Problem:
    sizes = {"manufacturers": MANUFACTURERS, "depots": DEPOTS, "customers": CUSTOMERS}
    return build_problem(generate(sizes, "random", 0))


def warm_flows() -> None:
    """Compile the kernels that solve flows and list routes."""
    problem = _tiny_problem()
    flows = solve_flows(problem, problem.free, cold_start(problem), new_stop_flag())
    sites = flows.sites
    shares_at(problem.network, np.arange(DEPOTS), sites.base, sites.offset, flows.penalty)


def warm_bound() -> None:
    """Compile the kernels of `auto`."""
    problem = _tiny_problem()
    restriction = Restriction(problem.state, 0, DEPOTS)
    start = initial_dual(restriction, np.zeros(CUSTOMERS + MANUFACTURERS))
    schedule = AdamSchedule(1, 0.1, 0.1)
    search_problem = EntropicSearchProblem(problem)
    search_problem.lagrangian_bound(start, restriction, 1.0, schedule, new_stop_flag())
    depot_earnings(problem.network, start.multipliers, np.arange(DEPOTS))


def warm_profits() -> None:
    """Compile the kernel of `open-close`."""
    profits(_tiny_problem().network, np.zeros(CUSTOMERS + MANUFACTURERS), np.arange(DEPOTS))


WARM_UPS = (warm_flows, warm_bound, warm_profits)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    """The warm-ups that a run of this method needs."""
    return (warm_flows, warm_profits if method == "open-close" else warm_bound)
