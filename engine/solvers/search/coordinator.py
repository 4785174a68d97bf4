"""From a first plan: a Lagrangian bound, branching, dives and local search on all cores.

Work is counted, not timed, and all choices are made here between rounds, so that a run repeats.
"""

from dataclasses import replace

import numpy as np

from depotwise.engine.model.sites import OPEN
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.branch_and_bound import (
    Node,
    RootBoundTask,
    SubtreeTask,
    rounded,
)
from depotwise.engine.solvers.search.diving import Elite, Scout
from depotwise.engine.solvers.search.flow_tasks import FlowTask, perform, round_budget
from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.engine.solvers.search.interface import FlowSolution, SearchProblem
from depotwise.engine.solvers.search.local_search import Walk
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual
from depotwise.engine.solvers.search.node_queue import NodeQueue

# A run that is within its gap still goes on to a proof, if that takes no more work than this in
# all.
COURTESY = 200_000_000
# Each kind of task gets at least this share of the work, and the rest by what it has achieved of
# late.
TREE, WALKS, DIVES, LEAST_SHARE = 0, 1, 2, 0.1
# Dives gain seldom, so they are credited with this share of the gap for as much work again as has
# been done.
HOPE = 0.05
FIRST_PLAN, ORIGINS = "First plan", ("Branching", "Local search", "Dive and walk")
GUESS = AdamSchedule(1, 0.5, 0.2)
MOST_TRIED, NODES_PER_TASK = 5000, 16


class Search:
    def __init__(
        self,
        shared: SearchProblem,
        flows: FlowSolution,
        run: Run,
        sketched: FlowSolution | None = None,
    ) -> None:
        """`flows`, and `sketched` in the sketch, give the first prices.

        The run has had the plan of `flows`, if any.
        """
        self.shared, self.run, self.best, depots = shared, run, flows, shared.depots
        self.cutoff = shared.cost_ceiling if run.objective is None else cutoff_for(run.objective)
        self.bound = shared.cost_floor
        self.work = 0
        self.rounds = 0
        state = depots.state
        sketched = sketched or flows
        if depots.max_open == depots.usable.sum():  # Idle ones close at the end.
            state[depots.free & shared.is_costless] = OPEN
        part = Restriction(state, depots.min_open, depots.max_open)
        self.ascender = RootBoundTask(ascent=initial_dual(part, flows.duals))
        self.tree = NodeQueue[Node]()
        self.tried = set[bytes]()
        self.random = np.random.default_rng(run.options.seed)
        self.waiting: dict[int, list[FlowTask[SearchProblem]]] = {WALKS: [], DIVES: []}
        first = RootBoundTask(ascent=initial_dual(part, sketched.duals))
        self.scout = Scout(part=part, start=flows.basis, sketched=sketched.basis, inner=first)
        self.elite = Elite(part, self.shared.neighbours)
        self.polished: FlowSolution | None = None  # a plan that no single move improves
        # For each kind of task: the gap that it has closed of late, the work that took, and the
        # tasks that it is owed.
        self._closed, self._spent, self._credit = np.zeros(3), np.ones(3), np.zeros(3)
        self._hands = 0  # the round's tasks in the tree that are still to get nodes
        if run.start is not None and depots.allows(run.start.is_open):
            self.offer(
                shared.solve_flows_exactly(
                    run.start.is_open, flows.basis, run.pool.stop, self.cutoff
                ),
                FIRST_PLAN,
            )
        self._raise_bound(self.bound)

    @property
    def has_root(self) -> bool:
        return self.ascender.is_done

    @property
    def is_open(self) -> bool:
        return self.bound < self.cutoff and not (self.run.is_proven and self.work > COURTESY)

    @property
    def is_infeasible(self) -> bool:
        return self.run.objective is None and self.bound >= self.cutoff

    def offer(self, found: FlowSolution | None, origin: str) -> float:
        """Gives what it saves."""
        before = self.run.objective
        if found is not None:
            self.shared.offer(found, self.run, origin)
        if found is None or self.run.objective is None or self.run.objective == before:
            return 0.0
        self.best, self.cutoff = found, cutoff_for(self.run.objective)
        return 0.0 if before is None else before - self.run.objective

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.cutoff))
        if self.run.objective is not None and self.bound >= self.cutoff:
            self.run.prove(self.run.objective)
        elif self.shared.cost_floor < self.bound < self.cutoff:
            self.run.prove(self.bound)

    def round_early_bound(self) -> None:
        """Tries the depots that a few steps of the bound favour.

        It takes a third of a first round.
        """
        shared, start, stop = self.shared, self.ascender.ascent, self.run.pool.stop
        sites = rounded(
            shared, shared.lagrangian_bound(start, start.restriction, np.inf, GUESS, stop)
        )
        self.offer(shared.solve_flows(sites, self.best.basis, stop), FIRST_PLAN)

    def advance(self) -> None:
        self.run.stage("Closing the gap" if self.ascender.is_done else "Working out a lower bound")
        budget = round_budget(self.shared, self.rounds, self.run.pool.stretch)
        self.rounds = self.rounds + 1
        tasks = [(kind, self._task(kind)) for kind in self._kinds()]
        given = [
            replace(task, cutoff=self.cutoff, budget=budget, seed=int(self.random.integers(2**31)))
            for _, task in tasks
        ]
        closed, spent, before = np.zeros(3), np.zeros(3), self.bound
        for (kind, _), task in zip(
            tasks, self.run.pool.map(perform, self.shared, given), strict=True
        ):
            closed[kind] = closed[kind] + self.offer(task.best, ORIGINS[kind])
            spent[kind] = spent[kind] + task.work
            self._take_back(kind, task)
        if self.ascender.is_done:
            self._raise_bound(self.tree.least_bound)
            closed[TREE] += self.bound - before
            fading = 0.5 ** (spent.sum() / (0.15 * self.work + 1))
            self._closed = fading * self._closed + closed
            self._spent = fading * self._spent + spent + 1
        else:
            self._raise_bound(self.ascender.ascent.bound)
        self.work += int(spent.sum())

    def _kinds(self) -> list[int]:
        """Of the round's tasks. Until the root's bound is known, one worker raises it and the
        others descend.
        """
        workers = self.run.pool.workers
        if not self.ascender.is_done:
            return [TREE] + [DIVES] * max(1, workers - 1)
        self._closed[WALKS] *= self.polished is not self.best
        yields, kinds = self._closed / self._spent, list[int]()
        yields[DIVES] += HOPE * (self.cutoff - self.bound) / self.work
        shares = LEAST_SHARE + (1 - 3 * LEAST_SHARE) * yields / yields.sum()
        for _ in range(workers):
            self._credit += shares
            kind = int(np.argmax(self._credit))
            self._credit[kind] -= 1
            is_idle = (
                kinds.count(TREE) >= len(self.tree.nodes)
                if kind == TREE
                else WALKS in kinds or self.polished is self.best
            )
            kinds.append(DIVES if is_idle else kind)
        self._hands = kinds.count(TREE)
        return kinds

    def _task(self, kind: int) -> FlowTask[SearchProblem]:
        root = self.ascender.ascent
        if kind == TREE and not self.ascender.is_done:
            return self.ascender
        if kind == TREE:
            is_full, share = self.tree.is_full, len(self.tree.nodes) // self._hands
            nodes = self.tree.take(min(NODES_PER_TASK * self.run.pool.stretch, share))
            self._hands = self._hands - 1
            return SubtreeTask(
                nodes=nodes, start=self.best.basis, goes_deep=is_full, tried=self.tried
            )
        while self.waiting[kind]:
            task = self.waiting[kind].pop()
            if not isinstance(task, Walk) or (
                task.here is not None and task.here.routing.cost <= self.best.cost
            ):
                return task
        if kind == WALKS:
            sites = (
                rounded(self.shared, root)
                if self.run.objective is None
                else self.best.used_depots(self.shared.depots)
            )
            return Walk(root=root, sites=sites, start=self.best.basis)
        if self.shared.aggregated is None:  # Scouts then need no bound of their own.
            self.scout = replace(self.scout, root=root)
        return self.scout.sent_into(*self.elite.draw(self.random), self.best)

    def _take_back(self, kind: int, task: FlowTask[SearchProblem]) -> None:
        if isinstance(task, RootBoundTask):
            self.ascender = task
            self.tree.add(
                [Node(task.ascent.bound, task.ascent.restriction, task.ascent)] * task.is_done
            )
        elif isinstance(task, SubtreeTask):
            self.tried = self.tried | task.tried if len(self.tried) < MOST_TRIED else set()
            self.tree.add(task.nodes)
        elif not task.is_done:
            self.waiting[kind].append(task)
        elif (
            isinstance(task, Walk)
            and task.record is not None
            and task.record.routing.cost <= self.best.cost
        ):
            self.polished = self.best
            if self.scout.root is not None and not self.elite.has(self.best.is_open):
                self.waiting[DIVES].append(self.scout.sent_to(self.best, self.shared.patience))
        if isinstance(task, Scout) and task.root is not None:
            checked = self.scout.checked | task.checked if len(task.checked) < MOST_TRIED else set()
            self.scout = replace(task, checked=checked)
            if task.is_done and task.record is not None:
                self.elite.add(task.record)
