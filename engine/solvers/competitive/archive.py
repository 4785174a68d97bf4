"""The Pareto archive: the plans found so far that no other dominates.

One plan dominates another if it captures at least as much and cannibalises no more. So when the
archive is sorted by one objective it is sorted by both, and a binary search tests a new plan. When
it is full, the plan that contributes least hypervolume is dropped.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel
from depotwise.engine.solvers.competitive.stores import STORE, Stores, copy_plan
from depotwise.engine.solvers.numerics.randomness import RandomState, below
from depotwise.maps.arrays import Floats, Ints

# Objectives that differ by less than this share of their greatest value differ only by rounding.
ROUNDING = 1e-13


class Totals(NamedTuple):
    """The greatest values that the two objectives can have."""

    demand: float
    own_demand: float  # what our existing stores have before the expansion


class ParetoSet(NamedTuple):
    """Non-dominated plans in rising order of both objectives. It is never changed."""

    captured: Floats
    cannibalised: Floats
    plans: Stores  # by plan and store


class Archive(NamedTuple):
    """A Pareto set that changes in place. Its arrays have one entry more than its capacity."""

    totals: Totals
    size: Ints  # one number
    captured: Floats  # by rank
    cannibalised: Floats  # by rank
    slots: Ints  # by rank: the plan's row in `plans`. The slots from `size` on are free.
    plans: Stores  # by slot and store, so that no plan moves when the ranks shift


def archive_of(pareto_set: ParetoSet, totals: Totals, capacity: int) -> Archive:
    """An archive that starts with a copy of these plans."""
    size, num_stores = pareto_set.plans.shape
    archive = Archive(
        totals,
        size=np.array([size]),
        captured=np.empty(capacity + 1),
        cannibalised=np.empty(capacity + 1),
        slots=np.arange(capacity + 1),
        plans=np.empty((capacity + 1, num_stores), STORE),
    )
    archive.captured[:size], archive.cannibalised[:size], archive.plans[:size] = pareto_set
    return archive


def pareto_set_of(archive: Archive) -> ParetoSet:
    """The plans of an archive that will not change again."""
    size = archive.size[0]
    plans = archive.plans.take(archive.slots[:size], axis=0)
    return ParetoSet(archive.captured[:size], archive.cannibalised[:size], plans)


@inner_step
def random_slot(archive: Archive, random: RandomState) -> int:
    """The slot of any plan in the archive, each with the same probability."""
    return archive.slots[below(random, archive.size[0])]


@inner_step
def count_up_to(values: Floats, limit: float) -> int:
    """How many of these rising values are at most the limit."""
    return int(np.searchsorted(values, limit, side="right"))


@inner_step
def insert(archive: Archive, captured: float, cannibalised: float, plan: Stores) -> bool:
    """Add a plan unless it is dominated, and remove those that it dominates.

    Returns whether the front has a new point. A plan with the objectives of another is none, but
    it replaces that one, so that a search can cross a plateau.
    """
    captured_tolerance = ROUNDING * archive.totals.demand
    cannibalised_tolerance = ROUNDING * archive.totals.own_demand
    more_captured = captured + captured_tolerance
    less_cannibalised = cannibalised - cannibalised_tolerance

    # Of the plans that cannibalise no more than this one, the last captures most.
    size = archive.size[0]
    rank = count_up_to(archive.cannibalised[:size], cannibalised + cannibalised_tolerance)
    if rank and archive.captured[rank - 1] >= captured - captured_tolerance:
        captures_more = archive.captured[rank - 1] > more_captured
        cannibalises_less = archive.cannibalised[rank - 1] < less_cannibalised
        if not (captures_more or cannibalises_less):
            copy_plan(plan, archive.plans[archive.slots[rank - 1]])
        return False

    # The plans that it dominates start at `rank`. It overwrites the last of them, if there is one.
    while rank and archive.cannibalised[rank - 1] >= less_cannibalised:
        rank -= 1
    while rank + 1 < archive.size[0] and archive.captured[rank + 1] <= more_captured:
        _remove(archive, rank)
    if rank == archive.size[0] or archive.captured[rank] > more_captured:
        _open_gap(archive, rank)
    archive.captured[rank] = captured
    archive.cannibalised[rank] = cannibalised
    copy_plan(plan, archive.plans[archive.slots[rank]])

    if archive.size[0] < len(archive.slots):
        return True
    dropped = _least_contributor(archive)
    _remove(archive, dropped)
    return dropped != rank


@kernel
def merge(archive: Archive, others: ParetoSet) -> None:
    """Insert all of these plans."""
    for rank in range(len(others.plans)):
        insert(archive, others.captured[rank], others.cannibalised[rank], others.plans[rank])


@inlined_step
def _copy_entry(archive: Archive, source: np.uint64, target: np.uint64) -> None:
    """The ranks are unsigned, as numba's test for a negative index prevents vectorising."""
    archive.captured[target] = archive.captured[source]
    archive.cannibalised[target] = archive.cannibalised[source]
    archive.slots[target] = archive.slots[source]


@inner_step
def _remove(archive: Archive, rank: int) -> None:
    freed_slot = archive.slots[rank]
    archive.size[0] -= 1
    for target in range(rank, archive.size[0]):
        _copy_entry(archive, np.uint64(target + 1), np.uint64(target))
    archive.slots[archive.size[0]] = freed_slot


@inner_step
def _open_gap(archive: Archive, rank: int) -> None:
    free_slot = archive.slots[archive.size[0]]
    for target in range(archive.size[0], rank, -1):
        _copy_entry(archive, np.uint64(target - 1), np.uint64(target))
    archive.slots[rank] = free_slot
    archive.size[0] += 1


@inner_step
def _least_contributor(archive: Archive) -> int:
    """The rank of the plan that alone dominates the smallest rectangle."""
    size = archive.size[0]
    least = np.inf
    chosen = 0
    for rank in range(size):
        right = archive.cannibalised[rank + 1] if rank + 1 < size else archive.totals.own_demand
        bottom = archive.captured[rank - 1] if rank else 0.0
        area = (right - archive.cannibalised[rank]) * (archive.captured[rank] - bottom)
        if area < least:
            least = area
            chosen = rank
    return chosen
