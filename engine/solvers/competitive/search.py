"""Rounds of tasks on all cores.

Each task searches from its own copy of the archive, and the copies are then merged.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, count, pairwise
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.plans.front import hypervolume
from depotwise.engine.runs.pool import StopFlag, new_stop_flag
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.competitive.archive import Archive, Found, archive_of, found_in, merge
from depotwise.engine.solvers.competitive.demand_tiles import STORE
from depotwise.engine.solvers.competitive.market_share import with_each
from depotwise.engine.solvers.competitive.problem import Problem, Solution
from depotwise.engine.solvers.numerics.randomness import RandomState, random_state
from depotwise.maps.arrays import Floats

# Work is counted in about nanoseconds. Tasks start short, while the archive changes fast.
FIRST_TASK, LONGEST_TASK, GROWTH = 200_000, 30_000_000, 1.25
# Once they are long, a round has a task of each size for each core. The short ones even out cores
# of unequal speed.
SHARES = (8, 3, 1, 1)
# With no limit on evaluations, a search ends once it has made so many for each new store, and the
# later half of them have added less than this share to the hypervolume.
LEAST_EVALUATIONS, LEAST_GAIN = 400_000, 2e-5
UNLIMITED = 2**60
SECONDS_PER_PAIR = 6e-9  # to audit


class Budget(NamedTuple):
    evaluations: int
    work: int


# It changes the archive, and the memory that it has from task to task. It gives the evaluations
# made.
Agent = Callable[[Problem, Archive, Any, Budget, RandomState, StopFlag], int]


class Job(NamedTuple):
    agent: Agent
    found: Found
    capacity: int
    memory: Any
    budget: Budget
    random: RandomState


def _work(problem: Problem, job: Job, stop: StopFlag) -> tuple[Found, Any, int]:
    archive, memory = archive_of(job.found, problem.scale, job.capacity), job.memory.copy()
    made = job.agent(problem, archive, memory, job.budget, job.random.copy(), stop)
    return found_in(archive), memory, made


class Search:
    def __init__(self, problem: Problem, run: Run, start: Floats) -> None:
        self.problem = problem
        self.run = run
        self.capacity = problem.capacity
        self._serial = count()
        plan = np.vstack([start, start[:1]])
        captured, cannibalised = with_each(
            problem.shoppers, plan, np.zeros((0, STORE)), new_stop_flag()
        ).T.copy()
        self.found = Found(captured, cannibalised, start[None].copy())
        self.evaluations = 1
        self.task = FIRST_TASK
        self._curve: tuple[list[int], list[float]] = [], []
        run.reserved = min(
            SECONDS_PER_PAIR * problem.capacity * problem.pairs, run.options.time_limit / 4
        )
        self._report()

    @property
    def left(self) -> int:
        return (self.run.options.iterations or UNLIMITED) - self.evaluations

    @property
    def may_go_on(self) -> bool:
        if self.left <= 0 and not self.run.stopped:
            self.run.ended_by = "iterations"
        return self.left > 0 and not self.run.stopped

    @property
    def has_settled(self) -> bool:
        if self.run.options.iterations or self.evaluations < LEAST_EVALUATIONS * len(
            self.problem.start
        ):
            return not self.problem.scale.demand
        return self._curve[1][-1] <= (1 + LEAST_GAIN) * float(
            np.interp(self.evaluations / 2, *self._curve)
        )

    def _report(self) -> None:
        volume = hypervolume(self.found.captured, self.found.cannibalised, *self.problem.scale)
        self._curve[0].append(self.evaluations)
        self._curve[1].append(volume)
        self.run.widen(volume, Solution(self.found, self.evaluations))

    def advance(
        self, agent: Agent, memories: Sequence[Any], most: int = UNLIMITED
    ) -> tuple[list[Any], int]:
        """One round, with a task for each memory. Gives the memories, and the evaluations made."""
        most = min(most, self.left)
        seed = self.run.options.seed
        tasks = len(memories)
        workers = self.run.pool.workers
        shares = [SHARES[place // workers] for place in range(tasks)]
        cuts = [most * part // sum(shares) for part in accumulate(shares, initial=0)]
        budgets = (
            Budget(end - first, self.task * share // SHARES[0])
            for (first, end), share in zip(pairwise(cuts), shares, strict=True)
        )
        jobs = [
            Job(
                agent,
                self.found,
                self.capacity,
                memory,
                budget,
                random_state(seed, next(self._serial)),
            )
            for memory, budget in zip(memories, budgets, strict=True)
        ]
        founds, after, made = zip(*self.run.pool.map(_work, self.problem, jobs), strict=True)
        archive = archive_of(founds[0], self.problem.scale, self.capacity)
        for found in founds[1:]:
            merge(archive, found)
        self.found, self.evaluations = found_in(archive), self.evaluations + sum(made)
        self.task = min(LONGEST_TASK * self.run.pool.stretch, int(self.task * GROWTH))
        self._report()
        return list(after), sum(made)

    def pursue(self, agent: Agent, memories: Sequence[Any], most: int = UNLIMITED) -> None:
        """Until the run ends, the front settles, or there have been `most` evaluations in all."""
        idle = 0  # Rounds in a row in which no move kept the rules.
        while self.evaluations < most and idle < 20 and not self.has_settled and self.may_go_on:
            if (
                self.task == LONGEST_TASK
                and self.run.pool.stretch == 1 < len(memories) == self.run.pool.workers
            ):
                memories = [*memories] * len(SHARES)
            memories, made = self.advance(agent, memories, most - self.evaluations)
            idle = 0 if made else idle + 1
