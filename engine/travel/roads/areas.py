"""Outlines the area that can be reached from a place, by measuring to the points of a grid."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy import ndimage

from depotwise.maps.arrays import Flags, Floats
from depotwise.maps.distances import EARTH_RADIUS_KM

# The points along each side of the grid that finds the area, and of the one that outlines it.
COARSE_POINTS = 41
FINE_POINTS = 110
# The outline is traced on a grid this many times finer again, by interpolation.
REFINEMENT = 4
# Ground farther from a road than this share of the area's width is left out: it is mostly water
# or mountains.
WIDEST_GAP_SHARE = 0.06
# Only values this close to the limit shape the outline, lest one far beyond it eat into the area.
SLACK_RANGE = 0.15
SMOOTHING_CELLS = 0.7
# Specks and holes of fewer cells than this say more about the grid than about the roads.
SMALLEST_PART_CELLS = 6

KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM)

# From positions to the share of the limit that reaching each uses, and to its gap in km.
Measure = Callable[[Floats], tuple[Floats, Floats]]


def service_area(
    origin: Floats, radius_km: float, usual_gap_km: float, measure: Measure
) -> shapely.Geometry:
    """The ground within the limit, in (lon, lat). None of it is beyond `radius_km`.

    Ground within `usual_gap_km` of a road is never left out as being too far from it.
    """
    low, high = _box_around(origin, radius_km)
    grid = _grid(low, high, COARSE_POINTS)
    reached = np.vstack([origin, grid[_slack(grid, usual_gap_km, measure) >= 0]])
    margin = 2 * (high - low) / (COARSE_POINTS - 1)
    low = np.maximum(low, reached.min(axis=0) - margin)
    high = np.minimum(high, reached.max(axis=0) + margin)

    slack = _slack(_grid(low, high, FINE_POINTS), usual_gap_km, measure)
    slack = ndimage.gaussian_filter(slack, SMOOTHING_CELLS, mode="nearest")
    is_inside = ndimage.zoom(slack, REFINEMENT, order=1, mode="nearest") >= 0
    is_inside = _without_specks(is_inside)
    is_inside = ~_without_specks(~is_inside)
    cell = (high - low) / (len(is_inside) - 1)
    return shapely.transform(_outline(is_inside), lambda cells: low + (cells - 0.5) * cell)


def _box_around(origin: Floats, radius_km: float) -> tuple[Floats, Floats]:
    """The least and the greatest corner of a box round a circle on the globe."""
    height = radius_km / KM_PER_DEGREE
    width = 180.0
    if abs(origin[1]) + height < 90:
        width = np.degrees(np.arcsin(np.sin(np.radians(height)) / np.cos(np.radians(origin[1]))))
    low = np.array([origin[0] - width, max(origin[1] - height, -90)])
    high = np.array([origin[0] + width, min(origin[1] + height, 90)])
    return low, high


def _grid(low: Floats, high: Floats, points: int) -> Floats:
    """Positions in rows from south to north."""
    lon, lat = np.linspace(low, high, points).T
    return np.stack(np.meshgrid(lon, lat), axis=-1)


def _slack(grid: Floats, usual_gap_km: float, measure: Measure) -> Floats:
    """For each point of a grid, a number that is positive within the area and negative outside."""
    used, gap_km = measure(grid.reshape(-1, 2))
    width, height = (grid[-1, -1] - grid[0, 0]) * KM_PER_DEGREE
    width *= np.cos(np.radians(grid[..., 1].mean()))
    widest_gap = max(usual_gap_km, WIDEST_GAP_SHARE * max(width, height))
    slack = np.minimum(1 - used, 2 * SLACK_RANGE * (1 - gap_km / widest_gap))
    return np.clip(slack, -SLACK_RANGE, SLACK_RANGE).reshape(grid.shape[:2])


def _without_specks(mask: Flags) -> Flags:
    """The largest part stays, however small."""
    parts, count = ndimage.label(mask)
    if count == 0:
        return mask
    sizes = np.bincount(parts.ravel())
    smallest = min(SMALLEST_PART_CELLS * REFINEMENT**2, sizes[1:].max())
    return mask & (sizes[parts] >= smallest)


def _outline(mask: Flags) -> shapely.Geometry:
    """The set cells as polygons, in columns and rows, with their staircases straightened."""
    changes = np.diff(np.pad(mask, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    rows, begins = np.nonzero(changes == 1)
    ends = np.nonzero(changes == -1)[1]
    if len(rows) == 0:
        return shapely.Polygon()
    return shapely.union_all(shapely.box(begins, rows, ends, rows + 1)).simplify(1.0)
