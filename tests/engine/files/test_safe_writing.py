"""Exports are all or nothing, leave no litter, and keep text from becoming a formula."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from depotwise.cli import questions, running
from depotwise.cli.commands import depotwise
from depotwise.engine import InputError, export, load
from depotwise.engine.files.atomic import write_files
from depotwise.engine.files.cell_text import copied_text, pasted_rows
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.files.writers.csv_folder import guarded, unguarded
from depotwise.engine.files.writers.result_folders import earlier_plan_tables
from depotwise.engine.reports.tables import plan_tables
from support.scenarios import on_a_line, scenario

EVERY_STUDY = Path(__file__).with_name("format-1-every-study.depotwise")


@pytest.fixture(scope="module")
def plans():
    entries = open_project(EVERY_STUDY).entries
    return {entry.plans[0].study: entry.plans[0] for entry in entries}


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.mark.parametrize("locked", ["summary.csv", "flows.csv", "run.csv", "by_depot.csv"])
def test_one_locked_file_leaves_the_earlier_plan_whole(plans, tmp_path, monkeypatch, locked):
    export(plans["balancing"], tmp_path)
    before = contents(tmp_path)
    replace = Path.replace
    unlink = Path.unlink

    def refuse(path):
        if path.name == locked:
            raise PermissionError(13, "It is in use")

    monkeypatch.setattr(Path, "replace", lambda old, new: refuse(new) or replace(old, new))
    monkeypatch.setattr(Path, "unlink", lambda path, **how: refuse(path) or unlink(path, **how))
    with pytest.raises(InputError, match=f"{locked}: It is in use. No file has changed"):
        export(plans["uncertain"], tmp_path)
    assert contents(tmp_path) == before


def test_each_plan_takes_the_place_of_the_one_before(plans, tmp_path):
    (tmp_path / "notes.csv").write_text("item,value\nmine,1\n")
    for plan in [*plans.values(), plans["two-stage"]]:
        export(plan, tmp_path)
        names = set(plan_tables(plan))
        assert {path.stem for path in tmp_path.iterdir()} == {"notes", *names}
        assert {path.stem for path in earlier_plan_tables(tmp_path)} == names
        assert (
            set(running._plan_table_names(plan.scenario.with_settings(study=plan.study))) == names
        )


def test_a_file_of_the_planner_with_the_name_of_a_table_stays(plans, tmp_path):
    (tmp_path / "by_product.csv").write_text("product,name,price\nP,Pears,3\n")
    export(plans["capacitated"], tmp_path)
    assert "Pears" in (tmp_path / "by_product.csv").read_text()


def test_a_failed_export_leaves_no_new_folder(tmp_path):
    def fill_the_disk(file):
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        write_files({tmp_path / "a" / "b" / "one.csv": fill_the_disk})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("command", "table"),
    [
        (["solve", "sample:two-stage"], "flows"),
        (["sweep", "sample:two-stage", "--vary", "max_depots=3,4"], "runs"),
        (["stress", "sample:two-stage"], "cases"),
        (["compare", str(EVERY_STUDY)], "figures"),
    ],
)
def test_outputs_are_checked_before_any_solving(tmp_path, monkeypatch, command, table):
    monkeypatch.delattr(running.solving, "solve")
    monkeypatch.delattr(questions.sweeps, "run_sweep")
    (tmp_path / f"{table}.csv").mkdir()
    with pytest.raises(InputError, match=f"Cannot write .*{table}.csv"):
        depotwise.main([*command, "--out", str(tmp_path)], standalone_mode=False)


def test_results_do_not_replace_the_tables_of_a_scenario(tmp_path):
    export(load("sample:capacitated"), tmp_path)
    with pytest.raises(InputError, match="not from a comparison"):
        depotwise.main(["compare", str(EVERY_STUDY), "--out", str(tmp_path)], standalone_mode=False)
    (tmp_path / "depots.csv").rename(sites := tmp_path / "sites.csv")
    arguments = ["sample:capacitated", "--table", f"depots={sites}", "--out", str(tmp_path)]
    with pytest.raises(InputError, match="is an input"):
        depotwise.main(["solve", *arguments], standalone_mode=False)


SLOW_SAVE = """
import sys
from pathlib import Path
from depotwise.engine.files.atomic import write_files
write_files({Path(sys.argv[1]): lambda file: (print(flush=True), sys.stdin.read())})
"""


def test_a_later_save_clears_what_a_killed_one_left_but_not_a_live_one(tmp_path):
    def save():
        write_files({tmp_path / "other": lambda file: file.write(b"1")})
        return list(tmp_path.glob("*.tmp"))

    command = [sys.executable, "-P", "-c", SLOW_SAVE, str(tmp_path / "slow")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        (draft,) = save()
        os.utime(draft, (0, 0))
        assert save() == [draft]
        child.kill()
    assert save() == []


def test_a_leftover_that_names_no_process_goes_by_its_age(tmp_path):
    names = [".depotwise-0123456789ab.tmp", ".depotwise-ba9876543210.tmp", ".depotwise-mine.tmp"]
    for name in names:
        (tmp_path / name).touch()
    for name in names[::2]:
        os.utime(tmp_path / name, (0, 0))
    write_files({tmp_path / "other": lambda file: file.write(b"1")})
    assert sorted(path.name for path in tmp_path.glob("*.tmp")) == names[1:]


NAMES = [
    "Shop;=1+1;",
    "a\t@b",
    "x\n+1",
    'q;"=1"',
    "a; =1",
    "=1;-2",
    "a;'=1",
    "a;\\'=1",
    "A;B",
    "c,=1",
]


def formulas(text, separator):
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    return [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@"))]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_whatever_the_separator_and_comes_back(tmp_path, name):
    own = {"name": [name, name], "note;=2+2": ["a", "b"]}
    before = scenario(customers=on_a_line("C", [1, 2], demand=[3, 4]) | own)
    export(before, tmp_path)
    for separator in ",;\t":
        assert not formulas((tmp_path / "customers.csv").read_bytes().decode(), separator)
    after = load(tmp_path).table("customers")
    assert {title: after.column(title).tolist() for title in own} == own
    copied = copied_text([["C1", name]], ".")
    assert not formulas(copied, ";") + formulas(copied, "\t")
    assert pasted_rows(copied) == [["C1", name]]


@given(st.text("a1 '\\\";\t\n=-"))
def test_guarding_is_undone_exactly(text):
    assert unguarded(guarded(text)) == text


@pytest.mark.parametrize(
    ("cell", "text"), [("Shop;=1+1;", "Shop;=1+1;"), ("'=a;=b", "=a;=b"), ("'=a;'=b", "=a;'=b")]
)
def test_cells_with_only_their_start_guarded_are_read(cell, text):
    assert unguarded(cell) == text
