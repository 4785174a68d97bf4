"""The bound of `auto`: each customer offers a price, and the sites that then gain most open, within
the limits.

The volume algorithm moves the prices (Barahona and Anbil, "The volume algorithm: producing primal
solutions with a subgradient method"). Between its phases, sites are fixed and the window shrinks.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.core_problem import CoreProblem, core_problem_of
from depotwise.engine.solvers.uflp.instance import Instance, cutoff_for, first_open, plan_cost
from depotwise.maps.arrays import Flags, Floats, Ints

# The share of the sums in a bound that is given up for their rounding.
ROUNDING = 2e-14
# The weight of the latest subgradient in the direction.
LEAST_BLEND, MOST_BLEND = 0.01, 0.1
# A price moves in proportion to this power of the range of its customer's costs.
SPREAD = 0.8
DIALS = 5


class UflpDual(NamedTuple):
    """All of it changes in place."""

    state: Ints
    packed: Floats  # What follows are parts of this.
    multipliers: Floats
    direction: Floats
    open_share: Floats  # how often each site has opened of late
    income: Floats  # what each site takes in at these prices
    # The rest hold one number each.
    bound: Floats
    step_factor: Floats
    stalls: Floats  # phases in a row with little progress
    direction_weight: Floats
    branch_site: Floats


class Incumbent(NamedTuple):
    cost: Floats  # one number
    is_open: Flags


class PhaseSchedule(NamedTuple):
    """An ascent ends after `strikes` phases in a row that each close less than `gain`
    of the gap.
    """

    steps: int
    min_progress: float
    max_stalls: int
    step_factor: float  # The least to start with, as a share of the step that would close the gap.


@inner_step
def _select(order: Ints, value: Floats, count: int) -> None:
    """Put the `count` least first."""
    low, high = 0, len(order) - 1
    while low < high and 0 < count < len(order):
        pivot, left, right = value[order[count]], low, high
        while left <= right:
            while value[order[left]] < pivot:
                left += 1
            while value[order[right]] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        low, high = left if right < count else low, right if count < left else high


@inner_step
def _relax(
    core: CoreProblem, prices: Floats, net: Floats, order: Ints, lack: Floats
) -> tuple[float, int]:
    """The bound, and how many sites open: the first of `order`.

    Fills in each site's net cost and the subgradient.
    """
    buyer, cost, count = core.buyer, core.cost, 0
    for site in range(len(net)):
        at, end, one, other = np.uint64(core.first[site]), np.uint64(core.first[site + 1]), 0.0, 0.0
        while at + np.uint64(1) < end:  # Two sums, so that neither waits for its last addition.
            one += min(cost[at] - prices[buyer[at]], 0.0)
            other += min(cost[at + np.uint64(1)] - prices[buyer[at + np.uint64(1)]], 0.0)
            at += np.uint64(2)
        if at < end:
            one += min(cost[at] - prices[buyer[at]], 0.0)
        net[site] = core.fixed[site] + one + other
        count += net[site] < 0
    count = min(max(count, core.fewest), core.most)
    _select(order, net, count)
    paid, gained = core.constant, 0.0
    for customer in range(len(prices)):
        paid, lack[customer] = paid + prices[customer], 1.0
    for site in order[:count]:
        gained += net[site]
        for lane in range(core.first[site], core.first[site + 1]):
            lack[buyer[lane]] -= cost[lane] < prices[buyer[lane]]
    return paid + gained - ROUNDING * (paid + abs(gained)), count


@inner_step
def _fix(core: CoreProblem, net: Floats, order: Ints, count: int, room: float, state: Ints) -> int:
    """Fix each site whose other choice would lift the bound by `room`. Gives their number."""
    worst_in, best_out, fixed = -np.inf, np.inf, 0
    for site in order[:count]:
        worst_in = max(worst_in, net[site])
    for site in order[count:]:
        best_out = min(best_out, net[site])
    replacement = best_out if count == core.fewest else min(best_out, 0.0)
    displaced = worst_in if count == core.most else max(worst_in, 0.0)
    for place in range(len(order)):
        site = order[place]
        if (replacement - net[site] if place < count else net[site] - displaced) - ROUNDING * abs(
            net[site]
        ) >= room:
            state[core.sites[site]] = OPEN if place < count else CLOSED
            fixed += 1
    return fixed


@step
def _phase(
    instance: Instance,
    core: CoreProblem,
    ascent: UflpDual,
    best: Incumbent,
    effort: PhaseSchedule,
    stop: StopFlag,
) -> tuple[int, int]:
    """Some steps, a plan from the best prices, and fixing.

    Gives the sites fixed and the work done.
    """
    size, free = len(core.customers), len(core.sites)
    prices = np.empty(size)
    trial = np.empty(size)
    lack = np.empty(size)
    direction = np.empty(size)
    scale = np.empty(size)
    net, share, order = np.empty(free), np.empty(free), np.empty(free, np.int64)
    for place in range(size):
        customer, floor, cap = core.customers[place], core.floor[place], core.cap[place]
        prices[place] = min(max(ascent.multipliers[customer], floor), cap)
        direction[place] = ascent.direction[customer]
        span = (
            cap - floor
            if cap < instance.big_m
            else instance.cost[instance.end[customer] - 1] - floor
        )
        span = span if span > 0 else instance.fixed_cost[instance.site[instance.start[customer]]]
        span = max(span, prices[place] - floor, 1e-6 * best.cost[0] / len(instance.start))
        scale[place] = min(span, best.cost[0]) ** SPREAD
    for place in range(free):
        order[place], share[place] = place, ascent.open_share[core.sites[place]]
    bound, count = _relax(core, prices, net, order, lack)
    blend, cutoff, failures, steps = (
        1.0 - ascent.direction_weight[0],
        cutoff_for(instance, best.cost[0]),
        0,
        0,
    )
    ascent.direction_weight[0] = 1
    while steps < effort.steps and size and bound < cutoff and not stop[0]:
        steps, length = steps + 1, 0.0
        for place in range(free):
            share[order[place]] += blend * ((place < count) - share[order[place]])
        for place in range(size):
            way = direction[place] = direction[place] + blend * (lack[place] - direction[place])
            is_held = (
                prices[place] >= core.cap[place] if way > 0 else prices[place] <= core.floor[place]
            )
            length += 0.0 if is_held else scale[place] * way * way
        step_size = ascent.step_factor[0] * (best.cost[0] - bound) / length if length > 0 else 0.0
        for place in range(size):
            moved = prices[place] + step_size * scale[place] * direction[place]
            trial[place] = min(max(moved, core.floor[place]), core.cap[place])
        value, count = _relax(core, trial, net, order, lack)
        along, old, new = 0.0, 0.0, 0.0
        for place in range(size):
            if trial[place] >= core.cap[place] and lack[place] > 0 and direction[place] > 0:
                continue
            along += scale[place] * lack[place] * direction[place]
            old = old + scale[place] * direction[place] ** 2
            new = new + scale[place] * lack[place] ** 2
        apart = old + new - 2 * along
        blend = min(max((old - along) / apart if apart > 0 else 1.0, LEAST_BLEND), MOST_BLEND)
        if value > bound:
            bound, prices, trial, failures = value, trial, prices, 0
            if along >= 0:
                ascent.step_factor[0] = min(ascent.step_factor[0] * 1.1, 2.0)
        else:
            failures += 1
            if failures == 10:
                ascent.step_factor[0], failures = ascent.step_factor[0] * 0.66, 0

    bound, count = _relax(core, prices, net, order, lack)
    ascent.bound[0] = max(ascent.bound[0], bound)
    for place in range(size):
        customer = core.customers[place]
        ascent.multipliers[customer], ascent.direction[customer] = prices[place], direction[place]
    is_open = np.empty(len(ascent.state), np.bool_)
    for site in range(len(is_open)):
        is_open[site] = ascent.state[site] == OPEN
    for place in range(free):
        site = core.sites[order[place]]
        is_open[site], ascent.income[site] = (
            place < count,
            instance.fixed_cost[site] - net[order[place]],
        )
        ascent.open_share[site] = share[order[place]] if steps else place < count
    cost = plan_cost(instance, is_open)
    if cost < best.cost[0]:
        best.cost[0] = cost
        for site in range(len(is_open)):
            best.is_open[site] = is_open[site]
    if not size:  # The sites are independent, so that plan is the best one here.
        ascent.bound[0] = max(ascent.bound[0], cost)
    fixed = _fix(core, net, order, count, cutoff_for(instance, best.cost[0]) - bound, ascent.state)
    return fixed, 3000 + core.work + (steps + 2) * (len(core.cost) + 12 * size + 20 * free)


@kernel
def solve_dual(
    instance: Instance,
    ascent: UflpDual,
    best: Incumbent,
    effort: PhaseSchedule,
    most_work: int,
    stop: StopFlag,
) -> int:
    """Raise the bound, which holds for plans in the state that are cheaper than the best.

    Gives the work done.
    """
    work = 0
    while work < most_work and ascent.stalls[0] < effort.max_stalls and not stop[0]:
        before, cutoff = ascent.bound[0], cutoff_for(instance, best.cost[0])
        if before >= cutoff:
            break
        core = core_problem_of(instance, ascent.state, ascent.multipliers, cutoff)
        if core.fewest > core.most:
            ascent.bound[0] = np.inf
            break
        fixed, spent = _phase(instance, core, ascent, best, effort, stop)
        work += spent
        has_gained = ascent.bound[0] - before > effort.min_progress * (
            cutoff - before
        ) or 8 * fixed >= len(core.sites)
        if ascent.bound[0] <= before and not has_gained:  # The stride may be to blame.
            ascent.step_factor[0], ascent.stalls[0] = (
                ascent.step_factor[0] * 0.4,
                ascent.stalls[0] + 0.34,
            )
        else:
            ascent.stalls[0] = 0 if has_gained else ascent.stalls[0] + 1
    return work


@kernel
def multipliers_from_plan(instance: Instance, is_open: Flags, premium: float) -> Floats:
    """Each open site shares its fixed cost and `premium` among its customers, by what it saves
    them.
    """
    prices = np.empty(len(instance.start))
    saved = np.zeros(len(instance.start))
    total = np.zeros(len(is_open))
    source = np.zeros(len(instance.start), np.int64)
    for customer in range(len(prices)):
        end = instance.end[customer]
        nearest = first_open(instance, is_open, instance.start[customer], end)
        prices[customer] = instance.cost[nearest] if nearest < end else instance.penalty[customer]
        if nearest < end:
            second, site = first_open(instance, is_open, nearest + 1, end), instance.site[nearest]
            otherwise = min(
                instance.penalty[customer],
                instance.cost[end - 1] + instance.fixed_cost[site] + premium,
            )
            saved[customer] = (instance.cost[second] if second < end else otherwise) - prices[
                customer
            ]
            source[customer] = site
            total[site] += saved[customer]
    for customer in range(len(prices)):
        if saved[customer] > 0:
            due = instance.fixed_cost[source[customer]] + premium
            prices[customer] += saved[customer] * min(1.0, due / total[source[customer]])
    return prices


def unpack_dual(state: Ints, memory: Floats) -> UflpDual:
    """With copies of both."""
    memory, sites = memory.copy(), len(state)
    customers = (len(memory) - 2 * sites - DIALS) // 2
    return UflpDual(
        state.copy(),
        memory,
        *np.split(memory, np.cumsum([customers, customers, sites, sites, 1, 1, 1, 1])),
    )


def initial_dual(state: Ints, prices: Floats, effort: PhaseSchedule) -> UflpDual:
    ascent = unpack_dual(state, np.append(prices, np.zeros(len(prices) + 2 * len(state) + DIALS)))
    ascent.step_factor[0], ascent.branch_site[0] = effort.step_factor, -1
    return ascent
