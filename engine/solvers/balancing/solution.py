"""A solution by row numbers, and its way to the run and on to the planner."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Decisions, Flows, Shortage
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.legs import LEG_ENDS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.balancing.flows import Routing, carried
from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.maps.arrays import Flags, Floats, Ints


class Shipments(NamedTuple):
    """By rows of the tables at the two ends, and of the products."""

    source: Ints
    target: Ints
    product: Ints
    quantity: Floats


class Solution(NamedTuple):
    is_open: Flags
    legs: dict[str, Shipments]  # with `uncollected` and `unmet`, which go to and from no site


def plan_cost(problem: Problem, routing: Routing) -> float:
    """With the depots that it needs; infinite if it is no plan."""
    is_open = routing.used_depots(problem)
    if routing.cost == np.inf or not problem.allows(is_open):
        return np.inf
    arcs = carried(problem, routing.basis)
    return float(problem.fixed_cost[is_open].sum() + (arcs.cost * arcs.flow).sum())


def solution_of(problem: Problem, routing: Routing, is_open: Flags) -> Solution:
    (tail, head, _, flow) = carried(problem, routing.basis)
    nodes = int(problem.network.first_end[0])
    kind = problem.kind[np.minimum(tail, head)]
    quantity = flow / problem.bulk[kind]
    quantity = np.where(
        np.abs(quantity - quantity.round()) < 1e-11 * quantity, quantity.round(), quantity
    )
    row = np.concatenate([np.arange(nodes) % len(is_open), problem.ends.customer, [0]])
    start, end = (np.searchsorted([nodes, len(row) - 1], each, "right") for each in (tail, head))
    legs = {}
    for leg, sorts in {
        "return": (1, 0),
        "transfer": (0, 0),
        "outbound": (0, 1),
        "uncollected": (1, 2),
        "unmet": (2, 1),
    }.items():
        its = np.flatnonzero((start == sorts[0]) & (end == sorts[1]))
        its = its[np.lexsort((kind[its], row[head[its]], row[tail[its]]))]
        legs[leg] = Shipments(
            row[tail[its]], row[head[its]], problem.products[kind[its]], quantity[its]
        )
    return Solution(is_open, legs)


def offer(problem: Problem, routing: Routing, run: Run, origin: str = "") -> None:
    if (cost := plan_cost(problem, routing)) < (np.inf if run.objective is None else run.objective):
        run.offer(cost, solution_of(problem, routing, routing.used_depots(problem)), origin)


def describe(scenario: Scenario, solution: Solution) -> Decisions:
    customers, products, parts = scenario.table("customers").ids, scenario.products.ids, []
    for leg in ("return", "transfer", "outbound"):
        (source, target, product, quantity) = solution.legs[leg]
        (start, end) = map(scenario.table, LEG_ENDS[leg])
        parts.append(
            (
                np.full(len(source), leg, object),
                start.ids[source],
                end.ids[target],
                quantity,
                products[product],
            )
        )
    left, short = solution.legs["uncollected"], solution.legs["unmet"]
    return Decisions(
        open=tuple(scenario.table("depots").ids[solution.is_open]),
        flows=Flows(*map(np.concatenate, zip(*parts, strict=True))),
        shortages=tuple(
            map(Shortage, customers[short.target], products[short.product], short.quantity.tolist())
        ),
        surpluses=tuple(
            map(Shortage, customers[left.source], products[left.product], left.quantity.tolist())
        ),
    )
