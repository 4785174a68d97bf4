"""Slope scaling (section 3.1): solves the flows with all depots open, at ever-changing costs.

Each depot's fixed cost f_j is replaced by a cost per unit of volume, which is set so that the last
solution would pay exactly f_j. The paper splits that surcharge between the arcs into and out of the
depot. What enters a depot leaves it again, so here all of it is paid on entering.
"""

from dataclasses import dataclass, field

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.flows import MinCostFlow, fixed_cost_per_unit
from depotwise.engine.solvers.balancing.partitioning.basis import Basis
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.balancing.search_problem import BalancingSearchProblem
from depotwise.engine.solvers.balancing.ss_vnd.memory import Configuration
from depotwise.engine.solvers.balancing.ss_vnd.task import Heuristic, score_of
from depotwise.maps.arrays import Floats

BETA = 100  # the paper's factor on the surcharge of an unused depot
# The surcharges can cycle, so a run ends after so many iterations at the latest.
MAX_ITERATIONS = 50
# Surcharges that change by less than this share have converged.
CONVERGENCE_TOLERANCE = 1e-9
# A surcharge is remembered as at most so many penalties. At a depot that must be used again and
# again, it would otherwise grow beyond all precision.
MAX_SURCHARGE_PENALTIES = 1e4


@dataclass(kw_only=True)
class SlopeScaling(Heuristic):
    """A step is one iteration. A run begins from `start`, or without one from `weight`."""

    basis: Basis
    weight: float = 1.0  # the paper's lambda
    surcharge: Floats | None = None  # by depot, for the next iteration
    highest_used: Floats | float = 0.0  # by depot: the highest surcharge at which it was used
    iteration: int = 0
    keeps_intermediate: bool = True
    intermediate: list[Configuration] = field(default_factory=list)  # for the VND memory

    def step(self, shared: BalancingSearchProblem, stop: StopFlag) -> None:
        """Solve the flows, keep the solution if it is the best, and update the surcharges."""
        problem = shared.problem
        surcharge = self.surcharge
        if self.start is not None:
            flows = self.solve_start(shared, self.start, stop)
        else:
            if surcharge is None:  # (16) to (18): lambda * f_j / q_j
                surcharge = self.weight * fixed_cost_per_unit(problem, problem.capacity)
            flows = self.solve(shared, problem.usable, self.basis, stop, surcharge)
        if not flows.is_optimal:
            return
        self.basis = flows.basis
        self.iteration += 1

        solution = _configuration_of(problem, flows)
        best = self._keep_best(solution)
        # Section 4.1 favours the early solutions, which are furthest from the final one.
        if self.keeps_intermediate and self.random.random() < 1 / self.iteration:
            self.intermediate.append(solution)

        self.surcharge = self._next_surcharge(problem, flows, surcharge)
        has_converged = surcharge is not None and np.allclose(
            self.surcharge, surcharge, rtol=CONVERGENCE_TOLERANCE, atol=0
        )
        if has_converged or self.iteration == MAX_ITERATIONS:
            # The local improvement step: the best depots' flows at the true costs.
            flows = self.solve(shared, best.is_open, best.basis, stop)
            if flows.is_optimal:
                self._keep_best(_configuration_of(problem, flows))
                self.is_done = True

    def _keep_best(self, solution: Configuration) -> Configuration:
        if self.result is None or solution.score < self.result.score:
            self.result = solution
        return self.result

    def _next_surcharge(self, problem: Problem, flows: MinCostFlow, last: Floats | None) -> Floats:
        is_used = (flows.load > 0) | problem.forced
        if last is not None:
            paid = np.where(is_used, np.minimum(last, MAX_SURCHARGE_PENALTIES * problem.penalty), 0)
            self.highest_used = np.maximum(self.highest_used, paid)
        # (19) to (21): a used depot spreads f_j over its load, which is X_j of (15).
        if_used = fixed_cost_per_unit(problem, flows.load)
        # (22) to (24): an unused one gets beta times the highest cost that has been seen.
        first_highest = problem.max_arc_cost + fixed_cost_per_unit(problem, problem.capacity).max()
        if_unused = BETA * np.maximum(first_highest, self.highest_used)
        return np.where(is_used, if_used, if_unused)


def _configuration_of(problem: Problem, flows: MinCostFlow) -> Configuration:
    """The depots that the flows use (13), and their true cost (12)."""
    is_open = flows.used_depots(problem)
    idle_cost = problem.fixed_cost[flows.is_open & ~is_open].sum()
    cost = (flows.value if flows.unmet else flows.cost) - idle_cost
    return Configuration(is_open, flows.basis, score_of(problem, is_open, flows.unmet, cost))
