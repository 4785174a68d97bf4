"""Which lanes exist, and what a unit costs on each. Every solver takes its costs from here.

    unit cost = transport + the unit costs of the sites at its ends + `far_cost`
    transport = the listed `unit_cost`, else the leg's rate x the product's rate x distance
    distance  = the listed `distance`, else that of the scenario's `Metric`

Lanes are worked out on demand, a leg and a product at a time, and for as few sites as are asked
for. A new kind of cost by the unit goes in `Lanes.unit_costs`, and again in the audit.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from depotwise.engine.model.sites import site_unit_costs
from depotwise.engine.scenario import reads
from depotwise.engine.scenario.lanes import Listed, ListedLanes, listed_both_ways, listed_lanes
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import ALL, Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.travel.metric import Metric
from depotwise.engine.travel.reach import is_beyond, is_within
from depotwise.maps.arrays import Floats, Ints


class LaneCosts(NamedTuple):
    """Origins by destinations. A cost is infinite where there is no lane."""

    unit_cost: Floats
    distance: Floats  # NaN where it is not known


class Lanes:
    """A scenario's lanes, of every leg.

    A manufacturer's `unit_cost` is charged on the lanes that leave it. A depot's `handling_cost`
    is charged on those that enter it, or with `handling` at "exit" on those that leave it.
    Unless `is_priced`, transport and sites cost nothing, and a cost says only that a lane exists.
    With `joins_all` too, every pair that is not banned has a lane, even with no distance.

    In the methods, `product` is a row of `Scenario.products`, and `customers` picks some rows of
    that table, each at most once.
    """

    def __init__(
        self,
        scenario: Scenario,
        handling: Literal["entry", "exit"] = "entry",
        is_priced: bool = True,
        joins_all: bool = False,
    ) -> None:
        self.scenario = scenario
        self.handling = handling
        self.is_priced = is_priced
        self.joins_all = joins_all

    @cached_property
    def listed(self) -> ListedLanes:
        """The rows of the lanes table."""
        return listed_lanes(self.scenario)

    def unit_costs(
        self, leg: str, product: int | None = None, customers: Ints | None = None
    ) -> LaneCosts:
        """All that a unit costs on each lane of a leg.

        A customer's lane beyond `max_distance` has an infinite cost, but keeps its distance. A pair
        with no lane has no distance.
        """
        cost, distance = self.transport(leg, product, customers)
        start, end = LEGS[leg].ends
        distance[np.isinf(cost)] = np.nan
        if self.is_priced and (start == "manufacturers" or self._is_handled(start, "exit")):
            cost += site_unit_costs(self.scenario, start)[:, None]
        if self.is_priced and self._is_handled(end, "entry"):
            cost += site_unit_costs(self.scenario, end)
        if "customers" in (start, end):
            longest = self.scenario.setting("max_distance")
            if longest is not None:
                cost[is_beyond(distance, longest)] = np.inf
        if end == "customers" and (far_cost := self.scenario.setting("far_cost")):
            cost += far_cost * ~is_within(distance, self.scenario.setting("service_distance"))
        return LaneCosts(cost, distance)

    @property
    def transfers_obey_triangle_inequality(self) -> bool:
        """Whether no transfer is cheaper by way of a third depot. Some bounds rely on that.

        Costs in proportion to distance and costs at depots obey it. Any cost for a certain pair of
        depots, such as one in the lanes table, need not.
        """
        return not len(self.listed["depots", "depots"].rows)

    def _is_handled(self, role: str, moment: str) -> bool:
        return role == "depots" and self.handling == moment

    def rate(self, leg: str, product: Ints | int | None) -> Floats | float:
        """The cost of carrying a unit of each of these products over a distance of 1."""
        rate = self.scenario.setting(LEGS[leg].rate) if self.is_priced else 0.0
        if product is None:
            return rate
        return rate * np.nan_to_num(self.scenario.products.column("rate")[product], nan=1)

    def transport(
        self, leg: str, product: int | None = None, customers: Ints | None = None
    ) -> LaneCosts:
        """The cost of transport alone, whatever `max_distance` says."""
        if (record := reads.CURRENT.get()) is not None:
            record.lookups.add(reads.Lookup(leg, product is not None, self.is_priced))
        scenario = self.scenario
        # Listed lanes may override these everywhere. `lane_use` works that out from the look-up.
        with reads.unrecorded():
            rate = self.rate(leg, product)
            positions = [
                scenario.positions(
                    role, ALL if customers is None or role != "customers" else customers
                )
                for role in LEGS[leg].ends
            ]
            distance = Metric(scenario).matrix(*positions)
        if self.joins_all:
            costs = LaneCosts(np.zeros(distance.shape), distance)
        elif scenario.setting("lanes") == "listed":
            costs = LaneCosts(np.full(distance.shape, np.inf), distance)
        else:
            costs = LaneCosts(rate * distance, distance)
        if len(scenario.table("lanes")):
            self._apply_listed(costs, self._listed_for(leg, customers), product, rate)
        costs.unit_cost[np.isnan(costs.unit_cost)] = 0.0 if self.joins_all else np.inf
        return costs

    def _listed_for(self, leg: str, customers: Ints | None) -> list[Listed]:
        """As `listed_both_ways`, but only for these customers, numbered by their place."""
        groups = list(listed_both_ways(self.listed, leg))
        num_customers = len(self.scenario.table("customers"))
        if customers is None or np.array_equal(customers, np.arange(num_customers)):
            return groups
        place = np.full(num_customers, -1)
        place[customers] = np.arange(len(customers))
        if LEGS[leg].origin == "customers":
            groups = [group._replace(origin=place[group.origin]) for group in groups]
        else:
            groups = [group._replace(destination=place[group.destination]) for group in groups]
        return [group.where((group.origin >= 0) & (group.destination >= 0)) for group in groups]

    def _apply_listed(
        self, costs: LaneCosts, groups: list[Listed], product: int | None, rate: Floats | float
    ) -> None:
        """Write the lanes table over what the map gives.

        A lane serves both ways unless its reverse is listed too, and one for this product goes
        before one for all. So the rows are written from the weakest to the strongest.
        """
        table = self.scenario.table("lanes")
        is_allowed = self.scenario.values("lanes", "allowed") != 0
        prices = table.column("unit_cost") if self.is_priced else _free_of_charge(table)
        kinds = [table.is_blank("product")]
        if product is not None:
            kinds.append(table.is_among("product", [self.scenario.products.ids[product]]))

        def write(lanes: Listed) -> None:
            pairs = (lanes.origin, lanes.destination)
            length = table.column("distance")[lanes.rows]
            length = np.where(np.isnan(length), costs.distance[pairs], length)
            price = prices[lanes.rows]
            price = np.where(np.isnan(price), rate * length, price)
            costs.distance[pairs] = length
            costs.unit_cost[pairs] = np.where(is_allowed[lanes.rows], price, np.inf)

        backward, forward = ([group.where(kind[group.rows]) for kind in kinds] for group in groups)
        if any(len(lanes.rows) for lanes in backward):
            on_map = [costs.distance[lanes.origin, lanes.destination] for lanes in forward]
            for lanes in backward:
                write(lanes)
            # A lane that is listed in its own direction takes nothing from its reverse.
            for lanes, distance in zip(forward, on_map, strict=True):
                costs.distance[lanes.origin, lanes.destination] = distance
        for lanes in forward:
            write(lanes)


def _free_of_charge(lanes: Table) -> Floats:
    """A cost of 0 for each lane that has one, since that makes it a lane even with no distance."""
    return np.where(lanes.is_blank("unit_cost"), np.nan, 0.0)
