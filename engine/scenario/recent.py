"""A cache for large things that follow from a scenario.

Kept on it, they would fill the undo history.
"""

from collections import deque
from collections.abc import Callable
from typing import TypeVar

from depotwise.engine.scenario.scenario import Scenario

Result = TypeVar("Result")


def for_recent_scenarios(work: Callable[[Scenario], Result]) -> Callable[[Scenario], Result]:
    known: deque[tuple[Scenario, Result]] = deque(maxlen=3)

    def cached(scenario: Scenario) -> Result:
        for each, result in known.copy():  # Other threads may add to it.
            if each is scenario:
                return result
        known.append((scenario, result := work(scenario)))
        return result

    return cached
