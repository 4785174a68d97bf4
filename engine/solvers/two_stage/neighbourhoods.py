"""Parts of the problem, around the best plan, that are small enough to search well."""

import numpy as np

from depotwise.engine.model.sites import CLOSED, UNDECIDED
from depotwise.engine.solvers.two_stage.evaluation import EvaluatedSites, with_manufacturers
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import depot_prices
from depotwise.engine.solvers.two_stage.lagrangian_dual import TwoStageDual
from depotwise.engine.solvers.two_stage.mip_model import usable_lanes
from depotwise.engine.solvers.two_stage.problem import Problem
from depotwise.maps.arrays import Flags, Ints


def loosened(
    problem: Problem,
    root: TwoStageDual,
    best: EvaluatedSites,
    size: int,
    random: np.random.Generator,
) -> Ints:
    """The best plan's sites, with about `size` of the open ones undecided again, and the closed
    that may replace them.

    Depots are those around one place, or else those that the bound disagrees with most.
    """
    network, num_depots = problem.network, len(problem.network.free)
    movable, doubt = root.state == UNDECIDED, np.abs(root.open_share - best.sites)
    rank = -(doubt + 0.05) * random.random(len(doubt))
    if random.random() < 0.6 and best.solution is not None and len(best.solution.outbound.depot):
        depot, order, _ = best.solution.outbound
        centre = depot[np.argmax((doubt[depot] + 0.1) * random.random(num_depots)[depot])]
        costs = np.minimum(
            network.outbound[:, order[depot == centre][:30]], 2 * network.max_route_cost
        )
        rank[:num_depots] = costs.mean(axis=1) * random.uniform(0.9, 1.1, num_depots)
    state = np.where(movable, best.sites, root.state).astype(np.int8)
    for sites in np.split(np.arange(len(state)), [num_depots]):
        sites = sites[movable[sites]]
        sites = sites[np.argsort(rank[sites], kind="stable")]
        passed = np.cumsum(best.sites[sites])
        state[
            sites[
                (passed <= size)
                | (~best.sites[sites] & (root.open_share[sites] > 0.2) & (passed <= 4 * size))
            ]
        ] = UNDECIDED
    return state


def kernel_of(
    problem: Problem, root: TwoStageDual, best: EvaluatedSites, width: int, is_fixed: bool
) -> tuple[Ints, Flags]:
    """Sites and lanes for a restricted MIP: the best plan's, and those that the bound favours."""
    commodities, num_depots = problem.commodities, len(problem.network.free)
    state = best.sites.astype(np.int8)
    if not is_fixed:
        state[
            (problem.state == UNDECIDED)
            & (best.sites | ((root.open_share > 0.02) & (root.state != CLOSED)))
        ] = UNDECIDED
    lanes = usable_lanes(problem, state)
    network, opened = with_manufacturers(problem, best.sites)[0], np.flatnonzero(best.flow.is_open)
    price = problem.network.inbound.min(axis=1)
    landed, rented = depot_prices(network, best.flow)
    extra = rented[np.isfinite(landed)] - price[opened][np.isfinite(landed)]
    price += np.median(extra) if len(extra) else 0
    price[opened] = rented
    rows = np.flatnonzero(state[:num_depots] != CLOSED)
    cost = np.where(lanes[rows], problem.network.outbound[rows] + price[rows, None], np.inf)
    if problem.single_source:  # All of a customer's orders need the same depots.
        _, firsts, customer = np.unique(
            commodities.customer, return_index=True, return_inverse=True
        )
        cost = np.add.reduceat(
            np.where(commodities.demand > 0, np.minimum(cost, 1e100), 0), firsts, axis=1
        )[:, customer]
    if len(rows) > width:
        lanes[rows] &= cost <= np.partition(cost, width - 1, axis=0)[width - 1]
    if best.solution is not None:
        lanes[best.solution.outbound.depot, best.solution.outbound.other] = True
    return state, lanes
