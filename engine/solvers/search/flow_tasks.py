"""Work that is counted, and can pause at the end of a round."""

import copy
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.engine.solvers.search.interface import Found, SearchProblem

# A task's work in a round, in about nanoseconds, doubles from the first of these to the last. Each
# is raised to that of so many steps of the bound, which comes in long pieces, so that tasks end
# together.
FIRST_BUDGET, LAST_BUDGET, FIRST_STEPS, LAST_STEPS = 2_000_000, 60_000_000, 75, 200


Land = TypeVar("Land", bound=SearchProblem)


def round_budget(shared: SearchProblem, rounds: int, stretch: int) -> int:
    step = shared.step_work
    return int(
        min(
            max(FIRST_BUDGET * 2 ** min(rounds, 30), FIRST_STEPS * step),
            max(stretch * LAST_BUDGET, LAST_STEPS * step),
        )
    )


@dataclass(kw_only=True)
class FlowTask(Generic[Land]):
    """It takes steps until its budget is spent, and can then go on in a later round."""

    cutoff: float = np.inf
    budget: int = 0
    work: int = 0
    best: Any = None  # a plan under the cutoff, if it has found one in this round
    is_done: bool = False
    seed: int = 0  # for this round
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def step(self, shared: Land, stop: StopFlag) -> None:
        raise NotImplementedError

    def record_flows(self, shared: SearchProblem, found: Found) -> Found:
        self.work += found.work
        if found.cost < np.inf and (cost := shared.plan_cost(found)) < self.cutoff:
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


def perform(shared: Land, given: FlowTask[Land], stop: StopFlag) -> FlowTask[Land]:
    task = given.fresh()
    task.random = np.random.default_rng(task.seed)
    while not task.is_done and task.work < task.budget and not stop[0]:
        task.step(shared, stop)
    return task
