"""The flow variables of a supply chain: shipments, stock and shortages.

A *stage* is one period in one case, numbered period x number of cases + case. Each variable has a
finite upper bound, as tight as is easy to see, since the bound links it to its site being open.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.core.units import KG_PER_TONNE
from depotwise.engine.model.sites import CLOSED
from depotwise.engine.model.supply_chain.horizon import SMALLER_CHAIN, Demand, Horizon
from depotwise.engine.model.supply_chain.shipping import SHIPPING_LEGS, Ways, recipes_of, ways_of
from depotwise.engine.model.supply_chain.sites import Sites
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats, Ints

# The kinds of column. The first are the legs, in the order of SHIPPING_LEGS.
SUPPLY, INBOUND, TRANSFER, OUTBOUND, DIRECT, STOCK, SHORTAGE, LANE_USE = range(8)
NONE = -1
# What all forms of the problem together take for each column.
BYTES_PER_COLUMN = 400
# Asking for the free memory is slow, so it is asked whenever the columns have grown by this factor.
GROWTH_BETWEEN_CHECKS = 1.25
# The types and default values of the fields of `Columns` that do not number something.
DEFAULTS: dict[str, np.generic] = {
    "kind": np.int8(NONE),
    "cost": np.float64(0),
    "co2": np.float64(0),
    "upper": np.float64(0),
    "is_far": np.False_,
}


class Columns(NamedTuple):
    """One entry for each variable. Those of one order lie together, and all orders come first."""

    kind: Ints
    stage: Ints
    product: Ints
    origin: Ints  # the site that ships or keeps it, or NONE
    destination: Ints  # the site that receives it, or NONE
    order: Ints  # the entry of `Demand` that it serves or leaves unmet, or NONE
    tariff: Ints
    lane_row: Ints
    cost: Floats  # weighted by period and case; infinite for a shortage that is not allowed
    co2: Floats  # weighted by case
    upper: Floats
    is_far: Flags  # It counts against the service share.

    def taking(self, chosen: Ints | Flags) -> "Columns":
        """Only these of the columns."""
        return Columns._make(field[chosen] for field in self)


def new_columns(count: int, **fields: Any) -> Columns:
    """Columns with these fields, each an array or one value. Others are NONE, 0 or False."""
    filled = []
    for name in Columns._fields:
        default = DEFAULTS.get(name, np.int32(NONE))
        filled.append(np.broadcast_to(np.asarray(fields.get(name, default), default.dtype), count))
    return Columns._make(filled)


def joined(parts: list[Columns]) -> Columns:
    """The columns of all parts, one part after another."""
    return Columns._make(map(np.concatenate, zip(new_columns(0), *parts, strict=True)))


class Chain:
    """A supply chain's data, with the most that each site can usefully ship and receive."""

    def __init__(self, scenario: Scenario, horizon: Horizon, sites: Sites, demand: Demand) -> None:
        self.horizon = horizon
        self.sites = sites
        self.demand = demand
        self.recipes = recipes_of(scenario)
        self.num_periods = len(horizon.periods)
        self.num_cases = len(horizon.cases)
        self.num_stages = self.num_periods * self.num_cases
        self.num_sites = len(sites.tier)
        self.num_products = len(self.recipes)
        self.volume = np.ones(1)
        if len(scenario.products):
            self.volume = np.nan_to_num(scenario.products.column("volume"), nan=1)
        self.carbon_price = scenario.setting("carbon_price") / KG_PER_TONNE
        self.order_stage = demand.period * self.num_cases + demand.case
        # By order: a number that it shares with the orders of its customer in its stage.
        buyers = demand.customer * self.num_stages + self.order_stage
        self.buyer = np.unique(buyers, return_inverse=True)[1]
        self.stage_weight = np.outer(horizon.weight, horizon.probability).ravel()
        # Sites by products: the throughput that a unit takes.
        self.load = np.where(sites.is_depot[:, None], self.volume, 1.0)
        # With no manufacturers, the first tier needs no supply.
        self.is_source = sites.tier == (0 if sites.num_manufacturers else 1)
        can_keep = (self.num_periods > 1) & ~self.is_source & (sites.state != CLOSED)
        self.storage = np.where(can_keep, sites.storage, 0.0)
        self.need = self._useful_amounts()

    def by_stage_and_product(self, quantity: Floats) -> Floats:
        """Add up a quantity for each order."""
        cell = self.order_stage * self.num_products + self.demand.product
        totals = np.bincount(cell, quantity, self.num_stages * self.num_products)
        return totals.reshape(self.num_stages, -1).astype(float)

    def with_inputs(self, amounts: Floats) -> Floats:
        """These amounts of each product, and all the inputs that go into them."""
        total = amounts
        for _ in range(self.num_products if self.recipes.any() else 0):
            amounts = amounts @ self.recipes
            total = total + amounts
            if not amounts.any():
                break
        return total

    def shipped_for(self, quantity: Floats) -> Floats:
        """Stages by sites by products: the most that a site ships for this much of each order."""
        ordered = self.by_stage_and_product(quantity)
        if self.storage.any():  # It may be made early.
            by_period = ordered.reshape(self.num_periods, -1)
            ordered = np.cumsum(by_period[::-1], axis=0)[::-1].reshape(ordered.shape)
        is_depot = self.sites.is_depot[:, None]
        return np.where(is_depot, ordered[:, None], self.with_inputs(ordered)[:, None])

    def _useful_amounts(self) -> Floats:
        """Stages by sites by products: no best plan has a site ship more."""
        # Goods may go round a cycle of listed transfers, to give depots their least throughput.
        least = self.sites.min_throughput[self.sites.is_depot].sum()
        circulating = np.divide(least, self.volume, where=self.volume > 0, out=0 * self.volume)
        return self.shipped_for(self.demand.quantity) + self.sites.is_depot[:, None] * circulating

    def most_shipped(self, stage: int) -> Floats:
        """Sites by products."""
        period, case = divmod(stage, self.num_cases)
        by_capacity = self._in_units(self.sites.sizes.capacity.max(axis=1))
        most = np.minimum(self.sites.terms.limit[period], self.need[stage])
        is_idle = (self.sites.state == CLOSED) | self.sites.is_out[case]
        return np.where(is_idle[:, None], 0.0, np.minimum(most, by_capacity))

    def most_kept(self, stage: int) -> Floats:
        """Sites by products: the most stock at the end of a stage."""
        next_stage = stage + self.num_cases
        if next_stage >= self.num_stages:
            return np.zeros(self.load.shape)
        can_keep = (self.storage > 0) & ~self.sites.is_out[stage % self.num_cases]
        most = np.minimum(self._in_units(self.storage), self.need[next_stage])
        return np.where(can_keep[:, None], most, 0.0)

    def _in_units(self, capacity: Floats) -> Floats:
        """Sites by products: how much of the product alone fits each site's capacity."""
        units = np.full(self.load.shape, np.inf)
        return np.divide(capacity[:, None], self.load, where=self.load > 0, out=units)


def columns_of(scenario: Scenario, chain: Chain) -> Columns:
    """All variables that can be above zero."""
    has_periods = not scenario.table("lanes").is_blank("period").all()

    @cache
    def ways(leg: int, product: int, period: str | None) -> Ways:
        return ways_of(scenario, chain.sites, SHIPPING_LEGS[leg], product, period)

    of_orders = []
    others: list[Columns] = []
    num_columns = 0
    num_checked = 0
    for stage in range(chain.num_stages):
        period = chain.horizon.periods[stage // chain.num_cases] if has_periods else None
        builder = _StageColumns(scenario, chain, stage)
        for product in range(chain.num_products):
            by_leg = {leg: ways(leg, product, period) for leg in _legs(chain, product)}
            deliveries = builder.for_orders(product, by_leg)
            between_sites = list(builder.between_sites(product, by_leg))
            of_orders.append(deliveries)
            others += between_sites
            num_columns += sum(len(part.kind) for part in (deliveries, *between_sites))
            if num_columns > GROWTH_BETWEEN_CHECKS * num_checked:
                _require_room(num_columns)
                num_checked = num_columns
        others.append(builder.stock())
    columns = joined(of_orders + others)
    if scenario.setting("single_source"):
        columns = columns.taking(~_is_from_partial_source(chain, columns))
    return columns


def _require_room(num_columns: int) -> None:
    """Modes and lanes between sites add columns, whose number is known only as they are made."""
    purpose = f"Planning {num_columns:,} or more flows, by lane, mode, product, period and case,"
    require_memory(BYTES_PER_COLUMN * num_columns, purpose, SMALLER_CHAIN)


def _is_from_partial_source(chain: Chain, columns: Columns) -> Flags:
    """By column: it delivers from a site that lacks a product which its buyer must have.

    A buyer for which all sites lack one keeps them, so that the reason for having no plan is seen.
    """
    deliveries = np.flatnonzero((columns.order != NONE) & (columns.origin != NONE))
    order = columns.order[deliveries].astype(np.int64)
    origin = columns.origin[deliveries]
    sources, source = np.unique(chain.buyer[order] * chain.num_sites + origin, return_inverse=True)
    must_be_met = np.isinf(chain.demand.shortage_cost)
    one_mode = np.unique(order * chain.num_sites + origin, return_index=True)[1]
    num_offered = np.bincount(source[one_mode], must_be_met[order[one_mode]], len(sources))
    buyer = sources // chain.num_sites
    is_partial = num_offered < np.bincount(chain.buyer, must_be_met)[buyer]
    is_partial &= np.bincount(buyer, ~is_partial)[buyer] > 0
    is_from_partial = np.zeros(len(columns.kind), bool)
    is_from_partial[deliveries] = is_partial[source]
    return is_from_partial


def _legs(chain: Chain, product: int) -> Iterator[int]:
    """The legs whose two ends both exist."""
    has_manufacturers = chain.sites.num_manufacturers > 0
    has_depots = chain.sites.is_depot.any()
    if has_manufacturers and chain.recipes[:, product].any():
        yield SUPPLY
    if has_manufacturers and has_depots:
        yield INBOUND
    if has_depots:
        yield from (TRANSFER, OUTBOUND)
    if has_manufacturers:
        yield DIRECT


class _StageColumns:
    """Makes the columns of one stage."""

    def __init__(self, scenario: Scenario, chain: Chain, stage: int) -> None:
        self.scenario = scenario
        self.chain = chain
        self.stage = stage
        self.period, self.case = divmod(stage, chain.num_cases)
        self.most_shipped = chain.most_shipped(stage)
        self.most_kept = chain.most_kept(stage)
        is_manufacturer = ~chain.sites.is_depot[:, None]
        as_inputs = self.most_shipped @ chain.recipes
        self.most_received = np.where(
            is_manufacturer, as_inputs, self.most_shipped + self.most_kept
        )
        self.orders = np.arange(*np.searchsorted(chain.order_stage, [stage, stage + 1]))
        # The last entry serves the lanes that have no row.
        self.lane_capacity = np.append(scenario.values("lanes", "capacity"), np.inf)

    def for_orders(self, product: int, by_leg: dict[int, Ways]) -> Columns:
        """The deliveries of a product and its shortages, sorted by order."""
        demand = self.chain.demand
        orders = self.orders[demand.product[self.orders] == product]
        order_of_customer = np.full(len(self.scenario.table("customers")), NONE)
        order_of_customer[demand.customer[orders]] = orders
        quantity_of_customer = np.zeros(len(order_of_customer))
        quantity_of_customer[demand.customer[orders]] = demand.quantity[orders]
        parts = []
        for leg in by_leg.keys() & {OUTBOUND, DIRECT}:
            ways = by_leg[leg]
            order = order_of_customer[ways.destination]
            wanted = quantity_of_customer[ways.destination]
            parts.append(self._shipments(leg, product, ways, wanted, order))
        shortage_cost = demand.shortage_cost[orders]
        is_allowed = np.isfinite(shortage_cost)
        shortage_cost[is_allowed] *= self.chain.stage_weight[self.stage]
        shortages = new_columns(
            len(orders),
            kind=SHORTAGE,
            stage=self.stage,
            product=product,
            order=orders,
            cost=shortage_cost,
            upper=demand.quantity[orders],
            is_far=is_allowed & bool(self.scenario.setting("service_share")),
        )
        columns = joined([*parts, shortages])
        return columns.taking(np.argsort(columns.order, kind="stable"))

    def between_sites(self, product: int, by_leg: dict[int, Ways]) -> Iterator[Columns]:
        """The shipments of a product that do not reach a customer."""
        for leg in sorted(by_leg.keys() - {OUTBOUND, DIRECT}):
            ways = by_leg[leg]
            wanted = self.most_received[ways.destination, product]
            yield self._shipments(leg, product, ways, wanted, None)

    def _shipments(
        self, leg: int, product: int, ways: Ways, wanted: Floats, order: Ints | None
    ) -> Columns:
        chain = self.chain
        upper = np.minimum(wanted, self.most_shipped[ways.origin, product])
        if leg == TRANSFER:  # A lane from a depot to itself moves nothing.
            upper[ways.origin == ways.destination] = 0.0
        if chain.volume[product] > 0:
            upper = np.minimum(upper, self.lane_capacity[ways.lane_row] / chain.volume[product])
        if order is not None:  # The simplex method takes no other bound on a delivery.
            upper = np.where(upper > 0, wanted, 0.0)
        co2 = ways.co2 + chain.sites.unit_co2[ways.origin]
        site_cost = chain.sites.terms.unit_cost[self.period, ways.origin, product]
        cost = ways.unit_cost + site_cost + chain.carbon_price * co2
        is_far: Flags | bool = False
        if order is not None and self.scenario.setting("service_share"):
            is_far = ~ways.is_near
        columns = new_columns(
            len(upper),
            kind=leg,
            stage=self.stage,
            product=product,
            origin=ways.origin,
            destination=ways.destination if order is None else NONE,
            order=NONE if order is None else order,
            tariff=ways.tariff,
            lane_row=ways.lane_row,
            cost=cost * chain.stage_weight[self.stage],
            co2=co2 * chain.horizon.probability[self.case],
            upper=upper,
            is_far=is_far,
        )
        return columns if upper.all() else columns.taking(upper > 0)

    def stock(self) -> Columns:
        """What depots keep until the next period."""
        site, product = np.nonzero(self.most_kept)
        return new_columns(
            len(site),
            kind=STOCK,
            stage=self.stage,
            product=product,
            origin=site,
            destination=site,
            cost=self.chain.sites.holding_cost[site] * self.chain.stage_weight[self.stage],
            upper=self.most_kept[site, product],
        )
