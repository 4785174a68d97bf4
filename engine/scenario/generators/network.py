"""Random supply chains for tests and benchmarks. docs/benchmarks.md gives the recipe.

Capacities and fixed costs follow from the total demand and the number of sites. So a scenario stays
feasible, and about the same share of its sites opens, whatever its sizes are.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.limits import require_rows
from depotwise.engine.core.words import listing
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Floats, Texts

SIZES = {
    "manufacturers": 5,
    "depots": 30,
    "customers": 150,
    "products": 3,
    "periods": 5,
    "cases": 4,
}
VARIANTS = ("tiers", "periods", "seasons", "products", "cases")
# The tables that only some variants have.
VARIANTS_WITH = {"periods": ("periods", "seasons"), "cases": ("cases",)}

# Sites lie around the centres of regions, in a country of this width and height.
COUNTRY = (1250.0, 600.0)
NUM_REGIONS = 40
REGION_RADIUS = 45.0

# Capacity of all sites of a kind together, as a multiple of the demand.
DEPOT_COVER = 3.8
HUB_COVER = 4.0
PLANT_COVER = 2.4
PRODUCT_COVER = 2.5
# Too little for the peak season, so that stock is needed.
SEASONAL_PLANT_COVER = 1.4
DEPOTS_PER_HUB = 6
# Fixed cost for each unit of capacity.
DEPOT_RENT = 6.0
PLANT_RENT = 1.4

# Name, multiple of the site's capacity, and cost per unit. Larger buildings are better equipped.
BUILDINGS = (("small", 0.5, 0.8), ("medium", 1.0, 0.4), ("large", 2.0, 0.0))
# Fixed cost grows with this power of the capacity.
ECONOMY_OF_SCALE = 0.65

# Growth and discounting are over the whole horizon, however many periods divide it.
FIRST_YEAR = 2027
FIRST_DEMAND_FACTOR = 0.7
LAST_DEMAND_FACTOR = 1.4
LAST_WEIGHT = 0.72
TARIFF_COLUMNS = ("mode", "leg", "above", "up_to", "unit_cost", "rate", "min_charge", "co2_rate")
TARIFFS = (
    ("truck", "inbound", None, None, 0, 0.03, 1.5, 0.08),
    ("rail", "inbound", 160, None, 9, 0.014, 0, 0.025),
    ("van", "outbound", None, 50, 4, 0, 0, 0.45),
    ("truck", "outbound", 50, 240, 2, 0.08, 0, 0.16),
    ("truck", "outbound", 240, None, 5, 0.09, 0, 0.16),
)

Columns = dict[str, Any]


@dataclass
class Draft:
    """A scenario that is being drawn."""

    sizes: Mapping[str, int]
    random: np.random.Generator
    tables: dict[str, Columns]
    settings: dict[str, Any]

    def around(self, mean: float | Floats, spread: float, count: int) -> Floats:
        """Whole numbers that differ from the mean by up to the share `spread`."""
        return np.ceil(mean * self.random.uniform(1 - spread, 1 + spread, count))

    def prices(self, low: float, high: float, count: int) -> Floats:
        """Costs per unit, to a tenth."""
        return self.random.uniform(low, high, count).round(1)

    def ids(self, role: str) -> Texts:
        """The ids of a table that has been drawn."""
        return np.asarray(self.tables[role]["id"])

    @property
    def demand(self) -> Floats:
        """The total for each product."""
        by_customer = self.tables["orders"]["demand"].reshape(-1, self.sizes["products"])
        return np.asarray(by_customer.sum(axis=0))

    @property
    def volume(self) -> float:
        """Of the whole demand."""
        return float(self.demand @ self.tables["products"]["volume"])


def generate(sizes: Mapping[str, int], variant: str, seed: int) -> Scenario:
    """A scenario of the study `network`. A size that is left out is that of SIZES."""
    sizes = {**SIZES, **sizes}
    _refuse_unused_sizes(sizes, variant)
    require_rows("orders", sizes["customers"] * sizes["products"])
    draft = Draft(sizes, np.random.default_rng(seed), {}, {"study": "network"})
    for role in ("manufacturers", "depots", "customers", "products"):
        draft.tables[role] = {"id": _numbered(role[0].upper(), sizes[role])}
    draw = {
        "tiers": _draw_tiers,
        "periods": _draw_years,
        "seasons": _draw_seasons,
        "products": _draw_listed_lanes,
        "cases": _draw_cases,
    }
    draw[variant](draft)
    tables = {role: Table(role, columns) for role, columns in draft.tables.items()}
    shape = " x ".join(str(sizes[role]) for role in SIZES if role in tables)
    return Scenario(tables, draft.settings, f"{variant} {shape}, seed {seed}")


def _refuse_unused_sizes(sizes: Mapping[str, int], variant: str) -> None:
    for role, variants in VARIANTS_WITH.items():
        if variant not in variants and sizes[role] not in (1, SIZES[role]):
            raise InputError(
                f"The variant {variant} has no {role}. Choose {listing(variants, 'or')}."
            )


def _numbered(prefix: str, count: int) -> Texts:
    return np.array([f"{prefix}{n + 1}" for n in range(count)], object)


def _draw_tiers(draft: Draft) -> None:
    """Plants supply hubs, which supply depots. Plants may also deliver."""
    num_hubs = draft.sizes["depots"] // DEPOTS_PER_HUB
    num_regional = draft.sizes["depots"] - num_hubs
    _draw_country(draft, num_regional)
    _draw_production(draft)
    depots = draft.tables["depots"]
    depots["tier"] = np.ones(draft.sizes["depots"])
    if num_hubs:
        hubs = slice(num_regional, None)
        depots["tier"][:num_regional] = 2
        depots["id"][hubs] = _numbered("H", num_hubs)
        depots["capacity"][hubs] = np.ceil(HUB_COVER * draft.volume / num_hubs)
        depots["handling_cost"][hubs] = 0.4
    _draw_sizes(draft, num_regional)
    draft.settings |= {"inbound_rate": 0.012, "transfer_rate": 0.04, "direct_rate": 0.14}


def _draw_years(draft: Draft) -> None:
    """Demand grows, a quarter of the depots exist, and CO2 has a price."""
    num_depots = draft.sizes["depots"]
    num_periods = draft.sizes["periods"]
    _draw_country(draft, num_depots)
    _draw_production(draft)
    _draw_sizes(draft, num_depots)
    elapsed = np.linspace(0, 1, num_periods)
    growth = LAST_DEMAND_FACTOR - FIRST_DEMAND_FACTOR
    draft.tables["periods"] = {
        "id": [str(FIRST_YEAR + n) for n in range(num_periods)],
        "weight": (LAST_WEIGHT**elapsed).round(4),
        "demand_factor": (FIRST_DEMAND_FACTOR + growth * elapsed).round(3),
    }
    depots = draft.tables["depots"]
    # What is paid once keeps its proportion to the rent of the whole horizon.
    rent = depots["fixed_cost"] * num_periods
    depots["existing"] = np.arange(num_depots) % 4 == 0
    depots["opening_cost"] = np.round(0.16 * rent)
    depots["closing_cost"] = np.round(draft.random.uniform(-0.06, 0.12, num_depots) * rent)
    depots["fixed_co2"] = np.full(num_depots, np.round(3.5 * depots["capacity"].mean()))
    plants = draft.tables["manufacturers"]
    plants["unit_co2"] = draft.random.integers(5, 26, draft.sizes["manufacturers"])
    draft.tables["tariffs"] = dict(zip(TARIFF_COLUMNS, zip(*TARIFFS, strict=True), strict=True))
    draft.settings = {"study": "network", "carbon_price": 80.0}


def _draw_seasons(draft: Draft) -> None:
    """The plants cannot keep up with a late peak. A third of the depots are let by the season."""
    num_depots = draft.sizes["depots"]
    num_periods = draft.sizes["periods"]
    _draw_country(draft, num_depots)
    time_of_year = (np.arange(num_periods) + 0.5) / num_periods
    peak = np.exp(-(((time_of_year - 0.75) / 0.15) ** 2))
    factors = (0.7 + 1.2 * peak).round(3)
    draft.tables["periods"] = {"id": _numbered("S", num_periods), "demand_factor": factors}

    plants = draft.tables["manufacturers"]
    shares = plants["supply"] / plants["supply"].sum()
    plants["supply"] = np.ceil(shares * SEASONAL_PLANT_COVER * draft.demand.sum())

    depots = draft.tables["depots"]
    stock_needed = np.maximum(factors - SEASONAL_PLANT_COVER, 0).sum() * draft.volume
    is_seasonal = np.arange(num_depots) % 3 == 2
    depots["seasonal"] = is_seasonal
    depots["fixed_cost"] = np.round(depots["fixed_cost"] * np.where(is_seasonal, 1.4, 1))
    depots["storage"] = draft.around(2 * DEPOT_COVER * stock_needed / num_depots, 0.3, num_depots)
    # The cost of a whole year's keeping is the same, however many seasons divide it.
    depots["holding_cost"] = (draft.prices(2, 4, num_depots) / num_periods).round(4)


def _draw_cases(draft: Draft) -> None:
    """Demand is uncertain, and in every fourth case a fifth of the depots ship nothing."""
    num_depots = draft.sizes["depots"]
    num_cases = draft.sizes["cases"]
    _draw_country(draft, num_depots)
    _draw_production(draft)
    _draw_sizes(draft, num_depots)
    ids = _numbered("K", num_cases)
    odds = draft.random.uniform(1, 3, num_cases)
    draft.tables["cases"] = {
        "id": ids,
        "probability": odds / odds.sum(),
        "demand_factor": draft.random.uniform(0.7, 1.5, num_cases).round(2),
    }
    outages = [
        (case, site)
        for case in ids[3::4]
        for site in draft.random.choice(draft.ids("depots"), num_depots // 5, replace=False)
    ]
    if outages:
        cases, sites = zip(*outages, strict=True)
        draft.tables["outages"] = {"case": cases, "site": sites}
    draft.settings["shortage_cost"] = 150.0


def _draw_listed_lanes(draft: Draft) -> None:
    """No positions: each product has its own cost on each lane, and its own capacities."""
    sizes = draft.sizes
    products = draft.ids("products")
    num_lanes = sizes["depots"] * (sizes["manufacturers"] + sizes["customers"])
    require_rows("lanes", num_lanes * len(products))
    _set_orders(draft, draft.random.integers(10, 21, (sizes["customers"], len(products))))
    for role, table, site_column, limit_column, rent in (
        ("manufacturers", "production", "manufacturer", "supply", 80),
        ("depots", "handling", "depot", "capacity", 65),
    ):
        even_share = draft.demand / sizes[role]
        cover = draft.random.uniform(2, 5, (sizes[role], len(products)))
        draft.tables[role]["fixed_cost"] = draft.around(rent * even_share.sum(), 0.2, sizes[role])
        draft.tables[table] = {
            site_column: np.repeat(draft.ids(role), len(products)),
            "product": np.tile(products, sizes[role]),
            limit_column: np.ceil(cover * even_share).ravel(),
        }
    inbound = _priced_lanes(draft, "manufacturers", "depots", 35, 45)
    outbound = _priced_lanes(draft, "depots", "customers", 55, 65)
    draft.tables["lanes"] = {name: np.append(inbound[name], outbound[name]) for name in inbound}


def _priced_lanes(draft: Draft, start: str, end: str, cheapest: int, dearest: int) -> Columns:
    ids = np.meshgrid(draft.ids(start), draft.ids(end), draft.ids("products"), indexing="ij")
    return {
        "from": ids[0].ravel(),
        "to": ids[1].ravel(),
        "product": ids[2].ravel(),
        "unit_cost": draft.random.integers(cheapest, dearest + 1, ids[0].size),
    }


def _set_orders(draft: Draft, demand: Any) -> None:
    """`demand` has a row for each customer and a column for each product."""
    draft.tables["orders"] = {
        "customer": np.repeat(draft.ids("customers"), draft.sizes["products"]),
        "product": np.tile(draft.ids("products"), draft.sizes["customers"]),
        "demand": demand.ravel().astype(float),
    }


def _draw_country(draft: Draft, num_delivering: int) -> None:
    """Positions, demand, plants and depots. So many of the depots share the deliveries."""
    sizes = draft.sizes
    random = draft.random
    centres = random.uniform((0, 0), COUNTRY, (NUM_REGIONS, 2))
    for role in ("manufacturers", "depots", "customers"):
        points = random.normal(random.choice(centres, sizes[role]), REGION_RADIUS).round(1)
        draft.tables[role] |= {"x": points[:, 0], "y": points[:, 1]}
    draft.tables["products"] |= {
        "volume": random.uniform(0.7, 1.6, sizes["products"]).round(1),
        "rate": random.uniform(0.7, 1.3, sizes["products"]).round(1),
    }
    # A customer who buys much of one product tends to buy much of the others.
    appetite = random.lognormal(3.45, 0.65, (sizes["customers"], 1))
    taste = random.lognormal(0, 0.42, (sizes["customers"], sizes["products"]))
    _set_orders(draft, np.ceil(appetite * taste))

    num_plants = sizes["manufacturers"]
    supply = PLANT_COVER * draft.demand.sum() / num_plants
    draft.tables["manufacturers"] |= {
        "supply": draft.around(supply, 0.2, num_plants),
        "unit_cost": draft.prices(10, 16, num_plants),
        "fixed_cost": draft.around(PLANT_RENT * supply, 0.4, num_plants),
    }
    capacity = DEPOT_COVER * draft.volume / num_delivering
    draft.tables["depots"] |= {
        "capacity": draft.around(capacity, 0.3, sizes["depots"]),
        "fixed_cost": draft.around(DEPOT_RENT * capacity, 0.3, sizes["depots"]),
        "handling_cost": draft.prices(0.5, 2, sizes["depots"]),
    }
    draft.settings |= {"inbound_rate": 0.03, "outbound_rate": 0.1}


def _draw_production(draft: Draft) -> None:
    """Each plant makes about two thirds of the products."""
    shape = (draft.sizes["manufacturers"], draft.sizes["products"])
    makes = np.indices(shape).sum(axis=0) % 3 != 2
    makes[:, ~makes.any(axis=0)] = True
    makes[~makes.any(axis=1)] = True
    even_share = makes * draft.demand / makes.sum(axis=0)
    plants, products = np.nonzero(makes)
    draft.tables["production"] = {
        "manufacturer": draft.ids("manufacturers")[plants],
        "product": draft.ids("products")[products],
        "supply": draft.around(PRODUCT_COVER * even_share[makes], 0.2, len(plants)),
        "unit_cost": draft.prices(9.5, 16.5, len(plants)),
    }
    # With few plants, the only maker of a product may have drawn too little for the last period.
    table = draft.tables["manufacturers"]
    needed = np.ceil(LAST_DEMAND_FACTOR * even_share.sum(axis=1))
    table["supply"] = np.maximum(table["supply"], needed)


def _draw_sizes(draft: Draft, num_depots: int) -> None:
    """Three sizes for so many of the depots, and for the first plant."""
    depots = draft.tables["depots"]
    plants = draft.tables["manufacturers"]
    sites = np.append(depots["id"][:num_depots], plants["id"][0])
    capacity = np.append(depots["capacity"][:num_depots], plants["supply"][0])
    fixed_cost = np.append(depots["fixed_cost"][:num_depots], plants["fixed_cost"][0])
    names, _, unit_costs = zip(*BUILDINGS, strict=True)
    multiples = np.array([multiple for _, multiple, _ in BUILDINGS])
    draft.tables["sizes"] = {
        "site": np.repeat(sites, len(BUILDINGS)),
        "id": names * len(sites),
        "capacity": np.ceil(np.outer(capacity, multiples)).ravel(),
        "fixed_cost": np.outer(fixed_cost, multiples**ECONOMY_OF_SCALE).round().ravel(),
        "unit_cost": unit_costs * len(sites),
    }
