"""The default method of the studies that come down to one core problem."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.numerics.highs import solve_mip
from depotwise.engine.solvers.uflp.instance import without_unused_lanes
from depotwise.engine.solvers.uflp.mip import strong_formulation
from depotwise.engine.solvers.uflp.problem import Problem, offer
from depotwise.engine.solvers.uflp.search import Search
from depotwise.engine.solvers.uflp.set_cover import find_feasible_cover
from depotwise.maps.arrays import Flags, Floats

# A run that has done less work than this, a tenth of a second, goes on past the gap that was asked
# for.
QUICK = 200_000_000
# HiGHS is called on after this much work, if the gap is within NEAR and no more lanes than these
# are left.
PATIENCE, NEAR, MOST_LANES = 1_000_000_000, 0.004, 100_000


def auto(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    instance = problem.instance()
    search = Search(instance, problem.state, run.pool, run.options.seed)
    pursue(problem, search, run, partial(offer, problem, instance, run))


def pursue(problem: Problem, search: Search, run: Run, on_plan: Callable[[Flags], None]) -> None:
    """Search until the run ends, passing on each better plan and bound."""
    shown, has_had_highs = None, False

    def report() -> None:
        nonlocal shown
        if search.has_plan and search.plan is not shown:
            on_plan(shown := search.plan)
        if search.bound > 0 or search.is_done or search.is_branching:
            run.prove(search.bound)

    run.stage("Finding a first plan")
    search.begin(False if run.start is None else run.start.is_open)
    if not search.has_plan and (cover := find_feasible_cover(problem, run)) is not None:
        search.descend(cover)
    report()
    while (
        search.has_plan
        and not search.is_done
        and not (run.is_proven and search.work > QUICK)
        and run.next_round()
    ):
        run.stage("Branching" if search.is_branching else "Raising the bound")
        search.advance()
        report()
        if not has_had_highs and not run.is_proven and (has_had_highs := _suits_highs(search)):
            _with_highs(search, run, report)


def _suits_highs(search: Search) -> bool:
    """Many small gaps in different places multiply the nodes of our tree.

    HiGHS's exact LP and its cuts close them.
    """
    is_near = search.bound > search.cost * (1 - NEAR)
    return (
        search.is_branching
        and search.work > PATIENCE
        and is_near
        and len(search.instance.cost) <= MOST_LANES
    )


def _with_highs(search: Search, run: Run, report: Callable[[], None]) -> None:
    """HiGHS gets the sites and lanes that the bound has not ruled out.

    The search goes on beside it.
    """
    instance, sites = without_unused_lanes(search.instance, search.state), len(search.state)
    run.stage("Proving the plan with HiGHS")

    def on_solution(values: Floats) -> None:
        search.adopt(values[:sites] > 0.5)
        report()

    def on_bound(bound: float) -> None:
        search.raise_bound(bound)
        report()

    def meanwhile() -> bool:
        if is_useful := run.pool.workers > 1 and not search.is_done:
            search.advance(spare=1)
            report()
        return is_useful

    if (
        solve_mip(
            strong_formulation(instance, search.state),
            run,
            on_solution,
            on_bound,
            meanwhile=meanwhile,
        )
        == "infeasible"
    ):
        on_bound(np.inf)
