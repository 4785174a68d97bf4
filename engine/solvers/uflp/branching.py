"""Branching on sites, depth first, for a task's worth of work."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.instance import Instance, cutoff_for
from depotwise.engine.solvers.uflp.relaxation import (
    BOUND,
    BRANCH,
    IS_WARM,
    STRIDE,
    STRIKES,
    Best,
    DualState,
    StepSchedule,
    ascend,
    ascent_on,
)
from depotwise.maps.arrays import Floats, Ints

MOST_DEPTH = 24
# A record is by site and by way of fixing it: the shares of the gap that this has closed, and how
# often it was tried.
GAINS, TRIES = range(2)
# The mean of all gains counts as so many tries of each site.
PRIOR = 0.3


class Node(NamedTuple):
    bound: float
    state: Ints
    memory: Floats  # of its parent's ascent


class Stack(NamedTuple):
    bounds: Floats
    states: Ints
    memories: Floats
    record: Floats


@inner_step
def _branching_site(ascent: DualState, record: Floats) -> int:
    """One that the bound half opens, that much depends on, and that has not let us down. -1 if all
    are decided.
    """
    chosen, highest, gains, tries = -1, -1.0, 1e-3, 1e-2
    for site in range(len(ascent.state)):
        gains += record[site, CLOSED, GAINS] + record[site, OPEN, GAINS]
        tries += record[site, CLOSED, TRIES] + record[site, OPEN, TRIES]
    for site in range(len(ascent.state)):
        if ascent.state[site] == UNDECIDED:
            share = ascent.share[site]
            score = (share + 1e-3) * (1.001 - share) * (ascent.income[site] + 1e-200)
            for way in range(2):
                score *= (record[site, way, GAINS] + PRIOR * gains / tries) / (
                    record[site, way, TRIES] + PRIOR
                )
            if not score <= highest:
                chosen, highest = site, score
    return chosen


@kernel
def _explore(
    instance: Instance,
    stack: Stack,
    size: int,
    ascent: DualState,
    best: Best,
    effort: StepSchedule,
    most_work: int,
    stop: StopFlag,
) -> tuple[int, int]:
    """Gives the nodes that are left on the stack, and the work done."""
    dials, work = ascent.dials, 0
    while 0 < size < len(stack.bounds) and work < most_work and not stop[0]:
        size -= 1
        for site in range(len(ascent.state)):
            ascent.state[site] = stack.states[size, site]
        for place in range(len(ascent.memory)):
            ascent.memory[place] = stack.memories[size, place]
        dials[STRIDE] = min(max(2 * dials[STRIDE], effort.step_size), 1.0)
        dials[STRIKES], dials[IS_WARM] = 0, 0.5
        work += 1000 + ascend(instance, ascent, best, effort, np.int64(2**62), stop)  # type: ignore[arg-type]
        cutoff = cutoff_for(instance, best.cost[0])
        before = stack.bounds[size]
        branch = int(dials[BRANCH])
        if branch >= 0 and before < cutoff:
            stack.record[branch, ascent.state[branch], GAINS] += min(
                1.0, (dials[BOUND] - before) / (cutoff - before)
            )
            stack.record[branch, ascent.state[branch], TRIES] += 1
        if dials[BOUND] >= cutoff:
            continue
        chosen = _branching_site(ascent, stack.record)
        dials[BRANCH] = chosen
        later = CLOSED if chosen >= 0 and ascent.share[chosen] > 0.5 else OPEN
        for child in range(2 if chosen >= 0 else 1):
            stack.bounds[size] = dials[BOUND]
            for site in range(len(ascent.state)):
                stack.states[size, site] = ascent.state[site] if site != chosen else later ^ child
            for place in range(len(ascent.memory)):
                stack.memories[size, place] = ascent.memory[place]
            size += 1
    return size, work


def explore(
    instance: Instance,
    nodes: list[Node],
    record: Floats,
    best: Best,
    effort: StepSchedule,
    most_work: int,
    stop: StopFlag,
) -> tuple[list[Node], Floats]:
    """The first node is taken first.

    Gives the nodes that are left, and what there is to add to the record.
    """
    sites, length, waiting = len(instance.fixed_cost), len(nodes[0].memory), nodes[::-1]
    stack = Stack(
        np.empty(MOST_DEPTH),
        np.empty((MOST_DEPTH, sites), np.int8),
        np.empty((MOST_DEPTH, length)),
        record.copy(),
    )
    ascent, work = ascent_on(nodes[0].state, nodes[0].memory), 0
    while waiting and work < most_work and not stop[0]:
        stack.bounds[0], stack.states[0], stack.memories[0] = waiting.pop()
        size, spent = _explore(instance, stack, 1, ascent, best, effort, most_work - work, stop)
        waiting += [
            Node(float(stack.bounds[n]), stack.states[n].copy(), stack.memories[n].copy())
            for n in range(size)
        ]
        work += spent + 20_000
    return waiting, stack.record - record
