"""The part of a problem that matters near given prices: undecided sites, and the lanes that they
might use.

Each customer's price is capped, at the cost of its first lane that is left out, so a bound holds
for all lanes.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, step
from depotwise.engine.model.sites import OPEN, UNDECIDED
from depotwise.engine.solvers.uflp.instance import Instance
from depotwise.maps.arrays import Floats, Ints


class CoreProblem(NamedTuple):
    """Sites and customers are numbered afresh. Lanes are grouped by site."""

    sites: Ints
    first: Ints  # each site's first lane
    buyer: Ints  # each lane's customer
    cost: Floats
    fixed: Floats  # less what the site saves customers that have no other choice
    customers: Ints
    floor: Floats
    cap: Floats
    constant: float
    fewest: int
    most: int
    work: int


@inner_step
def _reach(
    instance: Instance, state: Ints, customer: int, price: float
) -> tuple[int, int, int, float, bool]:
    """The first lane in the window, the end of them, their number, the cap, and whether no lane
    could lift that.
    """
    first, count, most = -1, 0, -1
    for at in range(instance.start[customer], instance.end[customer]):
        status = state[instance.site[at]]
        if status == OPEN:
            return first, at, count, instance.cost[at], True
        if status == UNDECIDED:
            if most < 0 and instance.cost[at] > price:
                most = count + count // 3 + 3
            if count == most:
                return first, at, count, instance.cost[at], False
            first, count = at if first < 0 else first, count + 1
    return first, instance.end[customer], count, instance.penalty[customer], True


@step
def core_problem_of(instance: Instance, state: Ints, prices: Floats, cutoff: float) -> CoreProblem:
    """A site is fixed open, in `state`, if a customer has no other way to stay under the cutoff."""
    size, everyone = len(state), len(instance.start)
    customers, ends = np.empty(everyone, np.int64), np.empty(everyone, np.int64)
    floor, cap = np.empty(everyone), np.empty(everyone)
    fixed, lanes = np.empty(size), np.empty(size, np.int64)
    is_settled, kept, constant, work = False, 0, 0.0, 20 * size
    while not is_settled:
        is_settled, kept, constant = True, 0, 0.0
        for site in range(size):
            fixed[site], lanes[site] = instance.fixed_cost[site], 0
        for customer in range(everyone):
            first, end, count, top, is_final = _reach(instance, state, customer, prices[customer])
            work += 30 + 2 * (end - instance.start[customer])
            if count > 1 and instance.cost[first] < top:  # Else its best price is its cap.
                customers[kept] = customer
                ends[kept] = end
                floor[kept] = instance.cost[first]
                cap[kept] = top
                kept += 1
                for at in range(first, end):
                    lanes[instance.site[at]] += 1
                continue
            constant += top
            if count == 1 and is_final and top >= cutoff:
                state[instance.site[first]], is_settled = OPEN, False
            elif count == 1:
                fixed[instance.site[first]] -= top - instance.cost[first]

    sites, firsts, free, opened = np.empty(size, np.int64), np.zeros(size + 1, np.int64), 0, 0
    for site in range(size):
        if state[site] == OPEN:
            constant, opened = constant + instance.fixed_cost[site], opened + 1
        elif state[site] == UNDECIDED:
            sites[free] = site
            fixed[free] = fixed[site]
            firsts[free + 1] = firsts[free] + lanes[site]
            lanes[site], free = firsts[free], free + 1
    buyer, cost = np.empty(firsts[free], np.uint32), np.empty(firsts[free])
    for place in range(kept):
        for at in range(instance.start[customers[place]], ends[place]):
            source = instance.site[at]
            if state[source] == UNDECIDED:
                buyer[lanes[source]], cost[lanes[source]] = place, instance.cost[at]
                lanes[source] += 1
    return CoreProblem(
        sites[:free],
        firsts,
        buyer,
        cost,
        fixed,
        customers[:kept],
        floor,
        cap,
        constant,
        max(0, instance.min_open - opened),
        min(free, instance.max_open - opened),
        work + 5 * len(cost),
    )
