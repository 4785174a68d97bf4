"""Sorts each customer's lanes.

Dealing them into buckets is some four times as fast as numpy's `argsort`.
"""

import numpy as np

from depotwise.engine.core.kernels import kernel
from depotwise.maps.arrays import Floats, Ints

# A row is left to numpy if its values crowd so that they would each move more places than this.
MOST_MOVES = 8


@kernel
def _deal(values: Floats, bits: Ints, ends: Ints, sites: Ints, costs: Floats) -> Ints:
    """Gives the rows that it left.

    A positive number's bits go by its logarithm, so an outlier does little harm.
    """
    columns, left, count = values.shape[1], np.empty(len(values), np.int64), 0
    finite, bucket = np.empty(columns, np.uint32), np.empty(columns, np.uint32)
    edges = np.empty(4 * columns + 2, np.uint32)
    for row in range(len(values)):
        low, high, depth, first = 2**63 - 1, 0, 0, ends[row]
        for column in range(columns):
            finite[depth], depth = column, depth + (values[row, column] < np.inf)
        for place in range(depth):
            own = bits[row, finite[place]]
            low, high = min(low, own if own > 0 else low), max(high, own)
        shift = 0
        while max(high - low, 0) >> shift > 4 * depth - 1 > 0:
            shift += 1
        used = (max(high - low, 0) >> shift) + 1 if depth else 0
        for place in range(used + 1):
            edges[place] = 0
        for place in range(depth):
            bucket[place] = (max(bits[row, finite[place]], low) - low) >> shift
            edges[bucket[place] + np.uint32(1)] += 1
        for place in range(used):
            edges[place + 1] += edges[place]
        for place in range(depth):
            at = np.uint64(first + edges[bucket[place]])
            sites[at], costs[at] = finite[place], values[row, finite[place]]
            edges[bucket[place]] += 1
        moves = 0
        for start in range(first + 1, first + depth):
            if costs[start] < costs[start - 1] and moves <= MOST_MOVES * depth:
                site, cost, to = sites[start], costs[start], start
                while to > first and costs[to - 1] > cost:
                    sites[to], costs[to], to = sites[to - 1], costs[to - 1], to - 1
                sites[to], costs[to], moves = site, cost, moves + start - to
        left[count], count = row, count + (moves > MOST_MOVES * depth)
    return left[:count]


def sort_rows(values: Floats, ends: Ints, sites: Ints, costs: Floats) -> None:
    """Each row's finite values go to `costs` between two `ends`, least first, and their columns to
    `sites`.
    """
    for row in _deal(values, values.view(np.int64), ends, sites, costs).tolist():
        order = np.argsort(values[row], kind="stable")[: ends[row + 1] - ends[row]]
        sites[ends[row] : ends[row + 1]] = order
        costs[ends[row] : ends[row + 1]] = values[row, order]
