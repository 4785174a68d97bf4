"""What the prices of one set's flows say about opening and closing depots."""

import numpy as np

from depotwise.engine.solvers.balancing.flows import Routing
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.balancing.subproblem import earnings
from depotwise.engine.solvers.search.interface import similar_depots
from depotwise.maps.arrays import Floats, Ints


def profits(problem: Problem, routing: Routing) -> Floats:
    network = problem.network
    is_open = routing.is_open
    others = np.flatnonzero(~routing.is_open & problem.free)
    found = routing.rent * np.where(routing.rent > 0, network.capacity[:-1], 0) * is_open
    rent = routing.rent + ~is_open * (
        np.median(routing.rent[is_open]) if is_open.any() else 0
    )  # a first guess
    found[others] = earnings(
        network, routing.duals.copy(), rent, np.flatnonzero(is_open), others, problem.relay
    )
    return found


def neighbours(problem: Problem) -> Ints:
    network, depots = problem.network, len(problem.free)
    node = np.repeat(np.arange(len(network.first_lane) - 1) // 2, np.diff(network.first_lane))
    customers, customer = np.unique(problem.ends.customer, return_inverse=True)
    kind, end = node // depots, network.lane_end - network.first_end[0]
    mean = np.bincount(kind, network.lane_cost, len(problem.bulk)) / np.maximum(
        np.bincount(kind, None, len(problem.bulk)), 1
    )
    relative = network.lane_cost / np.where(mean > 0, mean, 1)[kind]
    length = np.full((len(customers), depots), 1.2 * relative.max(initial=1), np.float32)
    np.minimum.at(length, (customer[end], node % depots), relative.astype(np.float32))
    return similar_depots(length, problem.free)
