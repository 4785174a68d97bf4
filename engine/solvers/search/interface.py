"""All that the search asks of a study."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from depotwise.engine.model.sites import Depots
from depotwise.engine.plans.reflow import Reflow
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.multipliers import DualState, Restriction
from depotwise.maps.arrays import Array, Flags, Floats, Ints

NEIGHBOURS, CUSTOMERS_COMPARED = 24, 8


@dataclass(frozen=True)
class FlowSolution:
    """The flows through a set of depots.

    What cannot go through them pays a penalty, so every set has a value.
    """

    is_open: Flags
    basis: Any  # what the flows of another set can start from
    is_optimal: bool  # It was not stopped or given up.
    cost: float  # of the plan, with the depots; infinite if it is none
    value: float  # with the depots and penalties: if it is best, no plan for them costs less
    unmet: float  # the amount that pays a penalty
    load: Floats  # by depot
    duals: Floats  # as the bound has them
    work: int  # in about nanoseconds

    @property
    def score(self) -> tuple[float, float]:
        """Plans come first, by cost, and then the other sets by how far they fall short."""
        return self.unmet, self.value

    def used_depots(self, depots: Depots) -> Flags:
        """Those that are open, less the idle ones that no rule keeps open."""
        is_open = self.is_open.copy()
        idle = np.flatnonzero(self.is_open & depots.free & (self.load == 0))
        dearest_first = idle[np.argsort(-depots.fixed_cost[idle], kind="stable")]
        is_open[dearest_first[: max(0, is_open.sum() - depots.min_open)]] = False
        return is_open


Found = TypeVar("Found", bound=FlowSolution)


def with_rising_penalty(
    route: Callable[[Any, float], Found], start: Any, sternness: Sequence[float], cutoff: float
) -> Found:
    """Routes at ever higher multiples of the penalty, until nothing is unmet or the value has
    reached the cutoff.
    """
    work = 0
    for multiple in sternness:
        found = route(start, multiple)
        start, work = found.basis, work + found.work
        if not (found.is_optimal and found.unmet and found.value < cutoff):
            break
    return replace(found, work=work)


class SearchProblem(ABC):
    """It is shared by all workers, and never changes."""

    depots: Depots
    size: Floats  # capacities, but none beyond all that there is to carry
    needed: float  # the least size that any plan has
    cost_floor: float  # no plan costs less
    cost_ceiling: float  # every plan costs less
    is_costless: Flags  # depots that make no plan dearer by being open
    neighbours: Ints  # for each depot, itself and then those most like it
    step_work: int  # of one step of the bound
    savings_work: int
    patience = 10  # descents without a gain that end a walk
    aggregated: "SearchProblem | None" = None  # a quick stand-in, which only proposes sets

    @abstractmethod
    def solve_flows(
        self, sites: Flags, start: Any, stop: StopFlag, give_up_above: float = np.inf
    ) -> Any:
        """A `FlowSolution`. It may give up once a `value` under `give_up_above` looks unlikely."""

    @abstractmethod
    def solve_flows_exactly(self, sites: Flags, start: Any, stop: StopFlag, cutoff: float) -> Any:
        """As `route`, but if it is best and leaves something unmet, these depots have no plan under
        the cutoff.
        """

    @abstractmethod
    def depot_savings(self, routing: Any) -> Floats:
        """The most that opening a closed depot can save in flows, and the least that closing an
        open one must lose.

        Both hold together too, so they bound a swap.
        """

    @abstractmethod
    def lagrangian_bound(
        self,
        start: DualState,
        part: Restriction,
        cutoff: float,
        effort: AdamSchedule,
        stop: StopFlag,
    ) -> DualState:
        """The bound holds for the part's plans that cost less than `cutoff`, and is at least that
        if there are none.
        """

    @abstractmethod
    def plan_cost(self, routing: Any) -> float:
        """Without its idle depots; infinite if it is no plan."""

    @abstractmethod
    def offer(self, routing: Any, run: Run, origin: str) -> None: ...

    def large_move(self, routing: Any, random: np.random.Generator) -> Flags | None:
        """A promising set that is several moves away, if the study has a way to find one."""
        return None


def similar_depots(length: Array, is_free: Flags) -> Ints:
    """From customers x depots: for each depot, itself and then those most like it in their ways to
    its nearest.
    """
    found = np.empty((len(is_free), min(len(is_free), NEIGHBOURS + 1)), int)
    for depot in range(len(is_free)):
        near = length[np.argsort(length[:, depot])[:CUSTOMERS_COMPARED]]
        apart = np.abs(near - near[:, [depot]]).sum(axis=0) + 1e6 * ~is_free
        apart[depot] = -1
        found[depot] = np.argsort(apart, kind="stable")[: found.shape[1]]
    return found


def reflow(
    route: Callable[..., FlowSolution],
    solution_of: Callable[..., Any],
    opening: tuple[Any, FlowSolution],
    is_open: Flags,
    start: Any,
    stop: StopFlag,
) -> Reflow:
    """With its first two arguments given, a study's `reflow`.

    An opening is a problem and its first flows.
    """
    problem, start = opening[0], opening[1].basis if start is None else start
    routing = route(problem, is_open, start, stop)
    found = partial(solution_of, problem, routing, is_open)
    return Reflow(
        routing.cost, found, routing.is_optimal, routing.basis if routing.cost < np.inf else start
    )
