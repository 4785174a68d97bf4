"""The procedures of Janacek and Buzna, "An Acceleration of Exact Algorithms for the Uncapacitated Facility Location
Problem", on Erlenkotter's dual: maximise the sum of the prices v, where no site's income, the sum of
max(0, v - c) over its lanes, exceeds its fixed cost.

A site that is forced open has paid its fixed cost already, so it starts with no slack. A closed one has no end of it.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.numerics.kernels import inner_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.studies.uncapacitated.core import Core, first_open
from depotwise.maps.arrays import Flags, Floats, Ints

# Slack below this share of a fixed cost is rounding.
TIGHT = 1e-12


class Dual(NamedTuple):
    allowance: Floats  # by site: the most income that it may have
    slack: Floats
    prices: Floats
    level: Ints  # by customer: the first of its lanes that costs more than its price
    size: Ints  # by customer: the paper's K, how many sites that are not closed come before that


@inner_step
def _is_tight(dual: Dual, site: int) -> bool:
    return dual.slack[site] <= TIGHT * dual.allowance[site] < np.inf


@inner_step
def _find_level(core: Core, dual: Dual, customer: int, at: int) -> None:
    while at < core.end[customer] and (core.cost[at] <= dual.prices[customer] or dual.slack[core.site[at]] == np.inf):
        dual.size[customer] += dual.slack[core.site[at]] < np.inf
        at += 1
    dual.level[customer] = at


@inner_step
def _move(core: Core, dual: Dual, customer: int, price: float) -> None:
    """Set any price, and keep the slacks right."""
    before, at = dual.prices[customer], core.start[customer]
    while at < core.end[customer] and core.cost[at] < max(before, price):
        dual.slack[core.site[at]] += max(before, core.cost[at]) - max(price, core.cost[at])
        at += 1
    dual.prices[customer], dual.size[customer] = price, 0
    _find_level(core, dual, customer, core.start[customer])


@kernel
def refresh(core: Core, dual: Dual) -> float:
    """Work out the rest afresh from allowances and prices. Gives the dual objective, less any overdraft."""
    total = 0.0
    for site in range(len(dual.slack)):
        dual.slack[site] = dual.allowance[site]
    for customer in range(len(core.start)):
        price = dual.prices[customer]
        for at in range(core.start[customer], core.end[customer]):
            if core.cost[at] >= price or dual.allowance[core.site[at]] == 0:
                price = min(price, core.cost[at])
                break
        dual.prices[customer] = 0.0
        _move(core, dual, customer, price)
        total += price
    for site in range(len(dual.slack)):
        total += min(dual.slack[site], 0.0)
    return total * (1 - 2e-14)


@inner_step
def _raise(core: Core, dual: Dual, customer: int) -> bool:
    """One step, to the next lane's cost or until a site is tight. Says whether another might follow."""
    start, level, room = core.start[customer], dual.level[customer], np.inf
    for at in range(start, level):
        if _is_tight(dual, core.site[at]):
            return False
        room = min(room, dual.slack[core.site[at]])
    target = core.cost[level] if level < core.end[customer] else core.fallback[customer]
    rise = min(room, target - dual.prices[customer])
    for at in range(start, level):
        dual.slack[core.site[at]] -= rise
    dual.prices[customer] = target if rise < room else min(target, dual.prices[customer] + rise)
    _find_level(core, dual, customer, level)
    return rise < room and level < core.end[customer]


@kernel
def ascend(core: Core, dual: Dual, customers: Ints, by_size: bool, stop: StopFlag) -> None:
    """Raise these customers' prices until each is blocked.

    DA takes them in turn, a step each. With `by_size` this is DA*, which always takes one with the least K.
    """
    queues = len(dual.slack) + 2 if by_size else 1
    head, tail, link = np.zeros(queues, np.int64), np.zeros(queues, np.int64), np.zeros(len(customers) + 1, np.int64)
    queue, joined = 0, 0
    while queue < queues and not stop[0]:  # Places are counted from 1, so that 0 ends a list.
        if joined < len(customers):
            place = joined = joined + 1
        elif head[queue]:
            place, head[queue] = head[queue], link[head[queue]]
            if not _raise(core, dual, customers[place - 1]):
                continue
        else:
            queue += 1
            continue
        to = max(queue, dual.size[customers[place - 1]]) if by_size else 0
        if head[to]:
            link[tail[to]] = place
        else:
            head[to] = place
        tail[to], link[place] = place, 0


@kernel
def multi_ascend(core: Core, dual: Dual, stop: StopFlag) -> None:
    """MDA. Every price goes to the customer's k-th cheapest lane, with k lowered from the top until no site objects."""
    low, high = 0, len(dual.slack)
    while low <= high and not stop[0]:
        rank = (low + high + 1) // 2
        for customer in range(len(core.start)):
            at = min(core.start[customer] + rank, core.end[customer] - 1)
            dual.prices[customer] = core.cost[at] if at >= core.start[customer] else core.fallback[customer]
        refresh(core, dual)
        fits = True
        for slack in dual.slack:
            fits &= slack >= 0
        if low == high:
            return
        low, high = (rank, high) if fits else (low, rank - 1)


@kernel
def construct(core: Core, dual: Dual, order: Ints, is_open: Flags) -> None:
    """PRIMA. Open each tight site that is a customer's only one; then, in this order, the cheapest for the rest."""
    for is_essential in (True, False):
        for customer in order:
            cheapest, count, is_served = -1, 0, False
            for at in range(core.start[customer], dual.level[customer]):
                if _is_tight(dual, core.site[at]):
                    cheapest, count = at if cheapest < 0 else cheapest, count + 1
                    is_served |= is_open[core.site[at]]
            is_free = dual.prices[customer] < core.fallback[customer]
            if count and is_free and not is_served and (count == 1 or not is_essential):
                is_open[core.site[cheapest]] = True


@kernel
def overpaid(core: Core, dual: Dual, is_open: Flags, by_site: Floats) -> Ints:
    """The customers that pay towards several open sites, which is what parts the plan's cost from the bound.

    `by_site` gets how much each site has to do with that.
    """
    found, count = np.zeros(len(core.start), np.int64), 0
    for customer in range(len(core.start)):
        level, excess = dual.level[customer], 0.0
        nearest = first_open(core, is_open, core.start[customer], level)
        for at in range(nearest + 1, level):
            if is_open[core.site[at]]:
                excess += dual.prices[customer] - core.cost[at]
                by_site[core.site[at]] += dual.prices[customer] - core.cost[at]
        if excess > 0:
            by_site[core.site[nearest]] += excess
            found[count], count = customer, count + 1
    return found[:count]


@kernel
def lower(core: Core, dual: Dual, customers: Ints, is_open: Flags, is_far: bool) -> None:
    """Each price falls to the next lower cost of a lane; or if `is_far`, to that from the second open site."""
    for customer in customers:
        price, at = dual.prices[customer], dual.level[customer] - 1
        if is_far:
            at = first_open(core, is_open, first_open(core, is_open, core.start[customer], at) + 1, at)
        while at > core.start[customer] and (core.cost[at] >= price or dual.slack[core.site[at]] == np.inf):
            at -= 1
        if core.start[customer] <= at < dual.level[customer]:
            _move(core, dual, customer, core.cost[at])


@step
def _sole_blockers(core: Core, dual: Dual) -> tuple[Ints, Ints]:
    """For each site, a list of the customers that it alone blocks. They are counted from 1."""
    head, link = np.zeros(len(dual.slack), np.int64), np.zeros(len(core.start), np.int64)
    for customer in range(len(core.start)):
        blocker, count = 0, 0
        for at in range(core.start[customer], dual.level[customer]):
            if _is_tight(dual, core.site[at]):
                blocker, count = np.int64(core.site[at]), count + 1  # type: ignore[assignment]
        if count == 1:
            link[customer], head[blocker] = head[blocker], customer + 1
    return head, link


@kernel
def adjust(core: Core, dual: Dual, customers: Ints, is_open: Flags, by_size: bool, stop: StopFlag) -> None:
    """DAD. Each of these lowers its price, so that those blocked by one of its first two open sites can rise."""
    head, link = _sole_blockers(core, dual)
    freed = np.zeros(len(core.start), np.int64)
    for place in range(len(customers)):
        customer, count = customers[place], 0
        start, level = core.start[customer], dual.level[customer]
        nearest = first_open(core, is_open, start, level)
        second = first_open(core, is_open, nearest + 1, level)
        if second >= level or core.cost[second] >= dual.prices[customer] or stop[0]:
            continue
        for at in (nearest, second):
            other = head[core.site[at]] - 1
            while other >= 0:
                freed[count], count, other = other, count + (other != customer), link[other] - 1
        if count:
            lower(core, dual, customers[place : place + 1], is_open, False)
            ascend(core, dual, freed[:count], by_size, stop)
            ascend(core, dual, customers[place : place + 1], by_size, stop)


@kernel
def closing_costs(core: Core, dual: Dual) -> Floats:
    """For each site, how far prices could rise without it and with no other site's help."""
    rise = np.zeros(len(dual.slack))
    for customer in range(len(core.start)):
        level = dual.level[customer]
        for at in range(core.start[customer], level if dual.size[customer] == 1 else 0):
            following = core.cost[level] if level < core.end[customer] else core.fallback[customer]
            rise[core.site[at]] += following - dual.prices[customer]
    return rise
