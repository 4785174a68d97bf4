"""The long-step ratio test.

As the duals move along a row of the inverse, the dual objective is concave and piecewise linear.
Its slope starts at the leaving variable's violation. It drops at each breakpoint, where a boxed
variable flips to its other bound or a set changes its key. The step passes breakpoints while the
slope stays positive, so one pivot can move many orders to other sites. The variable at the last
breakpoint enters the basis. See Barrodale and Roberts, "An improved algorithm for discrete l1
linear approximation", and Koberstein, "The dual simplex method, techniques for a fast and stable
implementation".

A set with several basic members cannot change its key, so its breakpoint ends the step.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step
from depotwise.engine.solvers.numerics.gub_simplex.matrix import Patterns, add_pattern
from depotwise.engine.solvers.numerics.gub_simplex.shortlist import list_rest
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import (
    SparseVector,
    add,
    clear,
    signed,
    unsigned,
)
from depotwise.engine.solvers.numerics.gub_simplex.state import (
    ARTIFICIAL,
    BOXED,
    Boxed,
    Breakpoints,
    Duals,
    Index,
    Members,
    Sets,
    Vectors,
    priced_cost,
    swap,
)
from depotwise.maps.arrays import Floats

# An entry of the pivot row counts as zero below this share of the largest in the inverse's row.
SMALLEST_PIVOT = 1e-9
# The successor of a key, where the set's dual reaches the cheapest member that is not listed.
UNLISTED = -1


class LongStep(NamedTuple):
    """Where the ratio test ended."""

    owner: int  # of the entering variable, or ARTIFICIAL if the slope stays positive for ever
    entering: int  # a boxed variable's number, or a member's place
    length: float
    gain: float  # in the dual objective
    slope: float  # after the last breakpoint
    num_breakpoints: int


@inner_step
def form_pivot_row(
    index: Index, inverse_row: SparseVector, pivot_row: SparseVector
) -> tuple[float, int]:
    """Multiply the listed patterns by the inverse's row.

    Returns the size below which an entry counts as zero, and the number of products.
    """
    clear(pivot_row)
    largest = 0.0
    num_products = 0
    for place in range(inverse_row.size[0]):
        row = inverse_row.nonzeros[place]
        multiple = inverse_row.values[row]
        largest = max(largest, abs(multiple))
        num_products += index.row_end[row] - index.row_start[row]
        for entry in range(index.row_start[row], index.row_end[row]):
            add(pivot_row, index.pattern[entry], multiple * index.coefficient[entry])
    return SMALLEST_PIVOT * largest, num_products


@inner_step
def collect_breakpoints(
    members: Members,
    sets: Sets,
    boxed: Boxed,
    price: Floats,
    index: Index,
    pivot_row: SparseVector,
    heap: Breakpoints,
    slope: float,
    smallest: float,
) -> tuple[int, int]:
    """Fill the heap with the first breakpoint of each boxed variable and set that may be reached.

    Returns the size of the heap, and the number of sets looked at.
    """
    size = signed(0)
    num_reached = 0
    longest = np.inf  # No step passes a breakpoint that takes the whole slope by itself.
    for place in range(pivot_row.size[0]):
        pattern = pivot_row.nonzeros[place]
        entry = pivot_row.values[pattern]
        if pattern < len(boxed.cost):
            if boxed.state[pattern] * entry > smallest:
                step = max(0.0, (boxed.cost[pattern] - price[pattern]) / entry)
                if step < longest:
                    size = _push(heap, size, step, signed(pattern))
                    if abs(entry) * (boxed.upper[pattern] - boxed.lower[pattern]) >= slope:
                        longest = step
        elif abs(entry) > smallest:
            for use in range(index.user_start[pattern], index.user_end[pattern]):
                number = index.user[use]
                heap.reached[num_reached] = number
                num_reached += not heap.is_reached[number]
                heap.is_reached[number] = True

    for place in range(num_reached):
        number = signed(heap.reached[place])
        heap.is_reached[number] = False
        step, successor = _next_key(
            members, sets, price, pivot_row.values, number, smallest, longest
        )
        if step < longest:
            heap.successor[number] = successor
            size = _push(heap, size, step, -1 - number)
            if successor != UNLISTED:
                drop = _drop(members, sets, pivot_row.values, number, successor)
                if drop >= slope:
                    longest = step
    return size, num_reached


@inner_step
def pass_breakpoints(
    patterns: Patterns,
    members: Members,
    sets: Sets,
    boxed: Boxed,
    duals: Duals,
    index: Index,
    vectors: Vectors,
    heap: Breakpoints,
    size: int,
    slope: float,
    smallest: float,
    tolerance: float,
    perturbation: float,
) -> LongStep:
    """Flip bounds and change keys up to the best step, and add the effect to `vectors.by_row`."""
    pivot_row = vectors.pivot_row
    step = 0.0
    gain = 0.0
    num_met = 0
    while size > 0:
        gain += slope * (heap.step[0] - step)
        step = heap.step[0]
        owner = signed(heap.owner[0])
        size = _pop(heap, size)
        num_met += 1
        if owner >= 0:
            width = boxed.upper[owner] - boxed.lower[owner]
            slope -= abs(pivot_row.values[owner]) * width
            if slope <= tolerance:
                return LongStep(signed(BOXED), owner, step, gain, slope, num_met)
            add_pattern(patterns, unsigned(owner), boxed.state[owner] * width, vectors.by_row)
            boxed.state[owner] = -boxed.state[owner]
            continue

        number = -1 - owner
        successor = signed(heap.successor[number])
        if successor == UNLISTED:
            list_rest(
                patterns,
                members,
                sets,
                duals,
                index,
                number,
                vectors.inverse_row,
                pivot_row,
                perturbation,
            )
        else:
            slope -= _drop(members, sets, pivot_row.values, number, successor)
            if slope <= tolerance:
                return LongStep(number, successor, step, gain, slope, num_met)
            key = signed(sets.first[number])
            add_pattern(patterns, members.pattern[key], -sets.total[number], vectors.by_row)
            swap(members, key, successor)
            add_pattern(patterns, members.pattern[key], sets.total[number], vectors.by_row)
        later, successor = _next_key(
            members, sets, duals.price, pivot_row.values, number, smallest, np.inf
        )
        if later < np.inf:
            heap.successor[number] = successor
            size = _push(heap, size, max(later, step), owner)
    return LongStep(signed(ARTIFICIAL), signed(0), step, gain, slope, num_met)


@inlined_step
def _next_key(
    members: Members,
    sets: Sets,
    price: Floats,
    pivot_row: Floats,
    number: int,
    smallest: float,
    longest: float,
) -> tuple[float, int]:
    """The step at which a member first undercuts the key, and its place. At most `longest`."""
    key = signed(sets.first[number])
    key_entry = pivot_row[members.pattern[key]]
    key_cost = priced_cost(members, price, key)
    step = longest
    successor = UNLISTED
    if -key_entry > smallest:
        step = min(step, (sets.unlisted_cost[number] - key_cost) / -key_entry)
    for place in range(signed(sets.basic_end[number]), sets.listed_end[number]):
        entry = pivot_row[members.pattern[place]] - key_entry
        reduced_cost = priced_cost(members, price, place) - key_cost
        if entry > smallest and reduced_cost < step * entry:
            step = reduced_cost / entry
            successor = place
    return max(step, 0.0), successor


@inlined_step
def _drop(members: Members, sets: Sets, pivot_row: Floats, number: int, successor: int) -> float:
    """How much the slope falls when a member takes over as key."""
    key = sets.first[number]
    if sets.basic_end[number] > key + 1:
        return np.inf
    entry = pivot_row[members.pattern[successor]] - pivot_row[members.pattern[key]]
    return float(entry * sets.total[number])


@inlined_step
def _push(heap: Breakpoints, size: int, step: float, owner: int) -> int:
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if heap.step[parent] <= step:
            break
        heap.step[place] = heap.step[parent]
        heap.owner[place] = heap.owner[parent]
        place = parent
    heap.step[place] = step
    heap.owner[place] = owner
    return size + 1


@inlined_step
def _pop(heap: Breakpoints, size: int) -> int:
    last = size - 1
    place = 0
    child = 1
    while child < last:
        child += heap.step[child + 1] < heap.step[child]
        if heap.step[last] <= heap.step[child]:
            break
        heap.step[place] = heap.step[child]
        heap.owner[place] = heap.owner[child]
        place = child
        child = 2 * place + 1
    heap.step[place] = heap.step[last]
    heap.owner[place] = heap.owner[last]
    return last
