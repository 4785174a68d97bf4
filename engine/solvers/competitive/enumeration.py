"""Complete enumeration of the sets of candidates, which gives the exact front.

The sets are taken in lexicographic order. Most differ from the one before only in their last store,
so that evaluating them costs one store's work.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.solvers.competitive.archive import insert
from depotwise.engine.solvers.competitive.choice import NEAREST
from depotwise.engine.solvers.competitive.market_share import add_last_store, load_stores
from depotwise.engine.solvers.competitive.placement import keeps_spacing
from depotwise.engine.solvers.competitive.problem import Problem
from depotwise.engine.solvers.competitive.workspace import Workspace, may_continue
from depotwise.maps.arrays import Ints

# Work is in the units of `market_share`. The limit is about 20 seconds of one core.
MAX_WORK = 20e9
WORK_PER_SET = 60
# The expected work of adding a store. That for a tile is an average, as many are skipped.
EXPECTED_WORK_PER_STORE = 100
EXPECTED_WORK_PER_TILE_NEAREST = 12
EXPECTED_WORK_PER_TILE_DECAY_1_OR_2 = 70
EXPECTED_WORK_PER_TILE_GENERAL = 570


class SetRange(NamedTuple):
    """A run of consecutive sets that are still to be tried."""

    first: Ints  # rising indices into the region's sites
    length: int


def count_sets(problem: Problem) -> int:
    """The number of sets of candidates, or 0 if enumerating them is impossible or too slow."""
    if not problem.region.is_discrete:
        return 0
    rule = problem.market.rule
    if rule.kind == NEAREST:
        work_per_tile = EXPECTED_WORK_PER_TILE_NEAREST
    elif rule.decay in (1, 2):
        work_per_tile = EXPECTED_WORK_PER_TILE_DECAY_1_OR_2
    else:
        work_per_tile = EXPECTED_WORK_PER_TILE_GENERAL
    num_candidates = len(problem.region.sites)
    num_stores = len(problem.first_plan)
    num_sets = math.comb(num_candidates, num_stores)
    # All stores but the last are loaded again whenever one of them changes.
    additions = num_sets + math.comb(num_candidates - 1, num_stores - 1) * (num_stores - 1)
    work = additions * (EXPECTED_WORK_PER_STORE + work_per_tile * len(problem.market.tiles))
    return num_sets if work <= MAX_WORK else 0


def split_sets(problem: Problem, num_sets: int, num_parts: int) -> list[SetRange]:
    """Divide all sets into ranges of about the same length, none of them empty."""
    cuts = [num_sets * part // num_parts for part in range(num_parts + 1)]
    return [
        SetRange(_unrank(start, len(problem.region.sites), len(problem.first_plan)), end - start)
        for start, end in pairwise(cuts)
        if end > start
    ]


def enumerate_sets(problem: Problem, workspace: Workspace, sets: SetRange) -> SetRange:
    """The searcher that tries a range of sets. It returns what is left of the range."""
    chosen = sets.first.copy()
    return SetRange(chosen, _enumerate_sets(problem, workspace, chosen, sets.length))


def _unrank(rank: int, num_candidates: int, num_stores: int) -> Ints:
    """The set that has this rank in lexicographic order."""
    chosen: list[int] = []
    candidate = 0
    while len(chosen) < num_stores:
        sets_with_it = math.comb(num_candidates - candidate - 1, num_stores - len(chosen) - 1)
        if rank < sets_with_it:
            chosen.append(candidate)
        else:
            rank -= sets_with_it
        candidate += 1
    return np.array(chosen, np.int64)


@kernel
def _enumerate_sets(problem: Problem, workspace: Workspace, chosen: Ints, remaining: int) -> int:
    region = problem.region
    evaluator = workspace.evaluator
    plan = np.empty_like(problem.first_plan)
    last = len(plan) - 1
    load_stores(problem.market, evaluator, plan[:0])
    first_changed = 0  # the first row in which this set differs from the one before
    num_feasible = 0  # So many of the first stores are in the plan, and keep their spacing.
    while remaining and may_continue(workspace):
        num_feasible = min(num_feasible, first_changed)
        while num_feasible < len(plan):
            plan[num_feasible] = region.sites[chosen[num_feasible]]
            if not keeps_spacing(region, plan[: num_feasible + 1], num_feasible):
                break
            num_feasible += 1
        if first_changed < last and num_feasible >= last:
            load_stores(problem.market, evaluator, plan[:last])
        if num_feasible == len(plan):
            captured, cannibalised = add_last_store(
                problem.market, evaluator, plan, np.bool_(False)
            )
            workspace.evaluations[0] += 1
            insert(workspace.archive, captured, cannibalised, plan)
        evaluator.work[0] += WORK_PER_SET
        remaining -= 1
        first_changed = _next_set(chosen, len(region.sites))
    return remaining


@inner_step
def _next_set(chosen: Ints, num_candidates: int) -> int:
    """Advance to the next set in lexicographic order, and return the first row that changed."""
    first_changed = len(chosen) - 1
    while first_changed and chosen[first_changed] == num_candidates - len(chosen) + first_changed:
        first_changed -= 1
    chosen[first_changed] += 1
    for row in range(first_changed + 1, len(chosen)):
        chosen[row] = chosen[row - 1] + 1
    return first_changed
