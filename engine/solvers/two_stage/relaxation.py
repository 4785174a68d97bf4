"""The Lagrangian relaxation: with prices on demand, supply and service, each depot trades on its
own.

A depot buys from the cheapest manufacturers and sells to the orders that pay most, within its
capacity and its least throughput. With one product it can buy no more from a manufacturer than that
has: constraint (5) of Cosma, Pop and Danciulescu, which is what makes the bound tight. Single
sourcing is left out.

Prices are one vector, each for a unit:
- of each order, and of each manufacturer's supply;
- with several products, a toll for each depot and manufacturer, which stands in for constraint (5);
- where a manufacturer with a fixed cost could fill many depots, a levy for each such pair, which
  goes towards that cost, since a depot can take up to its capacity only from one that is open;
- delivered near.

Sites are numbered depots first, then manufacturers.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.solvers.two_stage.problem import FEASIBILITY_TOLERANCE, Problem
from depotwise.maps.arrays import Flags, Floats, Ints

# Levies are worth their time when a manufacturer can fill more than this many typical depots.
LEVY_FROM = 3


class Relaxation(NamedTuple):
    inbound: Floats  # depots x products x manufacturers
    outbound: Floats  # depots x orders
    near: Flags  # depots x orders; no rows without a service share
    product: Ints
    volume: Floats
    demand: Floats
    cheapest: Floats  # route to each order
    min_throughput: Floats
    size: Floats  # of each site: capacity or supply
    fixed_cost: Floats
    levied: (
        Floats  # depots x manufacturers: the most that can go between them; no rows without levies
    )
    depots_by_size: Ints
    plants_by_size: Ints
    needed_volume: float
    needed_units: float
    service_share: float
    needed_near: float
    shortage_cost: float
    limits: Ints  # the fewest and the most depots, then manufacturers
    weight: Floats  # of each price in a step
    constant_cost: float


def relax(problem: Problem) -> Relaxation:
    """A faithful network stands in for the products, since one product is quicker to bound."""
    network, commodities = problem.network, problem.commodities
    if problem.is_aggregation_exact:
        inbound, outbound, demand = network.inbound[:, None, :], network.outbound, network.demand
        product, volume, supply = np.zeros(len(demand), np.int32), np.ones(1), network.supply
        shortage_cost = network.shortage_cost
    else:
        inbound = commodities.inbound
        outbound = commodities.outbound
        demand = commodities.demand
        product = commodities.product
        volume = commodities.volume
        supply = commodities.supply
        shortage_cost = commodities.shortage_cost
    units, room = float(demand.sum()), float((demand * volume[product]).sum())
    capacity, supply = np.minimum(problem.capacity, room), np.minimum(supply, units)
    cheapest, landed = np.full(len(demand), shortage_cost), inbound.min(axis=2)
    for depot in np.flatnonzero(network.free | network.forced):
        np.minimum(cheapest, outbound[depot] + landed[depot].take(product), out=cheapest)
    share = problem.service_share
    tolled = np.tile(supply / 2 * (supply < units), len(capacity) * (volume.tolist() != [1]))
    intake = np.minimum(capacity / volume.min() if volume.all() else units, units) * np.ones(
        len(capacity)
    )
    has_levies = (supply[problem.manufacturer_cost > 0] > LEVY_FROM * np.median(intake)).any()
    levied = np.minimum(intake[: len(intake) * has_levies, None], supply)
    scales = np.concatenate(
        [
            demand,
            supply,
            tolled,
            (levied * (problem.manufacturer_cost > 0)).ravel(),
            [units * max(share * (1 - share), 0.02) * (share > 0)],
        ]
    )
    must_serve = (1 - FEASIBILITY_TOLERANCE) * (shortage_cost == np.inf)
    return Relaxation(
        inbound=np.ascontiguousarray(inbound),
        outbound=outbound,
        near=np.zeros((0, 0), bool) if problem.is_near is None else problem.is_near,
        product=product.astype(np.int32),
        volume=volume,
        demand=demand,
        cheapest=np.where(np.isfinite(cheapest) & (demand > 0), cheapest, 0.0),
        min_throughput=network.min_throughput * (1 - FEASIBILITY_TOLERANCE),
        size=np.append(capacity, supply),
        fixed_cost=np.append(network.fixed_cost, problem.manufacturer_cost),
        levied=levied,
        depots_by_size=np.argsort(-capacity, kind="stable"),
        plants_by_size=len(capacity) + np.argsort(-supply, kind="stable"),
        needed_volume=room * must_serve,
        needed_units=units * must_serve,
        service_share=share,
        needed_near=share * units * (1 - FEASIBILITY_TOLERANCE),
        shortage_cost=float(shortage_cost),
        limits=np.array([network.min_open, network.max_open, 0, len(supply)]),
        weight=np.divide(1, scales, out=np.zeros(len(scales)), where=scales > 0),
        constant_cost=problem.constant_cost,
    )
