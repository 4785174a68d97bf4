"""Linear programs with sets, against SciPy and against the conditions of optimality."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.numerics import linear_program
from depotwise.engine.solvers.numerics.gub_simplex import inverse
from depotwise.engine.solvers.numerics.gub_simplex.loading import Basis
from depotwise.engine.solvers.numerics.lp_form import HighsBasis
from support.linear_programs import check_optimal, flow_program, general_program, solve

DEPOTS = 12
KINDS = {
    "plain": {},
    "tight": {"slack": 1.01, "penalty": 1e6},
    "ties": {"ties": True, "products": 1, "slack": 1.05},
    "joint rows": {"joint_rows": True},
    "least throughput": {"minimum": 0.6},
    "one order": {"customers": 1, "products": 1},
}


@pytest.fixture(params=["simplex", "highs"])
def kind_of_basis(request, monkeypatch):
    if request.param == "highs":
        monkeypatch.setattr(linear_program, "MOST_ROWS", -1)
    return HighsBasis if request.param == "highs" else Basis


def half_open(seed, **options):
    return flow_program(seed, depots=DEPOTS, **options).with_open(np.arange(DEPOTS) % 2 == 0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_chain_of_moves_finds_each_optimum(kind, kind_of_basis):
    whole = flow_program(1, depots=DEPOTS, **KINDS[kind])
    program = whole.program()
    random = np.random.default_rng(2)
    is_open = np.arange(DEPOTS) % 2 == 0
    basis = None
    for move in range(6):
        is_open[random.choice(DEPOTS, 2)] ^= True
        flows = whole.with_open(is_open)
        if move % 3 == 2:
            flows = flows._replace(cost=flows.cost * random.integers(1, 3, len(flows.cost)))
        optimum = flows.optimum()
        result = solve(program, flows, basis)
        assert result.bound == pytest.approx(optimum, rel=1e-9)
        if optimum < np.inf:
            check_optimal(flows, result)
            assert isinstance(result.basis, kind_of_basis)
        basis = result.basis


def test_programs_of_any_shape_and_sign_are_solved_or_found_infeasible(kind_of_basis):
    statuses = set()
    for seed in range(24):
        flows = general_program(seed, rows=seed % 4 * 3, sets=seed % 3 * 4, others=seed % 5 * 5)
        result = solve(flows.program(), flows)
        statuses.add(result.status)
        assert result.bound == pytest.approx(flows.optimum(), rel=1e-9, abs=1e-9)
        if result.status == "optimal":
            check_optimal(flows, result)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(("cost_unit", "quantity_unit"), [(1e-9, 1e9), (1e9, 1e-7), (3e-8, 7e-9)])
def test_the_units_do_not_matter(cost_unit, quantity_unit, kind_of_basis):
    flows = half_open(3, joint_rows=True)
    scaled = flows.scaled(cost_unit, quantity_unit)
    result = solve(scaled.program(), scaled)
    assert result.bound / (cost_unit * quantity_unit) == pytest.approx(flows.optimum(), rel=1e-9)
    assert isinstance(result.basis, kind_of_basis)
    check_optimal(scaled, result)


def test_an_early_end_gives_a_valid_bound_and_a_start(kind_of_basis):
    flows = half_open(4, slack=1.05)
    program = flows.program()
    optimum = flows.optimum()
    raised = np.ones(1, np.uint8)
    stopped = program.solve(flows.cost, flows.lower, flows.upper, None, raised)
    limited = solve(program, flows, most_pivots=3)
    cut = solve(program, flows, cutoff=0.8 * optimum)

    assert [each.status for each in (stopped, limited, cut)] == ["unfinished"] * 2 + ["cut off"]
    assert cut.bound >= 0.8 * optimum
    for early in (stopped, limited, cut):
        assert early.bound <= optimum
        assert len(early.columns) == 0
        later = solve(program, flows, early.basis, cutoff=optimum * (1 + 1e-8))
        assert later.bound == pytest.approx(optimum, rel=1e-9)
        check_optimal(flows, later)


def test_any_guess_at_the_duals_is_a_start():
    flows = half_open(5, joint_rows=True)
    program = flows.program()
    best = solve(program, flows)
    wild = np.random.default_rng(5).normal(0, 1e4, len(best.row_duals))
    for guess in (best.row_duals, wild):
        check_optimal(flows, solve(program, flows, guess))
    assert solve(program, flows, best.row_duals, most_pivots=0).bound == pytest.approx(best.bound)


def test_a_basis_gives_the_same_result_later_in_other_threads_and_after_pickling():
    whole = flow_program(6, depots=DEPOTS, ties=True)
    program = whole.program()
    basis = solve(program, whole.with_open(np.arange(DEPOTS) < 6)).basis
    moves = [whole.with_open(np.roll(np.arange(DEPOTS) < 6, shift)) for shift in range(8)]
    expected = [pickle.dumps(solve(program, flows, basis)) for flows in moves]

    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(lambda flows: solve(program, flows, basis), moves[::-1]))
    assert [pickle.dumps(result) for result in results[::-1]] == expected
    program, basis = pickle.loads(pickle.dumps((program, basis)))
    assert np.array_equal(solve(program, moves[3], basis).values, results[4].values)


def test_an_inverse_with_errors_is_noticed():
    flows = half_open(7)
    program = flows.program()
    basis = solve(program, flows).basis
    noise = np.random.default_rng(7).uniform(0.99, 1.01, len(basis.inverse.values))
    spoilt = basis._replace(inverse=basis.inverse._replace(values=basis.inverse.values * noise))
    result = solve(program, flows, spoilt)
    check_optimal(flows, result)
    assert isinstance(result.basis, Basis)


def test_highs_takes_over_when_the_inverse_has_no_room(monkeypatch):
    monkeypatch.setattr(inverse, "MOST_ENTRIES", 100)
    flows = half_open(8)
    program = flows.program()
    result = solve(program, flows)
    check_optimal(flows, result)
    assert result.basis.stays_with_highs
    check_optimal(flows, solve(program, flows, result.basis))


def test_pivots_do_not_grow_with_the_customers():
    flows = half_open(9, customers=1500, slack=1.05)
    num_rows = len(flows.row_lower)
    check_optimal(flows, solve(flows.program(), flows, most_pivots=8 * num_rows))


def test_a_pull_on_members_off_the_shortlist_is_not_taken_for_infeasibility():
    """The dearest depot must handle most of the demand, so it needs orders that never listed it."""
    flows = flow_program(11, depots=DEPOTS, open_share=0.05)
    dearest = np.where(flows.depot == DEPOTS - 1, 1000.0, 0.0)
    lower = flows.lower.copy()
    lower[-1] = 0.4 * flows.set_totals.sum()
    flows = flows._replace(cost=flows.cost + dearest, lower=lower)
    check_optimal(flows, solve(flows.program(), flows))


def test_a_cutoff_just_above_a_degenerate_optimum_does_not_use_up_the_rounds():
    flows = half_open(12, ties=True, customers=120, slack=1.02)
    program = flows.program()
    result = solve(program, flows, cutoff=flows.optimum() * (1 + 1e-12))
    check_optimal(flows, result)
    assert isinstance(result.basis, Basis)


def test_costs_of_the_wrong_length_are_refused():
    flows = half_open(10)
    with pytest.raises(ValueError, match="each column"):
        flows.program().solve(flows.cost[1:], flows.lower, flows.upper, None, new_stop_flag())


def test_highs_solves_where_the_caller_has_run_it_with_more_threads(monkeypatch):
    monkeypatch.setattr(linear_program, "MOST_ROWS", -1)
    flows = half_open(3)

    def after_own_run():
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", 2)
        own.minimize(own.addVariable(0, 1))
        try:
            return solve(flows.program(), flows)
        finally:
            highspy.Highs.resetGlobalScheduler(True)

    with ThreadPoolExecutor(1) as fresh_thread:
        result = fresh_thread.submit(after_own_run).result()
    assert isinstance(result.basis, HighsBasis)
    assert result.bound == pytest.approx(flows.optimum(), rel=1e-9)
