"""The search of the method `auto`, in rounds on all workers.

1. The flows are solved with all sites open and their fixed costs spread over their capacities. That
   gives a first design, a first bound and the first multipliers.
2. The root's bound is raised. Both relaxations take the first of `ROOT_STAGES`, and the better one
   goes on. Without flows between sites, only the balance relaxation is used.
3. The scheduler then shares the workers among the tree, local search and dives.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.network.bound.bounder import Bound, Cut
from depotwise.engine.solvers.network.flows.solver import DesignFlows
from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.engine.solvers.network.formulation.levels import Scope, as_levels, likeliest_design
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.network.search.diving import Dive
from depotwise.engine.solvers.network.search.first_design import Linearised, design_of_start
from depotwise.engine.solvers.network.search.local_search import DesignSearch
from depotwise.engine.solvers.network.search.tree import (
    NodeBound,
    Root,
    Subtree,
    reduced_scope,
    restriction_of,
)
from depotwise.engine.solvers.network.solution import solution_of
from depotwise.engine.solvers.search.branch_and_bound import NODES_PER_TASK
from depotwise.engine.solvers.search.branching import Pseudocost
from depotwise.engine.solvers.search.coordinator import FIRST_PLAN, ORIGINS
from depotwise.engine.solvers.search.incumbent import Incumbent
from depotwise.engine.solvers.search.node_queue import Node, NodeQueue
from depotwise.engine.solvers.search.rounds import QUICK_PROOF_WORK, RoundSearch
from depotwise.engine.solvers.search.scheduler import Kind
from depotwise.engine.solvers.search.tasks import Task, perform
from depotwise.maps.arrays import Ints

# A round's budget is that of so many nodes, going by the root's first stage, and at least this.
NODES_PER_ROUND = 3
LEAST_BUDGET = 20_000_000
# Before a decision has been branched on, it is expected to raise the bound by this share of the
# cost that hangs on it.
FIRST_PSEUDOCOST = 0.1
# Heuristics seldom gain, so their record understates them. The scheduler assumes that, with as much
# work as the search has done so far, they would close these shares of the gap besides.
EXPECTED_GAIN = {Kind.LOCAL_SEARCH: 0.25, Kind.DIVE: 0.08}
# All dives but the first vary their order by this much.
DIVE_NOISE = 0.15

Round = list[tuple[Kind, Task[Model]]]


class Search(RoundSearch[Model, DesignFlows | None]):
    """Chooses the tasks of each round."""

    def __init__(self, model: Model, scope: Scope, linearised: Linearised, run: Run) -> None:
        problem = model.problem
        floor = problem.facilities.constant_cost
        incumbent: Incumbent[DesignFlows | None] = Incumbent(None, problem.cost_ceiling, floor, run)
        dual_bytes = 2 * model.balance.limits.lower.nbytes + 3 * problem.facilities.cost.nbytes
        super().__init__(model, run.pool, run.options.seed, incumbent, NodeQueue(dual_bytes))
        self.run = run
        self.scope = scope
        self.basis = linearised.flows
        self._budget = LEAST_BUDGET
        stakes = FIRST_PSEUDOCOST * model.choices.stakes()
        self._rule = Pseudocost(np.column_stack([stakes, stakes]), np.ones((len(stakes), 2)))
        self._paused: dict[Kind, list[Task[Model]]] = {Kind.LOCAL_SEARCH: [], Kind.DIVE: []}
        self._num_dives = 0
        self._rule_before = self._rule  # as it was at the start of the round
        self._first_design = linearised.design
        self._rounded: Ints | None = None  # the root's shares, until a search starts from them

        self._roots = [self._new_root(linearised, has_paths=False)]
        self.root: Root = self._roots[0]
        designs = [linearised.design]
        if run.start is not None:
            designs.insert(0, design_of_start(model, scope, run.start, linearised.design))
        for design in designs:
            first = perform(model, self.prepared(self._new_descent(design), 1), run.pool.stop)
            self.offer(first.best, FIRST_PLAN)
        incumbent.raise_bound(self.root.dual.bound)
        has_flows_between_sites = (problem.coupling.head != NONE).any()
        if has_flows_between_sites:
            self._roots.insert(0, self._new_root(linearised, has_paths=True))

    def _new_root(self, linearised: Linearised, has_paths: bool) -> Root:
        bounder = self.shared.bounder(has_paths)
        stop = self.pool.stop
        dual = bounder.first_bound(self.scope, linearised.duals, linearised.level_share, stop)
        return Root(dual=dual, has_paths=has_paths, scope=self.scope)

    @property
    def has_root(self) -> bool:
        """Whether the root's bound is finished."""
        return self.root.is_done

    @property
    def is_open(self) -> bool:
        """Whether there is still a gap that is worth closing."""
        is_close_enough = self.run.is_proven and self.work > QUICK_PROOF_WORK
        return not (self.incumbent.is_gap_closed or is_close_enough)

    def offer(self, flows: DesignFlows | None, origin: str) -> float:
        """Offer a plan to the run, keep it if it is the best, and return the saving."""
        if flows is None:
            return 0.0
        solution = solution_of(self.shared.problem, flows)
        self.run.offer(solution.cost, solution, origin)
        if solution.cost < self.incumbent.cost:
            self.basis = flows
        return self.incumbent.update(replace(flows, design=solution.design), solution.cost)

    def advance(self, spare_workers: int = 0) -> bool:
        """Run one round on all but some workers. Returns False if the search is over instead."""
        if not self.is_open or not self.run.next_round():
            return False
        if not spare_workers:
            self.run.stage("Closing the gap" if self.has_root else "Working out a lower bound")
        workers = self.pool.workers - spare_workers
        had_root = self.has_root
        tasks = self._tree_tasks(workers) if had_root else self._root_tasks(workers)
        self._rule_before = self._rule
        budget = self._budget * self.pool.stretch
        outcome = self.run_tasks([(kind, self.prepared(task, budget)) for kind, task in tasks])
        self.rounds += 1
        if had_root:
            self.end_tree_round(outcome)
        else:
            self._end_root_round()
        return True

    def _root_tasks(self, workers: int) -> Round:
        """The roots, then one local search, and then dives, until there are at least two tasks."""
        tasks: Round = [(Kind.TREE, root) for root in self._roots]
        self._roots = []
        while len(tasks) < max(workers, 2):
            is_first = all(kind == Kind.TREE for kind, _ in tasks)
            tasks.append(self._next_search() if is_first else (Kind.DIVE, self._next_dive()))
        return tasks

    def _end_root_round(self) -> None:
        """Keep the better relaxation, and start the tree when its bound is finished."""
        is_first = not self.root.stage
        self.root = max(self._roots, key=lambda root: root.dual.bound)
        self._roots = [self.root]
        dual: Bound = self.root.dual
        if is_first or self.has_root:
            may_follow = self.shared.problem.facilities.may_follow
            self._rounded = likeliest_design(dual.level_share, self.scope.is_allowed, may_follow)
        if is_first:
            self._budget = max(
                LEAST_BUDGET, NODES_PER_ROUND * self.root.work // max(self.root.stage, 1)
            )
        self.incumbent.raise_bound(dual.bound)
        if self.has_root:
            shares = self.shared.choices.shares_of(dual.level_share)
            start = NodeBound(dual.bound, dual.multipliers, dual.level_share, shares, 0)
            self.tree.add([Node(dual.bound, restriction_of(self.shared, self.scope), start)])

    def promising_scope(self) -> Scope:
        """The levels that the root's bound has not ruled out, and those of the incumbent."""
        cut: Cut = self.root.dual.cut
        scope = reduced_scope(self.shared, self.scope, cut, self.incumbent.cutoff)
        if self.best is None:
            return scope
        is_best = as_levels(self.best.design, scope.is_allowed.shape[2])
        return scope._replace(is_allowed=scope.is_allowed | is_best)

    def _tree_tasks(self, workers: int) -> Round:
        gap_by_work = (self.incumbent.cutoff - self.bound) / max(self.work, 1)
        bonus = {kind: share * gap_by_work for kind, share in EXPECTED_GAIN.items()}
        kinds = self.scheduler.next_kinds(workers, bonus[Kind.DIVE], bonus[Kind.LOCAL_SEARCH])
        heaps = self.tree.deal(kinds.count(Kind.TREE), NODES_PER_TASK * self.pool.stretch)
        tasks: Round = []
        for kind in kinds:
            if kind == Kind.TREE and heaps:
                tasks.append((kind, self._subtree(heaps.pop())))
            elif kind == Kind.DIVE:
                tasks.append((kind, self._next_dive()))
            else:
                tasks.append(self._next_search())
        return tasks

    def _subtree(self, nodes: list[Node]) -> Subtree:
        return Subtree(
            nodes=nodes,
            rule=self._rule,
            is_diving=self.tree.is_full,
            tried=self.tried,
            has_paths=self.root.has_paths,
            basis=self.basis,
        )

    def _new_descent(self, design: Ints, patience: float = 0) -> DesignSearch:
        return DesignSearch(
            scope=self.scope,
            design=design,
            basis=self.basis,
            guide=self.root.dual.cut,
            level_share=self.root.dual.level_share,
            patience=patience,
        )

    def _next_search(self) -> tuple[Kind, Task[Model]]:
        """An iterated local search from the rounded root, or else from the incumbent.

        One that has paused goes on, unless another task has found a better plan since it started.
        """
        paused = self._paused[Kind.LOCAL_SEARCH]
        earlier = paused.pop() if paused else None
        assert isinstance(earlier, DesignSearch | None)
        design = self._first_design if self.best is None else self.best.design
        if self._rounded is not None:
            design = self._rounded
            self._rounded = None
        elif earlier is not None and earlier.incumbent_cost <= self.incumbent.cost:
            return Kind.LOCAL_SEARCH, earlier
        search = self._new_descent(design, patience=np.inf)
        search.cuts = [] if earlier is None else earlier.cuts
        search.incumbent_cost = self.incumbent.cost
        return Kind.LOCAL_SEARCH, search

    def _next_dive(self) -> Task[Model]:
        """A dive or the descent after one that has paused, or else a new dive."""
        if self._paused[Kind.DIVE]:
            return self._paused[Kind.DIVE].pop()
        self._num_dives += 1
        noise = DIVE_NOISE * (self._num_dives > 1)
        return Dive(
            has_paths=self.root.has_paths, scope=self.scope, dual=self.root.dual, noise=noise
        )

    def collect(self, kind: Kind, task: Any) -> float:
        """Offer the task's plan, and keep what later tasks go on from."""
        saving = self.offer(task.best, ORIGINS[kind])
        if isinstance(task, Root):
            self._roots.append(task)
        elif isinstance(task, Subtree):
            self._rule = self._rule.merged(self._rule_before, task.rule)
        elif not task.is_done:
            if saving and isinstance(task, DesignSearch):
                task.incumbent_cost = self.incumbent.cost
            self._paused[kind].append(task)
        elif isinstance(task, Dive) and task.design is not None:
            self._paused[kind].append(self._new_descent(task.design))
        return saving
