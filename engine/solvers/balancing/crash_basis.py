"""A first basis for a large problem, from the prices of a sample of its ends.

From nothing, the pivots grow with about the 1.6th power of the ends. From here, most ends are at
the right depot.
"""

from dataclasses import replace

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.basis import Basis
from depotwise.engine.solvers.balancing.flows import cold_start, route
from depotwise.engine.solvers.balancing.problem import Ends, Problem
from depotwise.maps.arrays import Flags, Floats, Ints

# A sample has one end in so many. It is taken while there are more ends than these, in all and for
# each depot's node.
THINNING, FEW_ENDS, ENDS_PER_NODE = 3, 2000, 3


def first_basis(problem: Problem, toll: Floats, stop: StopFlag) -> Basis:
    """For flows through all usable depots, with this toll by depot."""
    network, depots = problem.network, len(problem.free)
    nodes = int(network.first_end[0])
    if len(problem.ends.units) <= max(FEW_ENDS, ENDS_PER_NODE * nodes) or stop[0]:
        return cold_start(problem)
    sample = _sample(problem)
    found = route(sample, sample.usable, first_basis(sample, toll, stop), stop, toll)
    if not found.is_optimal:
        return cold_start(problem)
    price = found.duals[:nodes]
    entry = np.tile(toll, nodes // depots) + np.append(found.rent, 0)[network.row[:nodes]]
    side = np.repeat(np.arange(2 * nodes, dtype=np.int32), np.diff(network.first_lane))
    dearness = np.column_stack([entry - price, price]).ravel()[side] + network.lane_cost
    least = np.full(len(network.amount), np.inf)
    np.minimum.at(least, network.lane_end, dearness)
    lanes = np.flatnonzero(dearness == least[network.lane_end])
    lanes = lanes[np.unique(network.lane_end[lanes], return_index=True)[1]]
    lanes = lanes[_fitting(problem, side[lanes], np.abs(network.amount[network.lane_end[lanes]]))]

    basis, end, node = cold_start(problem), network.lane_end[lanes], side[lanes] // 2
    gives = network.amount[end] > 0
    basis.tail[end], basis.head[end] = np.where(gives, end, node), np.where(gives, node, end)
    basis.cost[end] = network.lane_cost[lanes]
    short = np.flatnonzero(np.bincount(node, network.amount[end], nodes) < 0)
    basis.tail[short], basis.head[short] = basis.head[short], basis.tail[short]
    return basis


def _fitting(problem: Problem, side: Ints, volume: Floats) -> Flags:
    """Which ends may stay. A node takes in the more of what it collects and delivers, as the root
    gives the rest.
    """
    network, nodes = problem.network, int(problem.network.first_end[0])
    row, lots = network.row[:nodes], np.random.default_rng(0).random(len(side))
    share = np.ones(len(network.capacity))
    while True:
        stays = lots < share[row[side // 2]]
        taken = np.bincount(side, volume * stays, 2 * nodes).reshape(-1, 2).max(axis=1)
        load = np.bincount(row, taken, len(share))
        if not len(over := np.flatnonzero(load > network.capacity)):
            return stays
        share[over] *= 0.98 * network.capacity[over] / load[over]


def _sample(problem: Problem) -> Problem:
    """Each type's returns, and its needs, keep their totals."""
    network, nodes = problem.network, int(problem.network.first_end[0])
    amount, kind = network.amount[nodes:-1], problem.kind[nodes:]
    group = 2 * kind + (amount < 0)  # These lie in order.
    is_kept = (np.arange(len(group)) - np.searchsorted(group, group)) % THINNING == 0
    factor = (
        np.bincount(group, amount)[group[is_kept]]
        / np.bincount(group, amount * is_kept)[group[is_kept]]
    )
    has_node = np.concatenate([np.ones(nodes, bool), is_kept, [True]])
    place, has_lane = np.cumsum(has_node, dtype=np.int32) - has_node, has_node[network.lane_end]
    thinned = network._replace(
        amount=np.concatenate([np.zeros(nodes), factor * amount[is_kept], [0.0]]),
        fallback=network.fallback[has_node],
        row=network.row[has_node],
        first_end=place[network.first_end].astype(np.int64),
        first_lane=np.append(0, np.cumsum(has_lane))[network.first_lane],
        lane_end=place[network.lane_end[has_lane]],
        lane_cost=network.lane_cost[has_lane],
    )
    return replace(problem, network=thinned, ends=Ends(*(each[is_kept] for each in problem.ends)))
