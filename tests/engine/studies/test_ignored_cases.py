"""What is said about ignored data, and what deserves no word."""

import numpy as np
import openpyxl
import pytest

from depotwise.engine import export, load
from depotwise.engine.files.samples import samples
from depotwise.engine.scenario.ignored import ignored_subjects
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.registry import STUDIES
from support.scenarios import by_hand, on_a_line, scenario

NAN = np.nan


def ignored(case):
    findings = check(case)
    assert not [finding for finding in findings if finding.severity == "error"]
    return list(ignored_subjects(findings))


def said(case):
    return "\n".join(finding.message for finding in check(case))


def with_lanes(case, *pairs, **columns):
    starts, ends = zip(*map(str.split, pairs), strict=True)
    return case.with_table(Table("lanes", {"from": starts, "to": ends, **columns}))


def with_column(case, role, name, cells):
    return case.with_table(Table(role, {**case.table(role).columns, name: cells}))


@pytest.mark.parametrize("name", samples())
def test_the_samples_ignore_nothing(name):
    case = load(f"sample:{name}")
    assert ignored(case) == []
    assert "does not use" not in said(case)


@pytest.mark.parametrize(
    ("pair", "subject", "cause"),
    [
        ("D1 D2", "1 lane between depots", "the study two-stage does not use lanes between depots"),
        ("M1 C1", "1 lane between manufacturers and customers", "the study two-stage does not"),
        ("C1 C2", "1 lane with no depot at either end", "no depot is at either end"),
        ("C1 D1", "1 lane against the direction of the goods", "it is not used, as goods go"),
    ],
)
def test_a_lane_that_is_not_used_is_named_with_its_row(pair, subject, cause):
    case = with_lanes(by_hand(study="two-stage"), "D1 C1", pair, unit_cost=[1, 2])
    assert ignored(case) == [subject]
    assert f"lanes, row 3: {cause}" in said(case)


def test_lanes_that_could_change_nothing_get_no_warning():
    assert ignored(with_lanes(by_hand(), "D1 C1", "C1 D1", "D2 D2", unit_cost=[4, 4, 0])) == []
    ban = with_lanes(by_hand(), "D1 D2", allowed=[0])
    assert ignored(ban) == []
    assert "does not use lanes between depots" in said(ban)


def test_lanes_for_a_product_need_orders_of_it():
    case = with_lanes(by_hand(), "D1 C1", unit_cost=[1], product=["q"])
    case = case.with_table(Table("products", {"id": ["p", "q"]}))
    assert set(ignored(case)) == {"1 lane for a single product", "the products table"}
    orders = {"customer": ["C1", "C2"], "product": ["p", "p"], "demand": [40, 30]}
    case = case.with_table(Table("orders", orders))
    assert ignored(case) == []
    assert "no order is for its product" in said(case)
    assert ignored(with_column(case, "customers", "demand", [40, 31])) == ["demand in customers"]


def test_a_study_that_goes_by_distance_ignores_prices():
    case = scenario(
        {"study": "p-center", "max_depots": 1, "outbound_rate": 3},
        customers=on_a_line("C", [0, 5, 9]),
    )
    case = with_lanes(case, "C1 C2", unit_cost=[7])
    assert ignored(case) == ["unit_cost in lanes", "the setting outbound_rate"]
    assert "as it goes by distance" in said(case)
    assert ignored(case.with_settings(study="p-median")) == []


def test_a_rate_is_named_only_if_every_lane_overrides_it():
    pairs = [f"D{depot} C{customer}" for depot in "123" for customer in "12"]
    case = by_hand(outbound_rate=2)
    assert "outbound_rate: it is not used" in said(with_lanes(case, *pairs, unit_cost=[1] * 6))
    assert "outbound_rate" not in said(with_lanes(case, *pairs, unit_cost=[1] * 5 + [NAN]))
    assert "outbound_rate" not in said(with_lanes(case, *pairs[1:], unit_cost=[1] * 5))


def test_the_setting_that_makes_data_idle_is_named():
    case = load("sample:competitive").with_settings(distance_decay=3)
    assert "does not use this setting while choice_rule is 'nearest'" in said(case)
    assert ignored(case.with_settings(choice_rule="huff")) == []


def test_blanks_and_defaults_say_nothing():
    case = scenario(
        {"study": "p-median", "max_depots": 1, "transfer_rate": 1, "single_source": "no"},
        depots=on_a_line("D", [0, 9], fixed_cost=[0, NAN], capacity=[np.inf, NAN], rent=["", "0"]),
        customers=on_a_line("C", [1, 8], demand=[1, 2]),
    )
    assert check(case) == []


@pytest.mark.parametrize(
    "name",
    ["exit_cost", "product", "group", "Schließungskosten", "capacité maxi", "LeadTime", "Maut"],
)
def test_an_own_column_that_suggests_a_rule_is_named(name):
    case = with_column(by_hand(), "depots", name, ["5", "", ""])
    assert ignored(case) == [f"{name} in depots"]


@pytest.mark.parametrize("name", ["manager", "population", "Telefon", "cost centre code", "taxi"])
def test_other_own_columns_get_no_warning(name):
    assert ignored(with_column(by_hand(), "depots", name, ["5", "", ""])) == []


@pytest.mark.parametrize("state", ["visible", "hidden"])
def test_unread_sheets_are_judged_by_their_names(state, tmp_path):
    export(by_hand(), path := tmp_path / "costs.xlsx")
    book = openpyxl.load_workbook(path)
    for name in ("Maut", "Team"):
        sheet = book.create_sheet(name)
        sheet.append(["alpha", "beta"])
        sheet.append(["A7", 3])
        sheet.sheet_state = state
    book.save(path)
    assert ignored(load(path)) == ["the sheet 'Maut'"]


@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_generated_scenarios_ignore_nothing(study):
    sizes = {role: min(size, 8) for role, size in study.generator.sizes.items()}
    case = study.generator.make(sizes, study.generator.variants[0], 0)
    assert ignored(case.with_settings(study=study.name)) == []


@pytest.mark.parametrize("header", ["product", "Produkt", "SKU"])
def test_a_manufacturers_product_is_not_its_name(tmp_path, header):
    (tmp_path / "manufacturers.csv").write_text(f"id,{header},x,y\nP,soap,0,0\nQ,oil,9,0\n")
    (tmp_path / "depots.csv").write_text("id,x,y\nA,5,0\n")
    (tmp_path / "customers.csv").write_text("id,x,y,demand\nC,5,5,10\n")
    assert ignored(load(tmp_path)) == [f"{header} in manufacturers"]
