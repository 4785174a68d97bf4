"""Kernels for sites that may go anywhere.

A point has three coordinates: on the unit sphere, or (x, y, 0).
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.maps.arrays import Flags, Floats, Ints

MOST_STEPS = 300


class Demand(NamedTuple):
    """Distances here are angles on the sphere, or straight lines before circuity."""

    points: Floats
    weight: Floats  # the cost of serving it over a distance of 1
    otherwise: Floats  # from the depots that are open already; infinite if none reaches it
    is_geographic: bool
    reach: float  # the longest lane; it may be infinite
    penalty: float  # for each unit of distance beyond that


@inner_step
def _length(squared: float, is_geographic: bool) -> float:
    return 2 * np.arcsin(min(np.sqrt(squared) / 2, 1.0)) if is_geographic else np.sqrt(squared)


@kernel
def nearest_of(
    points: Floats, sites: Floats, is_geographic: bool, stop: StopFlag
) -> tuple[Ints, Floats]:
    """For each point, its nearest site and the distance.

    With no sites, or once stopped, these are -1 and infinite.
    """
    nearest, distance = np.empty(len(points), np.int64), np.empty(len(points))
    for point in range(len(points)):
        x, y, z, best, least = points[point, 0], points[point, 1], points[point, 2], -1, np.inf
        for site in range(0 if stop[0] else len(sites)):
            squared = (
                (sites[site, 0] - x) ** 2 + (sites[site, 1] - y) ** 2 + (sites[site, 2] - z) ** 2
            )
            if squared < least:
                best, least = site, squared
        nearest[point] = best
        distance[point] = _length(least, is_geographic) if best >= 0 else np.inf
    return nearest, distance


@kernel
def costs_from(demand: Demand, members: Ints, spots: Floats) -> Floats:
    """Of serving the members from each spot, with the penalty for those out of reach."""
    costs, points = np.zeros(len(spots)), demand.points
    for spot in range(len(spots)):
        x, y, z = spots[spot, 0], spots[spot, 1], spots[spot, 2]
        for member in members:
            squared = (
                (points[member, 0] - x) ** 2
                + (points[member, 1] - y) ** 2
                + (points[member, 2] - z) ** 2
            )
            length = _length(squared, demand.is_geographic)
            costs[spot] += demand.weight[member] * length + demand.penalty * max(
                length - demand.reach, 0.0
            )
    return costs


@inner_step
def _pull(
    demand: Demand, members: Ints, x: float, y: float, z: float
) -> tuple[float, float, float, float, float, int]:
    """The sum of the members' pulls on a spot, the sum of weight over distance, the weight on the
    spot, and who pulls hardest for their distance.
    """
    px, py, pz, stiffness, resting, firmest, anchor = 0.0, 0.0, 0.0, 0.0, 0.0, -1.0, members[0]
    for member in members:
        dx = demand.points[member, 0] - x
        dy = demand.points[member, 1] - y
        dz = demand.points[member, 2] - z
        squared, weight = dx * dx + dy * dy + dz * dz, demand.weight[member]
        if squared == 0:
            resting += weight
            continue
        firmness = weight / np.sqrt(squared)
        if demand.is_geographic:  # Along the surface.
            dx, dy, dz = dx + x * squared / 2, dy + y * squared / 2, dz + z * squared / 2
            weight = firmness / np.sqrt(max(1 - squared / 4, 1e-12))
        else:
            weight = firmness
        px = px + weight * dx
        py = py + weight * dy
        pz = pz + weight * dz
        stiffness = stiffness + firmness
        if firmness > firmest:
            firmest, anchor = firmness, member
    return px, py, pz, stiffness, resting, anchor


@kernel
def centre(
    demand: Demand,
    members: Ints,
    first: Ints,
    sites: Floats,
    which: Flags,
    precision: float,
    stop: StopFlag,
) -> None:
    """Move sites to where their members cost least to serve. A site's members run from its `first`
    to the next's.

    This is Weiszfeld's iteration, with the step of Vardi and Zhang, "A modified Weiszfeld algorithm
    for the Fermat-Weber location problem". It creeps towards a customer that is itself the best
    spot, so that is tested for.
    """
    for site in range(len(sites)):
        own = members[first[site] : first[site + 1]]
        x = sites[site, 0]
        y = sites[site, 1]
        z = sites[site, 2]
        total = 0.0
        for member in own:
            total += demand.weight[member]
        for steps in range(MOST_STEPS if which[site] and len(own) else 0):
            px, py, pz, stiffness, resting, anchor = _pull(demand, own, x, y, z)
            force = np.sqrt(px * px + py * py + pz * pz)
            if force <= resting + precision * total or stop[0]:
                break
            if steps % 4 == 1:
                ax = demand.points[anchor, 0]
                ay = demand.points[anchor, 1]
                az = demand.points[anchor, 2]
                qx, qy, qz, _, holding, _ = _pull(demand, own, ax, ay, az)
                if np.sqrt(qx * qx + qy * qy + qz * qz) <= holding:
                    x, y, z = ax, ay, az
                    break
            step_size = (1.5 if steps else 1.0) * (1 - resting / force) / stiffness
            x, y, z = x + step_size * px, y + step_size * py, z + step_size * pz
            norm = np.sqrt(x * x + y * y + z * z) if demand.is_geographic else 1.0
            x, y, z = x / norm, y / norm, z / norm
        sites[site, 0], sites[site, 1], sites[site, 2] = x, y, z
