"""The default method: a search, and then every set of candidates if those are few enough."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from depotwise.engine.core.kernels import kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.competitive.archive import Archive, offer
from depotwise.engine.solvers.competitive.demand_tiles import NEAREST, STORE
from depotwise.engine.solvers.competitive.local_search import build, roam
from depotwise.engine.solvers.competitive.market_share import add, load, new_tally
from depotwise.engine.solvers.competitive.placement import copy_store, fits_among
from depotwise.engine.solvers.competitive.problem import Problem
from depotwise.engine.solvers.competitive.search import Budget, Search
from depotwise.engine.solvers.numerics.randomness import RandomState
from depotwise.maps.arrays import Ints

# All sets are tried if that is at most this much work: some 20 seconds of one core.
MOST_WORK = 20e9
# An enumerated front is kept whole up to so many plans.
MOST_PLANS = 20_000
# From so many stores up, the search starts from a plan built for each of these weights on
# cannibalisation.
MANY_STORES, SLOPES = 8, np.array([1, 1000, 0, 3, 0.5, 10])


@kernel
def _enumerate(
    problem: Problem, archive: Archive, memory: Ints, budget: Budget, stop: StopFlag
) -> int:
    """The memory is how many sets are left to this task, and then the next of them."""
    room, stores, tally, made = problem.room, len(problem.start), new_tally(problem.shoppers), 0
    plan, last, changed, fitting = np.empty((stores, STORE)), stores - 1, 0, 0
    while memory[0] and made < budget.evaluations and tally.work[0] < budget.work and not stop[0]:
        fitting = min(fitting, changed)
        while fitting < stores:
            copy_store(room.spots, memory[1 + fitting], plan, fitting)
            if not fits_among(room, plan, fitting, fitting):
                break
            fitting += 1
        if changed < last <= fitting:
            load(problem.shoppers, tally, plan, last)
        if fitting == stores:
            captured, cannibalised = add(problem.shoppers, tally, plan, last, False)
            offer(archive, captured, cannibalised, plan)
            made += 1
        memory[0], changed, tally.work[0] = memory[0] - 1, last, tally.work[0] + 60
        while changed and memory[1 + changed] == len(room.spots) - stores + changed:
            changed -= 1
        memory[1 + changed] += 1
        for row in range(changed + 1, stores):
            memory[1 + row] = memory[row] + 1
    return made


def enumerate_sets(
    problem: Problem,
    archive: Archive,
    memory: Ints,
    budget: Budget,
    random: RandomState,
    stop: StopFlag,
) -> int:
    return _enumerate(problem, archive, memory, budget, stop)


def _set_at(rank: int, candidates: int, stores: int) -> list[int]:
    """In the order of a dictionary."""
    chosen: list[int] = []
    for candidate in range(candidates):
        if len(chosen) == stores:
            break
        if rank < (with_it := math.comb(candidates - candidate - 1, stores - len(chosen) - 1)):
            chosen.append(candidate)
        else:
            rank -= with_it
    return chosen


def _sets_to_try(problem: Problem) -> int:
    """0 if they are too many."""
    candidates, stores, rule = len(problem.room.spots), len(problem.start), problem.shoppers.rule
    if not problem.room.is_discrete:
        return 0
    sets = math.comb(candidates, stores)
    by_tile = 12 if rule.kind == NEAREST else 70 if rule.decay in (1, 2) else 570
    visits = sets + math.comb(candidates - 1, stores - 1) * (stores - 1)
    return sets if visits * (100 + by_tile * len(problem.shoppers.tiles)) <= MOST_WORK else 0


def auto(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    run.stage("Searching for the front")
    search = Search(problem, run, problem.start)
    workers = run.pool.workers
    sets = _sets_to_try(problem)
    if not sets or sets > search.left + 1:
        for first in range(0, len(SLOPES) * (len(problem.start) >= MANY_STORES), workers):
            if search.may_go_on:
                search.advance(build, list(SLOPES[first : first + workers, None]), search.left // 4)
        search.pursue(roam, [np.zeros(0)] * workers)
        return
    # A good front comes first, in case time ends before the last set.
    search.pursue(roam, [np.zeros(0)] * workers, min(sets // 20, search.left - sets))
    run.stage("Trying every set of candidates")
    search.capacity, cuts = MOST_PLANS, [sets * place // workers for place in range(workers + 1)]
    search.evaluations -= (
        search.evaluations == 1
    )  # The first plan is among the sets, and counts once.
    candidates, stores = len(problem.room.spots), len(problem.start)
    spans = pairwise(cuts)
    memories = [
        np.array([end - first, *_set_at(first, candidates, stores)])
        for first, end in spans
        if end > first
    ]
    was_full = False
    while memories and search.may_go_on:
        memories = [memory for memory in search.advance(enumerate_sets, memories)[0] if memory[0]]
        was_full |= len(search.found.plans) >= MOST_PLANS // 2
    run.is_exhaustive = not memories and not was_full
