"""Which two sites each row of the lanes table joins. Ids may repeat across tables."""

import operator
import weakref
from typing import NamedTuple

import numpy as np

from depotwise.engine.scenario import reads
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Array, Flags, Ints

# The ways to read a row, in order of preference: the tables of `from` and of `to`, and the values
# of `leg` that allow the reading. Some are lanes that are listed against their leg.
READINGS = (
    ("depots", "customers", ("", "outbound")),
    ("manufacturers", "depots", ("", "inbound")),
    ("customers", "depots", ("", "return", "outbound")),
    ("depots", "depots", ("", "transfer")),
    ("depots", "manufacturers", ("", "inbound")),
    ("depots", "customers", ("return",)),
    ("manufacturers", "customers", ("", "direct")),
    ("manufacturers", "manufacturers", ("", "supply")),
    ("customers", "manufacturers", ("", "direct")),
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

# The checks and the model all split the same table, so the latest large one is remembered with the
# sites' ids, until that table is dropped.
_latest: list[tuple["weakref.ref[Table]", list[Array | None], ListedLanes]] = []
FEWEST_REMEMBERED = 10_000


@reads.unrecorded()  # It reads the ids of every kind of site, whichever legs are then looked up.
def listed_lanes(scenario: Scenario) -> ListedLanes:
    """The lanes table, split by the tables at its two ends."""
    lanes = scenario.table("lanes")
    ids = [scenario.table(role).columns.get("id") for role in SITES]
    for known_lanes, known_ids, groups in _latest.copy():  # Other threads may replace it.
        if known_lanes() is lanes and all(map(operator.is_, ids, known_ids)):
            return groups
    groups = _split(scenario)
    if len(lanes) >= FEWEST_REMEMBERED:
        _latest[:] = [(weakref.ref(lanes, lambda _: _latest.clear()), ids, groups)]
    return groups


def _split(scenario: Scenario) -> ListedLanes:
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
