"""A hand-made town of one-way streets, with its trips worked out apart from the product."""

from itertools import product

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.travel import sources
from depotwise.engine.travel.roads.network import network_from_edges

SIDE = 5
# Two more nodes make an island, with a long road of its own.
ISLAND = SIDE * SIDE
POSITIONS = np.array(
    [(9 + 0.1 * x, 47 + 0.1 * y) for x, y in product(range(SIDE), repeat=2)] + [(11, 47), (12, 47)]
)


class Town:
    """`km` and `minutes` are those of the fastest route between nodes. `asked` counts pairs."""

    def __init__(self, seed=0):
        random = np.random.default_rng(seed)
        edges = [(ISLAND, ISLAND + 1), (ISLAND + 1, ISLAND)]
        for x, y in product(range(SIDE), repeat=2):
            node = x * SIDE + y
            if x + 1 < SIDE:
                edges += [(node, node + SIDE), (node + SIDE, node)]
            if y + 1 < SIDE:  # These streets run north and south by turns.
                edges.append((node, node + 1) if x % 2 else (node + 1, node))
        tails, heads = np.array(edges).T
        km = random.integers(12, 25, len(edges)).astype(float)
        km[:2] = 90
        minutes = np.round(km * random.uniform(0.6, 2, len(edges)), 2)
        self.network = network_from_edges(POSITIONS, tails, heads, km, minutes)
        graph = csr_matrix((minutes, (tails, heads)))
        self.minutes, before = shortest_path(graph, return_predecessors=True)
        length = dict(zip(edges, km, strict=True))
        self.km = np.where(np.isinf(self.minutes), np.inf, 0.0)
        for start, end in np.argwhere(before >= 0):
            node = end
            while node != start:
                self.km[start, end] += length[before[start, node], node]
                node = before[start, node]
        self.asked = 0
        table = self.network.table

        def counting(origins, destinations, stop=None):
            self.asked += len(origins) * len(destinations)
            return table(origins, destinations, stop)

        self.network.table = counting

    def install(self, monkeypatch, folder):
        """Makes it the network of a file in the folder."""
        self.file = folder / "town.osm.pbf"
        self.file.write_bytes(b"town")
        monkeypatch.setattr(sources, "_open_network", lambda *_: self.network)
        monkeypatch.setattr(sources, "_open", {})
        sources.roads_of(self.scenario())
        return self

    def scenario(self, *tables, **settings):
        """A scenario that goes on this map."""
        scenario = Scenario({table.role: table for table in tables})
        return scenario.with_settings(travel="map", road_map=str(self.file), **settings)


def places(role, nodes, **columns):
    """A table of places at these nodes, with ids such as D7."""
    ids = [f"{role[0].upper()}{node}" for node in nodes]
    lon, lat = POSITIONS[list(nodes)].T
    return Table(role, {"id": ids, "lat": lat, "lon": lon, **columns})
