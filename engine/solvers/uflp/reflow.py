"""The cost and the flows of a given set of depots, for a problem that goes by cost."""

from dataclasses import replace
from functools import partial

import numpy as np

from depotwise.engine.model.sites import CLOSED
from depotwise.engine.plans.reflow import Reflow
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.instance import Instance, plan_cost
from depotwise.engine.solvers.uflp.problem import Problem
from depotwise.engine.solvers.uflp.ranking import by_cost, rank_lanes
from depotwise.maps.arrays import Flags


def reflow(
    problem: Problem, is_open: Flags, start: tuple[Problem, Instance] | None, stop: StopFlag
) -> Reflow:
    """Assign each customer to its cheapest open depot.

    A set that is not optimal may need lanes that were pruned, so the first call restores them.
    It hands the whole problem on as the `start` of the next.
    """
    if start is None and problem.is_pruned:
        usable = problem.state != CLOSED
        measure = by_cost(problem.scenario)
        lanes = rank_lanes(problem.scenario, problem.orders, usable, measure, stop)
        if lanes is None:
            return Reflow(np.inf, lambda: None, is_exact=False, start=None)
        problem = replace(problem, lanes=lanes, is_pruned=False)
    problem, instance = start or (problem, problem.instance())
    cost = plan_cost(instance, is_open)
    return Reflow(
        objective=cost if cost < instance.big_m else np.inf,
        solution=partial(problem.solution, is_open),
        is_exact=True,
        start=(problem, instance),
    )
