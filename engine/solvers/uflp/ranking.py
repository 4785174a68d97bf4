"""Each customer's lanes in order, from the scenario.

The full matrix is only ever held a block at a time.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.model import lanes as model
from depotwise.engine.model.orders import Orders, orders_of
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.uflp.instance import SITE_TYPE, SortedLanes
from depotwise.engine.solvers.uflp.sorting import sort_rows
from depotwise.maps.arrays import Array, Flags, Floats

CELLS_AT_ONCE = 60_000
# Ten bytes for the lane itself, and as much again for the searches' copies.
BYTES_PER_LANE = 24


class Measure(NamedTuple):
    """What lanes are ranked by."""

    # From the unit costs and distances of some orders, and their demand; infinite for no lane.
    of: Callable[[Floats, Floats, Floats], Floats]
    is_priced: bool  # Else the costs only say which lanes exist.


def wanted_orders(scenario: Scenario) -> Orders:
    """Those with demand, product by product. They are the customers of the core problem."""
    orders = orders_of(scenario)
    rows = np.flatnonzero(orders.demand > 0)
    return orders.some(rows[np.argsort(orders.product[rows], kind="stable")])


def measured_blocks(
    scenario: Scenario, orders: Orders, usable: Flags, measure: Measure
) -> Iterator[tuple[slice, Floats]]:
    """Some orders, with the measure of their lane from each depot; infinite where there is none."""
    lanes = model.Lanes(scenario, handling="exit", is_priced=measure.is_priced)
    # Every block goes through all listed lanes, so then there are few blocks.
    cells = max(CELLS_AT_ONCE, len(scenario.table("lanes")) // 4)
    size = max(16, cells // max(1, len(usable)))
    has_products = bool(len(scenario.table("orders")))
    for product in np.unique(orders.product).tolist():
        low, high = np.searchsorted(orders.product, [product, product + 1]).tolist()
        for first in range(low, high, size):
            some = slice(first, min(first + size, high))
            cost, distance = lanes.unit_costs(
                "outbound", product if has_products else None, orders.customer[some]
            )
            cost[~usable] = np.inf
            yield (
                some,
                np.ascontiguousarray(measure.of(cost.T, distance.T, orders.demand[some, None])),
            )


def rank_lanes(
    scenario: Scenario, orders: Orders, usable: Flags, measure: Measure, stop: StopFlag
) -> SortedLanes | None:
    """None if it was stopped on the way."""
    count = len(orders.demand)
    ends, costs = np.zeros(count + 1, np.int64), np.empty(0)
    sites: Array = np.empty(0, SITE_TYPE)
    for some, values in measured_blocks(scenario, orders, usable, measure):
        if some.start and stop[0]:
            return None
        depth = np.isfinite(values).sum(axis=1)
        first = int(ends[some.start])
        ends[some.start + 1 : some.stop + 1] = first + np.cumsum(depth)
        if (last := int(ends[some.stop])) > len(sites):
            size = min(
                int(1.1 * last * count / some.stop), last + (count - some.stop) * len(usable)
            )
            purpose = f"Planning {len(usable):,} depots for {count:,} customers"
            remedy = "Use fewer depots, group customers, or set max_distance."
            require_memory(BYTES_PER_LANE * size - costs.nbytes, purpose, remedy)
            sites, costs = _longer(sites, first, size), _longer(costs, first, size)
        sort_rows(values, ends[some.start : some.stop + 1], sites, costs)
    return SortedLanes(ends[:-1], ends[1:], sites[: ends[-1]], costs[: ends[-1]])


def _longer(array: Array, used: int, size: int) -> Array:
    longer = np.empty(size, array.dtype)
    longer[:used] = array[:used]
    return longer


def within(lanes: SortedLanes, limit: float) -> SortedLanes:
    """Those that cost no more than `limit`. It bisects all customers' lists at once."""
    low, high = lanes.start.copy(), lanes.end.copy()
    while (is_wide := low < high).any():
        middle = (low + high) // 2
        fits = is_wide & (lanes.cost.take(middle, mode="clip") <= limit)
        low, high = np.where(fits, middle + 1, low), np.where(fits, high, middle)
    return lanes._replace(end=low)
