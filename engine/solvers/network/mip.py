"""The method `mip`: HiGHS solves the whole program in `mip_model`."""

from collections.abc import Mapping
from typing import Any

from depotwise.engine.core.limits import require_memory
from depotwise.engine.runs.pool import StopFlag, new_stop_flag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.fields import Field
from depotwise.engine.solvers.network.flows.single_source import largest_sources, other_sources
from depotwise.engine.solvers.network.flows.solver import DesignFlows, FlowSolver
from depotwise.engine.solvers.network.formulation.feasibility import no_plan_exists
from depotwise.engine.solvers.network.mip_model import MipModel
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.network.solution import solution_of
from depotwise.engine.solvers.numerics.highs import BYTES_PER_LANE, solve_mip
from depotwise.maps.arrays import Floats

# With more columns than this, HiGHS spends a minute on the root of the strong formulation.
MOST_STRONG_COLUMNS = 30_000

PARAMETERS = (
    Field(
        "linking",
        "choice",
        "Strong has a row for each flow, and bounds better. Weak finds plans sooner.",
        "auto",
        choices=("auto", "strong", "weak"),
    ),
)


def mip(shared: Model, parameters: Mapping[str, Any], run: Run) -> None:
    """Solve the problem with HiGHS, and report each incumbent and bound to the run."""
    problem = shared.problem
    num_columns = len(problem.columns.kind)
    require_memory(
        BYTES_PER_LANE * num_columns,
        f"A MIP of {num_columns:,} flows",
        "Use the method auto, or set max_distance to leave fewer lanes.",
    )
    is_strong = parameters["linking"] == "strong"
    if parameters["linking"] == "auto":
        is_strong = num_columns <= MOST_STRONG_COLUMNS
    run.stage("Solving the MIP with HiGHS")
    model = run.unless_stopped(lambda: MipModel(problem, is_strong))
    if model is None:
        return
    constant_cost = problem.facilities.constant_cost

    def on_solution(values: Floats) -> None:
        flows = flows_of(shared.flows, model, values, None, new_stop_flag())
        if flows.is_plan:
            solution = solution_of(problem, flows)
            run.offer(solution.cost, solution)

    def on_bound(bound: float) -> None:
        run.prove(bound + constant_cost)

    if solve_mip(model, run, on_solution, on_bound, is_exact=constant_cost < 0) == "infeasible":
        raise no_plan_exists(problem)


def flows_of(
    solver: FlowSolver, model: MipModel, values: Floats, start: DesignFlows | None, stop: StopFlag
) -> DesignFlows:
    """The best flows for the design and sources of a solution, free of HiGHS's tolerances."""
    problem = solver.problem
    is_banned = None
    if problem.single_source:
        source = largest_sources(problem, model.columns, model.amounts(values))[0]
        source[source < 0] = problem.chain.num_sites  # A buyer that gets nothing has no source.
        is_banned = other_sources(problem, source)
    return solver.solve_exactly(model.design(values), start, stop, is_banned=is_banned)
