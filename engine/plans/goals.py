"""What a study makes as small as it can, how that is worked out from a plan's figures, and how it
is said.
"""

from collections.abc import Callable
from typing import NamedTuple

from depotwise.engine.core.words import number
from depotwise.engine.plans.figures import Figures
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import measured, unit_of_measure


class Goal(NamedTuple):
    title: str
    unit: str  # It may hold {currency}, {length}, and {s} for a plural.
    # None for a front, whose hypervolume is made as large as it can be.
    measure: Callable[[Figures], float] | None

    def text(self, scenario: Scenario, amount: float, digits: int = 6) -> str:
        currency = scenario.setting("currency") or ""
        length = unit_of_measure(scenario, scenario.setting("measure"))
        unit = self.unit.format(currency=currency, length=length, s="s" * (amount != 1))
        return f"{number(amount, digits)} {unit}".rstrip()


def _total(found: Figures) -> float:
    return found.total


def _uncovered(found: Figures) -> float:
    return float(found.uncovered.sum())


def _depots(found: Figures) -> float:
    return float(found.is_open.sum())


def _longest(found: Figures) -> float:
    return float(measured(found.deliveries, found.measure).max(initial=0))


COST = Goal("Total cost", "{currency}", _total)
UNCOVERED = Goal("Demand not covered", "unit{s}", _uncovered)
DEPOTS = Goal("Smallest network", "depot{s}", _depots)
HYPERVOLUME = Goal("Hypervolume", "", None)
LONGEST = Goal("Longest delivery", "{length}", _longest)
