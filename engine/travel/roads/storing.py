"""A prepared network as a file of plain arrays, whose checksums show any damage."""

from pathlib import Path
from typing import Any

import numpy as np

from depotwise.engine.travel.roads.chains import Roads
from depotwise.engine.travel.roads.graph import Graph
from depotwise.engine.travel.roads.hierarchy import Hierarchy
from depotwise.engine.travel.roads.network import RoadNetwork
from depotwise.engine.travel.roads.segment_tree import SegmentTree


def save_network(network: RoadNetwork, path: Path) -> None:
    """Writes a network that has a hierarchy."""
    hierarchy = network.hierarchy
    assert hierarchy is not None
    arrays: dict[str, Any] = {"has_times": network.has_times, "ranks": hierarchy.ranks}
    parts: dict[str, Roads | SegmentTree | Graph] = {
        "roads": network.roads,
        "tree": network.tree,
        "upward": hierarchy.upward,
        "downward": hierarchy.downward,
    }
    for name, part in parts.items():
        arrays |= {f"{name}.{field}": values for field, values in part._asdict().items()}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def load_network(path: Path) -> RoadNetwork | None:
    """None if the file is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:

            def part(name: str, kind: Any) -> Any:
                return kind._make(arrays[f"{name}.{field}"] for field in kind._fields)

            if arrays.zip.testzip() is not None:
                return None
            hierarchy = Hierarchy(arrays["ranks"], part("upward", Graph), part("downward", Graph))
            has_times = bool(arrays["has_times"])
            roads = part("roads", Roads)
            return RoadNetwork(roads, part("tree", SegmentTree), has_times, hierarchy)
    except MemoryError:
        raise
    except Exception:  # A damaged archive can raise almost anything.
        return None
