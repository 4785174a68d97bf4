"""The toolkit on a problem of its own: choose sites that hold enough, at the least fixed cost."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.search import node_queue
from depotwise.engine.solvers.search.branch_and_bound import SubtreeTask
from depotwise.engine.solvers.search.branching import (
    MostFractional,
    NumberOfSites,
    OpenLikeliest,
    Pseudocost,
)
from depotwise.engine.solvers.search.incumbent import Incumbent, cutoff_for
from depotwise.engine.solvers.search.local_search import IteratedLocalSearch
from depotwise.engine.solvers.search.multipliers import Restriction
from depotwise.engine.solvers.search.node_queue import Leaf, Node, NodeQueue
from depotwise.engine.solvers.search.rounds import RoundSearch
from depotwise.engine.solvers.search.scheduler import Kind, Scheduler
from depotwise.engine.solvers.search.tasks import perform

SITES = 9
RULES = {
    "pseudocost": Pseudocost(np.zeros((SITES, 2)), np.zeros((SITES, 2))),
    "most fractional": MostFractional(np.ones(SITES)),
    "number of sites": NumberOfSites(MostFractional(np.ones(SITES))),
    "likeliest": OpenLikeliest(),
}


class Cover(NamedTuple):
    cost: np.ndarray
    size: np.ndarray
    needed: float

    def cost_of(self, sites):
        return self.cost @ sites if self.size @ sites >= self.needed else np.inf

    def optimum(self):
        return min(self.cost_of(np.array(each)) for each in itertools.product([0, 1], repeat=SITES))


class Dual(NamedTuple):
    bound: float
    open_share: np.ndarray
    work: int = 1


def cover(seed, share_needed=0.5):
    random = np.random.default_rng(seed)
    size = random.uniform(10, 30, SITES)
    return Cover(size + random.uniform(0, 8, SITES), size, share_needed * size.sum())


@dataclass(kw_only=True)
class Subtree(SubtreeTask):
    has_exact_leaves: bool

    def solve_relaxation(self, shared, node, stop):
        """The continuous knapsack, which leaves out the limits on the number of sites."""
        state = node.restriction.state
        share = (state == OPEN).astype(float)
        for site in np.argsort(shared.cost / shared.size):
            if state[site] == UNDECIDED:
                lacking = shared.needed - shared.size @ share
                share[site] = np.clip(lacking / shared.size[site], 0, 1)
        holds_enough = shared.size @ (state != CLOSED) >= shared.needed
        bound = shared.cost @ share - 1e-9 if holds_enough else np.inf
        return Node(bound, node.restriction, Dual(bound, share))

    def round_relaxation(self, shared, node):
        return node.dual.open_share > 0 if self.has_exact_leaves else None

    def try_sites(self, shared, sites, node, stop):
        if shared.cost_of(sites) < self.cutoff:
            self.best = sites
            self.cutoff = cutoff_for(shared.cost_of(sites))

    def solve_leaf(self, shared, sites, node, stop):
        if self.has_exact_leaves:
            self.try_sites(shared, sites, node, stop)
        return Leaf(shared.cost_of(sites), np.inf, sites)


class SerialPool:
    def map(self, task, shared, batches):
        return [task(shared, batch, new_stop_flag()) for batch in batches]


class Search(RoundSearch):
    def collect(self, kind, task):
        if task.best is None:
            return 0.0
        return self.incumbent.update(task.best, self.shared.cost_of(task.best))


def searched(problem, rule, has_exact_leaves=True):
    search = Search(problem, SerialPool(), 0, Incumbent(None, 1e6), NodeQueue(0))
    search.tree.add([Node(0.0, Restriction(np.full(SITES, UNDECIDED, np.int8), 0, SITES), None)])
    optimum = problem.optimum()
    while search.tree.nodes:
        is_full = search.tree.is_full
        tasks = [
            Subtree(nodes=[node], rule=rule, is_diving=is_full, has_exact_leaves=has_exact_leaves)
            for node in search.tree.take(2)
        ]
        outcome = search.run_tasks([(Kind.TREE, search.prepared(task, 3)) for task in tasks])
        search.end_tree_round(outcome)
        assert search.bound <= optimum
    return search


@pytest.mark.parametrize("most_bytes", [0, 10**9])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(2))
def test_branch_and_bound_proves_the_optimum(seed, rule, most_bytes, monkeypatch):
    monkeypatch.setattr(node_queue, "MOST_BYTES", most_bytes)
    search = searched(cover(seed), RULES[rule])
    assert search.incumbent.is_gap_closed
    assert search.incumbent.cost == pytest.approx(cover(seed).optimum())


def test_an_empty_tree_with_no_plan_means_infeasible():
    assert searched(cover(0, share_needed=1.1), RULES["pseudocost"]).is_infeasible


def test_leaves_that_cannot_be_closed_keep_the_bound_down():
    problem = cover(0, share_needed=0.8)
    search = searched(problem, RULES["pseudocost"], has_exact_leaves=False)
    assert not search.is_infeasible
    assert search.bound == pytest.approx(problem.optimum())


def test_a_site_is_common_if_all_nodes_and_leaves_agree_on_it():
    queue = NodeQueue(0)
    state = np.array([OPEN, CLOSED, UNDECIDED, OPEN], np.int8)
    leaf = Leaf(1.0, 2.0, np.array([True, False, True, False]))
    queue.add([Node(1.0, Restriction(state, 0, 4), None)], [leaf])
    common = queue.common_state(np.full(4, UNDECIDED))
    assert common.tolist() == [OPEN, CLOSED, UNDECIDED, UNDECIDED]


def test_the_scheduler_favours_what_gains_and_starves_nothing():
    scheduler = Scheduler()
    scheduler.record(np.array([0.0, 5.0, 0.0]), np.ones(3), 3)
    assert np.bincount(scheduler.next_kinds(100)).tolist() == [10, 80, 10]


@dataclass(kw_only=True)
class Flips(IteratedLocalSearch):
    """Drops sites in a random order, and perturbs by opening three."""

    may_drop: bool = True

    @property
    def is_descending(self):
        return self.may_drop

    def start_descent(self, shared, stop):
        self.current = (shared.cost.sum(), np.ones(SITES, bool))

    def descend(self, shared, current, stop):
        sites = current[1]
        for site in self.random.permutation(SITES):
            fewer = sites & (np.arange(SITES) != site)
            sites = fewer if shared.cost_of(fewer) < np.inf else sites
        self.current = (shared.cost_of(sites), sites)
        self.may_drop = False
        self.work += 1

    def is_better(self, point, other):
        return point[0] < other[0]

    def next_base(self, shared, optimum, best):
        return optimum

    def perturb(self, shared, base, stop):
        self.current = (np.inf, base[1] | (self.random.permutation(SITES) < 3))
        self.may_drop = True


def test_local_search_goes_on_over_rounds_and_leaves_the_given_task_alone():
    problem = cover(0)
    first = task = Flips(patience=400, budget=50)
    rounds = 0
    while not task.is_done:
        task.seed = rounds
        task = perform(problem, task, new_stop_flag())
        rounds += 1
    assert rounds > 8
    assert task.best_point[0] == pytest.approx(problem.optimum())
    assert (first.current, first.work) == (None, 0)
