"""What slope scaling and descent share, as tasks that a worker runs one step at a time."""

from dataclasses import dataclass

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.flows import MinCostFlow, solve_flows
from depotwise.engine.solvers.balancing.partitioning.basis import Basis
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.balancing.search_problem import BalancingSearchProblem
from depotwise.engine.solvers.balancing.ss_vnd.memory import Configuration, Perturbed, Score
from depotwise.engine.solvers.search.flow_tasks import FlowTask
from depotwise.maps.arrays import Flags, Floats

# The paper multiplies the arc costs of a virtually closed depot by this. Here the depot gets a
# surcharge of so many times the typical cost.
VIRTUAL_CLOSING_FACTOR = 1000


def score_of(problem: Problem, is_open: Flags, unmet: float, cost: float) -> Score:
    """The rank of a solution. Unmet volume is rounded, so that rounding error decides no tie."""
    return Score(max(0, int(is_open.sum()) - problem.max_open), float(np.float32(unmet)), cost)


@dataclass(kw_only=True)
class Heuristic(FlowTask[BalancingSearchProblem]):
    """One run of a heuristic, from a starting point to its final solution."""

    start: Perturbed | None = None  # until the first step has used it
    result: Configuration | None = None  # its best solution so far

    def solve(
        self,
        shared: BalancingSearchProblem,
        is_open: Flags,
        basis: Basis,
        stop: StopFlag,
        surcharge: Floats | float = 0.0,
        give_up_above: float = np.inf,
    ) -> MinCostFlow:
        """Solve the paper's MMCF, (10) and (11). Count the work, and keep any better plan."""
        flows = solve_flows(shared.problem, is_open, basis, stop, surcharge, give_up_above)
        return self.record_flows(shared, flows)

    def solve_start(
        self, shared: BalancingSearchProblem, start: Perturbed, stop: StopFlag
    ) -> MinCostFlow:
        """Solve the flows of the perturbed starting point."""
        self.start = None
        penalty = VIRTUAL_CLOSING_FACTOR * shared.problem.typical_cost[:, None]
        surcharge = np.where(start.is_penalised, penalty, 0.0)
        return self.solve(shared, start.is_open, start.basis, stop, surcharge)
