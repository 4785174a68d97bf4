"""Tiny random scenarios that have the features asked for, and no others.

All places lie at the crossings of the town in `road_grid`, so that any of them can go by road.
"""

import random

from support.road_grid import ISLAND, POSITIONS
from support.supply_chains.random_cases import RandomChain, from_rows

COUNTS = {"manufacturer": 2, "depot": 4, "customer": 4}
# In the order in which they are added, as later ones name the rows of earlier ones.
FEATURES = (
    "roads",
    "periods",
    "cases",
    "products",
    "stock",
    "tiers",
    "direct",
    "opening_and_closing",
    "statuses",
    "sizes",
    "production",
    "handling",
    "recipes",
    "groups",
    "tariffs",
    "co2",
    "lanes",
    "time_limits",
    "service",
    "shortage",
    "single_source",
    "min_throughput",
    "depot_counts",
    "new_capacity",
    "shipments",
    "current_depots",
    "merging",
    "units",
)
# The lines of the Fano plane. Each pair of its seven points lies on one of them.
LINES = ((0, 1, 2), (0, 3, 4), (0, 5, 6), (1, 3, 5), (1, 4, 6), (2, 3, 6), (2, 4, 5))
NEEDS = {"stock": "periods", "recipes": "products"}


def features_of(seed):
    """Seeds 0 to 6 have every pair of features between them, as has each further run of seven."""
    shuffle, line = divmod(seed, len(LINES))
    order = random.Random(shuffle).sample(FEATURES, len(FEATURES))
    return {each for place, each in enumerate(order) if place % len(LINES) in LINES[line]}


def with_features(features, seed, town, study="network"):
    """A scenario of this study. Its roads, if it has any, are those of the installed `town`."""
    return PairedChain(features, seed, town, study).scenario()


class PairedChain(RandomChain):
    def __init__(self, features, seed, town, study):
        super().__init__(seed)
        self.features = {*features, *(NEEDS[each] for each in features if each in NEEDS)}
        self.town = town
        self.richness = 0
        self.ground = "globe"
        self.settings["study"] = study
        if study in ("p-median", "p-center", "max-cover", "greenfield"):
            self.settings["max_depots"] = 2
        if study in ("max-cover", "set-cover"):
            self.settings["service_distance"] = 35 * self.stretch

    @property
    def stretch(self):
        """About how much longer a trip is than the straight line."""
        return 2.5 if "roads" in self.features else 1

    def scenario(self):
        self.add_places()
        for customer in self.rows("customer"):
            customer["demand"] = self.number(5, 30)
        self.total = sum(customer["demand"] for customer in self.rows("customer"))
        self.add_site_figures()
        for feature in FEATURES:
            if feature in self.features:
                getattr(self, f"add_{feature}")()
        return from_rows(self.settings, **self.tables)

    def limit(self, low, high, blank=0.2):
        """Roomy, so that most scenarios have a plan."""
        return self.number(1.3 * low * self.total, 1.3 * high * self.total, blank)

    def add_places(self):
        has_plants = self.settings["study"] in ("network", "two-stage", "uncertain")
        for kind, count in COUNTS.items():
            prefix = "" if self.shares_ids else kind[0].upper()
            nodes = self.random.sample(range(ISLAND), count)
            self.tables[kind + "s"] = [
                {"id": f"{prefix}{n}", "lon": lon, "lat": lat}
                for n, (lon, lat) in enumerate(POSITIONS[nodes].tolist())
                if has_plants or kind != "manufacturer"
            ]

    def add_roads(self):
        self.settings |= {"travel": "map", "road_map": str(self.town.file)}

    def add_periods(self):
        self.periods = ["2030", "2031", "2032"][: self.random.choice([2, 2, 3])]
        self.tables["periods"] = [
            {"id": each, "weight": self.number(0.5, 1, 0.3), "demand_factor": self.number(0.5, 1.4)}
            for each in self.periods
        ]

    def add_cases(self):
        self.cases = ["low", "high"]
        self.tables["cases"] = [
            {"id": "low", "probability": 0.7, "demand_factor": self.number(0.6, 1)},
            {"id": "high", "probability": 0.3, "demand_factor": self.number(1, 1.3)},
        ]
        site = self.random.choice(self.sites())
        self.tables["outages"] = [{"case": "low", **self.naming(*site)}]

    def add_products(self):
        self.products = ["P", "Q"]
        self.tables["products"] = [
            {"id": each, "volume": self.number(0.5, 1.5, 0.3), "rate": self.number(0.4, 2, 0.3)}
            for each in self.products
        ]
        self.tables["orders"] = []
        for customer in self.rows("customer"):
            demand = customer.pop("demand")
            for product in self.products:
                order = {"customer": customer["id"], "product": product, "demand": demand / 2}
                if self.periods and self.chance(0.2):
                    order["period"] = self.random.choice(self.periods)
                if self.cases and self.chance(0.2):
                    order["case"] = self.random.choice(self.cases)
                self.tables["orders"].append(order)

    def add_stock(self):
        self.tables["periods"][0]["demand_factor"] = 0.4
        self.tables["periods"][1]["demand_factor"] = 1.5
        for plant in self.rows("manufacturer"):
            plant["supply"] = self.number(0.6 * self.total, 0.7 * self.total)
        for depot in self.rows("depot"):
            depot["storage"] = self.limit(0.2, 0.8)
            depot["holding_cost"] = self.number(0, 3, 0.2)

    def add_tiers(self):
        for depot, tier in zip(self.rows("depot"), [1, 1, 2, 2], strict=True):
            depot["tier"] = tier
            depot["delivers"] = True if self.chance(0.2) else None

    def add_direct(self):
        self.settings["direct_rate"] = self.number(1.5, 3)

    def add_statuses(self):
        one, other = self.random.sample(self.rows("depot"), 2)
        one["status"] = "open"
        other["status"] = "closed"

    def add_time_limits(self):
        self.settings["max_time"] = self.number(35 * self.stretch, 50 * self.stretch)
        self.settings["speed"] = self.number(50, 70, 0.5)

    def add_service(self):
        name = self.random.choice(["service_distance", "service_time"])
        self.settings[name] = self.number(18 * self.stretch, 30 * self.stretch)
        self.settings["service_share"] = self.number(0.3, 0.7, 0.3)
        self.settings["far_cost"] = self.number(1, 30, 0.5)

    def add_shortage(self):
        self.settings["shortage_cost"] = self.number(40 * self.stretch, 70 * self.stretch)
        self.rows("customer")[0]["shortage_cost"] = self.number(5, 150, 0.3)

    def add_single_source(self):
        self.settings["single_source"] = True

    def add_min_throughput(self):
        for depot in self.rows("depot"):
            depot["min_throughput"] = self.number(0.1 * self.total, 0.35 * self.total, 0.3)

    def add_depot_counts(self):
        self.settings["min_depots"] = 2
        self.settings["max_depots"] = self.random.randint(2, 3)

    def add_new_capacity(self):
        self.settings["new_capacity"] = self.number(0.6 * self.total, 0.8 * self.total)

    def add_shipments(self):
        """Freight is about 3 a unit and 1 a km. Some customers have two rows, or two depots."""
        used = self.rows("depot")[-2:]
        self.tables["shipments"] = []
        for customer in [*self.rows("customer"), *self.some_of(self.rows("customer"), 0.3)]:
            depot = self.random.choice(used)
            quantity = self.number(5, 25)
            km = 100 * (abs(depot["lat"] - customer["lat"]) + abs(depot["lon"] - customer["lon"]))
            row = {"from": depot["id"], "to": customer["id"], "quantity": quantity}
            row["cost"] = round(quantity * (3 + km) * self.random.uniform(0.95, 1.05), 2)
            row["product"] = self.random.choice([None, *self.products])
            row["period"] = self.random.choice([None, *self.periods])
            self.tables["shipments"].append(row)

    def add_current_depots(self):
        for customer in self.rows("customer"):
            customer["current_depot"] = self.random.choice(self.rows("depot")[1:])["id"]

    def add_merging(self):
        for customer in self.rows("customer"):
            customer["merge_area"] = self.random.choice(["east", "west", None])

    def add_units(self):
        self.settings |= {"currency": "EUR", "quantity_unit": "pallets", "period_unit": "year"}
        self.settings["distance_unit"] = "mi"
