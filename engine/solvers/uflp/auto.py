"""The default method for the UFLP and the p-median problem, which max-cover uses too.

1. Find a first plan by fast interchange or, if that cannot reach every customer, by set covering.
2. Run the rounds of `search`, and report each better plan and bound.
3. If branching does not close a small gap, give HiGHS the sites and lanes that are not ruled out.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.search.restricted_mip import solve_restricted_mip
from depotwise.engine.solvers.search.rounds import QUICK_PROOF_WORK
from depotwise.engine.solvers.uflp.instance import without_unused_lanes
from depotwise.engine.solvers.uflp.mip import strong_formulation
from depotwise.engine.solvers.uflp.problem import Problem, offer
from depotwise.engine.solvers.uflp.search import Search
from depotwise.engine.solvers.uflp.set_cover import find_feasible_cover
from depotwise.maps.arrays import Flags, Floats

# HiGHS is called on after this much work, if the gap and the lanes left are no more than these.
# A unit of work takes about a nanosecond on one core.
PATIENCE = 1_000_000_000
HIGHS_GAP = 0.004
MOST_LANES = 100_000


def auto(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    """Search until the gap is closed or the run ends."""
    instance = problem.instance()
    search = Search(instance, problem.state, run.pool, run.options.seed)
    search_and_report(problem, search, run, partial(offer, problem, instance, run))


def search_and_report(
    problem: Problem, search: Search, run: Run, on_plan: Callable[[Flags], None]
) -> None:
    """Search until the run ends. Each better plan goes to `on_plan`, and each bound to the run."""
    reported_plan = None

    def report() -> None:
        nonlocal reported_plan
        if search.has_plan and search.plan is not reported_plan:
            reported_plan = search.plan
            on_plan(search.plan)
        if search.bound > 0 or search.is_done or search.is_branching:
            run.prove(search.bound)

    run.stage("Finding a first plan")
    search.begin(None if run.start is None else run.start.is_open)
    if not search.has_plan and (cover := find_feasible_cover(problem, run)) is not None:
        search.descend(cover)
    report()
    has_tried_highs = False
    while _should_go_on(search, run) and run.next_round():
        run.stage("Branching" if search.is_branching else "Raising the bound")
        search.advance()
        report()
        if not has_tried_highs and not run.is_proven and _suits_highs(search):
            has_tried_highs = True
            _prove_with_highs(search, run, report)


def _should_go_on(search: Search, run: Run) -> bool:
    is_close_enough = run.is_proven and search.work > QUICK_PROOF_WORK
    return search.has_plan and not search.is_done and not is_close_enough


def _suits_highs(search: Search) -> bool:
    """Whether branching has gone on for long, on a small problem with a small gap.

    Many small gaps in different places multiply the nodes. HiGHS closes them with its cuts.
    """
    is_near = search.bound > search.cost * (1 - HIGHS_GAP)
    is_small = len(search.shared.cost) <= MOST_LANES
    return search.is_branching and search.work > PATIENCE and is_near and is_small


def _prove_with_highs(search: Search, run: Run, report: Callable[[], None]) -> None:
    """Solve what is left as a MIP, while the search goes on with the other workers."""

    def on_solution(values: Floats) -> None:
        search.adopt(values[: len(search.state)] > 0.5)
        report()

    def on_bound(bound: float) -> None:
        search.incumbent.raise_bound(bound)
        report()

    def advance_search(spare: int) -> bool:
        if search.is_done:
            return False
        search.advance(spare)
        report()
        return True

    model = strong_formulation(without_unused_lanes(search.shared, search.state), search.state)
    solve_restricted_mip(model, run, on_solution, on_bound, advance_search)
