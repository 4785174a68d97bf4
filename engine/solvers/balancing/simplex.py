"""The simplex method on a `Basis`: sweeps over the types, with pivots on the steepest edges that
they find.

Three things cut the pivots, together to about a quarter. An edge must be steep beside those of the
sweep before. Arcs are proposed at a running average of the rents, which swing from pivot to pivot.
And a depot is closed by a toll that rises only until it is empty, since a huge one would throw all
prices out.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.basis import (
    SIZE,
    STAMP,
    WORK,
    Basis,
    Factors,
    charged,
    cycle_cost,
    new_factors,
    parent_of,
    refresh,
    trace,
)
from depotwise.engine.solvers.balancing.pivoting import edge_length, pivot
from depotwise.engine.solvers.balancing.problem import Network
from depotwise.maps.arrays import Floats, Ints

OPTIMAL, STOPPED, HOPELESS, LOST = range(4)
# A reduced cost counts as zero below this share of the costs that went into it.
ROUNDING = 1e-13
# An edge must have this share of the mean steepness of the sweep before, unless there are few.
STEEP, FEW = 0.5, 0.01
CALMING = 0.08  # the weight of the present rents in their average
SWEEPS_PER_TOLL = 4
# A search gives up when this share of what all offers promise would not bring the cost down to its
# hope.
CREDIT = 0.1
# A sweep's tally: pivots; edges measured, and their steepness; offers put off; what all offers
# promise.
PIVOTS, MEASURED, STEEPNESS, PUT_OFF, PROMISE = range(5)


class Offers(NamedTuple):
    """By node: for an end its best lane, and for a depot its best transfer in."""

    price: Floats  # of a unit there
    gain: Floats
    cost: Floats
    partner: Ints
    rent: Floats  # by depot: those that the prices are for


@inlined_step
def _price_nodes(
    network: Network, basis: Basis, factors: Factors, offers: Offers, first: int, end: int
) -> None:
    """Those with the present stamp are done."""
    mark, trail, stamp, price = factors.mark, factors.touched, basis.counts[STAMP], offers.price
    for start in range(first, end):
        node, depth = start, 0
        while mark[node] != stamp:
            trail[depth], depth, node = node, depth + 1, parent_of(basis, node)
        while depth:
            above, node, depth = price[node], int(trail[depth - 1]), depth - 1
            cost = charged(network, basis, factors, offers.rent, node)
            price[node], mark[node] = above + (cost if basis.head[node] == node else -cost), stamp


@inner_step
def _find_offers(
    network: Network,
    basis: Basis,
    factors: Factors,
    offers: Offers,
    kind: int,
    depots: Ints,
    penalty: float,
) -> None:
    (price, gain, cost, partner, rent), lanes = offers, network.first_lane
    root = len(network.amount) - 1
    base = kind * network.transfer.shape[1]
    first = network.first_end[kind]
    last = network.first_end[kind + 1]
    basis.counts[STAMP] += 1
    factors.mark[root] = basis.counts[STAMP]
    for depot in depots:
        _price_nodes(network, basis, factors, offers, base + depot, base + depot + 1)
    _price_nodes(network, basis, factors, offers, first, last)
    for end in range(first, last):
        cost[end] = network.fallback[end] if network.fallback[end] < np.inf else penalty
        partner[end] = root
        gain[end] = max(0.0, (-price[end] if network.amount[end] > 0 else price[end]) - cost[end])
    for depot in depots:
        node = base + depot
        gain[node], cost[node] = (
            0.0,
            price[node] - factors.toll[node] - rent[network.row[node]],
        )  # what it can pay
        for way in range(2):
            here, sign = (cost[node], -1.0) if way == 0 else (-price[node], 1.0)
            for lane in range(
                np.uint64(lanes[2 * node + way]), np.uint64(lanes[2 * node + way + 1])
            ):
                at = np.uint64(network.lane_end[lane])
                its_gain = here + sign * price[at] - network.lane_cost[lane]
                if its_gain > gain[at]:
                    gain[at], cost[at], partner[at] = its_gain, network.lane_cost[lane], node
        basis.counts[WORK] += lanes[2 * node + 2] - lanes[2 * node]
    for source in depots:
        for depot in depots:
            at = np.uint64(base + depot)
            its_gain = (
                cost[at] - price[base + source] - network.transfer[base + source, np.uint64(depot)]
            )
            if its_gain > gain[at]:
                gain[at], partner[at] = its_gain, base + source
    for depot in depots:
        cost[base + depot] = (
            network.transfer[partner[base + depot], depot] if gain[base + depot] else np.inf
        )
    basis.counts[WORK] += 20 * (last - first) + len(depots) ** 2


@inlined_step
def _try(
    network: Network,
    basis: Basis,
    factors: Factors,
    loosened: int,
    reduced: float,
    bar: float,
    tally: Floats,
) -> float:
    steepness = -reduced / edge_length(network, basis, factors, loosened)
    tally[MEASURED], tally[STEEPNESS] = tally[MEASURED] + 1, tally[STEEPNESS] + steepness
    tally[PUT_OFF if steepness < bar else PIVOTS] += 1
    return 0.0 if steepness < bar else pivot(network, basis, factors, loosened, reduced)


@inner_step
def _sweep(
    network: Network,
    basis: Basis,
    factors: Factors,
    offers: Offers,
    depots: Ints,
    terms: tuple[float, float, float, float],
    tally: Floats,
    stop: StopFlag,
) -> float:
    """Gives the change in cost, or NaN if rounding has taken over."""
    (penalty, bar, calming, rounding), entering, change = terms, len(basis.full), 0.0
    for kind in range(len(network.first_end) - 1):
        dearest, first = 0.0, network.first_end[kind]
        for place in range(basis.counts[SIZE]):
            dearest = max(dearest, abs(factors.rent[basis.full[place]]))
        for depot in range(len(offers.rent)):
            offers.rent[depot] = (1 - calming) * offers.rent[depot] + calming * factors.rent[depot]
        _find_offers(network, basis, factors, offers, kind, depots, penalty)
        for index in range(-len(depots), network.first_end[kind + 1] - first):
            node = kind * network.transfer.shape[1] + depots[index] if index < 0 else first + index
            if offers.gain[node] > 1e-15 * abs(offers.price[node]) + rounding * dearest:
                tally[PROMISE] += offers.gain[node] * abs(network.amount[max(node, first)])
                if offers.gain[node] < 1.5 * bar < np.inf:  # No edge is shorter than this.
                    tally[PUT_OFF] += 1
                    continue
                ends = node, int(offers.partner[node])
                basis.tail[-1], basis.head[-1] = (
                    ends if network.amount[node] > 0 else (ends[1], ends[0])
                )
                basis.cost[-1] = offers.cost[node]
                trace(network, basis, factors, entering)
                reduced, size = cycle_cost(network, basis, factors, entering)
                basis.counts[WORK] += 20 * factors.length[entering]
                if reduced < -rounding * (size + dearest):
                    change += _try(network, basis, factors, -1, reduced, bar, tally)
                if stop[0] or np.isnan(change):
                    return change
        for place in range(basis.counts[SIZE] - 1, -1, -1):
            rent = factors.rent[basis.full[place]]
            if rent < -rounding * max(dearest, 1e-3 * penalty) and not np.isnan(change):
                change += _try(network, basis, factors, place, rent, bar, tally)
        if stop[0] or np.isnan(change):
            break
    return change


@inner_step
def _total(network: Network, basis: Basis, factors: Factors) -> float:
    total, root = 0.0, len(network.amount) - 1
    for arc in range(root + 1 + basis.counts[SIZE]):
        if arc != root and basis.flow[arc] > network.dust:
            total += basis.flow[arc] * (basis.cost[arc] + factors.toll[basis.head[arc]])
    return total


@inner_step
def _raise_barriers(network: Network, basis: Basis, factors: Factors, penalty: float) -> bool:
    """At closed depots that still take something in.

    Beyond twice the penalty, the root is the cheaper way.
    """
    is_raised, barrier = False, basis.barrier
    for arc in range(len(network.amount) + basis.counts[SIZE]):
        node = basis.head[arc]
        if (
            node < len(barrier)
            and basis.flow[arc] > network.dust
            and 0 < factors.toll[node] < 3 * penalty
        ):
            barrier[node], is_raised = (
                2 * factors.toll[node] * (barrier[node] > 0),
                is_raised or barrier[node] > 0,
            )
    for node in range(len(barrier)):
        factors.toll[node] = barrier[node] or factors.toll[node]
    return is_raised


@kernel
def optimise(
    network: Network,
    basis: Basis,
    depots: Ints,
    vectors: Floats,
    penalty: float,
    hope: float,
    stop: StopFlag,
) -> tuple[int, float]:
    """Only arcs at these depots enter. The rows of `vectors` have the tolls, and get the prices and
    the rents.

    Gives the outcome, and the cost with tolls; or if it is hopeless, a guess at that.
    """
    factors = new_factors(network, basis, vectors[0])
    nodes = len(network.amount)
    tally = np.zeros(5)
    rent = vectors[2, : len(network.capacity)]
    offers = Offers(vectors[1], np.zeros(nodes), np.empty(nodes), np.empty(nodes, np.int32), rent)
    sweeps, pivots, since, value, bar, calming = 0, 0, -1, 0.0, np.inf, 1.0
    while True:
        if since < 0:
            if not refresh(network, basis, factors):
                return LOST, np.inf
            since, value = 0, _total(network, basis, factors)
        for each in range(len(tally)):
            tally[each] = 0.0
        rounding = ROUNDING * 10.0 ** (
            pivots // (50 * nodes + 1000)
        )  # In case it is chasing rounding.
        value += _sweep(
            network, basis, factors, offers, depots, (penalty, bar, calming, rounding), tally, stop
        )
        if np.isnan(value) or stop[0]:
            return LOST if np.isnan(value) else STOPPED, value
        made, is_done = int(tally[PIVOTS]), not (tally[PIVOTS] or tally[PUT_OFF]) and calming == 1
        sweeps, pivots, since, few = sweeps + 1, pivots + made, since + made, 10 + FEW * nodes
        bar = STEEP * tally[STEEPNESS] / tally[MEASURED] if tally[MEASURED] else 0.0
        bar = (
            bar * (tally[MEASURED] >= few)
            if made or sweeps == 1
            else bar / 4 * (tally[PUT_OFF] >= few)
        )
        calming = CALMING if made > 10 or (sweeps == 1 and not is_done) else 1.0
        if (is_done or sweeps % SWEEPS_PER_TOLL == 0) and _raise_barriers(
            network, basis, factors, penalty
        ):
            since = -1
        elif is_done and since == 0:
            return OPTIMAL, value
        elif value - CREDIT * tally[PROMISE] > hope and sweeps > 2:
            return HOPELESS, value - CREDIT / 2 * tally[PROMISE]
        elif is_done or since > 2000 + 4 * basis.counts[SIZE]:
            since = -1
