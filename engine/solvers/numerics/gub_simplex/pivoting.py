"""The pivots of the dual simplex.

The leaving variable is chosen by dual steepest edge: Forrest and Goldfarb, "Steepest-edge simplex
algorithms for linear programming". It goes to its bound at once, and an artificial variable takes
its slot and its violation. The rest of the pivot drives that out, whatever it stood for.
"""

import numpy as np

from depotwise.engine.core.kernels import inner_kernel, inner_step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.gub_simplex.inverse import (
    Inverse,
    multiply,
    read_row,
    replace_column,
)
from depotwise.engine.solvers.numerics.gub_simplex.matrix import Patterns, add_pattern
from depotwise.engine.solvers.numerics.gub_simplex.ratio_test import (
    LongStep,
    collect_breakpoints,
    form_pivot_row,
    pass_breakpoints,
)
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import (
    SparseVector,
    add,
    clear,
    prune,
    signed,
    unsigned,
)
from depotwise.engine.solvers.numerics.gub_simplex.state import (
    ARTIFICIAL,
    AT_LOWER,
    AT_UPPER,
    BASIC,
    BOXED,
    Boxed,
    Members,
    Sets,
    Slots,
    State,
    find,
    nonbasic_value,
    priced_cost,
    swap,
)
from depotwise.maps.arrays import Floats

# Why pivoting ended. If it is UNBOUNDED, the dual is, and so the program is infeasible.
PAUSED, UNBOUNDED, NO_ROOM, SINGULAR = range(4)
NO_SLOT = -1
# Stands in the place of the variable of an artificial slot whose column has been simplified.
UNIT_COLUMN = 2**32 - 1
# Updates can round a weight to nothing.
SMALLEST_WEIGHT = 1e-12
# Measured nanoseconds for a pivot, and for each set, breakpoint and entry of a vector in it.
PIVOT_WORK = 2500
SET_WORK = 28
BREAKPOINT_WORK = 100
ENTRY_WORK = 5


@inner_kernel
def choose_leaving(
    sets: Sets,
    boxed: Boxed,
    slots: Slots,
    weights: Floats,
    suspects: SparseVector,
    tolerance: float,
) -> tuple[int, bool]:
    """The slot with the steepest edge, or NO_SLOT if all are feasible, and whether its key leaves.

    A key has no slot, so it goes by the weight of another basic member of its set. Feasible slots
    are taken off the suspects.
    """
    best_slot = NO_SLOT
    best_score = 0.0
    key_leaves = False
    for place in range(suspects.size[0]):
        slot = suspects.nonzeros[place]
        owner = slots.owner[slot]
        value = slots.value[slot]
        key_violation = 0.0
        if owner == ARTIFICIAL:
            violation = abs(value)
        elif owner == BOXED:
            variable = slots.variable[slot]
            violation = max(boxed.lower[variable] - value, value - boxed.upper[variable])
        else:
            key_violation = sets.taken[owner] - sets.total[owner]
            violation = max(-value, key_violation)
        if violation <= tolerance:
            suspects.values[slot] = 0.0
            continue
        score = violation * violation / max(weights[slot], SMALLEST_WEIGHT)
        if score > best_score:
            best_score = score
            best_slot = slot
            key_leaves = violation == key_violation
    prune(suspects)
    return best_slot, key_leaves


@inner_kernel
def pivot(
    patterns: Patterns,
    state: State,
    tolerance: float,
    perturbation: float,
    most_gain: float,
    most_pivots: int,
    stop: StopFlag,
) -> tuple[int, int, int, float]:
    """Pivot until the basis is feasible, or the dual objective has gained `most_gain`.

    Returns why it ended, the number of pivots, the work, and any violation that nothing can mend.
    """
    members, sets, boxed, slots, duals, inverse, index, heap, vectors, _ = state
    inverse_row, pivot_row, by_row, by_slot, suspects = vectors
    num_pivots = 0
    work = 0
    while num_pivots < most_pivots and most_gain > 0 and not stop[0]:
        slot, key_leaves = choose_leaving(sets, boxed, slots, inverse.weights, suspects, tolerance)
        if slot == NO_SLOT:
            has_room = _simplify_artificials(slots, inverse, inverse_row, by_row, by_slot)
            return PAUSED if has_room else NO_ROOM, num_pivots, work, 0.0
        if slots.owner[slot] >= 0:
            sets.taken[slots.owner[slot]] -= slots.value[slot]
        if key_leaves and not _pass_on_key(slots, inverse, slot, inverse_row, by_slot):
            return NO_ROOM, num_pivots, work, 0.0
        _release(members, sets, boxed, slots, slot, key_leaves)

        # The duals move along the slot's row of the inverse, in the direction of the violation.
        slope = abs(slots.value[slot])
        direction = 1.0 if slots.value[slot] > 0 else -1.0
        read_row(inverse, slot, inverse_row)
        _scale(inverse_row, direction)
        smallest, num_products = form_pivot_row(index, inverse_row, pivot_row)
        size, num_sets = collect_breakpoints(
            members, sets, boxed, duals.price, index, pivot_row, heap, slope, smallest
        )
        step = pass_breakpoints(
            patterns,
            members,
            sets,
            boxed,
            duals,
            index,
            vectors,
            heap,
            size,
            slope,
            smallest,
            tolerance,
            perturbation,
        )
        if step.owner == ARTIFICIAL:
            clear(by_row)
            return UNBOUNDED, num_pivots, work, step.slope
        _add_multiple(inverse_row, step.length, duals.row)
        _add_multiple(pivot_row, step.length, duals.price)
        num_entries = multiply(inverse, by_row, by_slot)
        _move_values(by_slot, 1.0, slots, sets.taken, suspects)

        # The entering variable takes up what the flips and the new keys left of the violation.
        start = _enter(patterns, members, sets, boxed, duals.price, step, by_row)
        num_entries += multiply(inverse, by_row, by_slot)
        change = slots.value[slot] / by_slot.values[slot]
        _move_values(by_slot, change, slots, sets.taken, suspects)
        slots.owner[slot] = step.owner
        slots.value[slot] = start + change
        slots.variable[slot] = step.entering
        if step.owner != BOXED:
            slots.variable[slot] = members.column[sets.basic_end[step.owner] - 1]
            sets.taken[step.owner] += change

        _scale(inverse_row, direction)
        num_updated = replace_column(inverse, slot, inverse_row, by_slot)
        if num_updated < 0:
            return NO_ROOM, num_pivots, work, 0.0
        if not np.isfinite(change):
            return SINGULAR, num_pivots, work, 0.0
        most_gain -= step.gain
        num_pivots += 1
        work += PIVOT_WORK + SET_WORK * num_sets + BREAKPOINT_WORK * step.num_breakpoints
        work += ENTRY_WORK * (num_products + num_entries + num_updated + suspects.size[0])
    return PAUSED, num_pivots, work, 0.0


@inner_step
def _simplify_artificials(
    slots: Slots,
    inverse: Inverse,
    inverse_row: SparseVector,
    unit: SparseVector,
    column: SparseVector,
) -> bool:
    """Give each artificial variable a unit column, which it may have as its value is zero.

    Their old columns would keep the rows of closed sites tied to the others, and fill the inverse.
    Returns False if there is no room.
    """
    for slot in range(len(slots.owner)):
        if slots.owner[slot] != ARTIFICIAL or slots.variable[slot] == UNIT_COLUMN:
            continue
        slots.variable[slot] = UNIT_COLUMN
        read_row(inverse, slot, inverse_row)
        best = inverse_row.nonzeros[0]
        for place in range(inverse_row.size[0]):
            row = inverse_row.nonzeros[place]
            if abs(inverse_row.values[row]) > abs(inverse_row.values[best]):
                best = row
        add(unit, best, 1.0)
        multiply(inverse, unit, column)
        if replace_column(inverse, slot, inverse_row, column) < 0:
            return False
    return True


@inner_step
def _pass_on_key(
    slots: Slots, inverse: Inverse, slot: int, inverse_row: SparseVector, column: SparseVector
) -> bool:
    """Express the other basic members of a set relative to the one in `slot`, the next key.

    That slot then holds all that the present key does not. Returns False if there is no room.
    """
    for other in range(len(slots.owner)):
        if slots.owner[other] == slots.owner[slot] and other != slot:
            slots.value[slot] += slots.value[other]
            clear(column)
            add(column, unsigned(other), 1.0)
            add(column, unsigned(slot), -1.0)
            read_row(inverse, other, inverse_row)
            if replace_column(inverse, other, inverse_row, column) < 0:
                return False
    return True


@inner_step
def _release(
    members: Members, sets: Sets, boxed: Boxed, slots: Slots, slot: int, key_leaves: bool
) -> None:
    """Make the leaving variable nonbasic, and leave its violation to an artificial variable."""
    owner = slots.owner[slot]
    variable = slots.variable[slot]
    slots.owner[slot] = ARTIFICIAL
    if owner == BOXED:
        boxed.state[variable] = AT_UPPER if slots.value[slot] > boxed.upper[variable] else AT_LOWER
        slots.value[slot] -= nonbasic_value(boxed, signed(variable))
    elif owner != ARTIFICIAL:
        key = signed(sets.first[owner])
        place = find(members, sets.first[owner], variable)
        if key_leaves:
            swap(members, key, place)
            slots.value[slot] -= sets.total[owner]
        sets.basic_end[owner] -= 1
        swap(members, place, signed(sets.basic_end[owner]))


@inner_step
def _enter(
    patterns: Patterns,
    members: Members,
    sets: Sets,
    boxed: Boxed,
    prices: Floats,
    step: LongStep,
    column: SparseVector,
) -> float:
    """Make the entering variable basic, and set `column` to its column. Returns its value so far.

    Its cost is shifted to make its reduced cost exactly zero.
    """
    entering = step.entering
    if step.owner == BOXED:
        value = nonbasic_value(boxed, entering)
        boxed.state[entering] = BASIC
        boxed.cost[entering] = prices[entering]
        add_pattern(patterns, unsigned(entering), 1.0, column)
        return value
    key = signed(sets.first[step.owner])
    pattern = members.pattern[entering]
    members.cost[entering] = prices[pattern] + priced_cost(members, prices, key)
    add_pattern(patterns, pattern, 1.0, column)
    add_pattern(patterns, members.pattern[key], -1.0, column)
    swap(members, entering, signed(sets.basic_end[step.owner]))
    sets.basic_end[step.owner] += 1
    return 0.0


@inner_step
def _scale(vector: SparseVector, factor: float) -> None:
    for place in range(vector.size[0]):
        vector.values[vector.nonzeros[place]] *= factor


@inner_step
def _add_multiple(vector: SparseVector, multiple: float, target: Floats) -> None:
    for place in range(vector.size[0]):
        position = vector.nonzeros[place]
        target[position] += multiple * vector.values[position]


@inner_step
def _move_values(
    by_slot: SparseVector, multiple: float, slots: Slots, taken: Floats, suspects: SparseVector
) -> None:
    """Subtract a multiple of a vector from the basic values."""
    for place in range(by_slot.size[0]):
        slot = by_slot.nonzeros[place]
        change = multiple * by_slot.values[slot]
        slots.value[slot] -= change
        if slots.owner[slot] >= 0:
            taken[slots.owner[slot]] -= change
        add(suspects, slot, 1.0)
