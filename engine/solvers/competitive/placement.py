"""Moving one store of a plan, and testing the constraints: the zones and `min_spacing`."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step
from depotwise.engine.solvers.competitive.stores import (
    NONE,
    Store,
    Stores,
    Surface,
    nearest_store,
    point_of,
)
from depotwise.engine.travel.chords import squared_chord
from depotwise.maps.arrays import Floats, Ints

RADIANS_PER_DEGREE = np.pi / 180
# A store is pushed this share beyond the spacing, since a push on the map is not exact on a globe.
PUSH_MARGIN = 1e-4
# The work of comparing a store with one candidate, in the units of `market_share`.
WORK_PER_CANDIDATE = 2


class Bounds(NamedTuple):
    """A rectangle of positions."""

    west: float
    south: float
    east: float
    north: float


class Strips(NamedTuple):
    """A polygon's edges, sorted into horizontal strips of equal height for quick ray casting."""

    edges: Floats  # by edge: east and north of one end, and then of the other
    start: Ints  # by strip, and one more: its first edge. Empty if the polygon is just the bounds.


class Region(NamedTuple):
    """Where new stores may go."""

    surface: Surface
    spacing: float  # `min_spacing`, as a chord
    existing: Stores
    is_discrete: bool
    sites: Stores  # feasible sites: all usable candidates, or else a sample of the area
    bounds: Bounds
    strips: Strips


@inner_step
def move_store(
    region: Region, plan: Stores, row: int, east: float, north: float, max_pushes: int | np.int64
) -> bool:
    """Move a store to a position, or to the nearest free candidate. Returns whether it is feasible.

    A store that comes too near another is repaired up to `max_pushes` times, by pushing it straight
    away to the least spacing. Callers that use several limits pass `np.int64`, as numba would
    compile this step once for each literal value.
    """
    store = plan[row]
    _set_position(region.surface, region.bounds, store, east, north)
    if region.is_discrete:
        return _snap_to_candidate(region.sites, plan, row) and keeps_spacing(region, plan, row)
    num_pushes = 0
    while region.spacing:
        neighbours = region.existing
        nearest, chord = nearest_store(neighbours, store, NONE)
        if chord >= region.spacing:
            neighbours = plan
            nearest, chord = nearest_store(neighbours, store, row)
        if chord >= region.spacing:
            break
        if num_pushes == max_pushes or chord == 0:
            return False
        other = neighbours[nearest]
        factor = region.spacing * (1 + PUSH_MARGIN) / chord
        east = other["east"] + factor * (store["east"] - other["east"])
        north = other["north"] + factor * (store["north"] - other["north"])
        _set_position(region.surface, region.bounds, store, east, north)
        num_pushes += 1
    return _is_inside(region.strips, region.bounds, store["east"], store["north"])


@inner_step
def keeps_spacing(region: Region, plan: Stores, row: int) -> bool:
    """Whether a store is far enough from the others of its plan, and shares no candidate."""
    if region.is_discrete:
        for other in range(len(plan)):
            if other != row and plan[other]["candidate"] == plan[row]["candidate"]:
                return False
    _, chord = nearest_store(plan, plan[row], row)
    return chord >= region.spacing


@inner_step
def _set_position(
    surface: Surface, bounds: Bounds, store: Store, east: float, north: float
) -> None:
    """Put a store at the nearest position within the bounds, and update its point."""
    store["east"] = east = min(max(east, bounds.west), bounds.east)
    store["north"] = north = min(max(north, bounds.south), bounds.north)
    if surface.radius:
        radius_of_parallel = surface.radius * np.cos(north * RADIANS_PER_DEGREE)
        store["x"] = radius_of_parallel * np.cos(east * RADIANS_PER_DEGREE)
        store["y"] = radius_of_parallel * np.sin(east * RADIANS_PER_DEGREE)
        store["z"] = surface.radius * np.sin(north * RADIANS_PER_DEGREE)
    else:
        store["x"] = east * surface.unit
        store["y"] = north * surface.unit


@inner_step
def _snap_to_candidate(candidates: Stores, plan: Stores, row: int) -> bool:
    """Replace a store by the nearest candidate that the plan lacks, if there is one."""
    point = point_of(plan[row])
    nearest = NONE
    least = np.inf
    for index in range(len(candidates)):
        squared = squared_chord(point_of(candidates[index]), point)
        if squared < least:
            for other in range(len(plan)):
                if plan[other]["candidate"] == candidates[index]["candidate"]:
                    break
            else:
                nearest = index
                least = squared
    if nearest != NONE:
        plan[row] = candidates[nearest]
    return nearest != NONE


@inner_step
def _is_inside(strips: Strips, bounds: Bounds, east: float, north: float) -> bool:
    """The even-odd rule: a ray eastwards from inside a polygon crosses an odd number of edges."""
    num_strips = len(strips.start) - 1
    if num_strips < 0:
        return True
    height = bounds.north - bounds.south
    strip = min(int((north - bounds.south) / height * num_strips), num_strips - 1) if height else 0
    is_inside = False
    for edge in range(strips.start[strip], strips.start[strip + 1]):
        from_east, from_north, to_east, to_north = strips.edges[edge]
        if (from_north > north) != (to_north > north):
            along = (north - from_north) / (to_north - from_north)
            if east < from_east + along * (to_east - from_east):
                is_inside = not is_inside
    return is_inside
