"""Branching on sites, depth first, for a task's worth of work."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.instance import Instance, cutoff_for
from depotwise.engine.solvers.uflp.lagrangian_dual import (
    Incumbent,
    PhaseSchedule,
    UflpDual,
    solve_dual,
    unpack_dual,
)
from depotwise.maps.arrays import Floats, Ints

MOST_DEPTH = 24
# The mean of all gains counts as so many tries of each site.
PRIOR = 0.3


class Pseudocosts(NamedTuple):
    """What branching has achieved, by site and by the state that the site was fixed to."""

    gains: Floats  # the sum of the shares of the gap that were closed
    tries: Floats

    def plus(self, other: "Pseudocosts") -> "Pseudocosts":
        """Return the observations of both together."""
        return Pseudocosts(self.gains + other.gains, self.tries + other.tries)


def new_pseudocosts(num_sites: int) -> Pseudocosts:
    """Return pseudocosts with no observations."""
    return Pseudocosts(np.zeros((num_sites, 2)), np.zeros((num_sites, 2)))


class Node(NamedTuple):
    bound: float
    state: Ints
    packed: Floats  # of its parent's ascent


class Stack(NamedTuple):
    bounds: Floats
    states: Ints
    memories: Floats
    record: Pseudocosts


@inner_step
def _branching_site(ascent: UflpDual, record: Pseudocosts) -> int:
    """One that the bound half opens, that much depends on, and that has not let us down. -1 if all
    are decided.
    """
    chosen, highest, gains, tries = -1, -1.0, 1e-3, 1e-2
    for site in range(len(ascent.state)):
        gains += record.gains[site, CLOSED] + record.gains[site, OPEN]
        tries += record.tries[site, CLOSED] + record.tries[site, OPEN]
    for site in range(len(ascent.state)):
        if ascent.state[site] == UNDECIDED:
            share = ascent.open_share[site]
            score = (share + 1e-3) * (1.001 - share) * (ascent.income[site] + 1e-200)
            for way in range(2):
                score *= (record.gains[site, way] + PRIOR * gains / tries) / (
                    record.tries[site, way] + PRIOR
                )
            if not score <= highest:
                chosen, highest = site, score
    return chosen


@kernel
def _explore(
    instance: Instance,
    stack: Stack,
    size: int,
    ascent: UflpDual,
    best: Incumbent,
    effort: PhaseSchedule,
    most_work: int,
    stop: StopFlag,
) -> tuple[int, int]:
    """Gives the nodes that are left on the stack, and the work done."""
    work = 0
    while 0 < size < len(stack.bounds) and work < most_work and not stop[0]:
        size -= 1
        for site in range(len(ascent.state)):
            ascent.state[site] = stack.states[size, site]
        for place in range(len(ascent.packed)):
            ascent.packed[place] = stack.memories[size, place]
        ascent.step_factor[0] = min(max(2 * ascent.step_factor[0], effort.step_factor), 1.0)
        ascent.stalls[0], ascent.direction_weight[0] = 0, 0.5
        work += 1000 + solve_dual(instance, ascent, best, effort, np.int64(2**62), stop)  # type: ignore[arg-type]
        cutoff = cutoff_for(instance, best.cost[0])
        before = stack.bounds[size]
        branch = int(ascent.branch_site[0])
        if branch >= 0 and before < cutoff:
            stack.record.gains[branch, ascent.state[branch]] += min(
                1.0, (ascent.bound[0] - before) / (cutoff - before)
            )
            stack.record.tries[branch, ascent.state[branch]] += 1
        if ascent.bound[0] >= cutoff:
            continue
        chosen = _branching_site(ascent, stack.record)
        ascent.branch_site[0] = chosen
        later = CLOSED if chosen >= 0 and ascent.open_share[chosen] > 0.5 else OPEN
        for child in range(2 if chosen >= 0 else 1):
            stack.bounds[size] = ascent.bound[0]
            for site in range(len(ascent.state)):
                stack.states[size, site] = ascent.state[site] if site != chosen else later ^ child
            for place in range(len(ascent.packed)):
                stack.memories[size, place] = ascent.packed[place]
            size += 1
    return size, work


def explore(
    instance: Instance,
    nodes: list[Node],
    record: Pseudocosts,
    best: Incumbent,
    effort: PhaseSchedule,
    most_work: int,
    stop: StopFlag,
) -> tuple[list[Node], Pseudocosts]:
    """The first node is taken first.

    Gives the nodes that are left, and what there is to add to the record.
    """
    sites, length, waiting = len(instance.fixed_cost), len(nodes[0].packed), nodes[::-1]
    stack = Stack(
        np.empty(MOST_DEPTH),
        np.empty((MOST_DEPTH, sites), np.int8),
        np.empty((MOST_DEPTH, length)),
        Pseudocosts(record.gains.copy(), record.tries.copy()),
    )
    ascent, work = unpack_dual(nodes[0].state, nodes[0].packed), 0
    while waiting and work < most_work and not stop[0]:
        stack.bounds[0], stack.states[0], stack.memories[0] = waiting.pop()
        size, spent = _explore(instance, stack, 1, ascent, best, effort, most_work - work, stop)
        waiting += [
            Node(float(stack.bounds[n]), stack.states[n].copy(), stack.memories[n].copy())
            for n in range(size)
        ]
        work += spent + 20_000
    return waiting, Pseudocosts(
        stack.record.gains - record.gains, stack.record.tries - record.tries
    )
