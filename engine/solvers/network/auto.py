"""The default method: Lagrangian branch and bound with heuristics, and HiGHS where that is weak.

1. `search` finds a first plan, and then closes the gap in rounds on all cores.
2. HiGHS joins in if customers need single sources, if there is no plan yet, if the tree has run
   out of nodes, if the bound is poor, or if a small problem is still unsolved after some seconds.
   It gets all that the bound has not ruled out.
3. The search goes on beside HiGHS, and after it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.limits import has_memory
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.network.formulation.facilities import can_open
from depotwise.engine.solvers.network.formulation.feasibility import no_plan_exists
from depotwise.engine.solvers.network.mip import MOST_STRONG_COLUMNS, flows_of
from depotwise.engine.solvers.network.mip_model import MipModel
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.network.search.coordinator import Search
from depotwise.engine.solvers.network.search.first_design import solve_linearised
from depotwise.engine.solvers.numerics.highs import BYTES_PER_LANE
from depotwise.engine.solvers.search.restricted_mip import solve_restricted_mip
from depotwise.maps.arrays import Floats

# The search does this much work, some tenths of a second, before HiGHS is called on.
HEAD_START = 300_000_000
# Where the search is exact by itself, HiGHS joins in only after this much: some seconds.
PATIENCE = 3_000_000_000
# HiGHS soon solves a model with up to this many columns.
SMALL_MODEL_COLUMNS = 5000
# Where the gap stays above this, the relaxations do not suit the problem, as with many fixed costs
# on lanes. HiGHS slows with about the square of the columns, so the search first does this much
# work for each pair of them.
POOR_GAP = 0.02
WORK_BY_PAIR = 200
# With more columns than this, HiGHS would prove too little to be worth one of several cores.
MOST_COLUMNS = 100_000


def auto(model: Model, parameters: Mapping[str, Any], run: Run) -> None:
    """Search until the gap is closed or the run ends. Raise InfeasibleError if there is no plan."""
    run.stage("Finding a first plan")
    scope = model.choices.tightened(model.choices.without_idle_choices)
    if scope is None:
        raise no_plan_exists(model.problem)
    linearised = solve_linearised(model, scope, None, run.pool.stop)
    if run.stopped:
        return
    if linearised.flows.value >= model.problem.cost_ceiling:
        raise no_plan_exists(model.problem)
    search = Search(model, scope, linearised, run)
    while search.advance() and not _needs_highs(search):
        pass
    if search.is_open and not run.stopped:
        _solve_with_highs(search)
    while search.advance():
        pass
    if search.is_infeasible:
        raise no_plan_exists(model.problem)


def _needs_highs(search: Search) -> bool:
    """Whether it is time for HiGHS to join in."""
    if not search.has_root or search.work < HEAD_START:
        return False
    if search.best is None or not search.tree.nodes:
        return True
    num_columns = len(search.shared.problem.columns.kind)
    if num_columns > (MOST_COLUMNS if search.pool.workers > 1 else SMALL_MODEL_COLUMNS):
        return False
    if search.shared.problem.single_source:
        return True
    if search.work > PATIENCE and num_columns <= SMALL_MODEL_COLUMNS:
        return True
    is_bound_poor = search.incumbent.cutoff - search.bound > POOR_GAP * abs(search.incumbent.cutoff)
    return is_bound_poor and search.work > WORK_BY_PAIR * num_columns**2


def _solve_with_highs(search: Search) -> None:
    """Solve the model of all plans that may be cheaper than the incumbent, if it fits in memory."""
    model = search.shared
    is_allowed = search.promising_scope().is_allowed
    num_columns = int(model.problem.is_usable(can_open(is_allowed)).sum())
    if not has_memory(BYTES_PER_LANE * num_columns):
        return
    program = MipModel(model.problem, num_columns <= MOST_STRONG_COLUMNS, is_allowed)
    constant_cost = model.problem.facilities.constant_cost

    def on_solution(values: Floats) -> None:
        flows = flows_of(model.flows, program, values, search.basis, search.pool.stop)
        search.offer(flows if flows.is_plan else None, "HiGHS")

    def on_bound(bound: float) -> None:
        # HiGHS is wrong to call the model infeasible if the search has found a plan meanwhile.
        if bound < np.inf or search.best is None:
            search.incumbent.raise_bound(bound + constant_cost)

    solve_restricted_mip(
        program,
        search.run,
        on_solution,
        on_bound,
        search.advance,
        start=None if search.best is None else program.start_at(search.best.design),
    )
