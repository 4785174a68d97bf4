"""The default method of the studies that come down to one core problem."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from depotwise.engine.numerics.choosing import OPEN, UNDECIDED
from depotwise.engine.runs.run import Run
from depotwise.engine.studies.uncapacitated.core import Core, cost_of
from depotwise.engine.studies.uncapacitated.covers import some_cover
from depotwise.engine.studies.uncapacitated.problem import Problem
from depotwise.engine.studies.uncapacitated.search import Search
from depotwise.maps.arrays import Flags

# A run that has done less work than this, a tenth of a second, goes on past the gap that was asked for.
QUICK = 200_000_000


def auto(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    core = problem.core()
    search = Search(core, problem.state, run.pool, run.options.seed)
    pursue(problem, search, run, partial(offer, problem, core, run))


def pursue(problem: Problem, search: Search, run: Run, on_plan: Callable[[Flags], None]) -> None:
    """Search until the run ends, passing on each better plan and bound."""
    shown = None

    def report() -> None:
        nonlocal shown
        if search.has_plan and search.plan is not shown:
            on_plan(shown := search.plan)
        run.prove(search.bound)

    if not search.has_plan:
        search.begin()
    if not search.has_plan and (cover := some_cover(problem, run)) is not None:
        search.descend(cover)
    report()
    while search.has_plan and not search.is_done and not (run.is_proven and search.work > QUICK) and run.next_round():
        run.stage("Branching" if search.is_branching else "Raising the bound")
        search.advance()
        report()


def offer(problem: Problem, core: Core, run: Run, is_open: Flags) -> None:
    """A feasible plan, less the idle depots that no rule keeps open."""
    solution = problem.solution(is_open := is_open.copy())
    idle = np.setdiff1d(np.flatnonzero(is_open & (problem.state == UNDECIDED)), solution.source)
    is_open[idle[np.argsort(-core.fixed[idle], kind="stable")][: is_open.sum() - problem.fewest]] = False
    assert is_open[problem.state == OPEN].all()
    run.offer(cost_of(core, is_open), solution)
