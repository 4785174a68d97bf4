"""Fronts whose points are plans. The searches for them are in `fronts`."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from depotwise.engine.core.errors import InputError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_of
from depotwise.engine.studies.study import Study

# Figures across that are this close are the same.
SAME = 1e-7
# So are costs that differ by this share.
SAME_COST = 1e-9

Against = Literal["co2", "service", "depots"]
POINTS = Field(
    "points", "integer", "The most plans to find.", 10, minimum=2, maximum=500, title="Plans"
)


class Point(NamedTuple):
    """A plan of a front. Across is a number of depots, a share of demand, or tonnes of CO2."""

    across: float
    up: float
    title: str
    plan: Plan
    is_proven: bool  # No plan that is as good across is better, by more than the gap.


def is_less(cost: float, other: float) -> bool:
    """Whether it is lower by more than rounding."""
    return cost < other - SAME_COST * abs(other)


@dataclass(frozen=True)
class TradeOff:
    """Less is better on the upward axis. The points are in order across."""

    across: str
    up: str
    against: Against = "depots"
    points: tuple[Point, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def is_share(self) -> bool:
        """Whether a share is plotted across, of which more is better."""
        return self.against == "service"

    @property
    def efficient(self) -> list[Point]:
        """Those that no other beats on one axis without losing on the other."""
        sign = -1 if self.is_share else 1
        kept: list[Point] = []
        for point in sorted(self.points, key=lambda p: (sign * round(p.across / SAME), p.up)):
            if not kept or is_less(point.up, kept[-1].up):
                kept.append(point)
        return kept[::sign]

    @property
    def cheapest_first(self) -> list[Point]:
        """The efficient points, from the one that is best on the upward axis."""
        return sorted(self.efficient, key=lambda point: point.up)

    def step_cost(self, point: Point) -> float | None:
        """What a tonne of CO2 costs to avoid, by going to this point from the next cheaper one.

        None for the cheapest point, and in other fronts.
        """
        if self.against == "co2":
            for cheaper, cleaner in pairwise(self.cheapest_first):
                if cleaner is point:
                    return (cleaner.up - cheaper.up) / (cheaper.across - cleaner.across)
        return None


def network_study(scenario: Scenario) -> Study:
    """The scenario's study. Raises InputError unless it opens depots."""
    study = study_of(scenario)
    if not study.has_depots:
        raise InputError(
            f"The study {study.name} has no depots to trade off. "
            "Each of its runs is a front already."
        )
    return study
