"""What a solver answers when it is given the depots to open: once, or for many random cases."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

from depotwise.engine.runs.pool import StopFlag
from depotwise.maps.arrays import Floats


class Reflow(NamedTuple):
    """The flows through a given set of depots."""

    objective: float  # infinite if there are none, or it was stopped
    solution: Callable[[], Any]
    is_exact: bool  # No flows through these depots are better.
    start: Any  # It speeds up the next re-flow of the same problem.


class Draw(NamedTuple):
    """One random case of a stress test."""

    extra: Floats  # by depot: on top of its cost of handling a unit
    factor: Floats  # by customer: on its demand
    unmet_cost: float = 0.0  # what the stress test adds for each unit that is unmet


class Reflower(Protocol):
    """Finds the best flows through one plan's depots, in one case after another."""

    def outcomes(self, draws: Iterable[Draw], stop: StopFlag) -> Iterator[tuple[float, float]]:
        """The cost of the flows, and the demand that is unmet, which is not in that cost."""
