"""The procedures of Janacek and Buzna, "An Acceleration of Exact Algorithms for the Uncapacitated
Facility Location Problem", on Erlenkotter's dual: maximise the sum of the prices v, where no site's
income, the sum of max(0, v - c) over its lanes, exceeds its fixed cost.

A site that is forced open has paid its fixed cost already, so it starts with no slack. A closed one
has no end of it.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.instance import Instance, first_open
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
def _find_level(instance: Instance, dual: Dual, customer: int, at: int) -> None:
    while at < instance.end[customer] and (
        instance.cost[at] <= dual.prices[customer] or dual.slack[instance.site[at]] == np.inf
    ):
        dual.size[customer] += dual.slack[instance.site[at]] < np.inf
        at += 1
    dual.level[customer] = at


@inner_step
def _move(instance: Instance, dual: Dual, customer: int, price: float) -> None:
    """Set any price, and keep the slacks right."""
    before, at = dual.prices[customer], instance.start[customer]
    while at < instance.end[customer] and instance.cost[at] < max(before, price):
        dual.slack[instance.site[at]] += max(before, instance.cost[at]) - max(
            price, instance.cost[at]
        )
        at += 1
    dual.prices[customer], dual.size[customer] = price, 0
    _find_level(instance, dual, customer, instance.start[customer])


@kernel
def refresh(instance: Instance, dual: Dual) -> float:
    """Work out the rest afresh from allowances and prices.

    Gives the dual objective, less any overdraft.
    """
    total = 0.0
    for site in range(len(dual.slack)):
        dual.slack[site] = dual.allowance[site]
    for customer in range(len(instance.start)):
        price = dual.prices[customer]
        for at in range(instance.start[customer], instance.end[customer]):
            if instance.cost[at] >= price or dual.allowance[instance.site[at]] == 0:
                price = min(price, instance.cost[at])
                break
        dual.prices[customer] = 0.0
        _move(instance, dual, customer, price)
        total += price
    for site in range(len(dual.slack)):
        total += min(dual.slack[site], 0.0)
    return total * (1 - 2e-14)


@inner_step
def _raise(instance: Instance, dual: Dual, customer: int) -> bool:
    """One step, to the next lane's cost or until a site is tight.

    Says whether another might follow.
    """
    start, level, room = instance.start[customer], dual.level[customer], np.inf
    for at in range(start, level):
        if _is_tight(dual, instance.site[at]):
            return False
        room = min(room, dual.slack[instance.site[at]])
    target = instance.cost[level] if level < instance.end[customer] else instance.penalty[customer]
    rise = min(room, target - dual.prices[customer])
    for at in range(start, level):
        dual.slack[instance.site[at]] -= rise
    dual.prices[customer] = target if rise < room else min(target, dual.prices[customer] + rise)
    _find_level(instance, dual, customer, level)
    return rise < room and level < instance.end[customer]


@kernel
def ascend(instance: Instance, dual: Dual, customers: Ints, by_size: bool, stop: StopFlag) -> None:
    """Raise these customers' prices until each is blocked.

    DA takes them in turn, a step each. With `by_size` this is DA*, which always takes one with the
    least K.
    """
    queues = len(dual.slack) + 2 if by_size else 1
    head = np.zeros(queues, np.int64)
    tail = np.zeros(queues, np.int64)
    link = np.zeros(len(customers) + 1, np.int64)
    queue, joined = 0, 0
    while queue < queues and not stop[0]:  # Places are counted from 1, so that 0 ends a list.
        if joined < len(customers):
            place = joined = joined + 1
        elif head[queue]:
            place, head[queue] = head[queue], link[head[queue]]
            if not _raise(instance, dual, customers[place - 1]):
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
def multi_ascend(instance: Instance, dual: Dual, stop: StopFlag) -> None:
    """MDA. Every price goes to the customer's k-th cheapest lane, with k lowered from the top until
    no site objects.
    """
    low, high = 0, len(dual.slack)
    while low <= high and not stop[0]:
        rank = (low + high + 1) // 2
        for customer in range(len(instance.start)):
            at = min(instance.start[customer] + rank, instance.end[customer] - 1)
            dual.prices[customer] = (
                instance.cost[at] if at >= instance.start[customer] else instance.penalty[customer]
            )
        refresh(instance, dual)
        fits = True
        for slack in dual.slack:
            fits &= slack >= 0
        if low == high:
            return
        low, high = (rank, high) if fits else (low, rank - 1)


@kernel
def construct(instance: Instance, dual: Dual, order: Ints, is_open: Flags) -> None:
    """PRIMA. Open each tight site that is a customer's only one; then, in this order, the cheapest
    for the rest.
    """
    for is_essential in (True, False):
        for customer in order:
            cheapest, count, is_served = -1, 0, False
            for at in range(instance.start[customer], dual.level[customer]):
                if _is_tight(dual, instance.site[at]):
                    cheapest, count = at if cheapest < 0 else cheapest, count + 1
                    is_served |= is_open[instance.site[at]]
            is_free = dual.prices[customer] < instance.penalty[customer]
            if count and is_free and not is_served and (count == 1 or not is_essential):
                is_open[instance.site[cheapest]] = True


@kernel
def overpaid(instance: Instance, dual: Dual, is_open: Flags, by_site: Floats) -> Ints:
    """The customers that pay towards several open sites, which is what parts the plan's cost from
    the bound.

    `by_site` gets how much each site has to do with that.
    """
    found, count = np.zeros(len(instance.start), np.int64), 0
    for customer in range(len(instance.start)):
        level, excess = dual.level[customer], 0.0
        nearest = first_open(instance, is_open, instance.start[customer], level)
        for at in range(nearest + 1, level):
            if is_open[instance.site[at]]:
                excess += dual.prices[customer] - instance.cost[at]
                by_site[instance.site[at]] += dual.prices[customer] - instance.cost[at]
        if excess > 0:
            by_site[instance.site[nearest]] += excess
            found[count], count = customer, count + 1
    return found[:count]


@kernel
def lower(instance: Instance, dual: Dual, customers: Ints, is_open: Flags, is_far: bool) -> None:
    """Each price falls to the next lower cost of a lane; or if `is_far`, to that from the second
    open site.
    """
    for customer in customers:
        price, at = dual.prices[customer], dual.level[customer] - 1
        if is_far:
            at = first_open(
                instance,
                is_open,
                first_open(instance, is_open, instance.start[customer], at) + 1,
                at,
            )
        while at > instance.start[customer] and (
            instance.cost[at] >= price or dual.slack[instance.site[at]] == np.inf
        ):
            at -= 1
        if instance.start[customer] <= at < dual.level[customer]:
            _move(instance, dual, customer, instance.cost[at])


@step
def _sole_blockers(instance: Instance, dual: Dual) -> tuple[Ints, Ints]:
    """For each site, a list of the customers that it alone blocks. They are counted from 1."""
    head, link = np.zeros(len(dual.slack), np.int64), np.zeros(len(instance.start), np.int64)
    for customer in range(len(instance.start)):
        blocker, count = 0, 0
        for at in range(instance.start[customer], dual.level[customer]):
            if _is_tight(dual, instance.site[at]):
                blocker, count = np.int64(instance.site[at]), count + 1  # type: ignore[assignment]
        if count == 1:
            link[customer], head[blocker] = head[blocker], customer + 1
    return head, link


@kernel
def adjust(
    instance: Instance, dual: Dual, customers: Ints, is_open: Flags, by_size: bool, stop: StopFlag
) -> None:
    """DAD. Each of these lowers its price, so that those blocked by one of its first two open sites
    can rise.
    """
    head, link = _sole_blockers(instance, dual)
    freed = np.zeros(len(instance.start), np.int64)
    for place in range(len(customers)):
        customer, count = customers[place], 0
        start, level = instance.start[customer], dual.level[customer]
        nearest = first_open(instance, is_open, start, level)
        second = first_open(instance, is_open, nearest + 1, level)
        if second >= level or instance.cost[second] >= dual.prices[customer] or stop[0]:
            continue
        for at in (nearest, second):
            other = head[instance.site[at]] - 1
            while other >= 0:
                freed[count], count, other = other, count + (other != customer), link[other] - 1
        if count:
            lower(instance, dual, customers[place : place + 1], is_open, False)
            ascend(instance, dual, freed[:count], by_size, stop)
            ascend(instance, dual, customers[place : place + 1], by_size, stop)


@kernel
def closing_costs(instance: Instance, dual: Dual) -> Floats:
    """For each site, how far prices could rise without it and with no other site's help."""
    rise = np.zeros(len(dual.slack))
    for customer in range(len(instance.start)):
        level = dual.level[customer]
        for at in range(instance.start[customer], level if dual.size[customer] == 1 else 0):
            following = (
                instance.cost[level]
                if level < instance.end[customer]
                else instance.penalty[customer]
            )
            rise[instance.site[at]] += following - dual.prices[customer]
    return rise
