"""`auto` for greenfield: the best sites among the customers, then each moved to its best spot, then
moves at random.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.runs.pool import StopFlag, new_stop_flag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.uflp.instance import SITE_TYPE, SortedLanes, instance_of
from depotwise.engine.solvers.uflp.problem import NOWHERE
from depotwise.engine.solvers.uflp.search import Search
from depotwise.engine.solvers.weber.problem import (
    Field,
    Layout,
    charges,
    distances,
    layout_of,
    lengths,
    placement_of,
)
from depotwise.engine.solvers.weber.weiszfeld import centre, costs_from
from depotwise.maps.arrays import Floats, Ints

# The discrete start has at most so many customers and lanes, and so much work.
MOST_CUSTOMERS, MOST_LANES, DISCRETE_WORK = 5000, 5_000_000, 1_500_000_000
ROUGH, FINE = 1e-3, 1e-9
DIRECTIONS = 25
# The search ends after this many failed moves in a row, and so many more for each site.
PATIENCE, PATIENCE_PER_SITE = 20, 25


def _confine(
    field: Field, members: Ints, start: Floats, ideal: Floats, precision: float, stop: StopFlag
) -> Floats:
    """The best spot that the zones permit and `max_distance` favours, by a pattern search from
    `start` or the edge.
    """
    terrain, demand, random = field.terrain, field.demand, np.random.default_rng(0)

    def best_of(points: Floats) -> tuple[float, int]:
        costs = np.where(terrain.permits(points), costs_from(demand, members, points), np.inf)
        return costs.min(), int(np.argmin(costs))

    near_edge = terrain.edge[:: len(terrain.edge) // 300 + 1]
    starts = np.vstack(
        [start, ideal, near_edge[np.argsort(((near_edge - ideal) ** 2).sum(axis=1))[:64]]]
    )
    least, place = best_of(starts)
    spot = starts[place]
    radius = size = float(distances(demand, spot[None], members).max()) / 16
    for _ in range(400):
        if radius <= size * precision * 30 or stop[0]:
            break
        middle, spread = random.random(), np.pi
        for _ in range(
            1 if precision == ROUGH else 3
        ):  # Along an edge, only a narrow fan of directions gains.
            angles = middle + spread * np.linspace(-1, 1, DIRECTIONS)
            cost, place = best_of(ring := terrain.around(spot, radius, angles))
            middle, spread = angles[place], spread * 2 / (DIRECTIONS - 1)
        radius *= 1.2 if cost < least * (1 - precision / 1000) else 0.4
        if cost < least:
            least, spot = cost, ring[place]
    return spot


def settle(
    field: Field, layout: Layout, before: Ints | None, precision: float, stop: StopFlag
) -> Layout:
    """Cooper's alternation. Only sites whose customers differ from those in `before` are moved."""
    demand, count = field.demand, len(layout.sites)
    while not stop[0]:
        owner, is_stale = layout.owner, np.full(count + 1, before is None)
        if before is not None:
            is_stale[owner[owner != before]] = is_stale[before[owner != before]] = True
        members = np.argsort(owner.astype(np.int16), kind="stable")
        first, sites = np.searchsorted(owner[members], np.arange(count + 1)), layout.sites.copy()
        centre(demand, members, first, sites, is_stale, precision, stop)
        is_barred = ~field.terrain.permits(sites)
        if demand.reach < np.inf:
            is_barred[
                owner[
                    (owner != NOWHERE)
                    & (lengths(demand, sites[owner], demand.points) > demand.reach)
                ]
            ] = True
        for site in np.flatnonzero(is_barred & is_stale[:count] & (np.diff(first) > 0)):
            own = members[first[site] : first[site + 1]]
            sites[site] = _confine(field, own, layout.sites[site], sites[site], precision, stop)
        moved = layout_of(demand, sites, stop)
        if not moved.cost < layout.cost * (1 - precision**2):
            return moved if moved.cost < layout.cost else layout
        layout, before = moved, owner
    return layout


def _is_confined(field: Field) -> bool:
    return field.terrain.has_zones or field.demand.reach < np.inf


def _is_better(layout: Layout, than: Layout) -> bool:
    return (not layout.is_feasible, layout.cost) < (not than.is_feasible, than.cost * (1 - 1e-9))


def _drawn(weight: Floats, count: int, random: np.random.Generator) -> Ints:
    """Each at most once, by weight."""
    return np.argsort(
        random.exponential(size=len(weight)) / np.maximum(weight, 1e-200), kind="stable"
    )[:count]


def _relocate(field: Field, job: tuple[Layout, int, tuple[int, int]], stop: StopFlag) -> Layout:
    """Tries of moving a site or a few, mostly lightly used ones, to customers that are dear to
    serve.
    """
    (best, tries, seed), count = job, field.wanted
    random = np.random.default_rng(seed)
    for _ in range(tries):
        moves = min(count, len(field.spots), int(random.geometric(0.6)))
        load = np.bincount(best.owner + 1, field.demand.weight, count + 1)[1:]
        leaving = _drawn(1 / (load + 0.05 * load.mean() + 1e-200), moves, random)
        sites = best.sites.copy()
        sites[leaving] = field.spots[_drawn(best.paid, moves, random)]
        before = np.where(np.isin(best.owner, leaving), NOWHERE, best.owner)
        trial = settle(field, layout_of(field.demand, sites, stop), before, ROUGH, stop)
        if trial.cost < best.cost * (1 - 1e-7) or _is_better(trial, best):
            trial = settle(field, trial, best.owner if best.is_feasible else None, FINE, stop)
            best = trial if _is_better(trial, best) else best
    return best


def _settle(field: Field, job: tuple[Floats, float], stop: StopFlag) -> Layout:
    return settle(field, layout_of(field.demand, job[0], stop), None, job[1], stop)


def _discrete(field: Field, run: Run, random: np.random.Generator) -> Floats | None:
    """The best of the spots, for all customers or for a sample that stands for them."""
    demand, weight = field.demand, field.demand.weight + 1e-200
    chance = np.minimum(1, MOST_CUSTOMERS * (weight / weight.sum() + 1 / len(weight)) / 2)
    chance = np.ones(len(weight)) if len(weight) <= MOST_CUSTOMERS else chance
    some = np.flatnonzero(random.random(len(weight)) < chance)
    spots = np.unique(
        field.spots[some[_drawn(weight[some], MOST_LANES // len(some), random)]], axis=0
    )
    if len(spots) <= field.wanted:
        return None
    pieces = []
    for part in np.array_split(some, 1 + len(some) * len(spots) // 100_000):
        costs = (
            np.minimum(
                charges(demand, distances(demand, spots, part), part), demand.otherwise[part]
            )
            / chance[part]
        )
        order = np.argsort(costs.T, axis=1)
        pieces.append(
            (order.astype(SITE_TYPE).ravel(), np.take_along_axis(costs.T, order, axis=1).ravel())
        )
        if run.stopped:
            return None
    ends = np.arange(len(some) + 1) * len(spots)
    lanes = SortedLanes(ends[:-1], ends[1:], *map(np.concatenate, zip(*pieces, strict=True)))
    instance = instance_of(lanes, np.zeros(len(spots)), field.wanted, field.wanted)
    search = Search(instance, np.full(len(spots), UNDECIDED, np.int8), run.pool, run.options.seed)
    search.begin()
    while (
        search.has_plan and not search.is_done and search.work < DISCRETE_WORK and not run.stopped
    ):
        search.advance()
    return spots[search.plan] if search.has_plan else None


def greenfield(field: Field, parameters: Mapping[str, Any], run: Run) -> None:
    random, pool, demand = np.random.default_rng(run.options.seed), run.pool, field.demand
    spots = (
        np.unique(field.spots, axis=0) if 0 < len(field.spots) < 50 * field.wanted else field.spots
    )
    if not len(spots):  # There is no demand, but min_depots may still ask for sites.
        spots = np.vstack([field.terrain.edge, field.terrain.points(np.zeros((1, 2)))])[:1]
    best = layout_of(
        demand, spots[np.resize(random.permutation(len(spots)), field.wanted)], new_stop_flag()
    )

    def consider(*layouts: Layout) -> bool:
        nonlocal best
        before = best
        for layout in layouts:
            best = layout if _is_better(layout, best) else best
        if best.is_feasible and (best is not before or run.objective is None):
            run.offer(*placement_of(field, best))
        return best.cost < before.cost * (1 - 1e-7)

    consider()
    if not field.wanted or best.cost == 0:
        return
    run.stage("Placing the sites")
    if run.start is not None:
        earlier = field.terrain.points(
            run.start.positions[field.terrain.contains(run.start.positions)]
        )
        consider(
            *pool.map(_settle, field, [(np.vstack([earlier, best.sites])[: field.wanted], FINE)])
        )
    consider(*pool.map(_settle, field, [(best.sites, ROUGH)]))
    if field.wanted > 1 and (sites := _discrete(field, run, random)) is not None:
        consider(*pool.map(_settle, field, [(sites, FINE)]))
    consider(*pool.map(_settle, field, [(best.sites, FINE)]))
    run.stage("Trying other places")
    tries = (
        int(np.clip(30_000 / len(field.spots) / (10 if _is_confined(field) else 1), 1, 10))
        * pool.stretch
    )
    failures = 0
    while best.cost > 0 and failures < PATIENCE + PATIENCE_PER_SITE * (field.wanted - 1) * (
        1 if best.is_feasible else 5
    ):
        if not run.next_round():
            break
        jobs = [
            (best, tries, (run.options.seed, int(random.integers(2**62))))
            for _ in range(pool.workers)
        ]
        failures = (
            0 if consider(*pool.map(_relocate, field, jobs)) else failures + tries * len(jobs)
        )
