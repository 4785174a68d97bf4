"""The default method: a first plan, and then the Lagrangian search."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.limits import has_memory
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.entropic.feasibility import Opening, conflict
from depotwise.engine.solvers.entropic.flows import route_exactly
from depotwise.engine.solvers.entropic.problem import Problem
from depotwise.engine.solvers.entropic.search_problem import Shared
from depotwise.engine.solvers.entropic.solution import offer
from depotwise.engine.solvers.numerics.highs import BYTES_PER_LANE, solve_mip
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.engine.solvers.search.coordinator import FIRST_PLAN, Search
from depotwise.maps.arrays import Floats

# If so many rounds have found no plan, HiGHS is asked for any depots that can serve.
ROUNDS_ALONE = 40


def auto(opening: Opening, parameters: Mapping[str, Any], run: Run) -> None:
    problem, flows = opening
    if not problem.total:
        cheapest = np.argsort(
            np.where(problem.free, problem.fixed_cost, np.inf) + np.where(problem.least, np.inf, 0)
        )
        sites = problem.forced | np.isin(
            np.arange(len(cheapest)), cheapest[: problem.min_open - problem.forced.sum()]
        )
        offer(problem, route_exactly(problem, sites, flows.basis, run.pool.stop), run, FIRST_PLAN)
        run.prove(np.inf)
        return
    offer(problem, flows, run, FIRST_PLAN)
    search = Search(Shared(problem), flows, run)
    search.round_early_bound()
    while search.is_open and run.next_round():
        search.advance()
        if run.objective is None and search.rounds == ROUNDS_ALONE and search.is_open:
            _ask_highs(problem, search)
    if search.is_infeasible:
        raise InfeasibleError(conflict(problem))


def _ask_highs(problem: Problem, search: Search) -> None:
    """Which sets have a plan does not depend on costs, so a linear model with none can tell."""

    def on_solution(values: Floats) -> None:
        sites = values[: len(problem.free)] > 0.5
        search.offer(
            route_exactly(problem, sites, search.best.basis, search.run.pool.stop), FIRST_PLAN
        )

    if has_memory(BYTES_PER_LANE * int(np.isfinite(problem.network.onward).sum())):
        search.run.stage("Asking HiGHS for depots that can serve")
        if solve_mip(rules_of(problem), search.run, on_solution, lambda _: None) == "infeasible":
            raise InfeasibleError(conflict(problem))


def rules_of(problem: Problem) -> LinearModel:
    """The depots are its first variables. Quantities are in mean demands."""
    network, model, (depots, plants) = problem.network, LinearModel(), problem.network.inbound.shape
    unit, every = float(network.demand.mean()), np.arange(depots)
    opens = model.variables(np.zeros(depots), problem.forced, problem.usable, whole=True)
    model.rows(1, (0, opens, 1.0), lower=problem.min_open, upper=problem.max_open)
    depot, customer, plant = np.nonzero(np.isfinite(network.onward))
    sent, demand = model.variables(np.zeros(len(depot)), upper=np.inf), network.demand / unit
    model.rows(len(demand), (customer, sent, 1.0), lower=demand, upper=demand)
    reaches = np.nonzero(np.isfinite(problem.direct))
    model.rows(len(demand), (reaches[1], opens[reaches[0]], 1.0), lower=1)
    model.rows(depots, (depot, sent, 1.0), (every, opens, -problem.size / unit), upper=0)
    model.rows(depots, (depot, sent, 1.0), (every, opens, -problem.least / unit), lower=0)
    made = sent
    if network.onward.shape[2] == 1:
        supplied, plant = np.nonzero(np.isfinite(network.inbound))
        made = model.variables(np.zeros(len(plant)), upper=np.inf)
        model.rows(depots, (depot, sent, 1.0), (supplied, made, -1.0), lower=0, upper=0)
    model.rows(plants, (plant, made, 1.0), upper=network.upper[:plants] / unit)
    return model
