"""Writes the main roads, and a contraction hierarchy of them, as the engine reads them."""

from typing import Any

import numpy as np
from road_graph import Graph

from depotwise.engine.travel.roads.contraction import contract
from depotwise.engine.travel.roads.highways import (
    FILE,
    STEPS_PER_UNIT,
    UNITS_PER_KM,
    checksum,
    unpack_roads,
)
from depotwise.engine.travel.roads.network import RoadNetwork
from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.basemap import UNITS_PER_DEGREE

# Cells of about 600 m, which is less than lies between two junctions.
Z_ORDER_BITS = 16


def _z_order(positions: Floats) -> Ints:
    """An order in which neighbours are close together, so that they pack and search well."""
    cells = ((positions + 180) / 360 * 2**Z_ORDER_BITS).astype(np.int64)
    keys = np.zeros(len(cells), np.int64)
    for bit in range(Z_ORDER_BITS):
        bits = (cells >> bit) & 1
        keys |= (2 * bits[:, 0] + bits[:, 1]) << (2 * bit)
    return np.argsort(keys, kind="stable")


def save(graph: Graph, crossings: Ints) -> None:
    """Write whole numbers, as differences where those are small."""
    order = _z_order(graph.positions)
    numbers = np.argsort(order)
    graph = Graph(graph.positions[order], numbers[graph.ends], graph.km).simplified()
    crossing_ends = set(map(frozenset, numbers[crossings].tolist()))
    units = np.round(graph.positions.T * UNITS_PER_DEGREE)
    starts, ends = graph.ends.T
    arrays: dict[str, Any] = {
        "position_steps": np.diff(units, axis=1, prepend=0).astype(np.int32),
        "start_steps": np.diff(starts, prepend=0).astype(np.int32),
        "end_offsets": (ends - starts).astype(np.int32),
        "lengths": np.maximum(np.round(graph.km * UNITS_PER_KM), 1).astype(np.int32),
        "is_crossing": np.array([frozenset(pair) in crossing_ends for pair in graph.ends.tolist()]),
    }
    np.savez_compressed(FILE, **arrays, **_packed_hierarchy(unpack_roads(arrays)))
    print(f"{len(graph.positions):,} nodes and {len(graph.km):,} roads")


def _packed_hierarchy(network: RoadNetwork) -> dict[str, Any]:
    ranks, upward, _ = contract(network.graph)
    return {
        "checksum": checksum(network),
        "ranks": ranks.astype(np.int32),
        "arc_counts": np.diff(upward.first).astype(np.int16),
        "arc_offsets": (upward.heads - upward.tails()).astype(np.int32),
        "arc_lengths": (upward.weights // STEPS_PER_UNIT).astype(np.int32),
    }
