"""Builds each customer's sorted lanes from the scenario.

The matrix of customers by depots is worked out a block at a time, and is never held whole.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.model.lanes import LaneCosts, Lanes
from depotwise.engine.model.orders import Orders, orders_of
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import SERVICE, measured
from depotwise.engine.solvers.uflp.instance import SITE_TYPE, SortedLanes
from depotwise.engine.solvers.uflp.sorting import sort_rows
from depotwise.engine.travel.reach import keeps_to, reach
from depotwise.maps.arrays import Array, Flags, Floats

# A block of this many cells stays in the processor's cache.
CELLS_AT_ONCE = 60_000
# With fewer rows in a block, the time would go to Python.
FEWEST_ROWS = 16
# Costing a block scans the scenario's whole lanes table, so a long table calls for large blocks: a
# block has at least one cell for every so many rows of that table.
LISTED_LANES_PER_CELL = 4
# Ten bytes for the lane itself, and the rest for the copies that the searches make.
BYTES_PER_LANE = 24
# The arrays are made this much longer than the blocks so far predict, so that they seldom regrow.
GROWTH_MARGIN = 1.1


class Measure(NamedTuple):
    """What lanes are ranked by."""

    # Takes the lanes, as orders by depots, and a column of the orders' demand.
    # Returns each lane's measure, which is infinite for a lane that is left out.
    of: Callable[[LaneCosts, Floats], Floats]
    is_priced: bool  # If not, the unit costs only say which lanes exist.


def by_cost(scenario: Scenario, opening_cost: Floats | None = None) -> Measure:
    """Rank lanes by the cost of the whole order, without those that cost more than a shortage.

    With `opening_cost`, a lane is also left out if it would be cheaper to open some site just for
    that customer. No optimal plan uses such a lane, unless the number of sites is limited.
    """
    shortage_cost = scenario.setting("shortage_cost")

    def measure(lanes: LaneCosts, demand: Floats) -> Floats:
        cost = lanes.unit_cost * demand
        if shortage_cost is not None:
            cost[cost > shortage_cost * demand] = np.inf
        if opening_cost is not None:
            cost[cost > (cost + opening_cost).min(axis=1, keepdims=True)] = np.inf
        return cost

    return Measure(measure, is_priced=True)


def by_length(scenario: Scenario) -> Measure:
    """Rank lanes by their distance or their time, as the setting `measure` says."""
    name = scenario.setting("measure")

    def measure(lanes: LaneCosts, demand: Floats) -> Floats:
        length = measured(lanes, name)
        return np.where(np.isfinite(lanes.unit_cost) & ~np.isnan(length), length, np.inf)

    return Measure(measure, is_priced=False)


def service_radius(scenario: Scenario) -> float:
    """The length, as `by_service` gives it, up to which a lane covers its customer."""
    return reach(SERVICE.limits(scenario)[0].value)


def by_service(scenario: Scenario, unknown: float | None = None) -> Measure:
    """Rank lanes by the first measure that service limits, those that cover before all others.

    The others are left out, unless `unknown` gives the length of a lane that has none.
    """
    limits = SERVICE.limits(scenario)
    just_beyond = np.nextafter(service_radius(scenario), np.inf)

    def measure(lanes: LaneCosts, demand: Floats) -> Floats:
        length = measured(lanes, limits[0].measure)
        if_far: Floats | float = np.inf
        if unknown is not None:
            if_far = np.where(np.isnan(length), unknown, np.maximum(length, just_beyond))
        length = np.where(keeps_to(limits, lanes), length, if_far)
        return np.where(np.isfinite(lanes.unit_cost), length, np.inf)

    return Measure(measure, is_priced=False)


def wanted_orders(scenario: Scenario) -> Orders:
    """The orders that have demand, product by product. Each is one customer of the UFLP."""
    orders = orders_of(scenario)
    rows = np.flatnonzero(orders.demand > 0)
    return orders.some(rows[np.argsort(orders.product[rows], kind="stable")])


def measured_blocks(
    scenario: Scenario, orders: Orders, usable: Flags, measure: Measure
) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of orders, each with the measure of its lanes, as orders by depots."""
    lanes = Lanes(
        scenario, handling="exit", is_priced=measure.is_priced, measure=scenario.setting("measure")
    )
    cells = max(CELLS_AT_ONCE, len(scenario.table("lanes")) // LISTED_LANES_PER_CELL)
    rows_at_once = max(FEWEST_ROWS, cells // max(1, len(usable)))
    has_products = bool(len(scenario.table("orders")))
    for product in np.unique(orders.product).tolist():
        start, end = np.searchsorted(orders.product, [product, product + 1]).tolist()
        for first in range(start, end, rows_at_once):
            block = slice(first, min(first + rows_at_once, end))
            found = lanes.unit_costs(
                "outbound", product if has_products else None, orders.customer[block]
            )
            found.unit_cost[~usable] = np.inf
            by_order = LaneCosts._make(matrix.T for matrix in found)
            values = measure.of(by_order, orders.demand[block, None])
            yield block, np.ascontiguousarray(values)


def rank_lanes(
    scenario: Scenario, orders: Orders, usable: Flags, measure: Measure, stop: StopFlag
) -> SortedLanes | None:
    """Each order's lanes from the usable depots, in rising measure; or None if it was stopped."""
    count = len(orders.demand)
    offsets = np.zeros(count + 1, np.int64)
    start = offsets[:-1]
    end = offsets[1:]
    sites: Array = np.empty(0, SITE_TYPE)
    costs = np.empty(0)
    for block, values in measured_blocks(scenario, orders, usable, measure):
        if block.start and stop[0]:
            return None
        filled = int(start[block.start])
        end[block] = filled + np.cumsum(np.isfinite(values).sum(axis=1))
        needed = int(offsets[block.stop])
        if needed > len(sites):
            predicted = int(GROWTH_MARGIN * needed * count / block.stop)
            size = min(predicted, needed + (count - block.stop) * len(usable))
            require_memory(
                BYTES_PER_LANE * size - costs.nbytes,
                f"Planning {len(usable):,} depots for {count:,} customers",
                "Use fewer depots, group customers, or set max_distance.",
            )
            sites = _lengthened(sites[:filled], size)
            costs = _lengthened(costs[:filled], size)
        sort_rows(values, SortedLanes(start[block], end[block], sites, costs))
    return SortedLanes(start, end, sites[: offsets[-1]], costs[: offsets[-1]])


def _lengthened(array: Array, size: int) -> Array:
    longer = np.empty(size, array.dtype)
    longer[: len(array)] = array
    return longer
