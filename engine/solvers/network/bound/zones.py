"""Groups customers into zones of about equal demand, by what it costs each site to serve them.

The relaxation follows the goods for each zone separately, which links them tightly to the sites
that they pass. Any grouping gives a valid bound, and one of near neighbours gives a good one.
"""

import numpy as np

from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.maps.arrays import Floats, Ints

# The direction in which a zone is longest need only be found roughly.
POWER_ITERATIONS = 8
# A missing lane counts as this many times the mean cost, and no lane counts as more.
NO_LANE = 3.0


def zones_of(problem: Problem, num_zones: int) -> Ints:
    """The zone of each order, from 0 to `num_zones` - 1. That must be a power of two."""
    demand = problem.chain.demand
    if num_zones == 1:
        return np.zeros(len(demand.customer), int)
    customers, customer = np.unique(demand.customer, return_inverse=True)
    weight = np.bincount(customer, demand.quantity).astype(float)
    profile = _profiles(problem, customer, len(customers))
    zones = [np.arange(len(customers))]
    while len(zones) < num_zones:
        zones = [half for zone in zones for half in _halves(zone, profile, weight)]
    zone = np.zeros(len(customers), int)
    for number, members in enumerate(zones):
        zone[members] = number
    return zone[customer]


def _profiles(problem: Problem, customer: Ints, num_customers: int) -> Floats:
    """Customers by sites: the cost of a delivery, over the mean of its stage and product."""
    columns = problem.columns
    deliveries = np.flatnonzero((columns.order != NONE) & (columns.origin != NONE))
    order = columns.order[deliveries]
    cost = columns.cost[deliveries]
    chain = problem.chain
    kind = chain.order_stage[order] * chain.num_products + chain.demand.product[order]
    mean = np.bincount(kind, cost) / np.maximum(np.bincount(kind), 1)
    share = cost / np.where(mean > 0, mean, 1.0)[kind]
    profile = np.full((num_customers, chain.num_sites), NO_LANE)
    profile[customer[order], columns.origin[deliveries]] = np.minimum(share, NO_LANE)
    return profile


def _halves(zone: Ints, profile: Floats, weight: Floats) -> tuple[Ints, Ints]:
    """Split a zone at the median of its demand, along its first principal component."""
    if len(zone) < 2:
        return zone, zone[:0]
    centred = profile[zone] - profile[zone].mean(axis=0)
    position = np.einsum("ij,j", centred, centred[np.argmax(np.abs(centred).sum(axis=1))])
    for _ in range(POWER_ITERATIONS):
        direction = np.einsum("ij,i", centred, position)
        position = np.einsum("ij,j", centred, direction / (np.abs(direction).max() or 1.0))
    in_line = zone[np.argsort(position, kind="stable")]
    held = np.cumsum(weight[in_line])
    middle = np.clip(np.searchsorted(held, held[-1] / 2), 1, len(zone) - 1)
    return in_line[:middle], in_line[middle:]
