"""A scenario as arrays, for the studies in which each customer simply goes to its best
open depot.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import kernel
from depotwise.engine.model.feasibility import require_depot_counts
from depotwise.engine.model.orders import Orders
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED, site_states
from depotwise.engine.plans.decisions import Decisions, Flows, NewSite, Shortage
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.declarations import BY_DISTANCE, WITH_SET_NUMBER
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.solvers.uflp.instance import Instance, SortedLanes, instance_of, plan_cost
from depotwise.engine.solvers.uflp.ranking import (
    Measure,
    measured_blocks,
    rank_lanes,
    wanted_orders,
)
from depotwise.engine.solvers.uflp.reachability import require_reach
from depotwise.engine.travel.reach import reach
from depotwise.maps.arrays import Flags, Floats, Ints, Texts

NOWHERE = -1


@dataclass(frozen=True)
class Problem:
    """Lanes are ranked by distance in the studies of BY_DISTANCE, and else by the cost of the whole
    order.
    """

    scenario: Scenario  # as the study sees it
    study: str
    orders: Orders
    lanes: SortedLanes
    state: Ints
    min_open: int
    max_open: int
    is_pruned: bool = False  # It lacks lanes that no optimal plan uses.

    def instance(self) -> Instance:
        """For lanes that are ranked by cost."""
        shortage = self.scenario.setting("shortage_cost")
        fallback = None if shortage is None else shortage * self.orders.demand
        return instance_of(
            self.lanes,
            self.scenario.values("depots", "fixed_cost"),
            self.min_open,
            self.max_open,
            fallback,
        )

    @property
    def service_distance(self) -> float:
        return reach(self.scenario.setting("service_distance"))

    def solution(self, is_open: Flags) -> "Solution":
        lane = lanes_used(self.lanes, is_open)
        source = np.full(len(lane), NOWHERE, np.int32)
        source[lane != NOWHERE] = self.lanes.site[lane[lane != NOWHERE]]
        return Solution(is_open, source, self.orders)


class Solution(NamedTuple):
    is_open: Flags
    source: Ints  # each order's depot, or NOWHERE
    orders: Orders


@kernel
def lanes_used(lanes: SortedLanes, is_open: Flags) -> Ints:
    used = np.empty(len(lanes.start), np.int64)
    for customer in range(len(used)):
        at = lanes.start[customer]
        while at < lanes.end[customer] and not is_open[lanes.site[at]]:
            at += 1
        used[customer] = at if at < lanes.end[customer] else NOWHERE
    return used


def by_cost(scenario: Scenario, opening_cost: Floats | None = None) -> Measure:
    """With `opening_cost`, a lane is left out if opening some site just for that customer would be
    cheaper.
    """
    shortage = scenario.setting("shortage_cost")

    def measure(cost: Floats, distance: Floats, demand: Floats) -> Floats:
        whole = cost * demand
        if shortage is not None:
            whole[whole > shortage * demand] = np.inf
        if opening_cost is not None:
            whole[whole > (whole + opening_cost).min(axis=1, keepdims=True)] = np.inf
        return whole

    return Measure(measure, is_priced=True)


def _by_distance(longest: float, unknown: float) -> Measure:
    def measure(cost: Floats, distance: Floats, demand: Floats) -> Floats:
        length = np.where(np.isnan(distance), unknown, distance)
        return np.where(np.isfinite(cost) & (length <= longest), length, np.inf)

    return Measure(measure, is_priced=False)


class _Rules(NamedTuple):
    """All of a problem but its lanes."""

    orders: Orders
    state: Ints
    min_open: int
    max_open: int
    measure: Measure
    is_pruned: bool


def _rules_of(scenario: Scenario, study: str) -> _Rules:
    state = site_states(scenario, "depots")
    available = int((state != CLOSED).sum())
    limit = scenario.setting("max_depots")
    most = available if limit is None else min(limit, available)
    fewest = scenario.setting("min_depots") or 0
    if study in WITH_SET_NUMBER:  # A higher min_depots is refused.
        fewest = most

    is_pruned = most == available and study == "uncapacitated"
    if study not in BY_DISTANCE:
        opening_cost = scenario.values("depots", "fixed_cost") * (state != OPEN)
        measure = by_cost(scenario, opening_cost if is_pruned else None)
    elif study == "max-cover":  # A lane of unknown length delivers, but covers nothing.
        measure = _by_distance(np.inf, unknown=1e200)
    elif study == "set-cover":
        measure = _by_distance(reach(scenario.setting("service_distance")), unknown=np.inf)
    else:
        measure = _by_distance(np.inf, unknown=np.inf)
    return _Rules(wanted_orders(scenario), state, fewest, most, measure, is_pruned)


def read_problem(scenario: Scenario, study: str) -> list[tuple[slice, Floats]]:
    """The steps of `build_problem` that come before the lanes are sorted."""
    scenario = as_studied(scenario, study)
    rules = _rules_of(scenario, study)
    return list(measured_blocks(scenario, rules.orders, rules.state != CLOSED, rules.measure))


def build_problem(scenario: Scenario, stop: StopFlag, study: str) -> Problem | None:
    scenario = as_studied(scenario, study)
    orders, state, fewest, most, measure, is_pruned = _rules_of(scenario, study)
    usable = state != CLOSED
    require_depot_counts(scenario, state == OPEN, usable.sum())
    if (lanes := rank_lanes(scenario, orders, usable, measure, stop)) is None:
        return None
    problem = Problem(scenario, study, orders, lanes, state, fewest, most, is_pruned)
    if must_serve(problem):
        require_reach(scenario, study, orders, lanes.start == lanes.end, usable)
    return problem


def must_serve(problem: Problem) -> bool:
    if problem.study == "max-cover":
        return problem.scenario.setting("max_distance") is not None
    return problem.scenario.setting("shortage_cost") is None


def padded(problem: Problem, is_open: Flags) -> Flags:
    """With as many sites more as it must have: those that are the nearest to most demand."""
    if (lacking := problem.min_open - int(is_open.sum())) <= 0:
        return is_open
    lanes = problem.lanes
    has_lane = problem.lanes.start < problem.lanes.end
    is_open = is_open.copy()
    draw = np.bincount(
        lanes.site[lanes.start[has_lane]], problem.orders.demand[has_lane], len(is_open)
    )
    spare = np.flatnonzero(~is_open & (problem.state == UNDECIDED))
    is_open[spare[np.argsort(-draw[spare], kind="stable")[:lacking]]] = True
    return is_open


def offer(problem: Problem, instance: Instance, run: Run, is_open: Flags) -> None:
    """A feasible plan of a study that goes by cost, less the idle depots that no rule
    keeps open.
    """
    solution = problem.solution(is_open := is_open.copy())
    idle = np.setdiff1d(np.flatnonzero(is_open & (problem.state == UNDECIDED)), solution.source)
    is_open[
        idle[np.argsort(-instance.fixed_cost[idle], kind="stable")][
            : is_open.sum() - problem.min_open
        ]
    ] = False
    run.offer(plan_cost(instance, is_open), solution)


def describe(scenario: Scenario, solution: Solution, study: str) -> Decisions:
    return decisions_of(scenario, solution, as_studied(scenario, study).table("depots").ids)


def decisions_of(
    scenario: Scenario, solution: Solution, depots: Texts, new: tuple[NewSite, ...] = ()
) -> Decisions:
    is_open, source, orders = solution
    customers = scenario.table("customers").ids[orders.customer]
    has_products = bool(len(scenario.table("orders")))
    products = (
        scenario.products.ids[orders.product] if has_products else np.full(len(source), "", object)
    )
    rows = np.lexsort((orders.customer, source))
    short, served = rows[source[rows] == NOWHERE], rows[source[rows] != NOWHERE]
    leg = np.full(len(served), "outbound", object)
    carried = products[served] if has_products else None
    return Decisions(
        open=tuple(depots[is_open]),
        flows=Flows(leg, depots[source[served]], customers[served], orders.demand[served], carried),
        shortages=tuple(
            map(Shortage, customers[short], products[short], orders.demand[short].tolist())
        ),
        new_sites=new,
    )
