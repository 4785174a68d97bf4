"""The search behind the UFLP's `auto`: it chooses the tasks of each round.

1. Root rounds: one worker raises the Lagrangian bound and fixes sites. The others descend from the
   sites that the bound favours, and improve the incumbent.
2. Tree rounds: when the bound stalls, the scheduler shares the workers between searching subtrees
   and improving the incumbent.

It reports to no run, because the covering and Weber solvers also use it on auxiliary problems.
A unit of work takes about a nanosecond. Not all of the kernels report their work, so every task is
taken to have spent the budget of its round.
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
    granular_cutoff,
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
# A descent cannot go on in a later round, so it gets this many times the round's budget.
DESCENT_BUDGETS = 4
# To choose the first sites, this many customers are drawn for each site that must be open.
SAMPLE_PER_SITE = 50
# One more site would pay for itself if a plan costs over this many times its fixed costs. The
# figure is derived in `_worth_of_another_site`.
BINDING_LIMIT_RATIO = 3
# The lanes of closed sites are dropped once the sites that are left fall under this share of those
# that have lanes. The share is low during the root's rounds, because more will soon be closed.
SHRINK_AT_ROOT = 0.3
SHRINK_FOR_TREE = 0.8

AnyTask = TypeVar("AnyTask", bound=UflpTask)


class Search(RoundSearch[Instance, Flags]):
    """Branch and bound on one instance, which the toolkit keeps as `shared`.

    `state` marks each site as OPEN, CLOSED or UNDECIDED. The root's bound fixes more sites as it
    rises, and every plan that is cheaper than the incumbent agrees with them.
    """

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
            cutoff=granular_cutoff(instance, instance.big_m),
            cutoff_rule=lambda cost: granular_cutoff(instance, cost),
            cost=instance.big_m,
        )
        num_customers = len(instance.start)
        num_sites = len(state)
        # A node's dual has two numbers for each customer, and two for each site.
        dual_size = 2 * (num_customers + num_sites)
        tree = NodeQueue(dual_bytes=dual_size * np.dtype(float).itemsize)
        super().__init__(instance, pool, seed, incumbent, tree)
        self.state = state
        self.is_branching = False
        self._seed = seed
        self._metaheuristic = metaheuristic
        self._root: UflpDual | None = None
        self._pseudocosts = branching.new_pseudocosts(num_sites)
        self._serial = count()  # numbers the tasks and the nodes
        self._budget = FIRST_BUDGET
        self._sites_in_instance = int((state != CLOSED).sum())  # when lanes were last dropped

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

    def begin(self, given: Flags | None = None) -> None:
        """Look briefly for a first plan, by a descent.

        It starts from the sites that are fixed open, and those of `given` that may open. If they
        are fewer than `min_open`, others are added at random.
        """
        is_undecided = self.state == UNDECIDED
        start = self.state == OPEN
        if given is not None:
            start |= given & is_undecided
        sites = self._sites_near_random_customers()
        candidates = sites[is_undecided[sites]]
        num_lacking = max(0, self.shared.min_open - start.sum())
        start[candidates[:num_lacking]] = True
        self.descend(start, FIRST_DESCENT_BUDGET)

    def _sites_near_random_customers(self) -> Ints:
        """List every site once: the nearest to each of some random customers, and then the rest."""
        instance = self.shared
        has_lanes = instance.end > instance.start
        cheapest_lane = instance.start[has_lanes]
        nearest_site = instance.site[cheapest_lane]
        sample_size = SAMPLE_PER_SITE * instance.min_open
        sample = self.random.permutation(nearest_site)[:sample_size]
        all_sites = range(len(self.state))
        without_repeats = dict.fromkeys([*sample.tolist(), *all_sites])
        return np.array(list(without_repeats), int)

    def descend(self, start: Flags, budget: int = UNLIMITED) -> None:
        """Descend from these sites to a local optimum."""
        self.run_tasks([(Kind.LOCAL_SEARCH, self._task(Descent, budget, start=start))])

    def improve(self) -> None:
        """Run the metaheuristic for one round."""
        self.run_tasks([(Kind.LOCAL_SEARCH, self._improvement(self._budget))])

    def adopt(self, plan: Flags) -> None:
        """Make a plan from elsewhere the incumbent, if it is cheaper.

        It is not checked, and must keep to the state and the limits that the search began with.
        """
        self.incumbent.update(plan, plan_cost(self.shared, plan))

    def advance(self, spare: int = 0) -> None:
        """Run one round on all but `spare` workers."""
        if self.is_branching:
            self._tree_round(self.pool.workers - spare)
        else:
            self._root_round(self.pool.workers - spare)
        self._budget = min(LAST_BUDGET * self.pool.stretch, self._budget * 3 // 2)

    def collect(self, kind: Kind, task: Any) -> float:
        """Keep the task's dual, nodes and pseudocosts, and its plan if that is the best so far."""
        task.work = self._budget  # Not all of the kernels report their work.
        if isinstance(task, RootBound):
            self._root = task.dual
        elif isinstance(task, DepthFirstSearch):
            self.tree.add(self._node(*node) for node in task.nodes)
            self._pseudocosts = self._pseudocosts.plus(task.pseudocosts)
        return self.incumbent.update(task.plan, task.cost)

    def _task(self, task_type: type[AnyTask], budget: int, **fields: Any) -> AnyTask:
        """Return a task with the present state and incumbent, and random numbers of its own."""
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
        """Return a node for the queue. Of equal bounds the newest, and deepest, is taken first."""
        restriction = Restriction(state, self.shared.min_open, self.shared.max_open)
        return Node(bound, restriction, packed_dual, tie_break=-next(self._serial))

    # The root

    def _root_round(self, workers: int) -> None:
        """Raise the root's bound on one worker, and look for plans on the others."""
        cost_before = self.cost
        self.run_tasks(self._root_tasks(workers))

        root = self._root
        assert root is not None
        sites_left = int((root.state != CLOSED).sum())
        sites_fixed_open = int((root.state == OPEN).sum())
        if sites_fixed_open > self.shared.max_open or sites_left < self.shared.min_open:
            self.incumbent.raise_bound(np.inf)  # No cheaper plan keeps to the limits.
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

    def _root_tasks(self, workers: int) -> list[tuple[Kind, UflpTask]]:
        """Return the bound's task, a descent from the sites that it favours, and improvements."""
        dual = self._root
        if dual is None:
            dual = initial_dual(self.state, self._first_multipliers(), AT_ROOT)
        bounding = self._task(RootBound, self._budget, dual=dual, schedule=AT_ROOT)
        tasks: list[tuple[Kind, UflpTask]] = [(Kind.TREE, bounding)]
        if self._root is not None:
            sites = self._favoured_sites(self._root)
            if sites.tobytes() not in self.tried:
                self.tried.add(sites.tobytes())
                descent = self._task(Descent, DESCENT_BUDGETS * self._budget, start=sites)
                tasks.append((Kind.LOCAL_SEARCH, descent))
        while len(tasks) < workers:
            tasks.append((Kind.LOCAL_SEARCH, self._improvement(self._budget // 2)))
        return tasks

    def _first_multipliers(self) -> Floats:
        """Return a multiplier for each customer: a guess from the incumbent, or else zero."""
        if not self.has_plan:
            num_customers = len(self.shared.start)
            return np.zeros(num_customers)
        return multipliers_from_plan(self.shared, self.plan, self._worth_of_another_site())

    def _worth_of_another_site(self) -> float:
        """Estimate what the incumbent would save with one more site, if `max_open` forbids that.

        In the plane, the transport cost T of n sites falls as 1 / sqrt(n), so one more saves about
        T / 2n. It costs F / n, where F is the plan's fixed costs. The plan's cost is T + F, so the
        net saving is (cost - 3F) / 2n.
        """
        num_open = int(self.plan.sum())
        is_at_limit = num_open >= self.shared.max_open > 0
        if not is_at_limit:
            return 0.0
        fixed_costs = float(self.shared.fixed_cost[self.plan].sum())
        net_saving = (self.cost - BINDING_LIMIT_RATIO * fixed_costs) / (2 * num_open)
        return max(0.0, net_saving)

    def _favoured_sites(self, root: UflpDual) -> Flags:
        """Return the sites that are more than half open, adjusted to the limits on their number."""
        share = root.open_share.copy()
        share[root.state == OPEN] = np.inf
        share[root.state == CLOSED] = -np.inf
        number = np.clip((share > 0.5).sum(), self.shared.min_open, self.shared.max_open)
        likeliest_first = np.argsort(-share, kind="stable")
        sites = np.zeros(len(share), bool)
        sites[likeliest_first[:number]] = True
        return sites

    # The tree

    def _tree_round(self, workers: int) -> None:
        """Search subtrees on the workers that the scheduler gives to the tree.

        All other workers improve the incumbent, as do any for which no nodes are left. The UFLP
        has no dives.
        """
        kinds = self.scheduler.next_kinds(workers)
        tree_workers = kinds.count(Kind.TREE)
        if workers > 1:  # Only the tree can end the search, so it never pauses.
            tree_workers = max(tree_workers, 1)
        heaps = self.tree.deal(tree_workers, NODES_PER_TASK * self.pool.stretch)
        tasks: list[tuple[Kind, UflpTask]] = []
        for heap in heaps:
            nodes = [node for node in heap if node.bound < self.incumbent.cutoff]
            if nodes:
                tasks.append((Kind.TREE, self._depth_first_search(nodes)))
        while len(tasks) < workers:
            tasks.append((Kind.LOCAL_SEARCH, self._improvement(self._budget)))
        outcome = self.run_tasks(tasks)
        self.end_tree_round(outcome)

    def _depth_first_search(self, nodes: list[Node]) -> DepthFirstSearch:
        """Return a task for these nodes of the queue, in the form that `branching` takes."""
        return self._task(
            DepthFirstSearch,
            self._budget,
            nodes=[
                branching.PackedNode(node.bound, node.restriction.state, node.dual)
                for node in nodes
            ],
            pseudocosts=self._pseudocosts,
            schedule=AT_NODE,
        )
