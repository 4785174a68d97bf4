"""The figures of a plan: its costs, and how busy each site is."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depotwise.engine.plans.costing import PricedLeg, price_leg, price_routes
from depotwise.engine.plans.decisions import ROUTE_LEGS, Decisions
from depotwise.engine.scenario.legs import LEGS, legs_between, legs_of_network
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
    site_costs: dict[str, Floats]  # for each unit that leaves a manufacturer or a depot
    # By unit, where a routes table gives them. The legs then have none.
    route_costs: Floats | None = None

    @cached_property
    def deliveries(self) -> PricedLeg:
        """All that reaches customers. Its sources may be rows of different tables."""
        return shipments(self.legs, destination="customers")

    @cached_property
    def depot_deliveries(self) -> PricedLeg:
        """What depots deliver to customers."""
        return shipments(self.legs, "depots", "customers")

    @cached_property
    def collections(self) -> PricedLeg:
        """What depots collect from customers."""
        return shipments(self.legs, "customers", "depots")

    @property
    def has_returns(self) -> bool:
        """Whether any customer has goods to return."""
        return bool(self.collected.any() or self.uncollected.any())

    @property
    def total(self) -> float:
        """The total cost."""
        return sum(self.costs.values())

    @property
    def service_share(self) -> float:
        """Of all demand, that which is delivered within the service distance."""
        demand = self.delivered.sum() + self.unmet.sum()
        return max(0.0, float(1 - self.uncovered.sum() / demand)) if demand else 1.0

    @property
    def mean_distance(self) -> float | None:
        """Of deliveries, weighted by quantity; None unless each has a distance."""
        distance = self.deliveries.distance
        quantity = self.deliveries.quantity
        if not len(distance) or np.isnan(distance).any():
            return None
        return float(np.average(distance, weights=quantity))

    def route_unit_costs(self, rows: Mapping[str, Ints]) -> Floats:
        """The unit cost of each of the plan's routes, given its row in each table of sites."""
        if self.route_costs is not None:
            return self.route_costs
        cost = np.zeros(len(rows["customers"]))
        for role, site_cost in self.site_costs.items():
            cost += site_cost[rows[role]]
        for name in ROUTE_LEGS:
            leg = self.legs[name]
            by_lane = np.zeros((leg.source.max(initial=0) + 1, leg.target.max(initial=0) + 1))
            by_lane[leg.source, leg.target] = leg.unit_cost
            cost += by_lane[rows[LEGS[name].origin], rows[LEGS[name].destination]]
        return cost


def totals(rows: Ints, quantity: Floats, length: int) -> Floats:
    """The sum of the quantities for each row of a table of this length."""
    return np.bincount(rows, quantity, length).astype(float)


def shipments(
    legs: Mapping[str, PricedLeg], origin: str | None = None, destination: str | None = None
) -> PricedLeg:
    """The shipments of all legs that start and end in these tables. None stands for any table."""
    chosen = [legs[name] for name in legs_between(origin, destination)]
    return PricedLeg._make(map(np.concatenate, zip(*chosen, strict=True)))


def listed_legs(
    legs: Mapping[str, PricedLeg], decisions: Decisions, has_returns: bool
) -> list[str]:
    """The legs that a plan's tables list: those of its kind of network, and any other in use."""
    usual = legs_of_network(decisions.open_manufacturers is not None, has_returns)
    return [name for name, leg in legs.items() if name in usual or len(leg.quantity)]


def _by_customer(scenario: Scenario, amounts: Mapping[str, float]) -> Floats:
    customers = scenario.table("customers")
    column = np.zeros(len(customers))
    column[customers.rows_of(amounts)] = list(amounts.values())
    return column


def _costs_of_sites_and_legs(
    scenario: Scenario,
    decisions: Decisions,
    legs: Mapping[str, PricedLeg],
    site_costs: Mapping[str, Floats],
    produced: Floats,
) -> dict[str, float]:
    """All but the depots' fixed costs and the penalties, in the order in which goods incur them."""
    costs = {}
    if decisions.open_manufacturers is not None:
        running = scenario.table("manufacturers").rows_of(decisions.open_manufacturers)
        costs["Manufacturers"] = scenario.values("manufacturers", "fixed_cost")[running].sum()
        costs["Production"] = (site_costs["manufacturers"] * produced).sum()
    has_returns = any(len(legs[name].quantity) for name in legs_between("customers"))
    transport = {
        name: (legs[name].unit_cost * legs[name].quantity).sum()
        for name in listed_legs(legs, decisions, has_returns)
    }
    for name in legs_between("manufacturers"):
        if name in transport:
            costs[LEGS[name].cost_title] = transport.pop(name)
    costs["Handling"] = sum(
        (site_costs["depots"][legs[name].source] * legs[name].quantity).sum()
        for name in legs_between("depots")
    )
    return costs | {LEGS[name].cost_title: cost for name, cost in transport.items()}


def figures(scenario: Scenario, decisions: Decisions) -> Figures:
    """Work out the figures of a network. The scenario is the one that `network_of` gives."""
    depots = scenario.table("depots")
    customer_count = len(scenario.table("customers"))
    legs = {name: price_leg(scenario, decisions.flows, name) for name in LEGS}
    deliveries = shipments(legs, destination="customers")
    returns = shipments(legs, "customers")
    made = shipments(legs, "manufacturers")
    is_open = np.zeros(len(depots), bool)
    is_open[depots.rows_of(decisions.open)] = True
    # What enters a depot leaves it again.
    throughput = np.zeros(len(depots))
    for name in legs_between("depots"):
        throughput += totals(legs[name].source, legs[name].volume, len(depots))
    produced = totals(made.source, made.quantity, len(scenario.table("manufacturers")))
    unmet = _by_customer(scenario, decisions.unmet)
    uncollected = _by_customer(scenario, decisions.uncollected)
    site_costs = {
        "manufacturers": scenario.values("manufacturers", "unit_cost"),
        "depots": scenario.values("depots", "handling_cost"),
    }

    costs = {FIXED: scenario.values("depots", "fixed_cost")[is_open].sum()}
    costs |= _costs_of_sites_and_legs(scenario, decisions, legs, site_costs, produced)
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
        negative_entropy = (routes.quantity * (np.log(routes.quantity) - 1)).sum()
        costs[UNCERTAINTY] = negative_entropy / scenario.setting("beta")
    uncovered = np.zeros(customer_count)
    if (limit := scenario.setting("service_distance")) is not None:
        from_afar = np.where(deliveries.distance <= limit * REACH, 0.0, deliveries.quantity)
        uncovered = unmet + totals(deliveries.target, from_afar, customer_count)
        if penalty := scenario.setting("far_cost"):
            costs["Penalty for distance"] = penalty * from_afar.sum()
    return Figures(
        legs=legs,
        is_open=is_open,
        throughput=throughput,
        capacity=scenario.values("depots", "capacity"),
        produced=produced,
        delivered=totals(deliveries.target, deliveries.quantity, customer_count),
        collected=totals(returns.source, returns.quantity, customer_count),
        unmet=unmet,
        uncollected=uncollected,
        uncovered=uncovered,
        costs={name: float(cost) for name, cost in costs.items()},
        site_costs=site_costs,
        route_costs=route_costs,
    )
