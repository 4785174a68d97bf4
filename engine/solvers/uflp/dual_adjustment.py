"""The procedures that use complementary slackness between a plan and Erlenkotter's dual.

A plan and a dual solution (see `dual_ascent`) are both optimal if every open site is tight, and no
customer has v > c at more than one open site. PRIMA builds a plan that meets the first condition.
The customers that violate the second make up the gap, and the dual adjustment DAD lowers their v
so that others can rise by more.

The names of the procedures are those of Janacek and Buzna, "An Acceleration of Exact Algorithms
for the Uncapacitated Facility Location Problem".
"""

import numpy as np

from depotwise.engine.core.kernels import inlined_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.dual_ascent import (
    NONE,
    Dual,
    dual_ascent,
    is_tight,
    set_variable,
)
from depotwise.engine.solvers.uflp.instance import Instance, cost_or_penalty, first_open
from depotwise.maps.arrays import Flags, Floats, Ints


@inlined_step
def _blocking_sites(instance: Instance, dual: Dual, customer: int) -> tuple[int, int]:
    """The number of tight sites that block a customer, and the cheapest of them."""
    count = 0
    cheapest = NONE
    for lane in range(instance.start[customer], dual.next_lane[customer]):
        if is_tight(dual, instance.site[lane]):
            if count == 0:
                cheapest = np.int64(instance.site[lane])  # type: ignore[assignment]
            count += 1
    return count, cheapest


@kernel
def prima(instance: Instance, dual: Dual, order: Ints, is_open: Flags) -> None:
    """PRIMA: open tight sites until each customer has an open one with c <= v.

    First it opens the essential sites, which are some customer's only tight site. Then it opens
    the cheapest tight site of each customer that still has none, taking the customers in `order`.
    A customer whose v has reached its penalty needs no site.
    """
    for only_essential in (True, False):
        for customer in order:
            next_lane = dual.next_lane[customer]
            is_served = False
            for lane in range(instance.start[customer], next_lane):
                if is_open[instance.site[lane]] and is_tight(dual, instance.site[lane]):
                    is_served = True
                    break
            if is_served or dual.v[customer] >= instance.penalty[customer]:
                continue
            count, cheapest = _blocking_sites(instance, dual, customer)
            if count == 1 or (count > 1 and not only_essential):
                is_open[cheapest] = True


@kernel
def violations(instance: Instance, dual: Dual, is_open: Flags) -> tuple[Ints, Floats]:
    """The customers with v > c at several open sites, and each site's part in their violation."""
    customers = np.zeros(len(instance.start), np.int64)
    by_site = np.zeros(len(is_open))
    count = 0
    for customer in range(len(instance.start)):
        next_lane = dual.next_lane[customer]
        nearest = first_open(instance, is_open, instance.start[customer], next_lane)
        violation = 0.0
        for lane in range(nearest + 1, next_lane):
            if is_open[instance.site[lane]]:
                violation += dual.v[customer] - instance.cost[lane]
                by_site[instance.site[lane]] += dual.v[customer] - instance.cost[lane]
        if violation > 0:
            by_site[instance.site[nearest]] += violation
            customers[count] = customer
            count += 1
    return customers[:count], by_site


@inlined_step
def _lower_variable(instance: Instance, dual: Dual, customer: int, lane: int) -> None:
    """Lower a customer's v to the nearest cost below it, of this lane or a cheaper one."""
    start = instance.start[customer]
    while lane > start and (
        instance.cost[lane] >= dual.v[customer] or dual.slack[instance.site[lane]] == np.inf
    ):
        lane -= 1
    if start <= lane < dual.next_lane[customer]:
        set_variable(instance, dual, customer, instance.cost[lane])


@kernel
def lower_to_second_open(instance: Instance, dual: Dual, customers: Ints, is_open: Flags) -> None:
    """The first step of PDMAdj: lower each customer's v to the cost from its second open site."""
    for customer in customers:
        last = dual.next_lane[customer] - 1
        nearest = first_open(instance, is_open, instance.start[customer], last)
        second = first_open(instance, is_open, nearest + 1, last)
        _lower_variable(instance, dual, customer, second)


@step
def _solely_blocked(instance: Instance, dual: Dual) -> tuple[Ints, Ints]:
    """Linked lists of the customers that one site alone blocks.

    Returns each site's first customer, and each customer's next.
    """
    first_customer = np.full(len(dual.slack), NONE)
    next_customer = np.full(len(instance.start), NONE)
    for customer in range(len(instance.start)):
        count, site = _blocking_sites(instance, dual, customer)
        if count == 1:
            next_customer[customer] = first_customer[site]
            first_customer[site] = customer
    return first_customer, next_customer


@kernel
def dual_adjustment(
    instance: Instance,
    dual: Dual,
    customers: Ints,
    is_open: Flags,
    is_ordered: bool,
    stop: StopFlag,
) -> None:
    """DAD: lower the v of each of these customers in turn, so that two others may rise.

    Lowering it gives slack to its two cheapest open sites. The customers that only one of those
    sites blocks then ascend first, and the customer itself ascends last.
    """
    first_customer, next_customer = _solely_blocked(instance, dual)
    unblocked = np.zeros(len(instance.start), np.int64)
    for place in range(len(customers)):
        customer = customers[place]
        next_lane = dual.next_lane[customer]
        nearest = first_open(instance, is_open, instance.start[customer], next_lane)
        second = first_open(instance, is_open, nearest + 1, next_lane)
        if second >= next_lane or instance.cost[second] >= dual.v[customer] or stop[0]:
            continue
        count = 0
        for lane in (nearest, second):
            other = first_customer[instance.site[lane]]
            while other != NONE:
                if other != customer:
                    unblocked[count] = other
                    count += 1
                other = next_customer[other]
        if count:
            _lower_variable(instance, dual, customer, next_lane - 1)
            dual_ascent(instance, dual, unblocked[:count], is_ordered, stop)
            dual_ascent(instance, dual, customers[place : place + 1], is_ordered, stop)


@kernel
def closing_penalties(instance: Instance, dual: Dual) -> Floats:
    """For each site, how far the bound would rise at least if it were closed.

    A customer with c <= v at that site alone could rise to its next lane without using any slack.
    """
    rise = np.zeros(len(dual.slack))
    for customer in range(len(instance.start)):
        if dual.cardinality[customer] == 1:
            next_lane = dual.next_lane[customer]
            next_cost = cost_or_penalty(instance, customer, next_lane)
            for lane in range(instance.start[customer], next_lane):
                rise[instance.site[lane]] += next_cost - dual.v[customer]
    return rise
