"""PSDS's quick cost of a set of depots: each customer in turn takes the cheapest route still open.

Routes are compared in single precision, which halves the memory to read. Greedy costs only rank
sets.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag, new_stop_flag
from depotwise.engine.solvers.two_stage.problem import (
    FEASIBILITY_TOLERANCE,
    FLOW_TOLERANCE,
    Network,
)
from depotwise.engine.solvers.two_stage.solution import Leg, Solution
from depotwise.maps.arrays import Array, Flags, Floats, Ints

BLOCK = 64


class Greedy(NamedTuple):
    """Costs are in units of `scale`, which keeps them within single precision's range."""

    network: Network
    scale: float
    demand: Floats  # blocks x BLOCK, in the order of service and padded with zeros
    outbound: Array  # blocks x depots x BLOCK
    suppliers: Ints  # for each depot, the manufacturers from cheapest to dearest
    inbound: Array  # and their costs


class _Slots(NamedTuple):
    """One for each open depot."""

    depot: Ints
    room: Floats
    rank: Ints  # of its present supplier
    supplier: Ints
    landed: Array  # the cost of a unit there; infinite once it can ship no more


def service_order(network: Network) -> Ints:
    """The paper leaves it open. Largest first leaves the far routes to small customers."""
    return np.argsort(-network.demand, kind="stable")


def prepare_greedy(network: Network) -> Greedy:
    order, num_depots = service_order(network), len(network.free)
    scale = 2.0 ** np.ceil(np.log2(network.max_route_cost) - 60)
    blocks = -(-len(order) // BLOCK)
    demand, outbound = np.zeros((blocks, BLOCK)), np.zeros((blocks, num_depots, BLOCK), np.float32)
    for block in range(blocks):
        customers = order[block * BLOCK : (block + 1) * BLOCK]
        demand[block, : len(customers)] = network.demand[customers]
        outbound[block, :, : len(customers)] = network.outbound[:, customers] / scale
    suppliers = np.argsort(network.inbound, axis=1, kind="stable").astype(np.int32)
    inbound = (np.take_along_axis(network.inbound, suppliers, axis=1) / scale).astype(np.float32)
    return Greedy(network, float(scale), demand, outbound, suppliers, inbound)


def evaluate(greedy: Greedy, sets: Flags, stop: StopFlag) -> tuple[Flags, Floats, Floats]:
    """For each row of `sets`: the set without its unused depots, its unmet demand and its cost."""
    return _evaluate(greedy, sets, np.empty((0, 4)), stop)


def greedy_solution(greedy: Greedy, is_open: Flags) -> Solution | None:
    """The greedy flows themselves, if they serve everyone.

    They come at once, at any size; exact ones may not.
    """
    network = greedy.network
    # Each shipment finishes a customer, a depot or a manufacturer.
    log = np.zeros((len(network.demand) + sum(network.inbound.shape), 4))
    if _evaluate(greedy, is_open[None].copy(), log, new_stop_flag())[1][0]:
        return None
    log = log[log[:, 3] > 0]
    (plant, depot, turn), amount = log[:, :3].T.astype(int), log[:, 3]
    customer = service_order(network)[turn]

    def leg(other: Ints) -> Leg:
        lanes, lane = np.unique(other * len(is_open) + depot, return_inverse=True)
        return Leg(
            lanes % len(is_open), lanes // len(is_open), np.bincount(lane, amount).astype(float)
        )

    unmet = network.demand - np.bincount(customer, amount, len(network.demand))
    is_short = (unmet > FEASIBILITY_TOLERANCE * network.total_demand) & (
        network.shortage_cost < np.inf
    )
    return Solution(is_open, leg(plant), leg(customer), np.where(is_short, unmet, 0.0))


@kernel
def _evaluate(
    greedy: Greedy, sets: Flags, log: Floats, stop: StopFlag
) -> tuple[Flags, Floats, Floats]:
    """Rows of `log`, if it has any, get each shipment's manufacturer, depot, customer's turn and
    amount.
    """
    network, size = greedy.network, sets.shape[1]
    kept, unmet, cost = sets.copy(), np.full(len(sets), np.inf), np.full(len(sets), np.inf)
    links, stock = np.empty((3, size), np.int32), np.empty(len(network.supply))
    slots = _Slots(links[0], np.empty(size), links[1], links[2], np.empty(size, np.float32))
    cheapest, choice = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.int32)
    for row in range(len(sets)):
        if stop[0]:
            break
        count = _open_slots(greedy, kept[row], slots, stock)
        lacking, transport = _serve(greedy, slots, count, stock, cheapest, choice, log)
        unmet[row] = lacking if lacking > FEASIBILITY_TOLERANCE * network.total_demand else 0.0
        cost[row], spare = transport * greedy.scale, count - network.min_open
        for slot in range(count):
            depot = slots.depot[slot]
            if slots.room[slot] == network.capacity[depot] and network.free[depot] and spare > 0:
                kept[row, depot], spare = False, spare - 1
            else:
                cost[row] += network.fixed_cost[depot]
    return kept, unmet, cost


@inner_step
def _open_slots(greedy: Greedy, is_open: Flags, slots: _Slots, stock: Floats) -> int:
    for plant in range(len(stock)):
        stock[plant] = greedy.network.supply[plant]
    count = 0
    for depot in range(len(is_open)):
        if is_open[depot]:
            slots.depot[count] = depot
            slots.room[count] = greedy.network.capacity[depot]
            slots.rank[count] = 0
            _restock(greedy.suppliers, greedy.inbound, slots, count, stock)
            count += 1
    return count


@inner_step
def _restock(suppliers: Ints, inbound: Array, slots: _Slots, slot: int, stock: Floats) -> None:
    """Move a depot on to its cheapest manufacturer that has stock."""
    depot = slots.depot[slot]
    slots.supplier[slot], slots.landed[slot] = -1, np.inf
    for rank in range(slots.rank[slot], len(stock) if slots.room[slot] > 0 else 0):
        if stock[suppliers[depot, rank]] > 0:
            slots.rank[slot], slots.supplier[slot] = rank, suppliers[depot, rank]
            slots.landed[slot] = inbound[depot, rank]
            return


@inner_step
def _serve(
    greedy: Greedy,
    slots: _Slots,
    count: int,
    stock: Floats,
    cheapest: Array,
    choice: Ints,
    log: Floats,
) -> tuple[float, float]:
    """The unmet demand, and the cost of the rest."""
    depots, room, landed = slots.depot, slots.room, slots.landed
    dust = FLOW_TOLERANCE * greedy.network.total_demand
    shortage = np.float32(greedy.network.shortage_cost / greedy.scale)
    unmet, cost, logged = 0.0, 0.0, 0
    for block in range(len(greedy.demand)):
        # Routes are found for a block of customers at once, which vectorises. Costs only ever rise,
        # so a route whose own cost has not changed by its customer's turn is still the cheapest.
        outbound = greedy.outbound[block]
        for index in range(len(choice)):
            cheapest[index], choice[index] = shortage, -1
        for slot in range(count):
            base, lanes = landed[slot], outbound[depots[slot]]
            if base < np.inf:
                for index in range(len(choice)):
                    through, least = base + lanes[index], cheapest[index]
                    choice[index] = max(
                        choice[index], np.int32(slot) if through < least else np.int32(-1)
                    )
                    cheapest[index] = min(through, least)

        for index in range(len(choice)):
            slot, unit, left = choice[index], cheapest[index], greedy.demand[block, index]
            while left > dust:
                if slot >= 0 and landed[slot] + outbound[depots[slot], index] != unit:
                    slot, unit = -1, shortage
                    for other in range(count):
                        through = landed[other] + outbound[depots[other], index]
                        if through < unit:
                            slot, unit = other, through
                if slot < 0:
                    unmet, cost = (
                        (unmet + left, cost) if unit == np.inf else (unmet, cost + left * unit)
                    )
                    break
                plant = slots.supplier[slot]
                amount = min(left, min(room[slot], stock[plant]))
                left, cost = left - amount, cost + amount * unit
                if logged < len(log):
                    log[logged, 0], log[logged, 1] = plant, depots[slot]
                    log[logged, 2], log[logged, 3] = block * BLOCK + index, amount
                    logged += 1
                room[slot] -= amount
                stock[plant] -= amount
                if room[slot] <= 0 or stock[plant] <= 0:
                    for other in range(count):
                        if slots.supplier[other] == plant:
                            _restock(greedy.suppliers, greedy.inbound, slots, other, stock)
    return unmet, cost
