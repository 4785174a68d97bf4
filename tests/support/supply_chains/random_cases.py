"""Tiny random supply chains. Each draws its own mix of features, and some have no plan."""

import itertools
import math
import random

from depotwise.engine.scenario.table import Table
from support.scenarios import scenario
from support.supply_chains.reading import LEG_ENDS

# Places lie on a square with sides of about this length.
SIDE = 40
MODES = {"truck": 0.9, "rail": 0.2, "van": None}  # with their CO2 rates


def random_network(seed):
    """A valid scenario of the study `network` that the twin solves in a moment."""
    return RandomChain(seed).scenario()


def with_random_tariffs(case, legs, seed):
    """A scenario of any study, with tariffs for at least one of these legs or for all."""
    maker = RandomChain(seed)
    choices = [None, *legs]
    chosen = maker.random.sample(choices, maker.random.randint(1, len(choices)))
    rows = [row | {"co2_rate": None} for leg in chosen for row in maker.tariff(leg)]
    return case.with_table(Table("tariffs", _columns("tariffs", rows)))


def from_rows(settings=None, **tables):
    """A scenario whose tables are lists of dicts. A cell that is absent or None is blank."""
    by_column = {role: _columns(role, rows) for role, rows in tables.items() if rows}
    return scenario(settings, **by_column)


def _columns(role, rows):
    columns = {}
    for name in dict.fromkeys(itertools.chain(*rows)):
        blank = math.nan if Table(role, {}).field(name).is_numeric else ""
        cells = [row.get(name) for row in rows]
        if any(cell is not None for cell in cells):
            columns[name] = [blank if cell is None else cell for cell in cells]
    return columns


class RandomChain:
    def __init__(self, seed):
        self.random = random.Random(seed)
        # Some scenarios have a feature or two, and some have most of them.
        self.richness = self.random.choice([0.15, 0.3, 0.5])
        # Coarse whole numbers make ties, and put lanes on the edges of bands.
        self.is_coarse = self.chance(0.5)
        self.shares_ids = self.chance(0.2)
        self.ground = self.random.choices(["plane", "globe", "none"], [7, 2, 1])[0]
        self.settings = {"study": "network"}
        self.tables = {}
        self.products = []
        self.periods = []
        self.cases = []
        self.total = 0  # about the demand of one period

    def scenario(self):
        self.add_places()
        self.add_periods_and_cases()
        self.add_demand()
        self.add_site_figures()
        self.add_settings()
        for add in (
            self.add_tiers,
            self.add_opening_and_closing,
            self.add_sizes,
            self.add_production,
            self.add_handling,
            self.add_recipes,
            self.add_groups,
            self.add_tariffs,
            self.add_co2,
        ):
            if self.chance(self.richness + 0.15):
                add()
        if self.ground == "none" or self.chance(0.5):
            self.add_lanes()
        if self.feature():
            self.add_times()
        return from_rows(self.settings, **self.tables)

    def chance(self, probability):
        return self.random.random() < probability

    def feature(self):
        return self.chance(self.richness)

    def number(self, low, high, blank=0.0):
        if self.chance(blank):
            return None
        value = self.random.uniform(low, high)
        return 5 * round(value / 5) if self.is_coarse and high >= 10 else round(value, 2)

    def limit(self, low, high, blank=0.2):
        """A capacity, between these shares of the demand. A few are zero or unlimited."""
        if self.chance(0.08):
            return self.random.choice([0, math.inf])
        return self.number(low * self.total, high * self.total, blank)

    def some_of(self, items, probability):
        return [item for item in items if self.chance(probability)]

    def rows(self, kind):
        return self.tables[kind + "s"]

    def sites(self):
        return [(kind, row) for kind in ("manufacturer", "depot") for row in self.rows(kind)]

    def naming(self, kind, row):
        """The cells by which a row of sizes or outages names a site."""
        return {"site": row["id"], "kind": kind if self.shares_ids else None}

    def scopes(self, probability):
        """Some pairs of a product and a period, each named or blank."""
        pairs = itertools.product([None, *self.products], [None, *self.periods])
        chosen = self.some_of(pairs, probability)
        self.random.shuffle(chosen)
        return [{"product": product, "period": period} for product, period in chosen]

    def add_places(self):
        counts = {
            "manufacturer": self.random.choice([0, 1, 2, 2, 3, 3]),
            "depot": self.random.choice([0, 1, 2, 3, 3, 4, 4, 5]),
            "customer": self.random.randint(1, 5),
        }
        if not counts["manufacturer"] + counts["depot"]:
            counts["manufacturer"] = 2
        for kind, count in counts.items():
            prefix = "" if self.shares_ids else kind[0].upper()
            self.tables[kind + "s"] = [
                {"id": f"{prefix}{n}", **self.position()} for n in range(count)
            ]

    def position(self):
        if self.ground == "globe":
            return {"lat": self.random.uniform(50, 50.4), "lon": self.random.uniform(7, 7.6)}
        if self.ground == "plane":
            return {"x": self.number(0, SIDE), "y": self.number(0, SIDE)}
        return {}

    def add_periods_and_cases(self):
        if self.chance(0.45):
            self.periods = [str(2030 + n) for n in range(self.random.choice([1, 2, 2, 3, 3]))]
            self.tables["periods"] = [
                {
                    "id": period,
                    "weight": self.number(0.5, 1.2, 0.3),
                    "demand_factor": 0 if self.chance(0.05) else self.number(0.3, 1.6, 0.2),
                }
                for period in self.periods
            ]
        if self.chance(0.25):
            probabilities = self.random.choice([[1], [0.5, 0.5], [0.8, 0.2], [0.25, 0.7, 0.05]])
            self.cases = [f"K{n}" for n in range(len(probabilities))]
            self.tables["cases"] = [
                {"id": case, "probability": share, "demand_factor": self.number(0.5, 1.4, 0.3)}
                for case, share in zip(self.cases, probabilities, strict=True)
            ]
            self.tables["outages"] = [
                {"case": case, **self.naming(*site)}
                for case in self.cases
                for site in self.some_of(self.sites(), 0.12)
            ]

    def add_demand(self):
        customers = self.rows("customer")
        if self.feature():
            for customer in customers:
                customer["shortage_cost"] = self.number(0, 150, 0.4)
        if self.chance(0.3):
            for customer in customers:
                customer["demand"] = self.number(0, 30)
            self.total = sum(customer["demand"] for customer in customers) + 5
            return
        self.products = ["P", "Q", "R"][: self.random.randint(1, 3)]
        volumes = self.random.choice([[None], [2], [0.5, 1, 1.3], [0, 1, 2]])
        self.tables["products"] = [
            {"id": each, "volume": self.random.choice(volumes), "rate": self.number(0.4, 2, 0.5)}
            for each in self.products
        ]
        blank_shortage_costs = 0.5 if self.feature() else 1
        orders = []
        for customer, product in itertools.product(customers, self.products):
            for _ in range(self.random.choice([0, 1, 1, 1, 2, 3]) if orders else 1):
                order = {"customer": customer["id"], "product": product}
                order["demand"] = self.number(0, 15)
                order["shortage_cost"] = self.number(0, 150, blank_shortage_costs)
                if self.periods and self.chance(0.3):
                    order["period"] = self.random.choice(self.periods)
                if self.cases and self.chance(0.3):
                    order["case"] = self.random.choice(self.cases)
                orders.append(order)
        self.tables["orders"] = orders
        self.total = sum(order["demand"] for order in orders) + 5

    def add_site_figures(self):
        for plant in self.rows("manufacturer"):
            plant["supply"] = self.limit(0.5, 1.6, 0.3)
            plant["unit_cost"] = self.number(0, 10, 0.3)
            plant["fixed_cost"] = self.number(0, 300, 0.4)
        for depot in self.rows("depot"):
            depot["capacity"] = self.limit(0.4, 1.6)
            depot["handling_cost"] = self.number(0, 8, 0.4)
            depot["fixed_cost"] = self.number(0, 400, 0.1)
        if self.feature():
            for _, site in self.sites():
                site["status"] = self.random.choices([None, "open", "closed"], [6, 2, 1])[0]
        if self.feature():
            for _, site in self.sites():
                site["min_throughput"] = self.number(0, 0.5 * self.total, 0.5)
        if self.periods and self.chance(0.6):
            for depot in self.rows("depot"):
                depot["storage"] = self.limit(0.1, 0.8)
                depot["holding_cost"] = self.number(0, 3, 0.2)

    def add_settings(self):
        choices = {
            "inbound_rate": 0.3,
            "outbound_rate": 1.7,
            "transfer_rate": 0.4,
            "supply_rate": 0.2,
            "direct_rate": self.number(1, 3),
            "circuity": 1.2,
            "default_fixed_cost": 90,
            "default_capacity": 60,
            "distance_unit": "mi",
            "single_source": True,
            "max_distance": self.number(25, 50),
        }
        if count := len(self.rows("depot")):
            choices["min_depots"] = self.random.randint(0, min(2, count))
            choices["max_depots"] = self.random.randint(max(1, choices["min_depots"]), 4)
        self.settings |= {name: value for name, value in choices.items() if self.feature()}
        if self.chance(0.4):
            self.settings["shortage_cost"] = self.number(30, 200)
        if self.feature():
            self.settings["service_distance"] = self.number(15, 35)
            if self.chance(0.6):
                self.settings["service_share"] = self.number(0.1, 0.8)
            if self.chance(0.6):
                self.settings["far_cost"] = self.number(0, 30)

    def add_times(self):
        if self.chance(0.5):
            self.settings["speed"] = self.number(40, 90)
        if self.chance(0.5):
            self.settings["max_time"] = self.number(30, 70)
        if "service_distance" in self.settings:
            self.settings["service_time"] = self.number(15, 40)
            if self.chance(0.5):
                del self.settings["service_distance"]
        for lane in self.tables.get("lanes", []):
            lane["time"] = self.number(0, 60, 0.5)

    def add_tiers(self):
        tiers = self.random.choice([[None, 2], [1, 2, 2], [2, 5], [1, 2, 3]])
        for depot in self.rows("depot"):
            depot["tier"] = self.random.choice(tiers)
            depot["delivers"] = self.random.choices([None, True, False], [6, 2, 1])[0]

    def add_opening_and_closing(self):
        # A large saving can make the whole cost negative.
        saving = self.random.choice([300, 300, 5000])
        for _, site in self.sites():
            site["existing"] = self.chance(0.4)
            site["seasonal"] = self.chance(0.2)
            site["opening_cost"] = self.number(0, 300, 0.2)
            site["closing_cost"] = self.number(-saving, 300, 0.2)

    def add_sizes(self):
        self.tables["sizes"] = [
            {
                **self.naming(*site),
                "id": name,
                "capacity": self.limit(0.2, 1.6, 0.1),
                "fixed_cost": self.number(0, 400, 0.1),
                "unit_cost": self.number(0, 8, 0.4),
            }
            for site in self.some_of(self.sites(), 0.6)
            for name in ["a", "b", "c"][: self.random.randint(1, 3)]
        ]

    def add_production(self):
        self.tables["production"] = [
            {
                "manufacturer": plant["id"],
                **scope,
                "supply": self.limit(0.2, 1, 0.4),
                "unit_cost": self.number(0, 20, 0.3),
            }
            for plant in self.some_of(self.rows("manufacturer"), 0.7)
            for scope in self.scopes(0.5)
        ]

    def add_handling(self):
        self.tables["handling"] = [
            {
                "depot": depot["id"],
                **scope,
                "capacity": self.limit(0.1, 0.8, 0.4),
                "handling_cost": self.number(0, 15, 0.3),
            }
            for depot in self.some_of(self.rows("depot"), 0.7)
            for scope in self.scopes(0.35)
        ]

    def add_recipes(self):
        """An input comes later among the products than what it goes into, so no recipe loops."""
        if not self.products or len(self.rows("manufacturer")) < 2:
            return
        if len(self.products) == 1 or self.chance(0.5):
            self.products.append("Raw")
            self.tables["products"].append({"id": "Raw", "volume": self.number(0, 2, 0.5)})
        self.tables["recipes"] = [
            {"product": product, "input": ingredient, "quantity": self.number(0.1, 1.5)}
            for product, ingredient in self.some_of(itertools.combinations(self.products, 2), 0.5)
        ]

    def add_groups(self):
        for _, site in self.sites():
            site["group"] = self.random.choice([None, "north", "south"])
        self.tables["groups"] = []
        for name in ("north", "south"):
            members = sum(site["group"] == name for _, site in self.sites())
            fewest = self.random.randint(0, min(2, members))
            most = self.random.choice([None, max(1, fewest), fewest + 1])
            self.tables["groups"].append({"id": name, "min_open": fewest or None, "max_open": most})

    def add_tariffs(self):
        self.tables["tariffs"] = []
        for leg in self.some_of([None, *LEG_ENDS], 0.35):
            self.tables["tariffs"] += self.tariff(leg)

    def tariff(self, leg):
        """Rows for one leg. One mode goes any distance, and others may have a band each."""
        edge = self.number(10, 30)
        modes = self.random.sample(list(MODES), len(MODES))
        bands = [(modes[0], None, edge), (modes[0], edge, None)]
        others = [(modes[1], self.number(5, 25), None), (modes[2], None, self.number(10, 30))]
        return [
            {
                "mode": mode,
                "leg": leg,
                "above": above,
                "up_to": up_to,
                "unit_cost": self.number(0, 15, 0.3),
                "rate": self.number(0, 1.5, 0.2),
                "min_charge": self.number(0, 25, 0.6),
                "co2_rate": MODES[mode],
            }
            for mode, above, up_to in bands + self.some_of(others, 0.6)
        ]

    def add_co2(self):
        for _, site in self.sites():
            site["unit_co2"] = self.number(0, 15, 0.4)
            site["fixed_co2"] = self.number(0, 300, 0.5)
        if self.chance(0.8):
            self.settings["co2_rate"] = self.number(0.1, 1)
        if self.chance(0.6):
            self.settings["carbon_price"] = self.number(100, 2000)
        if self.chance(0.5):
            units = self.total * max(1, len(self.periods))
            self.settings["max_co2"] = self.number(10 * units, 45 * units)

    def add_lanes(self):
        is_only_way = self.ground == "none" or self.chance(0.2)
        if is_only_way and self.chance(0.7):
            self.settings["lanes"] = "listed"
        has_limits = self.chance(0.6)
        lanes = []
        for leg, (start_kind, end_kind) in LEG_ENDS.items():
            share = 0.8 if is_only_way and leg in ("inbound", "outbound", "supply") else 0.25
            pairs = itertools.product(self.rows(start_kind), self.rows(end_kind))
            for start, end in self.some_of(pairs, share):
                if start is end and leg != "supply":
                    continue
                ends = {"from": start["id"], "to": end["id"]}
                if self.shares_ids or self.chance(0.1):
                    ends["leg"] = leg
                elif start_kind != end_kind and self.chance(0.1):
                    ends = {"from": end["id"], "to": start["id"]}
                lanes += [ends | row for row in self.rows_of_lane(has_limits)]
        self.tables["lanes"] = lanes

    def rows_of_lane(self, has_limits):
        rows = self.scopes(0.15)
        general = {"product": None, "period": None}
        if general not in rows and self.chance(0.85):
            rows.append(general)
        for row in rows:
            row["unit_cost"] = self.number(0, 40, 0.4)
            row["distance"] = self.number(0, 50, 0.3 if self.ground == "none" else 0.7)
            row["allowed"] = False if self.chance(0.1) else None
            if has_limits and row["product"] is None:
                row["capacity"] = self.limit(0.1, 0.9, 0.5)
                row["fixed_cost"] = self.number(0, 150, 0.5)
        return rows
