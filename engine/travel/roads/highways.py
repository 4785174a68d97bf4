"""The world's main roads, with its main ferries, as packaging/build_highways.py prepares them."""

import zlib
from collections.abc import Mapping
from functools import cache

import numpy as np

from depotwise.engine.travel.roads.graph import Graph
from depotwise.engine.travel.roads.hierarchy import Hierarchy
from depotwise.engine.travel.roads.network import RoadNetwork, network_from_edges
from depotwise.engine.travel.roads.weights import STEPS_PER_KM
from depotwise.maps.arrays import Array
from depotwise.maps.basemap import UNITS_PER_DEGREE
from depotwise.resources import ROOT

FILE = ROOT / "geography" / "highways.npz"
# The file holds lengths as whole numbers of 100 m.
UNITS_PER_KM = 10
STEPS_PER_UNIT = STEPS_PER_KM // UNITS_PER_KM


@cache
def highways() -> RoadNetwork:
    """The network. All its roads are two-way, and it has lengths but no times."""
    with np.load(FILE) as arrays:
        network = unpack_roads(arrays)
        # The hierarchy only saves time, and fits only the junctions as they were numbered for it.
        if arrays["checksum"] != checksum(network):
            return network
        return RoadNetwork(network.roads, network.tree, False, _unpack_hierarchy(arrays))


def unpack_roads(arrays: Mapping[str, Array]) -> RoadNetwork:
    """The network without its hierarchy."""
    positions = np.cumsum(arrays["position_steps"], axis=1).T / UNITS_PER_DEGREE
    starts = np.cumsum(arrays["start_steps"])
    ends = starts + arrays["end_offsets"]
    return network_from_edges(
        positions,
        tails=np.concatenate([starts, ends]),
        heads=np.concatenate([ends, starts]),
        km=np.tile(arrays["lengths"] / UNITS_PER_KM, 2),
        has_access=np.tile(~arrays["is_crossing"], 2),
    )


def checksum(network: RoadNetwork) -> int:
    """Of the junctions that each road joins, and of its weights."""
    roads = network.roads
    numbers = np.concatenate([roads.starts, roads.ends, roads.forward], dtype="<i8")
    return zlib.crc32(numbers.tobytes())


def _unpack_hierarchy(arrays: Mapping[str, Array]) -> Hierarchy:
    """With two-way roads, the way down is the way up in reverse."""
    degrees = arrays["arc_counts"]
    first = np.concatenate([[0], np.cumsum(degrees, dtype=np.int64)])
    heads = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees) + arrays["arc_offsets"]
    upward = Graph(first, heads, arrays["arc_lengths"].astype(np.int64) * STEPS_PER_UNIT)
    return Hierarchy(arrays["ranks"], upward, upward)
