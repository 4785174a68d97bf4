"""Distances and times by road, beside references and scipy. Run with nothing else running.

.venv/bin/python benchmarks/roads.py [PART]... [--data FOLDER] [--nodes N]

The parts are liechtenstein, large, cities, europe and drag. FOLDER holds the folder roads, with
liechtenstein.osm.pbf, liechtenstein_pairs.csv and city_distances.csv. Without it, the parts
liechtenstein and cities are left out.
"""

import argparse
import csv
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import osmium
from measuring import in_fresh_process, peak_gb, row
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from depotwise.engine.travel.roads import osm
from depotwise.engine.travel.roads.highways import highways
from depotwise.engine.travel.roads.network import RoadNetwork
from depotwise.maps.arrays import Floats
from depotwise.maps.distances import great_circle_km

Result = TypeVar("Result")

ORIGINS = 300
DESTINATIONS = 10_000
PEER_ORIGINS = 5
DRAGS = 10
EUROPE = ((-10.0, 36.0), (30.0, 62.0))

# The generated map is a ragged grid of streets, in which every so many lines are a better road.
BLOCK_DEGREES = 0.004
LINE_CLASSES = ((128, "trunk"), (32, "primary"), (8, "tertiary"), (1, "residential"))
MISSING_STREETS = 0.3
ONE_WAY_STREETS = 0.1
BENDS_IN_A_STREET = 2


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def read_columns(path: Path) -> tuple[list[dict[str, str]], Floats, Floats]:
    """The rows of a file of pairs, with their origins and destinations."""
    with path.open(encoding="utf-8") as file:
        pairs = list(csv.DictReader(file))
    origins, destinations = (
        np.array([(pair[f"{end}_lon"], pair[f"{end}_lat"]) for pair in pairs], float)
        for end in ("from", "to")
    )
    return pairs, origins, destinations


def open_afresh(path: Path) -> tuple[RoadNetwork, float]:
    """Prepares a map with an empty cache, which is gone afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        osm.maps_folder = lambda: Path(folder)
        return timed(lambda: osm.open_map(path))


def scipy_seconds(network: RoadNetwork) -> float:
    """What scipy's Dijkstra would take for all the origins, on the same merged graph."""
    graph = network.graph
    matrix = csr_array((graph.weights.astype(float), graph.heads, graph.first))
    largest = np.bincount(components := graph.components("strong")).argmax()
    sources = np.random.default_rng(0).choice(np.flatnonzero(components == largest), PEER_ORIGINS)
    return timed(lambda: dijkstra(matrix, indices=sources))[1] * ORIGINS / PEER_ORIGINS


def liechtenstein(arguments: argparse.Namespace) -> None:
    """A real map beside OSRM and Valhalla. Targets: 1% of OSRM's distances, 20% of its times."""
    folder = arguments.data / "roads"
    pairs, origins, destinations = read_columns(folder / "liechtenstein_pairs.csv")
    network, seconds = open_afresh(folder / "liechtenstein.osm.pbf")
    table = network.pairs(origins, destinations)
    assert table.minutes is not None
    row("Peer", "Median error in distance", "Worst", "Median error in time", "Worst")
    for peer in ("osrm", "valhalla"):
        km = np.abs(table.km / [float(pair[f"{peer}_km"]) for pair in pairs] - 1)
        times = np.abs(60 * table.minutes / [float(pair[f"{peer}_s"]) for pair in pairs] - 1)
        row(peer, *(f"{sum_up(each):.2%}" for each in (km, times) for sum_up in (np.median, max)))
    print(f"Prepared in {seconds:.1f} s.")


def write_generated_map(path: Path, nodes: int) -> None:
    """A map of about so many nodes, of which about a quarter are junctions."""
    random = np.random.default_rng(0)
    side = round((nodes / (1 + 2 * (1 - MISSING_STREETS) * BENDS_IN_A_STREET)) ** 0.5)
    lines = np.stack(np.divmod(np.arange(side * side), side), axis=1)
    corners = (lines + random.uniform(-0.3, 0.3, lines.shape)) * BLOCK_DEGREES + (5, 45)
    eastward = np.flatnonzero(lines[:, 0] < side - 1)
    northward = np.flatnonzero(lines[:, 1] < side - 1)
    starts = np.concatenate([eastward, northward])
    ends = np.concatenate([eastward + side, northward + 1])
    line = np.concatenate([lines[eastward, 1], lines[northward, 0]])
    classes = np.argmax([line % spacing == 0 for spacing, _ in LINE_CLASSES], axis=0)
    is_street = classes == len(LINE_CLASSES) - 1
    kept = ~is_street | (random.random(len(line)) > MISSING_STREETS / is_street.mean())
    kept = np.flatnonzero(kept)[np.argsort(starts[kept], kind="stable")]
    is_one_way = is_street & (random.random(len(line)) < ONE_WAY_STREETS)

    shares = np.linspace(0, 1, BENDS_IN_A_STREET + 2)[1:-1, None]
    bends = corners[starts[kept], None] * (1 - shares) + corners[ends[kept], None] * shares
    bends += random.normal(0, BLOCK_DEGREES / 20, bends.shape)
    with osmium.SimpleWriter(str(path)) as writer:
        for number, (lon, lat) in enumerate(np.vstack([corners, bends.reshape(-1, 2)]), 1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(lon, lat)))
        for number, street in enumerate(kept):
            first_bend = len(corners) + number * BENDS_IN_A_STREET + 1
            inner = range(first_bend, first_bend + BENDS_IN_A_STREET)
            tags = {"highway": LINE_CLASSES[classes[street]][1]}
            if is_one_way[street]:
                tags["oneway"] = ("yes", "-1")[number % 2]
            refs = [int(starts[street]) + 1, *inner, int(ends[street]) + 1]
            writer.add_way(osmium.osm.mutable.Way(id=number + 1, nodes=refs, tags=tags))


def places_near(positions: Floats, count: int, spread: float, seed: int) -> Floats:
    random = np.random.default_rng(seed)
    return random.choice(positions, count) + random.normal(0, spread, (count, 2))


def measure_large(path: Path) -> list[str]:
    network, preparing = open_afresh(path)
    memory = peak_gb()
    origins = places_near(network.roads.positions, ORIGINS, BLOCK_DEGREES, 1)
    destinations = places_near(network.roads.positions, DESTINATIONS, BLOCK_DEGREES, 2)
    table, searching = timed(lambda: network.table(origins, destinations))
    dragging = timed(lambda: network.table(origins[:1], destinations))[1]
    plain = RoadNetwork(network.roads, network.tree, has_times=True)
    checked = plain.table(origins[:PEER_ORIGINS], destinations)
    return [
        f"{network.graph.size:,}",
        f"{preparing:.1f} s",
        memory,
        f"{searching:.2f} s",
        f"{dragging:.3f} s",
        f"{scipy_seconds(network):.1f} s",
        str(np.array_equal(checked.km, table.km[:PEER_ORIGINS])),
    ]


def large(arguments: argparse.Namespace) -> None:
    """A generated map. Targets: prepared in 5 minutes and 4 GB, then 300 x 10,000 in 10 s."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "generated.osm.pbf"
        in_fresh_process(write_generated_map, path, arguments.nodes)
        row("Nodes", "Junctions", "Prepared", "GB", "Table", "One row", "scipy", "As Dijkstra")
        row(f"{arguments.nodes:,}", *in_fresh_process(measure_large, path))


def cities(arguments: argparse.Namespace) -> None:
    """The mean error of highways. Targets: 3.5% on Knuth's table and 5.5% on eurodist."""
    pairs, origins, destinations = read_columns(arguments.data / "roads" / "city_distances.csv")
    sets = np.array([pair["set"] for pair in pairs])
    reference = np.array([pair["reference_km"] for pair in pairs], float)
    by_road = highways().pairs(origins, destinations).km / reference
    straight = great_circle_km(origins, destinations) / reference
    row("Set", "Pairs", "Without a route", "Highways", "Great circle at its best circuity")
    for name in dict.fromkeys(sets):
        ratios = by_road[sets == name]
        has_route = np.isfinite(ratios)
        error = np.abs(ratios[has_route] - 1).mean()
        scaled = np.linspace(1, 1.6, 121)[:, None] * straight[sets == name]
        best = np.abs(scaled - 1).mean(axis=1).min()
        row(name, len(ratios), np.sum(~has_route), f"{error:.2%}", f"{best:.2%}")


def places_in_europe() -> tuple[Floats, Floats]:
    positions = highways().roads.positions
    positions = positions[((positions > EUROPE[0]) & (positions < EUROPE[1])).all(axis=1)]
    return places_near(positions, ORIGINS, 0.05, 1), places_near(positions, DESTINATIONS, 0.05, 2)


def measure_europe(origins: Floats, destinations: Floats) -> list[str]:
    network, loading = timed(highways)
    table, searching = timed(lambda: network.table(origins, destinations))
    seconds = (loading, searching, loading + searching, scipy_seconds(network))
    return [*(f"{each:.2f} s" for each in seconds), f"{np.isinf(table.km).mean():.2%}"]


def europe(arguments: argparse.Namespace) -> None:
    """300 x 10,000 on highways, in a new process. Target: 5 s."""
    row("Loading", "Table", "Both", "scipy", "Pairs without a route")
    row(*in_fresh_process(measure_europe, *places_in_europe()))


def drag(arguments: argparse.Namespace) -> None:
    """One new origin against 10,000 destinations on highways. Target: 0.2 s."""
    origins, destinations = places_in_europe()
    network = highways()
    seconds = []
    for origin in origins[:DRAGS]:
        started = time.perf_counter()
        network.table([origin], destinations)
        seconds.append(time.perf_counter() - started)
    row("Median", "Slowest", "scipy")
    peer = scipy_seconds(network) / ORIGINS
    row(*(f"{each:.3f} s" for each in (np.median(seconds), max(seconds), peer)))


PARTS = {part.__name__: part for part in (liechtenstein, large, cities, europe, drag)}
NEED_DATA = ("liechtenstein", "cities")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--data", type=Path, help="the folder that holds the folder roads")
    parser.add_argument("--nodes", type=int, default=5_000_000, help="of the generated map")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; choose among {', '.join(PARTS)}")
    for name in arguments.parts:
        print(PARTS[name].__doc__)
        if name in NEED_DATA and arguments.data is None:
            print("Left out, since it needs --data.")
        else:
            PARTS[name](arguments)
        print()


if __name__ == "__main__":
    main()
