"""The default method: a first plan, and then the Lagrangian search."""

from collections.abc import Mapping
from typing import Any

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.balancing.aggregation import sketch_of
from depotwise.engine.solvers.balancing.crash_basis import first_basis
from depotwise.engine.solvers.balancing.feasibility import Opening, conflict
from depotwise.engine.solvers.balancing.flows import (
    Routing,
    cold_start,
    route,
    route_exactly,
    slopes,
)
from depotwise.engine.solvers.balancing.moves import neighbours
from depotwise.engine.solvers.balancing.problem import Problem, shortfall_of
from depotwise.engine.solvers.balancing.search_problem import Shared
from depotwise.engine.solvers.balancing.solution import offer
from depotwise.engine.solvers.search.coordinator import FIRST_PLAN, Search


def auto(opening: Opening, parameters: Mapping[str, Any], run: Run) -> None:
    search, trial = _search(*opening, run), None
    while search.is_open and run.next_round():
        search.advance()
        if run.objective is None and search.has_root:
            trial = trial or Trial(opening.problem, search)
            trial.advance()
    if search.is_infeasible:
        raise InfeasibleError(conflict(opening.problem))


def _search(problem: Problem, flows: Routing, run: Run) -> Search:
    offer(problem, flows, run, FIRST_PLAN)
    shared, sketched = Shared(problem, flows, neighbours(problem)), None
    if (sketch := sketch_of(problem, flows)) is not None:
        toll = slopes(sketch, sketch.network.capacity[:-1])
        sketched = route(
            sketch, sketch.usable, first_basis(sketch, toll, run.pool.stop), run.pool.stop, toll
        )
        shared.aggregated = Shared(sketch, sketched, shared.neighbours)
    return Search(shared, flows, run, sketched)


class Trial:
    """Where `max_depots` is so tight that no plan turns up: a second search, for depots that leave
    least unmoved.
    """

    def __init__(self, problem: Problem, main: Search) -> None:
        self.problem, self.main, twin, pool = problem, main, shortfall_of(problem), main.run.pool
        flows = route(twin, twin.usable, cold_start(twin), pool.stop)
        self.run = Run(pool, main.run.options, lambda solution: solution, lambda _: None)
        self.search, self.tried = _search(twin, flows, self.run), object()

    def advance(self) -> None:
        main, search, rounding = self.main, self.search, 1e-8 * self.problem.turnover.sum()
        if search.is_open:
            search.advance()
        if (
            self.run.objective is not None
            and self.run.objective <= rounding
            and search.best is not self.tried
        ):
            self.tried = search.best
            sites = search.best.used_depots(self.problem)
            main.offer(
                route_exactly(self.problem, sites, main.best.basis, self.run.pool.stop), FIRST_PLAN
            )
        elif search.bound > rounding:
            raise InfeasibleError(conflict(self.problem, search.bound))
