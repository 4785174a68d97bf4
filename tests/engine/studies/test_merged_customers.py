"""Customers that count as one while sites are chosen, and plans for the original ones."""

import threading

import numpy as np
import pytest

from depotwise.engine import InputError, export, load, solve
from depotwise.engine.plans.summary import summary_of
from depotwise.engine.reports.briefing.assumptions import assumptions_of
from depotwise.engine.scenario.edits import with_only_open
from depotwise.engine.scenario.merging import areas
from depotwise.engine.scenario.merging.stand_ins import merge_error, with_merged_customers
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.registry import study_named


def scenario_of(depots=None, settings=(), **customers):
    size = len(next(iter(customers.values())))
    tables = {"customers": Table("customers", {"id": [f"C{n}" for n in range(size)], **customers})}
    if depots:
        tables["depots"] = Table("depots", depots)
    return Scenario(tables).with_settings(**dict(settings))


def areas_of(scenario):
    return scenario.table("customers").column("merge_area").tolist()


def test_the_error_is_the_distance_to_the_customer_that_stands_in():
    scenario = scenario_of(x=[0, 3, 100, 100], y=[0, 4, 0, 10], demand=[9, 1, 2, 8])
    merged = areas.merge_by_nearness(scenario, 2)
    assert merge_error(merged)[:4] == (4, 2, pytest.approx((5 + 2 * 10) / 20), 10)
    customers = with_merged_customers(merged).table("customers")
    assert customers.ids.tolist() == ["C0", "C3"]
    assert customers.column("demand").tolist() == [10, 10]
    assert areas.unmerge(merged) == scenario


def test_nearness_crosses_the_date_line_and_copes_with_one_point():
    pacific = scenario_of(lon=[179.9, -179.9, 170.0], lat=[-17, -17, -17])
    first, second, third = areas_of(areas.merge_by_nearness(pacific, 2))
    assert first == second != third
    same = scenario_of(x=[0.1] * 3, y=[0.7] * 3, demand=[0, 0, 0])
    assert merge_error(areas.merge_by_nearness(same, 5))[:4] == (3, 1, 0, 0)


def test_postcode_areas_go_by_country_and_regain_their_zeros():
    scenario = scenario_of(
        lon=[13.74, 13.8, 13.4, 4.07, -1.55, -1.5, -2.98, 8.0],
        lat=[51.05, 51.06, 52.53, 48.3, 53.8, 53.83, 53.4, 50.0],
        Code=["1067", "01099", "10115", "10000", "LS1 4AB", "LS17 8AA", "L1 8JQ", ""],
    )
    assert areas.postcode_columns(scenario)[0] == "Code"
    expected = ["DE 01", "DE 01", "DE 10", "FR 10", "GB LS", "GB LS", "GB L", ""]
    assert areas_of(areas.merge_by_postcode(scenario, "Code", 2)) == expected
    with pytest.raises(InputError, match="No customer has a postcode in the column place"):
        areas.merge_by_postcode(scenario, "place", 2)


@pytest.mark.parametrize(
    "study", ["two-stage", "uncapacitated", "p-median", "greenfield", "balancing", "network"]
)
def test_the_plan_is_for_the_original_customers(study, tmp_path):
    generator = study_named(study).generator
    sizes = {name: min(size, 6) for name, size in generator.sizes.items()} | {"customers": 40}
    sizes |= {"products": 2} if "products" in sizes else {}
    scenario = generator.make(sizes, generator.variants[0], 1).with_settings(study=study)
    plan = solve(areas.merge_by_nearness(scenario, 12), iterations=3, workers=1)
    assert study_named(study).audit(scenario, plan.decisions, plan.objective) == []
    assert "merged customers" in plan.notices[0]
    if study in ("two-stage", "uncapacitated", "p-median"):
        assert (plan.status, plan.lower_bound) == ("feasible", None)
        is_open = np.isin(scenario.table("depots").ids, plan.open)
        assert plan.objective == pytest.approx(solve(with_only_open(scenario, is_open)).objective)
    export(plan, tmp_path / "plan.depotwise")
    assert load(tmp_path / "plan.depotwise") == plan.scenario


def test_customers_may_stand_in_as_candidates():
    settings = {"study": "p-median", "max_depots": 2}
    scenario = scenario_of(None, settings, x=[0, 1, 50, 52], y=[0] * 4, demand=[5, 1, 1, 5])
    plan = solve(areas.merge_by_nearness(scenario, 2))
    assert (plan.open, plan.objective) == (["C0", "C3"], 3)


def test_sites_that_leave_an_original_customer_out_of_reach_are_chosen_again():
    depots = {"id": ["A", "B"], "x": [0, 20], "y": [0, 0], "fixed_cost": [1, 500]}
    settings = {"study": "uncapacitated", "max_distance": 12}
    scenario = scenario_of(depots, settings, x=[0, 18], y=[0, 0], demand=[9, 1])
    plan = solve(areas.merge_by_nearness(scenario, 1))
    assert (plan.open, plan.objective, plan.status) == (["A", "B"], 503, "optimal")
    assert "chosen for the original customers" in plan.notices[0]


def test_ignored_data_is_named_even_at_a_candidate_that_is_not_chosen():
    depots = {"id": ["A", "B"], "x": [0, 900], "y": [0, 0], "capacity": [np.nan, 3]}
    settings = {"study": "p-median", "max_depots": 1}
    scenario = scenario_of(depots, settings, x=[0, 1, 2], y=[0] * 3, demand=[5, 1, 1])
    plan = solve(areas.merge_by_nearness(scenario, 2))
    assert plan.open == ["A"]
    assert plan.ignored == solve(scenario).ignored != ()


def test_stop_keeps_a_plan_for_the_original_customers():
    generator = study_named("capacitated").generator
    scenario = generator.make({"depots": 30, "customers": 200}, generator.variants[0], 0)
    stop = threading.Event()

    def stop_at_the_first_plan(progress):
        if "cost of" in progress.stage:
            stop.set()

    merged = areas.merge_by_nearness(scenario, 50)
    plan = solve(merged, stop=stop, on_progress=stop_at_the_first_plan)
    assert plan.ended_by == "stop"
    assert len({flow.target for flow in plan.flows}) == 200


def test_the_summary_and_the_report_say_that_customers_were_merged():
    depots = {"id": ["A", "B"], "x": [0, 100], "y": [0, 0], "fixed_cost": [5, 5]}
    scenario = scenario_of(depots, x=[0, 3, 100, 100], y=[0, 4, 0, 10], demand=[9, 1, 2, 8])
    plan = solve(areas.merge_by_nearness(scenario, 2))
    assert "merged customers" in summary_of(plan).verdict()
    assert "4 customers count as 2" in dict(assumptions_of(plan))["Method"]
