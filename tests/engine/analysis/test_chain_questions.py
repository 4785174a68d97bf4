"""Fronts, what-ifs, margins, alternatives, sweeps and today's cost, for whole supply chains."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from depotwise.cli.main import run
from depotwise.engine import InputError, export, solve
from depotwise.engine.analysis.alternatives import alternatives
from depotwise.engine.analysis.fronts.co2 import by_co2
from depotwise.engine.analysis.fronts.depots import by_number
from depotwise.engine.analysis.fronts.service import by_service
from depotwise.engine.analysis.margins import Margins
from depotwise.engine.analysis.replays import REPLAY, Replay
from depotwise.engine.analysis.stress.testing import OURS, defaults_for, stress_test
from depotwise.engine.analysis.sweeps import plan_sweep, run_sweep
from depotwise.engine.analysis.what_if import Change, WhatIf
from depotwise.engine.files.projects.project import Entry, Exploration, Project
from depotwise.engine.files.projects.project_file import open_project, save_project
from depotwise.engine.runs.pool import Stop
from depotwise.engine.studies.checking import require_sound
from support.scenarios import on_a_line, scenario

pytestmark = pytest.mark.usefixtures("kernels")
EXACT = {"gap": 0}
# By depot. The second lies above the line from the first to the third, so no price chooses it.
FIXED_COST = [100, 190, 200, 400, 450]
FIXED_CO2 = [9000, 6000, 4000, 1000, 2000]


def one_of_five(**settings):
    """Any one depot serves the customer at no cost, so a plan is a set of depots."""
    return scenario(
        {"study": "network", "outbound_rate": 0, **settings},
        depots=on_a_line("D", [0] * 5, fixed_cost=FIXED_COST, fixed_co2=FIXED_CO2),
        customers=on_a_line("C", [1], demand=[10]),
    )


def enumerated_front(carbon_price=0, max_co2=np.inf):
    """Pairs of cost and kg, the cheapest first."""
    plans = []
    for size in range(1, 6):
        for depots in combinations(range(5), size):
            co2 = sum(FIXED_CO2[each] for each in depots)
            cost = sum(FIXED_COST[each] for each in depots) + carbon_price * co2 / 1000
            plans += [(cost, co2)] * (co2 <= max_co2)
    front = []
    for cost, co2 in sorted(plans):
        if not front or co2 < front[-1][1]:
            front.append((cost, co2))
    return front


def growing(**settings):
    """Demand is 10 and then 20. D1 exists and holds 10. D2 can be built nearer, in two sizes."""
    return scenario(
        {"study": "network", **settings},
        depots=on_a_line(
            "D",
            [0, 8, 9],
            capacity=[10, np.nan, 20],
            fixed_cost=[5, np.nan, 300],
            existing=[1, 0, 0],
            closing_cost=[50, 0, 0],
            opening_cost=[1000, 30, 0],
            group=["", "east", "east"],
        ),
        sizes={
            "site": ["D2"] * 2,
            "id": ["small", "large"],
            "capacity": [10, 20],
            "fixed_cost": [90, 200],
        },
        groups={"id": ["east"], "max_open": [1]},
        customers=on_a_line("C", [10], demand=[10]),
        periods={"id": ["2027", "2028"], "demand_factor": [1, 2]},
    )


# D1 ships 10 in each year. D2 opens small in the second, and ships 10.
GROWING_COST = 2 * (5 + 100) + 30 + 90 + 20


def plants_only():
    """The closing of M1 saves more than all else costs."""
    manufacturers = on_a_line(
        "M", [0, 4, 5], fixed_cost=[10, 20, 45], existing=[1, 0, 0], closing_cost=[-500, 0, 0]
    )
    return scenario(
        {"study": "network"},
        manufacturers=manufacturers,
        customers=on_a_line("C", [5], demand=[10]),
    )


@pytest.mark.parametrize("settings", [{}, {"carbon_price": 2, "max_co2": 8000}])
def test_the_front_of_cost_and_co2_is_that_of_enumeration(settings):
    case = one_of_five(**settings)
    *_, front = by_co2(case, 10, EXACT, Stop())
    expected = enumerated_front(**settings)
    plans = [point.plan for point in front.cheapest_first]
    assert np.array([(plan.objective, plan.co2) for plan in plans]) == pytest.approx(
        np.array(expected)
    )
    assert ["D2"] in [plan.open for plan in plans]
    assert all(point.is_proven for point in front.points)
    assert [plan.status for plan in plans] == ["optimal"] + ["feasible"] * (len(plans) - 1)
    for plan in plans:
        assert plan.scenario == case
        assert plan.lower_bound == pytest.approx(expected[0][0])
        require_sound(plan)


def test_the_tradeoff_command_writes_whole_plans_with_the_cost_of_each_step(tmp_path, capsys):
    export(one_of_five(), tmp_path / "case")
    outs = [
        word for name in ("f.json", "f.depotwise", "f") for word in ("--out", str(tmp_path / name))
    ]
    command = ["tradeoff", str(tmp_path / "case"), "--against", "co2", "--time-limit", "600"]
    assert run([*command, "--points", "2", *outs]) == 0
    data = json.loads((tmp_path / "f.json").read_text())
    assert data["against"] == "co2"
    assert [(each["open"], each["co2"]) for each in data["front"]] == [
        (["D1"], 9000),
        (["D4"], 1000),
    ]
    assert [each["cost_per_tonne_avoided"] for each in data["front"]] == [None, 300 / 8]
    assert all(each["flows"] for each in data["front"])
    assert len(open_project(tmp_path / "f.depotwise").entries) == 3
    assert "37.5" in (tmp_path / "f" / "runs.csv").read_text()
    assert "37.5" in capsys.readouterr().out


def test_a_front_that_cannot_be_had_is_refused():
    with pytest.raises(InputError, match="Nothing in this scenario emits CO2"):
        next(by_co2(growing(), 5, {}, Stop()))
    with pytest.raises(InputError, match="Choose network"):
        next(by_co2(one_of_five(study="uncapacitated"), 5, {}, Stop()))
    with pytest.raises(InputError, match="has no depots"):
        next(by_number(plants_only(), 5, {}, Stop()))


def test_a_front_over_periods_is_kept_in_the_project(tmp_path):
    case = growing(co2_rate=1)
    *_, front = by_co2(case, 2, EXACT, Stop())
    assert [point.plan.co2 for point in front.points] == pytest.approx([30, 220])
    project = replace(Project((Entry(case),)), explorations=(Exploration("co2", case, front, {}),))
    save_project(project, tmp_path / "p.depotwise")
    stored = open_project(tmp_path / "p.depotwise").exploration("co2", None).result
    assert stored.against == "co2"
    assert [point.plan.decisions for point in stored.points] == [
        point.plan.decisions for point in front.points
    ]


def test_a_replay_over_periods_is_kept_in_the_project(tmp_path):
    reports = []
    plan = solve(case := growing(), on_progress=reports.append)
    steps = [each for each in reports if each.objective is not None][-1:]
    kept = Exploration(REPLAY, case, Replay(case, steps, []), run_key=plan.key)
    save_project(Project((Entry(case, (plan,)),), 0, (kept,)), tmp_path / "p.depotwise")
    (stored,) = open_project(tmp_path / "p.depotwise").explorations
    assert stored.result.steps[0].decisions() == plan.decisions


def test_service_over_periods_is_that_of_the_worst():
    *_, front = by_service(growing(), 5, 2, EXACT, Stop())
    assert [point.across for point in front.points] == pytest.approx([0, 1])
    assert front.points[0].up == pytest.approx(GROWING_COST)


@pytest.fixture(scope="module")
def grown(kernels):
    plan = solve(growing(), gap=0)
    assert plan.objective == pytest.approx(GROWING_COST)
    return plan


def test_a_what_if_chooses_sizes_and_timing_and_pays_for_closing(grown):
    *_, answer = WhatIf(grown).answers(Change(frozenset({0})), Stop())
    assert answer.plan.objective == pytest.approx(50 + 30 + (90 + 20) + (200 + 40))
    require_sound(answer.plan)


def test_a_what_if_may_go_against_a_group(grown):
    *_, answer = WhatIf(grown).answers(Change(frozenset({2})), Stop())
    assert answer.plan.open == ["D1", "D2", "D3"]
    assert "It goes against the max_open of the group east, which is 1." in answer.note
    require_sound(answer.plan)


def test_a_what_if_with_too_little_room_names_the_period(grown):
    *_, answer = WhatIf(grown).answers(Change(frozenset({1})), Stop())
    assert answer.plan is None
    assert "2028" in answer.note


def test_moving_an_existing_depot_is_no_opening(grown):
    *_, answer = WhatIf(grown).answers(Change(moved={0: (1.0, 0.0)}), Stop())
    assert answer.plan.objective == pytest.approx(GROWING_COST - 20)


def test_more_capacity_is_that_of_a_period_and_of_the_size(grown):
    margins = Margins(grown)
    (margin,) = margins.of([1], Stop())
    assert margin.flipped == np.inf
    assert margin.enlarged == pytest.approx(-(10 - 2))
    assert margins.in_words(margin)[1].startswith("With 1 (10%) more capacity")


def test_alternatives_keep_to_the_groups(grown):
    *_, others = alternatives(grown, 9, 600, Stop())
    assert sorted(each.open for each in others) == [["D1", "D3"], ["D2"], ["D3"]]


def test_a_stress_test_without_spread_gives_the_plans_cost(grown):
    test = stress_test(grown, {"draws": 2, "demand_spread": 0, "handling_spread": 1e-12})
    assert test.outcomes[OURS].cost == pytest.approx([GROWING_COST] * 2)


def test_a_stress_test_uses_a_lane_with_a_fixed_cost_only_when_the_plan_does():
    case = scenario(
        {"study": "network"},
        depots=on_a_line("D", [0, 4]),
        customers=on_a_line("C", [5], demand=[1]),
        lanes={"from": ["D2"], "to": ["C1"], "fixed_cost": [10]},
        periods={"id": ["2027", "2028"], "demand_factor": [1, 10]},
    )
    test = stress_test(
        solve(case, gap=0), {"draws": 1, "demand_spread": 0, "handling_spread": 1e-12}
    )
    assert test.outcomes[OURS].cost == pytest.approx([5 + 10 + 10])


def test_a_stress_test_counts_priced_shortages_and_bears_negative_costs():
    plan = solve(plants_only().with_settings(shortage_cost=0.5), gap=0)
    assert plan.objective == pytest.approx(-500 + 5)
    assert all(defaults_for(plan)[name] > 0 for name in ("unmet_cost", "handling_spread"))
    outcomes = stress_test(plan, {"draws": 1, "demand_spread": 0}).outcomes[OURS]
    assert (outcomes.cost[0], outcomes.unmet[0]) == pytest.approx((-500 + 5, 10))


def test_a_stress_test_counts_demand_with_a_shortage_cost_of_its_own():
    case = scenario(
        {"study": "network"},
        depots=on_a_line("D", [0]),
        customers=on_a_line("C", [1, 50], demand=[4, 3], shortage_cost=[np.nan, 2]),
    )
    calm = {"draws": 1, "demand_spread": 0, "handling_spread": 1e-12}
    outcomes = stress_test(solve(case, gap=0), calm).outcomes[OURS]
    assert (outcomes.cost[0], outcomes.unmet[0]) == pytest.approx((4 * 1 + 3 * 2, 3))


def test_without_depots_the_questions_are_about_manufacturers():
    plan = solve(plants_only(), gap=0)
    assert plan.objective == pytest.approx(-500 + 20 + 10)
    assert plan.baseline == pytest.approx(10 + 50)
    *_, others = alternatives(plan, 1, 600, Stop())
    assert others[0].objective == pytest.approx(-500 + 45)
    *_, answer = WhatIf(plan).answers(Change().switching(1, False), Stop())
    assert answer.plan.decisions.open_manufacturers == ("M3",)
    assert list(Margins(plan).of(None, Stop())) == []
    *_, sweep = run_sweep(plan_sweep(plan.scenario, {"fixed_cost_factor": [2]}, {}), {}, Stop())
    assert sweep.results[0].plan.objective == pytest.approx(-500 + 40 + 10)


def test_todays_network_pays_nothing_to_open():
    case = growing(shortage_cost=100)
    assert solve(case, gap=0).baseline == pytest.approx(2 * (5 + 100) + 10 * 100)


def test_sweeps_reach_carbon_and_sizes():
    planned = plan_sweep(one_of_five(), {"carbon_price": [0, 30], "max_co2": [7000]}, {})
    *_, sweep = run_sweep(planned, {}, Stop())
    assert [result.plan.open for result in sweep.results] == [["D2"], ["D3"]]
    *_, sweep = run_sweep(plan_sweep(growing(), {"fixed_cost_factor": [2]}, {}), {}, Stop())
    assert sweep.results[0].plan.objective == pytest.approx(GROWING_COST + 2 * 5 + 90)
