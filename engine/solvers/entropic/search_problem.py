"""The uncertain problem as the search sees it."""

from functools import cached_property

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.entropic import solution
from depotwise.engine.solvers.entropic.flows import Routing, route, route_exactly
from depotwise.engine.solvers.entropic.packing import repacked
from depotwise.engine.solvers.entropic.problem import Problem
from depotwise.engine.solvers.entropic.relaxation import Relaxation, adam_kernel, earnings
from depotwise.engine.solvers.search.adam import AdamSchedule, MultiplierScales, run_adam
from depotwise.engine.solvers.search.interface import SearchProblem, similar_depots
from depotwise.engine.solvers.search.multipliers import DualState, Restriction
from depotwise.maps.arrays import Flags, Floats

# Where spare capacity is less than this share of a mean depot's, this share of a walk's kicks are
# exchanges.
TIGHT, LEAPS = 0.3, 0.8


def relax(problem: Problem) -> Relaxation:
    constant = problem.entropy + problem.network.temperature * problem.total
    size = problem.size
    return Relaxation(
        problem.network, problem.fixed_cost, size, np.argsort(-size), problem.needed, constant
    )


class Shared(SearchProblem):
    patience = 30

    def __init__(self, problem: Problem) -> None:
        self.problem = self.depots = problem
        self.relaxation, self.size, self.needed = relax(problem), problem.size, problem.needed
        self.cost_floor, self.cost_ceiling = problem.cost_range
        self.is_costless = (problem.fixed_cost == 0) & (problem.least == 0)
        self.step_work = self.relaxation.step_work(len(problem.free))
        self.savings_work = 200_000 + self.step_work
        scale = problem.usual_cost or 1.0
        self.neighbours = similar_depots(
            np.minimum(problem.direct.T / scale, 10).astype(np.float32), problem.free
        )

    def solve_flows(
        self, sites: Flags, start: Floats, stop: StopFlag, give_up_above: float = np.inf
    ) -> Routing:
        return route(self.problem, sites, start, stop, give_up_above)

    def solve_flows_exactly(
        self, sites: Flags, start: Floats, stop: StopFlag, cutoff: float
    ) -> Routing:
        return route_exactly(self.problem, sites, start, stop, cutoff)

    def depot_savings(self, routing: Routing) -> Floats:
        return earnings(self.relaxation, routing.duals, np.flatnonzero(self.problem.usable), False)

    @cached_property
    def _cheapest(self) -> Floats:
        return self.problem.direct[self.problem.usable].min(axis=0, initial=np.inf)

    def lagrangian_bound(
        self,
        start: DualState,
        part: Restriction,
        cutoff: float,
        effort: AdamSchedule,
        stop: StopFlag,
    ) -> DualState:
        """A price's usual size is how far it stands above its customer's cheapest route."""
        problem, network, plants = self.problem, self.problem.network, len(self.problem.plants)
        over = np.clip(start.multipliers[: len(network.demand)] - self._cheapest, 0, None)
        usual = (
            float(over @ network.demand) / problem.total
            + 0.1 * problem.usual_cost
            + 2 * network.temperature
        )
        none, supply = np.full(len(over), np.inf), network.upper[:plants]
        scales = MultiplierScales(
            cost=np.append(over + usual, np.full(plants, usual)) / 2,
            amount=np.append(network.demand, supply),
            lowest=np.append(-none, np.zeros(plants)),
            highest=np.append(none, np.where(supply < problem.total, np.inf, 0)),
        )
        return run_adam(adam_kernel, self.relaxation, scales, start, part, cutoff, effort, stop)

    def plan_cost(self, routing: Routing) -> float:
        return solution.plan_cost(self.problem, routing)

    def offer(self, routing: Routing, run: Run, origin: str) -> None:
        solution.offer(self.problem, routing, run, origin)

    def large_move(self, routing: Routing, random: np.random.Generator) -> Flags | None:
        is_tight = self.size @ routing.is_open - self.needed < TIGHT * self.size.mean()
        if routing.unmet or not is_tight or random.random() > LEAPS:
            return None
        return repacked(
            self.problem,
            routing.is_open,
            self.problem.fixed_cost - self.depot_savings(routing),
            random,
        )
