"""The cheapest sites that hold enough together: a knapsack problem with limits on cardinality.

    minimise    sum_j cost_j y_j
    subject to  sum_j size_j y_j >= needed,   fewest <= sum_j y_j <= most,   y_j in {0, 1}

1. The size constraint is relaxed with a multiplier m. What is left is to pick sites by their priced
   costs, cost_j - m size_j. Newton's method finds the best m, which gives the linear bound.
2. The priced costs give each site's reduced cost.
3. A depth-first search around that choice finds the integer optimum, which is a better bound. Where
   the search would be long, the linear bound and its fractional solution stand.

With limits by group of sites, `group_choice` does the picking and gives the reduced costs, and the
linear bound stands.

A `place` is a site's position among the undecided sites. To *flip* a site is to reverse its y in
the choice of step 1.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, step
from depotwise.engine.model.groups import Groups
from depotwise.engine.model.sites import OPEN, UNDECIDED
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.engine.solvers.numerics.group_choice import (
    GroupChoice,
    choose_in_groups,
    new_group_choice,
    reduced_costs_in_groups,
)
from depotwise.engine.solvers.numerics.vectors import copy_into
from depotwise.maps.arrays import Floats, Ints

# The problem is solved at every subgradient step, so the search for whole numbers must be short.
MAX_SEARCH_STEPS = 1500
# Newton's method ends after a few steps. The limit and the relative tolerance guard against
# rounding, and any multiplier gives a valid bound.
MAX_NEWTON_STEPS = 50
NEWTON_TOLERANCE = 1e-12


class _Workspace(NamedTuple):
    """Arrays with a place for each undecided site. A choice has 1 for each site that is in it."""

    cost: Floats
    priced_cost: Floats
    reduced_cost: Floats
    choice: Floats  # the best at the latest multiplier
    too_small: Floats  # the latest choice that does not hold enough
    large_enough: Floats  # the latest choice that does
    incumbent: Floats  # the best choice that the search has found
    gain: Floats  # of the items of a continuous knapsack
    weight: Floats  # likewise
    ranking: Ints  # places, in the order that the current step needs
    flip_cost: Floats  # by rank: the least rise of the bound if that site is flipped
    path: Ints  # the ranks of the sites that the search has flipped


class Knapsack(NamedTuple):
    """The undecided sites, and what is asked of them once the open sites are counted."""

    site: Ints
    size: Floats
    needed: float
    fewest: int
    most: int
    largest: Floats  # a feasible choice of the largest sites
    groups: GroupChoice
    workspace: _Workspace


@step
def new_knapsack(
    state: Ints, size: Floats, by_size: Ints, needed: float, fewest: int, most: int, groups: Groups
) -> Knapsack:
    """Set up the problem for the sites in `by_size`, which lists them largest first.

    If it has no solution, the result's `fewest` is above its `most`.
    """
    undecided = np.empty(len(state), np.int32)
    count = 0
    for site in by_size:
        if state[site] == OPEN:
            needed -= size[site]
            fewest -= 1
            most -= 1
        elif state[site] == UNDECIDED:
            undecided[count] = site
            count += 1
    sizes = np.empty(count)
    largest = np.zeros(count)
    held = 0.0
    taken = 0
    for place in range(count):
        sizes[place] = size[undecided[place]]
        if held < needed or taken < fewest:
            largest[place] = 1.0
            held += sizes[place]
            taken += 1
    fewest = max(fewest, taken) if held >= needed else count + 1
    workspace = _Workspace(
        cost=np.empty(count),
        priced_cost=np.empty(count),
        reduced_cost=np.empty(count),
        choice=np.empty(count),
        too_small=np.empty(count),
        large_enough=np.empty(count),
        incumbent=np.empty(count),
        gain=np.empty(count),
        weight=np.empty(count),
        ranking=np.empty(count, np.int32),
        flip_cost=np.empty(count),
        path=np.empty(count, np.int32),
    )
    undecided = undecided[:count]
    in_groups, fewest, most = new_group_choice(groups, state, undecided, fewest, min(most, count))
    knapsack = Knapsack(undecided, sizes, needed, fewest, most, largest, in_groups, workspace)
    if len(in_groups.most) and fewest <= most and not _choose_largest_in_groups(knapsack):
        return Knapsack(undecided, sizes, needed, count + 1, most, largest, in_groups, workspace)
    return knapsack


@inner_step
def _choose_largest_in_groups(knapsack: Knapsack) -> bool:
    """Set `largest` to the choice that holds most within the groups. Is that enough?"""
    cost = knapsack.workspace.cost
    for place, size in enumerate(knapsack.size):
        cost[place] = -size
    choose_in_groups(knapsack.groups, cost, knapsack.fewest, knapsack.most, knapsack.largest)
    _, held = _cost_and_size(knapsack, knapsack.largest)
    return held >= knapsack.needed


@inner_step
def solve_knapsack(
    knapsack: Knapsack, cost: Floats, chosen: Floats, reduced_cost: Floats
) -> tuple[float, float]:
    """Return the best lower bound found on the cost of the undecided sites, and the linear bound.

    The arrays are by site, and costs are finite. `chosen` gets y. `reduced_cost` gets the rise of
    the linear bound if a site were opened, or with a minus sign, if it were closed.
    """
    workspace = knapsack.workspace
    for place, site in enumerate(knapsack.site):
        workspace.cost[place] = cost[site]
    multiplier, linear_bound, best_cost, fraction = _solve_linear_relaxation(knapsack)
    for place in range(len(workspace.cost)):
        workspace.priced_cost[place] = workspace.cost[place] - multiplier * knapsack.size[place]
    priced_cost = workspace.priced_cost
    fewest = knapsack.fewest
    most = knapsack.most
    if len(knapsack.groups.most):
        reduced_costs_in_groups(
            knapsack.groups, priced_cost, workspace.choice, fewest, most, workspace.reduced_cost
        )
        best_cost = -np.inf
    else:
        count_multiplier = find_reduced_costs(
            priced_cost, workspace.choice, fewest, most, workspace.reduced_cost
        )
        if best_cost > linear_bound:
            num_flips = _rank_flips(workspace, count_multiplier, linear_bound, best_cost)
            best_cost = _search_flips(knapsack, num_flips, linear_bound, best_cost)
    for place, site in enumerate(knapsack.site):
        reduced_cost[site] = workspace.reduced_cost[place]
        chosen[site] = workspace.large_enough[place]
        if best_cost == -np.inf:  # No search has ended, so the fractional solution stands.
            chosen[site] = fraction * chosen[site] + (1 - fraction) * workspace.too_small[place]
    return max(best_cost, linear_bound), linear_bound


@inner_step
def find_reduced_costs(
    cost: Floats, chosen: Floats, fewest: int, most: int, reduced_cost: Floats
) -> float:
    """Fill in the reduced costs of the cheapest choice of `fewest` to `most` sites.

    A site that is opened may displace the costliest chosen one, and must if `most` are chosen. A
    site that is closed may be replaced by the cheapest other, and must if `fewest` are. Returns the
    multiplier of the limits: a cost that separates the chosen sites from the others.
    """
    costliest_chosen = -np.inf
    cheapest_other = np.inf
    count = 0
    for site in range(len(cost)):
        if chosen[site]:
            costliest_chosen = max(costliest_chosen, cost[site])
            count += 1
        else:
            cheapest_other = min(cheapest_other, cost[site])
    displaced = costliest_chosen if count == most else max(costliest_chosen, 0.0)
    replacement = cheapest_other if count == fewest else min(cheapest_other, 0.0)
    for site in range(len(cost)):
        reduced_cost[site] = cost[site] - (replacement if chosen[site] else displaced)
    return min(max(0.0, costliest_chosen), cheapest_other)


@inlined_step
def _solve_linear_relaxation(knapsack: Knapsack) -> tuple[float, float, float, float]:
    """Find the multiplier at which a choice that is too small ties with one that is large enough.

    Returns the multiplier, the linear bound, the cost of `large_enough`, and its fraction in the
    mixture of the two that holds just what is needed.
    """
    workspace = knapsack.workspace
    needed = knapsack.needed
    small_cost, small_size = _choose_at(knapsack, 0.0)
    copy_into(workspace.too_small, workspace.choice)
    if small_size >= needed:
        copy_into(workspace.large_enough, workspace.choice)
        return 0.0, small_cost, small_cost, 1.0
    copy_into(workspace.large_enough, knapsack.largest)
    large_cost, large_size = _cost_and_size(knapsack, knapsack.largest)
    for _ in range(MAX_NEWTON_STEPS):
        multiplier = 0.0
        if large_size > small_size:
            multiplier = max(0.0, (large_cost - small_cost) / (large_size - small_size))
        cost, size = _choose_at(knapsack, multiplier)
        bound = cost + multiplier * (needed - size)
        value_at_tie = small_cost + multiplier * (needed - small_size)
        if bound >= value_at_tie - NEWTON_TOLERANCE * (abs(cost) + multiplier * size):
            break
        if size < needed:
            small_cost = cost
            small_size = size
            copy_into(workspace.too_small, workspace.choice)
        else:
            large_cost = cost
            large_size = size
            copy_into(workspace.large_enough, workspace.choice)
    fraction = (needed - small_size) / (large_size - small_size) if large_size > small_size else 1.0
    return multiplier, bound, large_cost, fraction


@inlined_step
def _choose_at(knapsack: Knapsack, multiplier: float) -> tuple[float, float]:
    """Set `choice` to the best sites by priced cost, and return their cost and their size."""
    workspace = knapsack.workspace
    if len(knapsack.groups.most):
        priced = workspace.priced_cost
        for place in range(len(priced)):
            priced[place] = workspace.cost[place] - multiplier * knapsack.size[place]
        choose_in_groups(knapsack.groups, priced, knapsack.fewest, knapsack.most, workspace.choice)
        return _cost_and_size(knapsack, workspace.choice)
    gain = workspace.gain
    num_gaining = 0
    for place in range(len(gain)):
        gain[place] = multiplier * knapsack.size[place] - workspace.cost[place]
        workspace.weight[place] = 1.0
        workspace.ranking[place] = place
        workspace.choice[place] = gain[place] > 0
        if gain[place] > 0:
            num_gaining += 1
    count = min(max(num_gaining, knapsack.fewest), knapsack.most)
    if count != num_gaining:
        solve_continuous_knapsack(
            gain, workspace.weight, workspace.ranking, len(gain), float(count)
        )
        for rank, place in enumerate(workspace.ranking):
            workspace.choice[place] = rank < count
    return _cost_and_size(knapsack, workspace.choice)


@inlined_step
def _cost_and_size(knapsack: Knapsack, choice: Floats) -> tuple[float, float]:
    cost = size = 0.0
    for place in range(len(choice)):
        cost += choice[place] * knapsack.workspace.cost[place]
        size += choice[place] * knapsack.size[place]
    return cost, size


@inlined_step
def _rank_flips(
    workspace: _Workspace, count_multiplier: float, bound: float, best_cost: float
) -> int:
    """List the sites that a better choice could flip, cheapest first, and return their number."""
    count = 0
    for place in range(len(workspace.cost)):
        flip_cost = abs(workspace.priced_cost[place] - count_multiplier)
        if bound + flip_cost < best_cost:
            rank = count  # They are few, so an insertion sort does.
            while rank > 0 and workspace.flip_cost[rank - 1] > flip_cost:
                workspace.flip_cost[rank] = workspace.flip_cost[rank - 1]
                workspace.ranking[rank] = workspace.ranking[rank - 1]
                rank -= 1
            workspace.flip_cost[rank] = flip_cost
            workspace.ranking[rank] = place
            count += 1
    return count


@inlined_step
def _search_flips(knapsack: Knapsack, num_flips: int, bound: float, best_cost: float) -> float:
    """Try sets of flips to `choice`, depth first, and leave the optimum in `large_enough`.

    Returns its cost, or minus infinity if there are too many sets to try.
    """
    workspace = knapsack.workspace
    copy_into(workspace.incumbent, workspace.large_enough)
    cost, size = _cost_and_size(knapsack, workspace.choice)
    count = int(workspace.choice.sum())
    is_better = size >= knapsack.needed and cost < best_cost
    depth = rank = 0
    for _ in range(MAX_SEARCH_STEPS):
        if is_better:
            best_cost = cost
            copy_into(workspace.incumbent, workspace.choice)
            for level in range(depth):
                place = workspace.ranking[workspace.path[level]]
                workspace.incumbent[place] = 1 - workspace.choice[place]
        if (
            rank < num_flips and bound + workspace.flip_cost[rank] < best_cost
        ):  # Flip the next site.
            workspace.path[depth] = rank
            depth += 1
            way = 1
        elif depth > 0:  # Undo the last flip.
            depth -= 1
            rank = workspace.path[depth]
            way = -1
        else:
            copy_into(workspace.large_enough, workspace.incumbent)
            return best_cost
        place = workspace.ranking[rank]
        change = -way if workspace.choice[place] else way  # 1 adds the site, and -1 removes it.
        cost += change * workspace.cost[place]
        size += change * knapsack.size[place]
        count += change
        bound += way * workspace.flip_cost[rank]
        rank += 1
        is_feasible = size >= knapsack.needed and knapsack.fewest <= count <= knapsack.most
        is_better = way > 0 and cost < best_cost and is_feasible
    return -np.inf
