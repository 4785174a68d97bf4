"""The demand points in tiles of neighbours, which are the leaves of a k-d tree.

Each point holds what a new store must beat there. Each tile has a summary, from which an evaluation
can tell that a store wins none of the tile, or all of it, without looking at its points.

The tiles compare stores by *strength*. This is the pull, or under the rule NEAREST minus the
squared chord, which ranks stores as their utility does and needs no square root.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.competitive.choice import (
    DISTANCE_TIE,
    NEAREST,
    PARTIAL,
    PULL_TIE,
    ChoiceRule,
    find_choices,
)
from depotwise.engine.solvers.competitive.stores import Stores
from depotwise.engine.travel.chords import SHORT_CHORD, chord_of
from depotwise.maps.arrays import Flags, Floats, Ints

# A tile is large enough to fill vector instructions, and small enough to be skipped often.
TILE_SIZE = 32
# A distance beyond any real one, whose square is still finite.
UNBOUNDED = 1e140
# Distances are widened by these shares, so that rounding never hides a tie: the first for a whole
# formula, and the second for the last digit of a chord.
ROUNDING = 1e-12
LAST_DIGIT = 1e-15

# Each field has a value for every point of the tile, side by side for vector instructions.
TILE = np.dtype(
    [
        ("x", float, TILE_SIZE),
        ("y", float, TILE_SIZE),
        ("z", float, TILE_SIZE),
        ("weight", float, TILE_SIZE),
        ("own_weight", float, TILE_SIZE),  # the part that our existing stores have
        # New stores lose below the first of these strengths, win above the second, and may tie
        # in between.
        ("losing_strength", float, TILE_SIZE),
        ("winning_strength", float, TILE_SIZE),
        # These are as in `Choices`.
        ("competing_pull", float, TILE_SIZE),
        ("best_utility", float, TILE_SIZE),
        ("num_tied", np.int64, TILE_SIZE),
    ]
)
SUMMARY = np.dtype(
    [
        # The centre of the tile, and its totals.
        ("x", float),
        ("y", float),
        ("z", float),
        ("weight", float),
        ("own_weight", float),
        # Squared chords from the centre to a new store.
        ("wins_none_beyond", float),
        ("wins_all_within", float),
        ("arcs_short_within", float),  # Here `squared_short_arc` holds for every point.
    ]
)


class Market(NamedTuple):
    """The demand and the existing stores: all that is needed to evaluate a plan."""

    rule: ChoiceRule
    tiles: NDArray[np.void]  # of TILE
    summaries: NDArray[np.void]  # of SUMMARY, by tile
    existing: Stores
    is_own: Flags  # by existing store


def build_market(
    rule: ChoiceRule,
    points: Floats,
    weight: Floats,
    existing: Stores,
    is_own: Flags,
    max_attractiveness: float,
    stop: StopFlag,
) -> Market:
    """Put the demand points in tiles. No new store may exceed `max_attractiveness`."""
    # The last tile is filled up with copies of the last point, which have no weight.
    padding = (0, -len(points) % TILE_SIZE)
    order = _k_d_order(points)
    weight = np.pad(weight[order], padding)
    points = points[np.pad(order, padding, "edge")]
    choices = find_choices(rule, points, existing, is_own, stop)

    # A store wins a point from within the inner chord, and nothing from beyond the outer one.
    # The band between losing and winning is twice as wide as a tie, which is then decided exactly.
    inner = np.zeros(len(points))
    outer = np.full(len(points), UNBOUNDED)
    losing = choices.best_utility * (1 - 2 * PULL_TIE)
    winning = choices.best_utility * (1 + 2 * PULL_TIE)
    if rule.kind == NEAREST:
        distance = np.minimum(-choices.best_utility, UNBOUNDED)
        inner = chord_of(np.maximum(distance * (1 - ROUNDING) - 2 * DISTANCE_TIE, 0), rule.radius)
        outer = chord_of(distance * (1 + ROUNDING) + 2 * DISTANCE_TIE, rule.radius)
        outer *= 1 + LAST_DIGIT
        losing = -(outer**2)
        winning = -(inner**2)
    elif rule.kind == PARTIAL and rule.decay:
        with np.errstate(divide="ignore", over="ignore"):
            reach = np.maximum(max_attractiveness / losing - 1, 0) ** (1 / rule.decay)
        outer = np.minimum(reach, outer)

    columns = {
        **dict(zip("xyz", points.T, strict=True)),
        "weight": weight,
        "own_weight": weight * choices.own_share,
        "losing_strength": losing,
        "winning_strength": winning,
        "competing_pull": choices.competing_pull,
        "best_utility": choices.best_utility,
        "num_tied": choices.num_tied,
    }
    tiles = np.empty(len(points) // TILE_SIZE, TILE)
    for name, values in columns.items():
        tiles[name] = values.reshape(-1, TILE_SIZE)
    return Market(rule, tiles, _summarise(tiles, inner, outer, rule.radius), existing, is_own)


def _k_d_order(points: Floats) -> Ints:
    """An order in which each run of TILE_SIZE points lies close together.

    The points are split in two along their widest axis, at a whole number of tiles, and so on.
    """
    order = np.arange(len(points))
    coordinates = points.T.copy()
    spans = [(0, len(points))]
    while spans:
        start, end = spans.pop()
        if end - start > TILE_SIZE:
            part = coordinates[:, start:end]
            half = (end - start + TILE_SIZE) // (2 * TILE_SIZE) * TILE_SIZE
            halves = np.argpartition(part[np.argmax(np.ptp(part, axis=1))], half)
            order[start:end] = order[start:end][halves]
            coordinates[:, start:end] = part[:, halves]
            spans += [(start, start + half), (start + half, end)]
    return order


def _summarise(
    tiles: NDArray[np.void], inner: Floats, outer: Floats, radius: float
) -> NDArray[np.void]:
    """The tiles' summaries. Their limits follow from the points' by the triangle inequality."""
    coordinates = np.stack([tiles["x"], tiles["y"], tiles["z"]])
    centres = (coordinates.min(axis=2) + coordinates.max(axis=2)) / 2
    offset = np.linalg.norm(coordinates - centres[..., None], axis=0) * (1 + ROUNDING)
    limits = {
        "wins_none_beyond": (outer.reshape(offset.shape) + offset).max(axis=1),
        "wins_all_within": (inner.reshape(offset.shape) - offset).min(axis=1),
        "arcs_short_within": SHORT_CHORD * radius - offset.max(axis=1) if radius else UNBOUNDED,
    }
    summaries = np.empty(len(tiles), SUMMARY)
    summaries["x"], summaries["y"], summaries["z"] = centres
    summaries["weight"] = tiles["weight"].sum(axis=1)
    summaries["own_weight"] = tiles["own_weight"].sum(axis=1)
    for name, chord in limits.items():
        summaries[name] = np.maximum(chord, 0) ** 2
    return summaries
