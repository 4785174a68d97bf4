"""`ss-vnd`, from Gendron, Potvin and Soriano, "A parallel hybrid heuristic for the multicommodity
capacitated location problem with balancing requirements". docs/methods-for-containers.md lists the
departures from the paper.

This is the master, with the two memories. The heuristics are in `heuristics.py`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.fields import Field
from depotwise.engine.solvers.balancing.basis import Basis
from depotwise.engine.solvers.balancing.feasibility import Opening
from depotwise.engine.solvers.balancing.heuristics import Descent, Found, Heuristic, Scaling, Start
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.balancing.search_problem import Shared
from depotwise.engine.solvers.balancing.solution import offer
from depotwise.engine.solvers.search.flow_tasks import perform, round_budget
from depotwise.engine.solvers.search.incumbent import cutoff_for

PARAMETERS = (
    Field(
        "scaling_share",
        "number",
        "The share of the second phase's work that goes to slope scaling; descent has the rest.",
        0.25,
        "0 to 1",
        maximum=1,
    ),
    Field(
        "memory_size",
        "integer",
        "How many solutions each adaptive memory holds.",
        15,
        minimum=1,
        maximum=1000,
    ),
    Field(
        "swaps",
        "integer",
        "A swap tries so many depots to close, and for each so many to open.",
        8,
        minimum=1,
    ),
    Field(
        "patience",
        "integer",
        "End after so many searches in a row that find no better plan.",
        300,
        minimum=1,
    ),
)
SCALING, DESCENT = "Slope scaling", "Descent"
# The first phase runs slope scaling with at least so many values of lambda, until it has 5
# solutions for each.
FIRST_RUNS, SOLUTIONS_EACH = 4, 5
BEST_WEIGHT, WORST_WEIGHT = 1.5, 0.5


class Memory:
    """The best different solutions so far."""

    def __init__(self, size: int) -> None:
        self.size, self.solutions = size, list[Found]()

    def store(self, found: Found) -> None:
        twins = [each for each in self.solutions if np.array_equal(each.is_open, found.is_open)]
        others = [
            each for each in self.solutions if not np.array_equal(each.is_open, found.is_open)
        ]
        kept = min([*twins, found], key=lambda each: each.score)
        self.solutions = sorted([*others, kept], key=lambda each: each.score)[: self.size]

    def fetch(self, random: np.random.Generator) -> Found:
        weights = np.linspace(BEST_WEIGHT, WORST_WEIGHT, len(self.solutions))
        return self.solutions[random.choice(len(weights), p=weights / weights.sum())]


def perturbed(problem: Problem, found: Found, basis: Basis, random: np.random.Generator) -> Start:
    """The paper opens 5 to 10 depots and shuns as many.

    Under 60 open, it is in proportion, and 1 to 3 at least.
    """
    scale = min(1.0, found.is_open.sum() / 60)
    counts = random.integers(max(1, round(5 * scale)), max(3, round(10 * scale)) + 1, 2)
    opened, shunned = (
        np.isin(
            np.arange(len(among)), random.permutation(np.flatnonzero(among & problem.free))[:count]
        )
        for among, count in zip((~found.is_open, found.is_open), counts, strict=True)
    )
    return Start(found.is_open | opened, shunned, basis)


class Master:
    def __init__(self, opening: Opening, parameters: Mapping[str, Any], run: Run) -> None:
        self.problem, self.parameters, self.run = opening.problem, parameters, run
        self.shared = Shared(self.problem, opening.routing, np.zeros((0, 0), int))
        self.random = np.random.default_rng(run.options.seed)
        self.basis = opening.routing.basis
        self.rounds = 0
        self.memories = {name: Memory(parameters["memory_size"]) for name in (SCALING, DESCENT)}
        self.work, self.generated, self.idle = dict.fromkeys(self.memories, 0), 0, 0

    def _memory(self, usual: str) -> Memory:
        """With one heuristic alone, the two memories serve as one."""
        is_mixed = 0 < self.parameters["scaling_share"] < 1
        return self.memories[usual if is_mixed else (SCALING, DESCENT)[self.random.integers(2)]]

    def advance(self, tasks: list[Heuristic], is_first_phase: bool) -> list[Heuristic]:
        """One round. Gives the tasks that go on."""
        run = self.run
        left = []
        budget = round_budget(self.shared, self.rounds, self.run.pool.stretch)
        cutoff = np.inf if run.objective is None else cutoff_for(run.objective)
        self.rounds = self.rounds + 1
        for task in run.pool.map(
            perform,
            self.shared,
            [
                replace(each, cutoff=cutoff, budget=budget, seed=int(self.random.integers(2**31)))
                for each in tasks
            ],
        ):
            assert isinstance(task, Heuristic)
            name, before = SCALING if isinstance(task, Scaling) else DESCENT, run.objective
            if task.best is not None:
                offer(self.problem, task.best, run, name)
            self.work[name] += task.work * (not is_first_phase)
            self.idle = 0 if run.objective != before else self.idle + task.is_done
            for found in task.passed if is_first_phase else ():
                self.memories[DESCENT].store(found)
            self.generated += len(task.passed) + task.is_done
            if not task.is_done:
                left.append(replace(task, passed=[]))
            elif task.result is not None:
                (self.memories[name] if is_first_phase else self._memory(name)).store(task.result)
        return left

    def first_phase(self) -> None:
        self.run.stage("Slope scaling")
        runs, started = max(FIRST_RUNS, self.run.pool.workers), 0
        tasks: list[Heuristic] = []
        while (tasks or self.generated < SOLUTIONS_EACH * runs) and self.run.next_round():
            while len(tasks) < self.run.pool.workers and self.generated < SOLUTIONS_EACH * runs:
                weight = 1 - started / runs if started < runs else self.random.random()
                tasks.append(Scaling(basis=self.basis, weight=weight))
                started += 1
            tasks = self.advance(tasks, is_first_phase=True)

    def _next_task(self, running: list[Heuristic]) -> Heuristic:
        """Of the heuristic that is behind its share of the work, counting a round for each task
        that is under way.
        """
        share = self.parameters["scaling_share"]
        budget = round_budget(self.shared, self.rounds, self.run.pool.stretch)
        scaling = self.work[SCALING] + budget * sum(isinstance(each, Scaling) for each in running)
        is_scaling = share == 1 or scaling < share * (
            sum(self.work.values()) + budget * len(running)
        )
        memory = self._memory(DESCENT if is_scaling else SCALING)
        found = (memory if memory.solutions else self.memories[SCALING]).fetch(self.random)
        start = perturbed(self.problem, found, found.basis, self.random)
        if is_scaling:
            return Scaling(basis=found.basis, start=start)
        return Descent(basis=found.basis, start=start, width=self.parameters["swaps"])

    def second_phase(self) -> None:
        self.run.stage("Slope scaling and descent")
        tasks: list[Heuristic] = []
        patience = np.inf if self.run.options.iterations else self.parameters["patience"]
        while self.idle < patience and self.memories[SCALING].solutions and self.run.next_round():
            while len(tasks) < self.run.pool.workers:
                tasks.append(self._next_task(tasks))
            tasks = self.advance(tasks, is_first_phase=False)


def ss_vnd(opening: Opening, parameters: Mapping[str, Any], run: Run) -> None:
    offer(
        opening.problem, opening.routing, run, SCALING
    )  # It is the first iteration for a lambda of 1.
    master = Master(opening, parameters, run)
    master.first_phase()
    master.second_phase()
