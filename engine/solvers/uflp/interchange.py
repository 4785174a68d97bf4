"""Better plans by opening, closing and swapping sites.

One sweep over each customer's lanes, as far as its second open site, prices every move. The terms
are those of Resende and Werneck, "A fast swap-based local search procedure for location problems",
but no table is kept.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.model.sites import OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.randomness import RandomState, below
from depotwise.engine.solvers.uflp.instance import Instance, first_open
from depotwise.maps.arrays import Flags, Floats, Ints

NONE = -1
# A tabu search ends after this many moves without gain.
PATIENCE = 40


class Survey(NamedTuple):
    saving: Floats  # by site: from opening it if it is closed, or else from closing it
    extra: Floats  # by site; 0 between uses
    head: Ints  # by open site: one of its customers
    link: Ints  # by customer: the next of the same site
    nearest: Ints  # by customer: the lane from its cheapest open site
    second: Ints


@step
def new_survey(instance: Instance) -> Survey:
    sites, customers = len(instance.fixed_cost), len(instance.start)
    return Survey(
        np.zeros(sites),
        np.zeros(sites),
        np.zeros(sites, np.int64),
        np.zeros(customers, np.int64),
        np.zeros(customers, np.int64),
        np.zeros(customers, np.int64),
    )


@inner_step
def _survey(instance: Instance, is_open: Flags, found: Survey) -> tuple[float, int]:
    """Gives the cost, and the work done."""
    total, work = 0.0, 10 * len(is_open)
    for site in range(len(is_open)):
        found.saving[site] = (
            instance.fixed_cost[site] if is_open[site] else -instance.fixed_cost[site]
        )
        found.head[site] = NONE
        total += instance.fixed_cost[site] * is_open[site]
    for customer in range(len(instance.start)):
        start, end = instance.start[customer], instance.end[customer]
        nearest = second = first_open(instance, is_open, start, end)
        paid = instance.cost[nearest] if nearest < end else instance.penalty[customer]
        total += paid
        for at in range(start, nearest):
            found.saving[instance.site[at]] += paid - instance.cost[at]
        if nearest < end:
            site, second = instance.site[nearest], first_open(instance, is_open, nearest + 1, end)
            found.saving[site] -= (
                instance.cost[second] if second < end else instance.penalty[customer]
            ) - paid
            found.link[customer], found.head[site] = found.head[site], customer
        found.nearest[customer], found.second[customer] = nearest, second
        work += 40 + 3 * (second - start)
    return total, work


@inner_step
def _best_partner(
    instance: Instance, found: Survey, leaving: int, may_enter: Flags, partner: int
) -> tuple[float, int]:
    """The site to open in place of `leaving`. `partner` is the best one to open on its own."""
    customer, lanes = found.head[leaving], 0
    while customer != NONE:
        second, paid = found.second[customer], instance.cost[found.nearest[customer]]
        otherwise = (
            instance.cost[second] if second < instance.end[customer] else instance.penalty[customer]
        )
        for at in range(instance.start[customer], second):
            found.extra[instance.site[at]] += otherwise - max(instance.cost[at], paid)
        customer, lanes = found.link[customer], lanes + second - instance.start[customer]
    best = found.saving[partner]
    if lanes > len(may_enter):
        for site in range(len(may_enter)):
            if found.saving[site] + found.extra[site] > best and may_enter[site]:
                best, partner = found.saving[site] + found.extra[site], site
            found.extra[site] = 0.0
        return best + found.saving[leaving], partner
    customer = found.head[leaving]
    while customer != NONE:
        for at in range(instance.start[customer], found.second[customer]):
            site = np.int64(instance.site[at])  # type: ignore[assignment]
            if found.saving[site] + found.extra[site] > best and may_enter[site]:
                best, partner = found.saving[site] + found.extra[site], site
            found.extra[site] = 0.0
        customer = found.link[customer]
    return best + found.saving[leaving], partner


@inner_step
def _best_move(
    instance: Instance,
    is_open: Flags,
    found: Survey,
    may_enter: Flags,
    may_leave: Flags,
    swaps: bool,
) -> tuple[float, int, int]:
    """Its saving, the site that closes and the one that opens.

    Without `swaps` they are tried only at a loss.
    """
    count, entering, leaving = 0, NONE, NONE
    for site in range(len(is_open)):
        count += is_open[site]
        if may_enter[site] and (entering == NONE or found.saving[site] > found.saving[entering]):
            entering = site
        if may_leave[site] and (leaving == NONE or found.saving[site] > found.saving[leaving]):
            leaving = site
    if count < instance.min_open or count > instance.max_open:
        return (np.inf, NONE, entering) if count < instance.min_open else (np.inf, leaving, NONE)
    best = -np.inf, NONE, NONE
    if count < instance.max_open and entering != NONE:
        best = found.saving[entering], NONE, entering
    if count > instance.min_open and leaving != NONE and found.saving[leaving] > best[0]:
        best = found.saving[leaving], leaving, NONE
    if entering != NONE and (swaps or best[0] <= 0):
        for site in range(len(is_open)):
            if may_leave[site]:
                saving, partner = _best_partner(instance, found, site, may_enter, entering)
                if saving > best[0]:
                    best = saving, site, partner
    return best


@kernel
def local_search(
    instance: Instance,
    state: Ints,
    best: Flags,
    patience: int,
    most_work: int,
    random: RandomState,
    stop: StopFlag,
) -> tuple[float, int]:
    """Make `best` keep to the state and the limits, then better. Gives its cost, and the work done.

    With a patience of 0 this is a descent; with more, a tabu search. It goes past `most_work` to
    serve everyone, unless that is 0. The cost is infinite if it was stopped too soon.
    """
    sites, found, count = len(best), new_survey(instance), 0
    is_open = np.zeros(sites, np.bool_)
    may_enter = np.zeros(sites, np.bool_)
    may_leave = np.zeros(sites, np.bool_)
    rests_until = np.zeros(sites, np.int64)
    for site in range(sites):
        is_open[site] = best[site] if state[site] == UNDECIDED else state[site] == OPEN
        count += is_open[site]
    least, work, moves, last_gain = np.inf, 0, 0, 0
    while True:
        cost, effort = _survey(instance, is_open, found)
        work, moves = work + effort, moves + 1
        if not instance.min_open <= count <= instance.max_open:
            last_gain = moves
        elif cost < least * (1 - 1e-13):
            least, last_gain = cost, moves
            for site in range(sites):
                best[site] = is_open[site]
        if (
            moves - last_gain > patience
            or stop[0]
            or (work > most_work and least < (instance.big_m if most_work else np.inf))
        ):
            break
        for site in range(sites):
            is_free = state[site] == UNDECIDED and rests_until[site] <= moves
            may_enter[site] = is_free and not is_open[site]
            may_leave[site] = is_free and is_open[site]
        saving, leaving, entering = _best_move(
            instance, is_open, found, may_enter, may_leave, patience > 0
        )
        if (leaving == NONE and entering == NONE) or (saving <= 0 and not patience):
            break
        if leaving != NONE:
            is_open[leaving], count = False, count - 1
        if entering != NONE:
            is_open[entering], count = True, count + 1
        if patience and saving < np.inf:
            if leaving != NONE:
                rests_until[leaving] = moves + 3 + below(random, 10)
            if entering != NONE:
                rests_until[entering] = moves + 1 + below(random, 1 + min(count // 3, 6))
    return least, work


def iterated_tabu_search(
    instance: Instance,
    state: Ints,
    start: Flags,
    most_work: int,
    random: RandomState,
    stop: StopFlag,
) -> tuple[float, Flags]:
    """Tabu searches, each from the best plan with some sites changed at random."""
    generator, free = np.random.default_rng(random), state == UNDECIDED
    least, best = np.inf, start
    while most_work > 0 and not stop[0]:
        trial = best.copy()
        opened = np.flatnonzero(best & free)
        closed = np.flatnonzero(~best & free)
        changes = generator.integers(1, 2 + min(len(opened), 12))
        trial[generator.permutation(opened)[:changes]] = False
        trial[generator.permutation(closed)[:changes]] = True
        cost, work = local_search(instance, state, trial, PATIENCE, 4 * most_work, random, stop)
        most_work -= work + 100_000
        if cost <= least:
            least, best = cost, trial
    return least, best
