"""The changes that a pivot makes to the trees and to the inverse of the working basis."""

from depotwise.engine.core.kernels import inlined_step, inner_step
from depotwise.engine.solvers.balancing.network import Network
from depotwise.engine.solvers.balancing.partitioning.basis import (
    SIZE,
    WORK,
    ZERO_TOLERANCE,
    Basis,
    Factors,
    cycle_arc,
    depot_entered,
    nonkey_arc,
    parent_of,
    trace_cycle,
)


@inlined_step
def _swap_arcs(basis: Basis, one: int, other: int) -> None:
    basis.tail[one], basis.tail[other] = basis.tail[other], basis.tail[one]
    basis.head[one], basis.head[other] = basis.head[other], basis.head[one]
    basis.cost[one], basis.cost[other] = basis.cost[other], basis.cost[one]
    basis.flow[one], basis.flow[other] = basis.flow[other], basis.flow[one]


@inlined_step
def _sign_in_cycle(factors: Factors, nonkey: int, arc: int) -> int:
    """1 if the cycle runs along the arc, -1 if against it, and 0 if the arc is not on it."""
    for position in range(factors.cycle_length[nonkey]):
        if factors.cycles[nonkey, position] == arc:
            return 1
        if factors.cycles[nonkey, position] == ~arc:
            return -1
    return 0


@inlined_step
def _commodity_nodes(network: Network, node: int) -> tuple[int, int, int, int]:
    """The ranges of the depot nodes and of the order nodes of this node's commodity."""
    depots = network.transfer_cost.shape[1]
    commodity = 0
    if node < network.first_order[0]:
        commodity = node // depots
    else:
        while network.first_order[commodity + 1] <= node:
            commodity += 1
    first_order = network.first_order[commodity]
    end_order = network.first_order[commodity + 1]
    return commodity * depots, (commodity + 1) * depots, first_order, end_order


@inner_step
def _exchange_with_tree(
    network: Network, basis: Basis, factors: Factors, nonkey: int, tree_arc: int
) -> None:
    """Let a nonkey arc, or the entering arc, change places with a tree arc on its cycle.

    The subtree below the tree arc is hung from the new arc. So each arc on the path between the two
    passes from the node below it to the node above it.
    """
    arc = nonkey_arc(network, nonkey)
    points_up = basis.tail[tree_arc] == tree_arc
    is_above_head = (_sign_in_cycle(factors, nonkey, tree_arc) > 0) == points_up
    node = int(basis.head[arc] if is_above_head else basis.tail[arc])
    while True:
        parent = parent_of(basis, node)
        _swap_arcs(basis, arc, node)
        if node == tree_arc:
            return
        node = parent


@inner_step
def remove_from_tree(network: Network, basis: Basis, factors: Factors, tree_arc: int) -> int:
    """Take the leaving arc out of its tree, and put another arc in its place.

    That is the nonkey arc with the shortest cycle through it. The leaving arc then becomes nonkey,
    and its number is returned. If no such cycle has it, the entering arc takes its place. That is a
    plain network simplex pivot, which leaves the working basis as it is, and the result is -1.
    """
    size = basis.counters[SIZE]
    first_depot, end_depot, first_order, end_order = _commodity_nodes(network, tree_arc)
    same_commodity = factors.scratch_indices  # the nonkey arcs whose cycles are in this tree
    signs = factors.scratch_values
    count = 0
    chosen = -1
    for nonkey in range(size):
        arc = nonkey_arc(network, nonkey)
        node = min(basis.tail[arc], basis.head[arc])  # This end is not the root.
        if first_depot <= node < end_depot or first_order <= node < end_order:
            same_commodity[count] = nonkey
            signs[count] = _sign_in_cycle(factors, nonkey, tree_arc)
            is_shorter = chosen < 0 or factors.cycle_length[nonkey] < factors.cycle_length[chosen]
            if signs[count] != 0 and is_shorter:
                chosen = nonkey
            count += 1
    if chosen >= 0:
        for row in range(size):  # The tree arc's flow is the signed sum of the cycles through it.
            total = 0.0
            for index in range(count):
                total += signs[index] * factors.inverse[row, same_commodity[index]]
            factors.inverse[row, chosen] = total
    replacement = chosen if chosen >= 0 else len(basis.saturated)
    _exchange_with_tree(network, basis, factors, replacement, tree_arc)
    for index in range(count):  # The exchange has renumbered some arcs of this tree.
        trace_cycle(network, basis, factors, same_commodity[index])
    return chosen


@inlined_step
def update_inverse(basis: Basis, factors: Factors, nonkey: int, reduced_cost: float) -> None:
    """Replace a column of the working basis by the entering one, and update the capacity prices."""
    size = basis.counters[SIZE]
    inverse = factors.inverse
    for row in range(size):
        factor = 0.0
        if abs(inverse[row, nonkey]) > ZERO_TOLERANCE:
            factor = inverse[row, nonkey] / factors.column[nonkey]
            for other in range(size):
                inverse[row, other] -= factor * factors.column[other]
        inverse[row, nonkey] = factor
        factors.capacity_price[basis.saturated[row]] -= reduced_cost * factor
    basis.counters[WORK] += size * size // 8


@inner_step
def move_nonkey(network: Network, basis: Basis, factors: Factors, source: int, target: int) -> None:
    """Give a nonkey arc, or the entering arc, another number. Its cycle goes with it."""
    _swap_arcs(basis, nonkey_arc(network, source), nonkey_arc(network, target))
    factors.cycle_length[target] = factors.cycle_length[source]
    factors.cycles[target, 0] = nonkey_arc(network, target)
    for position in range(1, factors.cycle_length[source]):
        factors.cycles[target, position] = factors.cycles[source, position]


@inner_step
def add_row(network: Network, basis: Basis, factors: Factors, depot: int) -> int:
    """Add a depot's row to the working basis, with its slack as a new column. Return the column."""
    size = basis.counters[SIZE]
    inverse = factors.inverse
    for row in range(size):
        inverse[row, size] = 0.0
        inverse[size, row] = 0.0
    for nonkey in range(size):
        load_change = 0.0  # at the depot, per unit round this cycle
        for position in range(factors.cycle_length[nonkey]):
            arc, sign = cycle_arc(factors, nonkey, position)
            if depot_entered(network, basis, arc) == depot:
                load_change += sign
        if load_change != 0:
            for row in range(size):
                inverse[row, size] -= load_change * inverse[row, nonkey]
    inverse[size, size] = 1.0
    basis.saturated[size] = depot
    factors.working_row[depot] = size
    basis.counters[SIZE] = size + 1
    return int(size)


@inner_step
def remove_row(network: Network, basis: Basis, factors: Factors, row: int, nonkey: int) -> None:
    """Remove a row whose slack has entered, and the slack's column. The last ones fill the gaps."""
    last = basis.counters[SIZE] - 1
    depot = basis.saturated[row]
    for other_row in range(last + 1):
        factors.inverse[other_row, nonkey] = factors.inverse[other_row, last]
    for other_nonkey in range(last):
        factors.inverse[row, other_nonkey] = factors.inverse[last, other_nonkey]
    if nonkey != last:
        move_nonkey(network, basis, factors, last, nonkey)
    basis.saturated[row] = basis.saturated[last]
    factors.working_row[basis.saturated[row]] = row
    factors.working_row[depot] = -1
    factors.capacity_price[depot] = 0.0
    basis.counters[SIZE] = last
