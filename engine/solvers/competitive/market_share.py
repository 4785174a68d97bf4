"""The two objectives: the demand that new stores capture, and the part that was ours before.

Evaluation is incremental. An `Evaluator` remembers the stores that have been added to it, so trying
one more store costs only a pass over the tiles within that store's reach.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, summing_step
from depotwise.engine.solvers.competitive.choice import (
    HUFF,
    NEAREST,
    ChoiceRule,
    combine,
    pull,
    tie_threshold,
    utility,
    utility_of_none,
)
from depotwise.engine.solvers.competitive.demand_tiles import TILE_SIZE, Market
from depotwise.engine.solvers.competitive.stores import STORE, Store, Stores, point_of
from depotwise.engine.travel.chords import Point, arc_of, squared_chord, squared_short_arc
from depotwise.maps.arrays import Floats, Ints

# A tile is out of reach of all the stores added, has been evaluated point by point, or is all won.
UNTOUCHED, TOUCHED, WON = range(3)

# Work is counted, not timed, so that runs repeat. Its unit is about a nanosecond.
WORK_PER_STORE = 40
WORK_PER_SUMMARY = 3
WORK_PER_TIE = 40  # for each new store
WORK_PER_TILE_NEAREST = 35
WORK_PER_TILE_DECAY_2 = 50
WORK_PER_TILE_DECAY_1 = 70
WORK_PER_TILE_GENERAL = 720


class Evaluator(NamedTuple):
    """What the stores added so far have won. It changes in place."""

    strength: Floats  # by tile and point: of those stores combined
    captured: Floats  # by tile
    cannibalised: Floats  # by tile
    state: Ints  # by tile
    # The strength of the store being added, at the points of one tile. Loops run to this array's
    # length, since the compiler would unroll a loop to TILE_SIZE instead of vectorising it.
    new_strength: Floats
    work: Ints  # one number


def new_evaluator(market: Market) -> Evaluator:
    """An evaluator that is ready once `load_stores` has been called."""
    num_tiles = len(market.tiles)
    return Evaluator(
        strength=np.empty((num_tiles, TILE_SIZE)),
        captured=np.empty(num_tiles),
        cannibalised=np.empty(num_tiles),
        state=np.full(num_tiles, TOUCHED, np.int64),
        new_strength=np.empty(TILE_SIZE),
        work=np.zeros(1, np.int64),
    )


def evaluate_additions(market: Market, plan: Stores, additions: Stores) -> tuple[Floats, Floats]:
    """Captured and cannibalised by a plan with one more store, for each of the additions."""
    extended = np.empty(len(plan) + 1, STORE)
    extended[:-1] = plan
    return _evaluate_additions(market, new_evaluator(market), extended, additions)


def evaluate_plan(market: Market, plan: Stores) -> tuple[Floats, Floats]:
    """Captured and cannibalised by a plan of at least one store, as arrays of one value."""
    return evaluate_additions(market, plan[:-1], plan[-1:])


@kernel
def _evaluate_additions(
    market: Market, evaluator: Evaluator, plan: Stores, additions: Stores
) -> tuple[Floats, Floats]:
    last = len(plan) - 1
    captured = np.empty(len(additions))
    cannibalised = np.empty(len(additions))
    load_stores(market, evaluator, plan[:last])
    for row in range(len(additions)):
        plan[last] = additions[row]
        captured[row], cannibalised[row] = add_last_store(market, evaluator, plan, np.bool_(False))
    return captured, cannibalised


@inner_step
def load_stores(market: Market, evaluator: Evaluator, plan: Stores) -> tuple[float, float]:
    """Start afresh with these stores, and return what they capture and cannibalise."""
    for index in range(len(market.tiles)):
        if evaluator.state[index] != UNTOUCHED:
            for point in range(TILE_SIZE):
                evaluator.strength[index, point] = utility_of_none(market.rule)
        evaluator.state[index] = UNTOUCHED
        evaluator.captured[index] = 0.0
        evaluator.cannibalised[index] = 0.0
    objectives = (0.0, 0.0)
    for row in range(len(plan)):
        objectives = add_last_store(market, evaluator, plan[: row + 1], np.bool_(True))
    return objectives


@summing_step
def add_last_store(
    market: Market, evaluator: Evaluator, plan: Stores, keep: np.bool_
) -> tuple[float, float]:
    """Captured and cannibalised by a plan, of which the evaluator holds all but the last store.

    With `keep` the evaluator holds that store too afterwards. Callers pass it as `np.bool_`, as
    numba would compile this step once for each literal value.
    """
    rule = market.rule
    store = plan[len(plan) - 1]
    location = point_of(store)
    new_strength = evaluator.new_strength
    captured = cannibalised = 0.0
    work = WORK_PER_STORE + WORK_PER_SUMMARY * len(market.tiles)
    for index in range(len(market.tiles)):
        summary = market.summaries[index]
        squared = squared_chord(point_of(summary), location)
        if squared > summary["wins_none_beyond"] or evaluator.state[index] == WON:
            captured += evaluator.captured[index]
            cannibalised += evaluator.cannibalised[index]
            continue

        tile = market.tiles[index]
        strength = evaluator.strength[index]
        wins_all = squared < summary["wins_all_within"]
        if wins_all:
            won = summary["weight"]
            lost = summary["own_weight"]
        else:
            are_arcs_short = squared < summary["arcs_short_within"]
            work += _find_strengths(rule, tile, store, are_arcs_short, new_strength)
            won, lost, has_ties = _sum_tile(rule, tile, strength, new_strength)
            if has_ties:
                for point in range(len(new_strength)):
                    best = max(new_strength[point], strength[point])
                    if tile["losing_strength"][point] <= best <= tile["winning_strength"][point]:
                        won_in_tie, lost_in_tie = _divide_tie(market, plan, tile, point)
                        won += won_in_tie
                        lost += lost_in_tie
                        work += WORK_PER_TIE * len(plan)
        captured += won
        cannibalised += lost

        if keep:
            evaluator.state[index] = WON if wins_all else TOUCHED
            evaluator.captured[index] = won
            evaluator.cannibalised[index] = lost
            if not wins_all:
                for point in range(len(new_strength)):
                    strength[point] = combine(rule, new_strength[point], strength[point])
    evaluator.work[0] += work
    return captured, max(cannibalised, 0.0)


@summing_step
def _point_in(tile: np.void, point: int) -> Point:
    return tile["x"][point], tile["y"][point], tile["z"][point]


# This step and the next are inlined, as a call for each tile is measurably slower. They take the
# arithmetic of a summing step from their only caller.
@inlined_step
def _find_strengths(
    rule: ChoiceRule, tile: np.void, store: Store, are_arcs_short: bool, strength: Floats
) -> int:
    """Fill in a store's strength at each point of a tile, and return the work done.

    Each common case has a loop of its own, so that it is vectorised.
    """
    location = point_of(store)
    attractiveness = store["attractiveness"]
    if rule.kind == NEAREST:
        for point in range(len(strength)):
            strength[point] = -squared_short_arc(_point_in(tile, point), location, 0.0)
        return WORK_PER_TILE_NEAREST
    curvature = 1 / rule.radius**2 if rule.radius else 0.0
    if are_arcs_short and rule.decay == 2:
        for point in range(len(strength)):
            squared = squared_short_arc(_point_in(tile, point), location, curvature)
            strength[point] = attractiveness / (1 + squared)
        return WORK_PER_TILE_DECAY_2
    if are_arcs_short and rule.decay == 1:
        for point in range(len(strength)):
            squared = squared_short_arc(_point_in(tile, point), location, curvature)
            strength[point] = attractiveness / (1 + np.sqrt(squared))
        return WORK_PER_TILE_DECAY_1
    for point in range(len(strength)):
        chord = np.sqrt(squared_short_arc(_point_in(tile, point), location, 0.0))
        strength[point] = pull(rule, attractiveness, arc_of(chord, rule.radius))
    return WORK_PER_TILE_GENERAL


@inlined_step
def _sum_tile(
    rule: ChoiceRule, tile: np.void, strength: Floats, new_strength: Floats
) -> tuple[float, float, bool]:
    """Captured and cannibalised in a tile, and whether it has ties, which are left out."""
    won = lost = num_ties = 0.0
    if rule.kind == HUFF:
        for point in range(len(new_strength)):
            total = new_strength[point] + strength[point]
            share = total / (total + tile["competing_pull"][point])
            won += share * tile["weight"][point]
            lost += share * tile["own_weight"][point]
        return won, lost, False
    # Comparisons are turned into factors of 0 and 1, as a loop with branches is not vectorised.
    for point in range(len(new_strength)):
        best = max(new_strength[point], strength[point])
        wins = 1.0 if best > tile["winning_strength"][point] else 0.0
        weight = tile["weight"][point]
        if rule.kind != NEAREST:
            weight *= best / (best + tile["competing_pull"][point])
        won += wins * weight
        lost += wins * tile["own_weight"][point]
        num_ties += (1.0 if best >= tile["losing_strength"][point] else 0.0) - wins
    return won, lost, num_ties > 0


@inner_step
def _divide_tie(market: Market, plan: Stores, tile: np.void, point: int) -> tuple[float, float]:
    """Captured and cannibalised at a point where new stores tie with existing ones, or nearly."""
    rule = market.rule
    location = _point_in(tile, point)
    best = tile["best_utility"][point]
    for row in range(len(plan)):
        best = max(best, utility(rule, plan[row], location))
    threshold = tie_threshold(rule, best)

    # Count the stores that tie: new ones, existing ones, and those of the latter that are ours.
    num_new = num_existing = num_own = 0
    for row in range(len(plan)):
        num_new += utility(rule, plan[row], location) >= threshold
    if not num_new:
        return 0.0, 0.0
    if tile["num_tied"][point] != 1:
        for row in range(len(market.existing)):
            is_contender = market.is_own[row] or rule.kind == NEAREST
            if is_contender and utility(rule, market.existing[row], location) >= threshold:
                num_existing += 1
                num_own += market.is_own[row]
    elif tile["best_utility"][point] >= threshold:  # The usual case needs no pass over the stores.
        num_existing = 1
        num_own = 1 if tile["own_weight"][point] > 0 else 0

    each = tile["weight"][point] / (num_new + num_existing)
    if rule.kind != NEAREST:
        each *= best / (best + tile["competing_pull"][point])
    return each * num_new, tile["own_weight"][point] - each * num_own
