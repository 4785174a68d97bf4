"""Small random scenarios whose costs span up to 1e-6 to 1e15. Quantities are exact in binary."""

import itertools

import numpy as np

from support.scenarios import scenario

# barred: most lanes have one huge cost. stranded: so have all lanes of some customer.
# sites: some sites and penalties have it too. scattered: every cost has any size.
SPREADS = ("barred", "stranded", "sites", "scattered")
SMALLEST_HUGE_COST = 1e9


class Draws:
    def __init__(self, seed, spread):
        self.random = np.random.default_rng([seed, SPREADS.index(spread)])
        self.spread = spread
        self.huge = self.random.choice([SMALLEST_HUGE_COST, 99_999_999_999, 1e13, 1e15])
        self.unit = self.random.choice([1e-6, 0.01, 1, 1])
        self.is_whole = self.sometimes(0.4)

    def sometimes(self, chance):
        return self.random.random() < chance

    def costs(self, usual, count, huge_share):
        if self.spread == "scattered":
            return 10 ** self.random.uniform(-6, 15, count)
        costs = self.random.uniform(1, usual, count)
        costs = self.unit * (costs.round() if self.is_whole else costs)
        return np.where(self.random.random(count) < huge_share, self.huge, costs)

    def site_costs(self, usual, count):
        return self.costs(usual, count, 0.35 * (self.spread == "sites"))

    def penalty(self):
        return float(self.costs(40, 1, 0.7)[0])

    def places(self, letter, count):
        x, y = self.random.uniform(0, 40, (2, count))
        return {"id": [f"{letter}{n}" for n in range(count)], "x": x, "y": y}

    def lanes(self, starts, ends, huge_share):
        """A lane for every pair, as (from, to, unit cost). Each end has one of the usual cost."""
        rows = []
        for end in ends:
            others = [start for start in starts if start != end]
            costs = self.costs(20, len(others), huge_share)
            costs[self.random.integers(len(others))] = self.costs(20, 1, 0)[0]
            if self.spread == "stranded" and end == "C0":
                costs = self.huge * self.random.choice([1, 1, 1.5], len(others))
            rows += zip(others, itertools.repeat(end), costs)
        return rows


def spread_scenario(study, spread, seed, rules=False, size=(4, 5)):
    """`size` is the number of depots and of customers.

    With `rules` it has some of the side rules.
    """
    draws = Draws(seed, spread)
    random = draws.random
    depots = draws.places("D", size[0])
    customers = draws.places("C", size[1])
    demand = random.integers(1, 30, size[1]) * random.choice([1, 1, 1 / 64, 1024])
    settings = {"study": study, "lanes": "listed"}
    tables = {"depots": depots, "customers": customers}
    lanes = draws.lanes(depots["id"], customers["id"], 0.65)

    if study == "p-median" or draws.sometimes(0.25):
        settings["max_depots"] = size[0] - random.integers(1, 3)
    if study != "p-median":
        depots["fixed_cost"] = draws.site_costs(300, size[0])
        depots["handling_cost"] = draws.site_costs(3, size[0])
    if study not in ("uncapacitated", "p-median"):
        # Capacities that are sums of demands are often met exactly, which makes bases degenerate.
        is_counted = random.random((size[0], size[1])) < 2 / size[0]
        depots["capacity"] = np.maximum(is_counted @ demand, demand.max())
    if study in ("two-stage", "uncertain"):
        plants = draws.places("M", 2)
        plants["supply"] = demand.sum() * random.choice([0.5, 0.75, 1], 2)
        plants["unit_cost"] = draws.site_costs(5, 2)
        tables["manufacturers"] = plants
        lanes += draws.lanes(plants["id"], depots["id"], 0.4)
    if study != "uncertain" and draws.sometimes(0.3):
        settings["shortage_cost"] = draws.penalty()
    if draws.sometimes(0.25):
        settings |= {"service_distance": 30, "far_cost": draws.penalty()}

    if study == "balancing":
        lanes += draws.lanes(depots["id"], depots["id"], 0.5)
        tables["orders"] = _orders(customers, demand, random)
        tables["orders"]["supply"] = np.concatenate(
            [random.permutation(each) for each in np.split(tables["orders"]["demand"], 2)]
        )
        depots["capacity"] = 2 * depots["capacity"]
        if draws.sometimes(0.4):
            settings["surplus_cost"] = draws.penalty()
    else:
        customers["demand"] = demand
    if rules:
        _add_rules(draws, settings, tables)
    tables["lanes"] = dict(zip(("from", "to", "unit_cost"), zip(*lanes, strict=True), strict=True))
    return scenario(settings, **tables)


def _orders(customers, demand, random):
    """The demand, split between two products."""
    share = random.choice([0.25, 0.5, 1], len(demand))
    return {
        "customer": customers["id"] * 2,
        "product": ["P"] * len(demand) + ["Q"] * len(demand),
        "demand": np.append(share * demand, (1 - share) * demand),
    }


def _add_rules(draws, settings, tables):
    settings["single_source"] = draws.sometimes(0.6)
    if draws.sometimes(0.3):
        tables["depots"]["min_throughput"] = tables["depots"]["capacity"] / 4
    if draws.sometimes(0.3):
        settings |= {"service_distance": 25, "service_share": 0.5}
    if "manufacturers" in tables and draws.sometimes(0.4):
        tables["manufacturers"]["fixed_cost"] = draws.site_costs(200, 2)
    if draws.sometimes(0.25):
        demand = tables["customers"].pop("demand")
        tables["orders"] = _orders(tables["customers"], demand, draws.random)
        tables["products"] = {"id": ["P", "Q"], "volume": [1, 0.5]}
