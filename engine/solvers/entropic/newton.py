"""One damped Newton step within bounds, by an active-set method.

    maximise    gradient . move - move . (hessian + diag(damping)) . move / 2
    subject to  lowest <= point + move <= highest

`hessian` is minus the Hessian of a concave function, so it is positive semidefinite. The damping is
that of Levenberg and Marquardt: it makes the matrix definite, and keeps the step short.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, step, summing_step
from depotwise.maps.arrays import Floats, Ints

# The states of a variable. For one at a bound, the sign is the direction in which it is held.
FREE = 0
AT_LOWEST = -1
AT_HIGHEST = 1
# The active set mostly settles in fewer passes. If not, the caller still tests the step.
MOST_PASSES = 8


class Newton(NamedTuple):
    """The data, the result and the scratch space of a step, by variable."""

    # The caller sets these.
    gradient: Floats
    hessian: Floats
    damping: Floats
    lowest: Floats
    highest: Floats  # equal to `lowest` if the variable is fixed
    # `propose_step` sets these.
    move: Floats
    trial: Floats  # point + move, and exactly on a bound where it reaches one
    # These are scratch space.
    state: Ints
    next_state: Ints
    free: Ints  # a list of the free variables
    factor: Floats  # the lower Cholesky factor of their damped Hessian
    right_side: Floats  # of their triangular systems


@step
def new_newton(size: int) -> Newton:
    """Allocate the arrays for this many variables."""
    return Newton(
        gradient=np.zeros(size),
        hessian=np.empty((size, size)),
        damping=np.zeros(size),
        lowest=np.zeros(size),
        highest=np.zeros(size),
        move=np.zeros(size),
        trial=np.zeros(size),
        state=np.empty(size, np.int64),
        next_state=np.empty(size, np.int64),
        free=np.empty(size, np.int64),
        factor=np.empty((size, size)),
        right_side=np.zeros(size),
    )


@summing_step
def dot(left: Floats, right: Floats) -> float:
    """The inner product of two vectors."""
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@inner_step
def propose_step(newton: Newton, point: Floats) -> float:
    """Set `move` and `trial`, and return the gain that the undamped quadratic model predicts."""
    move = newton.move
    for index in range(len(point)):
        is_fixed = newton.lowest[index] == newton.highest[index]
        newton.state[index] = AT_HIGHEST if is_fixed else FREE
        move[index] = 0.0
    for _ in range(MOST_PASSES):
        _solve_for_free_variables(newton)
        if not _update_active_set(newton, point):
            break
    gain = 0.0
    for index in range(len(point)):
        gain += move[index] * (newton.gradient[index] - 0.5 * dot(newton.hessian[index], move))
    return gain


@inner_step
def _solve_for_free_variables(newton: Newton) -> None:
    """Find the best moves of the free variables, given the moves of those at a bound."""
    hessian = newton.hessian
    factor = newton.factor
    free = newton.free
    move = newton.move
    right_side = newton.right_side
    num_free = 0
    for index in range(len(move)):
        if newton.state[index] == FREE:
            free[num_free] = index
            move[index] = 0.0
            num_free += 1

    # Cholesky factorisation and forward substitution, a row at a time.
    for row in range(num_free):
        index = free[row]
        entries = factor[row]
        for column in range(row):
            known = dot(entries[:column], factor[column, :column])
            entries[column] = (hessian[index, free[column]] - known) / factor[column, column]
        pivot = max(hessian[index, index] - dot(entries[:row], entries[:row]), 0.0)
        entries[row] = np.sqrt(pivot + newton.damping[index])
        residual = newton.gradient[index] - dot(hessian[index], move)
        right_side[row] = (residual - dot(entries[:row], right_side[:row])) / entries[row]

    # Back substitution.
    for row in range(num_free - 1, -1, -1):
        move[free[row]] = right_side[row] / factor[row, row]
        for column in range(row):
            right_side[column] -= factor[row, column] * move[free[row]]


@inner_step
def _update_active_set(newton: Newton, point: Floats) -> bool:
    """Hold the variables that cross a bound, and free those that are pulled away from theirs.

    Returns whether any variable has changed its state.
    """
    move = newton.move
    for index in range(len(point)):
        state = newton.state[index]
        if state == FREE:
            if point[index] + move[index] > newton.highest[index]:
                state = AT_HIGHEST
            elif point[index] + move[index] < newton.lowest[index]:
                state = AT_LOWEST
        elif newton.lowest[index] != newton.highest[index]:
            slope = newton.gradient[index] - dot(newton.hessian[index], move)
            if state * (slope - newton.damping[index] * move[index]) < 0:
                state = FREE
        newton.next_state[index] = state

    has_changed = False
    for index in range(len(point)):
        state = newton.next_state[index]
        has_changed |= state != newton.state[index]
        newton.state[index] = state
        if state == FREE:
            trial = max(point[index] + move[index], newton.lowest[index])
            newton.trial[index] = min(trial, newton.highest[index])
        elif state == AT_LOWEST:
            newton.trial[index] = newton.lowest[index]
        else:
            newton.trial[index] = newton.highest[index]
        move[index] = newton.trial[index] - point[index]
    return has_changed
