"""Calls each kernel once on a tiny problem, with the types that real runs use. Two halves, for two cores."""

import numpy as np

from depotwise.engine.numerics.randomness import random_state
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.studies.two_stage import set_generators as generators
from depotwise.engine.studies.two_stage.flows import cold_start, is_better, route
from depotwise.engine.studies.two_stage.generate import generate
from depotwise.engine.studies.two_stage.greedy import evaluate, prepare_greedy
from depotwise.engine.studies.two_stage.local_search import sweep
from depotwise.engine.studies.two_stage.move_bounds import move_bounds
from depotwise.engine.studies.two_stage.problem import Network, build_problem


def _tiny_network() -> Network:
    scenario = generate({"manufacturers": 2, "depots": 3, "customers": 4}, "geographic", 0)
    return build_problem(scenario, supplied=True)[0].network


def warm_flows() -> None:
    network, stop = _tiny_network(), new_stop_flag()
    routing = route(network, network.free, cold_start(network), stop)
    is_better(network, routing, routing)
    sweep(network, routing, np.arange(3), np.arange(0), network.free, stop)


def warm_sets() -> None:
    network, stop, depots = _tiny_network(), new_stop_flag(), np.arange(3)
    sets = np.ones((4, 3), bool)
    nursery = generators.Nursery(sets, np.zeros(1, np.int64), depots, np.zeros(16, np.int64), random_state(0))
    generators.remember(nursery.seen, depots)
    generators.random_sets(network, nursery, depots, 1, 1)
    generators.exhaustive_sets(network, nursery, depots, 1)
    generators.neighbour_sets(network, nursery, sets, 1, depots)
    evaluate(prepare_greedy(network), sets, stop)
    move_bounds(network, cold_start(network)._replace(cost=0.0), np.arange(0), stop)
