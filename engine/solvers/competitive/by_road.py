"""The front where shoppers go by road.

Sets of candidates are enumerated if they are few, and else found by Pareto local search (Paquete,
Chiarandini and Stutzle), whose neighbours differ in one store. Stores that may go anywhere are
placed by a method's own search in straight lines, and its front is then costed by road.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.core.errors import NoPlanError
from depotwise.engine.plans.front import hypervolume
from depotwise.engine.runs.pool import Stop, StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import goes_by_road
from depotwise.engine.solvers.competitive.archive import ParetoSet
from depotwise.engine.solvers.competitive.problem import (
    Problem,
    Solution,
    build_problem,
    site_positions,
)
from depotwise.engine.solvers.competitive.road_market import RoadMarket
from depotwise.engine.solvers.competitive.spacing import are_clear
from depotwise.engine.solvers.competitive.stores import Stores, points_of
from depotwise.maps.arrays import Floats, Ints

# Each site of a front takes a road search, here and in the audit. So a front of free sites is
# thinned to about this many, and the search in straight lines leaves this share of the time.
MOST_FREE_SITES = 120
SHARE_OF_TIME_FOR_ROADS = 0.4
# Sets times demand points up to which all sets are tried: some twenty seconds.
MOST_ENUMERATED = 500_000_000
# So many pairs of a store and a demand point are evaluated at once.
PAIRS_AT_ONCE = 100_000
# Figures that agree to so many decimals, as shares of all demand, count as equal.
DECIMALS = 11

Method = Callable[[Problem, Mapping[str, Any], Run], None]


class RoadProblem(NamedTuple):
    """A problem in straight lines, which says where stores may go, and its scenario."""

    straight: Problem
    scenario: Scenario


def build(scenario: Scenario, stop: StopFlag) -> Problem | RoadProblem | None:
    """The problem, by road if the scenario goes so; or None if the run was stopped meanwhile."""
    problem = build_problem(scenario, stop)
    return RoadProblem(problem, scenario) if problem and goes_by_road(scenario) else problem


def search(
    method: Method, problem: Problem | RoadProblem, parameters: Mapping[str, Any], run: Run
) -> None:
    """Run a method on either kind of problem."""
    if not isinstance(problem, RoadProblem):
        method(problem, parameters, run)
        return
    run.stage("Measuring the roads")
    archive = _Archive(RoadMarket(problem.scenario, Stop(run.pool.stop)), problem.scenario, run)
    if problem.straight.region.is_discrete:
        if parameters:
            run.notices.append("By road, every method chooses among candidates as auto does.")
        _Candidates(problem.straight, archive).search()
    else:
        _place_freely(method, problem.straight, parameters, archive)


class _Archive:
    """The plans that no other beats by road. It reports them to the run."""

    def __init__(self, market: RoadMarket, scenario: Scenario, run: Run) -> None:
        self.market = market
        self.scenario = scenario
        self.run = run
        self.front: ParetoSet | None = None
        self.evaluations = 0

    def utilities(self, stores: Stores, stop: Stop | None) -> Floats:
        positions = site_positions(self.scenario, stores)
        return self.market.utilities(positions, stores["attractiveness"], stop)

    def add(self, new: ParetoSet, capacity: int | None = None) -> None:
        """Merge in some plans. Of equal ones, the earliest stays."""
        if self.front is not None:
            new = ParetoSet._make(map(np.concatenate, zip(self.front, new, strict=True)))
        scale = self.market.demand or 1.0
        captured = np.round(new.captured / scale, DECIMALS)
        cannibalised = np.round(new.cannibalised / scale, DECIMALS)
        order = np.lexsort((cannibalised, -captured))
        least_before = np.minimum.accumulate(np.append(np.inf, cannibalised[order]))[:-1]
        kept = order[cannibalised[order] < least_before][::-1]
        kept = kept[_evenly(len(kept), capacity or len(kept))]
        self.front = ParetoSet._make(column[kept] for column in new)

    def add_plans(self, plans: Stores, stop: Stop | None) -> None:
        """Cost whole plans, one in each row, and merge them in."""
        utilities = self.utilities(plans.ravel(), stop).reshape(*plans.shape, -1)
        figures = np.hstack([self.market.evaluate(each[:-1], each[-1:]) for each in utilities])
        self.add(ParetoSet(figures[0], figures[1], plans))

    def report(self) -> None:
        assert self.front is not None
        captured, cannibalised, _ = self.front
        volume = hypervolume(captured, cannibalised, self.market.demand, self.market.own_demand)
        self.run.widen(volume, Solution(self.front, self.evaluations))


def _evenly(count: int, most: int) -> Ints:
    """Up to `most` of so many places, evenly spaced, with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _place_freely(
    method: Method, problem: Problem, parameters: Mapping[str, Any], archive: _Archive
) -> None:
    run = archive.run
    archive.add_plans(problem.first_plan[None], Stop(run.pool.stop))
    archive.evaluations = 1
    archive.report()

    run.stage("Placing the stores by straight line")
    if math.isfinite(run.options.time_limit):
        run.reserved = SHARE_OF_TIME_FOR_ROADS * run.options.time_limit
    straight = Run(run.pool, run.options, lambda solution: solution, lambda _: None)
    method(problem, parameters, straight)
    if straight.ended_by == "iterations":
        run.ended_by = straight.ended_by

    run.stage("Costing the stores by road")
    plans = straight.solution.pareto_set.plans
    archive.add_plans(plans[_evenly(len(plans), max(2, MOST_FREE_SITES // plans.shape[1]))], None)
    archive.evaluations = straight.solution.evaluations
    archive.report()


class _Candidates:
    """The search among candidates. A set is a tuple of rising places in the region's sites."""

    def __init__(self, problem: Problem, archive: _Archive) -> None:
        self.problem = problem
        self.archive = archive
        self.run = archive.run
        self.sites = problem.region.sites
        self.points = points_of(self.sites)
        self.size = len(problem.first_plan)
        self.utilities = archive.utilities(self.sites, Stop(self.run.pool.stop))
        self.limit = self.run.options.iterations or math.inf

    def search(self) -> None:
        num_sets = math.comb(len(self.sites), self.size)
        if num_sets <= self.limit and num_sets * self.utilities.shape[1] <= MOST_ENUMERATED:
            self.run.stage("Trying every set of candidates")
            self._enumerate()
        else:
            self.run.stage("Searching for the front")
            self._search_locally()
        if self.archive.front is None:
            raise NoPlanError("The run ended before any set of candidates was costed by road.")
        self.archive.report()

    def _enumerate(self) -> None:
        for chosen in combinations(range(len(self.sites) - 1), self.size - 1):
            if self.run.stopped:
                return
            if self._keeps_spacing(chosen):
                self._extend(chosen, np.arange(max(chosen, default=-1) + 1, len(self.sites)), None)
        self.run.is_exhaustive = True

    def _search_locally(self) -> None:
        """Try every other last store for each plan of the archive, less each of its stores."""
        random = np.random.default_rng(self.run.options.seed)
        tried: set[tuple[int, ...]] = set()
        untried = list(self._subsets(self.problem.first_plan[None]))
        while untried and not self.run.stopped:
            if self.archive.evaluations >= self.limit:
                self.run.ended_by = "iterations"
                return
            chosen = untried[random.integers(len(untried))]
            tried.add(chosen)
            others = random.permutation(np.delete(np.arange(len(self.sites)), list(chosen)))
            self._extend(chosen, others, self.problem.capacity)
            assert self.archive.front is not None
            untried = [
                each for each in self._subsets(self.archive.front.plans) if each not in tried
            ]

    def _subsets(self, plans: Stores) -> Iterator[tuple[int, ...]]:
        """Each plan, less each of its stores."""
        for plan in np.searchsorted(self.sites["candidate"], plans["candidate"]).tolist():
            yield from combinations(sorted(plan), self.size - 1)

    def _keeps_spacing(self, chosen: tuple[int, ...]) -> bool:
        points = self.points[list(chosen)]
        spacing = self.problem.region.spacing
        return all(
            are_clear(points[:row], points[row : row + 1], spacing).all()
            for row in range(1, len(points))
        )

    def _extend(self, chosen: tuple[int, ...], others: Ints, capacity: int | None) -> None:
        """Offer the archive the set with each of the others that keeps the spacing."""
        rows = list(chosen)
        is_clear = are_clear(self.points[others], self.points[rows], self.problem.region.spacing)
        others = others[is_clear][: int(min(len(others), self.limit - self.archive.evaluations))]
        if not len(others):
            return
        plan = self.utilities[rows]
        parts = np.array_split(others, 1 + len(others) * plan.shape[1] // PAIRS_AT_ONCE)
        figures = np.hstack(
            [self.archive.market.evaluate(plan, self.utilities[part]) for part in parts]
        )
        sets = np.column_stack([np.tile(np.array(rows, int), (len(others), 1)), others])
        self.archive.evaluations += len(others)
        self.archive.add(ParetoSet(figures[0], figures[1], self.sites[sets]), capacity)
        self.archive.report()
