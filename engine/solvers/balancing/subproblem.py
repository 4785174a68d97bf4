"""What a depot could earn at given prices: the subproblem of the Lagrangian bound.

A depot buys containers from customers and from other depots, and sells them to customers or for
transfer. It trades no more with a customer than that returns or needs, and takes in no more than
its capacity. For each type, matching the cheapest sellers with the best buyers gives *deals*; a
knapsack then fills the depot with the best deals of all types.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, step
from depotwise.engine.solvers.balancing.problem import Network
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.maps.arrays import Floats, Ints


class Workspace(NamedTuple):
    """Room for one depot's work, and then the deals that each depot has taken."""

    quote: Floats  # sellers, and buyers with a minus sign: best first
    party: Ints
    gain: Floats
    volume: Floats
    item: Ints
    ends: Ints  # seller and buyer, by item
    landed: Floats  # by a depot's node: the least cost from another depot
    source: Ints
    span: Ints  # by depot: its first deal, and one past its last
    deal_ends: Ints
    deal_volume: Floats


@step
def new_desk(network: Network) -> Workspace:
    depots, types, most = network.transfer.shape[1], len(network.first_end) - 1, 0
    room = len(network.amount) - network.first_end[0] + 3 * types
    for kind in range(types):
        most = max(most, network.first_end[kind + 1] - network.first_end[kind])
    deals = len(network.lane_end) + 3 * types * depots
    return Workspace(
        np.empty((2, most + 1)),
        np.empty((2, most + 1), np.int32),
        np.empty(room),
        np.empty(room),
        np.empty(room, np.int32),
        np.empty((room, 2), np.int32),
        np.empty(types * depots),
        np.empty(types * depots, np.int64),
        np.zeros((depots, 2), np.int64),
        np.empty((deals, 2), np.int32),
        np.empty(deals),
    )


@inlined_step
def _best_quote(network: Network, price: Floats, node: int, way: int) -> float:
    best, sign = np.inf, 1.0 - 2 * way
    for lane in range(
        np.uint64(network.first_lane[2 * node + way]),
        np.uint64(network.first_lane[2 * node + way + 1]),
    ):
        best = min(best, sign * price[np.uint64(network.lane_end[lane])] + network.lane_cost[lane])
    return best


@inlined_step
def _quotes(
    network: Network, price: Floats, desk: Workspace, node: int, way: int, limit: float
) -> int:
    """Those under the limit, in order, and then an endless one."""
    count, sign = np.uint64(0), 1.0 - 2 * way
    for lane in range(
        np.uint64(network.first_lane[2 * node + way]),
        np.uint64(network.first_lane[2 * node + way + 1]),
    ):
        quote = sign * price[np.uint64(network.lane_end[lane])] + network.lane_cost[lane]
        desk.quote[way, count], desk.party[way, count] = quote, network.lane_end[lane]
        count += np.uint64(quote < limit)
    gap = 1
    while gap < np.int64(count) // 9:
        gap = 3 * gap + 1
    while gap:  # Shell's sort.
        for first in range(gap, np.int64(count)):
            place, quote, party = first, desk.quote[way, first], desk.party[way, first]
            while place >= gap and desk.quote[way, place - gap] > quote:
                desk.quote[way, place] = desk.quote[way, place - gap]
                desk.party[way, place] = desk.party[way, place - gap]
                place -= gap
            desk.quote[way, place], desk.party[way, place] = quote, party
        gap //= 3
    desk.quote[way, count], desk.party[way, count] = np.inf, -1
    return int(np.int64(count))


@inlined_step
def _note(desk: Workspace, count: int, gain: float, volume: float, seller: int, buyer: int) -> int:
    desk.gain[count], desk.volume[count], desk.item[count] = gain, volume, count
    desk.ends[count, 0], desk.ends[count, 1] = seller, buyer
    return count + 1


@inlined_step
def _match(
    network: Network,
    price: Floats,
    desk: Workspace,
    node: int,
    relay: float,
    floor: float,
    count: int,
) -> int:
    """Add a type's deals that gain more than the floor.

    It buys any amount as landed, and sells any at its price.
    """
    own, amount, quote, party = price[node], network.amount, desk.quote, desk.party
    landed, source = desk.landed[node], desk.source[node]
    bid = max(own, -_best_quote(network, price, node, 1))
    sellers = _quotes(network, price, desk, node, 0, bid - floor)
    buyers = _quotes(network, price, desk, node, 1, -min(landed, quote[0, 0]) - floor)
    seller, buyer, sold, bought, direct = 0, 0, 0.0, 0.0, 0.0
    while True:
        is_local, is_wanted = quote[0, seller] < landed, -quote[1, buyer] > own
        gain = (-quote[1, buyer] if is_wanted else own) - (quote[0, seller] if is_local else landed)
        if not gain > floor:
            return count
        if not (is_local or is_wanted):
            break
        has = amount[party[0, seller]] - sold if is_local else np.inf
        needs = -amount[party[1, buyer]] - bought if is_wanted else np.inf
        volume = min(has, needs)
        count = _note(
            desk,
            count,
            gain,
            volume,
            party[0, seller] if is_local else source,
            party[1, buyer] if is_wanted else node,
        )
        direct += volume * (is_local and is_wanted)
        seller, sold = (seller + 1, 0.0) if has == volume else (seller, sold + volume * is_local)
        buyer, bought = (
            (buyer + 1, 0.0) if needs == volume else (buyer, bought + volume * is_wanted)
        )
    # It pays to buy from other depots and sell to them. Where the direct transfer is never dearer,
    # no best plan relays:
    # all that it can do is to send on what it had matched with a buyer, and bring in other
    # containers for that one.
    count = _note(desk, count, own - landed, max(direct, relay), source, node)
    for place in range(seller, sellers):
        if own - quote[0, place] > floor:
            count = _note(
                desk, count, own - quote[0, place], amount[party[0, place]], party[0, place], node
            )
    for place in range(buyer, buyers):
        if -quote[1, place] - landed > floor:
            count = _note(
                desk,
                count,
                -quote[1, place] - landed,
                -amount[party[1, place]],
                source,
                party[1, place],
            )
    return count


@inlined_step
def _take(desk: Workspace, depot: int, count: int) -> float:
    profit = 0.0
    for place in range(count):
        deal, item = desk.span[depot, 1] + place, desk.item[place]
        desk.deal_ends[deal, 0], desk.deal_ends[deal, 1] = desk.ends[item, 0], desk.ends[item, 1]
        desk.deal_volume[deal] = desk.volume[place]
        profit = profit + desk.gain[place] * desk.volume[place]
    desk.span[depot, 1] += count
    return profit


@inner_step
def trade(
    network: Network,
    price: Floats,
    desk: Workspace,
    depot: int,
    relay: Floats,
    rent: Floats,
    first: int,
) -> float:
    """The most that it can earn. `rent` has a guess at the gain of its marginal deal, and is put
    right.
    """
    depots, capacity, profit = network.transfer.shape[1], network.capacity[depot], 0.0
    desk.span[depot, 0], desk.span[depot, 1] = first, first
    for attempt in range(3):
        floor, count = rent[depot] * (0.9, 0.6, 0.0)[attempt], 0
        for kind in range(len(relay)):
            node = kind * depots + depot
            if network.row[node] == depot:
                count = _match(network, price, desk, node, relay[kind], floor, count)
        count, margin = solve_continuous_knapsack(
            desk.gain, desk.volume, desk.item, count, capacity
        )
        if margin > -np.inf or floor == 0:
            rent[depot], profit = max(margin, 0.0), _take(desk, depot, count)
            break
    for kind in range(len(relay)):
        node = kind * depots + depot
        if network.row[node] != depot:
            profit += _take(desk, depot, _match(network, price, desk, node, relay[kind], 0.0, 0))
    return profit


@inner_step
def land(network: Network, price: Floats, sellers: Ints, desk: Workspace) -> None:
    """For each type at each depot, the least that it costs from one of these."""
    depots = network.transfer.shape[1]
    for kind in range(len(network.first_end) - 1):
        base = kind * depots
        landed, source = desk.landed[base : base + depots], desk.source[base : base + depots]
        for depot in range(depots):
            landed[depot], source[depot] = np.inf, base
        for seller in sellers:
            node = base + seller
            asked = price[base + seller]
            costs = network.transfer[base + seller]
            for depot in range(depots):
                cost, least, before = costs[depot] + asked, landed[depot], source[depot]
                landed[depot] = cost if cost < least else least
                source[depot] = node if cost < least else before


@kernel
def earnings(
    network: Network, price: Floats, rent: Floats, opened: Ints, others: Ints, relay: Floats
) -> Floats:
    """What each of the others could earn at the prices of the best flows through those opened.

    It changes `price`.
    """
    desk, depots, found = new_desk(network), network.transfer.shape[1], np.empty(len(others))
    land(network, price, opened, desk)
    for place, depot in enumerate(others):
        for base in range(0, len(network.transfer), depots):
            price[base + depot] = -np.inf
            for buyer in opened:
                paid = price[base + buyer] - rent[buyer] * (network.row[base + buyer] == buyer)
                price[base + depot] = max(
                    price[base + depot], paid - network.transfer[base + depot, buyer]
                )
        found[place] = trade(network, price, desk, depot, relay, rent, 0)
    return found
