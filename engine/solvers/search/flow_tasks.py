"""What the tasks on a `SearchProblem` have in common. Their work is in about nanoseconds."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.engine.solvers.search.interface import Found, SearchProblem
from depotwise.engine.solvers.search.tasks import Task

# A task's budget doubles each round between these two, so that an easy problem ends early and a
# hard one loses little time between rounds.
FIRST_BUDGET = 2_000_000
LAST_BUDGET = 60_000_000
# On a large problem the two are raised to the work of this many multiplier updates. A node's bound
# cannot pause, so with smaller budgets some workers would long wait for others.
FIRST_STEPS = 75
LAST_STEPS = 200
MOST_DOUBLINGS = 30  # enough to reach any last budget

Problem = TypeVar("Problem", bound=SearchProblem)


def round_budget(problem: SearchProblem, rounds: int, stretch: int) -> int:
    """Return each task's budget after so many rounds.

    `stretch` is the pool's factor on the length of a round: 1 on threads, and more on a cluster.
    """
    growing = max(FIRST_BUDGET * 2 ** min(rounds, MOST_DOUBLINGS), FIRST_STEPS * problem.step_work)
    largest = max(stretch * LAST_BUDGET, LAST_STEPS * problem.step_work)
    return int(min(growing, largest))


@dataclass(kw_only=True)
class FlowTask(Task[Problem]):
    """A task whose plans are `FlowSolution`s."""

    def record_flows(self, problem: SearchProblem, flows: Found) -> Found:
        """Count the work of these flows, keep them if they are the best plan, and return them."""
        self.work += flows.work
        cost = problem.plan_cost(flows) if flows.cost < np.inf else np.inf
        if cost < self.cutoff:
            self.best = flows
            self.cutoff = cutoff_for(cost)
        return flows
