"""Depots that are all alike, where the number that open decides most of the cost."""

import importlib
import itertools
from contextlib import closing, suppress

import numpy as np
import pytest

from depotwise.engine import solve
from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.runs.options import Options
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.runs.run import Run
from depotwise.engine.runs.thread_pool import ThreadPool
from depotwise.engine.solvers.balancing.fewest_depots import fewest_depots, merged_customers
from depotwise.engine.solvers.balancing.flows import solve_flows_exactly
from depotwise.engine.solvers.balancing.moves import neighbours
from depotwise.engine.solvers.balancing.preparation import prepare
from depotwise.engine.solvers.balancing.search_problem import BalancingSearchProblem
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.branching import by_number
from depotwise.engine.solvers.search.depot_tree import AT_NODE
from depotwise.engine.solvers.search.multipliers import Restriction, initial_dual
from depotwise.engine.solvers.search.node_queue import Node
from depotwise.engine.studies.generating import generate
from support.containers import orders, plain_mip, random_containers
from support.scenarios import on_a_line, scenario, with_cells

AUTO = importlib.import_module("depotwise.engine.solvers.balancing.auto")


def identical(seed):
    case = generate("balancing", {"customers": 20, "depots": 12, "products": 2}, "small", seed)
    capacity = np.ceil(case.values("depots", "capacity").mean())
    return with_cells(case, "depots", capacity=np.full(12, capacity), fixed_cost=np.full(12, 1e7))


@pytest.mark.parametrize("seed", range(3))
def test_every_bound_holds_and_the_optimum_is_proven(seed):
    best = plain_mip(identical(seed))
    plan = solve(identical(seed), gap=0)
    assert (plan.objective, plan.status) == (pytest.approx(best, rel=1e-7), "optimal")
    assert all(bound is None or bound <= best * (1 + 1e-7) for _, _, bound in plan.history)


@pytest.mark.parametrize("seed", range(3))
def test_one_node_with_a_depot_to_spare_comes_close_to_its_optimum(seed):
    stop = new_stop_flag()
    problem, flows = prepare(identical(seed), stop)
    shared = BalancingSearchProblem(problem, flows, neighbours(problem))
    whole = Restriction(problem.state, problem.min_open, problem.max_open)
    start = initial_dual(whole, flows.duals)
    root = shared.lagrangian_bound(start, whole, np.inf, AdamSchedule(20, 0.2, 0.001), stop)
    fewest = len(solve(identical(seed), gap=0.01).open) + 1
    node = shared.lagrangian_bound(root, whole._replace(fewest=fewest), np.inf, AT_NODE, stop)
    best = plain_mip(identical(seed).with_settings(min_depots=fewest))
    assert 0.998 * best < node.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize(
    ("share", "limits", "expected"),
    [
        (0.51, (0, 8), [(4, 4), (0, 3), (5, 8)]),
        (0.49, (0, 4), [(4, 4), (0, 3)]),
        (0.1, (3, 8), [(3, 3), (4, 8)]),
        (0.9, (5, 5), [(5, 5)]),
    ],
)
def test_the_roots_children_hold_every_number_of_depots_once(share, limits, expected):
    restriction = Restriction(np.zeros(8, np.int8), *limits)
    dual = initial_dual(restriction, np.zeros(1))._replace(open_share=np.full(8, share))
    children = by_number(Node(0.0, restriction, dual))
    assert [child.restriction[1:] for child in children] == expected


def fewest_by_enumeration(problem, flows):
    """The size of the smallest set of depots that has a plan, or None."""
    sets = map(np.array, itertools.product([False, True], repeat=problem.depot_count))
    for sites in sorted(filter(problem.allows, sets), key=sum):
        found = solve_flows_exactly(problem, sites, flows.basis, new_stop_flag())
        if found.cost < np.inf:
            return sites.sum()
    return None


def problem_with_a_plan(seed):
    """Draw random problems until one has a plan, and return it with its fewest depots."""
    attempts = itertools.count(100 * seed)
    while True:
        with suppress(InfeasibleError):
            problem, flows = prepare(random_containers(next(attempts)), new_stop_flag())
            if fewest := fewest_by_enumeration(problem, flows):
                return problem, fewest


def counted(problem):
    with closing(ThreadPool(1)) as pool:
        run = Run(pool, Options(600, None, 0, 0, 1), str, lambda _: None)
        return fewest_depots(problem, merged_customers(problem), run)


@pytest.mark.parametrize("seed", range(20))
def test_no_plan_has_fewer_depots_than_highs_counts(seed):
    problem, fewest = problem_with_a_plan(seed)
    assert counted(problem).bound <= fewest


def test_each_region_needs_a_whole_number_of_depots():
    """Three regions need 1.2 depots each. Capacity alone asks for four, and the answer is six."""
    towns = [0, 1000, 2000]
    case = scenario(
        {"study": "balancing", "max_distance": 50},
        depots=on_a_line("D", np.repeat(towns, 3), fixed_cost=[1e6] * 9, capacity=[10] * 9),
        customers=on_a_line("C", towns),
        orders=orders(*((f"C{number}", "box", 12, 12) for number in (1, 2, 3))),
    )
    problem, _ = prepare(case, new_stop_flag())
    fewest = counted(problem)
    assert fewest.bound == 6
    assert fewest.sites.reshape(3, 3).sum(axis=1).tolist() == [2, 2, 2]


@pytest.mark.parametrize("seed", range(3))
def test_counting_the_depots_keeps_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(AUTO, "_is_number_in_doubt", lambda _, search: search.has_root)
    case = identical(seed)
    stages = set()
    plan = solve(case, gap=0, on_progress=lambda progress: stages.add(progress.stage))
    assert "Working out how many depots are needed" in stages
    assert (plan.objective, plan.status) == (pytest.approx(plain_mip(case), rel=1e-7), "optimal")
