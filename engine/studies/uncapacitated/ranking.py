"""Each customer's lanes in order, from the scenario. The full matrix is only ever held a block at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from depotwise.engine.limits import require_memory
from depotwise.engine.plans.figures import REACH
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.lanes import lane_matrices, listed_lanes
from depotwise.engine.scenario.orders import Orders, orders_of
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.uncapacitated.core import SITE, Lanes
from depotwise.engine.studies.uncapacitated.sorting import sort_rows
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


def blocks(scenario: Scenario, orders: Orders, is_priced: bool = True) -> Iterator[tuple[slice, Floats, Floats]]:
    """Some orders, with their unit costs and distances by depot. `max_distance` is left to the caller."""
    listed, depots = listed_lanes(scenario), len(scenario.table("depots"))
    # Every block goes through all listed lanes, so then there are few blocks.
    size = max(16, max(CELLS_AT_ONCE, len(scenario.table("lanes")) // 4) // max(1, depots))
    for product in np.unique(orders.product).tolist():
        low, high = np.searchsorted(orders.product, [product, product + 1]).tolist()
        for first in range(low, high, size):
            some, which = slice(first, min(first + size, high)), product if len(scenario.table("orders")) else None
            served = orders.customer[some]
            cost, distance = lane_matrices(scenario, "outbound", listed, which, served, is_priced)
            yield some, cost.T, distance.T


def measured_blocks(
    scenario: Scenario, orders: Orders, usable: Flags, measure: Measure
) -> Iterator[tuple[slice, Floats]]:
    """Some orders, with the measure of their lane from each depot; infinite where there is none."""
    longest = scenario.setting("max_distance")
    for some, cost, distance in blocks(scenario, orders, measure.is_priced):
        if longest is not None:
            cost[distance > longest * REACH] = np.inf
        cost[:, ~usable] = np.inf
        yield some, np.ascontiguousarray(measure.of(cost, distance, orders.demand[some, None]))


def rank_lanes(scenario: Scenario, orders: Orders, usable: Flags, measure: Measure, stop: StopFlag) -> Lanes | None:
    """None if it was stopped on the way."""
    count = len(orders.demand)
    ends, costs = np.zeros(count + 1, np.int64), np.empty(0)
    sites: Array = np.empty(0, SITE)
    for some, values in measured_blocks(scenario, orders, usable, measure):
        if some.start and stop[0]:
            return None
        depth = np.isfinite(values).sum(axis=1)
        first = int(ends[some.start])
        ends[some.start + 1 : some.stop + 1] = first + np.cumsum(depth)
        if (last := int(ends[some.stop])) > len(sites):
            size = min(int(1.1 * last * count / some.stop), last + (count - some.stop) * len(usable))
            purpose = f"Planning {len(usable):,} depots for {count:,} customers"
            remedy = "Use fewer depots, group customers, or set max_distance."
            require_memory(BYTES_PER_LANE * size - costs.nbytes, purpose, remedy)
            sites, costs = _longer(sites, first, size), _longer(costs, first, size)
        sort_rows(values, ends[some.start : some.stop + 1], sites, costs)
    return Lanes(ends[:-1], ends[1:], sites[: ends[-1]], costs[: ends[-1]])


def _longer(array: Array, used: int, size: int) -> Array:
    longer = np.empty(size, array.dtype)
    longer[:used] = array[:used]
    return longer


def within(lanes: Lanes, limit: float) -> Lanes:
    """Those that cost no more than `limit`. It bisects all customers' lists at once."""
    low, high = lanes.start.copy(), lanes.end.copy()
    while (is_wide := low < high).any():
        middle = (low + high) // 2
        fits = is_wide & (lanes.cost.take(middle, mode="clip") <= limit)
        low, high = np.where(fits, middle + 1, low), np.where(fits, high, middle)
    return lanes._replace(end=low)
