"""What it costs to move each product, and a one-product network that stands for them all."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import Orders
from depotwise.engine.model.sites import site_unit_costs, supplies
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Floats, Ints

# In the one-product network, a product with no volume has this share of the largest.
SPECK = 1e-9


class Commodities(NamedTuple):
    """In each product's own units. A cost is infinite where there is no lane."""

    inbound: Floats  # depots x products x manufacturers, with production and handling included
    outbound: Floats  # depots x orders
    customer: Ints
    product: Ints
    demand: Floats
    volume: Floats  # by product
    supply: Floats  # of all products together
    shortage_cost: float  # infinite when all demand must be met

    @property
    def unit_volume(self) -> Floats:
        """What a unit of each order counts for in the one-product network."""
        return np.where(self.volume > 0, self.volume, SPECK * self.volume.max() or SPECK).take(
            self.product
        )

    @property
    def multiplier_scale(self) -> Floats:
        """From prices of orders and supplies in the one-product network, to prices by the unit."""
        return np.append(self.unit_volume, np.full(len(self.supply), self.unit_volume.mean()))


def commodities_of(
    scenario: Scenario, orders: Orders, has_manufacturers: bool
) -> tuple[Commodities, Floats]:
    """Also the distance of each outbound lane before `max_distance`, with NaN for no lane."""
    lanes = Lanes(scenario)
    has_products = bool(len(scenario.table("orders")))
    products = range(len(scenario.products)) if has_products else [None]
    if has_products:
        outbound = np.empty((len(scenario.table("depots")), len(orders.demand)))
        distance = np.empty_like(outbound)
        for product in products:
            its = orders.product == product
            outbound[:, its], distance[:, its] = lanes.unit_costs(
                "outbound", product, orders.customer[its]
            )
    else:
        outbound, distance = lanes.unit_costs("outbound")

    if has_manufacturers:
        inbound = np.stack(
            [lanes.unit_costs("inbound", product).unit_cost.T for product in products], axis=1
        )
        supply = supplies(scenario)
        inbound[:, :, supply == 0] = np.inf
    else:  # One free manufacturer stands in, whose lanes carry the handling costs.
        inbound = np.tile(site_unit_costs(scenario, "depots")[:, None, None], (1, len(products), 1))
        supply = np.array([np.inf])
    volume = (
        np.nan_to_num(scenario.products.column("volume"), nan=1) if has_products else np.ones(1)
    )
    shortage_cost = scenario.setting("shortage_cost")
    # Twice the demand is as good as unlimited, and keeps infinity out of the sums.
    supply = np.minimum(supply, 2 * orders.demand.sum())
    return Commodities(
        inbound,
        outbound,
        *orders,
        volume,
        supply,
        np.inf if shortage_cost is None else shortage_cost,
    ), distance


class Merged(NamedTuple):
    """Goods as one product, measured by volume, with each order as a customer."""

    inbound: Floats
    outbound: Floats
    supply: Floats
    demand: Floats
    shortage_cost: float
    is_aggregation_exact: bool  # Its plans and their costs are exactly those of the goods.


def merged(commodities: Commodities, has_plant_costs: bool, has_service_share: bool) -> Merged:
    """What a product costs from its cheapest manufacturer goes on the outbound lanes; the rest is
    averaged.
    """
    if commodities.volume.tolist() == [1]:
        return Merged(
            commodities.inbound[:, 0],
            commodities.outbound,
            commodities.supply,
            commodities.demand,
            commodities.shortage_cost,
            True,
        )
    bulk, landed = commodities.unit_volume, commodities.inbound.min(axis=2)
    demand = commodities.demand * bulk
    units = np.bincount(commodities.product, commodities.demand, len(commodities.volume))
    used = np.flatnonzero(units) if units.any() else np.arange(1)
    extra = commodities.inbound[:, used] - np.where(np.isfinite(landed), landed, 0)[:, used, None]
    weights = np.isfinite(extra) * np.maximum(units[used], 1e-300)[:, None]
    mean_bulk = float(demand.sum() / units.sum()) if units.any() else 1.0
    inbound = (np.where(weights > 0, extra, 0) * weights).sum(axis=1) / np.maximum(
        weights.sum(axis=1), 1e-300
    )
    inbound[~weights.any(axis=1)] = np.inf

    is_even = bool((commodities.volume[used] == commodities.volume[used[0]]).all())
    is_ample = not has_plant_costs and bool(
        ((commodities.supply >= units.sum()) | (commodities.supply == 0)).all()
    )
    is_aggregation_exact = (
        bool(commodities.volume[used].all())
        and (is_ample or (is_even and bool((extra == extra[:, :1]).all())))
        and (is_even or not (has_service_share or commodities.shortage_cost < np.inf))
    )
    if is_ample:  # Then each product comes from its cheapest, whichever that is.
        inbound = np.where(np.isfinite(inbound), 0.0, np.inf)
    outbound = np.ascontiguousarray((commodities.outbound + landed[:, commodities.product]) / bulk)
    supply = commodities.supply * mean_bulk * (1 + is_ample)
    return Merged(
        inbound / mean_bulk,
        outbound,
        supply,
        demand,
        commodities.shortage_cost / mean_bulk,
        is_aggregation_exact,
    )
