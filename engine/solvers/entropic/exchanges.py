"""A move that opens and closes several depots at once, for plans with little spare capacity.

Where fixed costs dominate and are in proportion to capacity, choosing depots is nearly the subset
sum problem, and no single add, drop or swap helps. So this move solves a knapsack problem: it
changes the depots for the least estimated cost, such that the open ones still hold all demand.

Only a *core* of depots may change, whose net cost per unit of size is near the break-even rate.
All subsets of the core are compared by meeting in the middle, as in Horowitz and Sahni, "Computing
Partitions with Applications to the Knapsack Problem". Noise makes each call try something else.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.solvers.entropic.problem import Problem
from depotwise.maps.arrays import Flags, Floats, Ints

# The depots in each half of the core. The work of a move doubles with each one more.
HALF_CORE = 9
# Row s has a 1 for each depot in subset s of a half.
SUBSETS = (np.arange(2**HALF_CORE)[:, None] >> np.arange(HALF_CORE) & 1).astype(float)
# With fewer depots than this, the ordinary moves reach every set.
FEWEST_DEPOTS = 3
# This share of the median is added to each reduced cost, so that noise can reorder those near 0.
CORE_MIXING = 0.3


class Changes(NamedTuple):
    """What changing a depot, or a subset of depots, adds to the totals of the open depots."""

    cost: Floats
    size: Floats
    number: Floats


def best_exchange(
    problem: Problem, is_open: Flags, net_cost: Floats, random: np.random.Generator
) -> Flags | None:
    """Another set of depots that holds all demand and looks cheapest, or None if there is none.

    A depot's `net_cost` is its fixed cost less what it saves in flows.
    """
    depots = np.flatnonzero(problem.free & (problem.size > 0))
    if len(depots) < FEWEST_DEPOTS:
        return None
    size = problem.size[depots]
    net_cost = net_cost[depots]
    direction = np.where(is_open[depots], -1.0, 1.0)

    # If as many depots as are open were taken by net cost per unit of size, the break-even rate
    # would be that of the first one left out.
    first_left_out = min(int(is_open[depots].sum()), len(depots) - 1)
    break_even = np.sort(net_cost / size)[first_left_out]
    reduced_cost = np.abs(net_cost - break_even * size)
    median = np.median(reduced_cost)

    # Net costs understate what a change costs, as they hold the multipliers fixed. So the noise
    # only adds cost.
    noise = median * random.random() * random.exponential(size=len(depots))
    by_depot = Changes(direction * net_cost + noise, direction * size, direction)
    rank = (reduced_cost + CORE_MIXING * median) * random.lognormal(size=len(depots))
    core = np.argsort(rank)[: 2 * HALF_CORE]
    halves = (core[::2], core[1::2])
    left, right = (_by_subset(by_depot, half) for half in halves)
    subsets = _best_pair(problem, is_open, left, right)
    if subsets is None:
        return None
    exchanged = is_open.copy()
    for half, subset in zip(halves, subsets, strict=True):
        exchanged[depots[half]] ^= SUBSETS[subset, : len(half)] > 0
    return exchanged


def _by_subset(by_depot: Changes, half: Ints) -> Changes:
    """Add up the changes over each subset of these depots."""
    subsets = SUBSETS[: 2 ** len(half), : len(half)]
    figures = np.stack(by_depot)[:, half]  # the fields of `Changes` x depots
    return Changes(*np.einsum("sd,fd->fs", subsets, figures))


def _best_pair(
    problem: Problem, is_open: Flags, left: Changes, right: Changes
) -> tuple[int, int] | None:
    """The subset of each half such that the two are cheapest together, and hold enough."""
    # Keep the undominated subsets on the right: each is smaller and cheaper than the one before.
    order = np.argsort(-right.size)
    order = order[right.cost[order] <= np.minimum.accumulate(right.cost[order])]

    # The partner of a subset on the left is the last of those that is large enough.
    spare = problem.size @ is_open + left.size - problem.needed
    num_large_enough = np.searchsorted(-right.size[order], spare, "right")
    partner = order[num_large_enough - 1]

    cost = left.cost + right.cost[partner]
    num_open = is_open.sum() + left.number + right.number[partner]
    cost[num_large_enough == 0] = np.inf
    cost[(num_open < problem.min_open) | (num_open > problem.max_open)] = np.inf
    if partner[0] == 0:  # Two empty subsets change nothing.
        cost[0] = np.inf
    best = int(np.argmin(cost))
    return None if cost[best] == np.inf else (best, partner[best])
