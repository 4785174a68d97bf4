"""Remembers tables of trips by road, so that after an edit only the new places are searched."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.maps.arrays import Array, Flags, Floats, Ints

# The oldest tables are forgotten beyond these. The newest is always kept.
MOST_TABLES = 32
MOST_CELLS = 20_000_000
# Two numbers for a pair, in the search's answer, in the cache and in the caller's copy.
BYTES_PER_CELL = 48

# Takes origins and destinations. Returns km and minutes, as 2 by origins by destinations.
Search = Callable[[Floats, Floats], Floats]


class _Table(NamedTuple):
    """Its places are distinct and sorted keys."""

    origins: Array
    destinations: Array
    trips: Floats


def _keys(positions: Floats) -> Array:
    """One complex number for each position, since numpy can sort and search those."""
    return positions[:, 0] + 1j * positions[:, 1]


def _positions(keys: Array) -> Floats:
    return np.column_stack([keys.real, keys.imag])


def _shared(wanted: Array, known: Array) -> tuple[Ints, Ints]:
    """The places of the keys that both have, in the first and in the second."""
    _, in_wanted, in_known = np.intersect1d(wanted, known, assume_unique=True, return_indices=True)
    return in_wanted, in_known


class TripCache:
    """The recent tables of one road network. It is safe to share between threads."""

    def __init__(self) -> None:
        self._tables: list[_Table] = []  # the newest first
        self._lock = threading.Lock()

    def table(self, origins: Floats, destinations: Floats, search: Search) -> Floats:
        """As from `search`, which is asked only for what is not known. No position may be NaN."""
        origin_keys, origin = np.unique(_keys(origins), return_inverse=True)
        destination_keys, destination = np.unique(_keys(destinations), return_inverse=True)
        require_memory(
            BYTES_PER_CELL * len(origins) * len(destinations),
            f"Measuring the roads from {len(origins):,} places to {len(destinations):,}",
            "Use fewer depots, or group customers.",
        )
        shape = (len(origin_keys), len(destination_keys))
        table = _Table(origin_keys, destination_keys, np.empty((2, *shape)))
        is_known, superseded = self._recall(table)
        if not is_known.all():
            _complete(table, is_known, search)
            self._remember(table, superseded)
        return table.trips[:, origin[:, None], destination]

    def _recall(self, table: _Table) -> tuple[Flags, list[_Table]]:
        """Fill in what is known. Returns which pairs those are, and the tables that it contains."""
        is_known = np.zeros(table.trips.shape[1:], bool)
        superseded = []
        for known in self._tables.copy():
            rows, known_rows = _shared(table.origins, known.origins)
            if not len(rows):
                continue
            columns, known_columns = _shared(table.destinations, known.destinations)
            if not is_known[rows[:, None], columns].all():
                overlap = known.trips[:, known_rows[:, None], known_columns]
                table.trips[:, rows[:, None], columns] = overlap
                is_known[rows[:, None], columns] = True
            if (len(rows), len(columns)) == known.trips.shape[1:]:
                superseded.append(known)
            if is_known.all():
                break
        return is_known, superseded

    def _remember(self, table: _Table, superseded: list[_Table]) -> None:
        with self._lock:
            older = [each for each in self._tables if not any(each is old for old in superseded)]
            tables = [table, *older][:MOST_TABLES]
            cells = np.cumsum([each.trips[0].size for each in tables])
            self._tables = tables[: max(1, int((cells <= MOST_CELLS).sum()))]


def _complete(table: _Table, is_known: Flags, search: Search) -> None:
    """Search from the new origins, and then from the others to the destinations that they lack."""
    is_new = ~is_known.any(axis=1)
    for is_in_group in (is_new, ~is_new & ~is_known.all(axis=1)):
        rows = np.flatnonzero(is_in_group)
        if len(rows):
            columns = np.flatnonzero(~is_known[rows].all(axis=0))
            found = search(_positions(table.origins[rows]), _positions(table.destinations[columns]))
            table.trips[:, rows[:, None], columns] = found
