"""The method `mip`: the whole problem, for HiGHS."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.limits import require_memory
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.balancing.feasibility import Opening, conflict
from depotwise.engine.solvers.balancing.flows import route_exactly
from depotwise.engine.solvers.balancing.mip_model import model_of
from depotwise.engine.solvers.balancing.solution import offer
from depotwise.engine.solvers.numerics.highs import BYTES_PER_LANE, solve_mip
from depotwise.maps.arrays import Floats


def mip(opening: Opening, parameters: Mapping[str, Any], run: Run) -> None:
    problem = opening.problem
    count = len(problem.network.lane_end) + int(np.isfinite(problem.network.transfer).sum())
    require_memory(BYTES_PER_LANE * count, f"A MIP of {count:,} lanes", "Use the method auto.")
    run.stage("Solving the MIP with HiGHS")
    if (model := run.unless_stopped(lambda: model_of(problem))) is None:
        return

    def on_solution(values: Floats) -> None:
        """Our own flows are free of HiGHS's tolerances, and the best ones for these depots."""
        is_open = values[: len(problem.free)] > 0.5
        offer(problem, route_exactly(problem, is_open, opening.routing.basis, run.pool.stop), run)

    if solve_mip(model, run, on_solution, run.prove) == "infeasible":
        raise InfeasibleError(conflict(problem))
