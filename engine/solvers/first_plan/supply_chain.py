"""First plans for the study network, by dives in its MIP."""

from collections.abc import Iterator

from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.first_plan.diving import dive
from depotwise.engine.solvers.network.flows.solver import FLOW_TOLERANCE, DesignFlows
from depotwise.engine.solvers.network.formulation.problem import Problem, build_problem
from depotwise.engine.solvers.network.mip_model import MipModel
from depotwise.engine.solvers.network.solution import Solution, describe, solution_of
from depotwise.maps.arrays import Floats

# A dive in the strong formulation finds a better plan, but takes seconds with more flows than this.
MOST_STRONG_COLUMNS = 25_000


def plans(scenario: Scenario, study: str, stop: StopFlag) -> Iterator[Decisions]:
    """A quick dive in the weak formulation, then one in the strong formulation or a careful one."""
    problem = build_problem(scenario)
    model = MipModel(problem, is_strong=False)
    if (values := dive(model, stop)) is None:
        return
    yield describe(scenario, _solution(problem, model, values))

    is_small = len(problem.columns.kind) <= MOST_STRONG_COLUMNS
    if is_small:
        model = MipModel(problem, is_strong=True)
    if (values := dive(model, stop, is_careful=not is_small)) is not None:
        yield describe(scenario, _solution(problem, model, values))


def _solution(problem: Problem, model: MipModel, values: Floats) -> Solution:
    is_used = values[model.shares] > FLOW_TOLERANCE
    flows = DesignFlows(
        design=model.design(values),
        blocks=(),
        is_optimal=True,
        value=0.0,
        unmet=0.0,
        columns=model.columns[is_used],
        amounts=model.amounts(values)[is_used],
        work=0,
    )
    return solution_of(problem, flows)
