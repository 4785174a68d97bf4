"""The tasks of the UFLP search. Each spends its round in compiled code, with a budget of work.

They stand in for the toolkit's subtree task and iterated local search, which take a step in Python
for each node and each move. With random costs on 100 sites and 100 customers, a node takes about
170 microseconds here, and 280 if each returns to Python. A move takes about 10 microseconds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.randomness import RandomState, random_state
from depotwise.engine.solvers.search.tasks import Task
from depotwise.engine.solvers.uflp.branching import Node, Pseudocosts, explore
from depotwise.engine.solvers.uflp.instance import Instance
from depotwise.engine.solvers.uflp.interchange import local_search
from depotwise.engine.solvers.uflp.lagrangian_dual import (
    Incumbent,
    PhaseSchedule,
    UflpDual,
    solve_dual,
    unpack_dual,
)
from depotwise.maps.arrays import Flags, Ints

# From the instance, the state, a plan and a budget, to the cost and the sites of its best plan.
Metaheuristic = Callable[[Instance, Ints, Flags, int, RandomState, StopFlag], tuple[float, Flags]]


@dataclass(kw_only=True)
class UflpTask(Task[Instance]):
    """A task that is given a plan, and leaves the best that it has found in its place."""

    state: Ints
    plan: Flags
    cost: float
    stream: int  # With the seed, it picks the task's random numbers.


@dataclass(kw_only=True)
class Descent(UflpTask):
    """Fast interchange from `start` to a local optimum."""

    start: Flags

    def run_round(self, shared: Instance, stop: StopFlag) -> None:
        """Descend until no move helps, or the budget is spent."""
        random = random_state(self.seed, self.stream)
        self.plan = self.start.copy()
        self.cost = local_search(shared, self.state, self.plan, 0, self.budget, random, stop)[0]


@dataclass(kw_only=True)
class Improvement(UflpTask):
    """A metaheuristic that starts from the incumbent."""

    metaheuristic: Metaheuristic

    def run_round(self, shared: Instance, stop: StopFlag) -> None:
        """Search until the budget is spent."""
        random = random_state(self.seed, self.stream)
        self.cost, self.plan = self.metaheuristic(
            shared, self.state, self.plan, self.budget, random, stop
        )


@dataclass(kw_only=True)
class RootBound(UflpTask):
    """More phases of the volume algorithm at the root, which may also find a better plan."""

    dual: UflpDual
    schedule: PhaseSchedule

    def run_round(self, shared: Instance, stop: StopFlag) -> None:
        """Improve a copy of the dual, since the kernel works in place."""
        best = Incumbent(np.array([self.cost]), self.plan.copy())
        self.dual = unpack_dual(self.dual.state, self.dual.packed)
        solve_dual(shared, self.dual, best, self.schedule, self.budget, stop)
        self.cost = float(best.cost[0])
        self.plan = best.is_open


@dataclass(kw_only=True)
class DepthFirstSearch(UflpTask):
    """The subtrees of some nodes. It leaves the nodes still open, and the pseudocosts it added."""

    nodes: Sequence[Node]
    pseudocosts: Pseudocosts
    schedule: PhaseSchedule

    def run_round(self, shared: Instance, stop: StopFlag) -> None:
        """Explore nodes until none is left, or the budget is spent."""
        best = Incumbent(np.array([self.cost]), self.plan.copy())
        self.nodes, self.pseudocosts = explore(
            shared, list(self.nodes), self.pseudocosts, best, self.schedule, self.budget, stop
        )
        self.cost = float(best.cost[0])
        self.plan = best.is_open
