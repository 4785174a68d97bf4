import moocore
import numba
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise.engine.plans.front import Expansion, hypervolume
from depotwise.engine.plans.market import market_of
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.competitive.archive import (
    ParetoSet,
    Totals,
    archive_of,
    merge,
    pareto_set_of,
)
from depotwise.engine.solvers.competitive.local_search import local_search
from depotwise.engine.solvers.competitive.market_share import evaluate_additions
from depotwise.engine.solvers.competitive.problem import build_problem, cached_market, one_more
from depotwise.engine.solvers.competitive.search import Task, run_task
from depotwise.engine.solvers.competitive.stores import STORE, positions_of, stores_at, surface_of
from depotwise.engine.solvers.competitive.workspace import Budget
from depotwise.engine.studies.generating import generate
from support import some
from support.market import RULES, figures, random_market, store_demand, street, unbeaten

SEEDS = st.integers(0, 10**6)


def candidates_of(market):
    rows = np.flatnonzero(market.table("stores").column("owner") == "candidate")
    return (
        market.table("stores").ids[rows],
        market.positions("stores", rows),
        market.values("stores", "attractiveness")[rows],
    )


@pytest.mark.parametrize("rule", RULES)
@given(SEEDS)
@settings(max_examples=some(15) if numba.config.DISABLE_JIT else some(120))
def test_the_evaluator_and_the_audit_match_the_plain_rules(rule, seed):
    market = random_market(seed, points=[12, 300][seed % 2], choice_rule=rule)
    ids, sites, attractiveness = candidates_of(market)
    stores = stores_at(surface_of(market), sites, attractiveness)
    count = seed % 3
    found = np.transpose(evaluate_additions(cached_market(market), stores[:count], stores[count:]))
    for extra in range(count, len(sites)):
        rows = [*range(count), extra]
        expected = pytest.approx(
            figures(market, sites[rows], attractiveness[rows]), rel=1e-9, abs=1e-9
        )
        plan = Expansion(0, 0, tuple(map(tuple, sites[rows].tolist())), tuple(ids[rows]))
        assert tuple(found[extra - count]) == expected
        assert market_of(market).costed(plan)[:2] == expected
    is_used = np.append(market.table("stores").column("owner") != "candidate", [True] * len(rows))
    assert market_of(market).after(plan).demand[is_used] == pytest.approx(
        store_demand(market, sites[rows], attractiveness[rows])[0]
    )


@pytest.mark.parametrize("rule", RULES)
def test_one_more_store_where_whole_tiles_are_taken_or_out_of_reach(rule):
    market = generate("competitive", {"demand_points": 4000, "stores": 6}).with_settings(
        choice_rule=rule
    )
    sites = np.random.default_rng(0).uniform(0, 1000, (14, 2))
    gains = one_more(market, Expansion(0, 0, tuple(map(tuple, sites[:2]))), sites[2:])
    expected = [
        figures(market, [*sites[:2], site])[0] - figures(market, sites[:2])[0] for site in sites[2:]
    ]
    assert gains == pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize(
    ("offset", "captured"), [(0.9e-6, 15), (-0.9e-6, 15), (1.1e-6, 0), (-1.1e-6, 30)]
)
def test_stores_within_a_millionth_share_equally(offset, captured):
    market, site = street(), (7, -1 - np.hypot(3, 1) - offset)
    assert one_more(market, Expansion(0, 0, ()), np.array([site])) == pytest.approx([captured])
    assert market_of(market).costed(Expansion(0, 0, (site,))).captured == pytest.approx(captured)


def after_each_insertion(points, capacity, totals):
    """Each plan holds its own figures, to show that they stay together."""
    plans = np.zeros((len(points), 1), STORE)
    plans["east"][:, 0], plans["north"][:, 0] = points.T
    archive = archive_of(ParetoSet(np.zeros(0), np.zeros(0), plans[:0]), totals, capacity)
    for place in range(len(points)):
        merge(archive, ParetoSet(*points[place, :, None].copy(), plans[place : place + 1]))
        found = pareto_set_of(archive)
        assert sorted(archive.slots) == list(range(capacity + 1))
        assert positions_of(found.plans[:, 0]).T.tolist() == [
            found.captured.tolist(),
            found.cannibalised.tolist(),
        ]
        yield found


def some_points(seed):
    random = np.random.default_rng(seed)
    lost = random.integers(0, 30, 60)
    return np.column_stack([lost + random.integers(0, 8, 60), lost]).astype(float)


@given(SEEDS)
def test_the_archive_is_at_all_times_the_plans_that_none_dominates(seed):
    points = some_points(seed)
    for count, found in enumerate(after_each_insertion(points, 100, Totals(50.0, 40.0)), 1):
        assert list(zip(found.captured, found.cannibalised, strict=True)) == unbeaten(
            points[:count].tolist()
        )


@given(SEEDS)
def test_a_full_archive_holds_no_dominated_plan_and_loses_no_hypervolume(seed):
    volumes = []
    for found in after_each_insertion(some_points(seed), 4, Totals(50.0, 40.0)):
        assert len(found.plans) <= 4
        assert moocore.is_nondominated(np.column_stack([-found.captured, found.cannibalised])).all()
        volumes.append(hypervolume(found.captured, found.cannibalised, 50, 40))
    assert np.diff(volumes).min() >= -1e-12


@given(SEEDS)
def test_the_hypervolume_agrees_with_moocore(seed):
    points = some_points(seed)
    expected = moocore.hypervolume(points / (-50, 40), ref=[0, 1])
    assert hypervolume(*np.array(unbeaten(points.tolist())).T, 50, 40) == pytest.approx(expected)


@given(SEEDS)
@settings(max_examples=1 if numba.config.DISABLE_JIT else some(25))
def test_moves_keep_to_any_outline(seed):
    random = np.random.default_rng(seed)
    outlines = [
        shapely.Polygon(random.uniform(*span, (9, 2)))
        for span in ((0, 1000), (0, 1000), (300, 700))
    ]
    zones = {
        "id": list("abc"),
        "kind": ["allowed", "allowed", "forbidden"],
        "geometry": shapely.to_wkt(outlines, -1).tolist(),
    }
    market = generate("competitive", {"demand_points": 60}, seed=seed).with_table(
        Table("zones", zones)
    )
    problem = build_problem(market.with_settings(choice_rule="huff"), new_stop_flag())
    first_plan = ParetoSet(np.zeros(1), np.zeros(1), problem.first_plan[None])
    task = Task(local_search, None, first_plan, 500, Budget(3000, 10**12), (seed, 0))
    found, _, evaluations = run_task(problem, task, new_stop_flag())
    assert evaluations == 3000
    sites = positions_of(found.plans).reshape(-1, 2)
    first, second, forbidden = (
        shapely.dwithin(shapely.make_valid(each), shapely.points(sites), 1e-9) for each in outlines
    )
    assert ((first | second) & ~forbidden).all()
