"""Slope scaling and variable neighbourhood descent, as tasks for the workers of `ss-vnd`."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.basis import Basis
from depotwise.engine.solvers.balancing.flows import Routing, route, slopes
from depotwise.engine.solvers.balancing.moves import profits
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.balancing.search_problem import Shared
from depotwise.engine.solvers.search.flow_tasks import FlowTask
from depotwise.maps.arrays import Flags, Floats

# The paper's beta, and its factor on the arcs of a depot that is shunned.
UNUSED, SHUNNED = 100, 1000
MOST_ITERATIONS = 50
# In penalties. A depot that must be used again and again would otherwise drive its toll beyond all
# precision.
CEILING = 1e4

Score = tuple[
    int, float, float
]  # depots beyond max_depots; volume through the artificial depot; cost


class Found(NamedTuple):
    is_open: Flags
    basis: Basis
    score: Score


class Start(NamedTuple):
    is_open: Flags
    shunned: Flags  # virtually closed
    basis: Basis


def found_in(problem: Problem, routing: Routing) -> Found:
    is_open = routing.used_depots(problem)
    cost = (routing.value if routing.unmet else routing.cost) - problem.fixed_cost[
        routing.is_open & ~is_open
    ].sum()
    unmet = float(
        np.float32(routing.unmet)
    )  # So that rounding does not decide between two that lack as much.
    return Found(
        is_open, routing.basis, (max(0, int(is_open.sum()) - problem.max_open), unmet, cost)
    )


@dataclass(kw_only=True)
class Heuristic(FlowTask[Shared]):
    basis: Basis
    start: Start | None = None
    result: Found | None = None  # the best that it has had
    passed: list[Found] = field(default_factory=list)  # solutions on the way, for a memory

    def begin(self, shared: Shared, start: Start, stop: StopFlag) -> Routing:
        """The flows of a perturbed solution."""
        toll, self.start = SHUNNED * shared.problem.usual_cost[:, None] * start.shunned, None
        return self.record_flows(
            shared, route(shared.problem, start.is_open, start.basis, stop, toll)
        )


@dataclass(kw_only=True)
class Scaling(Heuristic):
    """What enters a depot leaves it again, so the paper's surcharges on its arcs in and out add up
    to one toll.
    """

    weight: float = 1.0  # lambda
    toll: Floats | None = None
    highest: Floats | None = None  # by depot: of the tolls at which it was used
    iteration: int = 0

    def step(self, shared: Shared, stop: StopFlag) -> None:
        problem, before = shared.problem, self.toll
        first = slopes(problem, problem.network.capacity[:-1])
        if self.start is not None:
            routing, before = self.begin(shared, self.start, stop), None
        else:
            before = self.weight * first if before is None else before
            routing = self.record_flows(
                shared, route(problem, problem.usable, self.basis, stop, before)
            )
        if not routing.is_optimal:
            return
        found, is_used = found_in(problem, routing), (routing.load > 0) | problem.forced
        self.basis, self.iteration = routing.basis, self.iteration + 1
        self.result = (
            found if self.result is None or found.score < self.result.score else self.result
        )
        self.passed += [found] * (self.random.random() < 1 / self.iteration)
        highest = (
            np.full(len(first), problem.dearest_arc + first.max())
            if self.highest is None
            else self.highest
        )
        paid = 0.0 if before is None else is_used * np.minimum(before, CEILING * problem.penalty)
        self.highest = np.maximum(highest, paid)
        self.toll = np.where(is_used, slopes(problem, routing.load), UNUSED * self.highest)
        if self.iteration == MOST_ITERATIONS or (
            before is not None and np.allclose(self.toll, before, 1e-9, 0)
        ):
            last = self.record_flows(
                shared, route(problem, self.result.is_open, self.result.basis, stop)
            )
            if last.is_optimal:
                self.result = min(self.result, found_in(problem, last), key=lambda each: each.score)
                self.is_done = True


@dataclass(kw_only=True)
class Descent(Heuristic):
    """Each step tries one move of the present neighbourhood.

    When all have been tried, the best is made.
    """

    width: int
    current: Routing | None = None
    is_swapping: bool = False
    has_swapped: bool = False
    closings: list[int] = field(default_factory=list)
    openings: list[int] = field(
        default_factory=list
    )  # for the depot that was last closed in `without`
    without: Routing | None = None
    leader: Routing | None = None  # the best of the neighbourhood so far

    def step(self, shared: Shared, stop: StopFlag) -> None:
        problem, current = shared.problem, self.current
        if self.start is not None:
            routing = self.begin(shared, self.start, stop)
            first = self.record_flows(
                shared, route(problem, routing.used_depots(problem), routing.basis, stop)
            )
            self._move_to(shared, first)
        elif self.openings and self.without is not None:
            self._try(shared, self.without, self.openings.pop(), stop)
        elif self.closings and current is not None:
            self._close(shared, current, self.closings.pop(), stop)
        elif self.leader is not None:
            self.has_swapped |= self.is_swapping
            self._move_to(shared, self.leader)
        elif current is not None and (not self.is_swapping or self.has_swapped):
            self.is_swapping, self.has_swapped = not self.is_swapping, False
            self._move_to(shared, current)
        else:
            self.is_done = True

    def _move_to(self, shared: Shared, routing: Routing) -> None:
        problem, depots = shared.problem, np.flatnonzero(routing.is_open & shared.problem.free)
        self.current, self.leader, self.result = routing, None, found_in(problem, routing)
        self.result = self.result._replace(score=self._score(problem, routing))
        # What closing a depot should save: its fixed cost, less the going rent of the volume that
        # it holds.
        going = float(routing.rent @ routing.load / (routing.load.sum() or 1.0))
        usual = float(problem.fixed_cost[depots].sum() / (routing.load[depots].sum() or 1.0))
        saving = problem.fixed_cost - (routing.rent + max(0.0, usual - going)) * routing.load
        self.closings = depots[np.argsort(saving[depots], kind="stable")].tolist()
        if self.is_swapping:
            self.closings = self.closings[-self.width :]
        elif routing.is_open.sum() <= problem.min_open:
            self.closings = []

    @staticmethod
    def _score(problem: Problem, routing: Routing) -> Score:
        return (
            max(0, int(routing.is_open.sum()) - problem.max_open),
            float(np.float32(routing.unmet)),
            routing.value,
        )

    def _try(self, shared: Shared, start: Routing, depot: int, stop: StopFlag) -> None:
        """The set of `start`, with this depot changed."""
        assert self.current is not None
        problem, sites = shared.problem, start.is_open ^ (np.arange(len(start.is_open)) == depot)
        to_beat = self._score(problem, self.leader or self.current)
        give_up_above = np.inf if any(to_beat[:2]) else to_beat[2]
        found = self.record_flows(
            shared, route(problem, sites, start.basis, stop, give_up_above=give_up_above)
        )
        if found.is_optimal and self._score(problem, found) < (
            *to_beat[:2],
            to_beat[2] * (1 - 1e-10),
        ):
            self.leader = found

    def _close(self, shared: Shared, current: Routing, depot: int, stop: StopFlag) -> None:
        """A drop; or for a swap, the prices with this depot pressed to close, which rank the depots
        to open.
        """
        problem, is_it = shared.problem, np.arange(len(current.is_open)) == depot
        if not self.is_swapping:
            self._try(shared, current, depot, stop)
            return
        toll = is_it * (current.rent + 2 * problem.usual_cost[:, None])
        pressed = self.record_flows(
            shared, route(problem, current.is_open, current.basis, stop, toll)
        )
        net = problem.fixed_cost - profits(problem, pressed)
        others = np.flatnonzero(~current.is_open & problem.free)
        self.work += shared.savings_work
        self.openings = others[np.argsort(net[others], kind="stable")][: self.width].tolist()[::-1]
        self.without = replace(current, is_open=current.is_open & ~is_it)
