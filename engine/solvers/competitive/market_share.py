"""What new stores capture and cannibalise.

They are added one by one, and each looks only at the tiles in its reach.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step, summing_step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.competitive.demand_tiles import (
    CLOSE,
    DRAW,
    FAR,
    FIELDS,
    HELD,
    HIGH,
    HUFF,
    INNER,
    LOW,
    NEAREST,
    OUTER,
    OWN,
    SIZE,
    WEIGHT,
    Rule,
    Shoppers,
    X,
    Y,
    Z,
    appeal,
    arc,
    least_tying,
)
from depotwise.maps.arrays import Floats, Ints

UNTOUCHED, TOUCHED, TAKEN = range(3)
Point = tuple[float, float, float, float]  # the first columns of a store
index = (
    np.uint64
)  # numba tests a signed index for being negative, and such a loop is not vectorised.


class Tally(NamedTuple):
    """For the stores added so far. All of it changes in place."""

    level: Floats  # by point: their greatest strength, or under Huff's rule the sum
    sums: Floats  # by tile: captured and cannibalised
    state: Ints  # by tile
    trial: Floats  # the levels in one tile, with one store more
    work: Ints  # one number, in about nanoseconds


@step
def new_tally(shoppers: Shoppers) -> Tally:
    tiles = len(shoppers.tiles)
    state = np.zeros(tiles, np.int64)
    for tile in range(tiles):
        state[tile] = TOUCHED
    tally = Tally(
        np.empty(tiles * SIZE), np.empty((tiles, 2)), state, np.empty(SIZE), np.zeros(1, np.int64)
    )
    clear(shoppers, tally)
    return tally


@inner_step
def clear(shoppers: Shoppers, tally: Tally) -> None:
    none = -FAR if shoppers.rule.kind == NEAREST else 0.0
    for tile in range(len(tally.state)):
        if tally.state[tile] != UNTOUCHED:
            for point in range(SIZE):
                tally.level[index(tile * SIZE + point)] = none
        tally.state[tile], tally.sums[tile, 0], tally.sums[tile, 1] = UNTOUCHED, 0.0, 0.0


@inner_step
def _tie(shoppers: Shoppers, plan: Floats, count: int, point: int) -> tuple[float, float]:
    """Captured and cannibalised at a point where new stores tie with old ones, or nearly."""
    rule, data, at = shoppers.rule, shoppers.data, point // SIZE * SIZE * FIELDS + point % SIZE
    x, y, z, own = data[at], data[at + SIZE], data[at + 2 * SIZE], data[at + OWN * SIZE]
    top = shoppers.top[point]
    is_alone, best, new, ours, old = top == top, -FAR, 0, 0, 0
    for row in range(count):
        best = max(best, appeal(rule, plan, row, x, y, z))
    if is_alone:
        best = max(best, top)
        old = top >= least_tying(rule, best)
        ours = old * (own > 0)
    for is_counting in range(0 if is_alone else 2):
        for row in range(len(shoppers.stores)):
            if shoppers.is_own[row] or rule.kind == NEAREST:
                value = appeal(rule, shoppers.stores, row, x, y, z)
                best = max(best, value)
                if is_counting and value >= least_tying(rule, best):
                    old, ours = old + 1, ours + shoppers.is_own[row]
    for row in range(count):
        new += appeal(rule, plan, row, x, y, z) >= least_tying(rule, best)
    each = data[at + WEIGHT * SIZE] / (new + old)
    if rule.kind != NEAREST:
        each *= best / (best + data[at + HELD * SIZE])
    return each * new, own - each * ours if new else 0.0


@summing_step
def _squared(data: Floats, at: int, store: Point, bend: float) -> float:
    """The square of the chord to a point, or with a bend that of the arc.

    The series is good to 1e-11 within CLOSE.
    """
    dx = data[index(at)] - store[X]
    dy = data[index(at + SIZE)] - store[Y]
    dz = data[index(at + 2 * SIZE)] - store[Z]
    chord = dx * dx + dy * dy + dz * dz
    u = chord * bend
    return (
        chord * (1 + u * (1 / 12 + u * (1 / 90 + u * (1 / 560 + u * (1 / 3150 + u * (1 / 16632))))))
        if bend
        else chord
    )


@summing_step
def _strengths(
    rule: Rule, data: Floats, at: int, store: Point, is_close: bool, found: Floats
) -> int:
    """At each point of a tile. Gives the work done."""
    size, bend = (
        len(found),
        1 / rule.radius**2 if rule.radius else 0.0,
    )  # With a known size, loops would be unrolled.
    if rule.kind == NEAREST:
        for n in range(size):
            found[n] = -_squared(data, at + n, store, 0.0)
        return 15
    if is_close and rule.decay == 2:
        for n in range(size):
            found[n] = store[DRAW] / (1 + _squared(data, at + n, store, bend))
        return 30
    if is_close and rule.decay == 1:
        for n in range(size):
            found[n] = store[DRAW] / (1 + np.sqrt(_squared(data, at + n, store, bend)))
        return 50
    for n in range(size):
        distance = arc(np.sqrt(_squared(data, at + n, store, 0.0)), rule.radius)
        found[n] = store[DRAW] / (
            1 + (distance * distance if rule.decay == 2 else distance**rule.decay)
        )
    return 700


@summing_step
def add(
    shoppers: Shoppers, tally: Tally, plan: Floats, row: int, keep: bool
) -> tuple[float, float]:
    """Captured and cannibalised by the stores up to `row`, where the tally has those before it."""
    kind, data, tiles = shoppers.rule.kind, shoppers.data, shoppers.tiles
    level = tally.level
    sums = tally.sums
    state = tally.state
    trial = tally.trial
    size = len(tally.trial)
    store = plan[row, X], plan[row, Y], plan[row, Z], plan[row, DRAW]
    captured, cannibalised, work = 0.0, 0.0, 40 + 3 * len(tiles)
    for tile in range(len(tiles)):
        apart = (
            (tiles[tile, X] - store[X]) ** 2
            + (tiles[tile, Y] - store[Y]) ** 2
            + (tiles[tile, Z] - store[Z]) ** 2
        )
        if apart > tiles[tile, OUTER] or state[tile] == TAKEN:
            captured, cannibalised = captured + sums[tile, 0], cannibalised + sums[tile, 1]
            continue
        at, first, won, lost, ties = tile * SIZE * FIELDS, tile * SIZE, 0.0, 0.0, 0.0
        if apart < tiles[tile, INNER]:
            won, lost = tiles[tile, WEIGHT], tiles[tile, OWN]
        elif kind == HUFF:
            work += 20 + _strengths(
                shoppers.rule, data, at, store, apart < tiles[tile, CLOSE], trial
            )
            for n in range(size):
                value = trial[n] + level[index(first + n)]
                share = value / (value + data[index(at + HELD * SIZE + n)])
                won += share * data[index(at + WEIGHT * SIZE + n)]
                lost += share * data[index(at + OWN * SIZE + n)]
        else:
            work += 20 + _strengths(
                shoppers.rule, data, at, store, apart < tiles[tile, CLOSE], trial
            )
            for n in range(size):
                value, before = trial[n], level[index(first + n)]
                value = value if value > before else before
                weight = data[index(at + WEIGHT * SIZE + n)]
                wins = 1.0 if value > data[index(at + HIGH * SIZE + n)] else 0.0
                if kind != NEAREST:
                    weight *= value / (value + data[index(at + HELD * SIZE + n)])
                won, lost = won + wins * weight, lost + wins * data[index(at + OWN * SIZE + n)]
                ties += (1.0 if value >= data[index(at + LOW * SIZE + n)] else 0.0) - wins
            for n in range(size if ties else 0):
                if (
                    data[at + LOW * SIZE + n]
                    <= max(trial[n], level[first + n])
                    <= data[at + HIGH * SIZE + n]
                ):
                    shared = _tie(shoppers, plan, row + 1, first + n)
                    won, lost, work = won + shared[0], lost + shared[1], work + 40 * (row + 1)
        captured, cannibalised = captured + won, cannibalised + lost
        if keep:
            state[tile] = TAKEN if apart < tiles[tile, INNER] else TOUCHED
            sums[tile, 0] = won
            sums[tile, 1] = lost
            for n in range(size if state[tile] == TOUCHED else 0):
                value, before = trial[n], level[index(first + n)]
                level[index(first + n)] = (
                    value + before if kind == HUFF else value if value > before else before
                )
    tally.work[0] += work
    return captured, max(cannibalised, 0.0)


@inner_step
def load(shoppers: Shoppers, tally: Tally, plan: Floats, count: int) -> tuple[float, float]:
    """Start afresh with the first `count` stores."""
    clear(shoppers, tally)
    totals = 0.0, 0.0
    for row in range(count):
        totals = add(shoppers, tally, plan, row, True)
    return totals


@kernel
def with_each(shoppers: Shoppers, plan: Floats, extras: Floats, stop: StopFlag) -> Floats:
    """Captured and cannibalised with each of the extra stores in the plan's last row; and last of
    all with none.
    """
    tally, last, found = new_tally(shoppers), len(plan) - 1, np.zeros((len(extras) + 1, 2))
    found[-1, 0], found[-1, 1] = load(shoppers, tally, plan, last)
    for extra in range(len(extras)):
        if stop[0]:
            break
        for column in range(plan.shape[1]):
            plan[last, column] = extras[extra, column]
        found[extra, 0], found[extra, 1] = add(shoppers, tally, plan, last, False)
    return found
