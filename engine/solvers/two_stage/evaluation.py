"""From a set of sites to a plan that keeps every rule, and to a bound on what any plan with them
costs.

The network simplex is exact for all but single sourcing and products that the network does not
fully express. There the plan is a good one, and the bound is only that of the flows, or none.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.reflow import Reflow
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.two_stage.flows.disaggregation import in_own_units
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import (
    MinCostFlow,
    cold_start,
    optimal_flow,
)
from depotwise.engine.solvers.two_stage.flows.service_share import serving_near
from depotwise.engine.solvers.two_stage.flows.single_source import from_single_sources
from depotwise.engine.solvers.two_stage.problem import Network, Problem
from depotwise.engine.solvers.two_stage.solution import Solution, cost_of
from depotwise.maps.arrays import Flags

# Moves that the search for single sources may look at, for each customer.
MOVES_PER_CUSTOMER = 6000


class EvaluatedSites(NamedTuple):
    sites: Flags  # depots, then manufacturers
    flow: MinCostFlow  # of the network alone
    bound: float
    cost: float  # infinite without a solution
    solution: Solution | None
    work: int


def with_manufacturers(problem: Problem, sites: Flags) -> tuple[Network, float]:
    """The network with only these manufacturers, and their fixed costs."""
    running = sites[len(problem.network.free) :]
    network = (
        problem.network
        if running.all()
        else problem.network._replace(supply=problem.network.supply * running)
    )
    return network, problem.constant_cost + float(problem.manufacturer_cost @ running)


def flow_work(network: Network) -> int:
    nodes = len(network.demand) + 2 * len(network.free) + len(network.supply)
    return 20_000 + 60 * nodes + nodes**2 // 6


def evaluate_sites(
    problem: Problem,
    sites: Flags,
    start: MinCostFlow,
    cutoff: float,
    seed: int,
    stop: StopFlag,
    effort: int = 1,
) -> EvaluatedSites:
    """There is no solution if it would cost `cutoff` or more."""
    (network, fixed) = with_manufacturers(problem, sites)
    is_open = sites[: len(problem.network.free)].copy()
    routing, work = optimal_flow(network, is_open, start, stop), flow_work(network)

    def without_plan(cost: float) -> EvaluatedSites:
        return EvaluatedSites(
            sites,
            routing,
            cost if problem.is_aggregation_exact and not stop[0] else -np.inf,
            np.inf,
            None,
            work,
        )

    if routing.unmet:
        return without_plan(np.inf)
    if routing.cost + fixed >= cutoff * (1 if problem.is_aggregation_exact else 1.01):
        return without_plan(routing.cost + fixed)
    least, flows, routings = serving_near(problem, network, routing, cutoff - fixed, stop)
    work *= 1 + routings
    if flows is not None and problem.single_source:
        moves = effort * MOVES_PER_CUSTOMER * len(network.demand)
        flows = from_single_sources(problem, network, routing, flows, moves, seed, stop)
        work = work + moves
    solution = None if flows is None else in_own_units(problem, flows, sites, stop)
    found = without_plan(least + fixed)
    return (
        found
        if solution is None
        else found._replace(cost=cost_of(problem, solution), solution=solution)
    )


def reflow(problem: Problem, is_open: Flags, start: MinCostFlow | None, stop: StopFlag) -> Reflow:
    """With every manufacturer that may run. Those that ship nothing cost nothing."""
    sites = np.append(is_open, problem.commodities.supply > 0)
    start = start or cold_start(problem.network)
    found = evaluate_sites(problem, sites, start, np.inf, 0, stop)
    is_exact = found.bound == np.inf or (
        found.cost <= found.bound * (1 + 1e-9) and not problem.manufacturer_cost.any()
    )
    return Reflow(
        found.cost,
        lambda: found.solution,
        is_exact,
        start if found.flow.unmet else found.flow,
    )
