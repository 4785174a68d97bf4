"""The method `mip`: the whole problem, for HiGHS."""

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
    network, lanes = problem.network, usable_lanes(problem, problem.state)
    count = int(lanes.sum() + np.isfinite(problem.commodities.inbound).sum())
    require_memory(
        BYTES_PER_LANE * count,
        f"A MIP of {count:,} lanes",
        "Set max_distance to leave fewer lanes.",
    )
    run.stage("Solving the MIP with HiGHS")
    if (model := run.unless_stopped(lambda: MipModel(problem, problem.state, lanes))) is None:
        return

    def on_solution(values: Floats) -> None:
        if problem.side_rules:
            offer(problem, model.solution(values), run)
        else:  # Our own flows are free of HiGHS's tolerances, and the best ones for these depots.
            is_open = model.open_sites(values)[: len(lanes)]
            offer_flow(
                problem, optimal_flow(network, is_open, cold_start(network), run.pool.stop), run
            )

    if (
        solve_mip(model, run, on_solution, lambda bound: run.prove(bound + problem.constant_cost))
        == "infeasible"
    ):
        raise InfeasibleError(infeasibility_reason(problem))
