"""Distances inside kernels, for the solvers that move sites freely.

A point has three coordinates, on a sphere or at (x, y, 0). The *chord* is the straight line between
two points. It is quick to compute and ranks points as the distance does, so kernels compare squared
chords, and convert one to an *arc* over the surface only when they need the distance itself.
A radius of 0 stands for the plane, where chord and arc are the same.
"""

from typing import TypeAlias

import numpy as np

from depotwise.engine.core.kernels import exact_step, summing_step
from depotwise.maps.arrays import Floats

Point: TypeAlias = tuple[float, float, float]

# `squared_short_arc` is accurate to 1e-11 for chords up to this share of the radius.
SHORT_CHORD = 0.3


@exact_step
def point_at(points: Floats, row: int) -> Point:
    """One row of an array of points."""
    return points[row, 0], points[row, 1], points[row, 2]


@exact_step
def squared_chord(start: Point, end: Point) -> float:
    """The square of the straight line between two points."""
    return (start[0] - end[0]) ** 2 + (start[1] - end[1]) ** 2 + (start[2] - end[2]) ** 2


@exact_step
def arc_of(chord: float, radius: float) -> float:
    """The distance over the surface between the ends of a chord."""
    return 2 * radius * np.arcsin(min(chord / (2 * radius), 1.0)) if radius else chord


@summing_step
def squared_short_arc(start: Point, end: Point, curvature: float) -> float:
    """The square of a short arc by its Taylor series, which can be vectorised as arcsin cannot.

    The curvature is 1 / radius**2. With a curvature of 0 this is the squared chord, of any length.
    """
    squared = (start[0] - end[0]) ** 2 + (start[1] - end[1]) ** 2 + (start[2] - end[2]) ** 2
    if not curvature:
        return squared
    u = squared * curvature
    return squared * (
        1 + u * (1 / 12 + u * (1 / 90 + u * (1 / 560 + u * (1 / 3150 + u * (1 / 16632)))))
    )


def chord_of(arc: Floats | float, radius: float) -> Floats:
    """The chords of arcs. This is the inverse of `arc_of`, for use outside kernels."""
    if not radius:
        return np.asarray(arc)
    return 2 * radius * np.sin(np.minimum(arc / (2 * radius), np.pi / 2))
