"""Tasks: the work of one worker in one round.

Work is counted, not timed, so a task does the same on any machine. A task that has spent its budget
pauses, and can go on in a later round on any worker.
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from depotwise.engine.runs.pool import StopFlag

# What all tasks of a search read and none changes. A cluster sends it to each worker only once.
Shared = TypeVar("Shared")


@dataclass(kw_only=True)
class Task(Generic[Shared]):
    """A piece of a search, which holds both its input and its outcome.

    A subclass overrides `step`, or `run_round` if it has more to do than to take steps.
    """

    cutoff: float = np.inf  # Only plans that cost less are of interest.
    budget: int = 0  # the work that it may do in this round
    seed: int = 0  # for this round
    work: int = 0  # done in this round
    best: Any = None  # the best plan that it has found in this round
    is_done: bool = False

    @cached_property
    def random(self) -> np.random.Generator:
        """The random numbers of this round."""
        return np.random.default_rng(self.seed)

    def step(self, shared: Shared, stop: StopFlag) -> None:
        """Do a little, add to `work`, and set `is_done` if nothing is left to do."""
        raise NotImplementedError

    def run_round(self, shared: Shared, stop: StopFlag) -> None:
        """Take steps until the task is done, its budget is spent, or the run is stopped."""
        while not self.is_done and self.work < self.budget and not stop[0]:
            self.step(shared, stop)

    def fresh(self) -> Self:
        """Return a copy with no work done, and with lists, sets and dictionaries of its own.

        Arrays are not copied, so a step must replace an array and never change it.
        """
        twin = copy.copy(self)
        vars(twin).pop("random", None)
        for name, value in vars(self).items():
            if isinstance(value, list | dict | set):
                setattr(twin, name, value.copy())
        twin.work = 0
        twin.best = None
        return twin


def perform(shared: Shared, given: Task[Shared], stop: StopFlag) -> Task[Shared]:
    """Run a copy of the task for one round, and return the copy. This is what a pool calls."""
    task = given.fresh()
    task.run_round(shared, stop)
    return task
