"""One pivot: the entering column, the direction, the ratio test and the change of basis.

The entering variable is given as `slack_row`. It is the slack of the saturated depot in that row
of the working basis, or with ARC_ENTERS it is the basis's last arc, whose cycle has been traced.
"""

import numpy as np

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
    new_stamp,
    nonkey_arc,
    trace_cycle,
)
from depotwise.engine.solvers.balancing.partitioning.basis_update import (
    add_row,
    move_nonkey,
    remove_from_tree,
    remove_row,
    update_inverse,
)
from depotwise.engine.solvers.numerics.randomness import uniform

ARC_ENTERS = -1
# A variable that falls more slowly than this does not leave, as the inverse would lose precision.
PIVOT_TOLERANCE = 1e-8


@inner_step
def pivot(
    network: Network, basis: Basis, factors: Factors, slack_row: int, reduced_cost: float
) -> float:
    """Bring a variable into the basis, and return the change in cost.

    The result is NaN if no variable can leave, which only rounding error can bring about.
    """
    basis.flow[-1] = 0.0
    _compute_column(network, basis, factors, slack_row)
    count = _compute_direction(network, basis, factors, slack_row)
    leaving, step_size = _ratio_test(network, basis, factors, count)
    _move_flows(basis, factors, count, step_size)
    if leaving < 0:
        return np.nan
    _change_basis(network, basis, factors, slack_row, leaving, reduced_cost)
    return step_size * reduced_cost


@inner_step
def edge_norm(network: Network, basis: Basis, factors: Factors, slack_row: int) -> float:
    """The length of the direction, for the steepest-edge rule, as if no cycles shared an arc."""
    _compute_column(network, basis, factors, slack_row)
    squares = float(factors.cycle_length[-1]) if slack_row == ARC_ENTERS else 1.0
    for nonkey in range(basis.counters[SIZE]):
        squares += factors.column[nonkey] ** 2 * factors.cycle_length[nonkey]
    return float(np.sqrt(squares))


@inner_step
def _compute_column(network: Network, basis: Basis, factors: Factors, slack_row: int) -> None:
    """Set `column` to how much less each nonkey arc carries per unit of the entering variable."""
    size = basis.counters[SIZE]
    if slack_row != ARC_ENTERS:
        for nonkey in range(size):
            factors.column[nonkey] = factors.inverse[slack_row, nonkey]
        return
    for nonkey in range(size):
        factors.column[nonkey] = 0.0
    entering = len(basis.saturated)
    for position in range(factors.cycle_length[entering]):
        arc, sign = cycle_arc(factors, entering, position)
        row = factors.working_row[depot_entered(network, basis, arc)]
        if row >= 0:
            for nonkey in range(size):
                factors.column[nonkey] += sign * factors.inverse[row, nonkey]


@inner_step
def _compute_direction(network: Network, basis: Basis, factors: Factors, slack_row: int) -> int:
    """Set `direction`, list its variables in `changed`, and return their number."""
    stamp = new_stamp(basis)
    count = 0
    for nonkey in range(basis.counters[SIZE]):
        if abs(factors.column[nonkey]) > ZERO_TOLERANCE:
            count = _add_cycle(basis, factors, nonkey, -factors.column[nonkey], stamp, count)
    if slack_row == ARC_ENTERS:
        count = _add_cycle(basis, factors, len(basis.saturated), 1.0, stamp, count)
    for index in range(count):
        arc = factors.changed[index]
        slack = len(basis.tail) + depot_entered(network, basis, arc)
        count = _add_change(factors, slack, -factors.direction[arc], stamp, count)
    basis.counters[WORK] += 6 * count
    return count


@inlined_step
def _add_cycle(
    basis: Basis, factors: Factors, nonkey: int, flow: float, stamp: int, count: int
) -> int:
    """Add a flow round a cycle to the direction, and return the new length of `changed`."""
    basis.counters[WORK] += 2 * (factors.cycle_length[nonkey] - 1)
    for position in range(factors.cycle_length[nonkey]):
        arc, sign = cycle_arc(factors, nonkey, position)
        count = _add_change(factors, arc, sign * flow, stamp, count)
    return count


@inlined_step
def _add_change(factors: Factors, variable: int, change: float, stamp: int, count: int) -> int:
    """Add to one variable's direction, and return the new length of `changed`."""
    factors.direction[variable] += change
    # It is always written, and counted only if it is new: a branch here would be mispredicted.
    factors.changed[count] = variable
    count += factors.mark[variable] != stamp
    factors.mark[variable] = stamp
    return count


@inlined_step
def _value_of(network: Network, basis: Basis, factors: Factors, variable: int) -> float:
    """An arc's flow or a depot's slack. A saturated depot's slack is not basic and cannot block."""
    depot = variable - len(basis.tail)
    if depot < 0:
        return max(0.0, float(basis.flow[variable]))
    if factors.working_row[depot] >= 0:
        return np.inf
    return max(0.0, float(network.capacity[depot] - factors.load[depot]))


@inner_step
def _ratio_test(network: Network, basis: Basis, factors: Factors, count: int) -> tuple[int, float]:
    """Harris's two-pass ratio test: the leaving variable, or -1, and the step size.

    The first pass finds the longest step that keeps all variables within the tolerance of being
    feasible. The second chooses among those that reach 0 by then. It favours large pivots, with a
    random factor that prevents cycling.
    """
    changed = factors.changed
    max_step = np.inf
    blocking = 0  # Those that may block are moved to the front of `changed`.
    for index in range(count):
        variable = changed[index]
        decrease = -factors.direction[variable]
        if decrease > PIVOT_TOLERANCE:
            value = _value_of(network, basis, factors, variable)
            if value <= max_step * decrease and value < np.inf:
                max_step = min(max_step, (value + network.flow_tolerance) / decrease)
                changed[index], changed[blocking] = changed[blocking], variable
                blocking += 1
    leaving = -1
    step_size = 0.0
    best_score = 0.0
    for index in range(blocking):
        variable = changed[index]
        decrease = -factors.direction[variable]
        ratio = _value_of(network, basis, factors, variable) / decrease
        if ratio <= max_step:
            score = decrease * uniform(factors.random)
            if score > best_score:
                leaving = variable
                step_size = ratio
                best_score = score
    return leaving, step_size


@inlined_step
def _move_flows(basis: Basis, factors: Factors, count: int, step_size: float) -> None:
    """Take a step in the direction, and clear the direction."""
    arcs = len(basis.tail)
    for index in range(count):
        variable = factors.changed[index]
        if variable < arcs:
            basis.flow[variable] += step_size * factors.direction[variable]
        else:
            factors.load[variable - arcs] -= step_size * factors.direction[variable]
        factors.direction[variable] = 0.0


@inlined_step
def _change_basis(
    network: Network,
    basis: Basis,
    factors: Factors,
    slack_row: int,
    leaving: int,
    reduced_cost: float,
) -> None:
    """Give the leaving variable a column of the working basis, and put the entering one there."""
    entering = len(basis.saturated)
    if leaving >= len(basis.tail):  # A slack leaves, so its depot becomes saturated.
        nonkey = add_row(network, basis, factors, leaving - len(basis.tail))
    elif leaving >= nonkey_arc(network, 0):  # A nonkey arc leaves.
        nonkey = leaving - nonkey_arc(network, 0)
    else:  # A tree arc leaves.
        nonkey = remove_from_tree(network, basis, factors, leaving)
        if nonkey < 0:  # The entering arc has taken its place.
            return
        if slack_row == ARC_ENTERS:
            trace_cycle(network, basis, factors, entering)
    _compute_column(network, basis, factors, slack_row)
    update_inverse(basis, factors, nonkey, reduced_cost)
    if slack_row == ARC_ENTERS:
        move_nonkey(network, basis, factors, entering, nonkey)
    else:
        remove_row(network, basis, factors, slack_row, nonkey)
