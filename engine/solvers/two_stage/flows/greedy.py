"""Greedy flows through a set of depots: each customer in turn takes the cheapest route left.

A route runs from a manufacturer with supply left, through a depot with capacity left. This is how
PSDS evaluates a set (see `two_stage.psds`), and it gives `auto` its first plan.

Routes are compared in single precision, which halves the memory to read. So the costs found here
only rank sets, and a plan is always costed again. A "slot" is a position among the open depots.
"""

import math
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel
from depotwise.engine.runs.pool import StopFlag, new_stop_flag
from depotwise.engine.solvers.two_stage.problem import (
    FEASIBILITY_TOLERANCE,
    FLOW_TOLERANCE,
    Network,
)
from depotwise.engine.solvers.two_stage.solution import Leg, Solution, summed_by_lane
from depotwise.maps.arrays import Array, Flags, Floats, Ints

# Routes are found for this many customers at once, in a loop that vectorises.
BLOCK = 64
# Costs are scaled to at most 2 to this power, far within the 2**127 of single precision.
MAX_COST_EXPONENT = 60
# In place of a slot or a manufacturer.
NONE = -1


class GreedyNetwork(NamedTuple):
    """A network arranged for greedy flows. Its costs are in units of `scale`."""

    network: Network
    scale: float
    demand: Floats  # blocks x BLOCK, in the order of service and padded with zeros
    outbound: Array  # costs, blocks x depots x BLOCK
    suppliers: Ints  # for each depot, the manufacturers from the cheapest to the most expensive
    inbound: Array  # their costs


class _Remaining(NamedTuple):
    """What is left as customers are served. All but `supply` are by slot."""

    supply: Floats
    depot: Ints
    capacity: Floats
    supplier: Ints  # the depot's cheapest manufacturer that has supply left
    supplier_rank: Ints  # its place in the depot's `suppliers`
    inbound: Array  # the cost of a unit from it; infinite once the depot can ship no more


class _Shipments(NamedTuple):
    """A record of the shipments, kept as far as there is space for it."""

    manufacturer: Ints
    depot: Ints
    turn: Ints  # the customer's place in the order of service
    quantity: Floats


def service_order(network: Network) -> Ints:
    """The customers by falling demand, which leaves the long routes to the small ones."""
    return np.argsort(-network.demand, kind="stable")


def prepare_greedy(network: Network) -> GreedyNetwork:
    """Sort and scale a network's costs, once for any number of sets."""
    order = service_order(network)
    scale = 2.0 ** np.ceil(np.log2(network.max_route_cost) - MAX_COST_EXPONENT)
    num_blocks = math.ceil(len(order) / BLOCK)
    demand = np.zeros((num_blocks, BLOCK))
    outbound = np.zeros((num_blocks, len(network.free), BLOCK), np.float32)
    for block in range(num_blocks):
        customers = order[block * BLOCK : (block + 1) * BLOCK]
        demand[block, : len(customers)] = network.demand[customers]
        outbound[block, :, : len(customers)] = network.outbound[:, customers] / scale
    suppliers = np.argsort(network.inbound, axis=1, kind="stable").astype(np.int32)
    inbound = (np.take_along_axis(network.inbound, suppliers, axis=1) / scale).astype(np.float32)
    return GreedyNetwork(network, float(scale), demand, outbound, suppliers, inbound)


def greedy_costs(
    greedy: GreedyNetwork, sets: Flags, stop: StopFlag
) -> tuple[Flags, Floats, Floats]:
    """For each row of `sets`: the set without its unused depots, its unmet demand and its cost."""
    return _evaluate_sets(greedy, sets, _new_shipments(0), stop)


def greedy_solution(greedy: GreedyNetwork, is_open: Flags) -> Solution | None:
    """The greedy flows through one set, or None if they are infeasible."""
    network = greedy.network
    # Each shipment satisfies a customer, fills a depot or empties a manufacturer.
    shipments = _new_shipments(len(network.demand) + len(network.free) + len(network.supply))
    _, unmet, _ = _evaluate_sets(greedy, is_open[None].copy(), shipments, new_stop_flag())
    if unmet[0]:
        return None
    manufacturer, depot, turn, quantity = shipments  # Entries that were not used carry nothing.
    customer = service_order(network)[turn]
    shortage = network.demand - np.bincount(customer, quantity, len(network.demand))
    is_short = shortage > FEASIBILITY_TOLERANCE * network.total_demand
    return Solution(
        is_open=is_open,
        inbound=summed_by_lane(Leg(depot, manufacturer, quantity), len(is_open)),
        outbound=summed_by_lane(Leg(depot, customer, quantity), len(is_open)),
        unmet=np.where(is_short & (network.shortage_cost < np.inf), shortage, 0.0),
    )


def _new_shipments(size: int) -> _Shipments:
    return _Shipments(np.zeros(size, int), np.zeros(size, int), np.zeros(size, int), np.zeros(size))


@kernel
def _evaluate_sets(
    greedy: GreedyNetwork, sets: Flags, shipments: _Shipments, stop: StopFlag
) -> tuple[Flags, Floats, Floats]:
    network = greedy.network
    num_sets, num_depots = sets.shape
    kept = sets.copy()
    unmet = np.full(num_sets, np.inf)
    cost = np.full(num_sets, np.inf)
    left = _Remaining(
        supply=np.empty(len(network.supply)),
        depot=np.empty(num_depots, np.int32),
        capacity=np.empty(num_depots),
        supplier=np.empty(num_depots, np.int32),
        supplier_rank=np.empty(num_depots, np.int32),
        inbound=np.empty(num_depots, np.float32),
    )
    best_cost = np.empty(BLOCK, np.float32)
    best_slot = np.empty(BLOCK, np.int32)
    for row in range(num_sets):
        if stop[0]:
            break
        num_open = _open_depots(greedy, kept[row], left)
        shortfall, flow_cost = _serve(greedy, left, num_open, best_cost, best_slot, shipments)
        unmet[row] = shortfall if shortfall > FEASIBILITY_TOLERANCE * network.total_demand else 0.0
        cost[row] = flow_cost * greedy.scale
        num_closable = num_open - network.min_open
        for slot in range(num_open):
            depot = left.depot[slot]
            is_unused = left.capacity[slot] == network.capacity[depot]
            if is_unused and network.free[depot] and num_closable > 0:
                kept[row, depot] = False
                num_closable -= 1
            else:
                cost[row] += network.fixed_cost[depot]
    return kept, unmet, cost


@inner_step
def _open_depots(greedy: GreedyNetwork, is_open: Flags, left: _Remaining) -> int:
    """Restore all supplies, and give each open depot a slot. Returns the number of slots."""
    for manufacturer in range(len(left.supply)):
        left.supply[manufacturer] = greedy.network.supply[manufacturer]
    slot = 0
    for depot in range(len(is_open)):
        if is_open[depot]:
            left.depot[slot] = depot
            left.capacity[slot] = greedy.network.capacity[depot]
            left.supplier_rank[slot] = 0
            _choose_supplier(greedy.suppliers, greedy.inbound, left, slot)
            slot += 1
    return slot


@inner_step
def _choose_supplier(suppliers: Ints, inbound: Array, left: _Remaining, slot: int) -> None:
    """Move a depot on to its cheapest manufacturer with supply left, if it can still ship."""
    depot = left.depot[slot]
    left.supplier[slot] = NONE
    left.inbound[slot] = np.inf
    if left.capacity[slot] <= 0:
        return
    for rank in range(left.supplier_rank[slot], len(left.supply)):
        if left.supply[suppliers[depot, rank]] > 0:
            left.supplier_rank[slot] = rank
            left.supplier[slot] = suppliers[depot, rank]
            left.inbound[slot] = inbound[depot, rank]
            return


@inner_step
def _serve(
    greedy: GreedyNetwork,
    left: _Remaining,
    num_open: int,
    best_cost: Array,
    best_slot: Ints,
    shipments: _Shipments,
) -> tuple[float, float]:
    """Serve all customers in turn. Returns the unmet demand, and the cost of the flows."""
    negligible = FLOW_TOLERANCE * greedy.network.total_demand
    shortage_cost = np.float32(greedy.network.shortage_cost / greedy.scale)
    unmet = 0.0
    cost = 0.0
    num_recorded = 0
    for block in range(len(greedy.demand)):
        outbound = greedy.outbound[block]
        _cheapest_routes(left, num_open, outbound, shortage_cost, best_cost, best_slot)
        for index in range(len(best_slot)):
            slot = best_slot[index]
            unit_cost = best_cost[index]
            demand = greedy.demand[block, index]
            while demand > negligible:
                # Costs only ever rise, so a route whose own cost is unchanged is still cheapest.
                if (
                    slot != NONE
                    and left.inbound[slot] + outbound[left.depot[slot], index] != unit_cost
                ):
                    slot, unit_cost = _cheapest_route(
                        left, num_open, outbound, index, shortage_cost
                    )
                if slot == NONE:
                    if unit_cost == np.inf:
                        unmet += demand
                    else:
                        cost += demand * unit_cost
                    break
                manufacturer = left.supplier[slot]
                quantity = min(demand, min(left.capacity[slot], left.supply[manufacturer]))
                demand -= quantity
                cost += quantity * unit_cost
                if num_recorded < len(shipments.quantity):
                    shipments.manufacturer[num_recorded] = manufacturer
                    shipments.depot[num_recorded] = left.depot[slot]
                    shipments.turn[num_recorded] = block * BLOCK + index
                    shipments.quantity[num_recorded] = quantity
                    num_recorded += 1
                _use_route(greedy, left, num_open, slot, quantity)
    return unmet, cost


@inlined_step
def _cheapest_routes(
    left: _Remaining,
    num_open: int,
    outbound: Array,
    shortage_cost: np.float32,
    best_cost: Array,
    best_slot: Ints,
) -> None:
    """`_cheapest_route` for a whole block of customers, into `best_cost` and `best_slot`."""
    best_cost[:] = shortage_cost
    best_slot[:] = NONE
    for slot in range(num_open):
        inbound = left.inbound[slot]
        lane_cost = outbound[left.depot[slot]]
        if inbound < np.inf:
            # The hot loop. Slots rise, so `max` can do for a branch, and the loop vectorises.
            for index in range(len(best_slot)):
                cost = inbound + lane_cost[index]
                lowest = best_cost[index]
                winner = np.int32(slot) if cost < lowest else np.int32(NONE)
                best_slot[index] = max(best_slot[index], winner)
                best_cost[index] = min(cost, lowest)


@inlined_step
def _cheapest_route(
    left: _Remaining, num_open: int, outbound: Array, index: int, shortage_cost: np.float32
) -> tuple[int, np.float32]:
    """The slot and cost of a customer's cheapest route, or NONE if a shortage costs no more."""
    best_slot = NONE
    best_cost = shortage_cost
    for slot in range(num_open):
        cost = left.inbound[slot] + outbound[left.depot[slot], index]
        if cost < best_cost:
            best_slot = slot
            best_cost = cost
    return best_slot, best_cost


@inlined_step
def _use_route(
    greedy: GreedyNetwork, left: _Remaining, num_open: int, slot: int, quantity: float
) -> None:
    """Take a quantity from a depot and its supplier, and choose suppliers anew if one runs out."""
    manufacturer = left.supplier[slot]
    left.capacity[slot] -= quantity
    left.supply[manufacturer] -= quantity
    if left.capacity[slot] <= 0 or left.supply[manufacturer] <= 0:
        for other in range(num_open):
            if left.supplier[other] == manufacturer:
                _choose_supplier(greedy.suppliers, greedy.inbound, left, other)
