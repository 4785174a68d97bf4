"""What every kind of routing server can be asked, and the ways in which it refuses."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from depotwise.maps.arrays import Floats

SECONDS_A_MINUTE = 60
# A proxy in front of the server refuses a long body or a long address with these.
TOO_LONG_STATUSES = (413, 414)
# OSRM's rounding can put a trip of no length a little below zero.
LEAST_FIGURE = -10.0
# No trip has this many metres or seconds.
MOST_FIGURE = 1e9


class TooBig(Exception):
    """The server takes no block of this size."""


class SomePairFails(Exception):
    """The server refuses the whole block on account of some of its pairs."""


class Block(NamedTuple):
    """Origins by destinations, and infinite where there is no route.

    The gaps are the places' distances to their roads, or NaN if the reply does not say.
    """

    km: Floats
    minutes: Floats
    origin_gap_km: Floats | float = np.nan
    destination_gap_km: Floats | float = np.nan


NO_ROUTE = Block(np.full((1, 1), np.inf), np.full((1, 1), np.inf))


class Router(Protocol):
    """One kind of server. A reply of the wrong shape raises one of `MALFORMED`."""

    def gaps_km(self, places: Floats) -> Floats:
        """Each place's distance to its road: infinite off the map, and NaN if not yet known."""

    def block(self, origins: Floats, destinations: Floats) -> Block:
        """The trips from every origin to every destination."""


MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError)


def figures(cells: Any, *shape: int) -> Floats:
    """A reply's lengths or times as an array of this shape, with NaN for null."""
    objects = np.array(cells, object)
    if objects.shape != shape or not set(map(type, objects.flat)) <= {int, float, type(None)}:
        raise ValueError("not a table of numbers")
    values = objects.astype(float)
    if (values < LEAST_FIGURE).any() or (values > MOST_FIGURE).any():
        raise ValueError("not a length or a time")
    return np.maximum(values, 0)


def block_of(km: Floats, seconds: Floats) -> Block:
    """A pair has no route if either figure is missing. Valhalla may give it a length of 0."""
    has_no_route = np.isnan(km + seconds)
    minutes = seconds / SECONDS_A_MINUTE
    return Block(np.where(has_no_route, np.inf, km), np.where(has_no_route, np.inf, minutes))
