import json

import openpyxl
import pytest

from depotwise.engine import export, load, solve
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.scenario.table import Table
from support.containers import orders, two_ports

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.fixture
def plan():
    rows = orders(
        ("C1", "box", 0, 14), ("C2", "box", 10, 0), ("C1", "=tank", 3, 0), ("C2", "=tank", 0, 2)
    )
    case = two_ports(surplus_cost=90, shortage_cost=200).with_table(Table("orders", rows))
    return solve(case.with_table(Table("products", {"id": ["box", "=tank"], "volume": [1, 2]})))


def test_the_workbook_has_figures_by_type(plan, tmp_path):
    export(plan, tmp_path / "plan.xlsx")
    book = {
        each.title: list(each.values)
        for each in openpyxl.load_workbook(tmp_path / "plan.xlsx", data_only=True)
    }
    assert book["By product"][1:] == [
        ("box", None, 10, 10, 10, 0, 4, 20, 400, 30),
        ("=tank", None, 2, 2, 2, 1, 0, 6, 80, 4),
    ]
    assert book["By depot"][1:3] == [
        ("D1", None, "box", 10, 0, 10, 0, 10),
        ("D1", None, "=tank", 0, 2, 0, 2, 4),
    ]
    assert [row[0] for row in book["Flows"][1:]] == ["return"] * 2 + ["transfer"] * 2 + [
        "outbound"
    ] * 2
    first = dict(zip(*book["Assignments"][:2], strict=True))
    assert [
        first[name] for name in ("supply", "collected", "uncollected", "unmet", "main_depot")
    ] == [
        14,
        10,
        4,
        1,
        "D1",
    ]
    assert sum(row[1] for row in book["Costs"][1:-1]) == plan.objective == 300 + 540 + 4 * 90 + 200


def test_json_and_the_project_file_keep_what_is_left_and_who_found_each_plan(plan, tmp_path):
    export(plan, tmp_path / "plan.json")
    data = json.loads((tmp_path / "plan.json").read_text())
    assert data["uncollected"] == [{"customer": "C1", "product": "box", "quantity": 4}]
    assert data["flows"][2] == {
        "leg": "transfer",
        "from": "D1",
        "to": "D2",
        "quantity": 10,
        "product": "box",
        "distance": 80,
        "cost": 400,
    }
    assert len(data["found_by"]) == len(data["history"])
    export(plan, tmp_path / "plan.depotwise")
    (again,) = open_project(tmp_path / "plan.depotwise").entries[0].plans
    assert (again.decisions, again.origins) == (plan.decisions, plan.origins)


def test_the_sample_as_geojson(tmp_path):
    export(solve(load("sample:balancing"), gap=0.02), tmp_path / "plan.geojson")
    found = [
        each["properties"]
        for each in json.loads((tmp_path / "plan.geojson").read_text())["features"]
    ]
    kinds = {(each["leg"], each["product"]) for each in found if each["kind"] == "flow"}
    assert kinds == {
        (leg, box) for leg in ("return", "transfer", "outbound") for box in ("20DV", "40HC", "40RF")
    }
