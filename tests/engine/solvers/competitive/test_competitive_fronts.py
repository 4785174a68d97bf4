import threading
from itertools import pairwise, product

import moocore
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from depotwise.engine import InfeasibleError, InputError, NoPlanError, solve
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.generating import generate
from depotwise.maps.land import on_land
from support import some
from support.market import (
    RULES,
    distances,
    enumerated_front,
    figures,
    own_demand,
    random_market,
    street,
    unbeaten,
)
from support.scenarios import scenario

SEEDS, METHODS = st.integers(0, 10**6), ("auto", "moss", "mosass")


def points_of(plan):
    return np.array([each[:2] for each in plan.front])


def with_zones(market, **outlines):
    boxes = [
        f"POLYGON (({a} {b}, {c} {b}, {c} {d}, {a} {d}, {a} {b}))"
        for a, b, c, d in outlines.values()
    ]
    return market.with_table(
        Table("zones", {"id": list(outlines), "kind": list(outlines), "geometry": boxes})
    )


@given(SEEDS)
@settings(max_examples=some(200))
def test_small_discrete_fronts_equal_enumeration(seed):
    market = random_market(seed, placement="candidates")
    if not (expected := enumerated_front(market)):
        with pytest.raises(InfeasibleError, match="no room"):
            solve(market)
        return
    plan = solve(market, workers=1 + seed % 3)
    assert plan.status == "optimal"
    assert np.array(unbeaten(points_of(plan).tolist())) == pytest.approx(
        np.array(expected), abs=1e-8
    )


@pytest.mark.parametrize("method", METHODS)
@given(SEEDS)
@settings(max_examples=some(60))
def test_every_plan_has_its_true_figures_and_keeps_its_distance(method, seed):
    market = random_market(seed, points=40, placement=["anywhere", "candidates"][seed % 2])
    try:
        plan = solve(market, method=method, iterations=300, seed=seed)
    except InfeasibleError:
        assert market.setting("min_spacing")
        assert market.setting("placement") == "anywhere" or not enumerated_front(market)
        reject()  # It does not count as an example, and too many such fail the test.
    old = market.positions("stores")[market.table("stores").column("owner") != "candidate"]
    for each in plan.front[:: len(plan.front) // 5 + 1]:
        draws = market.values("stores", "attractiveness")[
            market.table("stores").rows_of(each.candidates)
        ]
        assert each[:2] == pytest.approx(
            figures(market, each.sites, draws if each.candidates else None), abs=1e-8
        )
        apart = distances(market, each.sites, [*each.sites, *old])
        np.fill_diagonal(apart, np.inf)
        assert apart.min() >= market.setting("min_spacing") * (1 - 1e-9)
    scale = -market.values("demand_points", "weight").sum() or -1, own_demand(market) or np.inf
    assert moocore.is_nondominated(points_of(plan) * (-1, 1)).all()
    assert plan.hypervolume == pytest.approx(
        moocore.hypervolume(points_of(plan) / scale, ref=[0, 1]), abs=1e-9
    )
    assert plan.evaluations <= 300
    assert plan.lower_bound is None
    assert all(
        later[1] >= earlier[1] - 1e-12 and later[2] is None
        for earlier, later in pairwise(plan.history)
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_front_by_hand(method):
    """A store near c takes it alone; one between b and c takes both.

    Nothing can beat a store on its own doorstep.
    """
    plan = solve(street(), method=method, iterations=5000)
    assert points_of(plan).tolist() == [[30, 0], [50, 20]]
    assert plan.hypervolume == pytest.approx(0.3 + 0.2 * (1 - 20 / 30))
    assert (plan.status, plan.ended_by, plan.evaluations) == ("feasible", "iterations", 5000)


def test_with_no_spacing_stores_stack_on_the_rival():
    assert points_of(solve(street(min_spacing=0, new_stores=2), iterations=20_000))[0].tolist() == [
        50,
        0,
    ]


@pytest.mark.parametrize("rule", RULES)
def test_auto_beats_a_fine_grid(rule):
    market = generate("competitive", {"demand_points": 40, "stores": 4}).with_settings(
        new_stores=1, choice_rule=rule
    )
    towns = market.positions("demand_points")
    grid = product(*np.linspace(towns.min(axis=0), towns.max(axis=0), 40).T)
    scale = -market.values("demand_points", "weight").sum(), own_demand(market)
    on_grid = moocore.hypervolume(
        np.array([figures(market, [site]) for site in grid]) / scale, ref=[0, 1]
    )
    assert solve(market, iterations=100_000).hypervolume >= on_grid - 1e-12


def test_the_search_alone_finds_an_exact_front():
    market = generate("competitive", {"demand_points": 300, "stores": 46})
    owner = ["competitor", "own"] * 3 + ["candidate"] * 40
    market = market.with_table(market.table("stores").with_cells(np.arange(46), {"owner": owner}))
    exact, found = (
        solve(market.with_settings(placement="candidates"), iterations=most)
        for most in (9880, 9000)
    )
    assert (exact.status, exact.evaluations, found.status) == ("optimal", 9880, "feasible")
    assert found.hypervolume == pytest.approx(exact.hypervolume, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_a_run(method):
    market = generate("competitive", {"demand_points": 500})
    first, again, other = (
        solve(market, method=method, iterations=8000, seed=seed, workers=2).front
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_run_ends_by_itself_or_when_it_is_stopped():
    assert solve(street()).ended_by == "method"
    stop = threading.Event()
    plan = solve(
        generate("competitive", {}),
        stop=stop,
        on_progress=lambda report: report.objective and stop.set(),
    )
    assert (plan.ended_by, plan.status) == ("stop", "feasible")


@pytest.mark.parametrize("rule", RULES)
def test_no_own_stores_no_rivals_no_stores_and_no_weight(rule):
    market = street(choice_rule=rule)

    def front(role, **cells):
        table = market.table(role)
        return solve(
            market.with_table(table.with_cells(np.arange(len(table)), cells)), iterations=3000
        )

    (only,) = front("stores", owner="competitor").front
    assert only.captured > only.cannibalised == 0
    assert {each.net_gain for each in front("stores", owner="own").front} == {0}
    alone = front("stores", owner="candidate")
    assert (points_of(alone).tolist(), alone.hypervolume) == (
        [[pytest.approx(100), 0]],
        pytest.approx(1),
    )
    idle = front("demand_points", weight=0.0)
    assert (points_of(idle).tolist(), idle.hypervolume) == ([[0, 0]], 0)


@pytest.mark.parametrize("method", METHODS)
def test_zones_hold_even_outside_the_box_and_when_tiny(method):
    tiny = solve(
        with_zones(street(), allowed=(7, -3.001, 7.001, -3)), method=method, iterations=500
    )
    assert tiny.front[0].sites[0] == pytest.approx((7, -3), abs=0.0011)
    barred = solve(with_zones(street(), forbidden=(3, -1, 10, 1)), method=method, iterations=3000)
    assert max(each.sites[0][0] for each in barred.front) < 3


def test_keep_on_land():
    """A store in the Channel would be nearest to both coasts."""
    towns = {
        "id": list("abcd"),
        "lon": [-1.1, -1.6, -1.1, -1.4],
        "lat": [50.8, 49.63, 51.2, 49.3],
        "weight": [5, 5, 1, 1],
    }
    stores = {
        "id": ["north", "south"],
        "lon": [-1.1, -1.4],
        "lat": [51.6, 48.8],
        "owner": ["competitor"] * 2,
    }
    market = scenario(demand_points=towns, stores=stores)
    free, kept = (
        solve(market.with_settings(keep_on_land=flag), iterations=20_000).front[0]
        for flag in (False, True)
    )
    assert (free.captured, kept.captured) == (10, 6)
    assert on_land(np.array([*free.sites, *kept.sites])).tolist() == [False, True]
    with pytest.raises(InfeasibleError, match="no land is left in the allowed zones"):
        solve(with_zones(market.with_settings(keep_on_land=True), allowed=(-2, 50, -1, 50.3)))


@pytest.mark.parametrize(
    ("market", "error", "words"),
    [
        (
            with_zones(street(), forbidden=(0, -1, 10, 1)),
            InfeasibleError,
            "no room .* forbidden zones cover the box",
        ),
        (
            with_zones(street(), allowed=(1, 1, 2, 2), forbidden=(0, 0, 3, 3)),
            InfeasibleError,
            "cover the allowed zones",
        ),
        (
            with_zones(street(min_spacing=2), allowed=(9, -1, 11, 1)),
            InfeasibleError,
            "within min_spacing, 2 km, of a store",
        ),
        (
            with_zones(street(min_spacing=2, new_stores=2), allowed=(4, 0, 5, 1)),
            InfeasibleError,
            "no room for 2 new stores",
        ),
        (
            with_zones(street(min_spacing=1.2, new_stores=3), allowed=(4, 0, 5, 1)),
            NoPlanError,
            "No room was found for 3",
        ),
        (street(placement="candidates"), InputError, "no store is one"),
        (street(choice_rule="huff", distance_decay=500), InputError, "distance_decay"),
        (street(new_stores=501), InputError, "the limit is 500"),
        (
            scenario(demand_points={"id": ["a", "b"], "x": [1, np.nan], "y": [1, np.nan]}),
            InputError,
            "needs a position",
        ),
    ],
)
def test_why_there_is_no_front(market, error, words):
    with pytest.raises(error, match=words):
        solve(market, iterations=100)


def test_stores_are_packed_into_the_corners_of_a_tight_zone():
    plan = solve(
        with_zones(street(min_spacing=0.99, new_stores=4), allowed=(4, 0, 5, 1)), iterations=2000
    )
    assert sorted(np.round(plan.front[0].sites).tolist()) == [[4, 0], [4, 1], [5, 0], [5, 1]]


def test_candidates_that_cannot_be_used_are_counted():
    stores = {
        "id": list("abc"),
        "x": [0, 0.05, 5],
        "y": [0] * 3,
        "owner": ["own", "candidate", "candidate"],
    }
    market = with_zones(
        street(placement="candidates").with_table(Table("stores", stores)), forbidden=(4, -1, 6, 1)
    )
    with pytest.raises(
        InfeasibleError,
        match=r"1 of the 2 lie in forbidden zones\. 1 of the 2 lie within min_spacing",
    ):
        solve(market)
