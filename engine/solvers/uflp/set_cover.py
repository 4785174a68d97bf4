"""The fewest sites that leave no customer without a lane."""

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import count, number
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.numerics.randomness import RandomState
from depotwise.engine.solvers.uflp.instance import Instance, SortedLanes, instance_of, packed
from depotwise.engine.solvers.uflp.problem import NOWHERE, Problem, lanes_used
from depotwise.engine.solvers.uflp.search import Search
from depotwise.engine.solvers.uflp.set_cover_kernels import drop_dominated, shrink_cover
from depotwise.maps.arrays import Flags, Ints

# With too few depots proven, this much more work goes to finding how many it would take.
EXPLAINING = 300_000_000


def _shrink(
    instance: Instance, state: Ints, start: Flags, work: int, random: RandomState, stop: StopFlag
) -> tuple[float, Flags]:
    plan = start.copy()
    return shrink_cover(instance, state, plan, work, random, stop), plan


def cover_search(lanes: SortedLanes, state: Ints, run: Run) -> Search:
    """Its cost is the number of sites.

    It starts with a plan, unless the run is stopped. Every customer has a lane.
    """
    customers = lanes_used(lanes, state == OPEN) == NOWHERE
    sites = state == UNDECIDED
    state = state.copy()
    drop_dominated(lanes, customers, sites, False, run.pool.stop)
    while drop_dominated(lanes, customers, sites, True, run.pool.stop):
        if not drop_dominated(lanes, customers, sites, False, run.pool.stop):
            break
    state[(state == UNDECIDED) & ~sites] = CLOSED
    left = packed(lanes, customers, sites)
    instance = instance_of(
        left._replace(cost=np.zeros(len(left.cost))), (state != CLOSED).astype(float), 0, len(state)
    )
    search = Search(instance, state, run.pool, run.options.seed, _shrink)
    if not run.stopped:
        search.walk()
    return search


def find_feasible_cover(problem: Problem, run: Run) -> Flags | None:
    """Within `max_depots`. None if the run ends first."""
    if run.stopped:
        return None
    run.stage("Looking for depots that reach everyone")
    search = cover_search(problem.lanes, problem.state, run)
    while search.cost > problem.max_open >= search.bound and not run.stopped:
        search.advance()
    require_enough(problem, search, run)
    return search.plan if search.has_plan and search.cost <= problem.max_open else None


def require_enough(problem: Problem, search: Search, run: Run) -> None:
    if search.bound <= problem.max_open:
        return
    until = search.work + EXPLAINING
    while not search.is_done and search.work < until and not run.stopped:
        search.advance()
    scenario = problem.scenario
    names = ("service_distance",) * (problem.study == "set-cover") + ("max_distance",)
    limits = sorted((scenario.setting(name), name) for name in names if name in scenario.settings)
    way = (
        f"within the {limits[0][1]} of {number(limits[0][0])}"
        if limits
        else "over the lanes that are allowed"
    )
    forced = ", with those forced open," if (problem.state == OPEN).any() else ""
    raise InfeasibleError(
        f"max_depots is {scenario.setting('max_depots')}, but it takes{forced} "
        f"{'' if search.is_done else 'at least '}"
        f"{count(int(search.bound), 'depot')} to reach every customer {way}. Raise max_depots, "
        "or allow longer lanes."
    )
