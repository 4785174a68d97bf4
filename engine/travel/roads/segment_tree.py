"""Finds the nearest point of a road, with a Hilbert R-tree of segments on the unit sphere.

Three dimensions spare the search any care for the poles and the 180th meridian.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_kernel
from depotwise.engine.travel.chords import Point, point_at, squared_chord
from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.distances import on_unit_sphere

SEGMENTS_IN_A_LEAF = 8
# The Hilbert curve has cells of about 10 m.
HILBERT_BITS = 22
CELLS_PER_DEGREE = 2**HILBERT_BITS / 360
# The search holds at most one box for each level of the tree, and one more.
MOST_LEVELS = 64


class SegmentTree(NamedTuple):
    """A complete binary tree. Box 1 is the root, and box b holds the boxes 2b and 2b + 1."""

    segments: Ints  # in the order of the leaves
    lows: Floats  # each box's least corner
    highs: Floats


def build_tree(positions: Floats, points: Floats, segments: Ints) -> SegmentTree:
    """The tree of these segments, each of which runs from its vertex to the next."""
    codes = np.empty(len(segments), np.int64)
    _hilbert_codes(positions[segments], codes)
    segments = segments[np.argsort(codes)]
    leaf_starts = np.arange(0, len(segments), SEGMENTS_IN_A_LEAF)
    first_leaf = 1 << (len(leaf_starts) - 1).bit_length()
    # A box without segments lies at infinity, as `_squared_to_box` sees it.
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


@inner_kernel
def _hilbert_codes(positions: Floats, codes: Ints) -> None:
    """Each position's place along a Hilbert curve, on which neighbours are close on the map too."""
    for row in range(len(positions)):
        x = int((positions[row, 0] + 180) % 360 * CELLS_PER_DEGREE)
        y = int((positions[row, 1] + 180) % 360 * CELLS_PER_DEGREE)
        code = 0
        for bit in range(HILBERT_BITS - 1, -1, -1):
            is_east = (x >> bit) & 1
            is_north = (y >> bit) & 1
            code = 4 * code + ((3 * is_east) ^ is_north)
            if not is_north:  # The curve is mirrored in these quadrants, about one diagonal.
                mirrored = y ^ -is_east
                y = x ^ -is_east
                x = mirrored
        codes[row] = code


@inlined_step
def _squared_to_box(lows: Floats, highs: Floats, box: int, place: Point) -> float:
    x = min(max(place[0], lows[box, 0]), highs[box, 0])
    y = min(max(place[1], lows[box, 1]), highs[box, 1])
    z = min(max(place[2], lows[box, 2]), highs[box, 2])
    return squared_chord((x, y, z), place)


@inlined_step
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
                segment = leaf_segments[entry]
                start = point_at(points, segment)
                end = point_at(points, segment + 1)
                share, squared = _project(start, end, place)
                if squared < least:
                    least = squared
                    segments[row] = segment
                    shares[row] = share
