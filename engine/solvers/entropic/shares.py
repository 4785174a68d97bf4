"""How each customer's demand spreads over its routes at given prices, and how that changes with
them.

A route's share is in proportion to exp(-(cost + price of its manufacturer + price of its depot) /
T). A price is a *base* in money, and a *fine* part in temperatures. Costs and bases are absorbed
once, into exponents that are at most
0. So nothing overflows, and the fine parts keep all their digits however cold it is.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.solvers.entropic.problem import Network
from depotwise.maps.arrays import Floats, Ints

# exp of less than this adds nothing to 1.
NOTHING = -37.0


class Spread(NamedTuple):
    """For the manufacturers and some depots.

    A customer's *ways* are its entries of `onward`, and last the penalty.
    """

    entry: Floats  # depots x manufacturers: exponents
    exponent: Floats  # customers x ways
    cheapest: Floats  # by customer, with the bases
    source: Floats  # depots x manufacturers: shares of what the depot takes in
    share: Floats  # customers x ways
    level: Floats  # by customer: the log of the sum that its shares were divided by
    toll: Floats  # by way: its fine price
    carried: Floats  # by way


@step
def new_spread(network: Network, depots: int) -> Spread:
    plants = network.inbound.shape[1]
    customers = len(network.demand)
    ways = depots * network.onward.shape[2] + 1
    return Spread(
        np.zeros((depots, plants)),
        np.empty((customers, ways)),
        np.empty(customers),
        np.zeros((depots, plants)),
        np.empty((customers, ways)),
        np.empty(customers),
        np.zeros(ways),
        np.zeros(ways),
    )


@inner_step
def absorb(
    network: Network, opened: Ints, base: Floats, temperature: float, penalty: float, spread: Spread
) -> None:
    plants, width = network.inbound.shape[1], network.onward.shape[2]
    for place, depot in enumerate(opened):
        landed = np.inf if width == 1 else 0.0
        for plant in range(plants * (width == 1)):
            landed = min(landed, network.inbound[depot, plant] + base[plant])
        for plant in range(plants * (width == 1)):
            spread.entry[place, plant] = (
                landed - (network.inbound[depot, plant] + base[plant])
            ) / temperature
        for plant in range(width):
            spread.toll[place * width + plant] = (
                landed + base[plants + place] + base[plant] * (width > 1)
            )
    for customer in range(len(network.demand)):
        row, least = spread.exponent[customer], penalty
        for place, depot in enumerate(opened):
            for plant in range(width):
                way = place * width + plant
                row[way] = network.onward[depot, customer, plant] + spread.toll[way]
                least = min(least, row[way])
        row[-1], spread.cheapest[customer] = penalty, least
        for way in range(len(row)):
            row[way] = (least - row[way]) / temperature


@inner_step
def _soften(exponent: Floats, toll: Floats, share: Floats) -> float:
    """Shares in proportion to exp(exponent - toll). Gives the log of their sum."""
    top, total = -np.inf, 0.0
    for way in range(len(share)):
        share[way] = exponent[way] - toll[way]
        top = max(top, share[way])
    for way in range(len(share)):
        share[way] = np.exp(share[way] - top) if share[way] - top > NOTHING else 0.0
        total += share[way]
    part = 1 / total
    for way in range(len(share)):
        share[way] *= part
    return top + np.log(total)


@inner_step
def divide(network: Network, fine: Floats, spread: Spread, load: Floats) -> float:
    """Works out the shares, and each site's load.

    Gives the sum of the customers' levels, weighted by demand.
    """
    (depots, plants), width, total = spread.entry.shape, network.onward.shape[2], 0.0
    for place in range(depots):
        landed = _soften(spread.entry[place], fine, spread.source[place]) if width == 1 else 0.0
        for plant in range(width):
            spread.toll[place * width + plant] = fine[plants + place] + (
                fine[plant] if width > 1 else -landed
            )
    for way in range(len(spread.carried)):
        spread.carried[way] = 0.0
    for customer, demand in enumerate(network.demand):
        share = spread.share[customer]
        spread.level[customer] = _soften(spread.exponent[customer], spread.toll, share)
        total += demand * spread.level[customer]
        for way in range(len(share)):
            spread.carried[way] += demand * share[way]
    for site in range(len(load)):
        load[site] = 0.0
    for place in range(depots):
        for plant in range(plants):
            flow = flow_between(spread, width, place, plant)
            load[plant], load[plants + place] = load[plant] + flow, load[plants + place] + flow
    return total


@inner_step
def flow_between(spread: Spread, width: int, place: int, plant: int) -> float:
    return (
        spread.carried[place * width + plant]
        if width > 1
        else spread.carried[place] * spread.source[place, plant]
    )


@inner_step
def curvature(network: Network, spread: Spread, load: Floats, row: Floats, matrix: Floats) -> None:
    """How fast each site's load falls as each fine price rises. `row` is room to work in."""
    (depots, plants), width, sites = spread.entry.shape, network.onward.shape[2], len(load)
    for one in range(sites):
        for other in range(sites):
            matrix[one, other] = 0.0
    first = (
        0 if width > 1 else plants
    )  # Without costs by route, the manufacturers' part follows from the depots'.
    for customer, demand in enumerate(network.demand):
        share = spread.share[customer]
        for site in range(first, sites):
            row[site] = 0.0
        for place in range(depots):
            for plant in range(width):
                row[plants + place] += share[place * width + plant]
                row[plant] += share[place * width + plant]
        for one in range(first, sites):
            weight = demand * row[one]
            line = matrix[one, first : one + 1]
            part = row[first : one + 1]
            for other in range(len(line) * (row[one] > 1e-15)):
                line[other] -= weight * part[other]
    for one in range(first, sites):
        for other in range(first, one):
            matrix[other, one] = matrix[one, other]
    for target in range(
        sites - 1, -1, -1
    ):  # The depots' rows come first, as the manufacturers' are made of them.
        for place in range(depots * (width == 1)):
            weight = matrix[target, plants + place]
            for plant in range(plants * (weight != 0)):
                matrix[target, plant] += weight * spread.source[place, plant]
        for plant in range(plants * (target >= plants)):
            matrix[plant, target] = matrix[target, plant]
    for place in range(depots):
        for plant in range(plants):
            matrix[plants + place, plant] += flow_between(spread, width, place, plant)
            matrix[plant, plants + place] = matrix[plants + place, plant]
    for site in range(sites):
        matrix[site, site] += load[site]


@kernel
def spread_at(network: Network, opened: Ints, base: Floats, fine: Floats, penalty: float) -> Spread:
    spread = new_spread(network, len(opened))
    absorb(network, opened, base, network.temperature, penalty, spread)
    divide(network, fine, spread, np.empty(len(fine)))
    return spread
