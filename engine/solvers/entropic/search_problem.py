"""Connects this problem's flows, bound and moves to the shared search."""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.entropic import solution
from depotwise.engine.solvers.entropic.exchanges import best_exchange
from depotwise.engine.solvers.entropic.flows import ExpectedFlows, solve_flows, solve_flows_exactly
from depotwise.engine.solvers.entropic.problem import Problem
from depotwise.engine.solvers.entropic.relaxation import adam_kernel, multiplier_scales, relax
from depotwise.engine.solvers.entropic.subproblem import depot_earnings
from depotwise.engine.solvers.search.adam import AdamSchedule, run_adam
from depotwise.engine.solvers.search.interface import SearchProblem, similar_depots
from depotwise.engine.solvers.search.multipliers import DualState, Restriction
from depotwise.maps.arrays import Flags, Floats

# A plan is tight if its spare capacity is below this share of a mean depot's. Few single moves are
# then feasible, so this share of its perturbations are exchanges.
TIGHT_SPARE_CAPACITY = 0.3
EXCHANGE_PROBABILITY = 0.8
# When depots are compared, a missing or barred route counts as this many times the typical cost.
LONGEST_COMPARED_ROUTE = 10
# The work of the Python around one call of `depot_savings`, in about nanoseconds.
SAVINGS_CALL_WORK = 200_000


class EntropicSearchProblem(SearchProblem):
    """The problem as the search sees it. `SearchProblem` says what each member must provide."""

    patience = 30  # Exchanges are random, and many fail before one helps.

    def __init__(self, problem: Problem) -> None:
        self.problem = self.depots = problem
        self.relaxation = relax(problem)
        self.size = problem.size
        self.needed = problem.needed
        self.cost_floor = problem.cost_floor
        self.cost_ceiling = problem.cost_ceiling
        self.is_costless = (problem.fixed_cost == 0) & (problem.min_throughput == 0)
        self.step_work = self.relaxation.step_work(len(problem.free))
        self.savings_work = SAVINGS_CALL_WORK + self.step_work
        relative_cost = problem.cheapest_route.T / (problem.typical_cost or 1.0)
        length = np.minimum(relative_cost, LONGEST_COMPARED_ROUTE).astype(np.float32)
        self.neighbours = similar_depots(length, problem.free)

    def solve_flows(
        self, is_open: Flags, start: Floats, stop: StopFlag, give_up_above: float = np.inf
    ) -> ExpectedFlows:
        """The expected flows through these depots."""
        return solve_flows(self.problem, is_open, start, stop, give_up_above)

    def solve_flows_exactly(
        self, is_open: Flags, start: Floats, stop: StopFlag, cutoff: float
    ) -> ExpectedFlows:
        """The expected flows, with the penalty raised for as long as anything pays it."""
        return solve_flows_exactly(self.problem, is_open, start, stop, cutoff)

    def depot_savings(self, flows: ExpectedFlows) -> Floats:
        """What each depot earns in its subproblem, at the multipliers of these flows."""
        depots = np.flatnonzero(self.problem.usable)
        return depot_earnings(self.problem.network, flows.duals, depots)

    def lagrangian_bound(
        self,
        start: DualState,
        restriction: Restriction,
        cutoff: float,
        schedule: AdamSchedule,
        stop: StopFlag,
    ) -> DualState:
        """Improve the bound of `relaxation`."""
        scales = multiplier_scales(self.problem, start.multipliers)
        return run_adam(
            adam_kernel, self.relaxation, scales, start, restriction, cutoff, schedule, stop
        )

    def plan_cost(self, flows: ExpectedFlows) -> float:
        """The cost without idle depots, or infinity if the flows are no plan."""
        return solution.plan_cost(self.problem, flows)

    def offer(self, flows: ExpectedFlows, run: Run, origin: str) -> None:
        """Give the run this plan if it is the best so far."""
        solution.offer(self.problem, flows, run, origin)

    def large_move(self, flows: ExpectedFlows, random: np.random.Generator) -> Flags | None:
        """If the plan is tight, an exchange with EXCHANGE_PROBABILITY. Otherwise None."""
        spare_capacity = self.size @ flows.is_open - self.needed
        is_tight = spare_capacity < TIGHT_SPARE_CAPACITY * self.size.mean()
        if flows.unmet or not is_tight or random.random() > EXCHANGE_PROBABILITY:
            return None
        net_cost = self.problem.fixed_cost - self.depot_savings(flows)
        return best_exchange(self.problem, flows.is_open, net_cost, random)
