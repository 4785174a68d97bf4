"""The plan through a given set of depots, for the models that go by distance."""

from functools import partial

from depotwise.engine.plans.reflow import Reflow
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.covering.auto import objective_of
from depotwise.engine.solvers.uflp.problem import Problem
from depotwise.maps.arrays import Flags


def reflow(problem: Problem, is_open: Flags, start: None, stop: StopFlag) -> Reflow:
    """Assign each customer to its nearest open depot."""
    return Reflow(objective_of(problem, is_open), partial(problem.solution, is_open), True, None)
