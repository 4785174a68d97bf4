"""Which lanes exist, and what a unit costs on each. Every solver takes its costs from here.

    unit cost = transport + the unit costs of the sites at its ends + `far_cost`
    transport = the listed `unit_cost`, else the product's rate x the price of the distance
    price     = that of the cheapest tariff, or with no tariffs the leg's rate x distance
    distance  = the listed `distance`, else that of the scenario's `Metric`
    time      = the listed `time`, else that of the map, else distance / `speed`

Where the `measure` is time, transport is the product's rate x the leg's rate x time.

Lanes are worked out on demand, a leg and a product at a time, and for as few sites as are asked
for. A new kind of cost by the unit goes in `Lanes.unit_costs`, in `supply_chain.shipping`, and
again in the audit.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from depotwise.engine.model.sites import site_unit_costs
from depotwise.engine.model.tariffs import quote, tariff_rows
from depotwise.engine.scenario import reads
from depotwise.engine.scenario.lanes import Listed, ListedLanes, listed_both_ways, listed_lanes
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import ALL, Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.scenario.trips import (
    LONGEST_TRIP,
    SERVICE,
    Measure,
    Trips,
    goes_by_road,
    speed_of,
    uses_time,
)
from depotwise.engine.travel.metric import MapTrips, Metric
from depotwise.engine.travel.reach import breaks, keeps_to
from depotwise.maps.arrays import Flags, Floats, Ints

# The rate of a leg whose setting has no default, where its lanes exist all the same.
UNSET_RATE = 1.0


class LaneCosts(NamedTuple):
    """Origins by destinations. A cost is infinite where there is no lane."""

    unit_cost: Floats
    distance: Floats  # NaN where it is not known
    time: Floats  # likewise, and everywhere in a scenario that does not use time


class LaneTerms(NamedTuple):
    """Origins by destinations, before any distance is priced."""

    listed_cost: Floats  # NaN for a lane that is priced by distance, and infinite for no lane
    distance: Floats  # NaN where it is not known
    time: Floats  # as in `LaneCosts`


class Lanes:
    """A scenario's lanes, of every leg.

    A manufacturer's `unit_cost` is charged on the lanes that leave it. A depot's `handling_cost`
    is charged on those that enter it, or with `handling` at "exit" on those that leave it.
    Unless `is_priced`, transport and sites cost nothing, and a cost says only that a lane exists.
    With `joins_all` too, every pair that is not banned has a lane, even with no distance.
    A lane between two sites of one table serves both ways, unless `is_lateral_one_way`. With a
    `period`, rows of the lanes table that name another period are left out.

    In the methods, `product` is a row of `Scenario.products`, and `customers` picks some rows of
    that table, each at most once.
    """

    def __init__(
        self,
        scenario: Scenario,
        handling: Literal["entry", "exit"] = "entry",
        is_priced: bool = True,
        joins_all: bool = False,
        is_lateral_one_way: bool = False,
        period: str | None = None,
        measure: Measure = "distance",
    ) -> None:
        self.scenario = scenario
        self.handling = handling
        self.is_priced = is_priced
        self.joins_all = joins_all
        self.is_lateral_one_way = is_lateral_one_way
        self.period = period
        self._goes_by_time = measure == "time"
        self._uses_time = uses_time(scenario)
        self._road_trips: dict[str, MapTrips] = {}  # by leg

    @cached_property
    def listed(self) -> ListedLanes:
        """The rows of the lanes table."""
        return listed_lanes(self.scenario)

    def unit_costs(
        self, leg: str, product: int | None = None, customers: Ints | None = None
    ) -> LaneCosts:
        """All that a unit costs on each lane of a leg.

        A customer's lane beyond `LONGEST_TRIP` has an infinite cost, but keeps its distance and
        time. A pair with no lane has neither.
        """
        lanes = self.transport(leg, product, customers)
        cost = lanes.unit_cost
        start, end = LEGS[leg].ends
        lanes.distance[np.isinf(cost)] = np.nan
        if self._uses_time:
            lanes.time[np.isinf(cost)] = np.nan
        if self.is_priced and (start == "manufacturers" or self._is_handled(start, "exit")):
            cost += site_unit_costs(self.scenario, start)[:, None]
        if self.is_priced and self._is_handled(end, "entry"):
            cost += site_unit_costs(self.scenario, end)
        self.apply_service_rules(leg, cost, lanes)
        return lanes

    def apply_service_rules(self, leg: str, cost: Floats, trips: Trips) -> None:
        """Make the cost infinite beyond `LONGEST_TRIP`, and add `far_cost` where it is due."""
        start, end = LEGS[leg].ends
        if "customers" in (start, end) and (limits := LONGEST_TRIP.limits(self.scenario)):
            cost[breaks(limits, trips)] = np.inf
        if end == "customers" and (far_cost := self.scenario.setting("far_cost")):
            cost += far_cost * ~keeps_to(SERVICE.limits(self.scenario), trips)

    @property
    def transfers_obey_triangle_inequality(self) -> bool:
        """Whether no transfer is cheaper by way of a third depot. Some bounds rely on that.

        Costs in proportion to distance and costs at depots obey it. Any cost for a certain pair of
        depots, such as one in the lanes table, need not. Nor need a tariff, or the length of the
        fastest road.
        """
        if goes_by_road(self.scenario):
            return False
        has_tariff = len(tariff_rows(self.scenario, "transfer")) > 0
        return not has_tariff and not len(self.listed["depots", "depots"].rows)

    def _is_handled(self, role: str, moment: str) -> bool:
        return role == "depots" and self.handling == moment

    def rate(self, leg: str, product: Ints | int | None) -> Floats | float:
        """The cost of carrying a unit of each of these products over a distance of 1."""
        rate = self.scenario.setting(LEGS[leg].rate) if self.is_priced else 0.0
        return (UNSET_RATE if rate is None else rate) * self.product_rate(product)

    def product_rate(self, product: Ints | int | None) -> Floats | float:
        """The multiplier on all that these products pay or emit by distance."""
        if product is None:
            return 1.0
        return np.nan_to_num(self.scenario.products.column("rate")[product], nan=1)

    def transport(
        self, leg: str, product: int | None = None, customers: Ints | None = None
    ) -> LaneCosts:
        """The cost of transport alone, however long the trip."""
        listed_cost, distance, time = self.terms(leg, product, customers)
        if self._goes_by_time:
            cost = np.where(np.isinf(listed_cost), np.inf, self.rate(leg, product) * time)
            cost[np.isnan(cost)] = np.inf
            return LaneCosts(cost, distance, time)
        if self.is_priced and len(rows := tariff_rows(self.scenario, leg)):
            cost = quote(self.scenario, rows, distance).price
            np.multiply(cost, self.product_rate(product), out=cost, where=np.isfinite(cost))
        else:
            with reads.unrecorded():  # `lane_use` works out whether listed costs override it.
                cost = self.rate(leg, product) * distance
        if self._uses_time and not self.is_priced:  # Then a time is enough to make a lane.
            cost[~np.isnan(time)] = 0.0
        if len(self.scenario.table("lanes")) or self.scenario.setting("lanes") == "listed":
            np.copyto(cost, listed_cost, where=~np.isnan(listed_cost))
        cost[np.isnan(cost)] = 0.0 if self.joins_all else np.inf
        return LaneCosts(cost, distance, time)

    def terms(
        self,
        leg: str,
        product: int | None = None,
        customers: Ints | None = None,
        may_be_unlisted: Flags | bool = True,
    ) -> LaneTerms:
        """What the map and the lanes table say of a leg.

        `may_be_unlisted` marks the pairs that have a lane without being listed, if any do.
        """
        if (record := reads.CURRENT.get()) is not None:
            record.lookups.add(reads.Lookup(leg, product is not None, self.is_priced))
        scenario = self.scenario
        # Listed lanes may override these everywhere. `lane_use` works that out from the look-up.
        with reads.unrecorded():
            distance, time = self._on_map(leg, customers, may_use_roads=record is None)
        time = time.copy() if self._uses_time else np.broadcast_to(np.nan, distance.shape)
        if not self.joins_all and scenario.setting("lanes") == "listed":
            may_be_unlisted = False
        listed_cost = np.broadcast_to(np.where(may_be_unlisted, np.nan, np.inf), distance.shape)
        terms = LaneTerms(listed_cost, distance, time)
        if len(scenario.table("lanes")):
            terms = terms._replace(listed_cost=listed_cost.copy())
            self._apply_listed(terms, *self._listed_for(leg, product, customers))
        if self._uses_time:
            np.copyto(time, distance / speed_of(scenario), where=np.isnan(time))
        return terms

    def _on_map(self, leg: str, customers: Ints | None, may_use_roads: bool) -> MapTrips:
        """The trips of a leg, with distances that may be changed.

        A road search costs as much for a few customers as for all, so a leg is measured whole.
        """
        metric = Metric(self.scenario)
        ends = LEGS[leg].ends
        start, end = (
            ALL if customers is None or role != "customers" else customers for role in ends
        )
        if not (metric.goes_by_road and may_use_roads):
            origins = self.scenario.positions(ends[0], start)
            return metric.straight_trips(origins, self.scenario.positions(ends[1], end))
        if leg not in self._road_trips:
            origins, destinations = map(self.scenario.positions, ends)
            self._road_trips[leg] = metric.trips(origins, destinations)
        whole = self._road_trips[leg]
        return MapTrips(whole.distance[start, end].copy(), whole.time[start, end])

    def rows_for_all_products(self, leg: str) -> Ints:
        """Origins by destinations: the row that holds a lane's capacity and fixed cost, or -1."""
        shape = [len(self.scenario.table(role)) for role in LEGS[leg].ends]
        rows = np.full(shape, -1, np.int32)
        backward, forward = self._listed_for(leg, None, None)
        for lanes in backward + forward:
            rows[lanes.origin, lanes.destination] = lanes.rows
        return rows

    def _listed_for(
        self, leg: str, product: int | None, customers: Ints | None
    ) -> tuple[list[Listed], list[Listed]]:
        """The rows that are listed against a leg and those in it, each from weak to strong."""
        table = self.scenario.table("lanes")
        kinds = [table.is_blank("product")]
        if product is not None:
            kinds.append(table.is_among("product", [self.scenario.products.ids[product]]))
        if self.period is not None:
            periods = (table.is_blank("period"), table.is_among("period", [self.period]))
            kinds = [kind & period for kind in kinds for period in periods]
        backward, forward = (
            [group.where(kind[group.rows]) for kind in kinds]
            for group in self._renumbered(leg, customers)
        )
        return [] if self.is_lateral_one_way and LEGS[leg].is_lateral else backward, forward

    def _renumbered(self, leg: str, customers: Ints | None) -> list[Listed]:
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
        self, terms: LaneTerms, backward: list[Listed], forward: list[Listed]
    ) -> None:
        """Write the lanes table over what the map gives.

        A lane serves both ways unless its reverse is listed too, and one for this product goes
        before one for all. So the rows are written from the weakest to the strongest.
        """
        table = self.scenario.table("lanes")
        is_allowed = self.scenario.values("lanes", "allowed") != 0
        has_prices = self.is_priced and not self._goes_by_time
        prices = table.column("unit_cost") if has_prices else _free_of_charge(table)
        measures = [(terms.distance, table.column("distance"))]
        if self._uses_time:
            measures.append((terms.time, table.column("time")))

        def write(lanes: Listed) -> None:
            pairs = (lanes.origin, lanes.destination)
            for matrix, column in measures:
                length = column[lanes.rows]
                matrix[pairs] = np.where(np.isnan(length), matrix[pairs], length)
            terms.listed_cost[pairs] = np.where(is_allowed[lanes.rows], prices[lanes.rows], np.inf)

        if any(len(lanes.rows) for lanes in backward):
            on_map = [
                (matrix, lanes, matrix[lanes.origin, lanes.destination])
                for matrix, _ in measures
                for lanes in forward
            ]
            for lanes in backward:
                write(lanes)
            # A lane that is listed in its own direction takes nothing from its reverse.
            for matrix, lanes, length in on_map:
                matrix[lanes.origin, lanes.destination] = length
        for lanes in forward:
            write(lanes)


def _free_of_charge(lanes: Table) -> Floats:
    """A cost of 0 for each lane that has one, since that makes it a lane even with no distance."""
    return np.where(lanes.is_blank("unit_cost"), np.nan, 0.0)
