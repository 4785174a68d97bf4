"""The cheapest flows through a plan's depots in one case after another, each from the basis of the
one before.

As much demand is met as can be, unless the scenario has a `shortage_cost`. Only capacities,
supplies and lanes bind.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from depotwise.engine.model.orders import demand_of
from depotwise.engine.model.routes import route_costs
from depotwise.engine.model.sites import supplies
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.reflow import Draw, Reflower
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.declarations import WITH_MANUFACTURERS
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.engine.solvers.two_stage.commodities import Commodities
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import (
    MinCostFlow,
    cold_start,
    optimal_flow,
)
from depotwise.engine.solvers.two_stage.problem import Network, build_problem
from depotwise.engine.solvers.two_stage.solution import solution_of
from depotwise.maps.arrays import Floats, Ints

# Lanes that are barred by huge costs would hide the differences between the others. So costs are
# cut to this many times the plan's cost for a unit, and the ceiling rises as much again while it
# binds.
HEADROOM = 100.0
# A flow below this share of all demand is rounding, which a huge cost must not be paid on.
NOISE = 1e-13


def _ceilings(usual_cost: float, dearest: float) -> Iterator[float]:
    """Ever higher ceilings on unit costs.

    Best flows that pay no lowered cost are best without one.
    """
    ceiling = HEADROOM * usual_cost
    while 0 < ceiling < dearest:
        yield ceiling
        ceiling *= HEADROOM
    yield np.inf


def _usual_cost(plan: Plan) -> float:
    """What the plan pays for a unit, in all."""
    return float(
        sum(map(abs, plan.figures.costs.values())) / (demand_of(plan.network).sum() or 1.0)
    )


def reflower_of(plan: Plan) -> Reflower:
    scenario, opened = plan.network, np.flatnonzero(plan.figures.is_open)
    capacity = plan.figures.capacity[opened]
    if plan.figures.route_costs is not None:
        return _of_routes(route_costs(scenario).unit_cost[opened], plan, opened, capacity)
    supply = np.array([np.inf])
    if has_manufacturers := plan.study in WITH_MANUFACTURERS:
        is_running = scenario.table("manufacturers").is_among(
            "id", set(plan.decisions.open_manufacturers or ())
        )
        supply = np.where(
            is_running | (scenario.values("manufacturers", "fixed_cost") == 0),
            supplies(scenario),
            0,
        )
    problem = build_problem(scenario, has_manufacturers)[0]
    if problem.has_products:
        return _of_products(
            problem.commodities._replace(supply=supply), opened, capacity, _usual_cost(plan)
        )
    none, whole = np.zeros(len(opened)), problem.network
    network = whole._replace(
        inbound=whole.inbound[opened],
        outbound=whole.outbound[opened],
        supply=supply,
        capacity=capacity,
        min_throughput=none,
        fixed_cost=none,
        forced=none == 0,
        free=none > 0,
    )
    return _ByNetwork(network, opened, _usual_cost(plan))


@dataclass(frozen=True)
class _ByNetwork:
    """One product whose routes cost the sum of their lanes: the network simplex."""

    network: Network
    opened: Ints
    usual_cost: float

    def outcomes(self, draws: Iterable[Draw], stop: StopFlag) -> Iterator[tuple[float, float]]:
        given, routing = self.network, cold_start(self.network)
        for extra, factor in draws:
            demand, shift = given.demand * factor, -float(extra[self.opened].min(initial=0))
            total, raised = (
                float(demand.sum()),
                extra[self.opened] + shift,
            )  # so that no cost is negative
            network = given._replace(
                inbound=given.inbound + raised[:, None],
                supply=np.minimum(given.supply, 2 * total),
                capacity=np.minimum(given.capacity, 2 * total),
                demand=demand,
                total_demand=total,
                shortage_cost=given.shortage_cost + shift,
                max_route_cost=given.max_route_cost + shift + float(raised.max(initial=0)),
            )
            for ceiling in _ceilings(
                self.usual_cost + raised.max(initial=0) + shift, network.max_route_cost
            ):
                routing = optimal_flow(
                    _with_ceiling(network, ceiling), network.forced, routing, stop
                )
                if (
                    routing.unmet == np.inf
                    or ceiling == np.inf
                    or _dearest_paid(network, routing) <= ceiling
                ):
                    break
            if routing.unmet == np.inf:
                return
            if given.shortage_cost == np.inf:
                yield routing.cost - shift * (total - routing.unmet), routing.unmet
            else:
                unmet = float(routing.flow[-len(demand) :] @ (routing.parent[-len(demand) :] == 0))
                yield routing.cost - shift * total - given.shortage_cost * unmet, unmet


def _with_ceiling(network: Network, ceiling: float) -> Network:
    if ceiling == np.inf:
        return network

    def lowered(cost: Floats | float) -> Floats:
        return np.where(np.isinf(cost), np.inf, np.minimum(cost, ceiling))

    return network._replace(
        inbound=lowered(network.inbound),
        outbound=lowered(network.outbound),
        shortage_cost=float(lowered(network.shortage_cost)),
        max_route_cost=3 * ceiling,
    )


def _dearest_paid(network: Network, routing: MinCostFlow) -> float:
    """The highest unit cost that these flows pay."""
    flows = solution_of(network, routing)
    inbound = network.inbound[flows.inbound.depot, flows.inbound.other]
    outbound = network.outbound[flows.outbound.depot, flows.outbound.other]
    pays_shortage = flows.unmet.any() and network.shortage_cost < np.inf
    return float(
        np.append(inbound, outbound).max(initial=network.shortage_cost if pays_shortage else 0)
    )


@dataclass(frozen=True)
class _ByProgram:
    """Several products, or routes with costs of their own: HiGHS. Quantities are in `unit`s.

    The first variables are the deliveries, and the first rows the orders. The last variables are
    what those lack.
    """

    arrays: dict[str, Any]  # of the model
    depot: Ints  # of each delivery
    order: Ints
    customer: Ints  # of each order
    demand: Floats
    shortage_cost: float
    unit: float
    usual_cost: float

    def outcomes(self, draws: Iterable[Draw], stop: StopFlag) -> Iterator[tuple[float, float]]:
        # Imported here, so that a launch does not pay for HiGHS and scipy.
        from depotwise.engine.solvers.numerics.column_generation import ShortlistProgram

        arrays, orders = self.arrays, len(self.demand)
        program = ShortlistProgram(arrays, self.order)
        for extra, factor in draws:
            cost, demand = arrays["cost"].copy(), self.demand * factor[self.customer] / self.unit
            cost[: len(self.depot)] += extra[self.depot]
            for ceiling in _ceilings(self.usual_cost + np.abs(extra).max(initial=0), cost.max()):
                lowered = np.minimum(cost, ceiling)
                scale = float(np.abs(lowered).max()) or 1.0
                lowered[-orders:] = min(self.shortage_cost, 1e5 * scale)
                if (flows := program.solve(lowered * 10 / scale, demand, stop)) is None:
                    return
                flows[flows < NOISE * demand.sum()] = 0
                if not flows[cost > ceiling].any():
                    break
            assert flows is not None
            unmet = float(flows[-orders:].sum())
            yield (
                self.unit * float((cost * flows)[:-orders].sum()),
                self.unit * unmet * (unmet > 1e-7 * demand.sum()),
            )


def _of_routes(costs: Floats, plan: Plan, opened: Ints, capacity: Floats) -> _ByProgram:
    demand, supply = plan.network.values("customers", "demand"), supplies(plan.network)
    (depot, customer, plant) = np.nonzero(np.isfinite(costs))
    model = LinearModel()
    unit = float(demand.mean()) or 1.0
    sent = model.variables(costs[depot, customer, plant], upper=np.inf)
    orders = np.arange(len(demand))
    model.rows(
        len(demand), (customer, sent, 1.0), (orders, model.variables(0 * demand, upper=np.inf), 1.0)
    )
    model.rows(len(opened), (depot, sent, 1.0), upper=capacity / unit)
    model.rows(len(supply), (plant, sent, 1.0), upper=supply / unit)
    return _ByProgram(
        model.arrays(), opened[depot], customer, orders, demand, np.inf, unit, _usual_cost(plan)
    )


def _of_products(
    commodities: Commodities, opened: Ints, capacity: Floats, usual_cost: float
) -> _ByProgram:
    inbound = commodities.inbound[opened]
    outbound = commodities.outbound[opened]
    model = LinearModel()
    (depot, order) = np.nonzero(np.isfinite(outbound))
    (store, product, plant) = np.nonzero(np.isfinite(inbound))
    sent = model.variables(outbound[depot, order], upper=np.inf)
    made = model.variables(inbound[store, product, plant], upper=np.inf)
    lacking = model.variables(0 * commodities.demand, upper=np.inf)
    unit = float(commodities.demand.mean()) or 1.0
    kinds = len(commodities.volume)
    model.rows(len(lacking), (order, sent, 1.0), (np.arange(len(lacking)), lacking, 1.0))
    passing = (
        (depot * kinds + commodities.product[order], sent, 1.0),
        (store * kinds + product, made, -1.0),
    )
    model.rows(len(opened) * kinds, *passing, lower=0, upper=0)
    model.rows(len(opened), (store, made, commodities.volume[product]), upper=capacity / unit)
    model.rows(len(commodities.supply), (plant, made, 1.0), upper=commodities.supply / unit)
    return _ByProgram(
        model.arrays(),
        opened[depot],
        order,
        commodities.customer,
        commodities.demand,
        commodities.shortage_cost,
        unit,
        usual_cost,
    )
