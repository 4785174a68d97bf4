"""Kernels that put a store of a plan somewhere, within the zones and clear of other stores."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step
from depotwise.engine.solvers.competitive.demand_tiles import ACROSS, ROW, STORE, UP, X, Y, Z
from depotwise.maps.arrays import Floats, Ints

RADIANS = np.pi / 180


class Room(NamedTuple):
    """Where new stores may go. On the globe, longitudes run on past 180 if need be."""

    radius: float  # of the globe, in the scenario's distances; 0 on the plane
    unit: float  # the distance of one step northwards
    spacing: float  # as a chord
    old: Floats  # the stores that there are
    spots: Floats  # stores that keep the rules: the candidates, or a sample of what is allowed
    is_discrete: bool
    bounds: Floats  # left, bottom, right, top
    # The outline, if it is not simply the bounds. They are cut into level strips, each with the
    # edges that cross it.
    edges: Floats
    strips: Ints


@inner_step
def is_inside(room: Room, across: float, up: float) -> bool:
    if len(room.strips) == 0:
        return True
    bottom, top, count, edges = room.bounds[1], room.bounds[3], len(room.strips) - 1, room.edges
    strip = min(int((up - bottom) / (top - bottom) * count), count - 1) if top > bottom else 0
    inside = False
    for edge in range(room.strips[strip], room.strips[strip + 1]):
        if (edges[edge, 1] > up) != (edges[edge, 3] > up):
            along = (up - edges[edge, 1]) / (edges[edge, 3] - edges[edge, 1])
            inside ^= across < edges[edge, 0] + along * (edges[edge, 2] - edges[edge, 0])
    return inside


@inner_step
def copy_store(source: Floats, row: int, target: Floats, to: int) -> None:
    for column in range(STORE):
        target[to, column] = source[row, column]


@inner_step
def nearest_to(
    stores: Floats, count: int, plan: Floats, row: int, skipped: int
) -> tuple[int, float]:
    """Of the first `count` stores, the nearest to a plan's, and the chord to it. -1 if there is
    none.
    """
    chosen, least, x, y, z = -1, np.inf, plan[row, X], plan[row, Y], plan[row, Z]
    for other in range(count):
        apart = (
            (stores[other, X] - x) ** 2 + (stores[other, Y] - y) ** 2 + (stores[other, Z] - z) ** 2
        )
        if apart < least and other != skipped:
            chosen, least = other, apart
    return chosen, np.sqrt(least)


@inner_step
def fits_among(room: Room, plan: Floats, count: int, row: int) -> bool:
    """Whether a store keeps clear of the plan's first `count`."""
    for other in range(count if room.is_discrete else 0):
        if plan[other, ROW] == plan[row, ROW] and other != row:
            return False
    return nearest_to(plan, count, plan, row, row)[1] >= room.spacing


@inner_step
def _put(room: Room, plan: Floats, row: int, across: float, up: float) -> None:
    across = min(max(across, room.bounds[0]), room.bounds[2])
    up = min(max(up, room.bounds[1]), room.bounds[3])
    plan[row, ACROSS], plan[row, UP] = across, up
    if room.radius:
        ring = room.radius * np.cos(up * RADIANS)
        plan[row, X] = ring * np.cos(across * RADIANS)
        plan[row, Y] = ring * np.sin(across * RADIANS)
        plan[row, Z] = room.radius * np.sin(up * RADIANS)
    else:
        plan[row, X], plan[row, Y], plan[row, Z] = across * room.unit, up * room.unit, 0.0


@inner_step
def stretch(room: Room, up: float) -> float:
    """How many steps eastwards are as long as one northwards."""
    return 1 / max(np.cos(up * RADIANS), 1e-3) if room.radius else 1.0


@inner_step
def _snap(room: Room, plan: Floats, row: int) -> bool:
    """To the nearest candidate that the plan lacks."""
    chosen, least, spots = -1, np.inf, room.spots
    for spot in range(len(spots)):
        apart = (spots[spot, X] - plan[row, X]) ** 2 + (spots[spot, Y] - plan[row, Y]) ** 2
        apart += (spots[spot, Z] - plan[row, Z]) ** 2
        if apart < least:
            is_free = True
            for other in range(len(plan)):
                is_free &= plan[other, ROW] != spots[spot, ROW]
            if is_free:
                chosen, least = spot, apart
    if chosen >= 0:
        copy_store(spots, chosen, plan, row)
    return chosen >= 0 and fits_among(room, plan, len(plan), row)


@inner_step
def move(room: Room, plan: Floats, row: int, across: float, up: float, pushes: int) -> bool:
    """Says whether the rules hold there.

    So many times, a store that is too near another is pushed straight away.
    """
    _put(room, plan, row, across, up)
    if room.is_discrete:
        return _snap(room, plan, row)
    for _ in range(pushes + 1 if room.spacing else 0):
        stores, (other, chord) = room.old, nearest_to(room.old, len(room.old), plan, row, -1)
        if chord >= room.spacing:
            stores, (other, chord) = plan, nearest_to(plan, len(plan), plan, row, row)
        if chord >= room.spacing:
            break
        if not pushes or chord == 0:
            return False
        factor, pushes = room.spacing * (1 + 1e-4) / chord, pushes - 1
        across = stores[other, ACROSS] + factor * (plan[row, ACROSS] - stores[other, ACROSS])
        _put(
            room,
            plan,
            row,
            across,
            stores[other, UP] + factor * (plan[row, UP] - stores[other, UP]),
        )
    return is_inside(room, plan[row, ACROSS], plan[row, UP])
