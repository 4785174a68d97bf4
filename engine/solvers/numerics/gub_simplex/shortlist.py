"""The columns that pivots look at: the boxed variables, and the cheapest members of each set.

A set remembers the cheapest member that it left out. The ratio test lists the rest of the set if
the set's dual rises that far. A member that becomes cheap in another way waits for the next round.

Listing also perturbs the cost of each nonbasic column, which breaks ties in the ratio test.
"""

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel
from depotwise.engine.solvers.numerics.gub_simplex.matrix import HASH_FACTOR, Patterns, dot
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import INDEX, SparseVector, add
from depotwise.engine.solvers.numerics.gub_simplex.state import (
    Boxed,
    Duals,
    Index,
    Members,
    Sets,
    State,
    priced_cost,
    swap,
)

# About this many members are sampled to find the reduced cost at which the shortlist ends.
SAMPLE_SIZE = 300
NOISE_LEVELS = 2**20


def margin_for(state: State, width: float) -> float:
    """The reduced cost below which a set has `width` members on average."""
    members = state.members
    first = state.sets.first
    if first[-1] == 0 or width * len(state.sets.total) >= first[-1]:
        return np.inf
    share = width * len(state.sets.total) / int(first[-1])
    places = sample_places(int(first[-1]))
    owners = np.searchsorted(first, places, side="right") - 1
    reduced_costs = members.cost[places] - state.duals.price[members.pattern[places]]
    reduced_costs -= state.sets.unlisted_cost[owners]
    reduced_costs.sort()
    return max(0.0, float(reduced_costs[int(share * len(places))]))


_SPREAD = np.sort(np.random.default_rng(0).random(SAMPLE_SIZE))


def sample_places(count: int):
    """Places below `count`, at uneven steps so that they follow no period in the data."""
    return (_SPREAD * count).astype(INDEX) if count > SAMPLE_SIZE else np.arange(count, dtype=INDEX)


@kernel
def draw_up(
    patterns: Patterns,
    members: Members,
    sets: Sets,
    boxed: Boxed,
    duals: Duals,
    index: Index,
    margin: float,
    perturbation: float,
) -> int:
    """List the members that cost at most `margin` more than their set's key did before pricing.

    A site that has just opened has no proper duals yet, and may take many keys for a few pivots.
    Returns the number of members listed.
    """
    for pattern in range(len(index.user_end)):
        index.user_end[pattern] = index.user_start[pattern]
    for variable in range(len(boxed.cost)):
        if boxed.lower[variable] < boxed.upper[variable]:
            boxed.cost[variable] += boxed.state[variable] * perturbation * _noise(variable)
            if not index.is_indexed[variable]:
                _index_pattern(patterns, index, variable)

    num_listed = 0
    for number in range(len(sets.total)):
        limit = sets.unlisted_cost[number] + margin
        end = sets.basic_end[number]
        least_unlisted = np.inf
        for place in range(end, sets.first[number + 1]):
            offer = priced_cost(members, duals.price, place)
            if offer <= limit:
                members.cost[place] += perturbation * _noise(members.column[place])
                swap(members, place, end)
                end = INDEX(end + 1)
            else:
                least_unlisted = min(least_unlisted, offer)
        sets.listed_end[number] = end
        sets.unlisted_cost[number] = least_unlisted
        num_listed += end - sets.first[number]
        for place in range(sets.first[number], end):
            pattern = members.pattern[place]
            _add_user(index, pattern, number)
            if not index.is_indexed[pattern]:
                _index_pattern(patterns, index, pattern)
    return num_listed


@inner_step
def list_rest(
    patterns: Patterns,
    members: Members,
    sets: Sets,
    duals: Duals,
    index: Index,
    number: int,
    inverse_row: SparseVector,
    pivot_row: SparseVector,
    perturbation: float,
) -> None:
    """List all members of a set in the middle of a pivot, and extend the pivot row to them."""
    for place in range(sets.listed_end[number], sets.first[number + 1]):
        pattern = members.pattern[place]
        members.cost[place] += perturbation * _noise(members.column[place])
        _add_user(index, pattern, number)
        if not index.is_indexed[pattern]:
            _index_pattern(patterns, index, pattern)
            duals.price[pattern] = dot(patterns, pattern, duals.row)
            add(pivot_row, pattern, dot(patterns, pattern, inverse_row.values))
    sets.listed_end[number] = sets.first[number + 1]
    sets.unlisted_cost[number] = np.inf


@inlined_step
def _noise(number: int) -> float:
    """A number from 1 to 2 that looks random."""
    scrambled = (np.int64(number) * HASH_FACTOR) % NOISE_LEVELS
    return float(
        1.0 + (scrambled * scrambled // NOISE_LEVELS + scrambled) % NOISE_LEVELS / NOISE_LEVELS
    )


@inlined_step
def _add_user(index: Index, pattern: int, number: int) -> None:
    index.user[index.user_end[pattern]] = number
    index.user_end[pattern] += 1


@inlined_step
def _index_pattern(patterns: Patterns, index: Index, pattern: int) -> None:
    index.is_indexed[pattern] = True
    for entry in range(patterns.starts[pattern], patterns.starts[pattern + 1]):
        row = patterns.rows[entry]
        index.pattern[index.row_end[row]] = pattern
        index.coefficient[index.row_end[row]] = patterns.coefficients[entry]
        index.row_end[row] += 1
