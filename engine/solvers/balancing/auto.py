"""The method `auto`: the first plan, and then the shared search of `solvers.search`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.balancing.aggregation import aggregate
from depotwise.engine.solvers.balancing.crash_basis import crash_basis
from depotwise.engine.solvers.balancing.feasibility import explain_depot_limit
from depotwise.engine.solvers.balancing.fewest_depots import (
    MOST_LANES,
    fewest_depots,
    merged_customers,
)
from depotwise.engine.solvers.balancing.flows import (
    MinCostFlow,
    artificial_basis,
    fixed_cost_per_unit,
    solve_flows,
    solve_flows_exactly,
)
from depotwise.engine.solvers.balancing.moves import neighbours
from depotwise.engine.solvers.balancing.preparation import Prepared
from depotwise.engine.solvers.balancing.problem import Problem, phase_one_problem
from depotwise.engine.solvers.balancing.search_problem import BalancingSearchProblem
from depotwise.engine.solvers.balancing.solution import offer
from depotwise.engine.solvers.search.coordinator import FIRST_PLAN, Search

# In phase one, an unmoved volume below this share of all volume counts as none.
UNMOVED_TOLERANCE = 1e-8
# The search has this much work, about a second on one core, to settle the number of depots itself.
WORK_BEFORE_COUNTING = 1_000_000_000


def auto(prepared: Prepared, parameters: Mapping[str, Any], run: Run) -> None:
    """Search round by round, with a phase one beside it while there is a bound but no plan."""
    problem, flows = prepared
    search = _start_search(problem, flows, run)
    phase_one = None
    may_count = True
    while search.is_open and run.next_round():
        search.advance()
        if run.objective is None and search.has_root:
            phase_one = phase_one or PhaseOne(problem, search)
            phase_one.advance()
        elif may_count and _is_number_in_doubt(problem, search):
            may_count = False
            _count_depots(problem, search)
    if search.is_infeasible:
        raise explain_depot_limit(problem)


def _start_search(problem: Problem, flows: MinCostFlow, run: Run) -> Search:
    """Offer the first plan, and set up the search, with an aggregated problem if that pays."""
    offer(problem, flows, run, FIRST_PLAN)
    search_problem = BalancingSearchProblem(problem, flows, neighbours(problem))
    aggregated = aggregate(problem, flows)
    if aggregated is None:
        return Search(search_problem, flows, run)
    surcharge = fixed_cost_per_unit(aggregated, aggregated.capacity)
    start = crash_basis(aggregated, surcharge, run.pool.stop)
    aggregated_flows = solve_flows(aggregated, aggregated.usable, start, run.pool.stop, surcharge)
    search_problem.aggregated = BalancingSearchProblem(
        aggregated, aggregated_flows, search_problem.neighbours
    )
    return Search(search_problem, flows, run, aggregated_flows)


def _is_number_in_doubt(problem: Problem, search: Search) -> bool:
    """Whether depots are alike, and the bound still rests on fewer of them than the plan has."""
    if not (search.has_root and search.is_open and search.tree.nodes):
        return False
    if search.work < WORK_BEFORE_COUNTING:
        return False
    plan_count = search.best.used_depots(problem).sum()
    if search.tree.nodes[0].restriction.most >= plan_count:
        return False
    # They are alike if taking the largest in place of the root's would not save a whole depot.
    share = search.root_dual.open_share
    capacity = problem.useful_capacity
    largest = np.sort(capacity[problem.usable])[::-1][: math.ceil(share.sum())]
    return bool(share.sum() - share @ capacity / largest.mean() < 1)


def _count_depots(problem: Problem, search: Search) -> None:
    """Rule out plans with fewer depots than any can have, and search from one with that few."""
    customers = merged_customers(problem)
    if len(customers.lane_depot) > MOST_LANES:
        return
    run = search.run
    run.stage("Working out how many depots are needed")
    fewest = fewest_depots(problem, customers, run)
    search.tree.require_at_least(fewest.bound)
    search.update_bound()
    if fewest.sites is not None:
        flows = solve_flows_exactly(problem, fewest.sites, search.best.basis, run.pool.stop)
        search.offer(flows, "HiGHS")
        search.search_from(flows)


class PhaseOne:
    """A second search, for the depots that leave the least volume unmoved.

    It serves where `max_depots` is so tight that the main search finds no plan. It either hands
    that search a plan, or proves that there is none.
    """

    def __init__(self, problem: Problem, main: Search) -> None:
        self.problem = problem
        self.main = main
        self.tried: object = None  # the last flows whose depots were handed over
        phase_one = phase_one_problem(problem)
        pool = main.run.pool
        flows = solve_flows(phase_one, phase_one.usable, artificial_basis(phase_one), pool.stop)
        # Its run is private: it reports nothing, and its objective is a volume.
        self.run = Run(pool, main.run.options, lambda solution: solution, lambda _: None)
        self.search = _start_search(phase_one, flows, self.run)

    def advance(self) -> None:
        """Search for one round. Raise InfeasibleError once some volume must stay unmoved."""
        if self.search.is_open:
            self.search.advance()
        tolerance = UNMOVED_TOLERANCE * self.problem.total_volume.sum()
        moves_everything = self.run.objective is not None and self.run.objective <= tolerance
        if moves_everything and self.search.best is not self.tried:
            self.tried = self.search.best
            is_open = self.search.best.used_depots(self.problem)
            start = self.main.best.basis
            flows = solve_flows_exactly(self.problem, is_open, start, self.run.pool.stop)
            self.main.offer(flows, FIRST_PLAN)
        elif self.search.bound > tolerance:
            raise explain_depot_limit(self.problem, self.search.bound)
