"""What the window needs to know of a scenario's way of travel, without loading any roads."""

from typing import NamedTuple

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import goes_by_road, shows_time, speed_of


class ServiceLimit(NamedTuple):
    """How far a depot serves. A customer must be within each limit that is given."""

    distance: float | None  # in the scenario's unit
    minutes: float | None

    @property
    def is_set(self) -> bool:
        return self.distance is not None or self.minutes is not None

    def as_distance(self, scenario: Scenario) -> float:
        """The tighter of the limits, for a vehicle that always goes at the scenario's speed."""
        driven = None if self.minutes is None else self.minutes * speed_of(scenario)
        return min(each for each in (self.distance, driven) if each is not None)


def has_roads(scenario: Scenario) -> bool:
    """Whether it goes by road, and has a map that roads can be drawn on."""
    return goes_by_road(scenario) and scenario.ground == "globe"


def tells_trips(scenario: Scenario) -> bool:
    """Whether tooltips give the distance and time of flows, which a glance cannot tell."""
    return goes_by_road(scenario) or shows_time(scenario)
