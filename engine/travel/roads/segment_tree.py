"""Finds the nearest point of a road, with a packed R-tree of segments on the unit sphere.

Three dimensions spare the search any care for the poles and the 180th meridian.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_kernel, inner_step
from depotwise.engine.travel.chords import Point, point_at, squared_chord
from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.distances import on_unit_sphere

SEGMENTS_IN_A_LEAF = 8
# The search holds at most one box for each level of the tree, and one more.
MOST_LEVELS = 64


class SegmentTree(NamedTuple):
    """A complete binary tree. Box 1 is the root, and box b holds the boxes 2b and 2b + 1."""

    segments: Ints  # in the order of the leaves
    lows: Floats  # each box's least corner
    highs: Floats


def build_tree(positions: Floats, points: Floats, segments: Ints) -> SegmentTree:
    """The tree of these segments, each of which runs from its vertex to the next."""
    segments = segments[np.argsort(_z_order(positions[segments]))]
    leaf_starts = np.arange(0, len(segments), SEGMENTS_IN_A_LEAF)
    first_leaf = 1 << (len(leaf_starts) - 1).bit_length()
    lows = np.full((2 * first_leaf, 3), np.inf)
    highs = np.full((2 * first_leaf, 3), -np.inf)

    starts = points[segments]
    ends = points[segments + 1]
    # An arc stands off its chord by less than a quarter of the chord's square.
    bulges = np.maximum.reduceat(((starts - ends) ** 2).sum(axis=1), leaf_starts)[:, None] / 4
    leaves = slice(first_leaf, first_leaf + len(leaf_starts))
    lows[leaves] = np.minimum.reduceat(np.minimum(starts, ends), leaf_starts) - bulges
    highs[leaves] = np.maximum.reduceat(np.maximum(starts, ends), leaf_starts) + bulges

    level = first_leaf
    while level > 1:
        left = slice(level, 2 * level, 2)
        right = slice(level + 1, 2 * level, 2)
        lows[level // 2 : level] = np.minimum(lows[left], lows[right])
        highs[level // 2 : level] = np.maximum(highs[left], highs[right])
        level //= 2
    return SegmentTree(segments.astype(np.int32), lows, highs)


def nearest_segments(tree: SegmentTree, points: Floats, places: Floats) -> tuple[Ints, Floats]:
    """For each position in `places`, the nearest segment and the share of it before the place."""
    segments = np.zeros(len(places), np.int64)
    shares = np.zeros(len(places))
    stack = np.empty(MOST_LEVELS, np.int64)
    _find_nearest(*tree, points, on_unit_sphere(places), segments, shares, stack)
    return segments, shares


def _z_order(positions: Floats) -> Ints:
    """Morton codes: sorted by them, positions that are close mostly stay close."""
    cells = ((positions + 180) % 360 * (2**30 / 360)).astype(np.int64)
    for shift, mask in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        cells = (cells | (cells << shift)) & mask
    return cells[:, 0] | (cells[:, 1] << 1)


@inner_step
def _squared_to_box(lows: Floats, highs: Floats, box: int, place: Point) -> float:
    total = 0.0
    for axis in range(3):
        total += max(lows[box, axis] - place[axis], place[axis] - highs[box, axis], 0.0) ** 2
    return total


@inner_step
def _project(start: Point, end: Point, place: Point) -> tuple[float, float]:
    """The share of a segment before its point nearest to `place`, and the squared chord to it."""
    length = squared_chord(start, end)
    share = 0.0
    if length > 0:
        share = (squared_chord(start, place) - squared_chord(end, place) + length) / (2 * length)
        share = min(max(share, 0.0), 1.0)
    x = start[0] + share * (end[0] - start[0])
    y = start[1] + share * (end[1] - start[1])
    z = start[2] + share * (end[2] - start[2])
    radius = np.sqrt(x * x + y * y + z * z)
    return share, squared_chord((x / radius, y / radius, z / radius), place)


@inner_kernel
def _find_nearest(
    leaf_segments: Ints,
    lows: Floats,
    highs: Floats,
    points: Floats,
    places: Floats,
    segments: Ints,
    shares: Floats,
    stack: Ints,
) -> None:
    """Branch and bound, depth first, with the nearer of two boxes first."""
    first_leaf = len(lows) // 2
    for row in range(len(places)):
        place = point_at(places, row)
        least = np.inf
        stack[0] = 1
        size = 1
        while size > 0:
            size -= 1
            box = stack[size]
            if _squared_to_box(lows, highs, box, place) >= least:
                continue
            if box < first_leaf:
                to_left = _squared_to_box(lows, highs, 2 * box, place)
                to_right = _squared_to_box(lows, highs, 2 * box + 1, place)
                nearer = 2 * box + (to_right < to_left)
                stack[size] = nearer ^ 1
                stack[size + 1] = nearer
                size += 2
                continue
            begin = (box - first_leaf) * SEGMENTS_IN_A_LEAF
            for entry in range(begin, min(begin + SEGMENTS_IN_A_LEAF, len(leaf_segments))):
                segment = np.int64(leaf_segments[entry])
                start = point_at(points, segment)
                end = point_at(points, segment + 1)
                share, squared = _project(start, end, place)
                if squared < least:
                    least = squared
                    segments[row] = segment
                    shares[row] = share
