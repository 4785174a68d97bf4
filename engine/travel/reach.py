"""Whether a distance keeps to a limit, such as `max_distance` or `service_distance`."""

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
