"""The best plan through a given set of depots. A local search chooses all else."""

import numpy as np

from depotwise.engine.plans.reflow import Reflow
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.bound.bounder import ROOT_STAGES
from depotwise.engine.solvers.network.flows.solver import DesignFlows
from depotwise.engine.solvers.network.formulation.facilities import EXISTING, NEW, SEASONAL
from depotwise.engine.solvers.network.formulation.levels import Scope, likeliest_design
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.network.search.first_design import solve_linearised
from depotwise.engine.solvers.network.search.local_search import DesignSearch
from depotwise.engine.solvers.network.solution import Solution, solution_of
from depotwise.engine.solvers.search.tasks import perform
from depotwise.maps.arrays import Flags

# The local search ends after this much work, some tenths of a second, if it has a plan by then.
SEARCH_WORK = 150_000_000
# It goes on until so many descents in a row have found nothing better.
PATIENCE = 3


def reflow(model: Model, is_open: Flags, start: DesignFlows | None, stop: StopFlag) -> Reflow:
    """Open exactly these depots, each in at least one period."""
    problem = model.problem
    scope = model.choices.tightened(_scope_of(model, is_open))
    # The scope guesses when a seasonal depot is open, so it may leave out plans.
    is_seasonal = problem.facilities.life[np.flatnonzero(problem.chain.sites.is_depot)] == SEASONAL
    is_scope_whole = problem.chain.num_periods == 1 or not is_seasonal[is_open].any()
    if scope is None:
        return Reflow(np.inf, _no_solution, is_scope_whole, start)
    linearised = solve_linearised(model, scope, start, stop)
    if not linearised.flows.is_plan:
        return Reflow(np.inf, _no_solution, is_scope_whole and not stop[0], start)

    bounder = model.balance
    found = bounder.first_bound(scope, linearised.duals, linearised.level_share, stop)
    has_choices = bool(scope.is_free.any())
    if has_choices:
        found = bounder.raise_bound(scope, found, ROOT_STAGES[0], np.inf, stop)
    rounded = likeliest_design(found.level_share, scope.is_allowed, problem.facilities.may_follow)
    best: DesignFlows | None = None
    for design in (rounded, linearised.design):
        search = DesignSearch(
            scope=scope,
            design=design,
            basis=linearised.flows,
            guide=found.cut,
            level_share=found.level_share,
            patience=PATIENCE,
            budget=SEARCH_WORK if has_choices else 1,
        )
        if (best := perform(model, search, stop).best) is not None:
            break
    is_exact = is_scope_whole and not (has_choices or problem.single_source or stop[0])
    if best is None:
        return Reflow(np.inf, _no_solution, is_exact, start)
    is_kept = np.zeros(len(best.design), bool)
    is_kept[np.flatnonzero(problem.chain.sites.is_depot)] = True
    solution = solution_of(problem, best, is_kept)
    return Reflow(solution.cost, lambda: solution, is_exact, linearised.flows)


def _no_solution() -> Solution:
    raise ValueError("These depots have no plan.")


def _scope_of(model: Model, is_open: Flags) -> Scope:
    """Each depot is open when it is likeliest to be: last if new, first if existing.

    A seasonal one is open when demand is greatest. Sites that cost nothing are simply open.
    """
    chain = model.problem.chain
    life = model.problem.facilities.life
    depots = np.flatnonzero(chain.sites.is_depot)
    demand = np.bincount(chain.demand.period, chain.demand.quantity, chain.num_periods)
    opened = depots[is_open]
    period = np.select([life[opened] == NEW, life[opened] == EXISTING], [-1, 0], np.argmax(demand))
    whole = model.choices.without_idle_choices
    is_allowed = whole.is_allowed.copy()
    is_allowed[depots] = model.choices.whole.is_allowed[depots]
    is_allowed[depots[~is_open], :, 1:] = False
    is_allowed[opened, period, 0] = False
    return whole._replace(is_allowed=is_allowed)
