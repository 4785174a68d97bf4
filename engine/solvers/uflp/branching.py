"""Depth-first branch and bound on the sites, for one task's worth of work.

Each node is bounded by `lagrangian_dual`, which starts from the multipliers of the node's parent.
A node that is not pruned is split on one site, which is chosen with the help of pseudocosts: how
much of the gap branching on it has closed before. See Achterberg, Koch and Martin, "Branching rules
revisited".

Nodes take microseconds, so the whole loop is a kernel, with its stack in arrays.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.vectors import copy_into
from depotwise.engine.solvers.uflp.instance import Instance, granular_cutoff
from depotwise.engine.solvers.uflp.lagrangian_dual import (
    NO_SITE,
    BestPlan,
    PhaseSchedule,
    UflpDual,
    solve_dual,
    unpack_dual,
)
from depotwise.maps.arrays import Floats, Ints

# The kernel hands its nodes back when it holds this many, which limits its memory.
STACK_SIZE = 24
# A child's multipliers have further to go than its parent's last steps did. So its step factor is
# larger by this much, up to Polyak's whole step, and the parent's direction counts for only half.
STEP_FACTOR_GROWTH = 2
MAX_STEP_FACTOR = 1.0
PARENT_DIRECTION_WEIGHT = 0.5
# The mean gain of all branchings counts as so many tries of each site. Before there are any, it is
# the ratio of the next two.
PRIOR_TRIES = 0.3
INITIAL_GAINS = 1e-3
INITIAL_TRIES = 1e-2
# These keep a site's score above 0 if its open share is 0 or 1, or if it has no income.
SHARE_MARGIN = 1e-3
MIN_INCOME = 1e-200
# About the nanoseconds of a node apart from its bound, and of a call of the kernel.
NODE_WORK = 1000
CALL_WORK = 20_000
# A node's bound runs until it stalls.
NO_WORK_LIMIT = np.int64(2**62)


class PackedNode(NamedTuple):
    """A node of the tree, with only what the kernel needs of it."""

    bound: float
    state: Ints
    packed: Floats  # its parent's dual


class Pseudocosts(NamedTuple):
    """What branching has achieved, by site and by the state that the site was fixed to."""

    gains: Floats  # the sum of the shares of the gap that were closed
    tries: Floats

    def plus(self, other: "Pseudocosts") -> "Pseudocosts":
        """Return the observations of both together."""
        return Pseudocosts(self.gains + other.gains, self.tries + other.tries)


class _Stack(NamedTuple):
    """Nodes, with a row for each."""

    bound: Floats
    state: Ints
    packed: Floats


def new_pseudocosts(num_sites: int) -> Pseudocosts:
    """Return pseudocosts with no observations."""
    return Pseudocosts(np.zeros((num_sites, 2)), np.zeros((num_sites, 2)))


def explore(
    instance: Instance,
    nodes: list[PackedNode],
    pseudocosts: Pseudocosts,
    incumbent: BestPlan,
    schedule: PhaseSchedule,
    max_work: int,
    stop: StopFlag,
) -> tuple[list[PackedNode], Pseudocosts]:
    """Explore the nodes' subtrees, the first one first, and improve the incumbent in place.

    Returns the nodes that are left, and the observations to add to the pseudocosts.
    """
    dual = unpack_dual(nodes[0].state, nodes[0].packed)
    stack = _Stack(
        bound=np.empty(STACK_SIZE),
        state=np.empty((STACK_SIZE, len(dual.state)), np.int8),
        packed=np.empty((STACK_SIZE, len(dual.packed))),
    )
    updated = Pseudocosts(pseudocosts.gains.copy(), pseudocosts.tries.copy())
    waiting = nodes[::-1]
    work = 0
    while waiting and work < max_work and not stop[0]:
        stack.bound[0], stack.state[0], stack.packed[0] = waiting.pop()
        size, subtree_work = _explore_subtree(
            instance, stack, dual, updated, incumbent, schedule, max_work - work, stop
        )
        work += subtree_work + CALL_WORK
        for row in range(size):
            node = PackedNode(
                float(stack.bound[row]), stack.state[row].copy(), stack.packed[row].copy()
            )
            waiting.append(node)
    added = Pseudocosts(updated.gains - pseudocosts.gains, updated.tries - pseudocosts.tries)
    return waiting, added


@kernel
def _explore_subtree(
    instance: Instance,
    stack: _Stack,
    dual: UflpDual,
    pseudocosts: Pseudocosts,
    incumbent: BestPlan,
    schedule: PhaseSchedule,
    max_work: int,
    stop: StopFlag,
) -> tuple[int, int]:
    """Start from the stack's first node. Returns the number of nodes left, and the work done."""
    size = 1
    work = 0
    while 0 < size < STACK_SIZE and work < max_work and not stop[0]:
        size -= 1
        _load_node(stack, size, schedule, dual)
        parent_bound = stack.bound[size]
        work += NODE_WORK
        work += solve_dual(instance, dual, incumbent, schedule, NO_WORK_LIMIT, stop)  # type: ignore[arg-type]
        bound = dual.bound[0]
        cutoff = granular_cutoff(instance, incumbent.cost[0])

        site = int(dual.branch_site[0])
        if site != NO_SITE and parent_bound < cutoff:
            gain = min(1.0, (bound - parent_bound) / (cutoff - parent_bound))
            pseudocosts.gains[site, dual.state[site]] += gain
            pseudocosts.tries[site, dual.state[site]] += 1
        if bound >= cutoff:
            continue

        site = _branching_site(dual, pseudocosts)
        dual.branch_site[0] = site
        if site != NO_SITE:  # The child that the relaxation favours goes on top.
            is_likely_open = dual.open_share[site] > 0.5
            dual.state[site] = CLOSED if is_likely_open else OPEN
            _store_node(stack, size, dual)
            size += 1
            dual.state[site] = OPEN if is_likely_open else CLOSED
        _store_node(stack, size, dual)
        size += 1
    return size, work


@inner_step
def _load_node(stack: _Stack, row: int, schedule: PhaseSchedule, dual: UflpDual) -> None:
    """Set the dual to a node's warm start."""
    copy_into(dual.state, stack.state[row])
    copy_into(dual.packed, stack.packed[row])
    step_factor = max(STEP_FACTOR_GROWTH * dual.step_factor[0], schedule.step_factor)
    dual.step_factor[0] = min(step_factor, MAX_STEP_FACTOR)
    dual.stalls[0] = 0
    dual.direction_weight[0] = PARENT_DIRECTION_WEIGHT


@inner_step
def _store_node(stack: _Stack, row: int, dual: UflpDual) -> None:
    stack.bound[row] = dual.bound[0]
    copy_into(stack.state[row], dual.state)
    copy_into(stack.packed[row], dual.packed)


@inner_step
def _branching_site(dual: UflpDual, pseudocosts: Pseudocosts) -> int:
    """Return the undecided site with the best score, or NO_SITE if all are decided.

    The score is high if the site is about half open, has a high income, and has high pseudocosts
    in both directions.
    """
    gains, tries = pseudocosts
    all_gains = INITIAL_GAINS
    all_tries = INITIAL_TRIES
    for site in range(len(dual.state)):
        all_gains += gains[site, CLOSED] + gains[site, OPEN]
        all_tries += tries[site, CLOSED] + tries[site, OPEN]
    prior_gains = PRIOR_TRIES * all_gains / all_tries
    best_site = NO_SITE
    best_score = -1.0
    for site in range(len(dual.state)):
        if dual.state[site] != UNDECIDED:
            continue
        share = dual.open_share[site]
        fractionality = (share + SHARE_MARGIN) * (1 + SHARE_MARGIN - share)
        score = fractionality * (dual.income[site] + MIN_INCOME)
        for fixed_to in (CLOSED, OPEN):
            score *= (gains[site, fixed_to] + prior_gains) / (tries[site, fixed_to] + PRIOR_TRIES)
        if not score <= best_score:  # A score that is not a number still gives a site.
            best_site = site
            best_score = score
    return best_site
