import errno
import json
import os
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from depotwise.engine import InputError, export, load, solve
from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.files.projects.project_file import open_project, save_project
from depotwise.engine.scenario.table import Table
from support.scenarios import BY_HAND_COST, by_hand, random_scenario
from support.stored import project_facts


@pytest.fixture
def project(kernels):
    first, edited = by_hand(), by_hand(shortage_cost=20, currency="€", default_capacity="unlimited")
    odd = Table(
        "customers", {"id": ["01", "1"], "demand": [0.1 + 0.2, np.nan], "Région": ["=1+1", "a\nb"]}
    )
    other = replace(random_scenario(5).with_table(odd), name="Ünïcode / 2")
    return Project(
        (Entry(edited, (solve(first), solve(edited, method="mip"))), Entry(other)), current=1
    )


def rewritten(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: json.loads(archive.read(name)) for name in archive.namelist()}
    change(members[next(name for name in members if name.startswith(member))])
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, json.dumps(data))


def test_everything_comes_back(project, tmp_path):
    save_project(project, tmp_path / "p.depotwise")
    again = open_project(tmp_path / "p.depotwise")
    assert again == project
    assert again.entry.scenario.name == "Ünïcode / 2"
    assert load(tmp_path / "p.depotwise", scenario="Scenario") == project.entries[0].scenario


def test_a_stored_file_of_format_1_opens_whole():
    entry = open_project(Path(__file__).with_name("format-1.depotwise")).entry
    assert entry.scenario == by_hand(max_depots=2)
    assert [(plan.objective, plan.scenario) for plan in entry.plans] == [(BY_HAND_COST, by_hand())]


def test_a_stored_file_with_a_plan_of_every_study_opens_whole(tmp_path):
    """The facts were taken before it was saved. Neither file is ever written again."""
    path = Path(__file__).with_name("format-1-every-study.depotwise")
    facts = json.loads(path.with_suffix(".json").read_text())
    project = open_project(path)
    assert project_facts(project) == facts
    assert len({plan.study for entry in project.entries for plan in entry.plans}) == 11
    save_project(project, tmp_path / "again.depotwise")
    assert project_facts(open_project(tmp_path / "again.depotwise")) == facts


def test_routes_listed_by_row_as_in_an_export_open_too(tmp_path):
    project = open_project(Path(__file__).with_name("format-1-every-study.depotwise")).choosing(
        "uncertain"
    )
    export(plan := project.entry.plans[0], path := tmp_path / "p.depotwise")
    export(plan, tmp_path / "p.json")
    flows = json.loads((tmp_path / "p.json").read_text())["flows"]
    rewritten(path, "plans", lambda stored: stored.pop("routes") and stored.update(flows=flows))
    assert list(open_project(path).entry.plans[0].flows) == list(plan.flows)


def test_a_file_cut_short_or_corrupted_anywhere_is_refused_or_unharmed(project, tmp_path):
    save_project(project, path := tmp_path / "p.depotwise")
    whole = path.read_bytes()
    for at in range(0, len(whole), 23):
        path.write_bytes(whole[:at])
        with pytest.raises(InputError, match="cut short"):
            open_project(path)
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        try:
            opened = open_project(path)
        except InputError:
            continue
        assert opened == project


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("project", lambda index: index.update(format=3), "newer Depotwise"),
        ("project", lambda index: index.update(scenarios=[]), "damaged"),
        ("plans", lambda plan: plan.update(objective=1), "fails its audit"),
        ("tables", lambda table: table["columns"][0].update(cells=[7]), "must hold text"),
    ],
)
def test_an_altered_file_is_explained(project, tmp_path, member, change, message):
    save_project(project, path := tmp_path / "p.depotwise")
    rewritten(path, member, change)
    with pytest.raises(InputError, match=message):
        open_project(path)


def test_a_full_disk_leaves_the_old_file(project, tmp_path, monkeypatch):
    (path := tmp_path / "p.depotwise").write_bytes(b"precious")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save_project(project, path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"precious"]
