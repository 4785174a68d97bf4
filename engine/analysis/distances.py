"""A scenario with its distances and times written out in the lanes table."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from depotwise.engine.analysis.leg_rows import LegRows, Measured, legs_of
from depotwise.engine.core.errors import InputError, NoPlanError, raise_errors
from depotwise.engine.core.limits import require_memory, require_rows
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import goes_by_road
from depotwise.engine.studies.registry import study_of
from depotwise.engine.travel.metric import Metric
from depotwise.engine.travel.sources import GAPS, Gaps, roads_of
from depotwise.maps.arrays import Floats
from depotwise.maps.distances import KM_PER_UNIT

if TYPE_CHECKING:
    from depotwise.engine.travel.servers.server import RoutingServer

# It is told how many pairs are measured, and of how many.
OnProgress = Callable[[int, int], None]
# A row's cells, and the copies that are made while the table grows.
BYTES_A_ROW = 200


def with_distances(
    scenario: Scenario,
    server: str | None = None,
    on_progress: OnProgress | None = None,
    stop: threading.Event | None = None,
) -> Scenario:
    """The scenario with a lane, and its distance and time, for each pair that its study could use.

    They come from the scenario's `travel`, or from the OSRM or Valhalla `server`, which is sent
    the places' positions. That address must come from the user, and never from a file. All that
    the lanes table already says is kept, and a pair with no route is banned. Notices are added
    that name such pairs, and the places that are far from a road.

    Raises InputError for a fault of the scenario or the server, and NoPlanError once `stop` is set.
    """
    study = study_of(scenario)
    raise_errors(check_tables(scenario, study.name))
    legs = legs_of(scenario, study)
    if not (total := sum(int(leg.is_wanted.sum()) for leg in legs)):
        raise InputError(f"{_nothing_to_measure(bool(legs), study.name)}.")
    require_rows("lanes", total)
    require_memory(total * BYTES_A_ROW, f"A table of {count(total, 'lane')}", "Use fewer places.")

    surveyor = _Surveyor(scenario, server, total, on_progress, stop)
    lanes = scenario.table("lanes")
    notices: list[str] = []
    for leg in legs:
        measured = surveyor.measure(leg)
        lanes = leg.written_in(lanes, measured)
        notices += _without_route(leg, measured)
    require_rows("lanes", len(lanes))
    notices = [*surveyor.far_places(), *notices]
    return replace(scenario.with_table(lanes), notices=(*scenario.notices, *notices))


def _nothing_to_measure(has_legs: bool, study: str) -> str:
    if has_legs:
        return "There is nothing to measure: no lane has a position at both ends"
    return f"The study {study} has no lanes between given places, so there is nothing to measure"


class _Surveyor:
    """Measures one leg after another, and keeps each place's distance to its road."""

    def __init__(
        self,
        scenario: Scenario,
        url: str | None,
        total: int,
        on_progress: OnProgress | None,
        stop: threading.Event | None,
    ) -> None:
        self._scenario = scenario
        self._total = total
        self._done = 0
        self._on_progress = on_progress
        self._stop = stop
        self._km_per_unit = KM_PER_UNIT[scenario.setting("distance_unit")]
        self._gaps_km: dict[str, dict[str, float]] = {}  # by table, and by the place's mention
        self._advance(0)
        self._server = None if url is None else self._connect(url)

    def _connect(self, url: str) -> "RoutingServer":
        from depotwise.engine.travel.servers.server import RoutingServer  # It is slow to import.

        if not self._scenario.is_geographic:
            raise InputError("A server needs places with lat and lon, and these have x and y.")
        return RoutingServer(url, self._stop)

    def measure(self, leg: LegRows) -> Measured:
        """The trips of a leg, in the scenario's unit of distance."""
        origins, destinations = map(leg.scenario.positions, LEGS[leg.name].ends)
        if self._server is not None:
            table = self._server.table(origins, destinations, leg.is_wanted, self._advance)
            self._note_gaps(leg, table.origin_gap_km, table.destination_gap_km)
            return Measured.of(table.km / self._km_per_unit, table.minutes)
        if goes_by_road(self._scenario):
            roads = roads_of(self._scenario, stop=self._stop)
            km, minutes = roads.table(origins, destinations, self._stop)
            self._note_gaps(leg, *map(roads.network.gaps_km, (origins, destinations)))
            measured = Measured.of(km / self._km_per_unit, minutes)
        else:
            measured = Measured.of(Metric(self._scenario).matrix(origins, destinations), None)
        self._advance(int(leg.is_wanted.sum()))
        return measured

    def _advance(self, pairs: int) -> None:
        if self._stop is not None and self._stop.is_set():
            raise NoPlanError("Stopped before the distances were measured.")
        self._done += pairs
        if self._on_progress is not None:
            self._on_progress(self._done, self._total)

    @property
    def _limits(self) -> Gaps:
        return GAPS["map" if self._server else self._scenario.setting("travel")]

    def _note_gaps(self, leg: LegRows, *gaps_km: Floats) -> None:
        for role, gaps in zip(leg.own_roles, gaps_km, strict=True):
            table = self._scenario.table(role)
            for row in np.flatnonzero(gaps > self._limits.far).tolist():
                self._gaps_km.setdefault(role, {})[table.mention(row)] = gaps[row]

    def far_places(self) -> Iterator[str]:
        """Notices that name them, the farthest first."""
        for role, gaps in self._gaps_km.items():
            names = sorted(gaps, key=gaps.__getitem__, reverse=True)
            off_map = [name for name in names if gaps[name] > self._limits.off_map]
            far = [f"{name} by {self._length(gaps[name])}" for name in names[len(off_map) :]]
            if off_map:
                yield (
                    f"{role}: no road is within {self._length(self._limits.off_map)} of "
                    f"{listing(off_map, 'or')}, so no route leads there."
                )
            if far:
                yield f"{role}: the nearest road misses {listing(far)}. Check the positions."

    def _length(self, km: float) -> str:
        return f"{number(km / self._km_per_unit, 2)} {self._scenario.setting('distance_unit')}"


def _without_route(leg: LegRows, measured: Measured) -> Iterator[str]:
    """A notice that names the first few pairs."""
    pairs = np.argwhere(leg.is_wanted & np.isnan(measured.distance))
    if not len(pairs):
        return
    starts, ends = map(leg.scenario.table, LEGS[leg.name].ends)
    names = [f"{starts.mention(start)} to {ends.mention(end)}" for start, end in pairs[:5].tolist()]
    if len(pairs) > len(names):
        names.append(f"{len(pairs) - len(names):,} more")
    yield (
        f"lanes: there is no route from {listing(names)}. Such a lane has allowed = no, unless it "
        "lists a cost, a distance or a time of its own."
    )
