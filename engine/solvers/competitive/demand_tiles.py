"""The demand points as the kernels see them: in tiles of neighbours, each with what a new store
must beat there.

A store's *strength* at a point is its pull, or under the rule `nearest` minus the square of the
chord to it.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.maps.arrays import Flags, Floats, Ints

RULES = ("nearest", "huff", "partial")
NEAREST, HUFF, PARTIAL = range(3)
# Stores tie within this distance, or within this share of their pull.
DISTANCE_TIE, PULL_TIE = 1e-6, 1e-9
FAR = 1e300

# A store is a row of these: its point in space, its attractiveness, its position, and its row if it
# is a candidate.
X, Y, Z, DRAW, ACROSS, UP, ROW, STORE = range(8)
# A tile holds SIZE of each of these, after X, Y and Z. OWN is what our stores have of the WEIGHT.
# New stores get nothing below the strength LOW and tie up to HIGH. HELD is the pull that they
# compete with.
SIZE = 32
WEIGHT, OWN, LOW, HIGH, HELD, FIELDS = range(3, 9)
# A tile's summary has its centre and its totals in the same places. Then come squared distances
# from the centre:
# beyond OUTER a store changes nothing; within INNER it takes all; within CLOSE a short series gives
# arcs from chords.
OUTER, INNER, CLOSE, SUMMARY = range(5, 9)


class Rule(NamedTuple):
    kind: int
    decay: float
    radius: float  # of the globe, in the scenario's distances; 0 on the plane


class Shoppers(NamedTuple):
    rule: Rule
    data: Floats  # tile after tile, flat
    tiles: Floats  # their summaries
    top: Floats  # by point: the strength of the one old store to tie with, or NaN if there are more
    stores: Floats  # the old ones
    is_own: Flags


@inner_step
def arc(chord: float, radius: float) -> float:
    return 2 * radius * np.arcsin(min(chord / (2 * radius), 1.0)) if radius else chord


@inner_step
def appeal(rule: Rule, stores: Floats, row: int, x: float, y: float, z: float) -> float:
    """The pull, or minus the distance."""
    distance = arc(
        np.sqrt((stores[row, X] - x) ** 2 + (stores[row, Y] - y) ** 2 + (stores[row, Z] - z) ** 2),
        rule.radius,
    )
    if rule.kind == NEAREST:
        return -distance
    return stores[row, DRAW] / (
        1 + (distance * distance if rule.decay == 2 else distance**rule.decay)
    )


@inner_step
def least_tying(rule: Rule, best: float) -> float:
    return best - DISTANCE_TIE if rule.kind == NEAREST else best * (1 - PULL_TIE)


@kernel
def survey(rule: Rule, points: Floats, stores: Floats, is_own: Flags, stop: StopFlag) -> Floats:
    """For each point: our share, the appeal to beat, how many stores have it, and the pull to
    compete with.
    """
    found, appeals = np.zeros((len(points), 4)), np.empty(len(stores))
    for point in range(len(points)):
        if stop[0]:
            break
        ours = theirs = -FAR if rule.kind == NEAREST else 0.0
        for store in range(len(stores)):
            value = appeals[store] = appeal(
                rule, stores, store, points[point, X], points[point, Y], points[point, Z]
            )
            if is_own[store]:
                ours = ours + value if rule.kind == HUFF else max(ours, value)
            else:
                theirs = theirs + value if rule.kind == HUFF else max(theirs, value)
        best, tied, own = max(ours, theirs) if rule.kind == NEAREST else ours, 0, 0
        for store in range(len(stores)):
            if appeals[store] >= least_tying(rule, best) and (
                is_own[store] or rule.kind == NEAREST
            ):
                tied, own = tied + 1, own + is_own[store]
        if own or rule.kind != NEAREST:
            found[point, 0] = (
                own / tied if rule.kind == NEAREST else ours / (ours + theirs) if ours else 0.0
            )
        found[point, 1] = best
        found[point, 2] = tied
        found[point, 3] = theirs + ours * (rule.kind == HUFF)
    return found


def _tiled(points: Floats) -> Ints:
    """An order in which each run of SIZE lies close together.

    The last point is repeated to fill the last tile.
    """
    order, spans, columns = np.arange(len(points)), [(0, len(points))], points.T.copy()
    while spans:
        low, high = spans.pop()
        if high - low > SIZE:
            part, half = columns[:, low:high], (high - low + SIZE) // (2 * SIZE) * SIZE
            halves = np.argpartition(part[np.argmax(part.max(axis=1) - part.min(axis=1))], half)
            order[low:high], columns[:, low:high] = order[low:high][halves], part[:, halves]
            spans += [(low, low + half), (low + half, high)]
    return np.pad(order, (0, -len(order) % SIZE), "edge")


def _chord(distance: Floats, radius: float) -> Floats:
    return (
        2 * radius * np.sin(np.minimum(distance / (2 * radius), np.pi / 2)) if radius else distance
    )


def shoppers_of(
    rule: Rule,
    points: Floats,
    weight: Floats,
    stores: Floats,
    is_own: Flags,
    draw: float,
    stop: StopFlag,
) -> Shoppers:
    """`draw` is the most that a new store has."""
    order = _tiled(points)
    weight, points = weight[order] * (np.arange(len(order)) < len(points)), points[order]
    share, best, tied, held = survey(rule, points, stores, is_own, stop).T
    inner, outer = np.zeros(len(order)), np.full(len(order), 1e140)
    low, high = (
        best * (1 - 2 * PULL_TIE),
        best * (1 + 2 * PULL_TIE),
    )  # A little wide: a tie is worked out in full.
    if rule.kind == NEAREST:
        distance = np.minimum(-best, 1e140)
        inner = _chord(np.maximum(distance * (1 - 1e-12) - 2 * DISTANCE_TIE, 0), rule.radius)
        outer = _chord(distance * (1 + 1e-12) + 2 * DISTANCE_TIE, rule.radius) * (1 + 1e-15)
        low, high = -(outer**2), -(inner**2)
    elif rule.kind == PARTIAL and rule.decay:
        with np.errstate(divide="ignore", over="ignore"):
            outer = np.minimum(np.maximum(draw / low - 1, 0) ** (1 / rule.decay), outer)
    data = (
        np.stack([*points.T, weight, weight * share, low, high, held])
        .reshape(FIELDS, -1, SIZE)
        .transpose(1, 0, 2)
    )
    centre = (data[:, :WEIGHT].min(axis=2) + data[:, :WEIGHT].max(axis=2)) / 2
    apart = np.linalg.norm(data[:, :WEIGHT] - centre[..., None], axis=1) * (1 + 1e-12)
    limits = (
        (apart + outer.reshape(-1, SIZE)).max(axis=1),
        (inner.reshape(-1, SIZE) - apart).min(axis=1),
        0.3 * rule.radius - apart.max(axis=1) if rule.radius else np.full(len(data), 1e140),
    )
    tiles = np.column_stack(
        [centre, data[:, WEIGHT:LOW].sum(axis=2), *(np.maximum(each, 0) ** 2 for each in limits)]
    )
    return Shoppers(
        rule,
        data.ravel(),
        np.ascontiguousarray(tiles),
        np.where(tied == 1, best, np.nan),
        stores,
        is_own,
    )
