"""The sites of a supply chain: the manufacturers, and after them the depots, in one numbering."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.model.sites import site_fixed_costs, site_states, site_unit_costs
from depotwise.engine.model.supply_chain.horizon import SMALLER_CHAIN, Horizon, applies_to
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Array, Flags, Floats, Ints, Texts

# The terms and the bounds of one site for one product, in one period and case.
BYTES_PER_TERM = 50


class Sizes(NamedTuple):
    """Sites by levels. Level 0 is closed, and the sizes follow from small to large.

    A site with no rows in the sizes table has one size, with no name.
    """

    top_level: Ints  # by site
    name: Texts
    capacity: Floats
    fixed_cost: Floats
    unit_cost: Floats


class ProductTerms(NamedTuple):
    """Periods by sites by products: the most that a site can ship, and its charge for a unit."""

    limit: Floats
    unit_cost: Floats


class Group(NamedTuple):
    """Sites of which from `fewest` to `most` are open in each period."""

    members: Flags
    fewest: float
    most: float


class Sites(NamedTuple):
    """Arrays by site, unless they say otherwise."""

    num_manufacturers: int
    state: Ints
    is_existing: Flags
    is_seasonal: Flags
    opening_cost: Floats
    closing_cost: Floats
    min_throughput: Floats
    unit_co2: Floats
    fixed_co2: Floats
    tier: Ints  # 0 for a manufacturer, and then 1, 2 and so on with none left out
    delivers: Flags  # on lanes that are not listed
    storage: Floats
    holding_cost: Floats
    is_out: Flags  # cases by sites
    sizes: Sizes
    terms: ProductTerms
    groups: list[Group]

    @property
    def is_depot(self) -> Flags:
        """By site."""
        return self.tier > 0

    def first_of(self, role: str) -> int:
        """The number of the first site of a table."""
        return self.num_manufacturers if role == "depots" else 0


def sites_of(scenario: Scenario, horizon: Horizon) -> Sites:
    """Read the manufacturers and the depots, with all tables that speak of them."""

    def of_both(name: str) -> Array:
        return np.concatenate([scenario.values(role, name) for role in FACILITIES])

    def of_depots(values: Array) -> Array:
        return np.concatenate([np.zeros(num_manufacturers, values.dtype), values])

    _require_room(scenario, horizon)
    num_manufacturers = len(scenario.table("manufacturers"))
    tier = np.unique(scenario.values("depots", "tier"), return_inverse=True)[1] + 1
    said = scenario.table("depots").column("delivers")
    delivers = np.where(np.isnan(said), tier == tier.max(initial=0), said == 1)
    return Sites(
        num_manufacturers=num_manufacturers,
        state=np.concatenate([site_states(scenario, role) for role in FACILITIES]),
        is_existing=of_both("existing") == 1,
        is_seasonal=of_both("seasonal") == 1,
        opening_cost=of_both("opening_cost"),
        closing_cost=of_both("closing_cost"),
        min_throughput=of_both("min_throughput"),
        unit_co2=of_both("unit_co2"),
        fixed_co2=of_both("fixed_co2"),
        tier=of_depots(tier),
        delivers=of_depots(delivers),
        storage=of_depots(scenario.values("depots", "storage")),
        holding_cost=of_depots(scenario.values("depots", "holding_cost")),
        is_out=_outages(scenario, horizon),
        sizes=_sizes(scenario),
        terms=_product_terms(scenario, horizon),
        groups=_groups(scenario),
    )


def _require_room(scenario: Scenario, horizon: Horizon) -> None:
    num_sites = _num_sites(scenario)
    combinations = len(horizon.periods) * len(horizon.cases) * max(1, len(scenario.products))
    purpose = f"Planning {num_sites:,} sites for each product, period and case"
    require_memory(BYTES_PER_TERM * num_sites * combinations, purpose, SMALLER_CHAIN)


def _site_numbers(scenario: Scenario, table: Table) -> Ints:
    """The site that each row names in its columns `site` and `kind`, or -1."""
    manufacturers = scenario.table("manufacturers")
    manufacturer = table.per_text("site", manufacturers.rows_of)
    depot = table.per_text("site", scenario.table("depots").rows_of)
    manufacturer = np.where(table.is_among("kind", ["depot"]), -1, manufacturer)
    is_depot = (depot >= 0) & ~table.is_among("kind", ["manufacturer"])
    return np.where(is_depot, len(manufacturers) + depot, manufacturer)


def _num_sites(scenario: Scenario) -> int:
    return sum(len(scenario.table(role)) for role in FACILITIES)


def _outages(scenario: Scenario, horizon: Horizon) -> Flags:
    is_out = np.zeros((len(horizon.cases), _num_sites(scenario)), bool)
    if len(table := scenario.table("outages")):
        site = _site_numbers(scenario, table)
        row, case = np.nonzero(applies_to(table, "case", horizon.cases) & (site >= 0)[:, None])
        is_out[case, site[row]] = True
    return is_out


def _sizes(scenario: Scenario) -> Sizes:
    """Level 1 has a site's own capacity and fixed cost, unless the sizes table lists the site."""
    table = scenario.table("sizes")
    site = _site_numbers(scenario, table) if len(table) else np.zeros(0, int)
    capacity = scenario.values("sizes", "capacity")
    rows = np.lexsort((capacity, site))
    rows = rows[site[rows] >= 0]
    site = site[rows]
    first_of_site = np.searchsorted(site, site)
    level = np.arange(len(rows)) - first_of_site + 1

    shape = (_num_sites(scenario), level.max(initial=1) + 1)
    sizes = Sizes(
        top_level=np.maximum(np.bincount(site, minlength=shape[0]), 1),
        name=np.full(shape, "", object),
        capacity=np.zeros(shape),
        fixed_cost=np.zeros(shape),
        unit_cost=np.zeros(shape),
    )
    supply = scenario.values("manufacturers", "supply")
    sizes.capacity[:, 1] = np.concatenate([supply, scenario.values("depots", "capacity")])
    sizes.fixed_cost[:, 1] = np.concatenate([site_fixed_costs(scenario, r) for r in FACILITIES])
    sizes.name[site, level] = table.column("id")[rows]
    sizes.capacity[site, level] = capacity[rows]
    sizes.fixed_cost[site, level] = scenario.values("sizes", "fixed_cost")[rows]
    sizes.unit_cost[site, level] = scenario.values("sizes", "unit_cost")[rows]
    return sizes


def _product_terms(scenario: Scenario, horizon: Horizon) -> ProductTerms:
    production = _terms_of(scenario, horizon, "manufacturers", "production", "supply", "unit_cost")
    handling = _terms_of(scenario, horizon, "depots", "handling", "capacity", "handling_cost")
    return ProductTerms(
        *(np.concatenate(pair, 1) for pair in zip(production, handling, strict=True))
    )


def _terms_of(
    scenario: Scenario, horizon: Horizon, role: str, by_product: str, limit: str, cost: str
) -> ProductTerms:
    """The terms of one kind of site, from its table by product and two columns of that."""
    products = scenario.products.ids if len(scenario.products) else np.array([""], object)
    own_cost = site_unit_costs(scenario, role)
    shape = (len(horizon.periods), len(own_cost), len(products))
    terms = ProductTerms(np.full(shape, np.inf), np.broadcast_to(own_cost[:, None], shape).copy())
    if not len(table := scenario.table(by_product)):
        return terms

    site = table.per_text(role.removesuffix("s"), scenario.table(role).rows_of)
    if role == "manufacturers":  # One that has rows makes nothing else.
        terms.limit[:, site[site >= 0]] = 0
    in_period = applies_to(table, "period", horizon.periods) & (site >= 0)[:, None]
    of_product = applies_to(table, "product", products)
    # A row that names a product outranks one that names a period. The strongest is written last.
    strength = 2 * ~table.is_blank("product") + ~table.is_blank("period")
    for each_strength in np.unique(strength):
        rows = np.flatnonzero(strength == each_strength)
        place, period, product = np.nonzero(in_period[rows, :, None] & of_product[rows, None, :])
        row = rows[place]
        listed_cost = table.column(cost)[row]
        terms.limit[period, site[row], product] = scenario.values(by_product, limit)[row]
        terms.unit_cost[period, site[row], product] = np.where(
            np.isnan(listed_cost), own_cost[site[row]], listed_cost
        )
    return terms


def _groups(scenario: Scenario) -> list[Group]:
    """All depots, with `min_depots` and `max_depots`, and then the rows of the groups table."""
    is_depot = np.arange(_num_sites(scenario)) >= len(scenario.table("manufacturers"))
    most = scenario.setting("max_depots")
    groups = [
        Group(is_depot, scenario.setting("min_depots") or 0, np.inf if most is None else most)
    ]
    if len(table := scenario.table("groups")):
        names = np.concatenate([scenario.table(role).column("group") for role in FACILITIES])
        limits = (scenario.values("groups", "min_open"), scenario.values("groups", "max_open"))
        groups += map(Group, [names == name for name in table.ids], *limits)
    return groups
