"""Pricing: finds the arcs of one commodity that are candidates to enter the basis.

The candidates are the best arc of each order node, and the best transfer into each depot node.
An arc's gain is minus its reduced cost. Indices are cast to unsigned in the inner loops, which
spares numba's test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step
from depotwise.engine.solvers.balancing.network import INWARD, OUTWARD, Network
from depotwise.engine.solvers.balancing.partitioning.basis import (
    STAMP,
    WORK,
    Basis,
    Factors,
    new_stamp,
    parent_of,
    priced_cost,
)
from depotwise.maps.arrays import Floats, Ints


class Duals(NamedTuple):
    """The dual values that pricing uses. At the optimum, they are those of the basis."""

    potential: Floats  # by node
    capacity_price: Floats  # by depot: a running average of the basis's prices


class Candidates(NamedTuple):
    """By node: its best arc."""

    gain: Floats  # 0 if no arc has a negative reduced cost
    cost: Floats
    other_end: Ints
    entry_potential: Floats  # of a depot node: its potential, less its surcharge and capacity price


@inner_step
def find_candidates(
    network: Network,
    basis: Basis,
    factors: Factors,
    duals: Duals,
    candidates: Candidates,
    commodity: int,
    depots: Ints,
    penalty: float,
) -> None:
    """Set the commodity's potentials and candidates, for the arcs at these depots."""
    root = len(network.supply) - 1
    first_node = commodity * network.transfer_cost.shape[1]
    orders = range(network.first_order[commodity], network.first_order[commodity + 1])
    factors.mark[root] = new_stamp(basis)
    for depot in depots:
        _set_potential(network, basis, factors, duals, first_node + depot)
    for order in orders:
        _set_potential(network, basis, factors, duals, order)
        _price_artificial_arc(network, duals, candidates, order, penalty)
    for depot in depots:
        node = first_node + depot
        capacity_price = duals.capacity_price[network.capacity_row[node]]
        entry_potential = duals.potential[node] - factors.surcharge[node] - capacity_price
        candidates.entry_potential[node] = entry_potential
        candidates.gain[node] = 0.0
        _price_lanes(network, duals, candidates, node, INWARD, entry_potential)
        _price_lanes(network, duals, candidates, node, OUTWARD, -duals.potential[node])
        basis.counters[WORK] += network.first_lane[2 * node + 2] - network.first_lane[2 * node]
    _price_transfers(network, duals, candidates, first_node, depots)
    basis.counters[WORK] += 20 * len(orders) + len(depots) ** 2


@inlined_step
def _set_potential(
    network: Network, basis: Basis, factors: Factors, duals: Duals, node: int
) -> None:
    """Go up to a node whose potential is known, and set the potentials on the way back down."""
    stamp = basis.counters[STAMP]
    path = factors.scratch_indices
    depth = 0
    while factors.mark[node] != stamp:
        path[depth] = node
        depth += 1
        node = parent_of(basis, node)
    potential = duals.potential[node]
    while depth:
        depth -= 1
        node = int(path[depth])
        cost = priced_cost(network, basis, factors, duals.capacity_price, node)
        potential += cost if basis.head[node] == node else -cost
        duals.potential[node] = potential
        factors.mark[node] = stamp


@inlined_step
def _price_artificial_arc(
    network: Network, duals: Duals, candidates: Candidates, order: int, penalty: float
) -> None:
    """Make the order's arc to or from the root its first candidate."""
    cost = network.unserved_cost[order] if network.unserved_cost[order] < np.inf else penalty
    rise = -duals.potential[order] if network.supply[order] > 0 else duals.potential[order]
    candidates.gain[order] = max(0.0, rise - cost)
    candidates.cost[order] = cost
    candidates.other_end[order] = len(network.supply) - 1


@inlined_step
def _price_lanes(
    network: Network, duals: Duals, candidates: Candidates, node: int, side: int, depot_term: float
) -> None:
    """Price the lanes on one side of a depot node, which adds `depot_term` to their gains."""
    sign = -1.0 if side == INWARD else 1.0
    first = np.uint64(network.first_lane[2 * node + side])
    end = np.uint64(network.first_lane[2 * node + side + 1])
    for lane in range(first, end):
        order = np.uint64(network.lane_order[lane])
        gain = depot_term + sign * duals.potential[order] - network.lane_cost[lane]
        if gain > candidates.gain[order]:
            candidates.gain[order] = gain
            candidates.cost[order] = network.lane_cost[lane]
            candidates.other_end[order] = node


@inlined_step
def _price_transfers(
    network: Network, duals: Duals, candidates: Candidates, first_node: int, depots: Ints
) -> None:
    for sender in depots:
        tail = first_node + sender
        for receiver in depots:
            head = np.uint64(first_node + receiver)
            cost = network.transfer_cost[tail, np.uint64(receiver)]
            gain = candidates.entry_potential[head] - duals.potential[tail] - cost
            if gain > candidates.gain[head]:
                candidates.gain[head] = gain
                candidates.cost[head] = cost
                candidates.other_end[head] = tail
