"""Iterated local search on exact flows: a walker on each core opens, closes and swaps depots."""

from dataclasses import dataclass, replace

import numpy as np

from depotwise.engine.numerics.kernels import kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.studies.two_stage.flows import Routing, is_better, route
from depotwise.engine.studies.two_stage.move_bounds import move_bounds
from depotwise.engine.studies.two_stage.problem import Network, Problem
from depotwise.engine.studies.two_stage.solution import offer_routing
from depotwise.maps.arrays import Flags, Ints

# A sweep gives up after this many moves in a row that do not help.
PATIENCE = 30
# A walker moves on from a local optimum that is within this share of the best cost.
TOLERANCE = 0.003
# The search ends after this many kicks without a better plan, for each free depot.
KICKS_PER_DEPOT = 2
# A task makes this many routings, divided by the number of nodes. Counting work, not time, lets runs repeat.
WORK_PER_TASK = 100_000


@dataclass(frozen=True)
class _Walker:
    home: Routing  # the local optimum that kicks start from
    current: Routing | None  # on its way down, or None when it is time for a kick
    best: Routing
    seed: tuple[int, ...] = ()
    budget: int = 0  # routings
    kicks: int = 0


def local_search(problem: Problem, start: Routing, run: Run) -> None:
    run.stage("Improving the plan")
    network, best = problem.network, start
    walkers = [_Walker(start, None if index else start, start) for index in range(run.pool.workers)]
    fruitless, step = 0, 0
    while fruitless < KICKS_PER_DEPOT * (network.free.sum() + 10) and run.next_round():
        step += 1
        # Short rounds at first, while better plans come quickly and the planner is watching.
        budget = min(step**2, WORK_PER_TASK // len(start.parent) + 1)
        walkers = [
            replace(walker, best=best, seed=(run.options.seed, step, index), budget=budget)
            for index, walker in enumerate(walkers)
        ]
        walkers = run.pool.map(_walk, network, walkers)
        fruitless += sum(walker.kicks for walker in walkers)
        for walker in walkers:
            if is_better(network, walker.best, best):
                best, fruitless = walker.best, 0
                offer_routing(problem, best, run)


def _walk(network: Network, walker: _Walker, stop: StopFlag) -> _Walker:
    random = np.random.default_rng(walker.seed)
    home, current, best, kicks = walker.home, walker.current, walker.best, 0
    budget = walker.budget
    while budget > 0 and not stop[0]:
        movable = network.free
        if current is None:
            home = home if _is_close(home, best) else best
            current = route(network, _kicked(network, home.is_open, random), home, stop)
            movable = movable & (current.is_open == home.is_open)  # Or the first move would undo the kick.
            kicks += 1
        reached, tried = _improve(network, current, movable, stop)
        budget -= tried + 3
        best = reached if is_better(network, reached, best) else best
        if movable is not network.free or is_better(network, reached, current):
            current = None if np.array_equal(reached.is_open, home.is_open) else reached
        else:
            home, current = (reached if _is_close(reached, best) else home), None
    return _Walker(home, current, best, kicks=kicks)


def _is_close(routing: Routing, best: Routing) -> bool:
    return routing.unmet <= best.unmet and (best.unmet > 0 or routing.cost <= best.cost * (1 + TOLERANCE))


def _kicked(network: Network, is_open: Flags, random: np.random.Generator) -> Flags:
    """Close and open a few depots at random, then restore the limits on count and capacity."""
    kicked = is_open.copy()
    closers, openers = (random.permutation(np.flatnonzero(network.free & side)) for side in (is_open, ~is_open))
    closing, opening = random.integers(0, 3, 2)
    closing = min(closing if opening else max(closing, 1), len(closers))
    kicked[closers[:closing]] = False
    for depot in (*openers, *closers[:closing]):
        size = kicked.sum()
        lacking = size < network.min_open or network.capacity[kicked].sum() < network.needed
        if size == network.max_open or not (opening > 0 or lacking):
            break
        kicked[depot], opening = True, opening - 1
    return kicked


def _improve(network: Network, current: Routing, movable: Flags, stop: StopFlag) -> tuple[Routing, int]:
    """One sweep through the moves that may help, the most promising first."""
    opened = np.flatnonzero(current.is_open)
    bounds = move_bounds(network, current, opened, stop)
    moves = np.flatnonzero(bounds < (np.inf if current.unmet else current.cost * (1 - 1e-11)))
    moves = moves[np.argsort(bounds.ravel()[moves], kind="stable")]
    return sweep(network, current, opened, moves, movable, stop)


@kernel
def sweep(
    network: Network, current: Routing, opened: Ints, moves: Ints, movable: Flags, stop: StopFlag
) -> tuple[Routing, int]:
    """Try the moves, which index `move_bounds`, and keep each that helps. Also gives the number tried."""
    tried, failures, movable = 0, 0, movable.copy()
    for move in moves:
        opening, slot = divmod(move, len(opened) + 1)
        opens, closes = opening < len(movable), slot < len(opened)
        if (opens and not movable[opening]) or (closes and not movable[opened[slot]]):
            continue
        is_open = current.is_open.copy()
        if opens:
            is_open[opening] = True
        if closes:
            is_open[opened[slot]] = False
        size, held = 0, 0.0
        for depot in range(len(is_open)):
            if is_open[depot]:
                size, held = size + 1, held + network.capacity[depot]
        if not network.min_open <= size <= network.max_open or held < network.needed:
            continue
        trial = route(network, is_open, current, stop)
        tried, failures = tried + 1, failures + 1
        if is_better(network, trial, current):
            for depot in range(len(is_open)):
                movable[depot] &= is_open[depot] == current.is_open[depot]
            current, failures = trial, 0
        if failures == PATIENCE or tried == 4 * PATIENCE or stop[0]:
            break
    return current, tried
