"""Reads the roads of an OpenStreetMap extract as directed edges."""

from array import array
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.limits import require_memory
from depotwise.engine.travel.roads.osm_tags import KEYS_READ, Passage, blocks_trucks, passage_of
from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.distances import great_circle_km

# OpenStreetMap keeps coordinates as whole numbers, and osmium marks a missing one.
STEPS_PER_DEGREE = 10_000_000
NO_COORDINATE = 2**31 - 1
WAYS_BETWEEN_REPORTS = 5_000
# A file with any other ending is read as PBF.
XML_FORMATS = ("osm", "osm.gz", "osm.bz2")
# In km/h. A duration that makes a ferry slower than this is a slip in the map.
SLOWEST_CROSSING_SPEED = 0.1
# A way that takes over a week has a misplaced node, and would overflow the weights of routes.
LONGEST_WAY_MINUTES = 7 * 24 * 60
# Preparing a map takes at least this much for each node of each road.
BYTES_PER_ROAD_NODE = 200
# Even with no roads, osmium keeps 16 bytes for each node, which takes about 8 in a PBF file.
BYTES_PER_PBF_BYTE = 2


class Edges(NamedTuple):
    """The arguments of `network_from_edges`."""

    positions: Floats
    tails: Ints
    heads: Ints
    km: Floats
    minutes: Floats
    has_access: Flags


class _Ways(NamedTuple):
    """The ways that are open to trucks."""

    sizes: Ints  # by way: the number of its nodes
    passages: Floats  # by way: the fields of its `Passage`
    nodes: Ints  # way after way: rows of id, x and y
    barriers: Ints  # the ids of nodes that stop a truck


def read_edges(path: Path, on_ways: Callable[[int], None] = lambda count: None) -> Edges:
    """The roads that a truck may use. `on_ways` is told how many ways have been read."""
    import osmium  # It is slow to load, and few scenarios need it.

    if _format_of(path) == "pbf":
        _require_room(path, BYTES_PER_PBF_BYTE * path.stat().st_size)
    try:
        ways = _read_ways(path, on_ways)
        _locate_remaining_nodes(path, ways.nodes)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"The road map {path.name} is damaged, or is not an OpenStreetMap .osm.pbf file "
            f"({error}). Download it again."
        ) from error
    edges = _edges_of(ways)
    if len(edges.tails) == 0:
        raise InputError(
            f"The road map {path.name} has no roads that are open to trucks. "
            "Choose an extract that includes roads and their nodes."
        )
    return edges


def _require_room(path: Path, needed: int) -> None:
    purpose = f"The road map {path.name} is too large: even a part of the work"
    require_memory(needed, purpose, "Choose an extract of a smaller region.")


def _format_of(path: Path) -> str:
    name = path.name.lower()
    return next((each for each in XML_FORMATS if name.endswith(f".{each}")), "pbf")


def _open(path: Path, with_ways: bool) -> Any:
    import osmium

    # osmium would take a relative name such as "http:..." for an address.
    file = osmium.io.File(str(path.absolute()), _format_of(path))
    if not with_ways:
        return osmium.FileProcessor(file, osmium.osm.NODE)
    barriers = osmium.filter.KeyFilter("barrier")
    barriers.enable_for(osmium.osm.NODE)
    roads = osmium.filter.KeyFilter("highway", "route")
    roads.enable_for(osmium.osm.WAY)
    reader = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY)
    return reader.with_locations().with_filter(barriers).with_filter(roads)


@lru_cache(maxsize=50_000)
def _passage_of(tags: tuple[tuple[str, str], ...]) -> Passage | None:
    """Millions of ways share a few thousand sets of the tags that matter."""
    return passage_of(dict(tags))


def _read_ways(path: Path, on_ways: Callable[[int], None]) -> _Ways:
    """osmium locates the nodes and filters the file, so Python sees only roads and barriers."""
    sizes = array("q")
    passages = array("d")
    nodes = array("q")
    barriers = array("q")
    for item in _open(path, with_ways=True):
        tags = tuple((key, value) for key, value in item.tags if key.startswith(KEYS_READ))
        if item.is_node():
            if blocks_trucks(dict(tags)):
                barriers.append(item.id)
        elif passage := _passage_of(tags):
            sizes.append(len(item.nodes))
            passages.extend(passage)
            for node in item.nodes:
                location = node.location
                nodes.extend((node.ref, location.x, location.y))
            if len(sizes) % WAYS_BETWEEN_REPORTS == 0:
                on_ways(len(sizes))
                _require_room(path, BYTES_PER_ROAD_NODE * len(nodes) // 3)
    return _Ways(
        sizes=np.asarray(sizes),
        passages=np.asarray(passages).reshape(-1, 4),
        nodes=np.asarray(nodes).reshape(-1, 3),
        barriers=np.asarray(barriers),
    )


def _locate_remaining_nodes(path: Path, nodes: Ints) -> None:
    """A slow second reading, for the nodes that osmium cannot locate on its way through the file.

    Those are the nodes with negative ids that editors write, and all nodes if ways come first.
    Any others lie beyond the edge of the extract.
    """
    is_missing = nodes[:, 1] == NO_COORDINATE
    rows = np.flatnonzero(is_missing if is_missing.all() else is_missing & (nodes[:, 0] < 0))
    if len(rows) == 0:
        return
    ids = nodes[rows, 0].tolist()
    found = dict.fromkeys(ids, (NO_COORDINATE, NO_COORDINATE))
    for node in _open(path, with_ways=False):
        if node.id in found:
            found[node.id] = (node.location.x, node.location.y)
    nodes[rows, 1:] = [found[each] for each in ids]


def _edges_of(ways: _Ways) -> Edges:
    ids, first_rows, node_of_row = np.unique(
        ways.nodes[:, 0], return_index=True, return_inverse=True
    )
    positions = ways.nodes[first_rows, 1:] / STEPS_PER_DEGREE
    is_located = (np.abs(positions[:, 0]) <= 180) & (np.abs(positions[:, 1]) <= 90)

    way_of_row = np.repeat(np.arange(len(ways.sizes)), ways.sizes)
    starts = node_of_row[:-1]
    ends = node_of_row[1:]
    is_segment = (way_of_row[:-1] == way_of_row[1:]) & (starts != ends)
    is_segment &= is_located[starts] & is_located[ends]
    way = way_of_row[:-1][is_segment]
    starts = starts[is_segment]
    ends = ends[is_segment]
    km = great_circle_km(positions[starts], positions[ends])

    # Each segment at a barrier gets a node of its own there, so roads lead up to it but not past.
    is_barrier = np.isin(ids, ways.barriers)
    for nodes in (starts, ends):
        rows = np.flatnonzero(is_barrier[nodes])
        copies = positions[nodes[rows]]
        nodes[rows] = len(positions) + np.arange(len(rows))
        positions = np.concatenate([positions, copies])

    forward_speed, backward_speed, duration, has_access = ways.passages.T
    way_km = np.bincount(way, km, minlength=len(duration))
    is_timed = (duration > 0) & (way_km > 0)
    timed_speed = 60 * way_km / np.where(is_timed, duration, 1)
    is_timed &= (timed_speed >= SLOWEST_CROSSING_SPEED) & (duration <= LONGEST_WAY_MINUTES)

    # By direction and way.
    way_speeds = np.array([forward_speed, backward_speed])
    way_speeds = np.where(is_timed & (way_speeds > 0), timed_speed, way_speeds)
    is_usable = (way_speeds > 0) & (60 * way_km <= LONGEST_WAY_MINUTES * way_speeds)

    forward = np.flatnonzero(is_usable[0, way])
    backward = np.flatnonzero(is_usable[1, way])
    segments = np.concatenate([forward, backward])
    edge_way = way[segments]
    speeds = np.concatenate([way_speeds[0, way[forward]], way_speeds[1, way[backward]]])
    return Edges(
        positions=positions,
        tails=np.concatenate([starts[forward], ends[backward]]),
        heads=np.concatenate([ends[forward], starts[backward]]),
        km=km[segments],
        minutes=60 * km[segments] / speeds,
        has_access=has_access[edge_way] > 0,
    )
