"""What a solver answers when it is given the depots to open."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Reflow(NamedTuple):
    """The flows through a given set of depots."""

    objective: float  # infinite if there are none, or it was stopped
    solution: Callable[[], Any]
    is_exact: bool  # No flows through these depots are better.
    start: Any  # It speeds up the next re-flow of the same problem.
