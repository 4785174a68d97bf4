"""Which two sites each row of the lanes table joins. Ids may repeat across tables."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.scenario import reads
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Ints

# The ways to read a row, in order of preference: the tables of `from` and of `to`, and the values
# of `leg` that allow the reading. The last two are lanes that are listed against their leg.
READINGS = (
    ("depots", "customers", ("", "outbound")),
    ("manufacturers", "depots", ("", "inbound")),
    ("customers", "depots", ("", "return", "outbound")),
    ("depots", "depots", ("", "transfer")),
    ("depots", "manufacturers", ("", "inbound")),
    ("depots", "customers", ("return",)),
)


class Listed(NamedTuple):
    """Rows of the lanes table, with the row of the site at each one's start and end."""

    rows: Ints
    origin: Ints
    destination: Ints

    def where(self, is_wanted: Flags) -> "Listed":
        """Only these of the lanes."""
        return self if is_wanted.all() else Listed(*(column[is_wanted] for column in self))


# Listed lanes by the tables of their two ends.
ListedLanes = dict[tuple[str, str], Listed]


@reads.unrecorded()  # It reads the ids of every kind of site, whichever legs are then looked up.
def listed_lanes(scenario: Scenario) -> ListedLanes:
    """The lanes table, split by the tables at its two ends."""
    lanes = scenario.table("lanes")
    origins = {role: lanes.per_text("from", scenario.table(role).rows_of) for role in SITES}
    destinations = {role: lanes.per_text("to", scenario.table(role).rows_of) for role in SITES}
    unread = np.ones(len(lanes), bool)
    chosen: dict[tuple[str, str], Flags] = {}
    groups = {}
    for start, end, legs in READINGS:
        fits = unread & (origins[start] >= 0) & (destinations[end] >= 0)
        fits &= lanes.is_among("leg", legs)
        unread &= ~fits
        chosen[start, end] = fits | chosen.get((start, end), False)
        rows = np.flatnonzero(chosen[start, end])
        groups[start, end] = Listed(rows, origins[start][rows], destinations[end][rows])
    return groups


def listed_both_ways(listed: ListedLanes, leg: str) -> tuple[Listed, Listed]:
    """The lanes that serve a leg: those listed against it, turned round, and those listed in it."""
    start, end = LEGS[leg].ends
    against = listed[end, start]
    return Listed(against.rows, against.destination, against.origin), listed[start, end]
