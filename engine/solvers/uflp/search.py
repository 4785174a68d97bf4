"""The search behind the UFLP's `auto`: it chooses the tasks of each round.

1. Root rounds: one worker raises the Lagrangian bound and fixes sites. The others descend from the
   sites that the bound favours, and improve the incumbent.
2. Tree rounds: when the bound stalls, the scheduler shares the workers between searching subtrees
   and improving the incumbent.

It reports to no run, because the covering and Weber solvers also use it on auxiliary problems. Work
is in about nanoseconds, and each task counts as one round's budget.
"""

from itertools import count
from typing import Any, TypeVar

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import Pool
from depotwise.engine.solvers.search.branch_and_bound import NODES_PER_TASK
from depotwise.engine.solvers.search.incumbent import Incumbent
from depotwise.engine.solvers.search.multipliers import Restriction
from depotwise.engine.solvers.search.node_queue import Node, NodeQueue
from depotwise.engine.solvers.search.rounds import RoundSearch
from depotwise.engine.solvers.search.scheduler import Kind
from depotwise.engine.solvers.uflp import branching
from depotwise.engine.solvers.uflp.instance import (
    Instance,
    cutoff_for,
    plan_cost,
    rounded_up,
    without_unused_lanes,
)
from depotwise.engine.solvers.uflp.interchange import iterated_tabu_search
from depotwise.engine.solvers.uflp.lagrangian_dual import (
    PhaseSchedule,
    UflpDual,
    initial_dual,
    multipliers_from_plan,
)
from depotwise.engine.solvers.uflp.tasks import (
    DepthFirstSearch,
    Descent,
    Improvement,
    Metaheuristic,
    RootBound,
    UflpTask,
)
from depotwise.maps.arrays import Flags, Floats, Ints

# A node starts from its parent's multipliers, so it takes shorter steps and gives up sooner.
AT_ROOT = PhaseSchedule(steps=30, min_progress=0.02, max_stalls=3, step_factor=0.3)
AT_NODE = PhaseSchedule(steps=20, min_progress=0.1, max_stalls=1, step_factor=0.06)
# A task's budget grows by half each round between these two, so that an easy problem ends early.
FIRST_BUDGET = 1_000_000
LAST_BUDGET = 40_000_000
FIRST_DESCENT_BUDGET = 20_000_000  # The first plan must come soon, even if it is a poor one.
UNLIMITED = 2**62
# A descent cannot go on in a later round, so it gets so many budgets.
DESCENT_BUDGETS = 4
# The first sites are the nearest of a random sample, with so many customers for each site needed.
SAMPLE_PER_SITE = 50
# A limit on the number of sites is taken to bind if a plan costs this many times its fixed costs.
BINDING_LIMIT_RATIO = 3
# The lanes of closed sites are dropped when under this share of the sites is left: during the
# root's rounds, where more will soon go, and before branching.
SHRINK_AT_ROOT = 0.3
SHRINK_FOR_TREE = 0.8

AnyTask = TypeVar("AnyTask", bound=UflpTask)


class Search(RoundSearch[Instance, Flags]):
    """Branch and bound on one instance. `state` holds for every plan cheaper than the incumbent."""

    def __init__(
        self,
        instance: Instance,
        state: Ints,
        pool: Pool,
        seed: int,
        metaheuristic: Metaheuristic = iterated_tabu_search,
    ) -> None:
        incumbent = Incumbent(
            solution=state == OPEN,
            cutoff=cutoff_for(instance, instance.big_m),
            cutoff_rule=lambda cost: cutoff_for(instance, cost),
            cost=instance.big_m,
        )
        # A node's dual has two numbers for each customer, and two for each site.
        tree = NodeQueue(2 * np.dtype(float).itemsize * (len(instance.start) + len(state)))
        super().__init__(instance, pool, seed, incumbent, tree)
        self.state = state
        self.is_branching = False
        self._seed = seed
        self._metaheuristic = metaheuristic
        self._root: UflpDual | None = None
        self._pseudocosts = branching.new_pseudocosts(len(state))
        self._serial = count()  # numbers the tasks and the nodes
        self._budget = FIRST_BUDGET
        self._sites_in_instance = int((state != CLOSED).sum())

    @property
    def plan(self) -> Flags:
        """The open sites of the incumbent, if `has_plan`."""
        return self.incumbent.solution

    @property
    def cost(self) -> float:
        """The cost of the incumbent. With no plan, it is more than any plan costs."""
        return self.incumbent.cost

    @property
    def has_plan(self) -> bool:
        """Whether a plan has been found that serves every customer who must be served."""
        return self.cost < self.shared.big_m

    @property
    def is_done(self) -> bool:
        """Whether the incumbent is proven optimal or, if there is none, the instance infeasible."""
        return self.incumbent.is_gap_closed

    @property
    def bound(self) -> float:
        """The lower bound, rounded up if all costs are whole numbers."""
        return self.cost if self.is_done else rounded_up(self.shared, self.incumbent.bound)

    def begin(self, given: Flags | bool = False) -> None:
        """Look briefly for a first plan, from the given sites and some customers' nearest."""
        instance = self.shared
        start = (self.state == OPEN) | (given & (self.state == UNDECIDED))
        nearest = instance.site[instance.start[instance.end > instance.start]]
        sample = self.random.permutation(nearest)[: SAMPLE_PER_SITE * instance.min_open]
        sites = np.array(list(dict.fromkeys([*sample.tolist(), *range(len(start))])), int)
        lacking = max(0, instance.min_open - start.sum())
        start[sites[self.state[sites] == UNDECIDED][:lacking]] = True
        self.descend(start, FIRST_DESCENT_BUDGET)

    def descend(self, start: Flags, budget: int = UNLIMITED) -> None:
        """Descend from these sites to a local optimum."""
        self.run_tasks([(Kind.LOCAL_SEARCH, self._task(Descent, budget, start=start))])

    def improve(self) -> None:
        """Run the metaheuristic for one round."""
        self.run_tasks([(Kind.LOCAL_SEARCH, self._improvement(self._budget))])

    def adopt(self, plan: Flags) -> None:
        """Take in a plan that keeps to the state and the limits that the search began with."""
        self.incumbent.update(plan, plan_cost(self.shared, plan))

    def advance(self, spare: int = 0) -> None:
        """Run one round on all but `spare` workers."""
        if self.is_branching:
            self._tree_round(self.pool.workers - spare)
        else:
            self._root_round(self.pool.workers - spare)
        self._budget = min(LAST_BUDGET * self.pool.stretch, self._budget * 3 // 2)

    def collect(self, kind: Kind, task: Any) -> float:
        """Offer the task's plan, and keep what later tasks go on from."""
        task.work = self._budget  # Not all of the kernels report their work.
        if isinstance(task, RootBound):
            self._root = task.dual
        elif isinstance(task, DepthFirstSearch):
            self.tree.add(self._node(*node) for node in task.nodes)
            self._pseudocosts = self._pseudocosts.plus(task.pseudocosts)
        return self.incumbent.update(task.plan, task.cost)

    def _task(self, task_type: type[AnyTask], budget: int, **fields: Any) -> AnyTask:
        return task_type(
            state=self.state,
            plan=self.plan,
            cost=self.cost,
            budget=budget,
            seed=self._seed,
            stream=next(self._serial),
            **fields,
        )

    def _improvement(self, budget: int) -> Improvement:
        return self._task(Improvement, budget, metaheuristic=self._metaheuristic)

    def _node(self, bound: float, state: Ints, packed_dual: Floats) -> Node:
        """Among nodes with equal bounds the newest is taken first, which is the deepest."""
        restriction = Restriction(state, self.shared.min_open, self.shared.max_open)
        return Node(bound, restriction, packed_dual, tie_break=-next(self._serial))

    # The root

    def _root_round(self, workers: int) -> None:
        dual = self._root or initial_dual(self.state, self._first_multipliers(), AT_ROOT)
        bounding = self._task(RootBound, self._budget, dual=dual, schedule=AT_ROOT)
        searches: list[UflpTask] = []
        if self._root is not None:
            sites = self._favoured_sites(self._root)
            if sites.tobytes() not in self.tried:
                self.tried.add(sites.tobytes())
                searches.append(self._task(Descent, DESCENT_BUDGETS * self._budget, start=sites))
        while len(searches) < workers - 1:
            searches.append(self._improvement(self._budget // 2))
        cost_before = self.cost
        self.run_tasks([(Kind.TREE, bounding), *((Kind.LOCAL_SEARCH, each) for each in searches)])

        root = self._root
        assert root is not None
        sites_left = int((root.state != CLOSED).sum())
        if (root.state == OPEN).sum() > self.shared.max_open or sites_left < self.shared.min_open:
            self.incumbent.raise_bound(np.inf)
        self.incumbent.raise_bound(root.bound[0])
        if self.is_done:
            return
        self.state = root.state
        if self.cost < cost_before:  # A better plan gives the bound a new target for its steps.
            root.stalls[0] = 0
        self.is_branching = bool(root.stalls[0] >= AT_ROOT.max_stalls)
        shrink_below = SHRINK_FOR_TREE if self.is_branching else SHRINK_AT_ROOT
        if sites_left < shrink_below * self._sites_in_instance:
            self.shared = without_unused_lanes(self.shared, self.state)
            self._sites_in_instance = sites_left
        if self.is_branching:
            self.tree.add([self._node(self.incumbent.bound, root.state, root.packed)])

    def _first_multipliers(self) -> Floats:
        """Where the limit on sites binds, a site is worth about half of its part of the cost."""
        instance = self.shared
        if not self.has_plan:
            return np.zeros(len(instance.start))
        num_open = int(self.plan.sum())
        premium = 0.0
        if num_open >= instance.max_open > 0:
            excess = self.cost - BINDING_LIMIT_RATIO * instance.fixed_cost[self.plan].sum()
            premium = max(0.0, excess / (2 * num_open))
        return multipliers_from_plan(instance, self.plan, premium)

    def _favoured_sites(self, root: UflpDual) -> Flags:
        """Return the sites that are more than half open, adjusted to the limits on their number."""
        is_fixed = [root.state == OPEN, root.state == CLOSED]
        share = np.select(is_fixed, [np.inf, -np.inf], root.open_share)
        number = np.clip((share > 0.5).sum(), self.shared.min_open, self.shared.max_open)
        sites = np.zeros(len(share), bool)
        sites[np.argsort(-share, kind="stable")[:number]] = True
        return sites

    # The tree

    def _tree_round(self, workers: int) -> None:
        """There are no dives. Their places, and those of subtrees with no nodes, go to plans."""
        kinds = self.scheduler.next_kinds(workers)
        heaps = self.tree.deal(kinds.count(Kind.TREE), NODES_PER_TASK * self.pool.stretch)
        tasks: list[tuple[Kind, UflpTask]] = []
        for heap in heaps:
            nodes = [node for node in heap if node.bound < self.incumbent.cutoff]
            if nodes:
                tasks.append((Kind.TREE, self._depth_first_search(nodes)))
        while len(tasks) < workers:
            tasks.append((Kind.LOCAL_SEARCH, self._improvement(self._budget)))
        self.end_tree_round(self.run_tasks(tasks))

    def _depth_first_search(self, nodes: list[Node]) -> DepthFirstSearch:
        return self._task(
            DepthFirstSearch,
            self._budget,
            nodes=[branching.Node(node.bound, node.restriction.state, node.dual) for node in nodes],
            pseudocosts=self._pseudocosts,
            schedule=AT_NODE,
        )
