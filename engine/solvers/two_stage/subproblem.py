"""What one depot buys and sells at the relaxation's prices, on a shortlist of its lanes."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, step
from depotwise.engine.model.sites import CLOSED, UNDECIDED
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.engine.solvers.two_stage.problem import FEASIBILITY_TOLERANCE
from depotwise.engine.solvers.two_stage.relaxation import Relaxation
from depotwise.maps.arrays import Flags, Floats, Ints

# A lane is shortlisted if it would pay at a price this much higher, as a share of the usual markup.
MARGIN = 0.25


class Lanes(NamedTuple):
    """For each depot, the lanes that may pay near some prices, and what it last bought and sold on
    them.
    """

    first: Ints  # a depot's outbound lanes run from here to the next depot's
    order: Ints
    cost: Floats
    # the least and most of each order's price, then of the bonus, between which the lists will do
    limits: Floats
    sellers: Ints  # depots x manufacturers: those shortlisted, of which there are `counts[0]`
    outside: Floats  # the price of the cheapest that is not
    gain: Floats
    sold_to: Ints
    sold: Floats  # by volume
    bought_from: Ints  # by depot; with several products, for each product
    bought: Floats
    counts: Ints  # rows: sellers, sales, purchases
    threshold: Floats  # for each product, what a unit is worth at the depot last traded
    offer: Floats


@step
def new_lanes(relaxation: Relaxation, room: int) -> Lanes:
    num_depots, num_products, num_plants = relaxation.inbound.shape
    room, widest = room + len(relaxation.demand), max(num_plants + 1, num_products)
    whole, real = np.empty((2, room), np.int32), np.empty((3, room))
    return Lanes(
        np.zeros(num_depots + 1, np.int32),
        whole[0],
        real[0],
        np.empty((2, len(relaxation.demand) + 1)),
        np.empty((num_depots, num_plants), np.int32),
        np.empty(num_depots),
        real[1],
        whole[1],
        real[2],
        np.empty((num_depots, widest), np.int32),
        np.empty((num_depots, widest)),
        np.zeros((3, num_depots), np.int32),
        np.empty(num_products),
        np.empty(num_plants + 1),
    )


@inner_step
def shortlist(relaxation: Relaxation, state: Ints, prices: Floats, lanes: Lanes) -> bool:
    """Look at every lane, and keep those that pay or nearly do. At these prices the lists lose
    nothing.

    A depot that cannot reach its least throughput is closed in `state`. False if the lanes do not
    fit.
    """
    (num_depots, _, num_plants), num_orders = relaxation.inbound.shape, len(relaxation.demand)
    markup, units = 0.0, 1e-300
    for order in range(num_orders):
        markup += relaxation.demand[order] * max(
            abs(prices[order] - relaxation.cheapest[order]), 0.02 * abs(prices[order])
        )
        units += relaxation.demand[order]
    markup, end = markup / units + prices[-1], 0
    floor, ceiling = lanes.limits[0], lanes.limits[1]
    floor[-1], ceiling[-1] = 0.0, prices[-1] + 2 * MARGIN * markup
    for order in range(num_orders):
        floor[order] = prices[order] - 2 * MARGIN * max(
            markup, abs(prices[order] - relaxation.cheapest[order])
        )
        ceiling[order] = relaxation.shortage_cost
    for depot in range(num_depots):
        lanes.first[depot] = lanes.first[depot + 1] = end
        if state[depot] == CLOSED:
            continue
        if end + num_orders > len(lanes.order):
            return False
        costs, count = relaxation.outbound[depot], 0
        for plant in range(num_plants):
            lanes.sellers[depot, count] = plant
            count += state[num_depots + plant] != CLOSED
        lanes.counts[0, depot], lanes.outside[depot], count = count, np.inf, end
        for order in range(num_orders):
            lanes.order[count], lanes.cost[count] = order, costs[order]
            count += (costs[order] < np.inf) & (relaxation.demand[order] > 0)
        lanes.first[depot + 1] = count
        if trade(relaxation, prices, lanes, depot) == -np.inf and state[depot] == UNDECIDED:
            state[depot], lanes.first[depot + 1] = CLOSED, end
            continue

        for lane in range(end, count):
            order, cost = lanes.order[lane], lanes.cost[lane]
            pays_at = (
                lanes.threshold[relaxation.product[order]]
                + cost
                - _bonus(relaxation.near, prices, depot, order)
            )
            margin = MARGIN * max(markup, prices[order] - relaxation.cheapest[order])
            is_kept = pays_at <= prices[order] + margin + 1e-12 * (
                abs(prices[order]) + cost
            )  # Rounding drops none.
            ceiling[order] = min(ceiling[order], np.inf if is_kept else pays_at)
            lanes.order[end], lanes.cost[end] = order, cost
            end += is_kept
        lanes.first[depot + 1] = end
        if lanes.counts[2, depot] >= 0:
            _shortlist_sellers(relaxation, prices, lanes, depot, MARGIN * markup)
    return True


@inner_step
def _shortlist_sellers(
    relaxation: Relaxation, prices: Floats, lanes: Lanes, depot: int, margin: float
) -> None:
    dearest, count, offset = lanes.threshold[0], 0, len(relaxation.demand)
    if lanes.counts[2, depot]:
        plant = lanes.bought_from[depot, lanes.counts[2, depot] - 1]
        dearest = (
            relaxation.inbound[depot, 0, plant]
            + prices[offset + plant]
            + _levy(relaxation.levied, prices, depot, plant)
        )
    for place in range(lanes.counts[0, depot]):
        plant = lanes.sellers[depot, place]
        price = (
            relaxation.inbound[depot, 0, plant]
            + prices[offset + plant]
            + _levy(relaxation.levied, prices, depot, plant)
        )
        if price <= dearest + 2 * margin:
            lanes.sellers[depot, count] = plant
            count += 1
        else:
            lanes.outside[depot] = min(lanes.outside[depot], price)
    lanes.counts[0, depot] = count


@inner_step
def levy_row(levied: Floats, depot: int, plant: int) -> int:
    """Counted from the end of the prices."""
    return depot * levied.shape[1] + plant - levied.size - 1


@inner_step
def _levy(levied: Floats, prices: Floats, depot: int, plant: int) -> float:
    return prices[levy_row(levied, depot, plant)] if len(levied) else 0.0


@inner_step
def _bonus(near: Flags, prices: Floats, depot: int, order: int) -> float:
    return prices[-1] if len(near) and near[depot, order] else 0.0


@inner_step
def trade(relaxation: Relaxation, prices: Floats, lanes: Lanes, depot: int) -> float:
    """A depot's best profit on its shortlist, or minus infinity if it cannot reach its least
    throughput.
    """
    if len(relaxation.volume) > 1 or relaxation.volume[0] != 1:
        return _trade_products(relaxation, prices, lanes, depot)
    first, num_sellers, offset = lanes.first[depot], lanes.counts[0, depot], len(relaxation.demand)
    gain = lanes.gain[first:]
    sold = lanes.sold[first:]
    sold_to = lanes.sold_to[first:]
    offer = lanes.offer
    capacity = relaxation.size[depot]
    least = relaxation.min_throughput[depot]
    cheapest = lanes.outside[depot]
    offer[num_sellers] = cheapest
    for place in range(num_sellers):
        plant = lanes.sellers[depot, place]
        offer[place] = (
            relaxation.inbound[depot, 0, plant]
            + prices[offset + plant]
            + _levy(relaxation.levied, prices, depot, plant)
        )
        cheapest = min(cheapest, offer[place])
    count = _buyers(relaxation, prices, lanes, depot, cheapest)

    # Go up the sellers for as long as buyers would pay more.
    amount, spent, purchases, worth, wanted = 0.0, 0.0, 0, cheapest, 0.0
    while amount < capacity:
        place = num_sellers
        for other in range(num_sellers):
            place = other if offer[other] < offer[place] else place
        price, wanted = offer[place], 0.0
        for buyer in range(count):
            wanted += sold[buyer] * (gain[buyer] > price)
        if price == np.inf or max(wanted, least) <= amount:
            break
        plant = lanes.sellers[depot, place] if place < num_sellers else -1
        limit = (
            min(capacity, amount + relaxation.size[len(lanes.outside) + plant])
            if plant >= 0
            else capacity
        )
        reached = min(limit, max(wanted, least))
        lanes.bought_from[depot, purchases] = plant
        lanes.bought[depot, purchases] = reached - amount
        spent = spent + price * (reached - amount)
        purchases = purchases + 1
        worth = price
        offer[place] = np.inf
        amount = reached
        if reached < limit:
            break
    is_forced = purchases > 0 and amount == least
    if is_forced:
        count = _buyers(relaxation, prices, lanes, depot, -np.inf)
    count, marginal = solve_continuous_knapsack(gain, sold, sold_to, count, amount)
    earned, shipped = 0.0, 0.0
    for sale in range(count):
        earned, shipped = earned + gain[sale] * sold[sale], shipped + sold[sale]
    lanes.counts[1, depot], lanes.counts[2, depot] = count, purchases
    lanes.threshold[0] = (
        min(marginal, worth) if is_forced and marginal < worth else max(marginal, worth)
    )
    return earned - spent if shipped >= least * (1 - FEASIBILITY_TOLERANCE) else -np.inf


@inner_step
def _buyers(relaxation: Relaxation, prices: Floats, lanes: Lanes, depot: int, above: float) -> int:
    first, last = np.uint64(lanes.first[depot]), np.uint64(lanes.first[depot + 1])
    end, has_bonus = first, len(relaxation.near) > 0
    for lane in range(first, last):
        order = np.uint32(lanes.order[lane])
        gain = prices[order] - lanes.cost[lane]
        if has_bonus:
            gain += prices[-1] * relaxation.near[depot, order]
        lanes.gain[end], lanes.sold[end], lanes.sold_to[end] = gain, relaxation.demand[order], order
        end += np.uint64(gain > above)
    return int(np.int64(end - first))


@inner_step
def first_toll(relaxation: Relaxation, depot: int) -> int:
    return len(relaxation.demand) + (1 + depot) * relaxation.inbound.shape[2]


@inner_step
def _trade_products(relaxation: Relaxation, prices: Floats, lanes: Lanes, depot: int) -> float:
    """Each product comes from its cheapest seller, and orders compete by profit for a unit of
    volume.
    """
    first, offset, landed = lanes.first[depot], len(relaxation.demand), lanes.threshold
    tolls, rebate = prices[first_toll(relaxation, depot) :], 0.0
    for plant in range(relaxation.inbound.shape[2]):
        rebate += tolls[plant] * relaxation.size[len(lanes.outside) + plant]
    for product in range(len(landed)):
        landed[product] = np.inf
        for plant in lanes.sellers[depot, : lanes.counts[0, depot]]:
            price = (
                relaxation.inbound[depot, product, plant] + prices[offset + plant] + tolls[plant]
            )
            price += _levy(relaxation.levied, prices, depot, plant)
            if price < landed[product]:
                landed[product], lanes.bought_from[depot, product] = price, plant
    gain, sold, sold_to = lanes.gain[first:], lanes.sold[first:], lanes.sold_to[first:]
    least, count, paying, earned = relaxation.min_throughput[depot], 0, 0.0, rebate
    for lane in range(first, lanes.first[depot + 1]):
        order = lanes.order[lane]
        product, demand = relaxation.product[order], relaxation.demand[order]
        profit = (
            prices[order]
            - lanes.cost[lane]
            + _bonus(relaxation.near, prices, depot, order)
            - landed[product]
        )
        volume = relaxation.volume[product]
        if profit > 0 or (least > 0 and volume > 0 and profit > -np.inf):
            gain[count] = profit / volume if volume else 1e300
            sold[count] = demand * volume
            sold_to[count] = order
            paying = paying + demand * volume * (profit > 0)
            earned = earned + (0 if volume else profit * demand)
            count += 1
    amount = min(max(paying, least), relaxation.size[depot])
    count, marginal = solve_continuous_knapsack(gain, sold, sold_to, count, amount)
    shipped = 0.0
    for sale in range(count):
        earned, shipped = earned + gain[sale] * sold[sale], shipped + sold[sale]
    rent = 0.0 if least <= paying <= relaxation.size[depot] else max(marginal, -1e300)
    for product in range(len(landed)):
        charge = rent * relaxation.volume[product]
        # A huge cost and its rent cancel. Erring low keeps every lane that is needed on the
        # shortlist.
        landed[product] += charge - 1e-14 * abs(charge)
    lanes.counts[1, depot], lanes.counts[2, depot] = count, -1
    return earned if shipped >= least * (1 - FEASIBILITY_TOLERANCE) else -np.inf


@inner_step
def add_trade(
    relaxation: Relaxation, lanes: Lanes, depot: int, share: float, excess: Floats
) -> None:
    """Count a share of a depot's last trade against the priced constraints."""
    first, offset, is_mixed = lanes.first[depot], len(relaxation.demand), lanes.counts[2, depot] < 0
    tolls = first_toll(relaxation, depot)
    for plant in range(relaxation.inbound.shape[2] if is_mixed else 0):
        excess[tolls + plant] = -share * relaxation.size[len(lanes.outside) + plant]
    for sale in range(first, first + lanes.counts[1, depot]):
        order, units = lanes.sold_to[sale], share * lanes.sold[sale]
        if is_mixed:
            product = relaxation.product[order]
            volume = relaxation.volume[product]
            units = units / volume if volume else share * relaxation.demand[order]
            excess[offset + lanes.bought_from[depot, product]] += units
            excess[tolls + lanes.bought_from[depot, product]] += units
            if len(relaxation.levied):
                excess[levy_row(relaxation.levied, depot, lanes.bought_from[depot, product])] += (
                    units
                )
        excess[order] -= units
        if len(relaxation.near) and relaxation.near[depot, order]:
            excess[-1] -= units
    for purchase in range(lanes.counts[2, depot]):
        if lanes.bought_from[depot, purchase] >= 0:
            plant, units = lanes.bought_from[depot, purchase], share * lanes.bought[depot, purchase]
            excess[offset + plant] += units
            if len(relaxation.levied):
                excess[levy_row(relaxation.levied, depot, plant)] += units
