"""The columns that pivots look at: the boxed variables, and the cheapest members of each set.

A set remembers the cheapest member that it left out. The ratio test lists the rest of the set if
the set's dual rises that far. A member that becomes cheap in another way waits for the next round.

Listing also perturbs the cost of each nonbasic column, which breaks ties in the ratio test.
"""

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_kernel, inner_step
from depotwise.engine.solvers.numerics.gub_simplex.matrix import (
    HASH_FACTOR,
    Patterns,
    ScaledProgram,
    dot,
)
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import (
    INDEX,
    SparseVector,
    add,
    signed,
    unsigned,
)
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
from depotwise.maps.arrays import Floats, Ints

# A sample lies at uneven steps, so that it follows no period in the data.
SAMPLE = np.sort(np.random.default_rng(0).random(256))
# Perturbations take this many values, which is a prime.
NOISE_LEVELS = 1_000_003


def sample_places(count: int) -> Ints:
    """Some of the numbers below `count`, in order."""
    return (SAMPLE * count).astype(int) if count > len(SAMPLE) else np.arange(count)


def draw_up(
    program: ScaledProgram, state: State, enabled: Ints, width: float, perturbation: float
) -> bool:
    """List about `width` members for each set. Returns whether the shortlist has all columns."""
    margin = _margin_for(state, width)
    variables = (state.members, state.sets, state.boxed)
    prices = state.duals.price
    _list_within(
        program.patterns, enabled, *variables, prices, state.shortlist, margin, perturbation
    )
    return margin == np.inf


def _margin_for(state: State, width: float) -> float:
    """The reduced cost up to which a set has about `width` members on average."""
    members = state.members
    sets = state.sets
    num_members = int(sets.first[-1])
    if num_members == 0 or width * len(sets.total) >= num_members:
        return np.inf
    places = sample_places(num_members)
    owners = sets.first.searchsorted(places.astype(INDEX), side="right") - 1
    offers = members.cost[places] - state.duals.price[members.pattern[places]]
    reduced_costs = offers - sets.former_dual[owners]
    reduced_costs.sort()
    share = width * len(sets.total) / num_members
    return max(0.0, float(reduced_costs[int(share * len(places))]))


@inner_kernel
def _list_within(
    patterns: Patterns,
    enabled: Ints,
    members: Members,
    sets: Sets,
    boxed: Boxed,
    prices: Floats,
    index: Index,
    margin: float,
    perturbation: float,
) -> None:
    """List the members that cost at most `margin` more than their set's key did before pricing.

    That key is the better guide, because a site that has just opened has no proper duals yet, and
    may hold many keys for only a few pivots.
    """
    for place in range(len(enabled)):
        pattern = unsigned(enabled[place])
        index.user_end[pattern] = index.user_start[pattern]
        if pattern < len(boxed.cost) and boxed.lower[pattern] < boxed.upper[pattern]:
            boxed.cost[pattern] += boxed.state[pattern] * perturbation * _noise(pattern)
            if not index.is_indexed[pattern]:
                _index_pattern(patterns, index, pattern)

    for number in range(len(sets.total)):
        limit = sets.former_dual[number] + margin
        end = signed(sets.basic_end[number])
        least_unlisted = np.inf
        for place in range(end, sets.first[number + 1]):
            offer = priced_cost(members, prices, place)
            if offer <= limit:
                members.cost[place] += perturbation * _noise(members.column[place])
                swap(members, place, end)
                end += 1
            else:
                least_unlisted = min(least_unlisted, offer)
        sets.listed_end[number] = end
        sets.unlisted_cost[number] = least_unlisted
        for place in range(sets.first[number], end):
            pattern = members.pattern[place]
            _add_user(index, pattern, number)
            if not index.is_indexed[pattern]:
                _index_pattern(patterns, index, pattern)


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
    scrambled = signed(number) * HASH_FACTOR % NOISE_LEVELS
    return 1.0 + scrambled * scrambled % NOISE_LEVELS / NOISE_LEVELS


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
