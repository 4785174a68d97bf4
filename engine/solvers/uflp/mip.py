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
from depotwise.engine.solvers.uflp.instance import Instance, customer_of, plan_cost
from depotwise.engine.solvers.uflp.problem import Problem, offer
from depotwise.engine.solvers.uflp.set_cover import find_feasible_cover
from depotwise.maps.arrays import Floats, Ints


def strong_formulation(instance: Instance, state: Ints) -> LinearModel:
    """The sites are its first variables."""
    model, count = LinearModel(), len(instance.cost)
    sites = model.variables(instance.fixed_cost, state == OPEN, state != CLOSED, whole=True)
    shares = model.variables(instance.cost)
    may_lack = np.flatnonzero(instance.penalty < instance.big_m)
    lacks = model.variables(instance.penalty[may_lack])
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
    if instance.min_open > 0 or instance.max_open < (state != CLOSED).sum():
        model.rows(1, (0, sites, 1.0), lower=instance.min_open, upper=instance.max_open)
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
        if (
            plan_cost(instance, is_open := values[: len(instance.fixed_cost)] > 0.5)
            < instance.big_m
        ):
            offer(problem, instance, run, is_open)

    model = run.unless_stopped(partial(strong_formulation, instance, problem.state))
    if model and solve_mip(model, run, on_solution, run.prove) == "infeasible":
        find_feasible_cover(problem, run)  # It says how many depots are needed.
