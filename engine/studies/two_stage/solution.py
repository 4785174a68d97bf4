"""A solution by row numbers, and its way to the run and on to the planner."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Decisions, Flows
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.two_stage.flows import Routing, cold_start, route
from depotwise.engine.studies.two_stage.problem import Network, Problem
from depotwise.maps.arrays import Flags, Floats, Ints


class Leg(NamedTuple):
    depot: Ints
    other: Ints  # a manufacturer or a customer
    quantity: Floats


class Solution(NamedTuple):
    is_open: Flags
    inbound: Leg
    outbound: Leg
    unmet: Floats


def solution_of(network: Network, routing: Routing) -> Solution:
    """Lanes have no limit, so those that carry anything are all in the tree."""
    num_depots, num_plants = network.inbound.shape
    ways_in, ways_out, customers = 1 + num_plants + num_depots * np.arange(3)
    node = np.flatnonzero(routing.flow)
    tail, head = np.minimum(node, routing.parent[node]), np.maximum(node, routing.parent[node])
    flow = routing.flow[node]
    into, out, short = (tail > 0) & (tail < ways_in), tail >= ways_out, (tail == 0) & (head >= customers)
    unmet = np.zeros(len(network.demand))
    unmet[head[short] - customers] = flow[short]
    return Solution(
        routing.is_open,
        Leg(head[into] - ways_in, tail[into] - 1, flow[into]),
        Leg(tail[out] - ways_out, head[out] - customers, flow[out]),
        unmet,
    )


def cost_of(problem: Problem, solution: Solution) -> float:
    network, (is_open, inbound, outbound, unmet) = problem.network, solution
    return float(
        problem.constant_cost
        + problem.plant_cost[np.unique(inbound.other)].sum()
        + network.fixed_cost[is_open].sum()
        + (network.inbound[inbound.depot, inbound.other] * inbound.quantity).sum()
        + (network.outbound[outbound.depot, outbound.other] * outbound.quantity).sum()
        + (network.shortage_cost * unmet.sum() if unmet.any() else 0)
    )


def offer(problem: Problem, solution: Solution, run: Run) -> None:
    """Offer a feasible solution, less the idle depots that no rule keeps open."""
    network, is_open = problem.network, solution.is_open.copy()
    idle = np.setdiff1d(np.flatnonzero(is_open & network.free), solution.outbound.depot)
    dearest_first = idle[np.argsort(-network.fixed_cost[idle], kind="stable")]
    is_open[dearest_first[: is_open.sum() - network.min_open]] = False
    solution = solution._replace(is_open=is_open)
    run.offer(cost_of(problem, solution), solution)


def offer_routing(problem: Problem, routing: Routing, run: Run) -> None:
    if routing.unmet == 0:
        offer(problem, solution_of(problem.network, routing), run)


def reflow(problem: Problem, is_open: Flags) -> tuple[float, Solution] | None:
    if problem.side_rules:
        raise NotImplementedError(f"Flows alone cannot honour {problem.side_rules[0]}.")
    routing = route(problem.network, is_open.copy(), cold_start(problem.network), new_stop_flag())
    if routing.unmet:
        return None
    solution = solution_of(problem.network, routing)
    return cost_of(problem, solution), solution


def describe(scenario: Scenario, solution: Solution, supplied: bool) -> Decisions:
    plants, depots, customers = (scenario.table(role).ids for role in ("manufacturers", "depots", "customers"))
    depot, customer, quantity = _in_order(solution.outbound)
    legs = [(np.full(len(depot), "outbound", object), depots[depot], customers[customer], quantity)]
    running = None
    if supplied:
        depot, plant, quantity = _in_order(solution.inbound)
        legs.insert(0, (np.full(len(depot), "inbound", object), plants[plant], depots[depot], quantity))
        is_running = scenario.values("manufacturers", "status") == "open"
        is_running[plant] = True
        running = tuple(plants[is_running])
    short = np.flatnonzero(solution.unmet)
    return Decisions(
        open=tuple(depots[solution.is_open]),
        flows=Flows(*map(np.concatenate, zip(*legs, strict=True))),
        open_manufacturers=running,
        unmet=dict(zip(customers[short], solution.unmet[short].tolist(), strict=True)),
    )


def _in_order(leg: Leg) -> Leg:
    order = np.lexsort((leg.other, leg.depot))
    return Leg(leg.depot[order], leg.other[order], leg.quantity[order])
