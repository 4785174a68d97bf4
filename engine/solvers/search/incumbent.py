"""The incumbent, which is the best plan so far, and the lower bound that closes in on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from depotwise.engine.runs.run import SMALLEST_GAP, Run

Solution = TypeVar("Solution")


def cutoff_for(cost: float) -> float:
    """Return the bound at which a node can hold no plan that counts as cheaper than `cost`."""
    return cost * (1 - math.copysign(SMALLEST_GAP / 2, cost))


@dataclass
class Incumbent(Generic[Solution]):
    """The best solution and the lower bound. The search is over when the bound meets the cutoff."""

    solution: Solution  # a placeholder while `cost` is infinite
    cutoff: float  # With no plan yet, it is more than any plan costs.
    bound: float = 0.0  # It starts at what is obvious without a search.
    run: Run | None = None  # is told of each better bound, unless this is an auxiliary problem
    cutoff_rule: Callable[[float], float] = cutoff_for
    cost: float = math.inf
    _obvious_bound: float = field(init=False)

    def __post_init__(self) -> None:
        self._obvious_bound = self.bound

    @property
    def is_gap_closed(self) -> bool:
        """Whether the solution is proven optimal or, if there is none, the problem infeasible."""
        return self.bound >= self.cutoff

    def update(self, solution: Solution, cost: float) -> float:
        """Keep the solution if it is cheaper, and return the saving. A first plan saves nothing."""
        if cost >= self.cost:
            return 0.0
        saving = self.cost - cost if self.cost < math.inf else 0.0
        self.solution = solution
        self.cost = cost
        self.cutoff = self.cutoff_rule(cost)
        return saving

    def raise_bound(self, bound: float) -> None:
        """Take in a bound that holds for all plans under the cutoff, and tell the run."""
        self.bound = max(self.bound, min(bound, self.cutoff))
        if self.run is None:
            return
        if self.is_gap_closed and self.run.objective is not None:
            self.run.prove(self.run.objective)
        elif self._obvious_bound < self.bound < self.cutoff:
            self.run.prove(self.bound)
