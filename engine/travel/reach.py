"""Whether a trip keeps to a limit, such as `max_distance` or `service_time`."""

from collections.abc import Sequence

import numpy as np

from depotwise.engine.scenario.trips import Limit, Trips, measured
from depotwise.maps.arrays import Flags, Floats

# A distance may pass a limit by this share, since formulas for it differ in their last digits.
TOLERANCE = 1e-9


def reach(limit: float) -> float:
    """The longest distance that counts as within the limit."""
    return limit * (1 + TOLERANCE)


def is_within(distance: Floats, limit: float) -> Flags:
    """Which distances keep to the limit. One that is not known does not."""
    return distance <= reach(limit)


def is_beyond(distance: Floats, limit: float) -> Flags:
    """Which distances break the limit. One that is not known does not."""
    return distance > reach(limit)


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
