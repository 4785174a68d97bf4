"""Large neighbourhoods of the incumbent, which are small enough for a dive or for HiGHS."""

import numpy as np

from depotwise.engine.model.sites import CLOSED, UNDECIDED
from depotwise.engine.solvers.two_stage.evaluation import EvaluatedSites, with_manufacturers
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import depot_prices
from depotwise.engine.solvers.two_stage.lagrangian_dual import TwoStageDual
from depotwise.engine.solvers.two_stage.mip_model import usable_lanes
from depotwise.engine.solvers.two_stage.problem import Problem
from depotwise.maps.arrays import Flags, Floats, Ints

# A dive frees between so many of the incumbent's open depots, and as many of its manufacturers.
FEWEST_FREED = 3
MOST_FREED = 9
# This share of dives frees a region. The rest free sites on which bound and incumbent disagree.
REGION_SHARE = 0.6
# These are added to that disagreement, so that any site may be freed, or be a region's centre.
LEAST_SITE_WEIGHT = 0.05
LEAST_CENTRE_WEIGHT = 0.1
# A region's depots are the cheapest for so many of the centre's orders, with this much noise.
REGION_ORDERS = 30
REGION_NOISE = (0.9, 1.1)
# A closed site with this open share is freed too, from a region that is so many times as large.
LIKELY_SHARE = 0.2
WIDER_REGION = 4
# A kernel has the sites with more than this open share.
KERNEL_SHARE = 0.02
# Stands in for the infinite cost of a missing lane in a sum.
HUGE_COST = 1e100


def dive_neighbourhood(
    problem: Problem, root: TwoStageDual, best: EvaluatedSites, random: np.random.Generator
) -> Ints:
    """Return the incumbent as a state, with a few sites undecided again.

    Sites are freed in the order of `_freeing_order`, open or closed, until enough open ones are.
    """
    size = random.integers(FEWEST_FREED, MOST_FREED + 1)
    rank = _freeing_order(problem, root, best, random)
    is_movable = root.state == UNDECIDED
    state = np.where(is_movable, best.sites, root.state).astype(np.int8)
    depots, manufacturers = np.split(np.arange(len(state)), [len(problem.network.free)])
    for of_kind in (depots, manufacturers):
        sites = of_kind[is_movable[of_kind]]
        sites = sites[np.argsort(rank[sites], kind="stable")]
        open_so_far = np.cumsum(best.sites[sites])
        is_likely = ~best.sites[sites] & (root.open_share[sites] > LIKELY_SHARE)
        is_freed = open_so_far <= np.where(is_likely, WIDER_REGION * size, size)
        state[sites[is_freed]] = UNDECIDED
    return state


def _freeing_order(
    problem: Problem, root: TwoStageDual, best: EvaluatedSites, random: np.random.Generator
) -> Floats:
    """Return a random key for each site. Those with the least are freed."""
    network = problem.network
    num_depots = len(network.free)
    disagreement = np.abs(root.open_share - best.sites)
    rank = -(disagreement + LEAST_SITE_WEIGHT) * random.random(len(disagreement))
    is_region = random.random() < REGION_SHARE
    if is_region and best.solution is not None and len(best.solution.outbound.depot):
        depot, order, _ = best.solution.outbound
        weight = (disagreement[depot] + LEAST_CENTRE_WEIGHT) * random.random(num_depots)[depot]
        centre = depot[np.argmax(weight)]
        orders = order[depot == centre][:REGION_ORDERS]
        costs = np.minimum(network.outbound[:, orders], 2 * network.max_route_cost)
        rank[:num_depots] = costs.mean(axis=1) * random.uniform(*REGION_NOISE, num_depots)
    return rank


def kernel_sites(problem: Problem, root: TwoStageDual, best: EvaluatedSites) -> Ints:
    """Return a state in which the incumbent's sites, and those the bound favours, are undecided."""
    is_favoured = (root.open_share > KERNEL_SHARE) & (root.state != CLOSED)
    is_freed = (problem.state == UNDECIDED) & (best.sites | is_favoured)
    return np.where(is_freed, UNDECIDED, best.sites).astype(np.int8)


def kernel_lanes(problem: Problem, best: EvaluatedSites, state: Ints, width: int) -> Flags:
    """Mark the incumbent's outbound lanes, and each order's `width` cheapest at its duals."""
    commodities = problem.commodities
    lanes = usable_lanes(problem, state)
    depots = np.flatnonzero(state[: len(lanes)] != CLOSED)
    route_cost = problem.network.outbound[depots] + _exit_prices(problem, best)[depots, None]
    cost = np.where(lanes[depots], route_cost, np.inf)
    if problem.single_source:  # All the orders of a customer need the same depots.
        _, first_order, customer = np.unique(
            commodities.customer, return_index=True, return_inverse=True
        )
        cost = np.where(commodities.demand > 0, np.minimum(cost, HUGE_COST), 0)
        cost = np.add.reduceat(cost, first_order, axis=1)[:, customer]
    if len(depots) > width:
        lanes[depots] &= cost <= np.partition(cost, width - 1, axis=0)[width - 1]
    if best.solution is not None:
        lanes[best.solution.outbound.depot, best.solution.outbound.other] = True
    return lanes


def _exit_prices(problem: Problem, best: EvaluatedSites) -> Floats:
    """Return what a unit costs as it leaves each depot, with the duals of supply and capacity.

    A closed depot has no duals, so it is given the median of what they add at the open ones.
    """
    network, _ = with_manufacturers(problem, best.sites)
    opened = np.flatnonzero(best.flow.is_open)
    arriving, leaving = depot_prices(network, best.flow)
    cost = problem.network.inbound.min(axis=1)
    is_supplied = np.isfinite(arriving)
    if is_supplied.any():
        cost += np.median(leaving[is_supplied] - cost[opened[is_supplied]])
    cost[opened] = leaving
    return cost
