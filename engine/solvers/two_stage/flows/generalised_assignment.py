"""Gives each customer one depot: shifts and swaps, under penalties that rise until every limit
holds.

The weights follow Yagiura, Ibaraki and Glover, "An ejection chain approach for the generalized
assignment problem".
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.randomness import RandomState, below
from depotwise.maps.arrays import Floats, Ints


class Assignment(NamedTuple):
    """Matrices are customers x open depots. `choices` lists a few good depots for each customer."""

    cost: Floats
    near: Floats  # the units that count towards the service share
    load: Floats
    choices: Ints
    least: Floats
    most: Floats
    needed_near: float


@inner_step
def _breach(load: float, least: float, most: float) -> float:
    return max(0.0, load - most) + max(0.0, least - load)


@kernel
def assign(
    task: Assignment, start: Ints, penalty: float, budget: int, random: RandomState, stop: StopFlag
) -> Ints:
    """The cheapest assignment found that keeps every limit; empty if none was.

    `budget` counts moves looked at.
    """
    cost, near, load, choices, least, most, needed = task
    num_customers, num_depots = cost.shape
    home, best, best_cost = start.copy(), np.empty(0, np.int64), np.inf
    held, weight = (
        np.zeros(num_depots),
        np.full(num_depots + 1, penalty),
    )  # The last weight is that of service.
    changed, seen = np.ones(num_depots, np.int64), np.zeros(num_customers, np.int64)
    head, following = np.empty(num_depots, np.int64), np.empty(num_customers, np.int64)
    clock = 1
    while budget > 0 and not stop[0]:
        total, served, began = 0.0, 0.0, clock
        head[:], held[:] = -1, 0.0
        for customer in range(num_customers):
            depot = home[customer]
            following[customer] = head[depot]
            head[depot] = customer
            held[depot] = held[depot] + load[customer]
            total, served = total + cost[customer, depot], served + near[customer, depot]
        budget -= 3 * num_customers + 10

        for one in range(num_customers):
            here, gain, target, partner = home[one], 1e-12 * abs(total), -1, -1
            for there in choices[one]:
                if (
                    there == here
                    or max(changed[here], changed[there]) <= seen[one]
                    or cost[one, there] == np.inf
                ):
                    continue
                now = weight[here] * _breach(held[here], least[here], most[here])
                now += weight[there] * _breach(held[there], least[there], most[there])
                now += weight[-1] * max(0.0, needed - served) + cost[one, here] - cost[one, there]
                nearer, other = near[one, there] - near[one, here], -1
                while True:  # First alone, then in exchange for each customer there.
                    moved, saved, closer = load[one], now, nearer
                    if other >= 0:
                        saved = (
                            saved + cost[other, there] - cost[other, here]
                            if home[other] == there
                            else -np.inf
                        )
                    if saved > gain:
                        if other >= 0:
                            moved = moved - load[other]
                            closer = closer + near[other, here] - near[other, there]
                        saved -= weight[here] * _breach(held[here] - moved, least[here], most[here])
                        saved -= weight[there] * _breach(
                            held[there] + moved, least[there], most[there]
                        )
                        saved -= weight[-1] * max(0.0, needed - served - closer)
                        if saved > gain:
                            gain, target, partner = saved, there, other
                    other, budget = head[there] if other < 0 else following[other], budget - 1
                    if other < 0:
                        break
            seen[one] = clock
            if target >= 0:
                clock += 1
                for customer, depot in ((one, target), (partner, here)):
                    if customer >= 0:
                        served += near[customer, depot] - near[customer, home[customer]]
                        held[home[customer]] -= load[customer]
                        held[depot] = held[depot] + load[customer]
                        home[customer] = depot
                        changed[depot] = clock
                changed[here] = clock
        if clock > began:
            continue

        # A local optimum. Press on the limits that it breaks, or if it breaks none, ease some.
        clock, is_sound = clock + 1, served >= needed
        if not is_sound:
            weight[-1], changed[:] = min(weight[-1] * 1.3, 1e12 * penalty), clock
        for depot in range(num_depots):
            if _breach(held[depot], least[depot], most[depot]) > 0:
                weight[depot] = min(
                    weight[depot] * (1.1 + below(random, 100) / 200), 1e12 * penalty
                )
                changed[depot], is_sound = clock, False
        if is_sound and total < best_cost:
            best, best_cost = home.copy(), total
        if is_sound or below(random, 20) == 0:
            weight[-1] *= 0.7
            for depot in range(num_depots):
                if below(random, 2):
                    weight[depot], changed[depot] = max(weight[depot] * 0.3, 1e-4 * penalty), clock
    return best
