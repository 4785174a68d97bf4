"""What the tables of a supply chain say, read row by row. It shares nothing with the engine.

A row is a dict without its blank cells. A site is named by (kind, id). The id of the only product,
period or case of a scenario that has none is None.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from support.reference import at_most, rows_of, tariff_rows

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"km": 1, "mi": 1.609344, "m": 0.001, "nmi": 1.852}
# A row of lanes that names no leg has the first of these that its ids fit.
LEG_ENDS = {
    "outbound": ("depot", "customer"),
    "inbound": ("manufacturer", "depot"),
    "transfer": ("depot", "depot"),
    "direct": ("manufacturer", "customer"),
    "supply": ("manufacturer", "manufacturer"),
}


class Way(NamedTuple):
    """One way to move a unit over a lane."""

    cost: float
    co2: float
    is_near: bool  # It keeps to the service distance and time.


def fitting(rows, first, second):
    """The rows that fit two (column, value) pairs, the most specific last.

    A row that names only the first column is more specific than one that names only the second.
    """
    found = [
        row
        for row in rows
        if all(row.get(column, value) == value for column, value in (first, second))
    ]
    return sorted(found, key=lambda row: (first[0] in row, second[0] in row))


def strongest(rows, product, period):
    """The row of lanes, production or handling that holds, or None."""
    found = fitting(rows, ("product", product), ("period", period))
    return found[-1] if found else None


def grouped(rows, column):
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


class Chain:
    """The tables of a scenario, and the answers to questions about them."""

    def __init__(self, scenario):
        self.settings = scenario.settings
        self.rows = {role: rows_of(scenario, role) for role in scenario.tables}
        self.places = {
            (kind, row["id"]): row
            for kind in ("manufacturer", "depot", "customer")
            for row in self.table(kind + "s")
        }
        self.plants = self.of_kind("manufacturer")
        self.depots = self.of_kind("depot")
        self.customers = self.of_kind("customer")
        self.tiers = sorted({self.tier(depot) for depot in self.depots})
        orders = self.table("orders") or [
            {"customer": row["id"], "demand": row.get("demand", 1)}
            for row in self.table("customers")
        ]
        self.orders = grouped(orders, "customer")
        self.products = {order.get("product"): {} for order in orders}
        if self.table("orders"):
            self.products |= {row["id"]: row for row in self.table("products")}
        named_periods = sorted({order["period"] for order in orders if "period" in order})
        self.periods = self.by_id("periods") or {each: {} for each in named_periods or [None]}
        self.cases = self.by_id("cases") or {None: {"probability": 1}}
        self.listed = defaultdict(list)
        self.listed_backwards = defaultdict(list)
        for row in self.table("lanes"):
            self._file_lane(row)

    def table(self, role):
        return self.rows.get(role, [])

    def by_id(self, role):
        return {row["id"]: row for row in self.table(role)}

    def of_kind(self, kind):
        return [place for place in self.places if place[0] == kind]

    def tier(self, depot):
        return self.places[depot].get("tier", 1)

    def volume(self, product):
        return self.products[product].get("volume", 1)

    def about(self, role, site):
        """The rows of sizes or outages that name this site."""
        kind, name = site
        return [
            row for row in self.table(role) if row["site"] == name and row.get("kind", kind) == kind
        ]

    def sizes(self, site):
        """A site without sizes has one: its own."""
        if rows := self.about("sizes", site):
            return rows
        row = self.places[site]
        if site[0] == "manufacturer":
            capacity = row.get("supply", math.inf)
            fixed_cost = row.get("fixed_cost", 0)
        else:
            capacity = row.get("capacity", self.settings.get("default_capacity", math.inf))
            fixed_cost = row.get("fixed_cost", self.settings.get("default_fixed_cost", 0))
        return [{"capacity": capacity, "fixed_cost": fixed_cost}]

    def is_out(self, site, case):
        return any(row["case"] == case for row in self.about("outages", site))

    def terms(self, site, product, period):
        """The most of a product that may leave a site, and what it costs to make or handle one."""
        kind, name = site
        own = self.places[site]
        if kind == "depot":
            rows = [row for row in self.table("handling") if row["depot"] == name]
            row = strongest(rows, product, period) or {}
            cost = row.get("handling_cost", own.get("handling_cost", 0))
            return row.get("capacity", math.inf), cost
        rows = [row for row in self.table("production") if row["manufacturer"] == name]
        row = strongest(rows, product, period) if rows else {}
        if row is None:
            return 0, 0
        return row.get("supply", math.inf), row.get("unit_cost", own.get("unit_cost", 0))

    def demand(self, customer, product, period, case):
        """The quantity, and the cost of a unit that is short, or None if none may be."""
        orders = [row for row in self.orders[customer[1]] if row.get("product") == product]
        quantity = 0
        shortage_cost = self.settings.get("shortage_cost")
        shortage_cost = self.places[customer].get("shortage_cost", shortage_cost)
        for order in fitting(orders, ("period", period), ("case", case)):
            amount = order.get("demand", 0)
            if "period" not in order:
                amount *= self.periods[period].get("demand_factor", 1)
            if "case" not in order:
                amount *= self.cases[case].get("demand_factor", 1)
            quantity += amount
            shortage_cost = order.get("shortage_cost", shortage_cost)
        return quantity, shortage_cost

    def _file_lane(self, row):
        legs = [row["leg"]] if "leg" in row else LEG_ENDS
        for files, start, end in (
            (self.listed, row["from"], row["to"]),
            (self.listed_backwards, row["to"], row["from"]),
        ):
            for leg in legs:
                ends = ((LEG_ENDS[leg][0], start), (LEG_ENDS[leg][1], end))
                if all(each in self.places for each in ends):
                    files[ends].append(row)
                    return
        raise AssertionError(f"The lane {row} joins nothing.")

    def lanes(self):
        """Every (leg, start, end) that could be a lane."""
        return [
            (leg, start, end)
            for leg, (start_kind, end_kind) in LEG_ENDS.items()
            for start in self.of_kind(start_kind)
            for end in self.of_kind(end_kind)
        ]

    def lane_rows(self, start, end, product, period):
        """The rows that speak of this product on this lane, the strongest last."""
        keys = (("product", product), ("period", period))
        forwards = fitting(self.listed[start, end], *keys)
        return forwards or fitting(self.listed_backwards[start, end], *keys)

    def lane_limits(self, start, end, period):
        """The capacity and the fixed cost of a lane."""
        rows = self.lane_rows(start, end, None, period)
        row = rows[-1] if rows else {}
        return row.get("capacity", math.inf), row.get("fixed_cost", 0)

    def exists_unlisted(self, leg, start, end):
        if self.settings.get("lanes") == "listed":
            return False
        if leg == "inbound":
            return self.tier(end) == self.tiers[0]
        if leg == "transfer":
            return self.tiers.index(self.tier(end)) == self.tiers.index(self.tier(start)) + 1
        if leg == "outbound":
            return bool(self.places[start].get("delivers", self.tier(start) == self.tiers[-1]))
        if leg == "direct":
            has_tariff = any(row.get("leg") == "direct" for row in self.table("tariffs"))
            return "direct_rate" in self.settings or has_tariff or not self.depots
        return start != end

    def distance_on_map(self, start, end):
        one = self.places[start]
        other = self.places[end]
        straight = math.nan
        if "x" in one and "x" in other:
            straight = math.hypot(one["x"] - other["x"], one["y"] - other["y"])
        elif "lat" in one and "lat" in other:
            north = math.radians(other["lat"] - one["lat"])
            east = math.radians(other["lon"] - one["lon"])
            narrowing = math.cos(math.radians(one["lat"])) * math.cos(math.radians(other["lat"]))
            haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
            km = 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(haversine))
            straight = km / KM_PER_UNIT[self.settings.get("distance_unit", "km")]
        return straight * self.settings.get("circuity", 1)

    def ways(self, leg, start, end, product, period):
        """The ways to move a product over a lane. There are none if the lane does not exist."""
        rows = self.lane_rows(start, end, product, period)
        if not rows and not self.exists_unlisted(leg, start, end):
            return []
        listed = rows[-1] if rows else {}
        if not listed.get("allowed", True):
            return []
        distance = self.distance_on_map(start, end)
        for row in rows:
            distance = row.get("distance", distance)
        is_known = not math.isnan(distance)
        default_speed = 60 / KM_PER_UNIT[self.settings.get("distance_unit", "km")]
        time = 60 * distance / self.settings.get("speed", default_speed)
        for row in rows:
            time = row.get("time", time)
        is_near = True
        for measure, length in (("distance", distance), ("time", time)):
            longest = self.settings.get(f"max_{measure}", math.inf)
            if end[0] == "customer" and not math.isnan(length) and not at_most(length, longest):
                return []
            if f"service_{measure}" in self.settings:
                is_near &= at_most(length, self.settings[f"service_{measure}"])

        factor = self.products[product].get("rate", 1)
        co2_rate = self.settings.get("co2_rate", 0)
        if "unit_cost" in listed:
            co2 = factor * co2_rate * distance if is_known else 0
            return [Way(listed["unit_cost"], co2, is_near)]
        if not is_known:
            return []
        priced = tariff_rows(self.table("tariffs"), leg, distance)
        if priced is None:
            priced = [({}, self.settings.get(f"{leg}_rate", 1) * distance)]
        return [
            Way(factor * price, factor * row.get("co2_rate", co2_rate) * distance, is_near)
            for row, price in priced
        ]
