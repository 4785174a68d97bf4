"""The start of a round: duals, keys, bound and basic values, all afresh and at the true costs.

Duals and values are refined against the program's own columns, so errors in the inverse do not
reach the result. What is left after that shows whether the inverse is still fit for use.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_kernel, inner_step
from depotwise.engine.solvers.numerics.gub_simplex.inverse import Inverse
from depotwise.engine.solvers.numerics.gub_simplex.matrix import Patterns, ScaledProgram, dot
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import (
    fill,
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
from depotwise.maps.arrays import Array, Floats, Ints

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


def price(
    program: ScaledProgram, state: State, cost: Floats, enabled: Ints, typical_cost: float
) -> Pricing:
    """Make the basis dual feasible for the true costs, and work out its values.

    `enabled` lists the patterns of the columns that can be nonzero.
    """
    patterns = program.patterns
    members, sets, boxed, slots, duals, inverse = state[:6]
    num_columns = len(program.column_scale)
    np.multiply(cost[len(cost) - num_columns :], program.column_scale, boxed.cost[:num_columns])
    boxed.cost[num_columns:] = 0.0
    _restore_costs(cost, members, sets.first, sets.listed_end)

    residuals = np.empty(len(slots.owner))
    dual_error = _refine_duals(
        patterns, members, sets.first, boxed.cost, slots, duals.row, inverse, residuals
    )
    largest_dual = float(np.abs(duals.row).max(initial=0.0))
    dual_tolerance = COST_ROUNDING * typical_cost + DUAL_ROUNDING * largest_dual

    amounts = state.amounts
    bound = _choose_bounds(
        patterns, enabled, boxed, duals.row, duals.price, dual_tolerance, amounts
    )
    bound += _choose_keys(members, sets, slots.owner, duals, dual_tolerance, amounts)
    largest, error = _solve_values(
        patterns, enabled, members, sets, slots, inverse, amounts, residuals
    )
    fill(state.vectors.suspects)
    tolerance = QUANTITY_ROUNDING * largest
    is_accurate = error <= MOST_ERROR * tolerance and dual_error <= MOST_ERROR * dual_tolerance
    return Pricing(bound, tolerance, is_accurate)


@inner_kernel
def _restore_costs(cost: Floats, members: Members, first: Array, listed_end: Array) -> None:
    """Take the perturbation off the listed members."""
    for number in range(len(listed_end)):
        for place in range(first[number], listed_end[number]):
            members.cost[place] = cost[members.column[place]]


@inner_kernel
def _refine_duals(
    patterns: Patterns,
    members: Members,
    first: Array,
    boxed_cost: Floats,
    slots: Slots,
    row_duals: Floats,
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
                reduced_cost = boxed_cost[variable] - dot(patterns, variable, row_duals)
            elif owner != ARTIFICIAL:
                key = first[owner]
                place = find(members, key, variable)
                reduced_cost = members.cost[place] - members.cost[key]
                reduced_cost -= dot(patterns, members.pattern[place], row_duals)
                reduced_cost += dot(patterns, members.pattern[key], row_duals)
            reduced_costs[slot] = reduced_cost
            largest = max(largest, abs(reduced_cost))
        for row in range(len(row_duals)):
            change = 0.0
            for entry in range(inverse.lengths[row]):
                change += inverse.values[row, entry] * reduced_costs[inverse.slots[row, entry]]
            row_duals[row] += change
    return largest


@inner_kernel
def _choose_bounds(
    patterns: Patterns,
    enabled: Ints,
    boxed: Boxed,
    row_duals: Floats,
    prices: Floats,
    tolerance: float,
    amounts: Floats,
) -> float:
    """Price the patterns, and put each nonbasic boxed variable at its cheaper bound.

    Returns their part of the dual bound, and starts `amounts` with their values.
    """
    bound = 0.0
    for pattern in enabled:
        prices[pattern] = dot(patterns, unsigned(pattern), row_duals)
        amounts[pattern] = 0.0
        if pattern < len(boxed.cost) and boxed.state[pattern] != BASIC:
            reduced_cost = boxed.cost[pattern] - prices[pattern]
            if boxed.state[pattern] * reduced_cost < -tolerance:
                boxed.state[pattern] = AT_LOWER if reduced_cost > 0 else AT_UPPER
            amounts[pattern] = nonbasic_value(boxed, pattern)
            bound += reduced_cost * amounts[pattern]
    return bound


@inner_kernel
def _choose_keys(
    members: Members, sets: Sets, owners: Ints, duals: Duals, tolerance: float, amounts: Floats
) -> float:
    """Make each set's cheapest member its key.

    Returns the sets' part of the dual bound, and adds their totals to `amounts`.
    """
    bound = 0.0
    for number in range(len(sets.total)):
        key = signed(sets.first[number])
        key_cost = priced_cost(members, duals.price, key)
        least = key_cost
        cheapest = key
        for place in range(key, sets.first[number + 1]):
            offer = priced_cost(members, duals.price, place)
            if offer < least:
                least = offer
                cheapest = place
        if least < key_cost - tolerance and cheapest >= sets.basic_end[number]:
            swap(members, key, cheapest)
            sets.basic_end[number] = key + 1
        sets.former_dual[number] = key_cost
        sets.taken[number] = 0.0
        duals.set[number] = least
        amounts[members.pattern[key]] += sets.total[number]
        bound += least * sets.total[number]

    # Where the key has changed, the other basic members do not cost the same as it.
    for slot in range(len(owners)):
        owner = owners[slot]
        if owner >= 0 and sets.basic_end[owner] == sets.first[owner] + 1:
            owners[slot] = ARTIFICIAL
    return bound


@inner_kernel
def _solve_values(
    patterns: Patterns,
    enabled: Ints,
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
    for pattern in enabled:
        if amounts[pattern] != 0:
            _subtract(patterns, unsigned(pattern), amounts[pattern], residuals)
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
                sets.taken[owner] += change
                key = sets.first[owner]
                pattern = members.pattern[find(members, key, slots.variable[slot])]
                _subtract(patterns, members.pattern[key], -change, residuals)
            _subtract(patterns, pattern, change, residuals)
    return largest, error


@inner_step
def _subtract(patterns: Patterns, pattern: int, multiple: float, by_row: Floats) -> None:
    for entry in range(patterns.starts[pattern], patterns.starts[pattern + 1]):
        by_row[patterns.rows[entry]] -= multiple * patterns.coefficients[entry]
