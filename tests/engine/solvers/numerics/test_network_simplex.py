import highspy
import numpy as np
import pytest

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.numerics import network_simplex as simplex
from support import some

COLD = np.zeros(0, np.int32)


def network(random, kind):
    nodes = random.integers(2, 40)
    count = random.integers(nodes, 8 * nodes)
    tail = random.integers(0, nodes, count)
    head = (tail + random.integers(1, nodes, count)) % nodes
    if kind == "degenerate":
        cost, capacity = random.integers(0, 3, count), random.integers(0, 3, count)
    elif kind == "negative":
        cost, capacity = random.uniform(-5, 10, count), random.uniform(0, 10, count)
    else:
        cost, capacity = random.uniform(0, 10, count), random.uniform(0, 10, count)
        capacity[random.random(count) < 0.3] = np.inf
    # Supplies come from some flow, so the network is feasible; often that flow fills its arcs
    # exactly.
    flow = np.minimum(capacity, 7) * (
        random.integers(0, 2, count) if kind != "fractional" else random.random(count)
    )
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
    if kind == "strained":
        capacity = np.minimum(capacity, 7) * random.uniform(0.6, 1.5, count)
    return tail, head, cost.astype(float), capacity.astype(float), supply


def highs_cost(tail, head, cost, capacity, supply):
    model = highspy.Highs()
    model.silent()
    model.addRows(len(supply), supply, supply, 0, [], [], [])
    for ends, price, limit in zip(np.column_stack([tail, head]), cost, capacity, strict=True):
        model.addCol(price, 0, limit, 2, ends, [1, -1])
    model.run()
    return (
        model.getObjectiveValue()
        if model.getModelStatus() == highspy.HighsModelStatus.kOptimal
        else None
    )


def assert_agrees(result, tail, head, cost, capacity, supply):
    expected = highs_cost(tail, head, cost, capacity, supply)
    assert result.status == simplex.OPTIMAL
    assert (result.unrouted > 0) == (expected is None)
    if expected is not None:
        flow = result.flow
        assert ((flow >= 0) & (flow <= capacity)).all()
        balance = np.bincount(tail, flow, len(supply)) - np.bincount(head, flow, len(supply))
        assert balance == pytest.approx(supply, abs=1e-9)
        assert cost @ flow == pytest.approx(expected, rel=1e-9, abs=1e-9)
    return expected is not None


@pytest.mark.parametrize("kind", ["fractional", "degenerate", "negative", "strained"])
def test_agrees_with_highs(kind):
    feasible = []
    for seed in range(some(150)):
        arrays = network(np.random.default_rng(seed), kind)
        feasible.append(
            assert_agrees(simplex.min_cost_flow(*arrays, COLD, new_stop_flag()), *arrays)
        )
    assert 1 / 15 < np.mean(feasible) < 14 / 15 if kind == "strained" else all(feasible)


@pytest.mark.parametrize("kind", ["fractional", "degenerate", "negative"])
def test_warm_start_follows_changed_costs_capacities_and_supplies(kind):
    for seed in range(some(40)):
        random = np.random.default_rng(seed)
        tail, head, cost, capacity, supply = network(random, kind)
        basis = COLD
        for _ in range(6):
            arrays = (
                tail,
                head,
                cost + random.integers(0, 3, len(cost)),
                capacity * 1.0,
                supply * random.integers(1, 3) / 2,
            )
            arrays[3][random.random(len(cost)) < 0.1] = 0
            result = simplex.min_cost_flow(*arrays, basis, new_stop_flag())
            assert_agrees(result, *arrays)
            basis = result.basis


@pytest.mark.parametrize(
    ("costs", "quantities"), [(1e-9, 1.0), (1e12, 1.0), (1.0, 1e-9), (1e-6, 1e12)]
)
def test_scale_does_not_matter(costs, quantities):
    for seed in range(some(30)):
        tail, head, cost, capacity, supply = arrays = network(
            np.random.default_rng(seed), "fractional"
        )
        scaled = (cost * costs, capacity * quantities, supply * quantities)
        result = simplex.min_cost_flow(tail, head, *scaled, COLD, new_stop_flag())
        assert result.unrouted == 0
        assert cost @ result.flow / quantities == pytest.approx(highs_cost(*arrays), rel=1e-9)


def test_a_prohibitive_cost_does_not_drown_small_differences():
    tail, head = np.array([0, 0, 0]), np.array([1, 1, 1])
    cost, capacity = np.array([1e15, 1.000001, 1.0]), np.full(3, np.inf)
    result = simplex.min_cost_flow(
        tail, head, cost, capacity, np.array([5.0, -5.0]), COLD, new_stop_flag()
    )
    assert result.flow.tolist() == [0, 0, 5]


def test_reports_an_unbounded_cycle_and_a_stop():
    arrays = (
        np.array([0, 1]),
        np.array([1, 0]),
        np.array([-2.0, 1.0]),
        np.full(2, np.inf),
        np.zeros(2),
        COLD,
    )
    assert simplex.min_cost_flow(*arrays, new_stop_flag()).status == simplex.UNBOUNDED
    assert simplex.min_cost_flow(*arrays, np.ones(1, np.uint8)).status == simplex.STOPPED
