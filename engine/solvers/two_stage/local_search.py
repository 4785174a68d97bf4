"""Iterated local search on exact flows: a walker opens, closes and swaps depots."""

from dataclasses import dataclass

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import (
    MinCostFlow,
    is_better,
    optimal_flow,
)
from depotwise.engine.solvers.two_stage.flows.move_bounds import move_bounds
from depotwise.engine.solvers.two_stage.problem import Network
from depotwise.maps.arrays import Flags

# A sweep gives up after this many moves in a row that do not help.
PATIENCE = 30
# A walker moves on from a local optimum that is within this share of the best cost.
TOLERANCE = 0.003


@dataclass(frozen=True)
class Walker:
    home: MinCostFlow  # the local optimum that kicks start from
    current: MinCostFlow | None  # on its way down, or None when it is time for a kick
    best: MinCostFlow
    seed: tuple[int, ...] = ()
    budget: int = 0  # routings
    routings: int = 0  # made in the last walk


def walk(network: Network, walker: Walker, stop: StopFlag) -> Walker:
    random = np.random.default_rng(walker.seed)
    home, current, best, routings = walker.home, walker.current, walker.best, 0
    while routings < walker.budget and not stop[0]:
        movable = network.free
        if current is None:
            home = home if _is_close(home, best) else best
            current = optimal_flow(network, _kicked(network, home.is_open, random), home, stop)
            movable = movable & (
                current.is_open == home.is_open
            )  # Or the first move would undo the kick.
        reached, tried = _improve(network, current, movable, walker.budget - routings, stop)
        routings += tried + 2
        best = reached if is_better(network, reached, best) else best
        if movable is not network.free or is_better(network, reached, current):
            current = None if np.array_equal(reached.is_open, home.is_open) else reached
        else:
            home, current = (reached if _is_close(reached, best) else home), None
    return Walker(home, current, best, routings=routings)


def _is_close(routing: MinCostFlow, best: MinCostFlow) -> bool:
    return routing.unmet <= best.unmet and (
        best.unmet > 0 or routing.cost <= best.cost * (1 + TOLERANCE)
    )


def _kicked(network: Network, is_open: Flags, random: np.random.Generator) -> Flags:
    """Close and open a few depots at random, then restore the limits on count and capacity."""
    kicked = is_open.copy()
    closers, openers = (
        random.permutation(np.flatnonzero(network.free & side)) for side in (is_open, ~is_open)
    )
    closing, opening = random.integers(0, 3, 2)
    closing = min(closing if opening else max(closing, 1), len(closers))
    kicked[closers[:closing]] = False
    for depot in (*openers, *closers[:closing]):
        size = kicked.sum()
        lacking = (
            size < network.min_open or network.capacity[kicked].sum() < network.needed_capacity
        )
        if size == network.max_open or not (opening > 0 or lacking):
            break
        kicked[depot], opening = True, opening - 1
    return kicked


def _improve(
    network: Network, current: MinCostFlow, movable: Flags, most: int, stop: StopFlag
) -> tuple[MinCostFlow, int]:
    """One sweep through the moves that may help, the most promising first.

    Also gives the number tried.
    """
    opened = np.flatnonzero(current.is_open)
    bounds = move_bounds(network, current, opened, stop)
    moves = np.flatnonzero(bounds < (np.inf if current.unmet else current.cost * (1 - 1e-11)))
    tried, failures, movable = 0, 0, np.append(movable, True)  # The last stands for no depot.
    for move in moves[np.argsort(bounds.ravel()[moves], kind="stable")].tolist():
        opening, slot = divmod(move, len(opened) + 1)
        closing = opened[slot] if slot < len(opened) else -1
        if not (movable[opening] and movable[closing]):
            continue
        is_open = np.append(current.is_open, False)
        is_open[opening], is_open[closing] = True, False
        is_open = is_open[:-1].copy()
        if (
            not network.min_open <= is_open.sum() <= network.max_open
            or network.capacity @ is_open < network.needed_capacity
        ):
            continue
        trial = optimal_flow(network, is_open, current, stop)
        tried, failures = tried + 1, failures + 1
        if is_better(network, trial, current):
            movable[:-1] &= is_open == current.is_open
            current, failures = trial, 0
        if failures == PATIENCE or tried >= most or stop[0]:
            break
    return current, tried
