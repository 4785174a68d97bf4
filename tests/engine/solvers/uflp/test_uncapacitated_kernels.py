"""The kernels against slow, obvious twins. These tests also run uncompiled."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise.engine import InfeasibleError, solve
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.engine.solvers.uflp.branching import PackedNode, explore, new_pseudocosts
from depotwise.engine.solvers.uflp.dominance import drop_dominated
from depotwise.engine.solvers.uflp.dual_ascent import dual_ascent, new_dual, recompute
from depotwise.engine.solvers.uflp.dual_node import NodeSolver
from depotwise.engine.solvers.uflp.instance import (
    SITE_TYPE,
    SortedLanes,
    customer_of,
    instance_of,
    plan_cost,
    without_unused_lanes,
)
from depotwise.engine.solvers.uflp.interchange import local_search
from depotwise.engine.solvers.uflp.lagrangian_dual import BestPlan, initial_dual, solve_dual
from depotwise.engine.solvers.uflp.row_weighting import shrink_cover
from depotwise.engine.solvers.uflp.search import AT_NODE, UNLIMITED
from depotwise.engine.solvers.uflp.sorting import sort_rows
from support import some
from support.nearest import random_case, random_costs

seeds = st.integers(0, 2**32)


def lanes_of(matrix):
    """From customers by sites."""
    order = np.argsort(matrix, axis=1)
    costs = np.take_along_axis(matrix, order, axis=1)
    ends = np.append(0, np.cumsum(np.isfinite(costs).sum(axis=1)))
    return SortedLanes(
        ends[:-1], ends[1:], order[np.isfinite(costs)].astype(SITE_TYPE), costs[np.isfinite(costs)]
    )


def small_problem(seed):
    """An instance, a state, and the cost of every plan that they allow."""
    random = np.random.default_rng(seed)
    sites, step = random.integers(2, 8), random.choice([1e-3, 25])
    matrix = np.round(random.uniform(0, 100, (random.integers(1, 12), sites)) / step) * step
    matrix[random.random(matrix.shape) < 0.2] = np.inf
    state = random.choice([UNDECIDED, OPEN, CLOSED], sites, p=[0.8, 0.1, 0.1]).astype(np.int8)
    fewest, most = np.sort(random.integers((state == OPEN).sum(), (state != CLOSED).sum() + 1, 2))
    fixed = np.round(random.uniform(0, 150, sites) / step) * step
    fallback = np.full(len(matrix), 400.0)
    costs = {}
    for plan in map(np.array, product((False, True), repeat=sites)):
        if fewest <= plan.sum() <= most and not (state == ~plan).any():
            costs[tuple(plan)] = fixed[plan].sum() + matrix[:, plan].min(axis=1, initial=400).sum()
    return instance_of(lanes_of(matrix), fixed, fewest, most, fallback), state, costs


@settings(max_examples=some(60))
@given(seeds)
def test_a_descent_ends_where_no_move_gains(seed):
    instance, state, costs = small_problem(seed)
    for plan, cost in costs.items():
        assert (
            plan_cost(instance, np.array(plan))
            == plan_cost(without_unused_lanes(instance, state), np.array(plan))
            == pytest.approx(cost)
        )
    for patience in (0, 5):
        plan = np.random.default_rng(seed).random(len(state)) < 0.5
        cost = local_search(
            instance, state, plan, patience, UNLIMITED, random_state(seed), new_stop_flag()
        )[0]
        assert cost == pytest.approx(costs[tuple(plan)])
        near = [
            value
            for other, value in costs.items()
            if max((plan > other).sum(), (plan < other).sum()) <= 1
        ]
        assert patience or cost == pytest.approx(min(near))


@settings(max_examples=some(60))
@given(seeds)
def test_the_bound_and_its_fixing_lose_no_better_plan(seed):
    instance, state, costs = small_problem(seed)
    start, least = max(costs, key=costs.get), min(costs.values())
    best = BestPlan(np.array([costs[start]]), np.array(start))
    ascent = initial_dual(
        state, np.random.default_rng(seed).uniform(0, 100, len(instance.start)), AT_NODE
    )
    solve_dual(instance, ascent, best, AT_NODE, 30_000, new_stop_flag())
    assert best.cost[0] == pytest.approx(costs[tuple(best.is_open)])
    for plan, cost in costs.items():
        if cost < best.cost[0] * (1 - 1e-9):
            assert ascent.bound[0] <= cost
            assert not (ascent.state == ~np.array(plan)).any()
    root = PackedNode(ascent.bound[0], ascent.state, ascent.packed)
    record = new_pseudocosts(len(state))
    assert explore(instance, [root], record, best, AT_NODE, UNLIMITED, new_stop_flag())[0] == []
    assert best.cost[0] == pytest.approx(least)


@settings(max_examples=some(50))
@given(seeds)
def test_dual_ascent_blocks_every_customer_and_takes_the_least_k_first(seed):
    instance = small_problem(seed)[0]
    everyone, stop = np.arange(len(instance.start)), new_stop_flag()
    matrix = np.full((len(everyone), len(instance.fixed_cost)), np.inf)
    matrix[customer_of(instance), instance.site] = instance.cost
    for is_ordered in (False, True):
        dual = new_dual(instance.fixed_cost, np.zeros(len(everyone)))
        recompute(instance, dual)
        v = dual.v.copy()
        waiting = everyone.tolist()
        dual_ascent(instance, dual, everyone, is_ordered, stop)
        while waiting:  # Figures 2 and 4 of the paper.
            within = matrix <= v[:, None]
            customer = min(waiting, key=lambda each: within[each].sum() * is_ordered)
            slack = instance.fixed_cost - np.maximum(v[:, None] - matrix, 0).sum(axis=0)
            least_slack = slack[within[customer]].min(initial=np.inf)
            target = matrix[customer, ~within[customer]].min(initial=400)
            waiting.remove(customer)
            waiting += [customer] * bool(target - v[customer] < least_slack - 1e-9 and target < 400)
            v[customer] = min(target, v[customer] + max(least_slack, 0) + 1e-13)
        assert dual.v == pytest.approx(v, abs=1e-6)


@settings(max_examples=some(40))
@given(seeds, st.sampled_from(["bbdual", "pdloc"]), st.sampled_from(["ordered", "original"]))
def test_the_dual_is_feasible_at_every_node(seed, method, ascent):
    case = random_case(seed, "uncapacitated") if seed % 2 else random_costs(seed, 12, 20)
    checked = []
    ascend_at_node = NodeSolver.ascend

    def ascend_and_check(node, first=None):
        ascend_at_node(node, first)
        instance, v = node.instance, node.dual.v
        contribution = np.bincount(
            instance.site,
            np.maximum(v[customer_of(instance)] - instance.cost, 0),
            len(instance.fixed_cost),
        )
        fixed_cost = np.select(
            [node.state == CLOSED, node.state == OPEN],
            [np.inf, 0],
            np.maximum(instance.fixed_cost + node.setup.count_multiplier, 0),
        )
        checked.append(
            (contribution <= fixed_cost + 1e-12 * v.sum()).all() and (v <= instance.penalty).all()
        )

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(NodeSolver, "ascend", ascend_and_check)
        try:
            solve(case.scenario, method=method, gap=0, parameters={"ascent": ascent})
        except InfeasibleError:
            assert seed % 2
    assert all(checked)
    assert checked or seed % 2


@settings(max_examples=some(40))
@given(seeds)
def test_covers(seed):
    random = np.random.default_rng(seed)
    covers = random.random((random.choice([3, 20, 70]), random.integers(1, 9))) < 0.35
    covers[np.arange(len(covers)), random.integers(0, covers.shape[1], len(covers))] = True
    lanes, stop, count = lanes_of(np.where(covers, 0.0, np.inf)), new_stop_flag(), covers.shape[1]
    for by_site, sets in ((False, covers), (True, ~covers.T)):
        customers, sites = np.ones(len(covers), bool), np.ones(count, bool)
        drop_dominated(lanes, customers, sites, by_site=by_site, stop=stop)
        minimal = {
            tuple(one)
            for one in sets
            if not any((other <= one).all() and (other < one).any() for other in sets)
        }
        assert sorted(map(tuple, sets[sites if by_site else customers])) == sorted(minimal)
    plan, state = np.zeros(count, bool), np.full(count, UNDECIDED, np.int8)
    state[0] = random.choice([UNDECIDED, OPEN])
    size = shrink_cover(
        instance_of(lanes, np.ones(count), 0, count), state, plan, 30_000, random_state(seed), stop
    )
    plans = (
        np.array(each)
        for each in product((False, True), repeat=count)
        if each[0] or state[0] != OPEN
    )
    assert covers[:, plan].any(axis=1).all()
    assert (
        size == plan.sum() == min(each.sum() for each in plans if covers[:, each].any(axis=1).all())
    )


@pytest.mark.parametrize("seed", range(20))
def test_lanes_are_ranked_exactly_even_where_they_crowd(seed):
    random = np.random.default_rng(seed)
    values = random.choice([-2.0, 0.0, 1.0, 7.5, 1e200, np.inf], (7, 1 + 20 * seed))
    values[:3] *= 1 + random.integers(0, 400, values[:3].shape) * 2.0**-52
    values[4], values[5], values[6] = random.lognormal(size=values.shape[1]), np.inf, 0
    ends = np.append(0, np.cumsum(np.isfinite(values).sum(axis=1)))
    sites = np.empty(ends[-1], SITE_TYPE)
    costs = np.empty(ends[-1])
    sort_rows(values, SortedLanes(ends[:-1], ends[1:], sites, costs))
    for row, first, last in zip(values, ends, ends[1:], strict=False):
        assert sites[first:last].tolist() == np.argsort(row, kind="stable")[: last - first].tolist()
        assert costs[first:last].tolist() == row[sites[first:last]].tolist()
