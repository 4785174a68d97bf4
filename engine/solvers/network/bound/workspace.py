"""The arrays that an evaluation of a relaxation fills in, and its smallest steps."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step
from depotwise.engine.solvers.network.bound.relaxation import Entries, Relaxation
from depotwise.engine.solvers.network.formulation.facilities import LEVEL_TYPE
from depotwise.maps.arrays import Floats, Ints


class Workspace(NamedTuple):
    """One worker's arrays."""

    value: Floats  # facilities by periods by levels
    path_value: Floats  # likewise: the least value of the levels up to that period and level
    design: Ints
    activity: Floats  # by row
    price: Floats  # by row: what a column earns by feeding it
    # Balance rows by zones: the least cost of a unit there, and the arc that brings it or NONE.
    potential: Floats
    best_arc: Ints
    # Groups by zones: what a unit costs before it is sent on, and how much is.
    supply_cost: Floats
    shipped: Floats
    threshold: Floats  # by group: the least gain with which a column is taken at any level
    capacity_price: Floats  # resources by levels: the multiplier of the last knapsack solved
    # The items of one knapsack.
    gain: Floats
    weight: Floats
    item: Ints


def new_workspace(relaxation: Relaxation) -> Workspace:
    """Room for evaluations of this relaxation."""
    starts = relaxation.columns.starts
    ends = np.append(starts[relaxation.groups.first_of_resource], starts[-1])
    most_items = np.diff(ends).max() + 1
    by_node = (len(relaxation.node_resource), relaxation.num_zones)
    by_group = (len(starts) - 1, relaxation.num_zones)
    return Workspace(
        value=np.empty(relaxation.level_cost.shape),
        path_value=np.empty(relaxation.level_cost.shape),
        design=np.zeros(relaxation.level_cost.shape[:2], LEVEL_TYPE),
        activity=np.zeros(len(relaxation.paths.zone)),
        price=np.zeros(len(relaxation.paths.zone)),
        potential=np.empty(by_node),
        best_arc=np.empty(by_node, np.int64),
        supply_cost=np.zeros(by_group),
        shipped=np.zeros(by_group),
        threshold=np.zeros(len(starts) - 1),
        capacity_price=np.zeros(relaxation.capacity.shape),
        gain=np.empty(most_items),
        weight=np.empty(most_items),
        item=np.empty(most_items, np.int64),
    )


@inlined_step
def priced_entries(entries: Entries, owner: int, multipliers: Floats) -> float:
    """What the multipliers pay for a unit of these entries."""
    total = 0.0
    for entry in range(entries.starts[owner], entries.starts[owner + 1]):
        total += multipliers[entries.rows[entry]] * entries.coefficients[entry]
    return total


@inlined_step
def add_entries(entries: Entries, owner: int, amount: float, activity: Floats) -> None:
    """Add an amount of these entries to the activities of their rows."""
    for entry in range(entries.starts[owner], entries.starts[owner + 1]):
        activity[entries.rows[entry]] += amount * entries.coefficients[entry]
