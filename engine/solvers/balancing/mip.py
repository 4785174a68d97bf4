"""The method `mip`: HiGHS solves the formulation in `mip_model`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.balancing.feasibility import explain_depot_limit
from depotwise.engine.solvers.balancing.flows import solve_flows_exactly
from depotwise.engine.solvers.balancing.mip_model import build_model
from depotwise.engine.solvers.balancing.preparation import Prepared
from depotwise.engine.solvers.balancing.solution import offer
from depotwise.engine.solvers.numerics.highs import BYTES_PER_LANE, solve_mip
from depotwise.maps.arrays import Floats


def mip(prepared: Prepared, parameters: Mapping[str, Any], run: Run) -> None:
    """Solve the MIP, and offer each set of depots that HiGHS finds with its optimal flows."""
    problem, first_flows = prepared
    arcs = len(problem.network.lane_order) + int(np.isfinite(problem.network.transfer_cost).sum())
    require_memory(BYTES_PER_LANE * arcs, f"A MIP of {arcs:,} lanes", "Use the method auto.")
    run.stage("Solving the MIP with HiGHS")
    model = run.unless_stopped(lambda: build_model(problem))
    if model is None:
        return

    def on_solution(values: Floats) -> None:
        """Solve the flows again, so that they are optimal and free of HiGHS's tolerances."""
        is_open = values[: problem.depot_count] > 0.5
        offer(problem, solve_flows_exactly(problem, is_open, first_flows.basis, run.pool.stop), run)

    if solve_mip(model, run, on_solution, run.prove) == "infeasible":
        raise explain_depot_limit(problem)
