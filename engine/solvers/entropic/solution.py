"""A solution, which is its prices, and its way to the run and on to the planner."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.plans.decisions import Decisions, Routes
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.entropic.flows import Routing, active
from depotwise.engine.solvers.entropic.problem import BYTES_PER_PLANNED_ROUTE, Problem
from depotwise.engine.solvers.entropic.shares import spread_at
from depotwise.maps.arrays import Flags

# Routes are left out of a plan if all such together carry less than this share of their customer's
# demand.
LEFT_OUT = 1e-9
SECONDS_PER_ROUTE = 2e-7  # to list and audit it


class Solution(NamedTuple):
    problem: Problem
    routing: Routing
    is_open: Flags


def plan_cost(problem: Problem, routing: Routing) -> float:
    """With the depots that it needs; infinite if it is no plan."""
    is_open = routing.used_depots(problem)
    return (
        routing.cost - float(problem.fixed_cost @ (routing.is_open & ~is_open))
        if problem.allows(is_open)
        else np.inf
    )


def offer(problem: Problem, routing: Routing, run: Run, origin: str = "") -> None:
    if (cost := plan_cost(problem, routing)) < (np.inf if run.objective is None else run.objective):
        routes = routing.is_open.sum() * len(problem.plants) * len(problem.customers)
        run.reserved = min(SECONDS_PER_ROUTE * routes, run.options.time_limit / 2)
        run.offer(cost, Solution(problem, routing, routing.used_depots(problem)), origin)


def describe(scenario: Scenario, solution: Solution) -> Decisions:
    problem, routing, is_open = solution
    network = problem.network
    opened = active(problem, routing.is_open)
    width = problem.network.onward.shape[2]
    parts = [(*np.zeros((3, 0), np.int32), np.zeros(0))]
    if len(opened):
        spread = spread_at(network, opened, routing.parts[0], routing.parts[1], routing.penalty)
        smallest = LEFT_OUT / spread.source.size
        routes = (spread.share[:, :-1] > smallest).sum(axis=0) @ np.resize(
            (spread.source > smallest).sum(axis=1).clip(1), len(opened) * width
        )
        require_memory(
            BYTES_PER_PLANNED_ROUTE * routes,
            f"A plan with {routes:,} routes",
            "Use a larger beta, or fewer sites.",
        )
        for place in np.flatnonzero(is_open[opened]):
            share = spread.share[:, place * width : (place + 1) * width] * (
                spread.source[place] if width == 1 else 1
            )
            # A small depot keeps what it needs for its min_throughput.
            least = np.minimum(
                smallest * network.demand,
                LEFT_OUT * (problem.least[opened[place]] or np.inf) / share.size,
            )
            quantity = (share * network.demand[:, None]).T
            plant, customer = np.nonzero(quantity > least)
            rows = (
                problem.plants[plant],
                np.full(len(plant), opened[place]),
                problem.customers[customer],
            )
            parts.append((*(each.astype(np.int32) for each in rows), quantity[plant, customer]))
    plants, depots, customers = (scenario.table(role).ids for role in SITES)
    found = Routes(plants, depots, customers, *map(np.concatenate, zip(*parts, strict=True)))
    running = (np.bincount(found.source, minlength=len(plants)) > 0) | scenario.table(
        "manufacturers"
    ).is_among("status", ["open"])
    return Decisions(tuple(depots[is_open]), found.legs, tuple(plants[running]), routes=found)
