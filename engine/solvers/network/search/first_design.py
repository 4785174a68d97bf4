"""Designs to start from: one from a linear program, and one from an earlier plan."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Start
from depotwise.engine.solvers.network.flows.solver import DesignFlows, Duals
from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.engine.solvers.network.formulation.design_rows import COVER_TOLERANCE
from depotwise.engine.solvers.network.formulation.facilities import largest_design
from depotwise.engine.solvers.network.formulation.levels import (
    Scope,
    as_shares,
    cheapest_design,
)
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.network.solution import is_busy
from depotwise.maps.arrays import Floats, Ints

# What an earlier plan says of a level weighs this much, beside 1 for the design to fall back on.
# Each weighs more than all those before it together.
OPEN_WEIGHT = 2
SIZE_WEIGHT = 4
CLOSED_WEIGHT = 8


class Linearised(NamedTuple):
    """The flows with every facility as large as it may be, and paid for by the unit.

    No design of the scope has a plan if these flows are none.
    """

    flows: DesignFlows
    duals: Duals
    design: Ints  # the cheapest that has room for the flows
    level_share: Floats


def solve_linearised(
    model: Model, scope: Scope, start: DesignFlows | None, stop: StopFlag
) -> Linearised:
    """Solve these flows for a scope."""
    problem = model.problem
    resources = problem.resources
    num_levels = scope.is_allowed.shape[2]
    largest = largest_design(scope.is_allowed)
    by_load = _cost_by_load(problem, scope)
    flows = model.flows.solve_exactly(largest, start, stop, cost_by_load=by_load)
    duals = model.flows.duals(flows)
    duals = duals._replace(load_price=duals.load_price + by_load)

    resource = resources.of_column[flows.columns]
    loads = problem.load[flows.columns] * flows.amounts
    load = np.bincount(resource[resource != NONE], loads[resource != NONE], len(by_load))
    has_room = np.ones(scope.is_allowed.shape, bool)
    fits = resources.capacity >= load[:, None] * (1 - COVER_TOLERANCE)
    np.logical_and.at(has_room, (resources.facility, resources.period), fits)
    has_room[:, :, 0] = ~is_busy(problem, flows.columns)
    cost = problem.facilities.cost + problem.cost_ceiling * ~has_room
    design = cheapest_design(cost, scope.is_allowed, problem.facilities.may_follow)
    return Linearised(flows, duals, design, as_shares(design, num_levels))


def _cost_by_load(problem: Problem, scope: Scope) -> Floats:
    """By resource: what a unit of load costs when it is full, at the best of its sizes."""
    resources = problem.resources
    chain = problem.chain
    own = (resources.facility, resources.period)
    cost = problem.facilities.cost[own]
    is_allowed = scope.is_allowed[own]
    # What is paid whatever the level is no cost of a unit.
    unavoidable = np.min(cost, axis=1, where=is_allowed, initial=np.inf, keepdims=True)
    # Cases share a site's cost, but not a lane's. A site's storage bears none of it.
    is_throughput = np.arange(len(cost)) < chain.num_stages * chain.num_sites
    probability = chain.horizon.probability[resources.stage % chain.num_cases]
    share = np.where(is_throughput, probability, resources.facility >= chain.num_sites)
    by_load = np.full(cost.shape, np.inf)
    is_useful = is_allowed & (resources.capacity > 0)
    np.divide(
        (cost - unavoidable) * share[:, None], resources.capacity, out=by_load, where=is_useful
    )
    return np.nan_to_num((by_load + resources.unit_cost).min(axis=1), posinf=0.0)


def design_of_start(model: Model, scope: Scope, start: Start, otherwise: Ints) -> Ints:
    """The design nearest to an earlier plan. What that does not say is as in `otherwise`."""
    chain = model.problem.chain
    sites = slice(chain.num_sites)
    depots = np.flatnonzero(chain.sites.is_depot)
    wish = as_shares(otherwise, scope.is_allowed.shape[2])
    wish[chain.num_sites :, :, 1] += OPEN_WEIGHT  # Lanes that stay idle are closed again.
    wish[depots[start.is_open], :, 1:] += OPEN_WEIGHT
    if start.sizes is not None and start.sizes.shape[1] == chain.num_periods:
        is_size = chain.sites.sizes.name[:, None, 1:] == start.sizes[:, :, None]
        was_open = is_size.any(axis=(1, 2))
        is_known = was_open | ~chain.sites.is_depot
        wish[sites, :, 1:] += SIZE_WEIGHT * is_size
        wish[sites, :, 0] += SIZE_WEIGHT * (is_known[:, None] & ~is_size.any(axis=2))
    wish[depots[~start.is_open], :, 0] += CLOSED_WEIGHT
    return cheapest_design(-wish, scope.is_allowed, model.problem.facilities.may_follow)
