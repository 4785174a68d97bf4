"""A directed graph in compressed sparse rows."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from depotwise.maps.arrays import Ints


class Graph(NamedTuple):
    """The arcs out of node v are those from `first[v]` up to `first[v + 1]`."""

    first: Ints
    heads: Ints
    weights: Ints

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.first) - 1

    def tails(self) -> Ints:
        """The node that each arc leaves."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.first))

    def reversed(self) -> "Graph":
        """The same graph with every arc turned round."""
        return graph_of(self.size, self.heads, self.tails(), self.weights)[0]

    def components(self, connection: str) -> Ints:
        """The number of each node's "weak" or "strong" component."""
        arcs = (np.ones(len(self.heads)), self.heads.copy(), self.first.copy())
        matrix = csr_array(arcs, shape=(self.size, self.size))
        matrix.sum_duplicates()  # scipy's search for strong components needs this.
        return connected_components(matrix, connection=connection)[1]


def graph_of(size: int, tails: Ints, heads: Ints, weights: Ints) -> tuple[Graph, Ints]:
    """The graph of these arcs, and for each of its arcs the row that it came from."""
    order = np.argsort(tails, kind="stable")
    first = first_rows(tails, size)
    return Graph(first, heads[order].astype(np.int32), weights[order]), order


def first_rows(groups: Ints, count: int) -> Ints:
    """Where each group starts once the rows are sorted by group, and where the last one ends."""
    first = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(groups, minlength=count), out=first[1:])
    return first
