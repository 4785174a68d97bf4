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
from depotwise.engine.solvers.uflp.branching import PackedNode, Pseudocosts, explore
from depotwise.engine.solvers.uflp.instance import Instance
from depotwise.engine.solvers.uflp.interchange import local_search
from depotwise.engine.solvers.uflp.lagrangian_dual import (
    BestPlan,
    PhaseSchedule,
    UflpDual,
    solve_dual,
    unpack_dual,
)
from depotwise.maps.arrays import Flags, Ints

# `metaheuristic(instance, state, plan, budget, random, stop)` searches from the plan, and returns
# the cost and the open sites of the best plan that it finds.
Metaheuristic = Callable[[Instance, Ints, Flags, int, RandomState, StopFlag], tuple[float, Flags]]


@dataclass(kw_only=True)
class UflpTask(Task[Instance]):
    """A task that is given the incumbent as `plan` and `cost`, and puts its own result there.

    The result may be worse than the incumbent. The toolkit's `cutoff` and `best` are not used.
    """

    state: Ints  # by site: OPEN, CLOSED or UNDECIDED
    plan: Flags  # by site: whether it is open
    cost: float
    stream: int  # With the seed, it picks the task's random numbers.


@dataclass(kw_only=True)
class Descent(UflpTask):
    """Fast interchange from `start` to a local optimum."""

    start: Flags

    def run_round(self, shared: Instance, stop: StopFlag) -> None:
        """Descend until no move helps, or the budget is spent."""
        random = random_state(self.seed, self.stream)
        patience = 0  # It makes no move that does not improve the plan.
        self.plan = self.start.copy()  # The kernel changes it in place.
        self.cost, _ = local_search(
            shared, self.state, self.plan, patience, self.budget, random, stop
        )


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
        best = BestPlan(np.array([self.cost]), self.plan.copy())
        self.dual = unpack_dual(self.dual.state, self.dual.packed)
        solve_dual(shared, self.dual, best, self.schedule, self.budget, stop)
        self.cost = float(best.cost[0])
        self.plan = best.is_open


@dataclass(kw_only=True)
class DepthFirstSearch(UflpTask):
    """Searches the subtrees of some nodes.

    Afterwards `nodes` holds those that are still open, and `pseudocosts` only what it has observed.
    """

    nodes: Sequence[PackedNode]
    pseudocosts: Pseudocosts
    schedule: PhaseSchedule

    def run_round(self, shared: Instance, stop: StopFlag) -> None:
        """Explore nodes until none is left, or the budget is spent."""
        best = BestPlan(np.array([self.cost]), self.plan.copy())
        self.nodes, self.pseudocosts = explore(
            shared, list(self.nodes), self.pseudocosts, best, self.schedule, self.budget, stop
        )
        self.cost = float(best.cost[0])
        self.plan = best.is_open
