"""The front of cost against a second objective that can be priced, and perhaps limited.

The weighted-sum method of Aneja and Nair (1979) prices the second objective at the slope between
two neighbouring points, which finds the corners of the front's convex hull. The epsilon-constraint
method limits it instead, which finds the unsupported points too: those that no price would choose.
As in the box method of Hamacher, Pedersen and Ruzika (2007), the gap with the largest box between
its two points is always tried next.

The second objective is called the level here, and a lower level is better.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Protocol

from depotwise.engine.analysis.batches import Result
from depotwise.engine.analysis.fronts.search import FrontSearch, Probe, Request
from depotwise.engine.analysis.reflowing import derived
from depotwise.engine.analysis.trade_offs import Point, TradeOff, is_less
from depotwise.engine.plans.figures import figures
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.scenario import Scenario

METHOD = "trade-off"
# These three are shares of `Objective.scale`. Levels closer than the first are the same, as they
# are to the audit. A limit that is to exclude a plan lies the second below its level. A gap
# narrower than the third is not halved.
SAME_LEVEL = 1e-6
STEP = 1e-5
NARROW = 5e-4
# A limit that is to admit a plan lies this share above its level, for the sake of rounding.
SLACK = 1e-9
# A price that finds a plan within this share of its gap's width from an end has not filled the gap.
NEAR_AN_END = 0.05
# A full front still explores a gap whose box is this many times what some point adds. A point in
# the middle of the gap would add a quarter of the box.
UNEVEN = 12
# Prices find this share of the points, as their runs are easier. Limits go first for the others, or
# a front with many corners would show no unsupported point.
PRICED_SHARE = 0.6
# A round makes no more exploring runs than this for each point that is wanted.
RUNS_PER_POINT = 5


class Objective(Protocol):
    """A second objective. It goes to other processes with its methods, so it holds only figures."""

    @property
    def scale(self) -> float:
        """The size of a level."""

    @property
    def high_prices(self) -> tuple[float, ...]:
        """Prices for a unit of level, rising, that look for the best level of all."""

    @property
    def can_limit(self) -> bool:
        """Whether `limited` may be called."""

    @property
    def prices_prove(self) -> bool:
        """Whether the best plan at a price is the cheapest for its level."""

    def level(self, point: Point) -> float:
        """The level of a point, which is never below 0."""

    def point(self, plan: Plan, is_proven: bool) -> Point:
        """The plan as a point of the front."""

    def priced(self, scenario: Scenario, price: float) -> Scenario:
        """With each unit of level costing this much more."""

    def limited(self, scenario: Scenario, level: float) -> Scenario:
        """With no higher level allowed."""


@dataclass(frozen=True, eq=False)
class _Gap:
    """Between two neighbouring points: `better` has the lower level, and costs more."""

    cheaper: Point
    better: Point

    @property
    def key(self) -> tuple[float, ...]:
        return (self.cheaper.across, self.better.across)


@dataclass(frozen=True, eq=False)
class _Run(Probe):
    limit: float | None = None  # infinite for the cheapest plan of all, and None with a price
    proves: bool = True  # If it is optimal, its plan is the cheapest for its level.
    gap: _Gap | None = None
    # Its limit just excludes a known plan, so a plan at the limit is all but the same.
    is_step: bool = False
    is_improvement: bool = False


def _unchanged(scenario: Scenario) -> Scenario:
    return scenario


def trace(
    cheapest: Plan, objective: Objective, request: Request, axes: TradeOff, seconds_spent: float
) -> Iterator[TradeOff]:
    """From the cheapest plan to the one with the best level. It yields as it changes.

    Every plan is costed and audited under the cheapest plan's scenario, and has that plan's bound.
    """
    search = _Search(cheapest, objective, request, axes)
    yield search.front
    yield from search.fronts(seconds_spent)


def size_of_costs(plan: Plan) -> float:
    """A positive measure of what a plan's choices cost, to which a high price can be related."""
    costs = sum(abs(cost) for cost in plan.figures.costs.values())
    return float(costs + plan.network.values("depots", "fixed_cost").max(initial=0)) or 1.0


class _Search(FrontSearch[_Run]):
    def __init__(
        self, cheapest: Plan, objective: Objective, request: Request, axes: TradeOff
    ) -> None:
        super().__init__(cheapest.scenario, request, axes)
        self.objective = objective
        self.level = objective.level
        self._base = cheapest  # It holds the best bound on the cost of any plan.
        self._step = STEP * objective.scale
        # The places across of the points whose run may have left room for a cheaper plan.
        self._doubtful: set[float] = set()
        self.forget_failures()
        self._may_be_cheaper = self._was_brief(cheapest)  # than the cheapest point
        self._is_cheapest_due = self._may_be_cheaper
        self.show([objective.point(cheapest, cheapest.status == "optimal")])

    def forget_failures(self) -> None:
        self._high_prices = list(self.objective.high_prices)
        self._priced: set[tuple[float, ...]] = set()  # the keys of gaps
        self._stepped: set[float] = set()  # the places across of points
        # Pairs of levels between which a limited run found no plan to be cheaper than the lower.
        self._empty: list[tuple[float, float]] = []
        self._runs_left = RUNS_PER_POINT * self.request.most_points

    def exploration(self, busy: list[_Run]) -> _Run | None:
        """The far end by high prices, then the gaps, and last whatever lies beyond that end."""
        best = self.front.cheapest_first[-1]
        has_better = self.level(best) > self._step
        if self._high_prices and has_better:
            vary = partial(self.objective.priced, price=self._high_prices.pop(0))
            # Beside such a price the cost is lost in the gap.
            return _Run(vary, best.plan, proves=not self.objective.can_limit)
        if self._is_cheapest_due:  # Its first run was the briefest, and the gaps depend on it.
            self._is_cheapest_due = False
            return _Run(_unchanged, self.front.cheapest_first[0].plan, math.inf)
        if self._runs_left <= 0:
            return None
        has_room = self.has_room(busy)
        least_area = 0.0 if has_room else self._area_worth_a_point(busy)
        prefers_limits = (
            len(self.front.points) + len(busy) >= PRICED_SHARE * self.request.most_points
        )
        taken = {run.gap.key for run in busy if run.gap}
        gaps = [_Gap(*pair) for pair in pairwise(self.front.cheapest_first)]
        for gap in sorted(gaps, key=self._area, reverse=True):
            is_due = gap.key not in taken and self._area(gap) > least_area
            if is_due and (run := self._run_in(gap, prefers_limits)):
                self._runs_left -= 1
                return run
        if has_better and has_room and not busy and (run := self._step_from(best, best)):
            self._runs_left -= 1
            return run
        return None

    def _area_worth_a_point(self, busy: list[_Run]) -> float:
        """In a full front, the area from which a gap should take the place of another point."""
        contributions = self._contributions(self.front.cheapest_first)
        return math.inf if busy else UNEVEN * min(contributions, default=math.inf)

    def _floor(self, gap: _Gap) -> float:
        """The level up to which the gap has been searched."""
        floor = self.level(gap.better)
        for low, high in sorted(self._empty):
            if low <= floor + self._step:
                floor = max(floor, high)
        return floor

    def _area(self, gap: _Gap) -> float:
        return (self.level(gap.cheaper) - self._floor(gap)) * (gap.better.up - gap.cheaper.up)

    def _run_in(self, gap: _Gap, prefers_limits: bool) -> _Run | None:
        """A price first. Then limits: one halfway, one just below the cheaper plan, and halves."""
        top = self.level(gap.cheaper)
        bottom = self.level(gap.better)
        floor = self._floor(gap)
        if top - floor <= 1.5 * self._step:
            return None
        is_wide = top - floor > NARROW * self.objective.scale
        skips_price = prefers_limits and self.objective.can_limit and is_wide and floor == bottom
        if gap.key not in self._priced and not skips_price:
            self._priced.add(gap.key)
            slope = (gap.better.up - gap.cheaper.up) / (top - bottom)
            vary = partial(self.objective.priced, price=slope)
            return _Run(vary, gap.cheaper.plan, proves=self.objective.prices_prove, gap=gap)
        if not self.objective.can_limit:
            return None
        if (floor > bottom or not is_wide) and (run := self._step_from(gap.cheaper, gap.better)):
            return replace(run, gap=gap)
        return replace(self._limited((top + floor) / 2, gap.better), gap=gap) if is_wide else None

    def _step_from(self, point: Point, start: Point) -> _Run | None:
        """The run for the next point below this one, unless it has been made."""
        if point.across in self._stepped or not self.objective.can_limit:
            return None
        self._stepped.add(point.across)
        return replace(self._limited(self.level(point) - self._step, start), is_step=True)

    def _limited(self, limit: float, start: Point) -> _Run:
        return _Run(partial(self.objective.limited, level=limit), start.plan, limit)

    def improvement(self, point: Point) -> _Run | None:
        if point is self.front.cheapest_first[0] and self._may_be_cheaper:
            return _Run(_unchanged, point.plan, math.inf, is_improvement=True)
        if point.is_proven or point.across not in self._doubtful or not self.objective.can_limit:
            return None
        run = self._limited(self.level(point) + SLACK * self.objective.scale, point)
        return replace(run, is_improvement=True)

    def take(self, probe: _Run, result: Result) -> None:
        found = result.plan
        if found is None:
            if probe.gap and probe.limit is not None and not probe.is_step:
                self._empty.append((self.level(probe.gap.better), probe.limit))
            return
        if probe.limit == math.inf:
            self._raise_bound(found)
            self._may_be_cheaper = self._was_brief(found)
        cost = figures(self._base.network, found.decisions).total
        plan = derived(self._base, self.scenario, found.decisions, cost, METHOD, found.seconds)
        is_proven = probe.proves and found.status == "optimal"
        point = self.objective.point(plan, is_proven)
        if probe.limit is not None and probe.limit < math.inf and not probe.is_improvement:
            if probe.is_step and self.level(point) > probe.limit - self._step / 2:
                return
            lowest = self.level(probe.gap.better) if probe.gap else math.inf
            is_news = not any(self._covers(each, point) for each in self.front.points)
            self._empty.append((self.level(point) if is_news else lowest, probe.limit))
        if not self._is_near_an_end(point, probe):
            self._admit(point, probe, found)

    def _raise_bound(self, found: Plan) -> None:
        """Take the bound of a run that had no price and no limit."""
        known = self._base.lower_bound
        if found.lower_bound is not None and (known is None or found.lower_bound > known):
            self._base = found

    def _is_near_an_end(self, point: Point, run: _Run) -> bool:
        """Whether a price found next to nothing in a gap, which a limit would divide better."""
        if run.gap is None or run.limit is not None or not self.objective.can_limit:
            return False
        top = self.level(run.gap.cheaper)
        bottom = self.level(run.gap.better)
        distance = min(top - self.level(point), self.level(point) - bottom)
        beats_one = any(self._covers(point, each) for each in self.front.points)
        return 0 < distance < NEAR_AN_END * (top - bottom) and not beats_one

    def _covers(self, point: Point, other: Point) -> bool:
        """Whether it is at least as good as the other in both objectives."""
        tolerance = SAME_LEVEL * self.objective.scale
        is_as_low = self.level(point) <= self.level(other) + tolerance
        return is_as_low and not is_less(other.up, point.up)

    def _admit(self, point: Point, run: _Run, found: Plan) -> None:
        """Put a point in place of those that it covers. If it is beaten, it may still prove one."""
        points = list(self.front.points)
        winner = next((each for each in points if self._covers(each, point)), None)
        if winner is None:
            points = [each for each in points if not self._covers(point, each)]
        else:
            points = [each for each in points if each is not winner]
            plan = winner.plan
            if run.limit == math.inf and self._covers(point, winner):  # for its better bound
                plan = point.plan
            point = self.objective.point(plan, winner.is_proven or point.is_proven)
        if winner is None or run.is_improvement:
            self._note_doubt(point, found, run.proves)
        if run.is_improvement:
            self.mark_improved(point)
        if winner is None or point.plan is not winner.plan or point.is_proven > winner.is_proven:
            self.show(self._thinned([*points, point]))

    def _was_brief(self, found: Plan) -> bool:
        """Whether its run was cut short, to leave time for the others."""
        is_cut_short = found.status != "optimal" and found.ended_by == "time"
        return is_cut_short and math.isfinite(self.request.seconds)

    def _note_doubt(self, point: Point, found: Plan, proves: bool) -> None:
        """A point is worth another run if its own could not prove it, or was cut short."""
        if self._was_brief(found) or not proves:
            self._doubtful.add(point.across)
        else:
            self._doubtful.discard(point.across)

    def _contributions(self, points: list[Point]) -> list[float]:
        """What each point but the ends adds to the dominated area. The cheapest comes first."""
        return [
            (self.level(cheaper) - self.level(point)) * (better.up - point.up)
            for cheaper, point, better in zip(points, points[1:], points[2:], strict=False)
        ]

    def _thinned(self, points: list[Point]) -> list[Point]:
        """No more than are wanted: the ends, and those that add most."""
        points = sorted(points, key=lambda point: point.up)
        while len(points) > max(2, self.request.most_points):
            contributions = self._contributions(points)
            del points[1 + contributions.index(min(contributions))]
        return points
