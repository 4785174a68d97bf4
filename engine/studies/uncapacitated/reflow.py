"""The plan through a given set of depots."""

from dataclasses import replace

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.studies.uncapacitated.core import cost_of
from depotwise.engine.studies.uncapacitated.coverage import objective_of
from depotwise.engine.studies.uncapacitated.problem import BY_DISTANCE, Problem, Solution, by_cost
from depotwise.engine.studies.uncapacitated.ranking import rank_lanes
from depotwise.maps.arrays import Flags


def reflow(problem: Problem, is_open: Flags) -> tuple[float, Solution] | None:
    if problem.study in BY_DISTANCE:
        objective = objective_of(problem, is_open)
        return (objective, problem.solution(is_open)) if objective < np.inf else None
    # The problem's own lanes leave out those that no optimal plan uses.
    lanes = rank_lanes(problem.scenario, problem.orders, is_open, by_cost(problem.scenario), new_stop_flag())
    assert lanes is not None
    core = (problem := replace(problem, lanes=lanes)).core()
    return (cost, problem.solution(is_open)) if (cost := cost_of(core, is_open)) < core.ceiling else None
