"""A solution by row numbers, and its way to the run and on to the planner."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.model.orders import orders_of
from depotwise.engine.plans.decisions import Decisions, Flows, Shortage
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import MinCostFlow
from depotwise.engine.solvers.two_stage.problem import Network, Problem
from depotwise.maps.arrays import Flags, Floats, Ints


class Leg(NamedTuple):
    depot: Ints
    other: Ints  # an order; or a manufacturer, plus their number times the product
    quantity: Floats


class Solution(NamedTuple):
    is_open: Flags
    inbound: Leg
    outbound: Leg
    unmet: Floats


def solution_of(network: Network, routing: MinCostFlow) -> Solution:
    """Lanes have no limit, so those that carry anything are all in the tree."""
    num_depots, num_plants = network.inbound.shape
    ways_in, ways_out, customers = 1 + num_plants + num_depots * np.arange(3)
    node = np.flatnonzero(routing.flow)
    tail, head = np.minimum(node, routing.parent[node]), np.maximum(node, routing.parent[node])
    flow = routing.flow[node]
    into = (tail > 0) & (tail < ways_in)
    out = tail >= ways_out
    short = (tail == 0) & (head >= customers)
    unmet = np.zeros(len(network.demand))
    unmet[head[short] - customers] = flow[short]
    return Solution(
        routing.is_open,
        Leg(head[into] - ways_in, tail[into] - 1, flow[into]),
        Leg(tail[out] - ways_out, head[out] - customers, flow[out]),
        unmet,
    )


def cost_of(problem: Problem, solution: Solution) -> float:
    commodities, (is_open, inbound, outbound, unmet) = problem.commodities, solution
    return float(
        problem.constant_cost
        + problem.manufacturer_cost[np.unique(inbound.other % len(commodities.supply))].sum()
        + problem.network.fixed_cost[is_open].sum()
        + (
            commodities.inbound.reshape(len(is_open), -1)[inbound.depot, inbound.other]
            * inbound.quantity
        ).sum()
        + (commodities.outbound[outbound.depot, outbound.other] * outbound.quantity).sum()
        + (commodities.shortage_cost * unmet.sum() if unmet.any() else 0)
    )


def offer(problem: Problem, solution: Solution, run: Run) -> None:
    """Offer a feasible solution, less the idle depots that no rule keeps open."""
    network, is_open = problem.network, solution.is_open.copy()
    idle = np.setdiff1d(np.flatnonzero(is_open & network.free), solution.outbound.depot)
    dearest_first = idle[np.argsort(-network.fixed_cost[idle], kind="stable")]
    is_open[dearest_first[: is_open.sum() - network.min_open]] = False
    solution = solution._replace(is_open=is_open)
    run.offer(cost_of(problem, solution), solution)


def offer_flow(problem: Problem, routing: MinCostFlow, run: Run) -> None:
    if routing.unmet == 0:
        offer(problem, solution_of(problem.network, routing), run)


def describe(scenario: Scenario, solution: Solution, has_manufacturers: bool) -> Decisions:
    plants, depots, customers = (
        scenario.table(role).ids for role in ("manufacturers", "depots", "customers")
    )
    orders = orders_of(scenario)
    products = scenario.products.ids if len(scenario.table("orders")) else None
    depot, order, quantity = _in_order(solution.outbound)
    legs = [
        (
            np.full(len(depot), "outbound", object),
            depots[depot],
            customers[orders.customer[order]],
            quantity,
        )
    ]
    carried, running = [orders.product[order]], None
    if has_manufacturers:
        depot, other, quantity = _in_order(solution.inbound)
        product, plant = np.divmod(other, len(plants))
        legs.insert(
            0, (np.full(len(depot), "inbound", object), plants[plant], depots[depot], quantity)
        )
        carried.insert(0, product)
        is_running = scenario.values("manufacturers", "status") == "open"
        is_running[plant] = True
        running = tuple(plants[is_running])
    leg, source, target, quantity = map(np.concatenate, zip(*legs, strict=True))
    short = np.flatnonzero(solution.unmet)
    lacking = [""] * len(short) if products is None else products[orders.product[short]]
    return Decisions(
        open=tuple(depots[solution.is_open]),
        flows=Flows(
            leg,
            source,
            target,
            quantity,
            None if products is None else products[np.concatenate(carried)],
        ),
        open_manufacturers=running,
        shortages=tuple(
            map(
                Shortage, customers[orders.customer[short]], lacking, solution.unmet[short].tolist()
            )
        ),
    )


def _in_order(leg: Leg) -> Leg:
    order = np.lexsort((leg.other, leg.depot))
    return Leg(leg.depot[order], leg.other[order], leg.quantity[order])
