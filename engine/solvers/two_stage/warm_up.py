"""Calls each kernel once on a tiny problem, with the types that real runs use.

The parts compile side by side.
"""

from collections.abc import Callable

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.generators.two_stage import generate
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.numerics.network_simplex import min_cost_flow
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.engine.solvers.two_stage.flows.generalised_assignment import Assignment, assign
from depotwise.engine.solvers.two_stage.flows.greedy import evaluate, prepare_greedy
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import cold_start, optimal_flow
from depotwise.engine.solvers.two_stage.flows.move_bounds import move_bounds
from depotwise.engine.solvers.two_stage.lagrangian_dual import (
    VolumeSchedule,
    initial_dual,
    likely_sites,
    solve_dual,
)
from depotwise.engine.solvers.two_stage.problem import Problem, build_problem
from depotwise.engine.solvers.two_stage.psds import generators
from depotwise.engine.solvers.two_stage.relaxation import relax


def _tiny() -> Problem:
    scenario = generate({"manufacturers": 2, "depots": 3, "customers": 4}, "geographic", 0)
    return build_problem(scenario, has_manufacturers=True)[0]


def warm_bound() -> None:
    relaxation, state = relax(_tiny()), _tiny().state
    effort = VolumeSchedule(0, 1, 0.1, 0.0, 1.0, 1.0, 1)
    solve_dual(relaxation, initial_dual(relaxation, state), state, 1.0, effort, new_stop_flag())
    likely_sites(relaxation, state, np.zeros(len(state)))


def warm_flows() -> None:
    network, stop = _tiny().network, new_stop_flag()
    move_bounds(
        network, optimal_flow(network, network.free, cold_start(network), stop), np.arange(3), stop
    )
    evaluate(prepare_greedy(network), np.ones((1, 3), bool), stop)


def warm_sets() -> None:
    network, depots, sets = _tiny().network, np.arange(3), np.ones((4, 3), bool)
    nursery = generators.Nursery(
        sets, np.zeros(1, np.int64), depots, np.zeros(16, np.int64), random_state(0)
    )
    generators.remember(nursery.seen, depots)
    generators.random_sets(network, nursery, depots, 1, 1)
    generators.exhaustive_sets(network, nursery, depots, 1)
    generators.neighbour_sets(network, nursery, sets, 1, depots)


def warm_single_source() -> None:
    ones = np.ones((1, 1))
    task = Assignment(ones, ones, np.ones(1), np.zeros((1, 1), int), np.zeros(1), np.ones(1), 0.0)
    assign(task, np.zeros(1, int), 1.0, 1, random_state(0), new_stop_flag())


def warm_products() -> None:
    one = np.ones(1)
    min_cost_flow(
        np.array([0]), np.array([1]), one, one, np.zeros(2), np.zeros(0, np.int32), new_stop_flag()
    )


WARM_UPS = (warm_bound, warm_flows, warm_sets, warm_single_source, warm_products)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    is_auto = method == "auto"
    uses = (
        is_auto,
        True,
        method == "psds",
        is_auto and scenario.setting("single_source"),
        is_auto and len(scenario.table("orders")),
    )
    return tuple(warm_up for warm_up, is_used in zip(WARM_UPS, uses, strict=True) if is_used)
