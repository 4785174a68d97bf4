"""The moves of the local search: a small step, a jump, and a crossover of two plans.

Steps and jumps move the last store of a plan. Each move returns whether the plan is feasible.
"""

import numpy as np

from depotwise.engine.core.kernels import inner_step
from depotwise.engine.solvers.competitive.archive import Archive, count_up_to, random_slot
from depotwise.engine.solvers.competitive.placement import (
    RADIANS_PER_DEGREE,
    Region,
    keeps_spacing,
    move_store,
)
from depotwise.engine.solvers.competitive.problem import DemandPoints
from depotwise.engine.solvers.competitive.stores import NONE, Stores, nearest_store
from depotwise.engine.solvers.numerics.randomness import RandomState, below, normal, uniform

# A push away from one store may end near another, so it is repeated a few times.
MAX_PUSHES = 3
# The local scale stays within these shares of the region, even for stacked or lone stores.
MIN_SCALE = 1e-5
MAX_SCALE = 0.5
# Near a pole a step eastwards is stretched as if the cosine of the latitude were no less than this.
MIN_COSINE = 1e-3

# A whole number drawn below JUMP_KINDS chooses the target of a jump. The limits are cumulative: 30%
# go to a site of an archived plan, 15% each to any site, to a demand point and near one, 20% next
# to an existing store, and the rest next to another new store.
JUMP_KINDS = 20
TO_ARCHIVED_SITE_BELOW = 6
TO_ANY_SITE_BELOW = 9
TO_DEMAND_POINT_BELOW = 12
NEAR_DEMAND_POINT_BELOW = 15
NEXT_TO_EXISTING_STORE_BELOW = 19
# With candidates this replaces TO_ANY_SITE_BELOW, and the rest go to the candidate that is nearest
# to a demand point.
TO_ANY_CANDIDATE_BELOW = 18
# A jump next to a store is spread over this share of the spacing, so that it is nearly always
# pushed out to that circle. Without a spacing it is spread over a share of the local scale.
SHARE_OF_SPACING = 0.3
SHARE_OF_SCALE = 0.01

# A crossover replaces between 2 and 4 stores, but never all of a plan's.
MIN_CROSSED = 2
MAX_CROSSED = 4


@inner_step
def local_scale(region: Region, plan: Stores) -> float:
    """How far the last store must move to matter: the way to its nearest neighbour, on the map."""
    last = len(plan) - 1
    _, to_existing = nearest_store(region.existing, plan[last], NONE)
    _, to_new = nearest_store(plan, plan[last], last)
    west, south, east, north = region.bounds
    extent = max(east - west, north - south)
    scale = min(to_existing, to_new) / region.surface.unit
    return min(max(scale, MIN_SCALE * extent), MAX_SCALE * extent)


@inner_step
def gaussian_step(
    region: Region, plan: Stores, east: float, north: float, sigma: float, random: RandomState
) -> bool:
    """Move the last store to a normally distributed position around the given one."""
    stretch = 1.0
    if region.surface.radius:
        stretch /= max(np.cos(north * RADIANS_PER_DEGREE), MIN_COSINE)
    east += sigma * normal(random) * stretch
    north += sigma * normal(random)
    return move_store(region, plan, len(plan) - 1, east, north, np.int64(MAX_PUSHES))


@inner_step
def jump(
    region: Region, demand: DemandPoints, archive: Archive, plan: Stores, random: RandomState
) -> bool:
    """Move the last store to a promising place anywhere in the region."""
    last = len(plan) - 1
    store = plan[last]  # a reference, which follows each change to plan[last]
    kind = below(random, JUMP_KINDS)
    if kind < (TO_ANY_CANDIDATE_BELOW if region.is_discrete else TO_ANY_SITE_BELOW):
        sites = region.sites
        if kind < TO_ARCHIVED_SITE_BELOW:
            sites = archive.plans[random_slot(archive, random)]
        plan[last] = sites[below(random, len(sites))]
        if region.is_discrete:
            return keeps_spacing(region, plan, last)
        return move_store(region, plan, last, store["east"], store["north"], np.int64(MAX_PUSHES))

    # All other jumps start at a demand point, which is drawn by weight.
    cumulative = demand.cumulative_weight
    drawn = min(count_up_to(cumulative, uniform(random) * cumulative[-1]), len(cumulative) - 1)
    east, north = demand.positions[drawn]
    is_feasible = move_store(region, plan, last, east, north, np.int64(0))
    if region.is_discrete or (is_feasible and kind < TO_DEMAND_POINT_BELOW):
        return is_feasible
    if kind < NEAR_DEMAND_POINT_BELOW:
        sigma = local_scale(region, plan) * uniform(random)
        return gaussian_step(region, plan, east, north, sigma, random)

    if last and (kind >= NEXT_TO_EXISTING_STORE_BELOW or not len(region.existing)):
        neighbour = plan[below(random, last)]
    elif len(region.existing):
        neighbour = region.existing[nearest_store(region.existing, store, NONE)[0]]
    else:
        return is_feasible
    sigma = 0.0  # Without a spacing, half of these jumps land exactly on the neighbour.
    if region.spacing:
        sigma = SHARE_OF_SPACING * region.spacing / region.surface.unit
    elif below(random, 2):
        sigma = SHARE_OF_SCALE * local_scale(region, plan)
    return gaussian_step(region, plan, neighbour["east"], neighbour["north"], sigma, random)


@inner_step
def swap_stores(plan: Stores, row: int, other: int, spare: Stores) -> None:
    """Exchange two rows of a plan, by way of an array of one spare store."""
    spare[0] = plan[row]
    plan[row] = plan[other]
    plan[other] = spare[0]


@inner_step
def crossover(
    region: Region, plan: Stores, donor: Stores, spare: Stores, random: RandomState
) -> bool:
    """Let a few neighbouring stores of the donor replace the plan's stores nearest to them.

    Both plans are reordered, so that those stores come last.
    """
    last = len(plan) - 1
    num_crossed = MIN_CROSSED + below(random, min(last, MAX_CROSSED) - MIN_CROSSED + 1)
    swap_stores(donor, below(random, len(donor)), last, spare)
    for row in range(last, last - num_crossed, -1):
        if row < last:
            neighbour, _ = nearest_store(donor[: row + 1], donor[last], NONE)
            swap_stores(donor, neighbour, row, spare)
        replaced, _ = nearest_store(plan[: row + 1], donor[row], NONE)
        plan[replaced] = plan[row]
        plan[row] = donor[row]
    is_feasible = True
    for row in range(last, last - num_crossed, -1):
        is_feasible &= keeps_spacing(region, plan[: row + 1], row)
    return is_feasible
