import csv
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
import shapely.geometry

from depotwise.engine import InputError, export, load, solve
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.front import Expansion, Front
from depotwise.engine.scenario.table import Table
from support.market import store_demand, street


@pytest.fixture(scope="module")
def plan(kernels):
    found = solve(load("sample:competitive"), iterations=20_000)
    return found.picking(found.front[-1])


def test_json_has_the_whole_front_and_the_pick(plan, tmp_path):
    export(plan, tmp_path / "plan.json")
    data = json.loads((tmp_path / "plan.json").read_text())
    assert (data["hypervolume"], data["evaluations"], data["lower_bound"]) == (
        plan.hypervolume,
        20_000,
        None,
    )
    assert [(each["captured"], each["cannibalised"]) for each in data["front"]] == [
        each[:2] for each in plan.front
    ]
    assert data["picked"] == data["front"][-1]
    assert data["picked"]["sites"] == [list(site) for site in plan.new_sites.values()]
    assert data["history"][-1][1:] == [plan.hypervolume, None]
    assert sum(row["cannibalised"] for row in data["shoppers"]) == pytest.approx(
        plan.front[-1].cannibalised
    )


def test_each_store_before_and_after(plan, tmp_path):
    export(plan, tmp_path / "plan")
    with (tmp_path / "plan" / "store_demand.csv").open(encoding="utf-8-sig") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    ids = [*plan.scenario.table("stores").ids, *plan.new_sites]
    after, owners = store_demand(plan.scenario, plan.front[-1].sites)
    assert [rows[each]["owner"] for each in ids] == owners.tolist()
    assert [float(rows[each]["after"]) for each in ids] == pytest.approx(after)
    assert [float(rows[each]["before"]) for each in ids] == pytest.approx(
        [*store_demand(plan.scenario)[0], 0, 0, 0, 0]
    )


def test_workbook_and_geojson_hold_every_plan(plan, tmp_path):
    for name in ("plan.xlsx", "plan.geojson"):
        export(plan, tmp_path / name)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [row[1:3] for row in book["Front"].values][1:] == [each[:2] for each in plan.front]
    assert [row[:1:-1] for row in book["Front sites"].values][1:] == [
        site for each in plan.front for site in each.sites
    ]
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    plans = [
        shapely.geometry.shape(each["geometry"])
        for each in features
        if each["properties"]["kind"] == "plan"
    ]
    assert (
        shapely.get_coordinates(plans).tolist()
        == np.reshape([each.sites for each in plan.front], (-1, 2)).tolist()
    )


def test_a_project_keeps_the_front_and_the_pick(plan, tmp_path):
    stores = {
        "id": ["=A1", "B", "C"],
        "x": [0, 5, 8],
        "y": [0] * 3,
        "owner": ["own", "candidate", "candidate"],
    }
    discrete = solve(street(placement="candidates").with_table(Table("stores", stores)))
    for each in (plan, discrete):
        export(each, tmp_path / "plan.depotwise")
        assert open_project(tmp_path / "plan.depotwise").entry.plans == (
            replace(each, scenario=each.scenario),
        )
    assert (discrete.open, discrete.new_sites) == (["C"], {})


@pytest.mark.parametrize(
    ("plans", "words"),
    [
        ([(31, 0, (9, 0))], "captures 30.0, not 31"),
        ([(50, 0, (5, 0))], "cannibalises 20.0, not 0"),
        ([(30, 0, (9.95, 0))], "within min_spacing"),
        ([(30, 0, (7, -2))], "outside the box"),
        ([(30, 0, (np.nan, 0))], "no proper position"),
        ([(30, 0, (7, -1), (8, 0))], "more or fewer stores"),
        ([(30, 0, (9, 0)), (20, 20, (1, 0))], "another beats"),
        ([(30, 0, (9, 0))], "The hypervolume is 0.3,"),
    ],
)
def test_the_audit_finds_what_was_altered(kernels, tmp_path, plans, words):
    front = Front.of([Expansion(*each[:2], tuple(each[2:])) for each in plans], 1)
    with pytest.raises(InputError, match=words):
        export(
            replace(solve(street(), iterations=2000), decisions=Decisions.of_front(front)),
            tmp_path / "plan.json",
        )


def test_the_knee_and_the_best_net_gain():
    front = Front.of(
        [Expansion(captured, lost, ()) for captured, lost in ((10, 0), (19, 1), (22, 3), (23, 10))],
        4,
    )
    assert (front.marks(), front.place) == ({"best net gain": 2, "knee": 2}, 2)
    assert front.marks(front.count_within(3)) == {"best net gain": 2, "knee": 1}
    assert front.marks(2) == {"best net gain": 1}
