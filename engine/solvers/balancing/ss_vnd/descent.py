"""Variable neighbourhood descent (section 3.2), over the sets of open depots.

1. Make the best DROP move, which closes a depot, until none improves the solution.
2. Make the best SWAP move, which closes one depot and opens another, until none improves it.
3. If a swap was made, go back to step 1.

All drops are evaluated. Swaps are filtered (section 5.2): only the most promising depots to close
are tried, and for each of them the most promising depots to open.
"""

from dataclasses import dataclass, field

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.flows import MinCostFlow
from depotwise.engine.solvers.balancing.moves import depot_savings
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.balancing.search_problem import BalancingSearchProblem
from depotwise.engine.solvers.balancing.ss_vnd.memory import Configuration, Score
from depotwise.engine.solvers.balancing.ss_vnd.task import Heuristic, score_of
from depotwise.maps.arrays import Ints

DROP = "drop"
SWAP = "swap"
# A move must save this share of the cost, so that rounding error cannot make the descent cycle.
MIN_IMPROVEMENT = 1e-10
# To see which depots could replace one, it is given a surcharge of so many typical costs.
TRIAL_SURCHARGE = 2


@dataclass(kw_only=True)
class Descent(Heuristic):
    """A step evaluates one move, so that a descent can pause between any two."""

    swap_candidates: int  # the number of depots to close, and for each the number to open
    neighbourhood: str = DROP
    has_swapped: bool = False  # since the last descent by drops
    current: MinCostFlow | None = None
    best_neighbour: MinCostFlow | None = None  # only if it is better than the current solution
    to_close: list[int] = field(default_factory=list)  # still to be tried, the most promising last
    closing: int = -1  # the depot that the present swaps close
    to_open: list[int] = field(default_factory=list)  # as `to_close`, for those swaps

    def step(self, shared: BalancingSearchProblem, stop: StopFlag) -> None:
        """Evaluate the next move. When none is left, make the best or change the neighbourhood."""
        problem = shared.problem
        if self.start is not None:
            flows = self.solve_start(shared, self.start, stop)
            flows = self.solve(shared, flows.used_depots(problem), flows.basis, stop)
            self._move_to(problem, flows)
            return
        assert self.current is not None
        if self.to_open:
            self._evaluate(shared, self.current, [self.closing, self.to_open.pop()], stop)
        elif self.to_close and self.neighbourhood == DROP:
            self._evaluate(shared, self.current, [self.to_close.pop()], stop)
        elif self.to_close:
            self.closing = self.to_close.pop()
            self.to_open = self._replacements(shared, self.current, stop)
        elif self.best_neighbour is not None:
            self.has_swapped = self.neighbourhood == SWAP
            self._move_to(problem, self.best_neighbour)
        elif self.neighbourhood == DROP or self.has_swapped:
            self.neighbourhood = SWAP if self.neighbourhood == DROP else DROP
            self.has_swapped = False
            self._move_to(problem, self.current)
        else:
            self.is_done = True

    def _move_to(self, problem: Problem, flows: MinCostFlow) -> None:
        """Make this the current solution, and list the depots that its neighbourhood closes."""
        self.current = flows
        self.best_neighbour = None
        self.result = Configuration(flows.used_depots(problem), flows.basis, _score(problem, flows))
        self.to_close = _rank_depots_to_close(problem, flows).tolist()
        if self.neighbourhood == SWAP:
            self.to_close = self.to_close[-self.swap_candidates :]
        elif flows.is_open.sum() <= problem.min_open:
            self.to_close = []

    def _evaluate(
        self,
        shared: BalancingSearchProblem,
        current: MinCostFlow,
        changed: list[int],
        stop: StopFlag,
    ) -> None:
        """Solve the flows with these depots changed, and keep them if they are the best so far."""
        is_open = current.is_open.copy()
        is_open[changed] = ~is_open[changed]
        to_beat = _score(shared.problem, self.best_neighbour or current)
        give_up_above = np.inf if to_beat.excess_depots or to_beat.unmet else to_beat.cost
        flows = self.solve(shared, is_open, current.basis, stop, give_up_above=give_up_above)
        to_beat = to_beat._replace(cost=to_beat.cost * (1 - MIN_IMPROVEMENT))
        if flows.is_optimal and _score(shared.problem, flows) < to_beat:
            self.best_neighbour = flows

    def _replacements(
        self, shared: BalancingSearchProblem, current: MinCostFlow, stop: StopFlag
    ) -> list[int]:
        """The closed depots that could save most once `closing` is costly, the best last."""
        problem = shared.problem
        trial = current.capacity_price + TRIAL_SURCHARGE * problem.typical_cost[:, None]
        surcharge = np.where(np.arange(problem.depot_count) == self.closing, trial, 0.0)
        flows = self.solve(shared, current.is_open, current.basis, stop, surcharge)
        net_cost = problem.fixed_cost - depot_savings(problem, flows)
        self.work += shared.savings_work
        closed = np.flatnonzero(~current.is_open & problem.free)
        best_first = closed[np.argsort(net_cost[closed], kind="stable")]
        return list(reversed(best_first[: self.swap_candidates].tolist()))


def _score(problem: Problem, flows: MinCostFlow) -> Score:
    return score_of(problem, flows.is_open, flows.unmet, flows.value)


def _rank_depots_to_close(problem: Problem, flows: MinCostFlow) -> Ints:
    """The open depots that may close, by rising estimate of what that would save.

    The estimate is the fixed cost less the worth of the depot's load. A unit is worth the depot's
    capacity price, plus the part of the mean fixed cost per unit that such prices do not cover.
    """
    depots = np.flatnonzero(flows.is_open & problem.free)
    mean_price = float(flows.capacity_price @ flows.load / (flows.load.sum() or 1.0))
    mean_fixed_cost = float(problem.fixed_cost[depots].sum() / (flows.load[depots].sum() or 1.0))
    unit_worth = flows.capacity_price + max(0.0, mean_fixed_cost - mean_price)
    saving = problem.fixed_cost - unit_worth * flows.load
    return depots[np.argsort(saving[depots], kind="stable")]
