import csv
import json
from dataclasses import replace

import pytest

from depotwise.engine import export
from depotwise.engine.files.plan_json import plan_from_dict, records
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.files.writers.result_folders import is_exported_table
from depotwise.engine.plans.summary import summary_of
from depotwise.engine.reports.chain_tables import CHAIN_TABLES
from depotwise.engine.reports.tables import plan_tables
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.table import Table
from support.chain_by_hand import (
    CO2,
    COST,
    COSTS,
    FLOWS,
    chain,
    decisions,
    plan,
    with_cases,
    without_depots,
)


def rows_of(table, subject=None):
    return records(plan_tables(subject or plan())[table])


def exported(subject, path):
    export(subject, path)
    return json.loads(path.read_text(encoding="utf-8"))


def test_json_names_periods_modes_sizes_and_stock_only_where_they_apply(tmp_path):
    data = exported(plan(decided=decisions(FLOWS[::-1])), tmp_path / "plan.json")
    assert data["flows"][0] == {
        "leg": "direct",
        "from": "M",
        "to": "F",
        "quantity": 3,
        "product": "A",
        "period": "2028",
        "distance": 5,
        "cost": 30,
    }
    assert (data["flows"][2]["mode"], data["flows"][2]["cost"]) == ("rail", 60)
    assert data["stock"] == [{"depot": "H", "product": "A", "period": "2027", "quantity": 5}]
    assert data["unmet"] == [{"customer": "F", "product": "A", "period": "2028", "quantity": 1}]
    assert data["co2"] == pytest.approx(sum(CO2))
    sites = {(row["id"], row["period"]): (row["open"], row["size"]) for row in data["sites"]}
    assert len(sites) == 10
    assert (sites["D", "2028"], sites["E", "2028"]) == (("yes", "large"), ("no", ""))


@pytest.mark.parametrize("subject", [plan(), plan(*with_cases()), plan(*without_depots())])
def test_a_plan_is_read_back_whole(tmp_path, subject):
    export(subject, tmp_path / "plan.depotwise")
    (entry,) = open_project(tmp_path / "plan.depotwise").entries
    assert entry.plans[0].decisions == subject.decisions
    read = plan_from_dict(exported(subject, tmp_path / "plan.json"), subject.scenario).decisions
    assert set(read.sites) == set(subject.sites)
    assert replace(read, sites=subject.decisions.sites) == subject.decisions


def test_a_planners_own_size_column_is_not_taken_for_a_size():
    scenario, decided = without_depots()
    plants = Table("manufacturers", {**scenario.table("manufacturers").columns, "size": ["big"]})
    (site,) = rows_of("sites", plan(scenario.with_table(plants), decided))
    assert "size" not in site
    assert site["size (yours)"] == "big"


def test_the_tables_lead_with_the_schedule_and_a_plain_plan_has_none_of_them():
    assert next(iter(plan_tables(plan()))) == "schedule"
    assert [list(row.values()) for row in rows_of("schedule")][1:] == [
        ["2028", "enlarge", "depot", "D", "Leipzig", "large"],
        ["2028", "close", "depot", "E", "", ""],
    ]
    assert not plan_tables(plan(*without_depots())).keys() & CHAIN_TABLES
    assert not CHAIN_TABLES.keys() & TABLES


def test_sites_have_the_capacity_and_cost_of_their_size_in_each_period():
    names = ("period", "size", "tier", "throughput", "capacity", "utilisation", "fixed_cost")
    leipzig = [[row[name] for name in names] for row in rows_of("sites") if row["id"] == "D"]
    assert leipzig == [["2027", "small", 3, 20, 20, 1, 10], ["2028", "large", 3, 40, 60, 2 / 3, 25]]


def test_customers_have_the_demand_of_all_periods_and_their_direct_deliveries():
    names = ("demand", "delivered", "direct", "main_depot", "main_manufacturer", "distance")
    assert [[row[name] for name in names] for row in rows_of("assignments")] == [
        [30, 30, 0, "D", "", 5],
        [4, 3, 3, "", "M", 5],
    ]


def test_periods_and_cases_add_up_to_the_objective():
    periods = rows_of("by_period")
    assert sum(row["weighted_cost"] for row in periods) == pytest.approx(COST)
    assert tuple(row["cost_of_production"] for row in periods) == COSTS["Production"]
    subject = plan(*with_cases())
    cases = rows_of("by_case", subject)
    assert [row["delivered"] for row in cases] == [33, 16.5]
    assert cases[0]["cost"] == pytest.approx(COST)
    expected = sum(row["probability"] * row["cost"] for row in cases)
    assert expected == pytest.approx(subject.objective)


def test_modes_production_lanes_stock_and_emissions():
    modes = {row["mode"]: row["cost"] for row in rows_of("by_mode") if row["leg"] == "transfer"}
    assert modes == {"truck": 40, "rail": 60}
    made = [(row["id"], row["quantity"], row["cost"]) for row in rows_of("by_manufacturer")]
    assert made == [("S", 30, 30), ("S", 36, 36), ("M", 15, 30), ("M", 18, 72)]
    assert [(row["to"], row["utilisation"]) for row in rows_of("lane_use")] == [("H", 0.5)] * 2
    assert [row["holding_cost"] for row in rows_of("stock")] == [2.5]
    shares = [row["share"] for row in rows_of("emissions") if row["by"] not in ("mode", "total")]
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("subject", [plan(*with_cases()), plan(*without_depots())])
def test_every_exported_table_is_recognised_again(tmp_path, subject):
    export(subject, tmp_path / "plan.xlsx")
    export(subject, tmp_path / "plan")
    files = list((tmp_path / "plan").iterdir())
    assert {path.stem for path in files if is_exported_table(path)} == plan_tables(subject).keys()
    with (tmp_path / "plan" / "flows.csv").open(encoding="utf-8-sig") as file:
        quantities = [float(row["quantity"]) for row in csv.DictReader(file)]
    assert sorted(quantities) == sorted(subject.decisions.flows.quantity)


def test_geojson_has_each_site_and_flow_in_each_period(tmp_path):
    scenario = chain()
    for role in ("manufacturers", "depots", "customers"):
        columns = dict(scenario.table(role).columns)
        columns["lon"] = columns.pop("x") / 111
        columns["lat"] = columns.pop("y")
        scenario = scenario.with_table(Table(role, columns))
    features = exported(plan(scenario), tmp_path / "plan.geojson")["features"]
    later = [each["properties"] for each in features if each["properties"].get("period") == "2028"]
    assert [row["kind"] for row in later] == ["flow"] * 5 + ["depot"] * 3 + ["manufacturer"] * 2


def test_the_summary_has_the_schedule_and_no_word_of_what_is_absent():
    details = summary_of(plan()).details()
    assert details["  2028"] == "enlarge Leipzig to large; close E"
    assert details["CO2"] == "458.5 kg"
    assert summary_of(plan().in_period("2028")).details()["Depots"] == "H and D (Leipzig) [large]"
    plain = summary_of(plan(*without_depots())).details()
    assert not plain.keys() & {"Open depots", "Depots", "CO2", "Schedule", "Delivered direct"}
