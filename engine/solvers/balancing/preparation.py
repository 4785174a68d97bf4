"""What every method starts from: the checked problem, and its flows with every depot open."""

from typing import NamedTuple

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.balancing.crash_basis import crash_basis
from depotwise.engine.solvers.balancing.feasibility import check_feasibility, explain_bottleneck
from depotwise.engine.solvers.balancing.flows import (
    MinCostFlow,
    fixed_cost_per_unit,
    solve_flows_exactly,
)
from depotwise.engine.solvers.balancing.problem import Problem, build_problem


class Prepared(NamedTuple):
    """A problem and its first flows.

    In those, every depot is open and spreads its fixed cost over its capacity, which is the linear
    relaxation of the weak formulation.
    """

    problem: Problem
    flows: MinCostFlow


def prepare(scenario: Scenario, stop: StopFlag) -> Prepared | None:
    """Return None if stopped. Raise InfeasibleError with the plainest reason, if there is one."""
    problem = build_problem(scenario, stop)
    if problem is None:
        return None
    check_feasibility(scenario, problem)
    surcharge = fixed_cost_per_unit(problem, problem.capacity)
    start = crash_basis(problem, surcharge, stop)
    flows = solve_flows_exactly(problem, problem.usable, start, stop, surcharge)
    if not flows.is_optimal:
        return None
    if flows.unmet:
        raise explain_bottleneck(scenario, problem, flows)
    return Prepared(problem, flows)
