"""The balancing problem as the search sees it."""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.balancing import moves, solution
from depotwise.engine.solvers.balancing.basis import Basis
from depotwise.engine.solvers.balancing.flows import Routing, route, route_exactly
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.balancing.relaxation import relax, solve_dual
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.interface import SearchProblem
from depotwise.engine.solvers.search.multipliers import DualState, Restriction
from depotwise.maps.arrays import Flags, Floats, Ints


class Shared(SearchProblem):
    def __init__(self, problem: Problem, flows: Routing, neighbours: Ints) -> None:
        self.problem = self.depots = problem
        self.relaxation, self.neighbours = relax(problem, flows), neighbours
        self.size = self.relaxation.size
        self.needed = problem.needed
        self.is_costless = problem.fixed_cost == 0
        self.cost_floor, self.cost_ceiling = 0.0, problem.dearest_plan
        self.step_work = self.relaxation.step_work(len(problem.free))
        self.savings_work = (
            100_000 + 12 * len(problem.network.lane_end) + problem.network.transfer.size
        )

    def solve_flows(
        self, sites: Flags, start: Basis, stop: StopFlag, give_up_above: float = np.inf
    ) -> Routing:
        return route(self.problem, sites, start, stop, give_up_above=give_up_above)

    def solve_flows_exactly(
        self, sites: Flags, start: Basis, stop: StopFlag, cutoff: float
    ) -> Routing:
        return route_exactly(self.problem, sites, start, stop, cutoff=cutoff)

    def depot_savings(self, routing: Routing) -> Floats:
        return moves.profits(self.problem, routing)

    def lagrangian_bound(
        self,
        start: DualState,
        part: Restriction,
        cutoff: float,
        effort: AdamSchedule,
        stop: StopFlag,
    ) -> DualState:
        return solve_dual(self.relaxation, start, part, cutoff, effort, stop)

    def plan_cost(self, routing: Routing) -> float:
        return solution.plan_cost(self.problem, routing)

    def offer(self, routing: Routing, run: Run, origin: str) -> None:
        solution.offer(self.problem, routing, run, origin)
