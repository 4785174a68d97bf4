"""The method `mip`: the strong formulation, for HiGHS."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from depotwise.engine.limits import require_memory
from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.numerics.highs import BYTES_PER_LANE, solve_mip
from depotwise.engine.numerics.linear_model import LinearModel
from depotwise.engine.runs.run import Run
from depotwise.engine.studies.uncapacitated.core import Core, cost_of, customer_of
from depotwise.engine.studies.uncapacitated.covers import some_cover
from depotwise.engine.studies.uncapacitated.problem import Problem, offer
from depotwise.maps.arrays import Floats, Ints


def strong_model(core: Core, state: Ints) -> LinearModel:
    """The sites are its first variables."""
    model, count = LinearModel(), len(core.cost)
    sites = model.variables(core.fixed, state == OPEN, state != CLOSED, whole=True)
    shares, may_lack = model.variables(core.cost), np.flatnonzero(core.fallback < core.ceiling)
    lacks = model.variables(core.fallback[may_lack])
    model.rows(len(core.start), (customer_of(core), shares, 1.0), (may_lack, lacks, 1.0), lower=1.0, upper=1.0)
    model.rows(count, (np.arange(count), shares, 1.0), (np.arange(count), sites[core.site], -1.0), upper=0.0)
    if core.fewest > 0 or core.most < (state != CLOSED).sum():
        model.rows(1, (0, sites, 1.0), lower=core.fewest, upper=core.most)
    return model


def mip(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    core, count = problem.core(), len(problem.lanes.cost)
    require_memory(BYTES_PER_LANE * count, f"A MIP of {count:,} lanes", "Set max_distance, or use the method auto.")
    run.stage("Solving the MIP with HiGHS")

    def on_solution(values: Floats) -> None:
        if cost_of(core, is_open := values[: len(core.fixed)] > 0.5) < core.ceiling:
            offer(problem, core, run, is_open)

    model = run.unless_stopped(partial(strong_model, core, problem.state))
    if model and solve_mip(model, run, on_solution, run.prove) == "infeasible":
        some_cover(problem, run)  # It says how many depots are needed.
