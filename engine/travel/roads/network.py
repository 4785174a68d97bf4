"""A network of roads, and the distances, times, routes and service areas that it gives.

Positions are (lon, lat). A route leaves its origin in a straight line for the nearest road, which
is the origin's *gap*, and reaches its destination in the same way.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from depotwise.engine.core.errors import NoPlanError
from depotwise.engine.travel.roads.areas import service_area
from depotwise.engine.travel.roads.chains import Roads, merge_chains
from depotwise.engine.travel.roads.dijkstra import Tree, shortest_paths, trace_back
from depotwise.engine.travel.roads.graph import Graph
from depotwise.engine.travel.roads.hierarchy import Hierarchy
from depotwise.engine.travel.roads.segment_tree import SegmentTree, build_tree
from depotwise.engine.travel.roads.snapping import (
    SMALLEST_COMPONENT_KM,
    Snaps,
    along_one_road,
    joinable_segments,
    snap,
)
from depotwise.engine.travel.roads.tracing import trace_route
from depotwise.engine.travel.roads.weights import NO_ROUTE, km_of, minutes_of, weight_of
from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.distances import on_unit_sphere

# A gap is crossed at 30 km/h, as on a yard or a lane that the map lacks.
GAP_MINUTES_PER_KM = 2.0
# A service area is sought no farther away than 150 km/h would go.
MOST_KM_PER_MINUTE = 2.5
# How far from a road people live. A network without times is taken to lack the local roads.
USUAL_GAP_KM = 0.5
USUAL_GAP_TO_MAIN_ROADS_KM = 15.0
# A search in a smaller graph is over before another thread has taken it up.
FEWEST_ROADS_FOR_THREADS = 5_000
# Each thread holds a few arrays as long as the graph.
MOST_THREADS = 8
# The same customers are asked for again and again, as when a depot is dragged.
FEWEST_PLACES_TO_REMEMBER = 500
REMEMBERED_SETS_OF_PLACES = 4


class Stopped(NoPlanError):
    """`stop` was set before the work on the roads was done."""

    def __init__(self, message: str = "Stopped before the roads were measured.") -> None:
        super().__init__(message)


class RoadTable(NamedTuple):
    """Lengths and times with both gaps included: infinite without a route, NaN without a position.

    The length is that of the fastest route, or in a network without times of the shortest.
    """

    km: Floats
    minutes: Floats | None
    origin_gap_km: Floats
    destination_gap_km: Floats


class RoadNetwork:
    """Immutable, and safe to share between threads.

    The value of a pair never depends on what else was asked, nor on whether there is a hierarchy.
    """

    def __init__(
        self, roads: Roads, tree: SegmentTree, has_times: bool, hierarchy: Hierarchy | None = None
    ) -> None:
        self.roads = roads
        self.tree = tree
        self.has_times = has_times
        self.hierarchy = hierarchy
        self._recent_snaps: tuple[tuple[bytes, Snaps], ...] = ()

    def table(
        self, origins: ArrayLike, destinations: ArrayLike, stop: threading.Event | None = None
    ) -> RoadTable:
        """From every origin to every destination. Raises `Stopped` if `stop` is set."""
        starts = self._snap(origins)
        ends = self._snap(destinations)
        is_reversed = len(ends.roads) < len(starts.roads)
        few, many = (ends, starts) if is_reversed else (starts, ends)
        search = self._search_to(many, is_reversed)
        km = np.empty((len(starts.roads), len(ends.roads)))
        minutes = np.empty_like(km) if self.has_times else None

        def fill(row: int) -> None:
            one = few.take(slice(row, row + 1))
            cells = np.s_[:, row] if is_reversed else np.s_[row, :]
            km[cells], times = self._with_gaps(search(one), one, many)
            if minutes is not None:
                minutes[cells] = times

        self._for_each(fill, len(few.roads), stop)
        return RoadTable(km, minutes, starts.gap_km, ends.gap_km)

    def pairs(
        self, origins: ArrayLike, destinations: ArrayLike, stop: threading.Event | None = None
    ) -> RoadTable:
        """From each origin to the destination in the same row."""
        starts = self._snap(origins)
        ends = self._snap(destinations)
        by_origin = _rows_by_place(starts)
        by_destination = _rows_by_place(ends)
        is_reversed = len(by_destination) < len(by_origin)
        groups = by_destination if is_reversed else by_origin
        few, many = (ends, starts) if is_reversed else (starts, ends)
        weights = np.empty(len(starts.roads), np.int64)

        def fill(group: int) -> None:
            rows = groups[group]
            weights[rows] = self._search_to(many.take(rows), is_reversed)(few.take(rows[:1]))

        self._for_each(fill, len(groups), stop)
        km, minutes = self._with_gaps(weights, starts, ends)
        return RoadTable(km, minutes, starts.gap_km, ends.gap_km)

    def routes(
        self, origins: ArrayLike, destinations: ArrayLike, stop: threading.Event | None = None
    ) -> list[Floats | None]:
        """Row by row, the positions along the route from place to place, or None without one."""
        starts = self._snap(origins)
        ends = self._snap(destinations)
        groups = _rows_by_place(starts)
        lines: list[Floats | None] = [None] * len(starts.roads)
        graph, arc_roads = self._arcs
        tails = graph.tails()

        def trace(group: int) -> None:
            rows = groups[group]
            origin = starts.take(rows[:1])
            tree = self._dijkstra(origin, ends.take(rows), is_reversed=False)
            for row in rows[np.isfinite(origin.gap_km + ends.gap_km[rows])]:
                destination = ends.take(slice(row, row + 1))
                lines[row] = trace_route(self.roads, arc_roads, tails, tree, origin, destination)

        self._for_each(trace, len(groups), stop)
        return lines

    def reach(
        self, origin: ArrayLike, km: float | None = None, minutes: float | None = None
    ) -> shapely.Geometry:
        """The area within `km` and within `minutes` of a place, in (lon, lat). It may be empty."""
        if minutes is not None and not self.has_times:
            raise ValueError("This network has no times.")
        most_km = np.inf if km is None else km
        most_minutes = np.inf if minutes is None else minutes
        radius_km = min(most_km, most_minutes * MOST_KM_PER_MINUTE)
        if radius_km == np.inf:
            raise ValueError("A service area needs a limit.")
        centre = np.asarray(origin, float).reshape(2)
        if radius_km <= 0 or not np.isfinite(centre).all():
            return shapely.Polygon()

        def measure(positions: Floats) -> tuple[Floats, Floats]:
            table = self.table(centre, positions)
            used = table.km[0] / most_km if most_km < np.inf else np.zeros(len(positions))
            if table.minutes is not None and most_minutes < np.inf:
                used = np.maximum(used, table.minutes[0] / most_minutes)
            return used, table.destination_gap_km

        usual_gap_km = USUAL_GAP_KM if self.has_times else USUAL_GAP_TO_MAIN_ROADS_KM
        return service_area(centre, radius_km, usual_gap_km, measure)

    def gaps_km(self, places: ArrayLike) -> Floats:
        """Each place's straight distance to its road."""
        return self._snap(places).gap_km

    @property
    def graph(self) -> Graph:
        """The graph of junctions."""
        return self._arcs[0]

    @cached_property
    def _arcs(self) -> tuple[Graph, Ints]:
        return self.roads.graph()

    @cached_property
    def _reversed_graph(self) -> Graph:
        return self.graph.reversed()

    @cached_property
    def _islands(self) -> Ints:
        return self.graph.components("weak")

    @cached_property
    def _points(self) -> Floats:
        return on_unit_sphere(self.roads.positions)

    def _snap(self, places: ArrayLike) -> Snaps:
        positions = np.array(places, float).reshape(-1, 2)
        key = positions.tobytes()
        recent = dict(self._recent_snaps)
        snaps = recent.pop(key, None)
        if snaps is None:
            is_missing = ~np.isfinite(positions).all(axis=1)
            positions[is_missing] = self.roads.positions[0]
            snaps = snap(self.roads, self._points, self.tree, positions)
            snaps.gap_km[is_missing] = np.nan
        if len(positions) >= FEWEST_PLACES_TO_REMEMBER:
            self._recent_snaps = (*recent.items(), (key, snaps))[-REMEMBERED_SETS_OF_PLACES:]
        return snaps._replace(gap_km=snaps.gap_km.copy())  # The gaps are handed to the caller.

    def _search_to(self, many: Snaps, is_reversed: bool) -> Callable[[Snaps], Ints]:
        """A function from one place to the weights of its routes to `many`, or from them."""
        last_legs = many.leaving if is_reversed else many.arriving
        sweep = None
        if self.hierarchy is not None:
            hierarchy = self.hierarchy.reversed() if is_reversed else self.hierarchy
            sweep = hierarchy.search_to(many.junctions)

        def search(one: Snaps) -> Ints:
            if sweep is None:
                weights = self._dijkstra(one, many, is_reversed).weights[many.junctions]
            else:
                weights = sweep(one.junctions[0], (one.arriving if is_reversed else one.leaving)[0])
            weights += last_legs
            direct = along_one_road(many, one) if is_reversed else along_one_road(one, many)
            return np.minimum(np.minimum(weights[:, 0], weights[:, 1]), direct)

        return search

    def _dijkstra(self, one: Snaps, many: Snaps, is_reversed: bool) -> Tree:
        graph = self._reversed_graph if is_reversed else self.graph
        first_legs = one.arriving if is_reversed else one.leaving
        last_legs = many.leaving if is_reversed else many.arriving
        # To wait for a target on another island would be to search the whole of this one.
        is_on_island = self._islands[many.junctions] == self._islands[one.junctions[0, 0]]
        targets = many.junctions[is_on_island & (last_legs < NO_ROUTE)]
        return shortest_paths(graph, one.junctions[0], first_legs[0], targets)

    def _with_gaps(self, weights: Ints, one: Snaps, other: Snaps) -> tuple[Floats, Floats | None]:
        """The km and minutes from place to place. Two places at one position need no road."""
        is_apart = (one.places[:, 0] != other.places[:, 0]) | (
            one.places[:, 1] != other.places[:, 1]
        )
        gap_km = (one.gap_km + other.gap_km) * is_apart
        minutes = minutes_of(weights) + gap_km * GAP_MINUTES_PER_KM if self.has_times else None
        return km_of(weights) + gap_km, minutes

    def _for_each(
        self, work: Callable[[int], None], count: int, stop: threading.Event | None
    ) -> None:
        """Calls `work` with each number below `count`, on several cores where that pays."""

        def unless_stopped(number: int) -> None:
            if stop is not None and stop.is_set():
                raise Stopped
            work(number)

        if count < 2 or len(self.roads.starts) < FEWEST_ROADS_FOR_THREADS:
            for number in range(count):
                unless_stopped(number)
            return
        unless_stopped(0)  # This builds, once, what all the searches share.
        with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
            list(pool.map(unless_stopped, range(1, count)))


def network_from_edges(
    positions: ArrayLike,
    tails: ArrayLike,
    heads: ArrayLike,
    km: ArrayLike,
    minutes: ArrayLike | None = None,
    *,
    has_access: ArrayLike | None = None,
    smallest_component_km: float = SMALLEST_COMPONENT_KM,
) -> RoadNetwork:
    """The network of directed edges between nodes at `positions`. A two-way road needs two edges.

    Places join only edges with `has_access`, which ferries and tunnels should lack, and only in
    strongly connected components with `smallest_component_km` of road.
    """
    tails = np.asarray(tails, np.int64)
    heads = np.asarray(heads, np.int64)
    times = None if minutes is None else np.asarray(minutes, float)
    weights = weight_of(np.asarray(km, float), times)
    access = np.ones(len(tails), np.bool_) if has_access is None else np.asarray(has_access, bool)
    kept = tails != heads
    if not kept.any():
        raise ValueError("A network needs an edge between two nodes.")
    nodes = np.asarray(positions, float)
    roads = merge_chains(nodes, tails[kept], heads[kept], weights[kept], access[kept])
    segments = joinable_segments(roads, roads.graph()[0], smallest_component_km)
    tree = build_tree(roads.positions, on_unit_sphere(roads.positions), segments)
    return RoadNetwork(roads, tree, has_times=minutes is not None)


def warm_up() -> None:
    """Compiles or loads every kernel but that of contraction, which only a child process runs."""
    ends = [(0.0, 0.0), (1.0, 0.0)]
    network = network_from_edges(ends, [0, 1], [1, 0], [1.0, 1.0])
    network.routes(ends, ends[::-1])
    junctions = np.arange(2, dtype=np.int32)
    trace_back(np.full(2, -1, np.int32), junctions, 0, junctions)
    hierarchy = Hierarchy(junctions, network.graph, network.graph)
    hierarchy.search_to(junctions)(junctions, np.zeros(2, np.int64))


def _rows_by_place(snaps: Snaps) -> list[Ints]:
    """The rows of each distinct place. Those without a position come apart from all others."""
    if len(snaps.roads) == 0:
        return []
    keys = np.column_stack([snaps.places, np.isnan(snaps.gap_km)])
    groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
