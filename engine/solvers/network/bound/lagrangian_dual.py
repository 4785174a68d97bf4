"""Maximises the Lagrangian bound of a relaxation, by the steps of `search.adam`.

Most columns are far from gaining, so the steps look only at a shortlist. Each *pass* starts by
evaluating the mean of the recent multipliers on all columns. Only that gives a bound. It then
shortlists the columns that are within a margin of being taken, and takes its steps on those.
The steps do not accelerate, which left the bound up to 0.5% lower.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.bound.relaxation import Relaxation, RowLimits, Shortlist
from depotwise.engine.solvers.network.bound.routing import find_supply_costs, route_shipments
from depotwise.engine.solvers.network.bound.subproblem import (
    choose_levels,
    gain_of,
    groups_of,
    ship,
    value_levels,
)
from depotwise.engine.solvers.network.bound.workspace import Workspace, add_entries, priced_entries
from depotwise.engine.solvers.numerics.vectors import copy_into
from depotwise.engine.solvers.search.adam import AdamIterate, MultiplierScales, take_step
from depotwise.maps.arrays import Flags, Floats

STEPS_PER_PASS = 20
# A column is shortlisted if this many steps of its row's multiplier could make it worth taking.
MARGIN = 5.0
# The weight of the newest choice in the moving average of the levels.
SHARE_WEIGHT = 0.02


class Schedule(NamedTuple):
    """The step size falls geometrically. It is a share of each multiplier's usual size."""

    passes: int
    first_step_size: float
    last_step_size: float


class NodeLimits(NamedTuple):
    """What a node of the search allows."""

    is_allowed: Flags  # facilities by periods by levels
    is_usable: Flags  # by resource: whether its facility can be open
    can_receive: Flags  # by balance row
    rows: RowLimits


class Ascent(NamedTuple):
    """What `ascend` finds besides the bound."""

    multipliers: Floats  # the best
    value: Floats  # of each level, at those multipliers
    constant: Floats  # one number: the rest of the bound
    level_share: Floats  # how often each level was chosen in the last steps


@inner_step
def _evaluate(
    relaxation: Relaxation,
    columns: Shortlist,
    node: NodeLimits,
    multipliers: Floats,
    is_exact: bool,
    space: Workspace,
) -> tuple[float, float]:
    """The value of the relaxation on these columns, and the part of it that no level changes.

    Of the flows, it records only the shortages.
    """
    total = relaxation.constant_cost
    for row in range(len(multipliers)):
        space.activity[row] = 0.0
        space.price[row] = multipliers[row]
        if multipliers[row] > 0:
            total += multipliers[row] * node.rows.lower[row]
        elif multipliers[row] < 0:
            total += multipliers[row] * node.rows.upper[row]
    for row in range(len(node.can_receive)):
        if not node.can_receive[row]:
            space.price[relaxation.num_orders + row] = -np.inf
    find_supply_costs(relaxation, multipliers, node.is_usable, space)
    total -= ship(relaxation, columns, len(node.is_usable), int(np.int64(0)), space)
    value_levels(relaxation, columns, node.is_allowed, node.is_usable, is_exact, space)
    return total + choose_levels(relaxation.may_follow, node.is_allowed, space), total


@inner_step
def _find_subgradient(
    relaxation: Relaxation,
    columns: Shortlist,
    limits: RowLimits,
    multipliers: Floats,
    space: Workspace,
    subgradient: Floats,
) -> None:
    """How far the levels of the last evaluation, with their flows, are from each row's limit."""
    for resource in range(len(relaxation.facility)):
        level = space.design[relaxation.facility[resource], relaxation.period[resource]]
        if level:
            ship(relaxation, columns, resource, int(np.int64(level)), space)
    route_shipments(relaxation, space)
    num_facilities, num_periods, num_levels = space.value.shape
    for facility in range(num_facilities):
        for period in range(num_periods):
            place = (facility * num_periods + period) * num_levels + space.design[facility, period]
            add_entries(relaxation.level_entries, place, 1.0, space.activity)

    for row in range(len(multipliers)):
        activity = space.activity[row]
        limit = min(max(activity, limits.lower[row]), limits.upper[row])
        if multipliers[row] > 0:
            limit = limits.lower[row]
        elif multipliers[row] < 0:
            limit = limits.upper[row]
        subgradient[row] = limit - activity


@inner_step
def _fill_shortlist(
    relaxation: Relaxation,
    is_usable: Flags,
    usual_size: Floats,
    margin: float,
    space: Workspace,
    shortlist: Shortlist,
) -> int:
    """List the columns that came near to being taken in the last evaluation, and count them."""
    columns = relaxation.columns
    count = 0
    for resource in range(len(is_usable) + 1):
        is_listed = resource == len(is_usable) or is_usable[resource]
        first_group, end_group = groups_of(relaxation, resource)
        for group in range(first_group, end_group):
            supply_cost = space.supply_cost[group]
            end = columns.starts[group + 1] if is_listed else 0
            for place in range(np.uint64(columns.starts[group]), np.uint64(end)):
                gain = gain_of(relaxation, columns, place, supply_cost, space.price)
                if gain + margin * usual_size[columns.target[place]] >= space.threshold[group]:
                    shortlist.cost[count] = columns.cost[place]
                    shortlist.upper[count] = columns.upper[place]
                    shortlist.target[count] = columns.target[place]
                    shortlist.extras[count] = columns.extras[place]
                    count += 1
            shortlist.starts[group + 1] = count
    return count


@inner_step
def _update_shares(space: Workspace, share: Floats) -> None:
    """Take the levels of the last evaluation into their moving average."""
    for facility in range(share.shape[0]):
        for period in range(share.shape[1]):
            for level in range(share.shape[2]):
                share[facility, period, level] *= 1 - SHARE_WEIGHT
            share[facility, period, space.design[facility, period]] += SHARE_WEIGHT


@kernel
def ascend(
    relaxation: Relaxation,
    node: NodeLimits,
    scales: MultiplierScales,
    schedule: Schedule,
    cutoff: float,
    iterate: AdamIterate,
    space: Workspace,
    shortlist: Shortlist,
    found: Ascent,
    stop: StopFlag,
) -> tuple[float, int, int]:
    """Take the schedule's steps, or end when the bound reaches `cutoff`.

    Returns the bound, the number of evaluations on all columns, and the columns that steps saw.
    """
    num_steps = max(1, schedule.passes * STEPS_PER_PASS)
    decay = (schedule.last_step_size / schedule.first_step_size) ** (1 / num_steps)
    step_size = schedule.first_step_size
    is_exact = bool(np.bool_(True))  # numba would compile a step again for each literal.
    bound = -np.inf
    columns_seen = 0
    for done in range(schedule.passes + 1):
        mean = iterate.mean_multipliers
        value, constant = _evaluate(relaxation, relaxation.columns, node, mean, is_exact, space)
        if value > bound:
            bound = value
            found.constant[0] = constant
            copy_into(found.multipliers, mean)
            copy_into(found.value.ravel(), space.value.ravel())
        if bound >= cutoff or stop[0] or done == schedule.passes:
            break
        margin = MARGIN * step_size
        length = _fill_shortlist(relaxation, node.is_usable, scales.cost, margin, space, shortlist)
        for _ in range(STEPS_PER_PASS):
            multipliers = iterate.multipliers
            _evaluate(relaxation, shortlist, node, multipliers, not is_exact, space)
            _find_subgradient(
                relaxation, shortlist, node.rows, multipliers, space, iterate.subgradient
            )
            _update_shares(space, found.level_share)
            take_step(scales, iterate, step_size, False)
            step_size *= decay
            columns_seen += length
    return bound, done + 1, columns_seen


@kernel
def complete_multipliers(
    relaxation: Relaxation,
    is_unknown: Flags,
    capacity_price: Floats,
    multipliers: Floats,
) -> None:
    """Lower each unknown multiplier to the least cost of a unit that is brought to its row.

    It is for the balance relaxation. `capacity_price` is resources by products, and infinite for
    one that supplies nothing. Both arrays by row have an entry more, for columns that feed none.
    """
    columns = relaxation.columns
    groups = relaxation.groups
    for group in range(len(groups.resource)):
        price = capacity_price[groups.resource[group], groups.product[group]]
        if price == np.inf:
            continue
        price -= priced_entries(groups.entries, group, multipliers)
        for place in range(groups.first_between_sites[group], columns.starts[group + 1]):
            row = columns.target[place]
            if is_unknown[row]:
                extra = priced_entries(relaxation.extras, columns.extras[place], multipliers)
                multipliers[row] = min(multipliers[row], price + columns.cost[place] - extra)
