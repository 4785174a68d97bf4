"""PSDS's quick cost of a set of depots: each customer in turn takes the cheapest route still open."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.numerics.kernels import inner_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.studies.two_stage.problem import DUST, SLACK, Network
from depotwise.maps.arrays import Flags, Floats, Ints

BLOCK = 64


class Greedy(NamedTuple):
    network: Network  # with its customers in the order of service
    suppliers: Ints  # for each depot, the manufacturers from cheapest to dearest


def prepare_greedy(network: Network) -> Greedy:
    """The paper leaves the order of customers open. Largest first leaves the far routes to small ones."""
    order = np.argsort(-network.demand, kind="stable")
    ordered = network._replace(demand=network.demand[order], outbound=network.outbound.take(order, axis=1))
    return Greedy(ordered, np.argsort(network.inbound, axis=1, kind="stable").astype(np.int32))


@kernel
def evaluate(greedy: Greedy, sets: Flags, stop: StopFlag) -> tuple[Flags, Floats, Floats]:
    """For each row of `sets`: the set without its unused depots, its unmet demand and its cost."""
    kept, unmet, cost = sets.copy(), np.full(len(sets), np.inf), np.full(len(sets), np.inf)
    for row in range(len(sets)):
        if not stop[0]:
            unmet[row], cost[row] = _serve(greedy, kept[row])
    return kept, unmet, cost


@inner_step
def _restock(greedy: Greedy, depot: int, rank: int, stock: Floats) -> tuple[int, int, float]:
    """The depot's cheapest manufacturer that has stock, from `rank` on: its rank, number and cost."""
    for place in range(rank, len(stock)):
        plant = np.int64(greedy.suppliers[depot, place])
        if stock[plant] > 0:
            return place, int(plant), greedy.network.inbound[depot, plant]
    return len(stock), -1, np.inf


@step
def _serve(greedy: Greedy, is_open: Flags) -> tuple[float, float]:
    network = greedy.network
    stock, dust = network.supply.copy(), DUST * network.total_demand
    # By slot: an open depot, the room left in it, its present supplier, and the cost of a unit there.
    depots, rank, supplier = np.empty((3, len(is_open)), np.int64)
    room, landed = np.empty((2, len(is_open)))
    size = 0
    for depot in range(len(is_open)):
        if is_open[depot]:
            depots[size], room[size] = depot, network.capacity[depot]
            rank[size], supplier[size], landed[size] = _restock(greedy, depot, 0, stock)
            landed[size] = landed[size] if room[size] > 0 else np.inf
            size += 1

    unmet, cost = 0.0, 0.0
    cheapest, choice = np.empty(BLOCK), np.empty(BLOCK, np.int64)
    for first in range(0, len(network.demand), BLOCK):
        # Routes are found for a block of customers at once, which vectorises. Costs only ever rise,
        # so a route whose own cost has not changed by its customer's turn is still the cheapest.
        width = min(BLOCK, len(network.demand) - first)
        for index in range(width):
            cheapest[index], choice[index] = network.shortage_cost, -1
        for slot in range(size):
            base = landed[slot]
            if base < np.inf:
                lanes = network.outbound[depots[slot], first : first + width]
                for index in range(width):
                    better = base + lanes[index] < cheapest[index]
                    choice[index] = slot if better else choice[index]
                    cheapest[index] = base + lanes[index] if better else cheapest[index]

        for index in range(width):
            customer, slot, unit = first + index, choice[index], cheapest[index]
            left = network.demand[customer]
            while left > dust:
                if slot >= 0 and landed[slot] + network.outbound[depots[slot], customer] != unit:
                    slot, unit = -1, network.shortage_cost
                    for other in range(size):
                        through = landed[other] + network.outbound[depots[other], customer]
                        if through < unit:
                            slot, unit = other, through
                if slot < 0:
                    unmet, cost = (unmet + left, cost) if unit == np.inf else (unmet, cost + left * unit)
                    break
                plant = supplier[slot]
                amount = min(left, min(room[slot], stock[plant]))
                left, cost = left - amount, cost + amount * unit
                room[slot] -= amount
                stock[plant] -= amount
                if room[slot] <= 0:
                    supplier[slot], landed[slot] = -1, np.inf
                if stock[plant] <= 0:
                    for other in range(size):
                        if supplier[other] == plant:
                            found = _restock(greedy, depots[other], rank[other], stock)
                            rank[other], supplier[other], landed[other] = found

    spare = size - network.min_open
    for slot in range(size):
        depot = depots[slot]
        if room[slot] == network.capacity[depot] and network.free[depot] and spare > 0:
            is_open[depot], spare = False, spare - 1
        else:
            cost += network.fixed_cost[depot]
    return (unmet if unmet > SLACK * network.total_demand else 0.0), cost
