"""Computes the flows, the inverse and the capacity prices from the basic arcs alone.

Pivots only update these, so this is repeated from time to time to clear the rounding error.
"""

from depotwise.engine.core.kernels import inner_step
from depotwise.engine.solvers.balancing.network import Network
from depotwise.engine.solvers.balancing.partitioning.basis import (
    SIZE,
    WORK,
    ZERO_TOLERANCE,
    Basis,
    Factors,
    cycle_arc,
    cycle_cost,
    depot_entered,
    nonkey_arc,
    parent_of,
    trace_cycle,
)
from depotwise.maps.arrays import Floats, Ints


@inner_step
def factorise(network: Network, basis: Basis, factors: Factors) -> bool:
    """Fill `factors` and the flows. Return False if the working basis is singular."""
    size = basis.counters[SIZE]
    for depot in range(len(factors.load)):
        factors.load[depot] = 0.0
        factors.capacity_price[depot] = 0.0
        factors.working_row[depot] = -1
    for row in range(size):
        factors.working_row[basis.saturated[row]] = row
    _set_tree_flows(network, basis, factors)
    _build_working_basis(network, basis, factors)
    if not _invert(factors.inverse, size, factors.scratch_indices):
        return False
    _set_capacity_prices(network, basis, factors)
    _add_cycle_flows(network, basis, factors)
    basis.counters[WORK] += 15 * len(network.supply) + size**3 // 8
    return True


@inner_step
def _set_tree_flows(network: Network, basis: Basis, factors: Factors) -> None:
    """Set the flows and loads as if the nonkey arcs carried nothing, from the leaves up."""
    root = len(network.supply) - 1
    children_left = factors.scratch_indices
    excess = factors.direction  # It is borrowed, and left at 0 again.
    for node in range(root + 1):
        children_left[node] = 0
        excess[node] = network.supply[node]
    for node in range(root):
        children_left[parent_of(basis, node)] += 1
    for leaf in range(root - 1, -1, -1):
        node = leaf
        while node != root and children_left[node] == 0:
            parent = parent_of(basis, node)
            basis.flow[node] = excess[node] if basis.tail[node] == node else -excess[node]
            factors.load[depot_entered(network, basis, node)] += basis.flow[node]
            excess[parent] += excess[node]
            excess[node] = 0.0
            children_left[node] = -1  # It is done.
            children_left[parent] -= 1
            node = parent
    excess[root] = 0.0


@inner_step
def _build_working_basis(network: Network, basis: Basis, factors: Factors) -> None:
    """Trace the cycles, and put the transpose of the working basis in `factors.inverse`."""
    size = basis.counters[SIZE]
    for nonkey in range(size):
        trace_cycle(network, basis, factors, nonkey)
        for row in range(size):
            factors.inverse[nonkey, row] = 0.0
        for position in range(factors.cycle_length[nonkey]):
            arc, sign = cycle_arc(factors, nonkey, position)
            row = factors.working_row[depot_entered(network, basis, arc)]
            if row >= 0:
                factors.inverse[nonkey, row] += sign


@inner_step
def _invert(matrix: Floats, size: int, pivot_rows: Ints) -> bool:
    """Invert in place by Gauss-Jordan elimination with partial pivoting, unless it is singular."""
    for diagonal in range(size):
        pivot_row = diagonal
        for row in range(diagonal + 1, size):
            if abs(matrix[row, diagonal]) > abs(matrix[pivot_row, diagonal]):
                pivot_row = row
        pivot_rows[diagonal] = pivot_row
        pivot = matrix[pivot_row, diagonal]
        if abs(pivot) < ZERO_TOLERANCE:
            return False
        matrix[pivot_row, diagonal] = 1.0
        for column in range(size):  # Scale the pivot row, and swap it into place.
            scaled = matrix[pivot_row, column] / pivot
            matrix[pivot_row, column] = matrix[diagonal, column]
            matrix[diagonal, column] = scaled
        for row in range(size):
            factor = matrix[row, diagonal]
            if row != diagonal and factor != 0:
                matrix[row, diagonal] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[diagonal, column]
    for column in range(size - 1, -1, -1):  # Swapped rows have swapped the inverse's columns.
        other = pivot_rows[column]
        for row in range(size):
            matrix[row, column], matrix[row, other] = matrix[row, other], matrix[row, column]
    return True


@inner_step
def _set_capacity_prices(network: Network, basis: Basis, factors: Factors) -> None:
    """From prices of 0, set those that give every nonkey arc a reduced cost of 0."""
    size = basis.counters[SIZE]
    unpriced_cost = factors.scratch_values
    for nonkey in range(size):
        unpriced_cost[nonkey] = cycle_cost(network, basis, factors, nonkey)[0]
    for row in range(size):
        depot = basis.saturated[row]
        for nonkey in range(size):
            factors.capacity_price[depot] -= factors.inverse[row, nonkey] * unpriced_cost[nonkey]


@inner_step
def _add_cycle_flows(network: Network, basis: Basis, factors: Factors) -> None:
    """Send the flows round the cycles that bring each saturated depot exactly to its capacity."""
    size = basis.counters[SIZE]
    cycle_flow = factors.scratch_values
    for nonkey in range(size):
        cycle_flow[nonkey] = 0.0
        for row in range(size):
            depot = basis.saturated[row]
            slack = network.capacity[depot] - factors.load[depot]
            cycle_flow[nonkey] += factors.inverse[row, nonkey] * slack
    for nonkey in range(size):
        basis.flow[nonkey_arc(network, nonkey)] = 0.0
        for position in range(factors.cycle_length[nonkey]):
            arc, sign = cycle_arc(factors, nonkey, position)
            basis.flow[arc] += sign * cycle_flow[nonkey]
            factors.load[depot_entered(network, basis, arc)] += sign * cycle_flow[nonkey]
