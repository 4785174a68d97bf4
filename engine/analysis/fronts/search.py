"""What the searches for all fronts share: runs side by side, within one time limit.

A search works in rounds. It first explores, with brief runs that each start from a neighbouring
plan. Then it shares out the time that is left among the points that are not proven best. If time
is left after that, and a run was cut short, another round follows with longer runs.
"""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from depotwise.engine.analysis.batches import Queue, Result, Variation, queue_for, solve_briefly
from depotwise.engine.analysis.trade_offs import Point, TradeOff
from depotwise.engine.core.errors import InfeasibleError, NoPlanError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.options import OPTIONS, parse_values
from depotwise.engine.runs.pool import Stop, watching
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_of

# Each end of a front gets no more than these seconds at first, and this share of the time, so that
# the planner soon sees the range.
END_SECONDS = 0.7
END_SHARE = 0.1
# A first run for each point takes this share of the time. Some runs find nothing new, so exploring
# takes about half as long again.
EXPLORING_SHARE = 0.3
# An exploring run that has no plan when its time is up may take this many times as long.
PATIENCE = 3
# Exploring runs are this many times as long as in the round before.
GROWTH = 3
# Improving leaves this many runs' time, for filling the place of a point that it made obsolete.
RESERVE = 0.5
# No run starts with fewer seconds left.
SHORTEST_RUN = 0.05
# The options that `Request.run_options` changes.
RUN_LIMITS = ("time_limit", "with_baseline")


@dataclass(frozen=True, eq=False)
class Probe:
    """One run of a search. A subclass adds what the search needs to know when it ends."""

    vary: Variation
    start: Plan | None


P = TypeVar("P", bound=Probe)


@dataclass(frozen=True)
class Request:
    """What the planner asks of a front."""

    most_points: int
    options: Mapping[str, Any]  # those of `solve`, for each run
    seconds: float  # for the whole front; it may be infinite
    stop: Stop

    @property
    def end_seconds(self) -> float:
        """How long the first run for an end of the front may take, once it has a plan."""
        if math.isinf(self.seconds):
            return math.inf
        return min(END_SECONDS, END_SHARE * self.seconds)

    def run_options(self, seconds: float) -> dict[str, Any]:
        """The options of a run that must end within these seconds, as well as its own limit."""
        if math.isinf(self.seconds):
            return dict(self.options)
        own_limit = self.options.get("time_limit") or math.inf
        limit = max(SHORTEST_RUN, min(seconds, own_limit))
        # Today's network could not be costed well within a brief run.
        return {**self.options, "time_limit": limit, "with_baseline": False}

    def first_plan(self, scenario: Scenario) -> Plan:
        """A brief run on all cores, which may take all the time if it has no plan before."""
        options = self.run_options(self.seconds)
        return solve_briefly(scenario, self.end_seconds, self.stop, **options)


class FrontSearch(Generic[P]):
    """Schedules the runs. A subclass says which runs to make, and keeps the front."""

    def __init__(self, scenario: Scenario, request: Request, front: TradeOff) -> None:
        self.scenario = scenario
        self.request = request
        self.front = front
        self._deadline = math.inf
        self._exploring: list[P] = []
        # The places across that have had their improving run in this round.
        self._improved: set[float] = set()
        self._round = 0
        self._was_cut_short = False

    def exploration(self, busy: list[P]) -> P | None:
        """The next run that may find a new point, given those that are under way."""
        raise NotImplementedError

    def improvement(self, point: Point) -> P | None:
        """A run that may find a better plan in this point's place, or prove that there is none.

        None if the point needs no such run.
        """
        raise NotImplementedError

    def take(self, probe: P, result: Result) -> None:
        """Put what a run found in `front`. A run without a plan was infeasible, or out of time."""
        raise NotImplementedError

    def forget_failures(self) -> None:
        """Let the next round try again where this one found nothing."""
        raise NotImplementedError

    def has_room(self, busy: list[P]) -> bool:
        """Whether the front would have room for a point, if each run under way found one."""
        return len(self.front.points) + len(busy) < self.request.most_points

    def fronts(self, seconds_spent: float) -> Iterator[TradeOff]:
        """The front, each time that it changes."""
        stop = self.request.stop
        if stop.is_set():
            return
        with queue_for(self.scenario, self.request.options, stop) as queue:
            queue.pool.prepare(study_of(self.scenario).warm_ups_for(self.scenario, "auto"), stop)
            self._deadline = time.perf_counter() + self.request.seconds - seconds_spent
            with watching(stop, queue.pool.stop, self._seconds_left):
                yield from self._one_round(queue)
                while self._was_cut_short and self._may_start(queue):
                    self._round += 1
                    self._was_cut_short = False
                    self._improved.clear()
                    self.forget_failures()
                    yield from self._one_round(queue)

    def _seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    def _may_start(self, queue: Queue[P]) -> bool:
        return queue.has_room and self._seconds_left() > SHORTEST_RUN

    def _one_round(self, queue: Queue[P]) -> Iterator[TradeOff]:
        while True:
            while self._may_start(queue) and (self._explore(queue) or self._improve(queue)):
                pass
            if not queue.waiting:
                return
            probe, result = queue.take()
            if probe in self._exploring:
                self._exploring.remove(probe)
            if result.error and not isinstance(result.error, InfeasibleError | NoPlanError):
                raise result.error
            if math.isfinite(self._deadline) and _ran_out_of_time(result, self.request):
                self._was_cut_short = True
            before = self.front
            self.take(probe, result)
            if self.front is not before:
                yield self.front

    def _explore(self, queue: Queue[P]) -> bool:
        """Start an exploring run, if there is one to make."""
        probe = self.exploration(self._exploring)
        if probe is None:
            return False
        waves = math.ceil(self.request.most_points / queue.pool.workers)
        usual = EXPLORING_SHARE * self.request.seconds / waves * GROWTH**self._round
        is_an_end = len(self.front.points) < 2 and self._round == 0
        brief = self.request.end_seconds if is_an_end else usual
        self._exploring.append(probe)
        self._start(queue, probe, brief, PATIENCE * usual)
        return True

    def _improve(self, queue: Queue[P]) -> bool:
        """Start an improving run, the cheapest point first, once exploring needs no more cores."""
        if self._exploring and self.has_room(self._exploring):
            return False
        probes = {
            point.across: probe
            for point in self.front.cheapest_first
            if point.across not in self._improved and (probe := self.improvement(point)) is not None
        }
        if not probes:
            return False
        across, probe = next(iter(probes.items()))
        self._improved.add(across)
        waves = math.ceil(len(probes) / queue.pool.workers)
        self._start(queue, probe, math.inf, self._seconds_left() / (waves + RESERVE))
        return True

    def mark_improved(self, point: Point) -> None:
        """Give a point that an improving run found no other such run in this round."""
        self._improved.add(point.across)

    def _start(self, queue: Queue[P], probe: P, brief: float, seconds: float) -> None:
        options = self.request.run_options(min(seconds, self._seconds_left()))
        # The queue's own options say where the runs are made.
        own = {name: value for name, value in options.items() if name in RUN_LIMITS}
        if self._round:  # The same seed would repeat the run of the round before.
            seed = parse_values([OPTIONS["seed"]], {"seed": options.get("seed")})["seed"]
            own["seed"] = (seed + self._round) % OPTIONS["seed"].maximum
        # While a front has few points it has few gaps, and so cores to spare.
        if not options.get("cluster"):
            own["workers"] = max(1, queue.pool.workers // max(2, len(self.front.points)))
        queue.add(probe, probe.vary, probe.start, brief, **own)

    def show(self, points: list[Point]) -> None:
        """Make these the points of the front."""
        ordered = sorted(points, key=lambda point: (point.across, point.up))
        self.front = replace(self.front, points=tuple(ordered))


def _ran_out_of_time(result: Result, request: Request) -> bool:
    """Whether more time could have given a better result."""
    if result.plan is None:
        return isinstance(result.error, NoPlanError) and not request.options.get("iterations")
    return result.plan.status != "optimal" and result.plan.ended_by == "time"
