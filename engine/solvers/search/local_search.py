"""Iterated local search, over moves that a solver supplies.

See Lourenço, Martin and Stützle, "Iterated local search". The search descends to a local optimum,
decides whether to accept that as its new base, perturbs the base, and descends again.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.search.tasks import Shared, Task

# A set of open sites with its flows, and whatever else the solver's moves need.
Point = TypeVar("Point")


@dataclass(kw_only=True)
class IteratedLocalSearch(Task[Shared], ABC, Generic[Shared, Point]):
    """A search that ends when `patience` descents in a row have found no better local optimum."""

    patience: float = math.inf
    current: Point | None = None
    base: Point | None = None  # the accepted local optimum, from which perturbations start
    best_point: Point | None = None
    failures: int = 0  # descents since `best_point` was found

    @property
    @abstractmethod
    def is_descending(self) -> bool:
        """Whether some move from `current` is still worth trying."""

    @abstractmethod
    def start_descent(self, shared: Shared, stop: StopFlag) -> None:
        """Set `current` to the first point."""

    @abstractmethod
    def descend(self, shared: Shared, current: Point, stop: StopFlag) -> None:
        """Try one or more moves, and set `current` to the result of any that improves it."""

    @abstractmethod
    def is_better(self, point: Point, other: Point) -> bool:
        """Whether `point` is better than `other` by more than rounding."""

    @abstractmethod
    def next_base(self, shared: Shared, optimum: Point, best: Point) -> Point:
        """The acceptance criterion: choose among this local optimum, `base` and the best point."""

    @abstractmethod
    def perturb(self, shared: Shared, base: Point, stop: StopFlag) -> None:
        """Set `current` to a point near the base, or set `is_done` if there is none."""

    def step(self, shared: Shared, stop: StopFlag) -> None:
        """Start, descend a little, or go on from a local optimum."""
        if self.current is None:
            self.start_descent(shared, stop)
        elif self.is_descending:
            self.descend(shared, self.current, stop)
        else:
            self._leave_optimum(shared, self.current, stop)

    def _leave_optimum(self, shared: Shared, optimum: Point, stop: StopFlag) -> None:
        if self.best_point is None or self.is_better(optimum, self.best_point):
            self.best_point = optimum
            self.failures = 0
        else:
            self.failures += 1
        self.base = self.next_base(shared, optimum, self.best_point)
        if self.failures >= self.patience:
            self.is_done = True
        else:
            self.perturb(shared, self.base, stop)
