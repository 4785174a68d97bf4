"""A basis of the flows of all types through depots that they share, and what follows from it.

This is primal partitioning: Kennington and Helgason, "Algorithms for Network Programming". Each
type has a tree, and all hang from one root. For each depot that is full there is one *extra* arc,
of any type, outside the trees. Flow round the extras' cycles keeps those depots exactly full, so
the only matrix is as small as the number of full depots.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, step
from depotwise.engine.solvers.balancing.problem import Network
from depotwise.engine.solvers.numerics.randomness import RandomState
from depotwise.maps.arrays import Floats, Ints

# The matrix holds only 0, 1 and -1, so this needs no scale.
NOISE = 1e-11
SIZE, STAMP, WORK = range(3)


class Basis(NamedTuple):
    """Arc n joins node n to its parent.

    The extras follow the root, and the last arc is the one that is entering.
    """

    tail: Ints
    head: Ints
    cost: Floats
    flow: Floats
    barrier: Floats  # by a depot's node: the toll that keeps it empty if it is closed
    full: Ints  # the depots, in the order of the matrix's rows
    counts: Ints  # of full depots; the last stamp; work done


class Factors(NamedTuple):
    """All that follows from a basis, and room to work in."""

    toll: Floats  # by node: what is added to the cost of entering it
    rent: Floats  # by depot: the price of its capacity
    load: Floats
    place: Ints  # by depot: its row of the matrix, or -1
    inverse: Floats  # full depots x extras
    # for each extra and the entering arc, its tree arcs; ~arc for one that it runs against
    cycles: Ints
    length: Ints
    column: Floats  # by extra
    signs: Floats  # by extra
    rate: (
        Floats  # by arc, and then by depot: how fast its flow or its spare room changes in a pivot
    )
    touched: Ints
    mark: Ints
    random: RandomState


@step
def new_factors(network: Network, basis: Basis, toll: Floats) -> Factors:
    depots, room, arcs = len(network.capacity), len(basis.full), len(basis.tail)
    by_depot = np.zeros((2, depots))
    by_extra = np.zeros((2, room))
    lists = np.zeros((2, arcs + depots), np.int32)
    return Factors(
        toll,
        by_depot[0],
        by_depot[1],
        np.empty(depots, np.int32),
        np.empty((room, room)),
        np.empty((room + 1, 2 * depots + 2), np.int32),
        np.empty(room + 1, np.int32),
        by_extra[0],
        by_extra[1],
        np.zeros(arcs + depots),
        lists[0],
        lists[1],
        np.zeros(1, np.uint64),
    )


@inlined_step
def parent_of(basis: Basis, node: int) -> int:
    return int(basis.tail[node] + basis.head[node] - node)


@inlined_step
def charged(network: Network, basis: Basis, factors: Factors, rent: Floats, arc: int) -> float:
    """An arc's cost, with the toll and the rent where it ends."""
    head = basis.head[arc]
    return float(basis.cost[arc] + factors.toll[head] + rent[network.row[head]])


@inner_step
def trace(network: Network, basis: Basis, factors: Factors, extra: int) -> None:
    """Find an extra's cycle, by climbing from both its ends until one meets the other's trail."""
    root, mark, length = len(network.amount) - 1, factors.mark, 0
    basis.counts[STAMP] += 1
    stamp = basis.counts[STAMP]
    tail = int(basis.tail[root + 1 + extra])
    head = int(basis.head[root + 1 + extra])
    apex, other, mark[tail], mark[head] = tail, head, stamp, stamp
    while True:
        if apex != root:
            apex = parent_of(basis, apex)
            if mark[apex] == stamp:
                break
            mark[apex] = stamp
        apex, other = other, apex
    while head != apex:
        factors.cycles[extra, length] = head if basis.tail[head] == head else ~head
        head, length = parent_of(basis, head), length + 1
    while tail != apex:
        factors.cycles[extra, length] = tail if basis.head[tail] == tail else ~tail
        tail, length = parent_of(basis, tail), length + 1
    factors.length[extra] = length


@inlined_step
def member(network: Network, factors: Factors, extra: int, index: int) -> tuple[int, float]:
    """An arc of a cycle, and the way that the cycle runs along it. Index -1 is the extra itself."""
    if index < 0:
        return len(network.amount) + extra, 1.0
    code = int(factors.cycles[extra, index])
    return code ^ (code >> 63), float(1 | (code >> 63))


@inner_step
def cycle_cost(network: Network, basis: Basis, factors: Factors, extra: int) -> tuple[float, float]:
    """Also the sum of the terms' sizes, which bounds its rounding."""
    total, size = 0.0, 0.0
    for index in range(-1, factors.length[extra]):
        arc, sign = member(network, factors, extra, index)
        cost = charged(network, basis, factors, factors.rent, arc)
        total, size = total + sign * cost, size + abs(cost)
    return total, size


@inner_step
def _route_trees(network: Network, basis: Basis, factors: Factors) -> None:
    """The flows and loads if the extras carried nothing.

    `rate` holds what each node has over, and is left at 0.
    """
    root, waiting, over = len(network.amount) - 1, factors.touched, factors.rate
    for node in range(root + 1):
        waiting[node], over[node] = 0, network.amount[node]
    for node in range(root):
        waiting[parent_of(basis, node)] += 1
    for depot in range(len(factors.load)):
        factors.load[depot], factors.rent[depot], factors.place[depot] = 0.0, 0.0, -1
    for leaf in range(root - 1, -1, -1):
        node = leaf
        while node != root and waiting[node] == 0:
            parent = parent_of(basis, node)
            basis.flow[node] = over[node] if basis.tail[node] == node else -over[node]
            factors.load[network.row[basis.head[node]]] += basis.flow[node]
            over[parent], over[node], waiting[node] = over[parent] + over[node], 0.0, -1
            waiting[parent] -= 1
            node = parent
    over[root] = 0.0


@inner_step
def _invert(matrix: Floats, size: int, swaps: Ints) -> bool:
    """Gauss-Jordan, in place. False if it is singular."""
    for at in range(size):
        best = at
        for row in range(at + 1, size):
            best = row if abs(matrix[row, at]) > abs(matrix[best, at]) else best
        pivot, swaps[at] = matrix[best, at], best
        if abs(pivot) < NOISE:
            return False
        matrix[best, at] = 1.0
        for column in range(size):
            matrix[best, column], matrix[at, column] = (
                matrix[at, column],
                matrix[best, column] / pivot,
            )
        for row in range(size):
            factor = matrix[row, at]
            if row != at and factor != 0:
                matrix[row, at] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[at, column]
    for at in range(size - 1, -1, -1):
        for row in range(size):
            matrix[row, at], matrix[row, swaps[at]] = matrix[row, swaps[at]], matrix[row, at]
    return True


@inner_step
def refresh(network: Network, basis: Basis, factors: Factors) -> bool:
    """Work out flows, rents and the inverse afresh, so that rounding does not build up.

    False if it has.
    """
    size, inverse = basis.counts[SIZE], factors.inverse
    _route_trees(network, basis, factors)
    for place in range(size):
        factors.place[basis.full[place]] = place
    for extra in range(size):
        trace(network, basis, factors, extra)
        basis.flow[len(network.amount) + extra] = 0.0
        factors.signs[extra] = cycle_cost(network, basis, factors, extra)[0]
        factors.column[extra] = 0.0
        for place in range(size):
            inverse[extra, place] = 0.0
        for index in range(-1, factors.length[extra]):
            arc, sign = member(network, factors, extra, index)
            place = factors.place[network.row[basis.head[arc]]]
            if place >= 0:
                inverse[extra, place] += sign
    if not _invert(inverse, size, factors.touched):
        return False
    for place in range(size):
        depot = basis.full[place]
        for extra in range(size):
            factors.rent[depot] -= inverse[place, extra] * factors.signs[extra]
            factors.column[extra] += inverse[place, extra] * (
                network.capacity[depot] - factors.load[depot]
            )
    for extra in range(size):
        for index in range(-1, factors.length[extra]):
            arc, sign = member(network, factors, extra, index)
            basis.flow[arc] += sign * factors.column[extra]
            factors.load[network.row[basis.head[arc]]] += sign * factors.column[extra]
    basis.counts[WORK] += 15 * len(network.amount) + size**3 // 8
    return True
