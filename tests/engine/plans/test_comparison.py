import json

import pytest

from depotwise.cli.main import run
from depotwise.engine import export, load, solve
from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.files.projects.project_file import save_project
from depotwise.engine.plans.comparison import Comparison, changes_in_words
from depotwise.engine.reports.comparison_tables import comparison_tables
from depotwise.engine.scenario.differences import table_differences
from depotwise.engine.scenario.edits import add_rows, set_cells
from depotwise.engine.scenario.table import Table
from support.scenarios import BY_HAND_COST, by_hand, on_a_line, rows, scenario

pytestmark = pytest.mark.usefixtures("kernels")


def test_sites_and_customers_are_matched_by_id_whatever_their_order():
    case = by_hand()
    backwards = Table(
        "depots", {name: cells[::-1] for name, cells in case.table("depots").columns.items()}
    )
    other = set_cells(case.with_table(backwards), "depots", rows(1), {"status": "closed"})
    tables = comparison_tables(Comparison({"A": solve(case), "B": solve(other)}))
    assert tables["depots"] == {
        "id": ["D2", "D3", "D1"],
        "name": [""] * 3,
        "A": [30, "closed", 40],
        "B": ["closed", 20, 50],
    }
    moved = tables["customers_that_move"]
    assert (moved["id"], moved["depot_before"], moved["depot_after"], moved["distance_after"]) == (
        ["C2"],
        ["D2"],
        ["D3"],
        [407],
    )
    figures = dict(zip(tables["figures"]["figure"], tables["figures"]["B"], strict=True))
    assert figures["Change"] == figures["Total cost"] - BY_HAND_COST
    assert tables["differences"]["setting_or_data"] == ["depots, status"]


def test_freely_placed_sites_are_matched_by_nearness():
    one, other = (
        solve(scenario({"max_depots": 2}, customers=on_a_line("C", xs, demand=demand)))
        for xs, demand in (([0, 100], [1, 2]), ([0, 101], [2, 1]))
    )
    assert (
        changes_in_words(one, other),
        len(Comparison({"A": one, "B": other}).moves["B"].after),
    ) == ("move N1", 0)


def test_rows_without_ids_are_matched_by_what_they_join():
    lanes = {"from": ["D1", "D2"], "to": ["C1", "C2"], "unit_cost": [1, 2]}
    before = by_hand().with_table(Table("lanes", lanes))
    after = by_hand().with_table(
        Table("lanes", {"from": ["D2", "D3"], "to": ["C2", "C2"], "unit_cost": [5, 1]})
    )
    after = add_rows(set_cells(after, "customers", rows(0), {"x": 7}), "depots", 1, {})
    assert dict(table_differences(before, after)) == {
        "depots": "added D4",
        "customers, position": "moved C1",
        "lanes": "added 1 row; removed 1 row",
        "lanes, unit_cost": "2 to 5 in 1 row",
    }


def test_plans_of_any_studies_are_compared_on_the_command_line(tmp_path, capsys):
    plans = [
        solve(load(f"sample:{name}"), iterations=3)
        for name in ("p-center", "greenfield", "balancing", "competitive")
    ]
    plans.append(solve(by_hand()))
    for order in (plans, plans[::-1], plans[3:]):
        save_project(
            Project(tuple(Entry(plan.scenario, (plan,)) for plan in order)),
            tmp_path / "all.depotwise",
        )
        outs = [
            word
            for suffix in ("json", "xlsx")
            for word in ("--out", str(tmp_path / f"all.{suffix}"))
        ]
        assert run(["compare", str(tmp_path / "all.depotwise"), *outs]) == 0
        assert json.loads((tmp_path / "all.json").read_text())["differences"]
    export(plans[-1], tmp_path / "one.depotwise")
    assert run(["compare", str(tmp_path / "one.depotwise")]) == 2
    assert "two plans or more" in capsys.readouterr().err
