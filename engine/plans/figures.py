"""The figures of a plan: its costs, and how busy each site is."""

from dataclasses import dataclass

import numpy as np

from depotwise.engine.plans.costing import PricedLeg, price_leg, price_routes
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.scenario.legs import LEG_ENDS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats, Ints

# A distance counts as within a limit up to this times the limit, since formulas for it differ in
# the last digits.
REACH = 1 + 1e-9
FIXED, UNCERTAINTY = "Depots", "Allowance for uncertainty"


@dataclass(frozen=True)
class Figures:
    """Arrays follow the rows of the scenario's tables. `costs` adds up to the total cost."""

    legs: dict[str, PricedLeg]
    is_open: Flags
    throughput: Floats  # by volume
    capacity: Floats
    produced: Floats
    delivered: Floats
    collected: Floats
    unmet: Floats
    uncollected: Floats
    # demand that is unmet or comes from beyond the service distance; none without that setting
    uncovered: Floats
    costs: dict[str, float]
    route_costs: Floats | None = (
        None  # by unit, where a routes table gives them. The legs then have none.
    )

    @property
    def inbound(self) -> PricedLeg:
        return self.legs["inbound"]

    @property
    def outbound(self) -> PricedLeg:
        return self.legs["outbound"]

    @property
    def has_returns(self) -> bool:
        return bool(self.collected.any() or self.uncollected.any())

    @property
    def total(self) -> float:
        return sum(self.costs.values())

    @property
    def service_share(self) -> float:
        """Of all demand, that which is delivered within the service distance."""
        demand = self.delivered.sum() + self.unmet.sum()
        return max(0.0, float(1 - self.uncovered.sum() / demand)) if demand else 1.0

    @property
    def mean_distance(self) -> float | None:
        """Of deliveries, weighted by quantity; None unless each has a distance."""
        distance, quantity = self.outbound.distance, self.outbound.quantity
        if not len(distance) or np.isnan(distance).any():
            return None
        return float(np.average(distance, weights=quantity))


def totals(rows: Ints, quantity: Floats, length: int) -> Floats:
    return np.bincount(rows, quantity, length).astype(float)


def figures(scenario: Scenario, decisions: Decisions) -> Figures:
    plants, depots, customers = (
        scenario.table(role) for role in ("manufacturers", "depots", "customers")
    )
    legs = {leg: price_leg(scenario, decisions.flows, leg) for leg in LEG_ENDS}
    inbound, returns, transfers, outbound = legs.values()
    is_open = np.zeros(len(depots), bool)
    is_open[depots.rows_of(decisions.open)] = True
    # What enters a depot leaves it again.
    throughput = totals(outbound.source, outbound.volume, len(depots))
    throughput += totals(transfers.source, transfers.volume, len(depots))
    produced = totals(inbound.source, inbound.quantity, len(plants))
    unmet, uncollected = np.zeros((2, len(customers)))
    for column, amounts in ((unmet, decisions.unmet), (uncollected, decisions.uncollected)):
        column[customers.rows_of(amounts)] = list(amounts.values())

    costs = {FIXED: scenario.values("depots", "fixed_cost")[is_open].sum()}
    if decisions.open_manufacturers is not None:
        running = plants.rows_of(decisions.open_manufacturers)
        costs["Manufacturers"] = scenario.values("manufacturers", "fixed_cost")[running].sum()
        costs["Production"] = (scenario.values("manufacturers", "unit_cost") * produced).sum()
        costs["Inbound transport"] = (inbound.unit_cost * inbound.quantity).sum()
    handling = scenario.values("depots", "handling_cost")
    costs["Handling"] = sum(
        (handling[leg.source] * leg.quantity).sum() for leg in (outbound, transfers)
    )
    if len(returns.quantity):
        costs["Return transport"] = (returns.unit_cost * returns.quantity).sum()
        costs["Transfers between depots"] = (transfers.unit_cost * transfers.quantity).sum()
    costs["Outbound transport"] = (outbound.unit_cost * outbound.quantity).sum()
    if scenario.setting("shortage_cost") is not None:
        costs["Unmet demand"] = scenario.setting("shortage_cost") * unmet.sum()
    if scenario.setting("surplus_cost") is not None:
        costs["Uncollected returns"] = scenario.setting("surplus_cost") * uncollected.sum()
    route_costs = None
    if (routes := decisions.routes) is not None:
        if len(scenario.table("routes")):
            route_costs = price_routes(scenario, routes)
            costs = {FIXED: costs[FIXED], "Transport": (route_costs * routes.quantity).sum()}
            legs = {
                name: leg._replace(unit_cost=np.full(len(leg.quantity), np.nan))
                for name, leg in legs.items()
            }
        costs.pop("Manufacturers", None)
        costs[UNCERTAINTY] = (
            routes.quantity * (np.log(routes.quantity) - 1)
        ).sum() / scenario.setting("beta")
    uncovered = np.zeros(len(customers))
    if (limit := scenario.setting("service_distance")) is not None:
        is_far = ~(outbound.distance <= limit * REACH)
        uncovered = unmet + totals(outbound.target, outbound.quantity * is_far, len(customers))
        if penalty := scenario.setting("far_cost"):
            costs["Penalty for distance"] = penalty * (outbound.quantity * is_far).sum()
    return Figures(
        legs=legs,
        is_open=is_open,
        throughput=throughput,
        capacity=scenario.values("depots", "capacity"),
        produced=produced,
        delivered=totals(outbound.target, outbound.quantity, len(customers)),
        collected=totals(returns.source, returns.quantity, len(customers)),
        unmet=unmet,
        uncollected=uncollected,
        uncovered=uncovered,
        costs={name: float(cost) for name, cost in costs.items()},
        route_costs=route_costs,
    )
