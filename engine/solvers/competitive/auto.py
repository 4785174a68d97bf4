"""The method `auto`: a local search, and then complete enumeration where candidates are few."""

from collections.abc import Mapping
from typing import Any

from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.competitive.enumeration import count_sets, enumerate_sets, split_sets
from depotwise.engine.solvers.competitive.local_search import construct, local_search
from depotwise.engine.solvers.competitive.problem import Problem
from depotwise.engine.solvers.competitive.search import Search

# From so many new stores up, improving a random plan one store at a time is too slow. A plan is
# then constructed for each of these slopes first, the most useful ones leading.
MANY_STORES = 8
CONSTRUCTION_SLOPES = (1.0, 1000.0, 0.0, 3.0, 0.5, 10.0)
# A round of construction may use one in so many of the evaluations that are left.
CONSTRUCTION_DIVISOR = 4
# The search before an enumeration makes one evaluation for so many sets. It gives a good front in
# case time runs out before the last set.
SETS_PER_SEARCH_EVALUATION = 20
# The archive's capacity during an enumeration. A front that ever fills half of it counts as not
# proven, since a task may have had to drop a plan.
ENUMERATION_CAPACITY = 20_000


def auto(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    """Find the front, exactly if enumeration fits within the limits."""
    run.stage("Searching for the front")
    search = Search(problem, run, problem.first_plan)
    workers = run.pool.workers
    num_sets = count_sets(problem)
    if 0 < num_sets <= search.evaluations_left + 1:  # The first plan is one of the sets.
        limit = min(num_sets // SETS_PER_SEARCH_EVALUATION, search.evaluations_left - num_sets)
        search.run_rounds(local_search, [None] * workers, limit)
        run.stage("Trying every set of candidates")
        run.is_exhaustive = _enumerate(search, num_sets)
        return
    if len(problem.first_plan) >= MANY_STORES:
        for first in range(0, len(CONSTRUCTION_SLOPES), workers):
            if search.may_continue():
                slopes = CONSTRUCTION_SLOPES[first : first + workers]
                search.run_round(construct, slopes, search.evaluations_left // CONSTRUCTION_DIVISOR)
    search.run_rounds(local_search, [None] * workers)


def _enumerate(search: Search, num_sets: int) -> bool:
    """Try every set of candidates, and return whether the front is known to be complete."""
    search.capacity = ENUMERATION_CAPACITY
    if search.evaluations == 1:  # Only the first plan was evaluated, and it is to count once.
        search.evaluations = 0
    ranges = split_sets(search.problem, num_sets, search.run.pool.workers)
    may_have_dropped = False
    while ranges and search.may_continue():
        ranges = [sets for sets in search.run_round(enumerate_sets, ranges) if sets.length]
        may_have_dropped |= len(search.pareto_set.plans) >= ENUMERATION_CAPACITY // 2
    return not ranges and not may_have_dropped
