"""Whether a trip keeps to a limit, such as `max_distance` or `service_time`."""

from collections.abc import Sequence

import numpy as np

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import Limit, Trips, measured, speed_of
from depotwise.maps.arrays import Flags, Floats
from depotwise.maps.distances import KM_PER_UNIT

# A distance may pass a limit by this share, since formulas for it differ in their last digits.
TOLERANCE = 1e-9
# No road of a map is faster than this.
FASTEST_KM_A_MINUTE = 2.5


def reach(limit: float) -> float:
    """The longest distance that counts as within the limit."""
    return limit * (1 + TOLERANCE)


def is_within(distance: Floats, limit: float) -> Flags:
    """Which distances keep to the limit. One that is not known does not."""
    return distance <= reach(limit)


def is_beyond(distance: Floats, limit: float) -> Flags:
    """Which distances break the limit. One that is not known does not."""
    return distance > reach(limit)


def longest_line(scenario: Scenario, limits: Sequence[Limit]) -> tuple[float, Limit | None]:
    """A distance beyond which no straight line can keep to the limits, and the one that sets it."""
    speed = speed_of(scenario)
    if scenario.setting("travel") == "map":
        speed = FASTEST_KM_A_MINUTE / KM_PER_UNIT[scenario.setting("distance_unit")]
    lengths = [(each.value * (speed if each.measure == "time" else 1), each) for each in limits]
    return min(lengths, default=(np.inf, None))


def keeps_to(limits: Sequence[Limit], trips: Trips) -> Flags:
    """Which trips keep to all the limits. One whose limited measure is not known does not."""
    keeps = np.ones(trips.distance.shape, bool)
    for limit in limits:
        keeps &= is_within(measured(trips, limit.measure), limit.value)
    return keeps


def breaks(limits: Sequence[Limit], trips: Trips) -> Flags:
    """Which trips break any of the limits. A measure that is not known breaks none."""
    is_broken = np.zeros(trips.distance.shape, bool)
    for limit in limits:
        is_broken |= is_beyond(measured(trips, limit.measure), limit.value)
    return is_broken
