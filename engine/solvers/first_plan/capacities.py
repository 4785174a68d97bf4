"""First plans for the studies two-stage and capacitated, by dives in their MIP."""

from collections.abc import Iterator

from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.first_plan.diving import dive
from depotwise.engine.solvers.two_stage.mip_model import MipModel, usable_lanes
from depotwise.engine.solvers.two_stage.problem import build_problem
from depotwise.engine.solvers.two_stage.solution import describe


def plans(scenario: Scenario, study: str, stop: StopFlag) -> Iterator[Decisions]:
    """The plan of a quick dive, and then that of a careful one."""
    has_manufacturers = study != "capacitated"
    problem, _ = build_problem(scenario, has_manufacturers)
    model = MipModel(problem, problem.state, usable_lanes(problem, problem.state))
    for is_careful in (False, True):
        if (values := dive(model, stop, is_careful)) is not None:
            yield describe(scenario, model.solution(values), has_manufacturers)
