"""Ignored data is named wherever the result is."""

import json
import subprocess
import sys
import unicodedata
from dataclasses import replace

import pypdf
import pytest

from depotwise.cli.main import run
from depotwise.engine import export, solve
from depotwise.engine.files.plan_json import plan_from_dict, plan_to_dict
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.plans.comparison import Comparison
from depotwise.engine.reports.comparison_tables import comparison_tables
from depotwise.engine.scenario.table import Table
from support.scenarios import by_hand

pytestmark = pytest.mark.usefixtures("kernels")
SUBJECTS = ("the file budget.csv", "1 lane between depots")
CAVEAT = "Ignores data that could change the plan: the file budget.csv and 1 lane between depots."


def with_a_transfer():
    lanes = Table("lanes", {"from": ["D1"], "to": ["D2"], "unit_cost": [1]})
    return by_hand(study="two-stage").with_table(lanes)


@pytest.fixture(autouse=True)
def in_a_folder_with_a_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    export(with_a_transfer(), "case")
    (tmp_path / "case" / "budget.csv").write_text("year,amount\n2030,5\n")


@pytest.mark.parametrize("method", ["auto", "psds", "mip"])
def test_the_summary_and_the_files_name_it(method, tmp_path, capsys):
    outs = ["--out", "plan.json", "--out", "tables", "--out", "kept.depotwise"]
    assert run(["solve", "case", "--method", method, "--iterations", "3", *outs]) == 0
    lines = capsys.readouterr().out.splitlines()
    status = next(place for place, line in enumerate(lines) if line.startswith("Status"))
    assert lines[status + 1].endswith(CAVEAT)
    assert tuple(json.loads((tmp_path / "plan.json").read_text())["ignored"]) == SUBJECTS
    assert "; ".join(SUBJECTS) in (tmp_path / "tables" / "summary.csv").read_text("utf-8-sig")
    assert open_project(tmp_path / "kept.depotwise").entry.plans[0].ignored == SUBJECTS


def test_check_tells_the_same_before_solving(capsys):
    assert run(["check", "case"]) == 0
    said = capsys.readouterr().err
    assert "Warning: budget.csv" in said
    assert "Warning: lanes, row 2: the study two-stage does not use lanes between depots" in said


def test_the_report_names_it(tmp_path):
    command = [sys.executable, "-P", "-m", "depotwise.cli", "solve", "case", "--out", "plan.pdf"]
    subprocess.run(command, check=True, capture_output=True)
    page = pypdf.PdfReader(tmp_path / "plan.pdf").pages[0].extract_text()
    assert CAVEAT in " ".join(unicodedata.normalize("NFKC", page).split())  # Without ligatures


def test_a_plan_stored_without_the_key_is_given_it():
    unread = "budget.csv is not named after a table, so it is not read."
    plan = solve(replace(with_a_transfer(), notices=(unread,)), gap=0)
    assert plan.status == "optimal"
    stored = plan_to_dict(plan)
    stored["flows"] = list(stored["flows"])
    del stored["ignored"]
    assert plan_from_dict(stored, with_a_transfer()).ignored == SUBJECTS


def test_a_comparison_says_which_plan_ignores_what():
    plans = {"Plain": solve(by_hand()), "Transfer": solve(with_a_transfer())}
    tables = comparison_tables(Comparison(plans))
    assert tables["ignored"] == {"plan": ["Transfer"], "ignored": ["1 lane between depots"]}
    row = tables["figures"]["figure"].index("Kinds of data ignored")
    assert [tables["figures"][title][row] for title in plans] == [None, 1]
