"""Faults of the kinds that fuzzing finds."""

import json
import math

import pytest

from depotwise.engine import InputError, load
from depotwise.engine.core.parsing.dates import read_date
from depotwise.engine.core.parsing.durations import read_minutes
from depotwise.engine.core.parsing.numbers import read_number
from depotwise.engine.files.importing.order_lines.words import line_meaning
from depotwise.engine.files.importing.places.naming import BARE_CODE
from depotwise.engine.files.importing.sheets.layout import FOOTNOTE
from depotwise.engine.files.importing.steps.bands import read_band
from depotwise.engine.files.importing.words.labels import as_written
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.scenario.fields import PLAIN_NUMBER
from support import REPOSITORY
from support.anylogistix import export
from support.files import column, read, write_workbook
from support.fuzzing.projects import members_of, write_members

# Work that grows with the square of this would take hours.
LONG = 1_000_000


def test_very_long_cells_are_turned_down_in_linear_time():
    assert read_date(" " * LONG + ":") is None
    assert math.isnan(read_minutes("h" + "1" * LONG))
    assert read_band("1 2" + "-" * LONG) is None
    assert not PLAIN_NUMBER.fullmatch("1" * LONG + "x")
    assert not BARE_CODE.fullmatch("_" * LONG)
    assert not FOOTNOTE.match("¹" * LONG)
    assert line_meaning("Quantity " + "(" * LONG) == line_meaning("Quantity")
    assert as_written("b", "a " * LONG) == "b"


@pytest.mark.parametrize("text", ["9" * 30, "1/" + "9" * 30 + "/2026", "9" * 30 + " Jan 2026"])
def test_a_huge_number_is_no_date(text):
    assert read_date(text) is None


def test_a_scale_that_would_overflow_is_unclear(tmp_path):
    scale = " x 1e99" * 4
    assert math.isnan(read_number("1e1" + scale, "."))
    with pytest.raises(InputError, match=r"10\^396"):
        read(tmp_path, "customers", f"id,x,y,Demand ({scale})\nA,500,700,3\nB,900,800,4")


def beside_sites(folder, name, content):
    (folder / "depots.csv").write_text("id,lat,lon\nD1,48,2")
    (folder / "customers.csv").write_text("id,lat,lon\nC1,48.5,2\nC2,49,3")
    (folder / name).write_text(content, "utf-8")
    return load(folder)


@pytest.mark.parametrize("space", [" ", "\u00a0", "\u202f", "’"])
def test_thousands_in_the_edges_of_bands(tmp_path, space):
    assert read_band(f"1{space}500 – 3{space}000 km") == (1500, 3000)
    card = f"From km;To km;Cost per unit\n0;1{space}500;5\n1{space}500;3{space}000;9"
    scenario = beside_sites(tmp_path, "Rate card.csv", card)
    assert column(scenario, "tariffs", "up_to") == [1500, 3000]


@pytest.mark.parametrize(
    ("headers", "role"),
    [("Mar 2026,Feb 2026,Jan 2026", "customers"), ("Chilled,Frozen,Ambient", "orders")],
)
def test_a_first_column_of_figures_counts_if_a_later_one_names_the_rows(tmp_path, headers, role):
    scenario = beside_sites(tmp_path, "Demand.csv", f"{headers},Customer\n1,2,4,C1\n8,16,32,C2")
    assert sum(column(scenario, role, "demand")) == 63


def test_figures_that_would_overflow_their_sum_are_bad_cells(tmp_path):
    with pytest.raises(InputError, match="row 2, Jan: '1e308'"):
        beside_sites(tmp_path, "Demand.csv", "Customer,Jan,Feb\nC1,1e308,1e308\nC2,1,2")
    lines = "Ship date,Customer,Lat,Lon,Weight" + "\n2026-01-13,C1,48,2,1e308" * 2
    with pytest.raises(InputError, match=r"row 2, Weight: 1e\+308 is too large"):
        read(tmp_path, "shipments", lines)


def test_groups_of_anylogistix_may_all_hold_each_other(tmp_path):
    others = [f"G{number}" for number in range(30)]
    groups = [["Name", "Customers", "Sites", "Groups"], ["DCs", None, "List 1", "G0"]]
    groups += [[name, None, None, ",".join([*others, "DCs"])] for name in others]
    scenario = load(write_workbook(tmp_path / "trial.xlsx", export(Groups=groups)))
    assert column(scenario, "depots", "fixed_cost") == [30, 130]


@pytest.mark.parametrize(
    "change",
    [
        {"limits": {"gap": []}},
        {"parameters": {"size": {"a": 1}}},
        {"seconds": math.nan},
        {"seed": 10**400},
        {"lower_bound": math.inf},
        {"baseline": "nan"},
        {"history": [[0, math.inf, None]]},
    ],
)
def test_a_plan_that_could_not_be_saved_or_exported_again_is_damaged(tmp_path, change):
    members = dict(members_of(REPOSITORY / "tests/engine/files/format-1.depotwise"))
    name = next(name for name in members if name.startswith("plans"))
    members[name] = json.dumps(json.loads(members[name]) | change)
    with pytest.raises(InputError, match=r"p\.depotwise is damaged"):
        open_project(write_members(tmp_path / "p.depotwise", members))


def test_a_plan_that_overflows_its_audit_is_damaged(tmp_path):
    members = dict(members_of(REPOSITORY / "tests/engine/files/format-1.depotwise"))
    name = next(name for name in members if name.startswith("plans"))
    plan = json.loads(members[name])
    plan["flows"] = [flow | {"quantity": 1e308} for flow in plan["flows"]]
    members[name] = json.dumps(plan)
    with pytest.raises(InputError, match=r"p\.depotwise is damaged"):
        open_project(write_members(tmp_path / "p.depotwise", members))
