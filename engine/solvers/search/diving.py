"""The diving heuristic on a `SearchProblem`: fix depots by the bound, then search locally.

If the solver has an aggregated problem, both are done in that, and only the promising sets are
costed exactly. The best sets form an elite pool, which restricts later dives.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.depot_moves import DepotLocalSearch, Point
from depotwise.engine.solvers.search.depot_tree import DepotRoot, round_depots
from depotwise.engine.solvers.search.flow_tasks import FlowTask
from depotwise.engine.solvers.search.interface import FlowSolution, SearchProblem
from depotwise.engine.solvers.search.multipliers import DualState, Restriction
from depotwise.engine.solvers.search.tasks import Task
from depotwise.maps.arrays import Flags, Ints

# A dive needs only rough open shares, so it takes few steps after each fixing.
IN_DIVE = AdamSchedule(periods=3, first_step_size=0.1, last_step_size=0.03)
# A depot is fractional if its open share is between the first two, and unused under the third.
LEAST_FRACTIONAL = 0.08
MOST_FRACTIONAL = 0.92
UNUSED = 0.01
# Unused depots are closed, except one for each fractional depot and this many more.
SPARE_UNUSED = 4
# Each step opens one depot, and one more for every so many that are fractional.
FRACTIONAL_PER_OPENING = 10
# The standard deviation of the noise on open shares, which makes dives differ.
SHARE_NOISE = 0.15

ELITE_SIZE = 6
FEWEST_PARENTS = 3  # Dives are unrestricted until the pool has this many sets.
# The shares of dives that cross two elite sets, and that free a region of one. The rest are
# unrestricted.
CROSSOVER_SHARE = 0.4
REGION_SHARE = 0.45
MUTATION = 0.1  # the share of depots that a crossover frees although both parents agree on them
REGION_CENTRES = 3  # A region is the neighbours of so many similar depots.

# A set is costed exactly if the aggregated problem puts it within this share of the cutoff, after
# allowing for the errors of so many recent sets.
COSTING_MARGIN = 2e-4
ERRORS_KEPT = 8


class ElitePool:
    """The best distinct sets at which dives have ended."""

    def __init__(self, root: Restriction, neighbours: Ints) -> None:
        self._root = root
        self._neighbours = neighbours
        self._points: list[Point] = []  # the best first

    def add(self, point: Point) -> None:
        """Put the point in the pool, in place of any with the same depots."""
        sites = point.flows.is_open
        others = [each for each in self._points if not np.array_equal(each.flows.is_open, sites)]
        self._points = sorted([*others, point], key=lambda each: each.flows.score)[:ELITE_SIZE]

    def has(self, sites: Flags) -> bool:
        """Whether this set is in the pool."""
        return any(np.array_equal(each.flows.is_open, sites) for each in self._points)

    def draw(self, random: np.random.Generator) -> tuple[Restriction, Point | None]:
        """Return the restriction for a dive, and the elite point that lies within it, if any."""
        draw = random.random()
        if len(self._points) < FEWEST_PARENTS or draw > CROSSOVER_SHARE + REGION_SHARE:
            return self._root, None
        places = random.choice(len(self._points), 2, replace=False)
        parent = self._points[places.min()]  # the better of the two
        sites = parent.flows.is_open
        if draw < CROSSOVER_SHARE:
            is_freed = sites != self._points[places.max()].flows.is_open
            is_freed |= random.random(len(sites)) < MUTATION
        else:
            similar = self._neighbours[random.integers(len(sites))]
            centres = similar[random.integers(len(similar), size=REGION_CENTRES)]
            is_freed = np.isin(np.arange(len(sites)), self._neighbours[centres])
        is_as_in_parent = ~is_freed & (self._root.state == UNDECIDED)
        state = np.where(is_as_in_parent, sites, self._root.state)  # True is OPEN, False CLOSED.
        return self._root._replace(state=state.astype(np.int8)), parent


@dataclass(kw_only=True)
class Dive(Task[SearchProblem]):
    """Fixes a few depots at a time and updates the multipliers, until none is fractional."""

    dual: DualState
    has_begun: bool = False

    def step(self, shared: SearchProblem, stop: StopFlag) -> None:
        """Fix some depots, except in the first step, and let the others adjust."""
        restriction = self.dual.restriction
        if self.has_begun:
            share = self.dual.open_share
            is_fractional = (share > LEAST_FRACTIONAL) & (share < MOST_FRACTIONAL)
            fractional = np.flatnonzero(is_fractional & (restriction.state == UNDECIDED))
            if not len(fractional):
                self.is_done = True
                return
            restriction = restriction._replace(state=self._fix_depots(fractional))
        self.has_begun = True
        reached = shared.lagrangian_bound(self.dual, restriction, np.inf, IN_DIVE, stop)
        self.work += reached.work
        if reached.bound == np.inf:
            self.is_done = True
        else:
            self.dual = reached

    def _fix_depots(self, fractional: Ints) -> Ints:
        """Return the state with most unused depots closed, and the likeliest fractional opened."""
        state = self.dual.restriction.state.copy()
        share = self.dual.open_share
        is_unused = (state == UNDECIDED) & (share < UNUSED)
        noisy_cost = self.dual.reduced_cost * self.random.random(len(state))
        unused_cheapest_first = np.argsort(np.where(is_unused, noisy_cost, np.inf))
        num_spared = len(fractional) + SPARE_UNUSED
        state[unused_cheapest_first[num_spared : is_unused.sum()]] = CLOSED

        noisy_share = share[fractional] + SHARE_NOISE * self.random.normal(size=len(fractional))
        count = 1 + len(fractional) // FRACTIONAL_PER_OPENING
        for depot in fractional[np.argsort(-noisy_share)[:count]]:
            state[depot] = OPEN if (state == OPEN).sum() < self.dual.restriction.most else CLOSED
        return state


@dataclass(kw_only=True)
class DiveAndSearch(FlowTask[SearchProblem]):
    """A dive within a restriction, and then a local search from the depots at its end.

    Both are phases in the aggregated problem, if there is one. The first such task has no root to
    dive from, so its first phase works out the aggregated problem's bound instead.
    """

    restriction: Restriction
    basis: Any  # the warm start of exact flows
    aggregated_basis: Any
    phase: Task[SearchProblem] | None
    root: DualState | None = None
    parent: Point | None = None  # an elite point within the restriction
    errors: list[float] = field(default_factory=list)  # exact cost less aggregated cost
    costed: set[bytes] = field(default_factory=set)  # the sets that have been costed exactly

    @property
    def best_point(self) -> Point | None:
        """The best local optimum of its local search."""
        return self.phase.best_point if isinstance(self.phase, DepotLocalSearch) else None

    def new_dive(
        self, restriction: Restriction, parent: Point | None, basis: Any
    ) -> "DiveAndSearch":
        """Return a new task that knows the root, the errors and the costed sets of this one."""
        phase = self.phase if self.root is None else None
        return replace(
            self, restriction=restriction, parent=parent, basis=basis, phase=phase, is_done=False
        )

    def new_search(self, plan: FlowSolution, patience: int) -> "DiveAndSearch":
        """Do as `new_dive`, for a task that skips the dive and searches from this plan."""
        assert self.root is not None
        search = DepotLocalSearch(
            root=self.root, sites=plan.is_open, basis=self.aggregated_basis, patience=patience
        )
        return replace(self, basis=plan.basis, phase=search, is_done=False)

    def step(self, shared: SearchProblem, stop: StopFlag) -> None:
        """Take a step of the current phase, and pass on what the local search finds."""
        problem = shared.aggregated or shared
        if self.phase is None or self.phase.is_done:
            self.phase = self._next_phase(problem)
        phase = self.phase.fresh()  # a copy, since other tasks may hold the same phase
        self.phase = phase
        phase.random = self.random
        if not isinstance(phase, DepotLocalSearch):
            phase.step(problem, stop)
            self.work += phase.work
            return

        optimum = None if phase.is_descending else phase.current
        phase.cutoff = self.cutoff if shared.aggregated is None else np.inf
        phase.step(problem, stop)
        self.work += phase.work
        self.is_done = phase.is_done
        if shared.aggregated is None:
            if phase.best is not None:
                self.record_flows(shared, replace(phase.best, work=0))
        elif optimum is not None:
            self._cost_exactly(shared, optimum.flows, stop)
        elif phase.current is not None and not self.costed:  # The run needs a first plan soon.
            self._cost_exactly(shared, phase.current.flows, stop)

    def _next_phase(self, problem: SearchProblem) -> Task[SearchProblem]:
        """Return a dive to begin with, and a local search after a dive or the root's bound."""
        if isinstance(self.phase, DepotRoot):
            self.root = self.phase.dual
        assert self.root is not None
        if not isinstance(self.phase, DepotRoot | Dive):
            return Dive(dual=self.root._replace(restriction=self.restriction))
        return DepotLocalSearch(
            root=self.root,
            sites=round_depots(problem, self.phase.dual),
            basis=self.parent.flows.basis if self.parent else self.aggregated_basis,
            similar=self.parent,
            patience=problem.patience,
        )

    def _cost_exactly(self, problem: SearchProblem, rough: FlowSolution, stop: StopFlag) -> None:
        """Solve the exact flows of a set from the aggregated problem, if it is promising."""
        low_error = np.mean(self.errors) - np.std(self.errors) if self.errors else -np.inf
        is_promising = rough.value + low_error < self.cutoff + COSTING_MARGIN * abs(self.cutoff)
        if rough.unmet or not is_promising or rough.is_open.tobytes() in self.costed:
            return
        self.costed.add(rough.is_open.tobytes())
        flows = self.record_flows(problem, problem.solve_flows(rough.is_open, self.basis, stop))
        if flows.cost < np.inf:
            self.basis = flows.basis
            self.errors = [*self.errors, flows.cost - rough.value][-ERRORS_KEPT:]
