"""`auto` for the studies that go by distance: max-cover, set-cover and p-center."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.uflp.auto import QUICK, pursue
from depotwise.engine.solvers.uflp.instance import SortedLanes, customer_of, instance_of, packed
from depotwise.engine.solvers.uflp.problem import NOWHERE, Problem, lanes_used, must_serve, padded
from depotwise.engine.solvers.uflp.ranking import within
from depotwise.engine.solvers.uflp.reachability import out_of_reach
from depotwise.engine.solvers.uflp.search import Search
from depotwise.engine.solvers.uflp.set_cover import (
    cover_search,
    find_feasible_cover,
    require_enough,
)
from depotwise.engine.solvers.uflp.set_cover_kernels import drop_dominated
from depotwise.maps.arrays import Flags, Floats

# The work, some hundredths of a second, after which a radius is first left undecided.
FIRST_PATIENCE = 60_000_000
# The work, about a second, that may go to shortening deliveries.
SHORTENING = 1_000_000_000


def _distances(problem: Problem, is_open: Flags) -> Floats:
    """To each customer's nearest open depot."""
    used, distance = lanes_used(problem.lanes, is_open), np.full(len(problem.orders.demand), np.inf)
    distance[used != NOWHERE] = problem.lanes.cost[used[used != NOWHERE]]
    return distance


def objective_of(problem: Problem, is_open: Flags) -> float:
    """Infinite if a customer that must be served is not."""
    distance = _distances(problem, is_open)
    if must_serve(problem) and np.isinf(distance).any():
        return np.inf
    if problem.study == "max-cover":
        return float(problem.orders.demand[distance > problem.service_distance].sum())
    return float(is_open.sum() if problem.study == "set-cover" else distance.max(initial=0))


def _offer(problem: Problem, run: Run, is_open: Flags) -> None:
    is_open = padded(problem, is_open)
    if is_open.sum() <= problem.max_open and (objective := objective_of(problem, is_open)) < np.inf:
        run.offer(objective, problem.solution(is_open))


def _resume(problem: Problem, run: Run) -> None:
    if run.start is not None:
        _offer(problem, run, run.start.is_open)


def _shorten(problem: Problem, run: Run, radius: float) -> None:
    """Many plans tie. Move to one with shorter deliveries, keeping every customer within the radius
    that is now.
    """
    if run.solution is None or run.stopped:
        return
    run.stage("Shortening deliveries")
    is_open = run.solution.is_open
    distance = _distances(problem, is_open)
    ends = np.where(
        distance <= radius, within(problem.lanes, radius).end, within(problem.lanes, 1e100).end
    )
    is_served = distance < 1e100
    if (ends - problem.lanes.start)[is_served].sum() > SHORTENING // 100:
        return
    lanes = packed(problem.lanes._replace(end=ends), is_served)
    lanes = lanes._replace(cost=lanes.cost * problem.orders.demand[is_served][customer_of(lanes)])
    instance = instance_of(lanes, np.zeros(len(is_open)), is_open.sum(), is_open.sum())
    search = Search(instance, problem.state, run.pool, run.options.seed)
    search.descend(is_open, SHORTENING)
    if search.has_plan:
        _offer(problem, run, search.plan)


def set_cover(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    _resume(problem, run)
    run.stage("Setting aside depots that others outdo")
    search = cover_search(problem.lanes, problem.state, run)
    run.stage("Searching for fewer depots")
    while search.has_plan:
        require_enough(problem, search, run)
        if run.objective is None or search.cost < run.objective:
            _offer(problem, run, search.plan)
        run.prove(max(search.bound, problem.min_open))
        if search.is_done or run.is_proven or not run.next_round():
            break
        search.advance()
    _shorten(problem, run, np.inf)


def max_cover(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    near = within(problem.lanes, problem.service_distance)
    demand = problem.orders.demand
    state = problem.state.copy()
    _resume(problem, run)
    if (stranded := near.start == near.end).any():
        reason = out_of_reach(
            problem.scenario, problem.orders, stranded, state != CLOSED, ("service_distance",)
        )
        run.notices.append(f"No plan can cover everyone. {reason}")
    if must_serve(problem):
        is_far = problem.lanes.cost > problem.service_distance
        lanes = problem.lanes._replace(cost=is_far * demand[customer_of(problem.lanes)])
        instance = instance_of(lanes, np.zeros(len(state)), 0, problem.max_open)
    else:
        sites = state == UNDECIDED
        drop_dominated(near, lanes_used(near, state == OPEN) == NOWHERE, sites, True, run.pool.stop)
        if run.stopped:
            return
        state[(state == UNDECIDED) & ~sites] = CLOSED
        lanes, weight = _merged(packed(near, sites=state != CLOSED), demand, len(state))
        instance = instance_of(lanes, np.zeros(len(state)), 0, problem.max_open, weight)
    pursue(
        problem,
        Search(instance, state, run.pool, run.options.seed),
        run,
        lambda plan: _offer(problem, run, plan),
    )
    _shorten(problem, run, problem.service_distance)


def _merged(lanes: SortedLanes, demand: Floats, sites: int) -> tuple[SortedLanes, Floats]:
    """Customers with the same sites as one, over lanes that cost nothing.

    Sets are told apart by 128 random bits.
    """
    marks = np.random.default_rng(0).integers(0, 2**64, (2, sites), np.uint64)
    sums = [np.append(np.uint64(0), np.cumsum(mark[lanes.site])) for mark in marks]
    keys = np.column_stack([each[lanes.end] - each[lanes.start] for each in sums])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    merged = packed(lanes._replace(start=lanes.start[first], end=lanes.end[first]))
    return merged._replace(cost=np.zeros(len(merged.cost))), np.bincount(
        group.ravel(), demand, len(first)
    ).astype(float)


def p_center(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    """Bisects the radius. One that resists is left undecided, and tried for longer once those
    around it are settled.
    """
    lanes, patience, work = problem.lanes, FIRST_PATIENCE, 0
    _resume(problem, run)
    _offer(problem, run, _farthest_first(problem, run))
    if run.objective is None and (cover := find_feasible_cover(problem, run)) is not None:
        _offer(problem, run, cover)
    run.prove(lanes.cost[lanes.start].max(initial=0))
    run.stage("Narrowing the longest delivery")
    undecided: dict[float, Search] = {}
    while run.objective is not None and run.bound is not None and run.bound < run.objective:
        if (run.is_proven and work > QUICK) or not run.next_round():
            break
        undecided = {
            radius: each
            for radius, each in undecided.items()
            if run.bound <= radius < run.objective
        }
        radius = _next_radius(lanes, run.bound, run.objective, sorted(undecided))
        if radius is None:
            patience, radii = int(patience * 1.5), sorted({min(undecided), max(undecided)})
        for radius in radii if radius is None else [radius]:  # noqa: B020
            near = within(lanes, radius)
            search = undecided[radius] = undecided.get(radius) or cover_search(
                near, problem.state, run
            )
            before = search.work
            while (
                search.cost > problem.max_open >= search.bound
                and search.work < before + patience
                and not run.stopped
            ):
                search.advance()
            work += search.work - before + FIRST_PATIENCE // 10
            if search.has_plan and search.cost <= problem.max_open:
                _offer(problem, run, search.plan)
            elif search.bound > problem.max_open:
                run.prove(lanes.cost[near.end[near.end < lanes.end]].min(initial=np.inf))
    _shorten(problem, run, run.objective or 0.0)


def _next_radius(
    lanes: SortedLanes, low: float, high: float, undecided: list[float]
) -> float | None:
    """A lane's length in the wider of the untried spans, above and below the undecided radii."""
    spans = (
        [(low, undecided[0]), (np.nextafter(undecided[-1], np.inf), high)]
        if undecided
        else [(low, high)]
    )
    for bottom, top in sorted(spans, key=lambda span: span[0] - span[1]):
        if undecided and top - bottom < 0.1 * (high - low):
            continue
        for limit in ((bottom + top) / 2, top):
            ends = within(lanes, min(limit, np.nextafter(top, -np.inf))).end
            if (radius := lanes.cost[ends[ends > lanes.start] - 1].max(initial=-1)) >= bottom:
                return float(radius)
    return None


def _farthest_first(problem: Problem, run: Run) -> Flags:
    """Again and again, open the nearest depot of the customer that is furthest from one.

    Later, many at a time.
    """
    lanes, is_open = problem.lanes, problem.state == OPEN
    while (room := problem.max_open - is_open.sum()) > 0 and len(lanes.start) and not run.stopped:
        distance = _distances(problem, is_open)
        distance[distance <= lanes.cost[lanes.start]] = -1
        worst = np.argsort(-distance, kind="stable")[: min(room, 1 + is_open.sum() // 20)]
        if distance[worst[0]] < 0:
            break
        is_open[lanes.site[lanes.start[worst]]] = True
    return is_open
