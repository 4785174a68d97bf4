"""The multi-commodity data: what each product costs to move, and who orders and supplies it.

An order is one customer's demand for one product. Without an orders table there is one product,
and each customer has one order. Unit costs come from `engine.model.lanes`. The CFLP has no inbound
lanes there, so its depots' handling costs come from `engine.model.sites.site_unit_costs`.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import Orders
from depotwise.engine.model.sites import site_unit_costs, supplies
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import uses_time
from depotwise.engine.travel.metric import MapTrips
from depotwise.maps.arrays import Floats, Ints

# A limit of this many times all demand never binds, and keeps infinity out of the sums.
UNLIMITED = 2
# Flows in the network are volumes, so a product with no volume is given this share of the largest.
TOKEN_VOLUME = 1e-9


class Commodities(NamedTuple):
    """Quantities and costs in each product's own units. Without a lane, a cost is infinite."""

    inbound: Floats  # costs, depots x products x manufacturers, with production and handling
    outbound: Floats  # costs, depots x orders
    customer: Ints  # by order
    product: Ints  # by order
    demand: Floats  # by order
    volume: Floats  # of a unit, by product
    supply: Floats  # by manufacturer, of all products together
    shortage_cost: float  # infinite when all demand must be met

    @property
    def is_single(self) -> bool:
        """Whether there is one product, of volume 1, so that nothing needs aggregating."""
        return self.volume.tolist() == [1]

    @property
    def unit_volume(self) -> Floats:
        """By order: what one unit counts for in the aggregated network. It is never 0."""
        token = TOKEN_VOLUME * self.volume.max() or TOKEN_VOLUME
        return np.where(self.volume > 0, self.volume, token)[self.product]

    @property
    def multiplier_scale(self) -> Floats:
        """Factors that turn multipliers per volume into ones per unit: by order, then by supply."""
        return np.append(self.unit_volume, np.full(len(self.supply), self.unit_volume.mean()))


def commodities_of(
    scenario: Scenario, orders: Orders, has_manufacturers: bool
) -> tuple[Commodities, MapTrips]:
    """The commodities, and the outbound trips, depots x orders.

    A measure is NaN where there is no lane, but is given for lanes that are too long.
    """
    lanes = Lanes(scenario)
    has_products = bool(len(scenario.table("orders")))
    products = range(len(scenario.products)) if has_products else [None]
    if has_products:
        volume = np.nan_to_num(scenario.products.column("volume"), nan=1)
        outbound = np.empty((len(scenario.table("depots")), len(orders.demand)))
        distance = np.empty_like(outbound)
        has_time = uses_time(scenario)
        time = np.empty_like(outbound) if has_time else np.broadcast_to(np.nan, outbound.shape)
        for product in products:
            of_product = orders.product == product
            found = lanes.unit_costs("outbound", product, orders.customer[of_product])
            outbound[:, of_product] = found.unit_cost
            distance[:, of_product] = found.distance
            if has_time:
                time[:, of_product] = found.time
    else:
        volume = np.ones(1)
        outbound, distance, time = lanes.unit_costs("outbound")

    if has_manufacturers:
        inbound = np.stack(
            [lanes.unit_costs("inbound", product).unit_cost.T for product in products], axis=1
        )
        supply = supplies(scenario)
        inbound[:, :, supply == 0] = np.inf
    else:  # One free manufacturer stands in, and its lanes carry the handling costs.
        inbound = np.tile(site_unit_costs(scenario, "depots")[:, None, None], (1, len(products), 1))
        supply = np.array([np.inf])

    shortage_cost = scenario.setting("shortage_cost")
    commodities = Commodities(
        inbound=inbound,
        outbound=outbound,
        customer=orders.customer,
        product=orders.product,
        demand=orders.demand,
        volume=volume,
        supply=np.minimum(supply, UNLIMITED * orders.demand.sum()),
        shortage_cost=np.inf if shortage_cost is None else shortage_cost,
    )
    return commodities, MapTrips(distance, time)
