"""The parallel search that all methods share: rounds of tasks, whose archives are then merged.

A method supplies a *searcher*. Each task runs it on a copy of the archive, with random numbers of
its own, until its budget is spent. So a seed repeats a run on the same number of workers.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, count, pairwise
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.plans.front import hypervolume
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.competitive.archive import ParetoSet, archive_of, merge, pareto_set_of
from depotwise.engine.solvers.competitive.market_share import evaluate_plan, new_evaluator
from depotwise.engine.solvers.competitive.problem import Problem, Solution
from depotwise.engine.solvers.competitive.stores import Stores
from depotwise.engine.solvers.competitive.workspace import Budget, Workspace
from depotwise.engine.solvers.numerics.randomness import random_state

# A task's work, in about nanoseconds. Tasks start short, while the archive changes fast.
FIRST_TASK_WORK = 200_000
MAX_TASK_WORK = 30_000_000
TASK_GROWTH = 1.25
# Once tasks are at their longest, a round has one of each of these relative sizes for each core.
# The short ones even out cores of unequal speed.
TASK_SIZES = (8, 3, 1, 1)
# With no limit on evaluations, a search has converged once it has made so many for each new store,
# and the later half of them have added less than this share to the hypervolume.
MIN_EVALUATIONS_PER_STORE = 400_000
MIN_GAIN = 2e-5
# A search gives up after so many rounds in a row in which no move was feasible.
MAX_IDLE_ROUNDS = 20
UNLIMITED = 2**60
# The time to audit the front is set aside, up to this share of the time limit.
AUDIT_SECONDS_PER_PAIR = 6e-9
MAX_AUDIT_SHARE = 0.25

# A searcher adds to the workspace's archive. It takes a state, which it must not change, and
# returns the state for its next task. It is a plain function, so that a cluster gets it by name.
Searcher = Callable[[Problem, Workspace, Any], Any]


class Task(NamedTuple):
    """One searcher's part of a round."""

    searcher: Searcher
    state: Any
    pareto_set: ParetoSet
    capacity: int
    budget: Budget
    seeds: tuple[int, int]


def run_task(problem: Problem, task: Task, stop: StopFlag) -> tuple[ParetoSet, Any, int]:
    """Return the task's plans, its searcher's next state, and the evaluations that it made."""
    workspace = Workspace(
        archive=archive_of(task.pareto_set, problem.totals, task.capacity),
        evaluator=new_evaluator(problem.market),
        evaluations=np.zeros(1, np.int64),
        budget=task.budget,
        random=random_state(*task.seeds),
        stop=stop,
    )
    state = task.searcher(problem, workspace, task.state)
    return pareto_set_of(workspace.archive), state, int(workspace.evaluations[0])


class Search:
    """The coordinator. It holds the plans found so far, and reports them after each round."""

    def __init__(self, problem: Problem, run: Run, first_plan: Stores) -> None:
        self.problem = problem
        self.run = run
        self.capacity = problem.capacity
        self.pareto_set = ParetoSet(*evaluate_plan(problem.market, first_plan), first_plan[None])
        self.evaluations = 1
        self._task_work = FIRST_TASK_WORK
        self._task_numbers = count()
        self._evaluations_by_round: list[int] = []
        self._hypervolume_by_round: list[float] = []
        audit_seconds = AUDIT_SECONDS_PER_PAIR * problem.capacity * problem.audit_pairs
        run.reserved = min(audit_seconds, MAX_AUDIT_SHARE * run.options.time_limit)
        self._report()

    @property
    def evaluations_left(self) -> int:
        """How many more evaluations the run's limit on iterations allows."""
        return (self.run.options.iterations or UNLIMITED) - self.evaluations

    def may_continue(self) -> bool:
        """Whether the run's limits allow another round. The run is told if evaluations end it."""
        if self.evaluations_left <= 0 and not self.run.stopped:
            self.run.ended_by = "iterations"
        return self.evaluations_left > 0 and not self.run.stopped

    def run_rounds(self, searcher: Searcher, states: Sequence[Any], limit: int = UNLIMITED) -> None:
        """Search until the run ends, the front converges, or all evaluations reach the limit."""
        pool = self.run.pool
        idle_rounds = 0
        while self.evaluations < limit and idle_rounds < MAX_IDLE_ROUNDS:
            if self._has_converged() or not self.may_continue():
                break
            # Once tasks are at their longest, each local core gets one of each of TASK_SIZES.
            is_parallel = len(states) > 1
            has_one_task_per_thread = (
                pool.stretch == 1 and is_parallel and len(states) == pool.workers
            )
            if has_one_task_per_thread and self._task_work == MAX_TASK_WORK:
                states = [*states] * len(TASK_SIZES)
            before = self.evaluations
            states = self.run_round(searcher, states, limit - before)
            idle_rounds = 0 if self.evaluations > before else idle_rounds + 1

    def run_round(
        self, searcher: Searcher, states: Sequence[Any], max_evaluations: int = UNLIMITED
    ) -> Sequence[Any]:
        """Run a task for each state, merge their archives, and return their next states."""
        pool = self.run.pool
        budgets = self._budgets(len(states), min(max_evaluations, self.evaluations_left))
        tasks = [
            Task(
                searcher,
                state,
                self.pareto_set,
                self.capacity,
                budget,
                seeds=(self.run.options.seed, next(self._task_numbers)),
            )
            for state, budget in zip(states, budgets, strict=True)
        ]
        pareto_sets, states, evaluations = zip(
            *pool.map(run_task, self.problem, tasks), strict=True
        )
        archive = archive_of(pareto_sets[0], self.problem.totals, self.capacity)
        for others in pareto_sets[1:]:
            merge(archive, others)
        self.pareto_set = pareto_set_of(archive)
        self.evaluations += sum(evaluations)
        self._task_work = min(MAX_TASK_WORK * pool.stretch, int(self._task_work * TASK_GROWTH))
        self._report()
        return states

    def _budgets(self, num_tasks: int, evaluations: int) -> list[Budget]:
        """Divide the evaluations among a round's tasks, in proportion to their sizes."""
        sizes = [TASK_SIZES[task // self.run.pool.workers] for task in range(num_tasks)]
        cuts = [evaluations * part // sum(sizes) for part in accumulate(sizes, initial=0)]
        return [
            Budget(end - start, self._task_work * size // TASK_SIZES[0])
            for (start, end), size in zip(pairwise(cuts), sizes, strict=True)
        ]

    def _has_converged(self) -> bool:
        min_evaluations = MIN_EVALUATIONS_PER_STORE * len(self.problem.first_plan)
        if self.run.options.iterations or self.evaluations < min_evaluations:
            return self.problem.totals.demand == 0  # Without demand all plans are alike.
        hypervolumes = self._hypervolume_by_round
        halfway = np.interp(self.evaluations / 2, self._evaluations_by_round, hypervolumes)
        return hypervolumes[-1] <= (1 + MIN_GAIN) * float(halfway)

    def _report(self) -> None:
        captured, cannibalised, _ = self.pareto_set
        volume = hypervolume(captured, cannibalised, *self.problem.totals)
        self._evaluations_by_round.append(self.evaluations)
        self._hypervolume_by_round.append(volume)
        self.run.widen(volume, Solution(self.pareto_set, self.evaluations))
