"""A table of any size from a routing server, asked for in blocks that keep to its limits."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product

import numpy as np

from depotwise.engine.travel.roads.network import RoadTable
from depotwise.engine.travel.servers.connection import Connection
from depotwise.engine.travel.servers.osrm import Osrm
from depotwise.engine.travel.servers.protocol import MALFORMED, Router, SomePairFails, TooBig
from depotwise.engine.travel.servers.valhalla import Valhalla
from depotwise.engine.travel.sources import GAPS
from depotwise.maps.arrays import Flags, Floats, Ints

# By default OSRM takes 100 x 100 places, and Valhalla 2,500 pairs.
BLOCK_SIDE = 50
# A place this far from the server's nearest road is off its map, and so has no routes.
OFF_MAP_KM = GAPS["map"].off_map


class RoutingServer:
    """An OSRM or Valhalla server. Making one asks the server which it is."""

    def __init__(self, url: str, stop: threading.Event | None = None) -> None:
        self._connection = Connection(url, stop)
        self._router = self._identify()
        self._most_side = BLOCK_SIDE

    def table(
        self,
        origins: Floats,
        destinations: Floats,
        is_wanted: Flags,
        on_pairs: Callable[[int], None] = lambda _: None,
    ) -> RoadTable:
        """The wanted trips as the server gives them, which is without the gaps.

        Other pairs may be NaN, and a place with no wanted pair is not sent. `on_pairs` hears how
        many more wanted pairs are done.
        """
        origin_gaps = self._gaps_km(origins, is_wanted)
        destination_gaps = self._gaps_km(destinations, is_wanted.T)
        km = np.full(is_wanted.shape, np.nan)
        minutes = km.copy()
        is_open = is_wanted & ~_is_off_map(origin_gaps, destination_gaps)
        on_pairs(int(is_wanted.sum() - is_open.sum()))

        pending = list(product(_in_blocks(origins), _in_blocks(destinations)))
        while pending:
            rows, columns = pending.pop()
            open_cells = is_open[np.ix_(rows, columns)]
            rows = rows[open_cells.any(axis=1)]
            columns = columns[open_cells.any(axis=0)]
            side = max(len(rows), len(columns))
            if side > self._most_side:
                pending += _halves(rows, columns)
            if side == 0 or side > self._most_side:
                continue
            try:
                with self._reading_replies():
                    block = self._router.block(origins[rows], destinations[columns])
            except SomePairFails:
                pending += _halves(rows, columns)
            except TooBig:
                if side == 1:
                    raise self._connection.error("finds even a single pair too much") from None
                self._most_side = (side + 1) // 2
                pending += _halves(rows, columns)
            else:
                km[np.ix_(rows, columns)] = block.km
                minutes[np.ix_(rows, columns)] = block.minutes
                origin_gaps[rows] = np.fmax(origin_gaps[rows], block.origin_gap_km)
                destination_gaps[columns] = np.fmax(
                    destination_gaps[columns], block.destination_gap_km
                )
                on_pairs(int(open_cells.sum()))

        is_off_map = _is_off_map(origin_gaps, destination_gaps)
        km[is_off_map] = np.inf
        minutes[is_off_map] = np.inf
        return RoadTable(km, minutes, origin_gaps, destination_gaps)

    def _identify(self) -> Router:
        for router in (Osrm(self._connection), Valhalla(self._connection)):
            if router.is_at_address():
                return router
        raise self._connection.error(
            "answers neither as OSRM nor as Valhalla does. Give its address without the name of "
            "a service, as in http://localhost:5000"
        )

    def _gaps_km(self, places: Floats, is_wanted: Flags) -> Floats:
        """`is_wanted` has a row for each place."""
        gaps = np.full(len(places), np.nan)
        for block in _in_blocks(places):
            if len(rows := block[is_wanted[block].any(axis=1)]):
                with self._reading_replies():
                    gaps[rows] = self._router.gaps_km(places[rows])
        return gaps

    @contextmanager
    def _reading_replies(self) -> Iterator[None]:
        try:
            yield
        except MALFORMED:
            raise self._connection.error(
                "sent a reply that is not the table of distances and times that was asked for"
            ) from None


def _is_off_map(origin_gaps: Floats, destination_gaps: Floats) -> Flags:
    return (origin_gaps[:, None] > OFF_MAP_KM) | (destination_gaps > OFF_MAP_KM)


def _in_blocks(places: Floats) -> list[Ints]:
    """The rows from west to east, so that a block tends to keep to Valhalla's limit on its span."""
    order = np.argsort(places[:, 0], kind="stable")
    return [order[first : first + BLOCK_SIDE] for first in range(0, len(order), BLOCK_SIDE)]


def _halves(rows: Ints, columns: Ints) -> list[tuple[Ints, Ints]]:
    """A block cut in two across its longer side."""
    if len(rows) >= len(columns):
        return [(half, columns) for half in np.array_split(rows, 2)]
    return [(rows, half) for half in np.array_split(columns, 2)]
