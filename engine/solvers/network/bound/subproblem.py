"""The subproblem of each facility in the Lagrangian relaxations of `relaxation`.

A column's *gain* is minus its reduced cost. For each resource and level, a continuous knapsack
takes the columns that gain most, within the product limits and the capacity. The *value* of a level
in a period is its cost, less those gains. Each facility then takes the sequence of levels with the
least value. See Jena, Cordeau and Gendron, "Lagrangian heuristics for large-scale dynamic facility
location with generalized modular capacities".
"""

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, summing_step
from depotwise.engine.solvers.network.bound.relaxation import Relaxation, Shortlist
from depotwise.engine.solvers.network.bound.workspace import Workspace, add_entries, priced_entries
from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.maps.arrays import Flags, Floats

# A product with no volume is given this load in a knapsack, and every capacity this much more room.
# So it is taken first, and always fits.
TINY_LOAD = 2.0**-500
ROOM_FOR_TINY_LOADS = 2.0**-250


@inlined_step
def gain_of(
    relaxation: Relaxation, columns: Shortlist, place: int, supply_cost: Floats, price: Floats
) -> float:
    """What a unit of a column gains. `supply_cost` is that of its group, by zone."""
    target = columns.target[place]
    gain = price[target] - columns.cost[place] - supply_cost[relaxation.paths.zone[target]]
    if columns.extras[place]:
        gain += priced_entries(relaxation.extras, columns.extras[place], price)
    return float(gain)


@inlined_step
def groups_of(relaxation: Relaxation, resource: int) -> tuple[int, int]:
    """The range of a resource's groups. One more than the last resource has the shortages."""
    first = relaxation.groups.first_of_resource
    is_shortages = resource == len(first) - 1
    return first[resource], first[resource] + 1 if is_shortages else first[resource + 1]


@inner_step
def _collect_items(
    relaxation: Relaxation, columns: Shortlist, resource: int, space: Workspace
) -> int:
    """List the columns of a resource that gain, as far as each product's limit lets them in.

    Gains and weights are for a unit of load.
    """
    groups = relaxation.groups
    gain = space.gain
    weight = space.weight
    item = space.item
    count = np.uint64(0)
    first_group, end_group = groups_of(relaxation, resource)
    for group in range(first_group, end_group):
        first = count
        supply_cost = space.supply_cost[group]
        for place in range(np.uint64(columns.starts[group]), np.uint64(columns.starts[group + 1])):
            # Every column is written, since a branch here would often be mispredicted.
            own_gain = gain_of(relaxation, columns, place, supply_cost, space.price)
            gain[count] = own_gain
            weight[count] = columns.upper[place]
            item[count] = place
            count += np.uint64(own_gain > 0)
        taken, critical_gain = _fit(
            space, int(np.int64(first)), int(np.int64(count)), groups.limit[group]
        )
        space.threshold[group] = critical_gain
        count = np.uint64(taken)
        load = max(groups.load[group], TINY_LOAD)
        for index in range(first, count):
            gain[index] *= 1 / load
            weight[index] *= load
    return int(np.int64(count))


@summing_step
def _total(weight: Floats) -> float:
    total = 0.0
    for index in range(len(weight)):
        total += weight[index]
    return total


@summing_step
def _earned(gain: Floats, weight: Floats, price: float) -> float:
    """What all items gain beyond a price for each unit of weight."""
    total = 0.0
    for index in range(len(gain)):
        excess = gain[index] - price
        total += weight[index] * (excess if excess > 0 else 0.0)
    return total


@inlined_step
def _fit(space: Workspace, first: int, end: int, capacity: float) -> tuple[int, float]:
    """Keep the best of these items that fit. Returns their end, and the critical item's gain."""
    capacity += ROOM_FOR_TINY_LOADS
    if _total(space.weight[first:end]) <= capacity:
        return end, 0.0
    taken, critical_gain = solve_continuous_knapsack(
        space.gain[first:], space.weight[first:], space.item[first:], end - first, capacity
    )
    return first + taken, max(critical_gain, 0.0)


@inlined_step
def _charge(relaxation: Relaxation, resource: int, level: int) -> float:
    """What the items of a knapsack pay of their level's unit cost.

    Where the capacity is relaxed they pay its multiplier instead, and the level sells to them.
    """
    is_relaxed = relaxation.throughput_row[resource] != NONE
    return 0.0 if is_relaxed else float(relaxation.unit_cost[resource, level])


@inlined_step
def _margin_on_sales(relaxation: Relaxation, resource: int, level: int, price: Floats) -> float:
    """What a level gains on each unit of a capacity that is relaxed."""
    row = relaxation.throughput_row[resource]
    return 0.0 if row == NONE else max(-price[row] - relaxation.unit_cost[resource, level], 0.0)


@inner_step
def value_levels(
    relaxation: Relaxation,
    columns: Shortlist,
    is_allowed: Flags,
    is_usable: Flags,
    is_exact: bool,
    space: Workspace,
) -> None:
    """Work out the value of every level in every period, from the prices and supply costs.

    Unless `is_exact`, each knapsack is only bounded, with the multiplier that it last had.
    """
    groups = relaxation.groups
    num_facilities, num_periods, num_levels = space.value.shape
    place = 0
    for facility in range(num_facilities):
        for period in range(num_periods):
            for level in range(num_levels):
                paid = priced_entries(relaxation.level_entries, place, space.price)
                cost = relaxation.level_cost[facility, period, level]
                space.value[facility, period, level] = cost - paid
                place += 1

    for resource in range(len(is_usable)):
        if not is_usable[resource]:
            continue
        facility = relaxation.facility[resource]
        period = relaxation.period[resource]
        count = _collect_items(relaxation, columns, resource, space)
        least_needed = np.inf
        # Each size takes some of what the next larger one has taken.
        for level in range(num_levels - 1, 0, -1):
            if not is_allowed[facility, period, level]:
                continue
            capacity = relaxation.capacity[resource, level]
            charge = _charge(relaxation, resource, level)
            rent = space.capacity_price[resource, level]
            if is_exact:
                count, critical_gain = _fit(space, 0, count, capacity)
                space.capacity_price[resource, level] = max(critical_gain - charge, 0.0)
                rent = 0.0
            earned = _earned(space.gain[:count], space.weight[:count], charge + rent)
            earned += capacity * (rent + _margin_on_sales(relaxation, resource, level, space.price))
            space.value[facility, period, level] -= earned
            least_needed = min(least_needed, charge + space.capacity_price[resource, level])
        first_group, end_group = groups_of(relaxation, resource)
        for group in range(first_group, end_group):
            space.threshold[group] = max(space.threshold[group], least_needed * groups.load[group])


@inner_step
def choose_levels(may_follow: Flags, is_allowed: Flags, space: Workspace) -> float:
    """Give each facility its sequence of least value, and return the sum of those values."""
    value = space.value
    path_value = space.path_value
    num_facilities, num_periods, num_levels = value.shape
    total = 0.0
    for facility in range(num_facilities):
        for period in range(num_periods):
            for level in range(num_levels):
                least = np.inf
                if is_allowed[facility, period, level]:
                    least = 0.0 if period == 0 else np.inf
                    for before in range(num_levels if period else 0):
                        if may_follow[facility, before, level]:
                            least = min(least, path_value[facility, period - 1, before])
                path_value[facility, period, level] = least + value[facility, period, level]
        after = 0
        for period in range(num_periods - 1, -1, -1):
            is_last = period == num_periods - 1
            least = np.inf
            chosen = 0
            for level in range(num_levels):
                fits = is_last or may_follow[facility, level, after]
                if fits and path_value[facility, period, level] < least:
                    least = path_value[facility, period, level]
                    chosen = level
            total += least if is_last else 0.0
            space.design[facility, period] = chosen
            after = chosen
    return total


@inner_step
def ship(
    relaxation: Relaxation, columns: Shortlist, resource: int, level: int, space: Workspace
) -> float:
    """Solve the knapsack of one level, record what it ships, and return what that gains."""
    count = _collect_items(relaxation, columns, resource, space)
    charge = 0.0
    if resource < len(relaxation.facility):
        capacity = relaxation.capacity[resource, level]
        charge = _charge(relaxation, resource, level)
        count, critical_gain = _fit(space, 0, count, capacity)
        space.capacity_price[resource, level] = max(critical_gain - charge, 0.0)
        if _margin_on_sales(relaxation, resource, level, space.price) > 0:
            space.activity[relaxation.throughput_row[resource]] -= capacity

    earned = 0.0
    first_group, _ = groups_of(relaxation, resource)
    group = first_group
    for index in range(count):
        if space.gain[index] > charge:
            place = space.item[index]
            if place < columns.starts[group]:
                group = first_group
            while place >= columns.starts[group + 1]:
                group += 1
            amount = space.weight[index] / max(relaxation.groups.load[group], TINY_LOAD)
            earned += (space.gain[index] - charge) * space.weight[index]
            target = columns.target[place]
            space.shipped[group, relaxation.paths.zone[target]] += amount
            space.activity[target] += amount
            if columns.extras[place]:
                add_entries(relaxation.extras, columns.extras[place], amount, space.activity)
    return earned
