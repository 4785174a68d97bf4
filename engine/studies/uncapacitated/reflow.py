"""The plan through a given set of depots."""

from dataclasses import replace
from functools import partial

import numpy as np

from depotwise.engine.model.sites import CLOSED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.studies.study import Reflow
from depotwise.engine.studies.uncapacitated.core import Core, cost_of
from depotwise.engine.studies.uncapacitated.coverage import objective_of
from depotwise.engine.studies.uncapacitated.problem import BY_DISTANCE, Problem, by_cost
from depotwise.engine.studies.uncapacitated.ranking import rank_lanes
from depotwise.maps.arrays import Flags


def reflow(problem: Problem, is_open: Flags, start: tuple[Problem, Core] | None, stop: StopFlag) -> Reflow:
    """`start` is the problem with all of its lanes."""
    if problem.study in BY_DISTANCE:
        return Reflow(objective_of(problem, is_open), partial(problem.solution, is_open), True, None)
    if start is None and problem.is_pruned:
        lanes = rank_lanes(problem.scenario, problem.orders, problem.state != CLOSED, by_cost(problem.scenario), stop)
        if lanes is None:
            return Reflow(np.inf, lambda: None, False, None)
        problem = replace(problem, lanes=lanes, is_pruned=False)
    problem, core = start = start or (problem, problem.core())
    cost = cost_of(core, is_open)
    return Reflow(cost if cost < core.ceiling else np.inf, partial(problem.solution, is_open), True, start)
