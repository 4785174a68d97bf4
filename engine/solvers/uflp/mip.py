"""The method `mip`: the strong formulation, for HiGHS."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.numerics.highs import BYTES_PER_LANE, solve_mip
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.engine.solvers.uflp.instance import Instance, cost_of, customer_of
from depotwise.engine.solvers.uflp.problem import Problem, offer
from depotwise.engine.solvers.uflp.set_cover import some_cover
from depotwise.maps.arrays import Floats, Ints


def strong_model(instance: Instance, state: Ints) -> LinearModel:
    """The sites are its first variables."""
    model, count = LinearModel(), len(instance.cost)
    sites = model.variables(instance.fixed, state == OPEN, state != CLOSED, whole=True)
    shares = model.variables(instance.cost)
    may_lack = np.flatnonzero(instance.fallback < instance.ceiling)
    lacks = model.variables(instance.fallback[may_lack])
    model.rows(
        len(instance.start),
        (customer_of(instance), shares, 1.0),
        (may_lack, lacks, 1.0),
        lower=1.0,
        upper=1.0,
    )
    model.rows(
        count,
        (np.arange(count), shares, 1.0),
        (np.arange(count), sites[instance.site], -1.0),
        upper=0.0,
    )
    if instance.fewest > 0 or instance.most < (state != CLOSED).sum():
        model.rows(1, (0, sites, 1.0), lower=instance.fewest, upper=instance.most)
    return model


def mip(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    instance, count = problem.instance(), len(problem.lanes.cost)
    require_memory(
        BYTES_PER_LANE * count,
        f"A MIP of {count:,} lanes",
        "Set max_distance, or use the method auto.",
    )
    run.stage("Solving the MIP with HiGHS")

    def on_solution(values: Floats) -> None:
        if cost_of(instance, is_open := values[: len(instance.fixed)] > 0.5) < instance.ceiling:
            offer(problem, instance, run, is_open)

    model = run.unless_stopped(partial(strong_model, instance, problem.state))
    if model and solve_mip(model, run, on_solution, run.prove) == "infeasible":
        some_cover(problem, run)  # It says how many depots are needed.
