"""The location step: the single-source Weber problem, by Weiszfeld's iteration.

To minimise the sum of w[k] * |a[k] - x| over a cluster of orders at points a[k], it repeats

    x <- x + R / S,  where  R = sum of w[k] * (a[k] - x) / |a[k] - x|
                     and    S = sum of w[k] / |a[k] - x|.

R is the *resultant*, which is minus the gradient. Orders that lie exactly at x are left out of both
sums, and their weight shortens the step (Vardi and Zhang, "A modified Weiszfeld algorithm for the
Fermat-Weber location problem"). The site is optimal when |R| is no more than that weight. On the
globe R lies in the tangent plane, and each step is projected back on the sphere.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.weber.allocation import Demand
from depotwise.engine.travel.chords import Point, point_at, squared_chord
from depotwise.maps.arrays import Flags, Floats, Ints

# Convergence is only linear. A site that needs more steps is already very near its best cost.
MAX_ITERATIONS = 300
# Steps after the first are lengthened by this factor. Any factor below 2 still descends.
OVER_RELAXATION = 1.5
# The iteration only creeps towards an optimum that lies on an order. So once in so many steps, the
# order with the greatest w / distance is tested for being optimal.
ORDER_TEST_INTERVAL = 4
# The tangent towards the opposite side of the globe has no length. This avoids dividing by it.
MIN_SQUARED_COSINE = 1e-12
ORIGIN = (0.0, 0.0, 0.0)


class Sums(NamedTuple):
    """The sums over a cluster that one step needs."""

    resultant: Point  # R
    resultant_length: float
    weight_over_distance: float  # S
    coincident_weight: float  # of the orders at the site itself
    dominant_order: int  # the one that adds most to S


@kernel
def locate_sites(
    demand: Demand,
    orders: Ints,
    start: Ints,
    sites: Floats,
    should_move: Flags,
    tolerance: float,
    stop: StopFlag,
) -> None:
    """Move sites to their clusters' Weber points, ignoring the zones and `max_distance`.

    The cluster of site j is `orders[start[j] : start[j + 1]]`.
    """
    for site in range(len(sites)):
        cluster = orders[start[site] : start[site + 1]]
        if should_move[site] and len(cluster):
            point = _weber_point(demand, cluster, point_at(sites, site), tolerance, stop)
            sites[site, 0], sites[site, 1], sites[site, 2] = point


@inner_step
def _weber_point(
    demand: Demand, cluster: Ints, site: Point, tolerance: float, stop: StopFlag
) -> Point:
    """Iterate from `site` until it is optimal to within `tolerance` times the cluster's weight."""
    total_weight = 0.0
    for order in cluster:
        total_weight += demand.weight[order]
    for iteration in range(MAX_ITERATIONS):
        sums = _sum_cluster(demand, cluster, site)
        if sums.resultant_length <= sums.coincident_weight + tolerance * total_weight or stop[0]:
            break
        if iteration % ORDER_TEST_INTERVAL == 1:
            dominant = point_at(demand.points, sums.dominant_order)
            there = _sum_cluster(demand, cluster, dominant)
            if there.resultant_length <= there.coincident_weight:
                return dominant
        relaxation = OVER_RELAXATION if iteration else 1.0
        shortening = 1 - sums.coincident_weight / sums.resultant_length
        step_size = relaxation * shortening / sums.weight_over_distance
        site = _add_multiple(site, step_size, sums.resultant)
        if demand.is_geographic:
            length = np.sqrt(squared_chord(site, ORIGIN))
            site = (site[0] / length, site[1] / length, site[2] / length)
    return site


@inner_step
def _sum_cluster(demand: Demand, cluster: Ints, site: Point) -> Sums:
    resultant = ORIGIN
    weight_over_distance = coincident_weight = 0.0
    dominant_order = cluster[0]
    greatest_ratio = -1.0
    for order in cluster:
        direction = _add_multiple(point_at(demand.points, order), -1.0, site)
        squared = squared_chord(direction, ORIGIN)
        if squared == 0:
            coincident_weight += demand.weight[order]
            continue
        ratio = demand.weight[order] / np.sqrt(squared)
        factor = ratio
        if demand.is_geographic:
            # The chord is projected on the tangent plane, which shortens it by cos(arc / 2).
            direction = _add_multiple(direction, squared / 2, site)
            factor /= np.sqrt(max(1 - squared / 4, MIN_SQUARED_COSINE))
        resultant = _add_multiple(resultant, factor, direction)
        weight_over_distance += ratio
        if ratio > greatest_ratio:
            greatest_ratio = ratio
            dominant_order = order
    length = np.sqrt(squared_chord(resultant, ORIGIN))
    return Sums(resultant, length, weight_over_distance, coincident_weight, dominant_order)


@inner_step
def _add_multiple(base: Point, factor: float, vector: Point) -> Point:
    return base[0] + factor * vector[0], base[1] + factor * vector[1], base[2] + factor * vector[2]
