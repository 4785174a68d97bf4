"""A local search for a small set cover, which gives weight to the customers left uncovered.

Whenever it has a cover, it closes a site, and then swaps sites until everyone is covered again.
Each swap closes the site that uncovers the least weight, and opens the best site for an uncovered
customer drawn at random. The customers that stay uncovered then gain weight.

This follows Gao, Yao, Weise and Li, "An efficient local search heuristic with row weighting for
the unicost set covering problem".
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, step
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.randomness import RandomState, below
from depotwise.engine.solvers.uflp.instance import Instance
from depotwise.maps.arrays import Flags, Ints

NONE = -1
# Work is counted in roughly nanoseconds. Updating one score counts as 1.
WORK_PER_MOVE = 50
WORK_PER_CUSTOMER = 4
WORK_PER_OPEN_SITE = 2
SETUP_WORK_PER_LANE = 3


class IndexSet(NamedTuple):
    """A set of sites or customers that adds, removes and draws one in constant time."""

    items: Ints  # The first `size[0]` are in the set.
    place: Ints  # by site or customer: where it is in `items`
    size: Ints


class Cover(NamedTuple):
    """The current sites, which need not cover everyone."""

    offsets: Ints  # The customers of site j are `customers[offsets[j]:offsets[j + 1]]`.
    customers: Ints
    is_open: Flags  # by site
    score: Ints  # by site: the weight that opening it covers, or minus that which closing uncovers
    last_moved: Ints  # by site: the iteration
    weight: Ints  # by customer
    times_covered: Ints  # by customer
    site_sum: Ints  # by customer: the sum of its open sites' numbers, which names a sole one
    uncovered: IndexSet


@step
def _empty_set(capacity: int) -> IndexSet:
    return IndexSet(
        np.zeros(capacity, np.int64), np.zeros(capacity, np.int64), np.zeros(1, np.int64)
    )


@inlined_step
def _add(indices: IndexSet, item: int) -> None:
    indices.items[indices.size[0]] = item
    indices.place[item] = indices.size[0]
    indices.size[0] += 1


@inlined_step
def _remove(indices: IndexSet, item: int) -> None:
    indices.size[0] -= 1
    last = indices.items[indices.size[0]]
    indices.items[indices.place[item]] = last
    indices.place[last] = indices.place[item]


@step
def _empty_cover(instance: Instance) -> Cover:
    """No site is open, and each customer has a weight of 1."""
    sites = len(instance.fixed_cost)
    customers = len(instance.start)
    cover = Cover(
        offsets=np.zeros(sites + 1, np.int64),
        customers=np.zeros(len(instance.site), np.int32),
        is_open=np.zeros(sites, np.bool_),
        score=np.zeros(sites, np.int64),
        last_moved=np.zeros(sites, np.int64),
        weight=np.zeros(customers, np.int64),
        times_covered=np.zeros(customers, np.int64),
        site_sum=np.zeros(customers, np.int64),
        uncovered=_empty_set(customers),
    )
    for site in instance.site:
        cover.score[site] += 1
    # Each offset starts one site behind, and reaches its value as the site's customers are listed.
    for site in range(1, sites):
        cover.offsets[site + 1] = cover.offsets[site] + cover.score[site - 1]
    for customer in range(customers):
        cover.weight[customer] = 1
        _add(cover.uncovered, customer)
        for site in instance.site[instance.start[customer] : instance.end[customer]]:
            cover.customers[cover.offsets[site + 1]] = customer
            cover.offsets[site + 1] += 1
    return cover


@inlined_step
def _add_to_scores(instance: Instance, score: Ints, customer: int, amount: int) -> int:
    """Add to the score of every site that can cover a customer. Returns the work done."""
    sites = instance.site[instance.start[customer] : instance.end[customer]]
    for site in sites:
        score[site] += amount
    return len(sites)


@inner_step
def _open_site(instance: Instance, cover: Cover, site: int, iteration: int) -> int:
    """Open a site, and update the scores. Returns the work done."""
    customers = cover.customers[cover.offsets[site] : cover.offsets[site + 1]]
    work = WORK_PER_MOVE + WORK_PER_CUSTOMER * len(customers)
    gain = cover.score[site]
    for customer in customers:
        if cover.times_covered[customer] == 0:
            work += _add_to_scores(instance, cover.score, customer, -cover.weight[customer])
            _remove(cover.uncovered, customer)
        elif cover.times_covered[customer] == 1:  # It ceases to depend on its sole site.
            cover.score[cover.site_sum[customer]] += cover.weight[customer]
        cover.times_covered[customer] += 1
        cover.site_sum[customer] += site
    cover.score[site] = -gain
    cover.is_open[site] = True
    cover.last_moved[site] = iteration
    return work


@inner_step
def _close_site(instance: Instance, cover: Cover, site: int, iteration: int) -> int:
    """Close a site, and update the scores. Returns the work done."""
    customers = cover.customers[cover.offsets[site] : cover.offsets[site + 1]]
    work = WORK_PER_MOVE + WORK_PER_CUSTOMER * len(customers)
    loss = -cover.score[site]
    for customer in customers:
        cover.times_covered[customer] -= 1
        cover.site_sum[customer] -= site
        if cover.times_covered[customer] == 0:
            work += _add_to_scores(instance, cover.score, customer, cover.weight[customer])
            _add(cover.uncovered, customer)
        elif cover.times_covered[customer] == 1:  # It comes to depend on its sole site.
            cover.score[cover.site_sum[customer]] -= cover.weight[customer]
    cover.score[site] = loss
    cover.is_open[site] = False
    cover.last_moved[site] = iteration
    return work


@inlined_step
def _is_better(cover: Cover, site: int, best: int) -> bool:
    """The higher score wins, and then the site that has gone longer without moving."""
    if best == NONE:
        return True
    if cover.score[site] == cover.score[best]:
        return bool(cover.last_moved[site] < cover.last_moved[best])
    return bool(cover.score[site] > cover.score[best])


@inlined_step
def _site_to_close(cover: Cover, closable: IndexSet, tabu: int) -> int:
    """The best site to close, or NONE. The tabu site is taken only if there is no other."""
    best = NONE
    for site in closable.items[: closable.size[0]]:
        if (site != tabu or closable.size[0] == 1) and _is_better(cover, site, best):
            best = site
    return best


@inlined_step
def _site_to_open(instance: Instance, state: Ints, cover: Cover, customer: int, tabu: int) -> int:
    """The best site to open for a customer. The tabu site is taken only if there is no other."""
    best = NONE
    for lane in range(instance.start[customer], instance.end[customer]):
        site: int = np.int64(instance.site[lane])  # type: ignore[assignment]
        if state[site] != CLOSED and site != tabu and _is_better(cover, site, best):
            best = site
    return tabu if best == NONE else best


@inlined_step
def _raise_weights(instance: Instance, cover: Cover) -> int:
    """Add 1 to the weight of each uncovered customer. Returns the work done."""
    work = 0
    for customer in cover.uncovered.items[: cover.uncovered.size[0]]:
        cover.weight[customer] += 1
        work += _add_to_scores(instance, cover.score, customer, 1)
    return work


@kernel
def shrink_cover(
    instance: Instance,
    state: Ints,
    plan: Flags,
    most_work: int,
    random: RandomState,
    stop: StopFlag,
) -> float:
    """Make `plan` a cover in place, and then a smaller one.

    Returns the number of its sites, which is infinite if it found no cover. It goes past
    `most_work` until it has one.
    """
    cover = _empty_cover(instance)
    closable = _empty_set(len(state))
    work = SETUP_WORK_PER_LANE * len(instance.site)
    forced_count = 0
    for site in range(len(state)):
        if state[site] == OPEN:
            forced_count += 1
        elif state[site] == UNDECIDED and plan[site]:
            _add(closable, site)
        else:
            continue
        work += _open_site(instance, cover, site, site + 1)

    best_size = np.inf
    iteration = len(state)
    last_opened = last_closed = NONE
    while not stop[0] and (work < most_work or best_size == np.inf):
        iteration += 1
        size = forced_count + closable.size[0]
        is_cover = cover.uncovered.size[0] == 0
        if is_cover and size < best_size:
            best_size = float(size)
            for site in range(len(state)):
                plan[site] = cover.is_open[site]
        if is_cover or size >= best_size - 1:
            site = last_closed = _site_to_close(cover, closable, last_opened)
            if site == NONE:
                break
            work += WORK_PER_OPEN_SITE * closable.size[0]
            work += _close_site(instance, cover, site, iteration)
            _remove(closable, site)
        else:
            customer = cover.uncovered.items[below(random, cover.uncovered.size[0])]
            site = last_opened = _site_to_open(instance, state, cover, customer, last_closed)
            if site == NONE:
                break
            work += _open_site(instance, cover, site, iteration)
            _add(closable, site)
        if site == last_opened and best_size < np.inf:
            work += _raise_weights(instance, cover)
    return best_size
