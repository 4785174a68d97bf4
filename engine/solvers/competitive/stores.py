"""Stores as the kernels see them. A plan is an array of the new stores."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from depotwise.engine.core.kernels import exact_step, inner_step
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import measure_per_distance
from depotwise.engine.travel.chords import Point, squared_chord
from depotwise.engine.travel.metric import Metric
from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.distances import on_unit_sphere
from depotwise.maps.projection import central_meridian, nearest_copy

STORE = np.dtype(
    [
        # Its point in space, in the scenario's unit of distance.
        ("x", float),
        ("y", float),
        ("z", float),
        # Its position on the map. Longitudes run on past 180 where a market spans the date line.
        ("east", float),
        ("north", float),
        ("attractiveness", float),
        ("candidate", np.int64),  # its row in the table of stores, or NONE
    ]
)
NONE = -1

Store: TypeAlias = np.void  # One element of an array. It refers to the array, and is not a copy.
Stores: TypeAlias = NDArray[np.void]


class Surface(NamedTuple):
    """The globe or the plane, scaled to the scenario's distances, or to minutes."""

    radius: float  # 0 on the plane
    unit: float  # the distance covered by adding 1 to `north`
    meridian: float  # Longitudes are kept within 180 degrees of this one.


def surface_of(scenario: Scenario) -> Surface:
    """The surface on which a scenario's stores lie."""
    metric = Metric(scenario)
    scale = metric.scale * measure_per_distance(scenario)
    if not metric.is_geographic:
        return Surface(0.0, float(scale), 0.0)
    meridian = central_meridian(scenario.positions("demand_points")[:, 0])
    return Surface(float(scale), float(np.radians(scale)), float(meridian))


def stores_at(
    surface: Surface,
    positions: Floats,
    attractiveness: Floats | float = 0.0,
    candidates: Ints | int = NONE,
) -> Stores:
    """A store at each position."""
    stores = np.zeros(len(positions), STORE)
    stores["east"], stores["north"] = positions.T
    stores["attractiveness"] = attractiveness
    stores["candidate"] = candidates
    if surface.radius:
        stores["x"], stores["y"], stores["z"] = surface.radius * on_unit_sphere(positions).T
        stores["east"] = nearest_copy(stores["east"], surface.meridian)
    else:
        stores["x"], stores["y"] = surface.unit * positions.T
    return stores


def points_of(stores: Stores) -> Floats:
    """The stores' points, along a new last axis."""
    return np.stack([stores["x"], stores["y"], stores["z"]], axis=-1)


def positions_of(stores: Stores) -> Floats:
    """The stores' positions, along a new last axis."""
    return np.stack([stores["east"], stores["north"]], axis=-1)


@exact_step
def point_of(record: np.void) -> Point:
    """The point of a store, or of any other record with x, y and z."""
    return record["x"], record["y"], record["z"]


@inner_step
def copy_plan(source: Stores, target: Stores) -> None:
    """Copy without the temporary array that a slice assignment may allocate."""
    for row in range(len(source)):
        target[row] = source[row]


@inner_step
def nearest_store(stores: Stores, to: Store, skipped: int) -> tuple[int, float]:
    """The row of the nearest store but for row `skipped`, and the chord to it.

    If there is no such store, these are NONE and infinity.
    """
    point = point_of(to)
    nearest = NONE
    least = np.inf
    for row in range(len(stores)):
        squared = squared_chord(point_of(stores[row]), point)
        if squared < least and row != skipped:
            nearest = row
            least = squared
    return nearest, np.sqrt(least)
