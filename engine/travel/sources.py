"""The road network that a scenario names, opened once and shared.

The code for roads is imported only when a scenario needs it, so that others start no slower.
"""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from depotwise.engine.core import compiling
from depotwise.engine.core.errors import InputError, NoPlanError
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import goes_by_road
from depotwise.engine.travel.trip_cache import TripCache
from depotwise.maps.arrays import Floats

if TYPE_CHECKING:
    from depotwise.engine.travel.roads.network import RoadNetwork, RoadTable

# It is told what is being done, in the planner's words.
OnStage = Callable[[str], None]


class Gaps(NamedTuple):
    """Limits on the straight distance from a place to its nearest road, in km."""

    far: float  # Beyond this the planner is warned.
    off_map: float  # Beyond this the place has no routes at all.


# The main roads leave out local ones, so an ordinary town may be a long way from them.
GAPS = {"highways": Gaps(far=50.0, off_map=300.0), "map": Gaps(far=2.0, off_map=20.0)}
# A large map takes gigabytes, so only so many networks stay open.
MOST_OPEN = 2
# The memory of single pairs is emptied beyond this many.
MOST_PAIRS = 500_000


class Roads:
    """A road network, and what it has been asked.

    Trips come as km and minutes along the first axis. Both are NaN where a place has no position
    or is off the map, and where there is no route. Minutes are NaN in a network without times.
    """

    def __init__(self, network: "RoadNetwork", gaps: Gaps, file: str | None) -> None:
        self.network = network
        self.gaps = gaps
        self.file = file
        self._tables = TripCache()
        self._pairs: dict[tuple[float, ...], list[float]] = {}

    def table(
        self, origins: Floats, destinations: Floats, stop: threading.Event | None = None
    ) -> Floats:
        """A new array of the trips from every origin to every destination."""
        search = partial(self.search, stop=stop)
        rows = np.flatnonzero(np.isfinite(origins).all(axis=1))
        columns = np.flatnonzero(np.isfinite(destinations).all(axis=1))
        if (len(rows), len(columns)) == (len(origins), len(destinations)):
            return self._tables.table(origins, destinations, search)
        trips = np.full((2, len(origins), len(destinations)), np.nan)
        placed = self._tables.table(origins[rows], destinations[columns], search)
        trips[:, rows[:, None], columns] = placed
        return trips

    def pairs(self, origins: Floats, destinations: Floats) -> Floats:
        """The trip from each origin to the destination in its row. It does not use the tables."""
        if len(self._pairs) > MOST_PAIRS:
            self._pairs = {}
        known = self._pairs
        wanted = list(map(tuple, np.hstack([origins, destinations]).tolist()))
        if missing := [pair for pair in dict.fromkeys(wanted) if pair not in known]:
            ends = np.array(missing)
            found = self.network.pairs(ends[:, :2], ends[:, 2:])
            gap_km = np.maximum(found.origin_gap_km, found.destination_gap_km)
            known.update(zip(missing, self._trips(found, gap_km).T.tolist(), strict=True))
        return np.array([known[pair] for pair in wanted], float).reshape(-1, 2).T

    def search(
        self, origins: Floats, destinations: Floats, stop: threading.Event | None = None
    ) -> Floats:
        """As `table`, but asked of the network afresh."""
        found = self.network.table(origins, destinations, stop)
        gap_km = np.maximum(found.origin_gap_km[:, None], found.destination_gap_km)
        return self._trips(found, gap_km)

    def _trips(self, found: "RoadTable", gap_km: Floats) -> Floats:
        minutes = np.full_like(found.km, np.nan) if found.minutes is None else found.minutes
        is_on_map = (gap_km <= self.gaps.off_map) | (found.km == 0)
        return np.where(np.isfinite(found.km) & is_on_map, [found.km, minutes], np.nan)


_open: dict[tuple[object, ...], Roads] = {}
_opening = threading.Lock()


def road_fault(scenario: Scenario) -> tuple[str, str] | None:
    """The setting that keeps the scenario's roads from being used, and why; or None."""
    if not goes_by_road(scenario):
        return None
    if scenario.ground == "plane":
        return "travel", (
            f"it is '{scenario.setting('travel')}', but the places have x and y, which lie on no "
            "road. Give them lat and lon, or set travel to straight."
        )
    if scenario.setting("travel") != "map":
        return None
    if (path := scenario.setting("road_map")) is None:
        return "road_map", "travel is 'map', so it must name an OpenStreetMap .osm.pbf file."
    if _key_of(scenario) is None:
        return "road_map", (
            f"there is no file {path}. Put the map there, or name another. Plans that were "
            "made with it can still be shown and exported."
        )
    return None


def _key_of(scenario: Scenario) -> tuple[object, ...] | None:
    """What tells one network from another, or None if its file is missing."""
    if scenario.setting("travel") != "map":
        return (scenario.setting("travel"),)
    try:
        path = Path(scenario.setting("road_map")).resolve()
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (path, status.st_size, status.st_mtime_ns) if path.is_file() else None


def is_ready(scenario: Scenario) -> bool:
    """Whether its distances can be had without the long work of preparing a map."""
    if road_fault(scenario) is not None:
        return False
    if scenario.setting("travel") != "map" or _key_of(scenario) in _open:
        return True
    from depotwise.engine.travel.roads.osm import is_prepared

    return is_prepared(Path(scenario.setting("road_map")))


def road_network_of(
    scenario: Scenario, on_stage: OnStage | None = None, stop: threading.Event | None = None
) -> "RoadNetwork | None":
    """The scenario's network, or None if it goes in straight lines. See `roads_of`."""
    return roads_of(scenario, on_stage, stop).network if goes_by_road(scenario) else None


def roads_of(
    scenario: Scenario, on_stage: OnStage | None = None, stop: threading.Event | None = None
) -> Roads:
    """The roads of a scenario that goes by road. The first call for a map may take minutes.

    Raises InputError for a `road_fault`, and NoPlanError if `stop` is set first.
    """
    if (fault := road_fault(scenario)) is not None:
        # A map that is removed while it is open still serves, so that its plans can be saved.
        for roads in list(_open.values()):
            if fault[0] == "road_map" and roads.file and roads.file == scenario.setting("road_map"):
                return roads
        raise InputError("settings, {}: {}".format(*fault))
    key = _key_of(scenario) or ()
    if (known := _open.get(key)) is not None:
        return known
    stop = stop or threading.Event()
    while not _opening.acquire(timeout=0.05):
        _heed(stop)
    try:
        if key not in _open:
            network = _open_network(scenario, on_stage or (lambda _: None), stop)
            for oldest in list(_open)[: max(0, len(_open) + 1 - MOST_OPEN)]:
                del _open[oldest]
            travel = scenario.setting("travel")
            file = scenario.setting("road_map") if travel == "map" else None
            _open[key] = Roads(network, GAPS[travel], file)
        return _open[key]
    finally:
        _opening.release()


def _heed(stop: threading.Event) -> None:
    if stop.is_set():
        raise NoPlanError("The run was stopped before the roads were ready.")


def _open_network(scenario: Scenario, on_stage: OnStage, stop: threading.Event) -> "RoadNetwork":
    if scenario.setting("travel") == "map":
        from depotwise.engine.travel.roads.osm import open_map

        return open_map(scenario.setting("road_map"), on_stage, stop)
    from depotwise.engine.travel.roads.highways import highways
    from depotwise.engine.travel.roads.network import warm_up

    on_stage("Loading the main roads")
    compiling.prepare([warm_up], stop)
    _heed(stop)
    return highways()
