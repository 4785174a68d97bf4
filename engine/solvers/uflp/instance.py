"""The problem that every study in this folder comes down to, as the kernels see it.

Open from `fewest` to `most` sites, at the least sum of their fixed costs and of what each customer
pays: its cheapest lane from an open site, or its fallback if it has none.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.maps.arrays import Flags, Floats, Ints

# A part of the search is dropped when its bound is this close to the best cost.
PROOF = 5e-10
# Sites are at most 20,000. Unsigned numbers spare numba a test for negative indices.
SITE_TYPE = np.uint16


class SortedLanes(NamedTuple):
    """Each customer's lanes lie from its `start` to its `end`, cheapest first."""

    start: Ints
    end: Ints
    site: Ints
    cost: Floats


class Instance(NamedTuple):
    start: Ints
    end: Ints
    site: Ints
    cost: Floats  # for the customer's whole demand, and no more than its fallback
    penalty: Floats  # `big_m` for a customer that must be served
    fixed_cost: Floats
    min_open: int
    max_open: int
    big_m: float  # more than any plan costs
    granularity: float  # every plan costs a multiple of this, unless it is 0


def instance_of(
    lanes: SortedLanes, fixed: Floats, fewest: int, most: int, fallback: Floats | None = None
) -> Instance:
    """A fallback that is infinite, or not given, means that the customer must be served."""
    fallback = np.full(len(lanes.start), np.inf) if fallback is None else fallback
    must = np.isinf(fallback)
    dearest = (
        lanes.cost[lanes.end[must & (lanes.end > lanes.start)] - 1].sum() + fallback[~must].sum()
    )
    ceiling = 2 * float(fixed.sum() + dearest) or 1.0
    is_whole = all(_is_whole(each) for each in (fixed, fallback[~must], lanes.cost))
    return Instance(
        *lanes,
        np.where(must, ceiling, fallback),
        fixed,
        int(fewest),
        int(most),
        ceiling,
        float(is_whole),
    )


def _is_whole(values: Floats) -> bool:
    parts = (values[first : first + 50_000] for first in range(0, len(values), 50_000))
    return all((part == np.floor(part)).all() for part in parts)


@inner_step
def first_open(instance: Instance, is_open: Flags, at: int, end: int) -> int:
    while at < end and not is_open[instance.site[at]]:
        at += 1
    return at


@kernel
def plan_cost(instance: Instance, is_open: Flags) -> float:
    """At least the ceiling if a customer that must be served is not."""
    total = 0.0
    for site in range(len(is_open)):
        total += instance.fixed_cost[site] * is_open[site]
    for customer in range(len(instance.start)):
        at = first_open(instance, is_open, instance.start[customer], instance.end[customer])
        total += instance.cost[at] if at < instance.end[customer] else instance.penalty[customer]
    return total


@kernel
def cutoff_for(instance: Instance, cost: float) -> float:
    """Where the bound reaches this, there is no plan that is cheaper than `cost`."""
    return min(cost * (1 - PROOF), cost - instance.granularity * (1 - 1e-6))


def rounded_up(instance: Instance, bound: float) -> float:
    return float(np.ceil(bound - 1e-7)) if instance.granularity else bound


@kernel
def _thin(lanes: SortedLanes, state: Ints, ends: Ints, sites: Ints, costs: Floats) -> None:
    kept = 0
    for customer in range(len(lanes.start)):
        for at in range(lanes.start[customer], lanes.end[customer]):
            if state[lanes.site[at]] != CLOSED:
                if len(sites):
                    sites[kept], costs[kept] = lanes.site[at], lanes.cost[at]
                kept += 1
                if state[lanes.site[at]] == OPEN:
                    break
        ends[customer + 1] = kept


def _thinned(lanes: SortedLanes, state: Ints) -> SortedLanes:
    ends = np.zeros(len(lanes.start) + 1, np.int64)
    _thin(lanes, state, ends, np.empty(0, SITE_TYPE), np.empty(0))
    sites, costs = np.empty(ends[-1], SITE_TYPE), np.empty(ends[-1])
    _thin(lanes, state, ends, sites, costs)
    return SortedLanes(ends[:-1], ends[1:], sites, costs)


def without_unused_lanes(instance: Instance, state: Ints) -> Instance:
    """Without the lanes that no plan in this state uses."""
    return instance._replace(**_thinned(SortedLanes(*instance[:4]), state)._asdict())


def packed(
    lanes: SortedLanes, customers: Flags | None = None, sites: Flags | None = None
) -> SortedLanes:
    """A copy in which they lie end to end, with only these customers and sites."""
    if customers is not None:
        lanes = lanes._replace(start=lanes.start[customers], end=lanes.end[customers])
    sites = np.ones(np.iinfo(SITE_TYPE).max + 1, bool) if sites is None else sites
    return _thinned(lanes, np.where(sites, UNDECIDED, CLOSED).astype(np.int8))


def customer_of(lanes: SortedLanes | Instance) -> Ints:
    """For each lane, where they lie end to end."""
    return np.repeat(np.arange(len(lanes.start)), lanes.end - lanes.start)
