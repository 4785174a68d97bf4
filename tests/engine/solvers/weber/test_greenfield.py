"""Sites that may go anywhere, against geometry and a search over all ways to share out the
customers.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise.engine import InfeasibleError, InputError, solve
from depotwise.engine.studies.checking import require_sound
from depotwise.engine.studies.generating import generate
from support import some
from support.scenarios import on_a_line, scenario

SQUARE = {"id": list("ABCD"), "x": [0, 10, 10, 0], "y": [0, 0, 10, 10], "demand": [1] * 4}


def greenfield(customers, zones=(), depots=None, **settings):
    outlines = {
        "id": [f"Z{n}" for n in range(len(zones))],
        "kind": [z[0] for z in zones],
        "geometry": [z[1].wkt for z in zones],
    }
    tables = ({"zones": outlines} if zones else {}) | ({"depots": depots} if depots else {})
    return scenario(
        {"study": "greenfield", "max_depots": 1, **settings}, customers=customers, **tables
    )


def test_one_site_goes_to_the_fermat_point_and_has_no_bound():
    plan = solve(greenfield({"id": list("ABC"), "x": [0, 2, 1], "y": [0, 0, 3**0.5]}))
    assert plan.objective == pytest.approx(2 * 3**0.5)
    assert plan.new_sites == {"N1": pytest.approx((1, 3**-0.5), abs=1e-6)}
    assert (plan.open, plan.lower_bound, plan.status) == (["N1"], None, "feasible")


def test_on_the_globe_sites_are_named_and_sit_exactly_on_a_dominant_customer():
    towns = {
        "id": ["N1", "B", "C"],
        "lat": [52.52, 53.55, 48.14],
        "lon": [13.41, 9.99, 11.58],
        "demand": [9, 1, 1],
    }
    (site,) = solve(greenfield(towns)).decisions.new_sites
    assert (site.id, site.across, site.up) == ("N2", 13.41, 52.52)
    assert site.name in ("Berlin", "Mitte")
    plan = solve(greenfield(towns, max_depots=10))
    assert (plan.objective, len(plan.open)) == (0, 3)
    assert len(solve(greenfield(towns, max_depots=10, min_depots=5)).open) == 5


def test_across_the_date_line():
    islands = {"id": list("ABCD"), "lat": [-1, -1, 1, 1], "lon": [179, -179, 179, -179]}
    ((lon, lat),) = solve(greenfield(islands)).new_sites.values()
    assert (abs(lon), lat) == pytest.approx((180, 0), abs=1e-5)
    ((lon, lat),) = solve(
        greenfield(islands, [("forbidden", shapely.box(179.5, -5, 180.25, 5))])
    ).new_sites.values()
    assert (lon, lat) == pytest.approx((-179.75, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("zones", "spot"),
    [
        ([("forbidden", shapely.box(2, -100, 7, 100))], (7, 5)),
        ([("allowed", shapely.box(20, 20, 30, 30))], (20, 20)),
        (
            [("allowed", shapely.box(-50, 8, 50, 50)), ("forbidden", shapely.box(-60, 0, 60, 9))],
            (5, 9),
        ),
    ],
)
def test_a_site_goes_to_the_best_point_of_a_zones_edge(zones, spot):
    plan = solve(greenfield(SQUARE, zones))
    assert plan.new_sites["N1"] == pytest.approx(spot, abs=1e-2)
    assert plan.objective == pytest.approx(
        np.hypot(*(np.array([SQUARE["x"], SQUARE["y"]]).T - spot).T).sum(), rel=1e-6
    )
    moved = plan.decisions.new_sites[0]._replace(across=5.0, up=5.0)
    with pytest.raises(InputError, match="zone"):
        require_sound(replace(plan, decisions=replace(plan.decisions, new_sites=(moved,))))


def test_max_distance_pulls_a_site_off_the_customers():
    pair = on_a_line("C", [0, 30], demand=[9, 1])
    assert solve(greenfield(pair, max_distance=20)).objective == pytest.approx(9 * 10 + 20)
    assert solve(greenfield(pair, max_distance=15)).objective == pytest.approx(150)
    with pytest.raises(
        InfeasibleError, match=r"no two of C2 and C1 can share one within the max_distance of 14 km"
    ):
        solve(greenfield(pair, max_distance=14))


def test_zones_that_leave_no_way():
    far = ("allowed", shapely.box(100, 0, 110, 10))
    with pytest.raises(
        InfeasibleError,
        match=r"Customer A is about 100 km from the nearest place.*max_distance is 50",
    ):
        solve(greenfield(SQUARE, [far], max_distance=50))
    with pytest.raises(InfeasibleError, match="no place for a new site"):
        solve(greenfield(SQUARE, [far, ("forbidden", shapely.box(90, -10, 120, 20))]))


def test_open_depots_stay_and_count_and_candidates_do_not():
    depots = on_a_line("D", [1, 100], status=["open", "candidate"])
    customers = on_a_line("C", [0, 100, 103], demand=[1, 1, 5])
    plan = solve(greenfield(customers, depots=depots, max_depots=2))
    assert (plan.open, plan.new_sites, plan.objective) == (["D1", "N1"], {"N1": (103, 0)}, 4)
    assert any("uses only those whose status is open" in notice for notice in plan.notices)
    assert solve(greenfield(customers, depots=depots)).objective == 1 + 99 + 5 * 102
    with pytest.raises(InfeasibleError, match="leaves no new site for C2 and C3"):
        solve(greenfield(customers, depots=depots, max_distance=50))


def test_no_demand_and_no_positions():
    assert solve(greenfield(on_a_line("C", [0, 5], demand=[0, 0]), max_depots=2)).open == []
    with pytest.raises(InputError, match=r"row 3 \(C2\).*needs its position"):
        solve(greenfield({"id": ["C1", "C2"], "x": [0, np.nan], "y": [0, np.nan]}))


@settings(max_examples=some(25))
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_two_sites_match_every_split_of_the_customers_over_a_grid(seed, has_zone, is_limited):
    random = np.random.default_rng(seed)
    points, demand = random.uniform(0, 100, (7, 2)), random.uniform(1, 5, 7)
    zone = shapely.Point(random.uniform(20, 80, 2)).buffer(25)
    longest = 55 if is_limited else np.inf
    grid = np.array(list(product(np.linspace(-20, 120, 141), repeat=2)))
    grid = grid[~(shapely.intersects_xy(zone, *grid.T) & has_zone)]
    distance = np.linalg.norm(grid[:, None] - points[None], axis=2)
    cost = np.where(distance > longest, 1e9, distance * demand)
    least = (cost @ np.array(list(product((0, 1), repeat=7))).T).min(axis=0)
    customers = {"id": list("ABCDEFG"), "x": points[:, 0], "y": points[:, 1], "demand": demand}
    limits = {"max_distance": longest} if is_limited else {}
    plan = solve(greenfield(customers, [("forbidden", zone)] * has_zone, max_depots=2, **limits))
    assert plan.objective <= (least + least[::-1]).min()


def test_it_beats_the_best_choice_among_the_customers():
    towns = generate("greenfield", {"customers": 300}).with_settings(max_depots=12)
    assert solve(towns, iterations=1).objective < solve(towns, study="p-median", gap=0).objective
