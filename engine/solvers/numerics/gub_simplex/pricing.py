"""The start of a round: duals, keys, bound and basic values, all afresh and at the true costs.

Duals and values are refined against the program's own columns, so errors in the inverse do not
reach the result. What is left after that shows whether the inverse is still fit for use.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.solvers.numerics.gub_simplex.inverse import Inverse
from depotwise.engine.solvers.numerics.gub_simplex.matrix import Patterns, ScaledProgram, dot
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import INDEX
from depotwise.engine.solvers.numerics.gub_simplex.state import (
    ARTIFICIAL,
    AT_LOWER,
    AT_UPPER,
    BASIC,
    BOXED,
    Boxed,
    Duals,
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

# A reduced cost counts as zero below this share of a typical cost, plus that of the largest dual.
COST_ROUNDING = 1e-12
DUAL_ROUNDING = 4e-15
# A quantity counts as zero below this share of the largest one.
QUANTITY_ROUNDING = 1e-12
# The inverse is unfit once its errors are this many times those tolerances.
MOST_ERROR = 1000.0


class Pricing(NamedTuple):
    """What pricing found."""

    bound: float
    tolerance: float  # for quantities
    is_accurate: bool


def price(program: ScaledProgram, state: State, cost: Floats, typical_cost: float) -> Pricing:
    """Make the basis dual feasible for the true costs, and work out its values."""
    patterns = program.patterns
    members, sets, boxed, slots, duals, inverse = state[:6]
    residuals = np.empty(len(slots.owner))
    _restore_costs(cost, program.column_scale, members, sets, boxed, duals)
    dual_error = _refine_duals(patterns, members, sets, boxed, slots, duals, inverse, residuals)
    largest_dual = float(np.abs(duals.row).max(initial=0.0))
    dual_tolerance = COST_ROUNDING * typical_cost + DUAL_ROUNDING * largest_dual

    amounts = state.by_pattern
    bound = _choose_nonbasic(patterns, members, sets, boxed, slots, duals, dual_tolerance, amounts)
    largest, error = _solve_values(patterns, members, sets, slots, inverse, amounts, residuals)
    tolerance = QUANTITY_ROUNDING * largest
    is_accurate = error <= MOST_ERROR * tolerance and dual_error <= MOST_ERROR * dual_tolerance
    return Pricing(bound, tolerance, is_accurate)


@kernel
def _restore_costs(
    cost: Floats, column_scale: Floats, members: Members, sets: Sets, boxed: Boxed, duals: Duals
) -> None:
    """Take away the perturbation."""
    for number in range(len(sets.total)):
        for place in range(sets.first[number], sets.listed_end[number]):
            members.cost[place] = cost[members.column[place]]
    num_members = len(cost) - len(column_scale)
    for variable in range(len(column_scale)):
        boxed.cost[variable] = cost[num_members + variable] * column_scale[variable]
    for variable in range(len(column_scale), len(boxed.cost)):
        boxed.cost[variable] = 0.0


@kernel
def _refine_duals(
    patterns: Patterns,
    members: Members,
    sets: Sets,
    boxed: Boxed,
    slots: Slots,
    duals: Duals,
    inverse: Inverse,
    reduced_costs: Floats,
) -> float:
    """Bring the reduced costs of the basic variables to zero, in two steps.

    Returns the largest that the first step left.
    """
    largest = 0.0
    for _ in range(2):
        largest = 0.0
        for slot in range(len(slots.owner)):
            owner = slots.owner[slot]
            variable = slots.variable[slot]
            reduced_cost = 0.0
            if owner == BOXED:
                reduced_cost = boxed.cost[variable] - dot(patterns, variable, duals.row)
            elif owner != ARTIFICIAL:
                key = sets.first[owner]
                place = find(members, key, variable)
                reduced_cost = members.cost[place] - members.cost[key]
                reduced_cost -= dot(patterns, members.pattern[place], duals.row)
                reduced_cost += dot(patterns, members.pattern[key], duals.row)
            reduced_costs[slot] = reduced_cost
            largest = max(largest, abs(reduced_cost))
        for row in range(len(duals.row)):
            change = 0.0
            for entry in range(inverse.lengths[row]):
                change += inverse.values[row, entry] * reduced_costs[inverse.slots[row, entry]]
            duals.row[row] += change
    return largest


@kernel
def _choose_nonbasic(
    patterns: Patterns,
    members: Members,
    sets: Sets,
    boxed: Boxed,
    slots: Slots,
    duals: Duals,
    tolerance: float,
    amounts: Floats,
) -> float:
    """Put each boxed variable at its cheaper bound, and make each set's cheapest member its key.

    Returns the dual bound. `amounts` gets how much of each pattern these choices use.
    """
    for pattern in range(len(amounts)):
        amounts[pattern] = 0.0
        if duals.is_enabled[pattern]:
            duals.price[pattern] = dot(patterns, pattern, duals.row)

    bound = 0.0
    for variable in range(len(boxed.cost)):
        if duals.is_enabled[variable] and boxed.state[variable] != BASIC:
            reduced_cost = boxed.cost[variable] - duals.price[variable]
            if boxed.state[variable] * reduced_cost < -tolerance:
                boxed.state[variable] = AT_LOWER if reduced_cost > 0 else AT_UPPER
            amounts[variable] = nonbasic_value(boxed, variable)
            bound += reduced_cost * amounts[variable]

    for number in range(len(sets.total)):
        key = sets.first[number]
        least = priced_cost(members, duals.price, key)
        sets.unlisted_cost[number] = least
        cheapest = key
        for place in range(key, sets.first[number + 1]):
            offer = priced_cost(members, duals.price, place)
            if offer < least:
                least = offer
                cheapest = INDEX(place)
        if least < sets.unlisted_cost[number] - tolerance and cheapest >= sets.basic_end[number]:
            swap(members, key, cheapest)
            sets.basic_end[number] = key + 1
        duals.set[number] = least
        amounts[members.pattern[key]] += sets.total[number]
        bound += least * sets.total[number]

    # The other basic members of a set whose key has changed have no zero reduced cost any more.
    for slot in range(len(slots.owner)):
        owner = slots.owner[slot]
        if owner >= 0 and sets.basic_end[owner] == sets.first[owner] + 1:
            slots.owner[slot] = ARTIFICIAL
    return bound


@kernel
def _solve_values(
    patterns: Patterns,
    members: Members,
    sets: Sets,
    slots: Slots,
    inverse: Inverse,
    amounts: Floats,
    residuals: Floats,
) -> tuple[float, float]:
    """Solve for the basic values, and refine them once.

    Returns the largest quantity, and the largest change that refining made.
    """
    largest = 0.0
    for row in range(len(residuals)):
        residuals[row] = 0.0
        slots.value[row] = 0.0
    for pattern in range(len(amounts)):
        if amounts[pattern] != 0:
            _subtract(patterns, pattern, amounts[pattern], residuals)
            largest = max(largest, abs(amounts[pattern]))

    changes = amounts  # There are at least as many patterns as slots.
    error = 0.0
    for _ in range(2):
        for slot in range(len(residuals)):
            changes[slot] = 0.0
        for row in range(len(residuals)):
            largest = max(largest, abs(residuals[row]))
            for entry in range(inverse.lengths[row]):
                changes[inverse.slots[row, entry]] += inverse.values[row, entry] * residuals[row]
        error = 0.0
        for slot in range(len(residuals)):
            owner = slots.owner[slot]
            change = changes[slot]
            if owner == ARTIFICIAL:
                slots.value[slot] = change  # Its column is not known, so it stays in the residuals.
                continue
            slots.value[slot] += change
            error = max(error, abs(change))
            pattern = slots.variable[slot]
            if owner != BOXED:
                key = sets.first[owner]
                pattern = members.pattern[find(members, key, slots.variable[slot])]
                _subtract(patterns, members.pattern[key], -change, residuals)
            _subtract(patterns, pattern, change, residuals)
    return largest, error


@inner_step
def _subtract(patterns: Patterns, pattern: int, multiple: float, by_row: Floats) -> None:
    for entry in range(patterns.starts[pattern], patterns.starts[pattern + 1]):
        by_row[patterns.rows[entry]] -= multiple * patterns.coefficients[entry]
