"""The recourse problem of a stress test: the cheapest flows through a plan's design, case by case.

As much demand is met as can be, unless it has a shortage cost. Capacities, lanes and recipes bind.
Single sources, the service share, least throughputs and the limit on CO2 do not.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from depotwise.engine.model.sites import CLOSED, UNDECIDED
from depotwise.engine.model.supply_chain.horizon import demand_of, horizon_of
from depotwise.engine.model.supply_chain.sites import sites_of
from depotwise.engine.plans.figures import FIXED
from depotwise.engine.plans.horizon import rows_or_first
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.reflow import Draw
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.solvers.network.flows.solver import PENALTY_MULTIPLES, FlowSolver
from depotwise.engine.solvers.network.formulation.columns import NONE, Chain
from depotwise.engine.solvers.network.formulation.facilities import LEVEL_TYPE
from depotwise.engine.solvers.network.formulation.problem import Problem, problem_of
from depotwise.engine.solvers.network.solution import sizes_in, solution_of
from depotwise.maps.arrays import Ints


class ChainReflower:
    """Keeps a plan's sites, sizes and timing, and those of its lanes that have a fixed cost."""

    def __init__(self, plan: Plan) -> None:
        self.scenario = plan.network.with_settings(
            single_source=None, service_share=None, max_co2=None, min_depots=None, max_depots=None
        )
        self.horizon = horizon_of(self.scenario)
        self.demand = demand_of(self.scenario, self.horizon)
        sites = sites_of(self.scenario, self.horizon)
        sizes = sizes_in(self.scenario, plan.decisions)
        is_size = sites.sizes.name[:, None, 1:] == sizes[:, :, None]
        self.levels = (is_size.any(axis=2) * (is_size.argmax(axis=2) + 1)).astype(LEVEL_TYPE)
        self.sites = sites._replace(
            state=np.where(self.levels.any(axis=1), UNDECIDED, CLOSED),
            min_throughput=0 * sites.min_throughput,
            groups=[],
        )
        flows = plan.decisions.flows
        period = rows_or_first(self.scenario.periods, flows.period, len(flows))
        case = rows_or_first(self.scenario.table("cases"), flows.case, len(flows))
        stage = period * len(self.horizon.probability) + case
        self.lanes_in_use = set(zip(flows.source, flows.target, stage.tolist(), strict=True))
        # A stress test adds these itself.
        self.fixed_cost = plan.figures.costs[FIXED] + plan.figures.costs.get("Manufacturers", 0)

    def outcomes(self, draws: Iterable[Draw], stop: StopFlag) -> Iterator[tuple[float, float]]:
        """The cost without that of having the sites, and the expected demand that is unmet.

        A stress test adds the draw's `unmet_cost` for each such unit. So for demand that has a
        shortage cost, only the difference between the two prices is in the cost.
        """
        for draw in draws:
            problem = self._problem(draw)
            design = self._design(problem)
            flows = FlowSolver(problem).solve(design, None, stop, np.inf, PENALTY_MULTIPLES[1])
            if not flows.is_optimal:
                return
            has_no_origin = problem.columns.origin[flows.columns] == NONE
            is_unmet = has_no_origin & (problem.columns.order[flows.columns] != NONE)
            has_price = ~problem.is_artificial[flows.columns[is_unmet]]
            case = problem.columns.stage[flows.columns[is_unmet]] % problem.chain.num_cases
            unmet = flows.amounts[is_unmet] * self.horizon.probability[case]
            is_site = np.arange(len(design)) < len(self.levels)
            cost = solution_of(problem, flows, is_site).cost - self.fixed_cost
            yield cost - draw.unmet_cost * float(unmet[has_price].sum()), float(unmet.sum())

    def _problem(self, draw: Draw) -> Problem:
        """The problem with a draw's demand and handling costs."""
        extra = np.append(np.zeros(self.sites.num_manufacturers), draw.extra)
        terms = self.sites.terms._replace(unit_cost=self.sites.terms.unit_cost + extra[:, None])
        quantity = self.demand.quantity * draw.factor[self.demand.customer]
        demand = self.demand._replace(quantity=quantity).without_zeros()
        chain = Chain(self.scenario, self.horizon, self.sites._replace(terms=terms), demand)
        return problem_of(self.scenario, chain)

    def _design(self, problem: Problem) -> Ints:
        """The plan's levels. A lane with a fixed cost is open when the plan ships on it."""
        design = np.zeros(problem.facilities.cost.shape[:2], LEVEL_TYPE)
        design[: len(self.levels)] = self.levels
        site_ids = np.concatenate([self.scenario.table(role).ids for role in FACILITIES])
        customer_ids = self.scenario.table("customers").ids[problem.chain.demand.customer]
        charged = problem.columns.taking(problem.lanes.charged_shipments)
        targets = np.where(
            charged.order == NONE,
            site_ids[charged.destination],
            np.append(customer_ids, "")[charged.order],
        )
        lanes = zip(site_ids[charged.origin], targets, charged.stage.tolist(), strict=True)
        is_used = np.array([lane in self.lanes_in_use for lane in lanes], bool)
        resources = problem.resources
        resource = resources.of_column[problem.lane_uses[problem.lanes.use_of_charged[is_used]]]
        design[resources.facility[resource], resources.period[resource]] = 1
        return design
