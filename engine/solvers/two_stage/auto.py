"""The default method: a plan at once, then plans and bound closing in on all cores, and HiGHS for
what is left.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.limits import has_memory
from depotwise.engine.model.sites import CLOSED, UNDECIDED
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.numerics.highs import BYTES_PER_LANE, solve_mip
from depotwise.engine.solvers.two_stage.feasibility import infeasibility_reason
from depotwise.engine.solvers.two_stage.mip_model import MipModel, usable_lanes
from depotwise.engine.solvers.two_stage.neighbourhoods import kernel_of
from depotwise.engine.solvers.two_stage.problem import Problem
from depotwise.engine.solvers.two_stage.search import Search
from depotwise.maps.arrays import Flags, Floats, Ints

# The search does this much work, some tenths of a second, before HiGHS is called on.
HEAD_START = 60_000_000
# Where the search is exact by itself, HiGHS joins in only after this much: some seconds.
PATIENCE = 500_000_000
# HiGHS gets the whole of what is left up to this many lanes. From the second figure up, it first
# gets parts.
MOST_LANES, MANY_LANES = 250_000, 8000
KERNEL_NODES = 300


def auto(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    search = Search(problem, run)
    if run.start is not None:
        search.resume(run.start.is_open)
    is_exact = problem.is_aggregation_exact and not problem.single_source
    (depots, orders) = problem.commodities.outbound.shape
    while search.advance():
        if search.has_root and search.work > HEAD_START and (not is_exact or search.best is None):
            break
        if (
            search.work > PATIENCE
            and (search.root.state[:depots] != CLOSED).sum() * orders <= MANY_LANES
        ):
            break  # A small problem that resists, as one with identical depots does.
    if search.is_open:
        _with_highs(search)
    while search.advance():
        pass
    search.polish()
    if search.best is None and search.bound >= search.cutoff:
        raise InfeasibleError(infeasibility_reason(problem))


def _with_highs(search: Search) -> None:
    """First the best plan's own sites, then those that the bound favours, then all that it has not
    ruled out.
    """
    problem = search.problem
    if usable_lanes(problem, search.state_left).sum() > MANY_LANES:
        for width, is_fixed in ((4, True), (6, False)):
            if search.best is not None and search.is_open:
                _solve(
                    search,
                    *kernel_of(problem, search.root, search.best, width, is_fixed),
                    is_whole=False,
                )
    state = search.state_left
    lanes = usable_lanes(problem, state)
    if search.is_open and lanes.sum() <= MOST_LANES:
        _solve(search, state, lanes, is_whole=True)


def _solve(search: Search, state: Ints, lanes: Flags, is_whole: bool) -> None:
    """`is_whole` says that every plan cheaper than the best is in this model, so that its bound
    counts.
    """
    problem, run, best, cutoff = search.problem, search.run, search.best, search.cutoff
    if not has_memory(
        BYTES_PER_LANE * (int(lanes.sum()) + problem.commodities.inbound[lanes.any(axis=1)].size)
    ):
        return
    if best is not None:  # The best plan is let in too, for HiGHS to start from.
        state = np.where(state != best.sites, UNDECIDED, state)
        lanes = usable_lanes(problem, state) if is_whole else lanes
    run.stage("Proving the plan with HiGHS" if is_whole else "Improving the plan with HiGHS")
    model = MipModel(problem, state, lanes)

    def on_solution(values: Floats) -> None:
        search.adopt(model.open_sites(values), model.solution(values))

    def on_bound(bound: float) -> None:
        if is_whole:
            search.raise_bound(min(cutoff, bound + problem.constant_cost))

    outcome = solve_mip(
        model,
        run,
        on_solution,
        on_bound,
        start=model.hint(best.sites, best.solution) if best and best.solution else None,
        most_nodes=None if is_whole else KERNEL_NODES,
        meanwhile=lambda: run.pool.workers > 1 and search.advance(spare=1),
    )
    if outcome == "infeasible" and is_whole and search.best is None:
        search.raise_bound(np.inf)
