"""What a scenario's settings say about trips: how they are measured, and how long they may be.

A trip has two *measures*, its distance and its time. A *reach* is a pair of settings that limit
them. Either or both may be set, and a trip must keep to all that are.
"""

from typing import Literal, NamedTuple, Protocol

from depotwise.engine.core.words import number
from depotwise.engine.scenario import reads
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Floats
from depotwise.maps.distances import KM_PER_UNIT

Measure = Literal["distance", "time"]

DEFAULT_KM_AN_HOUR = 60.0
MINUTES_AN_HOUR = 60.0
MINUTES = "min"


class Trips(Protocol):
    """Any record of some trips. A measure is NaN where it is not known."""

    @property
    def distance(self) -> Floats:
        """In the scenario's unit."""

    @property
    def time(self) -> Floats:
        """In minutes."""


def measured(trips: Trips, measure: Measure) -> Floats:
    """The trips' distances or their times."""
    return trips.time if measure == "time" else trips.distance


class Limit(NamedTuple):
    """One setting that limits one measure of a trip."""

    setting: str
    measure: Measure
    value: float
    unit: str

    def text(self) -> str:
        """Such as "90 min"."""
        return f"{number(self.value)} {self.unit}"


class Reach(NamedTuple):
    """The names of the settings that limit the distance and the time of some trips."""

    distance: str
    time: str

    def limits(self, scenario: Scenario) -> list[Limit]:
        """Those that are set, the one on distance first."""
        settings: dict[Measure, str] = {"distance": self.distance, "time": self.time}
        return [
            Limit(name, measure, value, unit_of_measure(scenario, measure))
            for measure, name in settings.items()
            if (value := scenario.setting(name)) is not None
        ]

    def is_set(self, scenario: Scenario) -> bool:
        """Whether there is any limit."""
        return bool(self.limits(scenario))

    def names(self, scenario: Scenario) -> str:
        """The settings that are set, for a message."""
        return " and ".join(limit.setting for limit in self.limits(scenario))

    def text(self, scenario: Scenario) -> str:
        """Such as "100 km and 90 min"."""
        return " and ".join(limit.text() for limit in self.limits(scenario))


# No trip between a depot and a customer may go beyond the first. The second marks good service.
LONGEST_TRIP = Reach("max_distance", "max_time")
SERVICE = Reach("service_distance", "service_time")


def unit_of_measure(scenario: Scenario, measure: Measure) -> str:
    """The symbol that follows a distance or a time."""
    return MINUTES if measure == "time" else str(scenario.setting("distance_unit"))


def goes_by_road(scenario: Scenario) -> bool:
    """Whether distances come from a road network."""
    return bool(scenario.setting("travel") != "straight")


@reads.unrecorded()  # Working out times does not show that a study heeds these settings.
def uses_time(scenario: Scenario) -> bool:
    """Whether a setting makes the plan depend on how long trips take."""
    has_limit = any(scenario.setting(each.time) is not None for each in (LONGEST_TRIP, SERVICE))
    return has_limit or scenario.setting("measure") == "time"


def shows_time(scenario: Scenario) -> bool:
    """Whether a plan's figures and tables give minutes beside distances."""
    return (
        uses_time(scenario) or scenario.setting("travel") == "map" or "speed" in scenario.settings
    )


def speed_of(scenario: Scenario) -> float:
    """In units of distance a minute."""
    speed: float | None = scenario.setting("speed")
    if speed is None:
        speed = DEFAULT_KM_AN_HOUR / KM_PER_UNIT[scenario.setting("distance_unit")]
    return speed / MINUTES_AN_HOUR


def measure_per_distance(scenario: Scenario) -> float:
    """What turns a distance into the `measure` that a study goes by, where no map gives times."""
    return 1 / speed_of(scenario) if scenario.setting("measure") == "time" else 1.0
