"""Local search on depots, with exact flows.

A move closes a depot, opens one, or swaps one for a neighbour. The prices of the present flows give
a bound on what it changes. Once a move has been tried, its *surprise* is how much worse it was than
that bound. Only moves whose bound and surprise together still promise a gain are tried again, and
surprises fade around every change.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.search.flow_tasks import FlowTask
from depotwise.engine.solvers.search.interface import FlowSolution, SearchProblem
from depotwise.engine.solvers.search.multipliers import DualState
from depotwise.maps.arrays import Flags, Floats, Ints

NONE = -1
# Surprises fade to this share at so many neighbours of a depot that changes.
FADING, AROUND = 0.6, 12
# A descent's end becomes the home if it is dearer by less than about this share of a depot's fixed
# cost.
WARMTH = 0.01
KICKS_AMONG = 200
OPEN_BONUS = 0.7


class Spot(NamedTuple):
    """A set of depots, and for each move its bound, infinite if it cannot be made, and its
    surprise, or NaN.
    """

    routing: FlowSolution
    bound: Floats
    surprise: Floats


def _less(cost: float) -> float:
    """By more than rounding."""
    return cost - 1e-10 * abs(cost)


def all_moves(shared: SearchProblem) -> tuple[Ints, Ints]:
    """The depot that each closes and the one that it opens.

    A depot has a row: its opening, swaps and closing.
    """
    depots, none = shared.neighbours[:, :1], np.full((len(shared.neighbours), 1), NONE)
    closing = np.hstack([none, np.repeat(depots, shared.neighbours.shape[1], axis=1)])
    return closing.ravel(), np.hstack([shared.neighbours, none]).ravel()


@dataclass(kw_only=True)
class Walk(FlowTask[SearchProblem]):
    """It descends from `sites`, and then from small changes to its home, until so many in a row
    have gained nothing.
    """

    root: DualState
    sites: Flags
    start: Any
    patience: float = 0
    like: Spot | None = None  # a set like `sites`, whose surprises it takes over
    here: Spot | None = None
    home: Spot | None = None
    record: Spot | None = None  # the best end of a descent
    rested: FlowSolution | None = None  # the end of a descent, if the last step was one
    failures: int = 0
    waiting: list[int] = field(default_factory=list)  # the best last
    held: list[int] = field(default_factory=list)  # depots that may not change back

    def step(self, shared: SearchProblem, stop: StopFlag) -> None:
        self.rested = None
        if self.here is None:
            self.here = self.like
            self._go(
                shared, self.record_flows(shared, shared.solve_flows(self.sites, self.start, stop))
            )
        elif self.waiting:
            self._try(shared, self.here, self.waiting.pop(), stop)
        elif (
            self.held
            and self.home is not None
            and self.here.routing.score < self.home.routing.score
        ):
            self.held = []
            self._go(shared, self.here.routing)
        else:
            self._rest(shared, self.here, stop)

    def _after(
        self,
        shared: SearchProblem,
        routing: FlowSolution,
        move: int,
        give_up_above: float,
        stop: StopFlag,
    ) -> FlowSolution:
        (depot, place), near = divmod(move, shared.neighbours.shape[1] + 1), shared.neighbours
        sites = routing.is_open.copy()
        sites[[depot, *near[depot, place : place + 1]]] ^= True
        return self.record_flows(
            shared, shared.solve_flows(sites, routing.basis, stop, give_up_above=give_up_above)
        )

    def _try(self, shared: SearchProblem, here: Spot, move: int, stop: StopFlag) -> None:
        current = here.routing
        found = self._after(shared, current, move, np.inf if current.unmet else current.value, stop)
        is_better = (
            found.unmet < 0.9 * current.unmet if current.unmet else found.cost < _less(current.cost)
        )
        if found.is_optimal and is_better:
            self._go(shared, found)
        elif not current.unmet:
            self.here = here._replace(surprise=here.surprise.copy())
            self.here.surprise[move] = (
                max(found.value - current.value, -0.1 * here.bound[move]) - here.bound[move]
            )

    def _go(self, shared: SearchProblem, routing: FlowSolution) -> None:
        problem, (out, into), state = shared.depots, all_moves(shared), self.root.restriction.state
        is_open, number, size = routing.is_open, routing.is_open.sum(), np.append(shared.size, 0)
        may_close = np.append(is_open & (state != OPEN), number < problem.max_open)
        may_open = np.append(~is_open & (state != CLOSED), number > problem.min_open)
        is_allowed = (
            may_close[out]
            & may_open[into]
            & (size[out] - size[into] <= max(size[:-1] @ is_open - shared.needed, 0))
        )
        profit, fixed = (
            np.append(shared.depot_savings(routing), 0),
            np.append(problem.fixed_cost, 0),
        )
        price = fixed[into] - fixed[out]
        relief = profit[into] - profit[out]
        surprise = np.full(len(out), np.nan)
        if self.here is not None:
            fading = np.ones(len(fixed))
            fading[shared.neighbours[is_open != self.here.routing.is_open, :AROUND]] = FADING
            surprise = self.here.surprise * np.minimum(fading[out], fading[into])
        self.here = Spot(routing, np.where(is_allowed, price - relief, np.inf), surprise)
        self.work = self.work + shared.savings_work
        promise, rank = self.here.bound + np.nan_to_num(surprise), self._expected(shared, self.here)
        if (
            routing.unmet
        ):  # What counts is relief for the money. Opening a depot is the surest way to it.
            promise = np.where(is_allowed & (into != NONE), -relief, 0)
            rank = (
                promise
                / (fixed[into] + 0.1 * fixed.mean() + 1e-100)
                * np.where(out == NONE, 1, 0.3)
            )
        moves = np.flatnonzero((promise < 0) & ~np.isin(out, self.held) & ~np.isin(into, self.held))
        self.waiting = moves[np.argsort(rank[moves], kind="stable")][
            : 30 if routing.unmet else None
        ][::-1].tolist()

    def _expected(self, shared: SearchProblem, spot: Spot) -> Floats:
        """Where a move has not been tried, the root's bound and the distance give a guess at its
        surprise.
        """
        (out, into) = all_moves(shared)
        rise = np.append(self.root.reduced_cost, 0)
        fixed = np.append(shared.depots.fixed_cost, 0)
        place = np.arange(len(out)) % (shared.neighbours.shape[1] + 1)
        guess = (
            np.maximum(rise[into], 0)
            + np.maximum(-rise[out], 0)
            + 0.02 * (place + 4) * np.maximum(fixed[out], fixed[into])
        )
        return spot.bound + np.where(np.isnan(spot.surprise), guess, spot.surprise)

    def _rest(self, shared: SearchProblem, here: Spot, stop: StopFlag) -> None:
        """At the end of a descent: settle on a home, and from there make a move that should cost
        little.
        """
        self.rested, fixed = here.routing, shared.depots.fixed_cost
        before = self.record and self.record.routing
        is_record = before is None or here.routing.score < (before.unmet, _less(before.value))
        self.record, self.failures = (here, 0) if is_record else (self.record, self.failures + 1)
        slack = WARMTH * fixed.mean() * self.random.exponential()
        if self.home is None or here.routing.score < (
            self.home.routing.unmet,
            self.home.routing.value + slack,
        ):
            self.home = here
        sites = (
            shared.large_move(self.home.routing, self.random)
            if self.failures < self.patience
            else None
        )
        if sites is not None:
            self.here, self.held = self.home, []
            self._go(
                shared,
                self.record_flows(shared, shared.solve_flows(sites, self.home.routing.basis, stop)),
            )
            return
        out, into = all_moves(shared)
        moves = np.argsort(
            self._expected(shared, self.home) - OPEN_BONUS * fixed[into] * (out == NONE),
            kind="stable",
        )
        count = min(KICKS_AMONG, int(np.isfinite(self.home.bound).sum()))
        if self.failures >= self.patience or not count:
            self.is_done = True
            return
        move = int(moves[int(count * self.random.random() ** 1.5)])
        self.here = self.home
        self.held = [int(each) for each in (out[move], into[move]) if each != NONE]
        self._go(shared, self._after(shared, self.home.routing, move, np.inf, stop))
