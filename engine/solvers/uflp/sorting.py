"""Sorts each customer's lanes by cost, with a bucket sort and then an insertion sort.

This is some four times as fast as numpy's `argsort`. The buckets go by a cost's bit pattern, which
for a positive number grows with its logarithm, so an outlier does not crowd the rest together.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, kernel
from depotwise.engine.solvers.uflp.instance import SortedLanes
from depotwise.maps.arrays import Flags, Floats, Ints

# With this many buckets for each lane, most lanes have a bucket to themselves.
BUCKETS_PER_LANE = 4
# A row is left to numpy once the insertion sort has moved its lanes this many places on average.
MOST_MOVES = 8
LARGEST_KEY = 2**63 - 1


class Workspace(NamedTuple):
    """The arrays for one row. They are unsigned, which spares numba a test for negative indices."""

    site: Ints  # by lane, before sorting
    bucket: Ints  # by lane, before sorting
    next_place: Ints  # by bucket: where its next lane goes


@inlined_step
def _assign_buckets(keys: Ints, count: int, work: Workspace) -> None:
    """Give each of a row's `count` lanes a bucket, and work out where each bucket starts.

    `keys` has, by site, the bits of the lane's cost read as an integer.
    """
    low = LARGEST_KEY
    high = 0
    for lane in range(count):
        key = keys[work.site[lane]]
        low = min(low, key if key > 0 else low)  # Costs of 0 or less join the first bucket.
        high = max(high, key)
    span = max(high - low, 0)
    shift = 0
    while span >> shift >= BUCKETS_PER_LANE * count:
        shift += 1
    buckets = (span >> shift) + 1
    for bucket in range(buckets + 1):
        work.next_place[bucket] = 0
    for lane in range(count):
        work.bucket[lane] = (max(keys[work.site[lane]], low) - low) >> shift
        work.next_place[work.bucket[lane] + np.uint32(1)] += 1
    for bucket in range(buckets):
        work.next_place[bucket + 1] += work.next_place[bucket]


@inlined_step
def _insertion_sort(lanes: SortedLanes, first: int, end: int) -> bool:
    """Sort lanes that are nearly in order. Returns False if it gave up, as they were not."""
    moves_left = MOST_MOVES * (end - first)
    for lane in range(first + 1, end):
        cost = lanes.cost[lane]
        if cost < lanes.cost[lane - 1]:
            site = lanes.site[lane]
            place = lane
            while place > first and lanes.cost[place - 1] > cost:
                lanes.site[place] = lanes.site[place - 1]
                lanes.cost[place] = lanes.cost[place - 1]
                place -= 1
            lanes.site[place] = site
            lanes.cost[place] = cost
            moves_left -= lane - place
            if moves_left < 0:
                return False
    return True


@kernel
def _bucket_sort(costs: Floats, keys: Ints, lanes: SortedLanes, is_sorted: Flags) -> None:
    """Sort each row into `lanes`, and clear `is_sorted` for the rows whose costs crowd too much."""
    sites = costs.shape[1]
    work = Workspace(
        site=np.empty(sites, np.uint32),
        bucket=np.empty(sites, np.uint32),
        next_place=np.empty(BUCKETS_PER_LANE * sites + 2, np.uint32),
    )
    for row in range(len(costs)):
        count = 0
        for site in range(sites):  # List the sites with a lane. An `if` would be mispredicted.
            work.site[count] = site
            count += costs[row, site] < np.inf
        if count == 0:
            continue
        _assign_buckets(keys[row], count, work)
        first = lanes.start[row]
        for lane in range(count):
            place = np.uint64(first + work.next_place[work.bucket[lane]])
            lanes.site[place] = work.site[lane]
            lanes.cost[place] = costs[row, work.site[lane]]
            work.next_place[work.bucket[lane]] += 1
        is_sorted[row] = _insertion_sort(lanes, first, first + count)


def sort_rows(costs: Floats, lanes: SortedLanes) -> None:
    """Fill `lanes` from a matrix of customers by sites, in which a missing lane is infinite.

    `lanes.start` and `lanes.end` must already leave the right space for each row. Equal costs stay
    in the order of their sites.
    """
    is_sorted = np.ones(len(costs), bool)
    _bucket_sort(costs, costs.view(np.int64), lanes, is_sorted)
    for row in np.flatnonzero(~is_sorted):
        places = slice(lanes.start[row], lanes.end[row])
        order = np.argsort(costs[row], kind="stable")[: places.stop - places.start]
        lanes.site[places] = order
        lanes.cost[places] = costs[row, order]
