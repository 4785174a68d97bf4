"""What the workers of `auto` have in common: the data that they share, and working to a budget."""

import copy
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import SMALLEST_GAP
from depotwise.engine.studies.balancing.ascent import Relaxation
from depotwise.engine.studies.balancing.flows import Routing
from depotwise.engine.studies.balancing.problem import Problem
from depotwise.engine.studies.balancing.solution import plan_cost
from depotwise.maps.arrays import Ints

# A task's work in a round, in about nanoseconds, doubles from the first of these to the last. Each is raised to that
# of so many steps of the bound, which comes in long pieces, so that tasks end together.
FIRST_BUDGET, LAST_BUDGET, FIRST_STEPS, LAST_STEPS = 2_000_000, 60_000_000, 75, 200


class Shared(NamedTuple):
    problem: Problem
    relaxation: Relaxation
    neighbours: Ints
    sketch: "Shared | None" = None


def round_budget(shared: Shared, rounds: int) -> int:
    step = shared.relaxation.step_work(len(shared.problem.free))
    return int(min(max(FIRST_BUDGET * 2 ** min(rounds, 30), FIRST_STEPS * step), max(LAST_BUDGET, LAST_STEPS * step)))


def cutoff_for(cost: float) -> float:
    """A part whose bound reaches this can hold no plan that counts as better."""
    return cost * (1 - SMALLEST_GAP / 2)


@dataclass(kw_only=True)
class Task:
    """It takes steps until its budget is spent, and can then go on in a later round."""

    cutoff: float = np.inf
    budget: int = 0
    work: int = 0
    best: Routing | None = None  # a plan under the cutoff, if it has found one in this round
    is_done: bool = False
    seed: int = 0  # for this round
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def step(self, shared: Shared, stop: StopFlag) -> None:
        raise NotImplementedError

    def note(self, shared: Shared, found: Routing) -> Routing:
        self.work += found.work
        if found.cost < np.inf and (cost := plan_cost(shared.problem, found)) < self.cutoff:
            self.best, self.cutoff = found, cutoff_for(cost)
        return found

    def fresh(self) -> Self:
        """A copy that shares nothing that a step changes."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list | dict | set):
                setattr(twin, name, value.copy())
        twin.work, twin.best = 0, None
        return twin


def perform(shared: Shared, given: Task, stop: StopFlag) -> Task:
    task = given.fresh()
    task.random = np.random.default_rng(task.seed)
    while not task.is_done and task.work < task.budget and not stop[0]:
        task.step(shared, stop)
    return task
