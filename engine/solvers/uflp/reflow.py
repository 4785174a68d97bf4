"""The plan through a given set of depots."""

from dataclasses import replace
from functools import partial

import numpy as np

from depotwise.engine.model.sites import CLOSED
from depotwise.engine.plans.reflow import Reflow
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.instance import Instance, plan_cost
from depotwise.engine.solvers.uflp.problem import Problem, by_cost
from depotwise.engine.solvers.uflp.ranking import rank_lanes
from depotwise.maps.arrays import Flags


def reflow(
    problem: Problem, is_open: Flags, start: tuple[Problem, Instance] | None, stop: StopFlag
) -> Reflow:
    """`start` is the problem with all of its lanes."""
    if start is None and problem.is_pruned:
        lanes = rank_lanes(
            problem.scenario,
            problem.orders,
            problem.state != CLOSED,
            by_cost(problem.scenario),
            stop,
        )
        if lanes is None:
            return Reflow(np.inf, lambda: None, False, None)
        problem = replace(problem, lanes=lanes, is_pruned=False)
    problem, instance = start = start or (problem, problem.instance())
    cost = plan_cost(instance, is_open)
    return Reflow(
        cost if cost < instance.big_m else np.inf, partial(problem.solution, is_open), True, start
    )
