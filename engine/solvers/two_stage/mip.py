"""The method `mip`: HiGHS solves the whole of the mixed-integer program in `mip_model`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.limits import require_memory
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.numerics.highs import BYTES_PER_LANE, solve_mip
from depotwise.engine.solvers.two_stage.feasibility import infeasibility_reason
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import cold_start, optimal_flow
from depotwise.engine.solvers.two_stage.mip_model import MipModel, usable_lanes
from depotwise.engine.solvers.two_stage.problem import Problem
from depotwise.engine.solvers.two_stage.solution import offer, offer_flow
from depotwise.maps.arrays import Floats


def mip(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    """Solve the problem with HiGHS, and report each incumbent and bound to the run."""
    network = problem.network
    lanes = usable_lanes(problem, problem.state)
    num_lanes = int(lanes.sum() + np.isfinite(problem.commodities.inbound).sum())
    require_memory(
        BYTES_PER_LANE * num_lanes,
        f"A MIP of {num_lanes:,} lanes",
        "Set max_distance to leave fewer lanes.",
    )
    run.stage("Solving the MIP with HiGHS")
    model = run.unless_stopped(lambda: MipModel(problem, problem.state, lanes))
    if model is None:
        return

    def on_solution(values: Floats) -> None:
        if problem.side_rules:
            offer(problem, model.solution(values), run)
        else:  # The network simplex's flows are optimal, and free of HiGHS's tolerances.
            is_open = model.open_sites(values)[: len(network.free)]
            flow = optimal_flow(network, is_open, cold_start(network), run.pool.stop)
            offer_flow(problem, flow, run)

    def on_bound(bound: float) -> None:
        run.prove(bound + problem.constant_cost)

    if solve_mip(model, run, on_solution, on_bound) == "infeasible":
        raise InfeasibleError(infeasibility_reason(problem))
