"""Faults in the data, reasons for there being no plan, and the flows through all depots that test
for them.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import Finding, InfeasibleError
from depotwise.engine.core.words import count, listing
from depotwise.engine.model.feasibility import (
    Need,
    capacity_shortfall,
    check_demand,
    check_positions,
    first_few,
    require_depot_counts,
    require_throughputs,
    require_totals,
    short_by,
    supply_shortfall,
    too_far,
)
from depotwise.engine.model.routes import route_rows
from depotwise.engine.model.sites import supplies
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.checks import MOST_OF_A_KIND
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.entropic.flows import Routing, cold_start, route_exactly
from depotwise.engine.solvers.entropic.problem import SLACK, Problem, build_problem, costs_of
from depotwise.maps.arrays import Ints

SMALLEST_BETA = 1e-50


def check_scenario(scenario: Scenario) -> Iterator[Finding]:
    if len(scenario.table("orders")):
        remedy = "Put each customer's total in its demand column, and remove the orders."
        yield Finding(
            "error", f"orders: the study uncertain plans for one product. {remedy}", "orders"
        )
    else:
        yield from check_demand(scenario)
    if scenario.setting("beta") < SMALLEST_BETA:
        yield Finding(
            "error",
            f"settings, beta: it must be at least {SMALLEST_BETA:g}.",
            "settings",
            column="beta",
        )
    if not len(routes := scenario.table("routes")):
        yield from check_positions(scenario, SITES)
        return
    key = np.ravel_multi_index(
        route_rows(scenario), [len(scenario.table(role)) for role in (*SITES[1:], SITES[0])]
    )
    order = np.argsort(key, kind="stable")
    for place in np.flatnonzero(
        (np.diff(key[order]) == 0) & (np.diff(routes.column("unit_cost")[order]) != 0)
    )[:MOST_OF_A_KIND]:
        cause = (
            f"row {routes.row_numbers[order[place]]} lists the same route at another cost. "
            "Keep one."
        )
        yield routes.finding(order[place + 1], "unit_cost", cause)


class Opening(NamedTuple):
    """A problem, and its flows when every depot is open.

    With any `min_throughput` left out, those may be no plan.
    """

    problem: Problem
    routing: Routing


def open_problem(scenario: Scenario, stop: StopFlag) -> Opening | None:
    """Raises InfeasibleError with the plainest reason, if there is one."""
    problem = build_problem(scenario)
    reasons = _Reasons(scenario, problem)
    require_depot_counts(
        scenario, problem.forced, (scenario.values("depots", "status") != "closed").sum()
    )
    need = Need(problem.total, problem.needed)
    of_supply = supply_shortfall(supplies(scenario), need, "Raise supply, or add a manufacturer.")
    if of_supply is None:
        reasons.throughputs()
    require_totals(of_supply, reasons.capacity(need))
    reasons.reach()
    loose = replace(problem, network=problem.network._replace(lower=0 * problem.network.lower))
    routing = route_exactly(loose, problem.usable, cold_start(problem), stop)
    if routing.is_optimal and routing.unmet:
        raise reasons.bottleneck(routing)
    is_short = (routing.load < problem.least * problem.usable).any()
    return (
        Opening(problem, replace(routing, cost=np.inf) if is_short else routing)
        if routing.is_optimal
        else None
    )


class _Reasons:
    def __init__(self, scenario: Scenario, problem: Problem) -> None:
        self.scenario, self.problem = scenario, problem

    def names(self, role: str, rows: Ints) -> str:
        return first_few(self.scenario.table(role).mention, rows)

    def throughputs(self) -> None:
        problem, limit = self.problem, "its capacity and its routes allow"
        least, counts = problem.least * problem.forced, (problem.min_open, problem.max_open)
        require_throughputs(
            self.scenario,
            least,
            problem.size * (1 + SLACK),
            problem.total * (1 + SLACK),
            counts,
            limit,
        )

    def capacity(self, need: Need) -> InfeasibleError | None:
        problem, capacity = self.problem, self.scenario.values("depots", "capacity")
        barred = np.flatnonzero(
            ~problem.usable & (self.scenario.values("depots", "status") != "closed")
        )
        remedy = f"{self.names('depots', barred)} cannot reach the min_throughput. " * bool(
            len(barred)
        )
        return capacity_shortfall(
            self.scenario,
            capacity,
            problem.forced,
            problem.free,
            need,
            f"{remedy}Raise capacity, or add depots.",
        )

    def reach(self) -> None:
        problem, scenario = self.problem, self.scenario
        if not len(
            stranded := problem.customers[np.isinf(problem.direct[problem.usable]).all(axis=0)]
        ):
            return
        said = (
            f"No route through a depot that may open reaches {self.names('customers', stranded)}."
        )
        distance = np.where(problem.usable, costs_of(scenario).distance[:, stranded[0]], np.nan)
        nearest = int(np.argmin(np.nan_to_num(distance, nan=np.inf)))
        longest = scenario.setting("max_distance")
        if is_far := bool(longest is not None and distance[nearest] > longest):
            said += (
                f" {self.names('customers', stranded[:1])} "
                f"{too_far(scenario, distance[nearest], nearest)}"
            )
        raise InfeasibleError(
            f"{said} Add or allow a route.", customers=stranded, depots=[nearest] * is_far
        )

    def bottleneck(self, routing: Routing) -> InfeasibleError:
        """The sites in the way are those priced as the penalty is."""
        problem, dear = self.problem, routing.penalty / 4
        customers, full = routing.duals[: len(problem.customers)] > dear, routing.basis > dear
        if not customers.any():  # The depots are too small for the customers that they reach.
            is_small = problem.usable & (
                problem.size == problem.network.upper[len(problem.plants) :]
            )
            full[len(problem.plants) :] = is_small
            customers = np.isinf(problem.direct[problem.usable & ~is_small]).all(axis=0)
        where = f" at {self.names('customers', problem.customers[customers])}" * bool(
            customers.any()
        )
        said = f"Even with every depot open, demand{where}"
        sites = {
            "manufacturers": problem.plants[full[: len(problem.plants)]],
            "depots": np.flatnonzero(full[len(problem.plants) :]),
        }
        ends = [f"the {role} {self.names(role, rows)}" for role, rows in sites.items() if len(rows)]
        return InfeasibleError(
            f"{said} cannot all be met: {short_by(self.scenario, routing.unmet, problem.usable)}. "
            f"What runs out is at {listing(ends)}. Raise their limits, or allow more routes.",
            routing.unmet,
            customers=problem.customers[customers],
            **sites,
        )


def conflict(problem: Problem) -> str:
    """The reason when it took a search to show that there is no plan."""
    rules = ["min_throughput"] * bool(problem.least.any())
    rules += [f"at most {count(problem.max_open, 'depot')}"] * bool(
        problem.max_open < problem.usable.sum()
    )
    rules += [f"at least {count(problem.min_open, 'depot')}"] * bool(
        problem.min_open and problem.least.any()
    )
    limits = listing([*rules, "the capacities", "the supplies", "the routes that are allowed"])
    return f"No choice of depots meets the demand with {limits}. Relax one of them."
