"""The area in which stores may go anywhere, as a polygon on the map.

It is the allowed zones, or else the box round the demand points, less the forbidden zones and
perhaps the sea. An area of None stands for the whole of its bounds.
"""

from typing import Any, TypeAlias

import numpy as np
import shapely

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.solvers.competitive.placement import Bounds, Strips
from depotwise.engine.solvers.competitive.rules import SitingRules
from depotwise.engine.solvers.competitive.stores import Surface
from depotwise.maps import land
from depotwise.maps.arrays import Floats
from depotwise.maps.projection import WORLD_WIDTH
from depotwise.maps.zones import Outline

Area: TypeAlias = Any  # a shapely geometry, or None

# Edges are moved by this share of the area's size, so that rounding puts no store on the wrong
# side. For that purpose the size is at least MIN_SIZE, both as it is and relative to coordinates.
MARGIN = 1e-9
MIN_SIZE = 1e-3
# A forbidden zone grows by more margins than the box does, so one that equals the box covers it.
FORBIDDEN_MARGINS = 3
# A sample has about so many positions, from at most so many of the area's largest parts.
SAMPLE_SIZE = 2000
MAX_SAMPLED_PARTS = 200
MIN_DRAWS_PER_PART = 10
# A sampled corner lies inside its part by this share of the part's thickness.
CORNER_INSET = 1e-6
# An edge is listed in each strip that it crosses. The strips are as many as gives about so many
# copies of an edge, up to a limit.
COPIES_PER_EDGE = 4
MAX_STRIPS = 20_000


def bounds_of(positions: Floats) -> Bounds:
    """The smallest rectangle that holds these positions."""
    return Bounds(*positions.min(axis=0).tolist(), *positions.max(axis=0).tolist())


def feasible_area(rules: SitingRules, surface: Surface, box: Bounds) -> tuple[Area, Bounds]:
    """The area and its bounds, given the box round the demand points."""
    zones = rules.zones
    if not (zones.has_zones or rules.is_on_land):
        return None, box
    if zones.allowed:
        where = "the allowed zones"
        area, box = _allowed_area(zones.allowed, surface)
        margin = _margin(box)
    else:
        where = "the box round the demand points"
        margin = _margin(box)  # The box is widened, as it may be a mere line.
        area = shapely.box(*np.add(box, (-margin, -margin, margin, margin)))
    if zones.forbidden:
        forbidden = _copies(zones.forbidden, surface)
        forbidden = shapely.buffer(forbidden, FORBIDDEN_MARGINS * margin, join_style="mitre")
        area = area.difference(shapely.union_all(forbidden))
        if area.is_empty:
            raise InfeasibleError(
                f"The zones leave no room for a new store: forbidden zones cover {where}."
            )
    if rules.is_on_land:
        area = area.intersection(land.land_within(area.bounds))
        if not area.area:
            raise InfeasibleError(
                "There is no room for a new store: keep_on_land is set, "
                f"and no land is left in {where}."
            )
    area = shapely.multipolygons(
        [part for part in shapely.get_parts(area) if part.geom_type == "Polygon"]
    )
    lowest = (box.west, box.south, box.west, box.south)
    highest = (box.east, box.north, box.east, box.north)
    return area, Bounds(*np.clip(area.bounds, lowest, highest).tolist())


def _margin(box: Bounds) -> float:
    size = max(box.east - box.west, box.north - box.south)
    return MARGIN * max(size, MIN_SIZE * max(map(abs, box)), MIN_SIZE)


def _copies(outlines: list[Outline], surface: Surface) -> list[Outline]:
    """The outlines, and on the globe also their copies one turn to the west and to the east."""
    turns = (-WORLD_WIDTH, 0, WORLD_WIDTH) if surface.radius else (0,)
    return [
        shapely.transform(outline, lambda corners, turn=turn: corners + np.array([turn, 0]))
        for outline in outlines
        for turn in turns
    ]


def _allowed_area(allowed: list[Outline], surface: Surface) -> tuple[Area, Bounds]:
    """The union of the zones. On the globe each is taken at its copy nearest to the demand."""
    copies = _copies(allowed, surface)
    if not surface.radius:
        area = shapely.union_all(copies)
        return area, Bounds(*area.bounds)
    area = shapely.union_all(
        [
            copy
            for copy in copies
            if -180 < (copy.bounds[0] + copy.bounds[2]) / 2 - surface.meridian <= 180
        ]
    )
    limits = np.array([2 * WORLD_WIDTH, 90] * 2)
    return area, Bounds(*np.clip(area.bounds, -limits, limits).tolist())


def sample_positions(area: Area, bounds: Bounds, random: np.random.Generator) -> Floats:
    """Random positions in the area, and its corners, which are the last places with room."""
    west, south, east, north = bounds
    if area is None:
        corners = [(west, south), (east, north), (west, north), (east, south)]
        return np.vstack([random.uniform((west, south), (east, north), (SAMPLE_SIZE, 2)), corners])
    parts = shapely.get_parts(area)
    parts = parts[np.argsort(-shapely.area(parts))[:MAX_SAMPLED_PARTS]]
    samples = [np.zeros((0, 2))]
    for part in parts:
        # About half of the positions drawn in a part's bounds fall inside it.
        num_draws = int(2 * SAMPLE_SIZE * (part.area / area.area)) + MIN_DRAWS_PER_PART
        drawn = random.uniform(part.bounds[:2], part.bounds[2:], (num_draws, 2))
        samples.append(drawn[shapely.contains_xy(part, drawn)])
        samples.append(shapely.get_coordinates(part.point_on_surface()))
        if shapely.get_num_coordinates(part) < SAMPLE_SIZE / len(parts):
            inset = part.buffer(-CORNER_INSET * part.area / part.length, join_style="mitre")
            samples.append(shapely.get_coordinates(inset))
    positions = np.clip(np.vstack(samples), (west, south), (east, north))
    return positions[shapely.contains_xy(area, positions)]


def strips_of(area: Area, bounds: Bounds) -> Strips:
    """The area's edges, listed under each horizontal strip that they cross."""
    rings = shapely.get_rings(shapely.get_parts(area))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]
    spans = np.sort(edges[:, 1::2], axis=1)  # by edge: its southern and its northern end
    height = bounds.north - bounds.south
    ideal_strips = COPIES_PER_EDGE * len(edges) * height / np.diff(spans).sum()
    num_strips = int(np.clip(ideal_strips, 1, MAX_STRIPS))
    end_strips = ((spans - bounds.south) / (height or 1) * num_strips).astype(int)
    first, last = np.clip(end_strips, 0, num_strips - 1).T
    # An edge is listed once for each strip from its first to its last.
    edge = np.repeat(np.arange(len(edges)), last - first + 1)
    copy_number = np.arange(len(edge)) - np.searchsorted(edge, edge)  # from 0 for each edge
    strip = first[edge] + copy_number
    order = np.argsort(strip, kind="stable")
    return Strips(edges[edge[order]], np.searchsorted(strip[order], np.arange(num_strips + 1)))
