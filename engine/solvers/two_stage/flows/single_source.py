"""From split flows through a set of depots to flows in which each customer has one depot."""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.engine.solvers.two_stage.flows.generalised_assignment import Assignment, assign
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import (
    MinCostFlow,
    depot_prices,
    optimal_flow,
)
from depotwise.engine.solvers.two_stage.flows.service_share import serving_near
from depotwise.engine.solvers.two_stage.problem import FLOW_TOLERANCE, Network, Problem
from depotwise.engine.solvers.two_stage.solution import Solution
from depotwise.maps.arrays import Floats

CHOICES = 8
# With more customers than this, the search always starts with leeway.
MANY = 500


def _with_leeway(
    problem: Problem, network: Network, routing: MinCostFlow, leeway: float, stop: StopFlag
) -> Solution | None:
    """Flows that stay clear of each depot's limits.

    Where many are full to the brim, no small change would mend one.
    """
    opened = routing.is_open
    capacity, least = network.capacity[opened], network.min_throughput[opened]
    spare = min(
        capacity.sum() - network.needed_capacity,
        network.total_demand - least.sum(),
        (capacity - least).sum() / 2,
    )
    gap = np.clip(
        (network.capacity - network.min_throughput) / 2,
        0,
        max(0.0, min(leeway, spare / (2 * len(capacity)))),
    )
    raised = network.min_throughput + gap * (network.min_throughput > 0)
    narrow = network._replace(capacity=network.capacity - gap, min_throughput=raised)
    routing = optimal_flow(narrow, opened, routing, stop)
    return None if routing.unmet else serving_near(problem, narrow, routing, np.inf, stop)[1]


def from_single_sources(
    problem: Problem,
    network: Network,
    routing: MinCostFlow,
    flows: Solution,
    moves: int,
    seed: int,
    stop: StopFlag,
) -> Solution | None:
    """Each customer starts at the depot that gives it most.

    Going without counts as one more depot.
    """
    commodities = problem.commodities
    opened = np.flatnonzero(routing.is_open)
    may_lack = network.shortage_cost < np.inf
    _, firsts, customer = np.unique(commodities.customer, return_index=True, return_inverse=True)
    depot, order, _ = flows.outbound
    if len(np.unique(customer[order] * len(network.free) + depot)) == len(
        np.unique(customer[order])
    ):
        return flows
    load = np.add.reduceat(network.demand, firsts)
    flows = (
        _with_leeway(
            problem,
            network,
            routing,
            load.mean() * (0.3 if len(load) > MANY else seed % 3 * 0.15),
            stop,
        )
        or flows
    )
    given = np.zeros((len(firsts), len(opened) + may_lack))
    (depot, order, quantity) = flows.outbound
    np.add.at(given, (customer[order], np.searchsorted(opened, depot)), quantity)

    def by_customer(matrix: Floats, for_lack: float) -> Floats:
        """Open depots x orders, for a unit, as customers x depots, for the whole."""
        unit = np.vstack([matrix, *[np.full(len(customer), for_lack)] * may_lack])
        return np.ascontiguousarray(
            np.add.reduceat(np.where(network.demand > 0, unit, 0) * network.demand, firsts, 1).T
        )

    landed, rented = depot_prices(network, routing)
    lack = network.shortage_cost
    cost, ranked = (
        by_customer(np.minimum(network.outbound[opened] + p[:, None], lack), lack)
        for p in (landed, rented)
    )
    near = (
        np.zeros(cost.shape)
        if problem.is_near is None
        else by_customer(problem.is_near[opened] / commodities.unit_volume, 0)
    )
    given[:, len(opened) :] = np.add.reduceat(flows.unmet, firsts)[:, None]
    start = given.argmax(axis=1)
    if not np.isfinite(
        cost[np.arange(len(start)), start]
    ).all():  # That depot cannot bring all its products.
        start = np.where(
            np.isfinite(cost[np.arange(len(start)), start]), start, ranked.argmin(axis=1)
        )
    if not np.isfinite(now := cost[np.arange(len(start)), start].sum()):
        return None
    task = Assignment(
        cost,
        near,
        load,
        np.ascontiguousarray(np.argsort(ranked, axis=1, kind="stable")[:, :CHOICES]),
        np.append(network.min_throughput[opened] * (1 - FLOW_TOLERANCE), [0.0] * may_lack),
        np.append(network.capacity[opened] * (1 + FLOW_TOLERANCE), [np.inf] * may_lack),
        problem.service_share * commodities.demand.sum() * (1 - FLOW_TOLERANCE),
    )
    penalty = 2 * float(now / max(load.sum(), 1e-300)) or 1.0
    home = assign(task, start, penalty, moves, random_state(seed), stop)
    if not len(home):
        return None
    if may_lack:  # Whoever goes without may still get a part, from its best depot.
        home = np.where(home == len(opened), ranked[:, :-1].argmin(axis=1), home)
    outbound = np.empty(network.outbound.shape)
    depot = opened[home[customer]]
    order = np.arange(len(customer))
    outbound[opened] = np.inf
    outbound[depot, order] = network.outbound[depot, order]
    alone = network._replace(outbound=outbound)
    routing = optimal_flow(alone, routing.is_open, routing, stop)
    return None if routing.unmet else serving_near(problem, alone, routing, np.inf, stop)[1]
