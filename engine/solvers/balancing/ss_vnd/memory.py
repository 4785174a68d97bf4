"""The adaptive memories, and the perturbation of a solution taken from one (section 4.2)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from depotwise.engine.solvers.balancing.partitioning.basis import Basis
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.maps.arrays import Flags

# The paper's Z_max and Z_min: the selection weights of the best and the worst solution.
BEST_WEIGHT = 1.5
WORST_WEIGHT = 0.5
# The paper opens 5 to 10 depots and virtually closes 5 to 10. That would leave nothing of a small
# plan, so the range shrinks in proportion below FULL_SCALE_DEPOTS open depots, down to 1 to 3.
PAPER_RANGE = (5, 10)
SMALLEST_RANGE = (1, 3)
FULL_SCALE_DEPOTS = 60


class Score(NamedTuple):
    """Solutions are ranked by these in turn, so that all feasible ones come first."""

    excess_depots: int  # beyond max_depots
    unmet: float  # the volume through the artificial depot
    cost: float


class Configuration(NamedTuple):
    """A solution: its open depots, and the basis of its flows."""

    is_open: Flags
    basis: Basis
    score: Score


class Perturbed(NamedTuple):
    """A starting point for either heuristic."""

    is_open: Flags
    is_penalised: Flags  # virtually closed: still open, but at a high cost
    basis: Basis


@dataclass
class Memory:
    """The best different solutions so far, best first."""

    size: int
    solutions: list[Configuration] = field(default_factory=list)

    def store(self, new: Configuration) -> None:
        """Add a solution, unless it is worse than all in a full memory or than its duplicate."""
        for index, old in enumerate(self.solutions):
            if np.array_equal(old.is_open, new.is_open):
                new = min(self.solutions.pop(index), new, key=lambda each: each.score)
                break
        self.solutions = sorted([*self.solutions, new], key=lambda each: each.score)[: self.size]

    def fetch(self, random: np.random.Generator) -> Configuration:
        """Draw a solution, with a probability that falls linearly with its rank."""
        weights = np.linspace(BEST_WEIGHT, WORST_WEIGHT, len(self.solutions))
        return self.solutions[random.choice(len(weights), p=weights / weights.sum())]


def perturb(problem: Problem, solution: Configuration, random: np.random.Generator) -> Perturbed:
    """Open some closed depots and virtually close some open ones, all at random."""
    scale = min(1.0, solution.is_open.sum() / FULL_SCALE_DEPOTS)
    fewest, most = np.maximum(SMALLEST_RANGE, np.rint(np.multiply(PAPER_RANGE, scale))).astype(int)
    to_open, to_penalise = random.integers(fewest, most + 1, 2)
    is_opened = _draw_depots(problem.free & ~solution.is_open, to_open, random)
    is_penalised = _draw_depots(problem.free & solution.is_open, to_penalise, random)
    return Perturbed(solution.is_open | is_opened, is_penalised, solution.basis)


def _draw_depots(is_eligible: Flags, count: int, random: np.random.Generator) -> Flags:
    drawn = random.permutation(np.flatnonzero(is_eligible))[:count]
    return np.isin(np.arange(len(is_eligible)), drawn)
