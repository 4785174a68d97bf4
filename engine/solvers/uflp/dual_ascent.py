"""Erlenkotter's dual of the UFLP, and the procedures that raise it: DA, DA* and MDA.

    maximise    sum of v[i] over the customers i
    subject to  sum over i of max(0, v[i] - c[i, j]) + s[j] = f[j]   for each site j
                s[j] >= 0,  v[i] <= the penalty of customer i

f[j] is a site's fixed cost, c[i, j] the cost of a lane, and v[i] a customer's dual variable.
Any feasible v gives a lower bound. A site is tight if its slack s is 0, and then it blocks each
customer with c[i, j] <= v[i] from rising further.

The names of the procedures are those of Janacek and Buzna, "An Acceleration of Exact Algorithms
for the Uncapacitated Facility Location Problem".
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.instance import Instance, cost_or_penalty
from depotwise.maps.arrays import Floats, Ints

NONE = -1
# A slack below this share of the site's fixed cost is rounding, and counts as 0.
SLACK_TOLERANCE = 1e-12
# The dual objective is lowered by this share, so that rounding in its sum cannot lift the bound.
SAFETY_MARGIN = 2e-14


class Dual(NamedTuple):
    """A solution of the dual at one node of the search tree."""

    fixed_cost: Floats  # by site: f, but 0 if it is forced open and infinite if it is forced closed
    slack: Floats  # by site: s
    v: Floats  # by customer
    next_lane: Ints  # by customer: its first lane that costs more than v, from a site not closed
    cardinality: Ints  # by customer: the paper's K, the number of such sites with c <= v


def new_dual(fixed_cost: Floats, v: Floats) -> Dual:
    """A dual with copies of these values. `recompute` works out the rest."""
    return Dual(
        fixed_cost=fixed_cost.copy(),
        slack=np.zeros(len(fixed_cost)),
        v=v.copy(),
        next_lane=np.zeros(len(v), np.int64),
        cardinality=np.zeros(len(v), np.int64),
    )


@inner_step
def is_tight(dual: Dual, site: int) -> bool:
    """Whether a site has no slack left. A closed one never runs out."""
    return bool(dual.slack[site] <= SLACK_TOLERANCE * dual.fixed_cost[site] < np.inf)


@inner_step
def _advance_next_lane(instance: Instance, dual: Dual, customer: int, lane: int) -> None:
    """Bring a customer's `next_lane` and `cardinality` up to date, from this lane on."""
    while lane < instance.end[customer]:
        if dual.slack[instance.site[lane]] < np.inf:
            if instance.cost[lane] > dual.v[customer]:
                break
            dual.cardinality[customer] += 1
        lane += 1
    dual.next_lane[customer] = lane


@inner_step
def set_variable(instance: Instance, dual: Dual, customer: int, value: float) -> None:
    """Give a customer's v any value, and keep the slacks right."""
    before = dual.v[customer]
    for lane in range(instance.start[customer], instance.end[customer]):
        cost = instance.cost[lane]
        if cost >= max(before, value):
            break
        dual.slack[instance.site[lane]] += max(before, cost) - max(value, cost)
    dual.v[customer] = value
    dual.cardinality[customer] = 0
    _advance_next_lane(instance, dual, customer, instance.start[customer])


@kernel
def recompute(instance: Instance, dual: Dual) -> float:
    """Work out the slacks afresh from `fixed_cost` and `v`, and return the dual objective.

    No v stays above the cost of a lane from a site with no fixed cost. Negative slacks are taken
    off the objective, so it is a lower bound even if the dual is not feasible.
    """
    total = 0.0
    for site in range(len(dual.slack)):
        dual.slack[site] = dual.fixed_cost[site]
    for customer in range(len(instance.start)):
        value = dual.v[customer]
        for lane in range(instance.start[customer], instance.end[customer]):
            if instance.cost[lane] >= value or dual.fixed_cost[instance.site[lane]] == 0:
                value = min(value, instance.cost[lane])
                break
        dual.v[customer] = 0.0
        set_variable(instance, dual, customer, value)
        total += value
    for slack in dual.slack:
        total += min(slack, 0.0)
    return total * (1 - SAFETY_MARGIN)


@inner_step
def _ascent_step(instance: Instance, dual: Dual, customer: int) -> bool:
    """Raise a customer's v to the cost of its next lane, or until a site is tight.

    Returns whether it might rise further.
    """
    next_lane = dual.next_lane[customer]
    least_slack = np.inf
    for lane in range(instance.start[customer], next_lane):
        if is_tight(dual, instance.site[lane]):
            return False
        least_slack = min(least_slack, dual.slack[instance.site[lane]])
    target = cost_or_penalty(instance, customer, next_lane)
    rise = min(least_slack, target - dual.v[customer])
    for lane in range(instance.start[customer], next_lane):
        dual.slack[instance.site[lane]] -= rise
    is_blocked = rise >= least_slack
    dual.v[customer] = min(target, dual.v[customer] + rise) if is_blocked else target
    _advance_next_lane(instance, dual, customer, next_lane)
    return not is_blocked and next_lane < instance.end[customer]


class Queues(NamedTuple):
    """First-in, first-out queues, as linked lists of places in an array of customers."""

    first: Ints  # by queue
    last: Ints  # by queue
    following: Ints  # by place


@inlined_step
def _enqueue(queues: Queues, queue: int, place: int) -> None:
    if queues.first[queue] == NONE:
        queues.first[queue] = place
    else:
        queues.following[queues.last[queue]] = place
    queues.last[queue] = place
    queues.following[place] = NONE


@kernel
def dual_ascent(
    instance: Instance, dual: Dual, customers: Ints, is_ordered: bool, stop: StopFlag
) -> None:
    """DA or DA*: raise the v of these customers, a step at a time, until each is blocked.

    DA takes the customers in turn, from one queue. DA* (`is_ordered`) always takes one with the
    least K, as its step uses up the slack of the fewest sites. It has a queue for each K.
    """
    queue_count = len(dual.slack) + 1 if is_ordered else 1
    queues = Queues(
        first=np.full(queue_count, NONE),
        last=np.empty(queue_count, np.int64),
        following=np.empty(len(customers), np.int64),
    )
    for place in range(len(customers)):
        _enqueue(queues, dual.cardinality[customers[place]] if is_ordered else 0, place)
    for queue in range(queue_count):
        while queues.first[queue] != NONE and not stop[0]:
            place = queues.first[queue]
            queues.first[queue] = queues.following[place]
            if _ascent_step(instance, dual, customers[place]):
                _enqueue(queues, dual.cardinality[customers[place]] if is_ordered else 0, place)


@kernel
def _is_feasible_at_rank(instance: Instance, dual: Dual, rank: int) -> bool:
    """Set each v to the cost of the customer's lane of this rank, and test the slacks."""
    for customer in range(len(instance.start)):
        lane = min(instance.start[customer] + rank, instance.end[customer] - 1)
        has_lane = lane >= instance.start[customer]
        dual.v[customer] = instance.cost[lane] if has_lane else instance.penalty[customer]
    recompute(instance, dual)
    is_feasible = True
    for slack in dual.slack:
        is_feasible &= slack >= 0
    return is_feasible


def multi_ascent(instance: Instance, dual: Dual, stop: StopFlag) -> None:
    """MDA: set each v to the cost of the customer's k-th lane, with the highest feasible k.

    It finds k by bisection. Where fixed costs are high, this saves DA most of its steps.
    """
    low = 0
    high = len(dual.slack)
    while low < high and not stop[0]:
        rank = (low + high + 1) // 2
        if _is_feasible_at_rank(instance, dual, rank):
            low = rank
        else:
            high = rank - 1
    _is_feasible_at_rank(instance, dual, low)  # This leaves v at the rank that was found.
