"""The core problem of the two-stage bound: for each depot, the lanes that pay or nearly do.

Each depot's subproblem is solved once on all its lanes, and the lanes whose reduced costs are small
are kept. At those multipliers the shortlists lose nothing, so the bound is valid. At others they
give an estimate, which is good within a trust region around them.

Margins are measured by the markup: how far the demand multipliers lie from the costs of the orders'
cheapest routes.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step
from depotwise.engine.model.sites import CLOSED, UNDECIDED
from depotwise.engine.solvers.two_stage.relaxation import ByConstraint, Relaxation
from depotwise.engine.solvers.two_stage.subproblem import (
    Workspace,
    landed_cost,
    service_reward,
    solve_subproblem,
)
from depotwise.maps.arrays import Floats, Ints

# A lane is shortlisted if it would pay at a multiplier that is higher by this share of the markup.
MARGIN = 0.25
# The margin for manufacturers, and for the sides of the trust region that no omitted lane sets.
WIDE_MARGIN = 2 * MARGIN
# An order's markup counts as at least this share of its multiplier, so that margins are never 0.
MIN_MARKUP = 0.02
# A relative tolerance, so that rounding drops no lane that the depot uses.
TOLERANCE = 1e-12


class TrustRegion(NamedTuple):
    """The limits within which the multipliers move until the shortlists are built again."""

    lowest_demand: Floats
    highest_demand: Floats  # where the order's first omitted lane would start to pay
    highest_service: Floats  # one number


@inner_step
def build_shortlists(
    relaxation: Relaxation,
    state: Ints,
    multipliers: ByConstraint,
    workspace: Workspace,
    region: TrustRegion,
) -> bool:
    """Fill in the shortlists and their trust region. Returns False if the workspace is too small.

    An undecided depot that cannot reach its least throughput is closed in `state`.
    """
    markup = _mean_markup(relaxation, multipliers.demand) + multipliers.service[0]
    region.highest_service[0] = multipliers.service[0] + WIDE_MARGIN * markup
    for order, multiplier in enumerate(multipliers.demand):
        own_markup = abs(multiplier - relaxation.cheapest[order])
        region.lowest_demand[order] = multiplier - WIDE_MARGIN * max(markup, own_markup)
        region.highest_demand[order] = relaxation.shortage_cost

    for depot in range(len(relaxation.outbound)):
        first = workspace.first_lane[depot]
        workspace.first_lane[depot + 1] = first
        if state[depot] == CLOSED:
            continue
        if first + len(relaxation.demand) > len(workspace.lane_order):
            return False
        _list_all_lanes(relaxation, state, workspace, depot)
        profit = solve_subproblem(relaxation, multipliers, workspace, depot)
        if profit == -np.inf and state[depot] == UNDECIDED:
            state[depot] = CLOSED
            workspace.first_lane[depot + 1] = first
            continue
        _keep_paying_lanes(relaxation, multipliers, workspace, depot, markup, region.highest_demand)
        if not relaxation.is_by_product:
            _keep_cheap_suppliers(relaxation, multipliers, workspace, depot, WIDE_MARGIN * markup)
    return True


@inlined_step
def _mean_markup(relaxation: Relaxation, demand_multipliers: Floats) -> float:
    total = units = 0.0
    for order, multiplier in enumerate(demand_multipliers):
        markup = max(abs(multiplier - relaxation.cheapest[order]), MIN_MARKUP * abs(multiplier))
        total += relaxation.demand[order] * markup
        units += relaxation.demand[order]
    return total / units if units > 0 else 0.0


@inlined_step
def _list_all_lanes(relaxation: Relaxation, state: Ints, workspace: Workspace, depot: int) -> None:
    """Put every manufacturer that is not closed, and every usable lane, on a depot's lists."""
    num_depots, _, num_manufacturers = relaxation.inbound.shape
    count = 0
    for manufacturer in range(num_manufacturers):
        if state[num_depots + manufacturer] != CLOSED:
            workspace.suppliers[depot, count] = manufacturer
            count += 1
    workspace.num_suppliers[depot] = count
    workspace.unlisted_cost[depot] = np.inf
    end = workspace.first_lane[depot]
    for order in range(len(relaxation.demand)):
        cost = relaxation.outbound[depot, order]
        if cost < np.inf and relaxation.demand[order] > 0:
            workspace.lane_order[end] = order
            workspace.lane_cost[end] = cost
            end += 1
    workspace.first_lane[depot + 1] = end


@inlined_step
def _keep_paying_lanes(
    relaxation: Relaxation,
    multipliers: ByConstraint,
    workspace: Workspace,
    depot: int,
    markup: float,
    highest_demand: Floats,
) -> None:
    """Drop the outbound lanes that are far from paying at the depot that was just solved."""
    end = workspace.first_lane[depot]
    for lane in range(end, workspace.first_lane[depot + 1]):
        order = workspace.lane_order[lane]
        cost = workspace.lane_cost[lane]
        multiplier = multipliers.demand[order]
        break_even = workspace.unit_value[relaxation.product[order]] + cost
        break_even -= service_reward(relaxation, multipliers, depot, order)
        margin = MARGIN * max(markup, multiplier - relaxation.cheapest[order])
        if break_even <= multiplier + margin + TOLERANCE * (abs(multiplier) + cost):
            workspace.lane_order[end] = order
            workspace.lane_cost[end] = cost
            end += 1
        else:
            highest_demand[order] = min(highest_demand[order], break_even)
    workspace.first_lane[depot + 1] = end


@inlined_step
def _keep_cheap_suppliers(
    relaxation: Relaxation,
    multipliers: ByConstraint,
    workspace: Workspace,
    depot: int,
    margin: float,
) -> None:
    """Drop the manufacturers that cost much more than the last one that the depot bought from."""
    marginal_cost = workspace.unit_value[0]
    if workspace.num_purchases[depot] > 0:
        last = workspace.purchase_source[depot, workspace.num_purchases[depot] - 1]
        marginal_cost = landed_cost(relaxation, multipliers, depot, 0, last)
    count = 0
    for place in range(workspace.num_suppliers[depot]):
        manufacturer = workspace.suppliers[depot, place]
        cost = landed_cost(relaxation, multipliers, depot, 0, manufacturer)
        if cost <= marginal_cost + margin:
            workspace.suppliers[depot, count] = manufacturer
            count += 1
        else:
            workspace.unlisted_cost[depot] = min(workspace.unlisted_cost[depot], cost)
    workspace.num_suppliers[depot] = count
