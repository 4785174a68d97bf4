"""The weight of a route: its time and its length in one whole number.

The time is in the high bits and the length in the low ones. So adding weights adds both, and the
least weight is that of the fastest route, and of the shortest among equally fast ones. Sums of
whole numbers are exact, so every search finds the same weight, in whatever order it adds.
"""

import numpy as np

from depotwise.maps.arrays import Floats, Ints

STEPS_PER_KM = 100_000  # centimetres
TICKS_PER_MINUTE = 6_000  # hundredths of a second
# These hold 85,000 km, and leave 62 days for the time.
LENGTH_BITS = 33
LENGTH_MASK = (1 << LENGTH_BITS) - 1
# Two of these can be added without overflow.
NO_ROUTE = (1 << 62) - 1


def weight_of(km: Floats, minutes: Floats | None) -> Ints:
    """The weights of edges. None is 0, so that a weight of 0 means the same point."""
    weights = np.maximum(np.rint(km * STEPS_PER_KM), 1).astype(np.int64)
    if minutes is not None:
        weights += np.rint(minutes * TICKS_PER_MINUTE).astype(np.int64) << LENGTH_BITS
    return weights


def km_of(weights: Ints) -> Floats:
    """The lengths, infinite where there is no route."""
    return np.where(weights < NO_ROUTE, (weights & LENGTH_MASK) / STEPS_PER_KM, np.inf)


def minutes_of(weights: Ints) -> Floats:
    """The times, infinite where there is no route."""
    return np.where(weights < NO_ROUTE, (weights >> LENGTH_BITS) / TICKS_PER_MINUTE, np.inf)


def part_of(weights: Ints, shares: Floats) -> Ints:
    """That share of both the time and the length."""
    steps = np.rint((weights & LENGTH_MASK) * shares).astype(np.int64)
    ticks = np.rint((weights >> LENGTH_BITS) * shares).astype(np.int64)
    return (ticks << LENGTH_BITS) + steps
