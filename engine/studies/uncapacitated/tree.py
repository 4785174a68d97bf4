"""Branching on sites, depth first, for a task's worth of work."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.numerics.choosing import CLOSED, OPEN, UNDECIDED
from depotwise.engine.numerics.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.studies.uncapacitated.core import Core, cutoff_for
from depotwise.engine.studies.uncapacitated.lagrangian import (
    BOUND,
    IS_WARM,
    STRIDE,
    STRIKES,
    Ascent,
    Best,
    Effort,
    ascend,
    new_ascent,
)
from depotwise.maps.arrays import Floats, Ints

MOST_DEPTH = 24


class Node(NamedTuple):
    bound: float
    state: Ints
    prices: Floats


class Stack(NamedTuple):
    bounds: Floats
    states: Ints
    prices: Floats


@inner_step
def _branching_site(ascent: Ascent, tune: Floats) -> int:
    """One that the bound half opens, and that much depends on. -1 if all are decided."""
    chosen, highest = -1, -1.0
    for site in range(len(ascent.state)):
        share = ascent.share[site]
        score = (share + 1e-3) ** tune[6] * (1.001 - share) * (ascent.income[site] + 1e-300) ** tune[7]
        if ascent.state[site] == UNDECIDED and not score <= highest:
            chosen, highest = site, score
    return chosen


@kernel
def _explore(
    core: Core, stack: Stack, size: int, ascent: Ascent, best: Best, effort: Effort, most_work: int, stop: StopFlag
) -> tuple[int, int, int]:
    """Gives the nodes that are left on the stack, the work done, and the nodes looked at."""
    dials, work, nodes = ascent.dials, 0, 0
    while 0 < size < len(stack.bounds) and work < most_work and not stop[0]:
        size, nodes = size - 1, nodes + 1
        for site in range(len(ascent.state)):
            ascent.state[site] = stack.states[size, site]
        for customer in range(len(ascent.prices)):
            ascent.prices[customer] = stack.prices[size, customer]
        dials[BOUND], dials[STRIDE], dials[STRIKES], dials[IS_WARM] = stack.bounds[size], effort.stride, 0, 0
        work += 1000 + ascend(core, ascent, best, effort, np.int64(2**62), stop)  # type: ignore[arg-type]
        if dials[BOUND] >= cutoff_for(core, best.cost[0]):
            continue
        chosen = _branching_site(ascent, effort.tune)
        later = CLOSED if chosen >= 0 and ascent.share[chosen] > 0.5 else OPEN
        for child in range(2 if chosen >= 0 else 1):
            stack.bounds[size] = dials[BOUND]
            for site in range(len(ascent.state)):
                stack.states[size, site] = ascent.state[site] if site != chosen else later ^ child
            for customer in range(len(ascent.prices)):
                stack.prices[size, customer] = ascent.prices[customer]
            size += 1
    return size, work, nodes


def explore(
    core: Core, nodes: list[Node], best: Best, effort: Effort, most_work: int, stop: StopFlag
) -> tuple[list[Node], int, int]:
    """The first node is taken first. Gives the nodes that are left, the work done, and the nodes looked at."""
    sites, customers, waiting = len(core.fixed), len(core.start), nodes[::-1]
    stack = Stack(np.empty(MOST_DEPTH), np.empty((MOST_DEPTH, sites), np.int8), np.empty((MOST_DEPTH, customers)))
    ascent, work, count = new_ascent(nodes[0].state, np.empty(customers), effort), 0, 0
    while waiting and work < most_work and not stop[0]:
        stack.bounds[0], stack.states[0], stack.prices[0] = waiting.pop()
        size, spent, looked_at = _explore(core, stack, 1, ascent, best, effort, most_work - work, stop)
        waiting += [Node(float(stack.bounds[n]), stack.states[n].copy(), stack.prices[n].copy()) for n in range(size)]
        work, count = work + spent + 20_000, count + looked_at
    return waiting, work, count
