"""A search in rounds: tasks run side by side, and their outcomes are gathered in a fixed order.

Tasks do not talk to each other, and every choice is made between rounds. So a seed gives the same
search on the same number of workers, whichever of them happens to finish first.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from depotwise.engine.runs.pool import Pool
from depotwise.engine.solvers.search.branch_and_bound import SubtreeTask
from depotwise.engine.solvers.search.incumbent import Incumbent, Solution
from depotwise.engine.solvers.search.node_queue import NodeQueue
from depotwise.engine.solvers.search.scheduler import Kind, Scheduler
from depotwise.engine.solvers.search.tasks import Shared, Task, perform
from depotwise.maps.arrays import Floats

# The sets of sites that have been costed are forgotten at this number, as each task gets a copy.
MOST_TRIED = 2000
# A run that is within its gap goes on to a full proof until it has done this much work. That is
# 0.2 s where a unit of work takes a nanosecond.
QUICK_PROOF_WORK = 200_000_000

AnyTask = TypeVar("AnyTask", bound=Task[Any])
Round = Sequence[tuple[Kind, Task[Shared]]]


class RoundOutcome(NamedTuple):
    """What each kind of task did in one round."""

    saving: Floats  # on the incumbent's cost
    work: Floats


class RoundSearch(ABC, Generic[Shared, Solution]):
    """What every search keeps between rounds. A subclass chooses the tasks of each round."""

    def __init__(
        self, shared: Shared, pool: Pool, seed: int, incumbent: Incumbent[Solution], tree: NodeQueue
    ) -> None:
        self.shared = shared
        self.pool = pool
        self.incumbent = incumbent
        self.tree = tree
        self.scheduler = Scheduler()
        self.random = np.random.default_rng(seed)
        self.tried: set[bytes] = set()  # the sets of sites that have been costed
        self.work = 0
        self.rounds = 0

    @property
    def best(self) -> Solution:
        """The incumbent solution."""
        return self.incumbent.solution

    @property
    def bound(self) -> float:
        """The lower bound."""
        return self.incumbent.bound

    @property
    def is_infeasible(self) -> bool:
        """Whether the search has proven that there is no plan."""
        return self.incumbent.is_gap_closed and self.incumbent.cost == np.inf

    @abstractmethod
    def collect(self, kind: Kind, task: Any) -> float:
        """Take in the plan and whatever else a task brings back, and return what the plan saves."""

    def prepared(self, task: AnyTask, budget: int) -> AnyTask:
        """Return a copy of the task for the next round, with the cutoff and a seed of its own."""
        seed = int(self.random.integers(2**31))
        return replace(task, cutoff=self.incumbent.cutoff, budget=budget, seed=seed)

    def run_tasks(self, tasks: Round[Shared]) -> RoundOutcome:
        """Run the tasks on the pool, and collect each.

        What is left of the tree's subtrees returns to the queue. What is left of a dive is dropped.
        """
        finished = self.pool.map(perform, self.shared, [task for _, task in tasks])
        outcome = RoundOutcome(np.zeros(len(Kind)), np.zeros(len(Kind)))
        if len(self.tried) >= MOST_TRIED:
            self.tried = set()
        for (kind, _), task in zip(tasks, finished, strict=True):
            outcome.saving[kind] += self.collect(kind, task)
            outcome.work[kind] += task.work
            self.work += task.work
            if isinstance(task, SubtreeTask):
                self.tried |= task.tried
                if kind == Kind.TREE:
                    self.tree.add(task.nodes, task.leaves)
        return outcome

    def update_bound(self) -> float:
        """Raise the bound to the least that is left in the tree, and return the rise."""
        before = self.incumbent.bound
        self.incumbent.raise_bound(self.tree.prune(self.incumbent.cutoff))
        return self.incumbent.bound - before

    def end_tree_round(self, outcome: RoundOutcome) -> None:
        """Update the bound, and credit each kind of task with the gap that it closed."""
        gain = outcome.saving.copy()
        gain[Kind.TREE] += self.update_bound()
        self.scheduler.record(gain, outcome.work, self.work)
