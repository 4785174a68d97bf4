"""The partitioned basis, the arrays that are derived from it, and the cycles of its nonkey arcs.

The package's docstring explains the terms.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, step
from depotwise.engine.solvers.balancing.network import Network
from depotwise.engine.solvers.numerics.randomness import RandomState
from depotwise.maps.arrays import Floats, Ints

# A smaller entry of the working basis or its inverse is 0. The working basis holds only 0, 1 and
# -1, so this needs no scale.
ZERO_TOLERANCE = 1e-11
# The entries of `Basis.counters`.
SIZE = 0  # of the working basis: the number of saturated depots, and of nonkey arcs
STAMP = 1  # the value in `Factors.mark` that means "visited in this pass"
WORK = 2  # an estimate of the time spent, from the sizes of the loops


class Basis(NamedTuple):
    """The basic arcs, from which a later solve can start.

    The first four arrays are by arc. Arc n is the tree arc between node n and its parent, in either
    direction. The nonkey arcs come after the root's unused entry. The last entry is the entering
    arc, which is handled as the nonkey arc with the number `len(saturated)`.
    """

    tail: Ints
    head: Ints
    cost: Floats
    flow: Floats
    closing_surcharge: Floats  # by depot node: what keeps a closed depot empty; 0 if it is open
    saturated: Ints  # by row of the working basis: its depot
    counters: Ints


class Factors(NamedTuple):
    """What one solve derives from the basis, and its workspace.

    Variables are numbered as the basis's arcs, followed by the slack of each depot. Arrays by depot
    have a last entry of unlimited capacity, for the arcs that take none (see `Network.capacity`).
    """

    surcharge: Floats  # by node: what is added to the cost of the arcs into it
    capacity_price: Floats  # by depot
    load: Floats  # by depot: the volume that enters it
    working_row: Ints  # by depot: its row of the working basis, or -1 if it is not saturated
    inverse: Floats  # of the working basis, transposed: rows x nonkey arcs
    cycles: Ints  # by nonkey arc: the arcs of its cycle, itself first; see `cycle_arc`
    cycle_length: Ints
    column: Floats  # by nonkey arc: the entering column, multiplied by the inverse
    direction: Floats  # by variable: its change per unit of the entering one; 0 between pivots
    changed: Ints  # the variables whose direction is set
    mark: Ints  # by node or variable: the stamp of the last pass that visited it
    scratch_indices: Ints  # A step that uses these two gives them names of its own.
    scratch_values: Floats
    random: RandomState


@step
def new_factors(network: Network, basis: Basis, surcharge: Floats) -> Factors:
    """Allocate the arrays, for `factorise` to fill."""
    depots = len(network.capacity)
    max_size = len(basis.saturated)
    variables = len(basis.tail) + depots
    # A cycle passes each depot node of its commodity once at most, with an order between any two,
    # and perhaps the root.
    max_cycle_length = 2 * depots + 3
    return Factors(
        surcharge=surcharge,
        capacity_price=np.zeros(depots),
        load=np.zeros(depots),
        working_row=np.zeros(depots, np.int32),
        inverse=np.empty((max_size, max_size)),
        cycles=np.empty((max_size + 1, max_cycle_length), np.int32),
        cycle_length=np.zeros(max_size + 1, np.int32),
        column=np.zeros(max_size),
        direction=np.zeros(variables),
        changed=np.zeros(variables, np.int32),
        mark=np.zeros(variables, np.int32),
        scratch_indices=np.zeros(variables, np.int32),
        scratch_values=np.zeros(max_size),
        random=np.zeros(1, np.uint64),
    )


@inlined_step
def parent_of(basis: Basis, node: int) -> int:
    """The other end of the node's tree arc."""
    return int(basis.tail[node] + basis.head[node] - node)


@inlined_step
def nonkey_arc(network: Network, nonkey: int) -> int:
    """Where the nonkey arc with this number is in the basis's arrays."""
    return len(network.supply) + nonkey


@inlined_step
def depot_entered(network: Network, basis: Basis, arc: int) -> int:
    """The depot whose capacity the arc's flow takes."""
    return int(network.capacity_row[basis.head[arc]])


@inlined_step
def new_stamp(basis: Basis) -> int:
    """Begin a pass in which nothing is marked as visited."""
    basis.counters[STAMP] += 1
    return int(basis.counters[STAMP])


@inlined_step
def priced_cost(
    network: Network, basis: Basis, factors: Factors, capacity_price: Floats, arc: int
) -> float:
    """An arc's cost, with the surcharge and the capacity price at its head."""
    cost = basis.cost[arc] + factors.surcharge[basis.head[arc]]
    return float(cost + capacity_price[depot_entered(network, basis, arc)])


@inlined_step
def _common_ancestor(basis: Basis, factors: Factors, root: int, node: int, other: int) -> int:
    """Go up from the two nodes in turn, until one reaches a node that the other has passed."""
    stamp = new_stamp(basis)
    factors.mark[node] = stamp
    factors.mark[other] = stamp
    while True:
        if node != root:
            node = parent_of(basis, node)
            if factors.mark[node] == stamp:
                return node
            factors.mark[node] = stamp
        node, other = other, node


@inner_step
def trace_cycle(network: Network, basis: Basis, factors: Factors, nonkey: int) -> None:
    """Store the cycle that a nonkey arc closes in its tree, oriented as that arc is."""
    arc = nonkey_arc(network, nonkey)
    tail = int(basis.tail[arc])
    head = int(basis.head[arc])
    apex = _common_ancestor(basis, factors, len(network.supply) - 1, tail, head)
    factors.cycles[nonkey, 0] = arc
    length = 1
    while head != apex:  # The cycle runs up from the head,
        factors.cycles[nonkey, length] = head if basis.tail[head] == head else ~head
        head = parent_of(basis, head)
        length += 1
    while tail != apex:  # and down to the tail.
        factors.cycles[nonkey, length] = tail if basis.head[tail] == tail else ~tail
        tail = parent_of(basis, tail)
        length += 1
    factors.cycle_length[nonkey] = length


@inlined_step
def cycle_arc(factors: Factors, nonkey: int, position: int) -> tuple[int, float]:
    """An arc of a cycle, and its sign: 1 if the cycle runs along it, and -1 if against it.

    An arc of the second kind is stored as ~arc. The innermost loops decode this, and the signs
    follow no pattern, so it is done without a branch.
    """
    code = int(factors.cycles[nonkey, position])
    sign_bits = code >> 63
    return code ^ sign_bits, float(1 | sign_bits)


@inner_step
def cycle_cost(
    network: Network, basis: Basis, factors: Factors, nonkey: int
) -> tuple[float, float]:
    """The priced cost of a unit round a cycle, which is the reduced cost of the arc that closes it.

    The second result is the sum of the terms' magnitudes, which bounds the rounding error.
    """
    total = 0.0
    magnitude = 0.0
    for position in range(factors.cycle_length[nonkey]):
        arc, sign = cycle_arc(factors, nonkey, position)
        cost = priced_cost(network, basis, factors, factors.capacity_price, arc)
        total += sign * cost
        magnitude += abs(cost)
    return total, magnitude
