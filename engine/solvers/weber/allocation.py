"""The allocation step: given the sites, each order goes to the nearest, or to an open depot.

Sites and orders are points of three coordinates. A distance is their *separation*, as in
`travel.metric`: an angle in radians on the globe, or a straight line on the plane. The weights and
`max_distance` are converted to match. That limit is a penalty here, so that a search can find its
way from infeasible layouts.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.problem import NOWHERE
from depotwise.engine.travel.chords import arc_of, point_at, squared_chord
from depotwise.engine.travel.metric import separation
from depotwise.maps.arrays import Floats, Ints

# The penalty starts at `max_distance` itself, so a search ends just either side of that limit.
# A plan may exceed it by this share, which is less than the audit allows.
DISTANCE_TOLERANCE = 3e-7


class Demand(NamedTuple):
    """The orders to be served."""

    points: Floats
    weight: Floats  # the cost of serving the order over a distance of 1
    open_depot_cost: Floats  # from the best depot that is open already; infinite if there is none
    is_geographic: bool
    max_distance: float  # It may be infinite.
    penalty: float  # for each unit of distance beyond that


class Layout(NamedTuple):
    """The new sites, with the orders allocated to them."""

    sites: Floats
    assignment: Ints  # by order: its new site, or NOWHERE if an open depot serves it
    order_costs: Floats  # with their penalties
    is_feasible: bool

    @property
    def cost(self) -> float:
        """The objective, with the penalties."""
        return float(self.order_costs.sum())


def allocate(demand: Demand, sites: Floats, stop: StopFlag) -> Layout:
    """The best allocation to these sites. Its cost is infinite if the run was stopped meanwhile."""
    nearest, distance = nearest_sites(demand.points, sites, demand.is_geographic, stop)
    has_site = nearest != NOWHERE
    costs = np.where(has_site, penalised_costs(demand, np.where(has_site, distance, 0)), np.inf)
    is_in_reach = has_site & (distance <= demand.max_distance * (1 + DISTANCE_TOLERANCE))
    has_open_depot = demand.open_depot_cost < np.inf
    stays = (demand.open_depot_cost <= costs) | (has_open_depot & ~is_in_reach)
    costs = np.where(stays, demand.open_depot_cost, costs)
    is_feasible = bool((stays | is_in_reach).all() and costs.sum() < np.inf)
    return Layout(sites, np.where(stays, NOWHERE, nearest), costs, is_feasible)


def penalised_costs(demand: Demand, distance: Floats, orders: Ints | slice = slice(None)) -> Floats:
    """The cost of serving orders over these distances, whose last axis is by order."""
    excess = np.maximum(distance - demand.max_distance, 0)
    return demand.weight[orders] * distance + demand.penalty * excess


def distances_to(demand: Demand, sites: Floats, orders: Ints) -> Floats:
    """The distance from each site to each of these orders."""
    return separation(sites[:, None], demand.points[orders][None], demand.is_geographic)


@kernel
def nearest_sites(
    points: Floats, sites: Floats, is_geographic: bool, stop: StopFlag
) -> tuple[Ints, Floats]:
    """Each point's nearest site, and its distance.

    With no sites, or once the run is stopped, these are NOWHERE and infinity.
    """
    radius = 1.0 if is_geographic else 0.0
    nearest = np.empty(len(points), np.int64)
    distance = np.empty(len(points))
    for row in range(len(points)):
        point = point_at(points, row)
        best = NOWHERE
        least = np.inf
        if not stop[0]:
            for site in range(len(sites)):
                squared = squared_chord(point_at(sites, site), point)
                if squared < least:
                    best = site
                    least = squared
        nearest[row] = best
        distance[row] = np.inf if best == NOWHERE else arc_of(np.sqrt(least), radius)
    return nearest, distance


@kernel
def cluster_costs(demand: Demand, cluster: Ints, sites: Floats) -> Floats:
    """The sum of `penalised_costs` over a cluster of orders, from each of the sites."""
    radius = 1.0 if demand.is_geographic else 0.0
    points = demand.points
    costs = np.zeros(len(sites))
    for row in range(len(sites)):
        site = point_at(sites, row)
        for order in cluster:
            distance = arc_of(np.sqrt(squared_chord(point_at(points, order), site)), radius)
            excess = max(distance - demand.max_distance, 0.0)
            costs[row] += demand.weight[order] * distance + demand.penalty * excess
    return costs
