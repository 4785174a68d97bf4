import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import pytest

from depotwise.engine import InputError, export, load
from depotwise.engine.files.importing.sources import source_drafts
from depotwise.engine.files.writers import plan_workbook
from depotwise.engine.reports.tables import plan_tables, scenario_tables
from support import chain_by_hand
from support.with_today import proposal, served_from, towns


def book_of(plan, path):
    export(plan, path / "plan.xlsx")
    return openpyxl.load_workbook(path / "plan.xlsx")


def test_it_opens_on_the_decision_with_charts(tmp_path):
    overview = book_of(proposal(), tmp_path).active
    assert overview["A3"].value.startswith("Open 1 depot and close 1, to save 2,500 EUR a year")
    assert len(overview._charts) == 4
    totals = overview._charts[0].series[1].val.numRef.f.split("!")[1].replace("$", "")
    assert [cell.value for (cell,) in overview[totals] if cell.value] == [5100, 3100, 2600]


def test_sheets_in_words_have_names_filters_and_frozen_headers(tmp_path):
    sheet = book_of(proposal(), tmp_path)["Each customer"]
    header, *rows = sheet.values
    last = dict(zip(header, rows[-1], strict=True))
    assert (last["Id"], last["Name"], last["Main depot"]) == ("3", "Cork", "East")
    assert last["Cost to serve, EUR"] == 30 * 10 * 2 + 300 * 30 / 50
    assert (sheet.freeze_panes, sheet.auto_filter.ref[:3]) == ("A2", "A1:")


@pytest.mark.parametrize("plan", [proposal(), chain_by_hand.plan(*chain_by_hand.with_cases())])
def test_each_table_is_there_for_programs_and_no_other_heading_is_a_code(tmp_path, plan):
    book = book_of(plan, tmp_path)
    tables = {name.replace("_", " ").capitalize(): each for name, each in plan_tables(plan).items()}
    for sheet in (each for each in book if each.title != "Overview"):
        header = next(sheet.values)
        if sheet.title in tables:
            assert header == tuple(tables.pop(sheet.title))
        else:
            assert not [text for text in header if "_" in text or text[0].islower()]
    assert not tables


def test_importing_it_reads_only_the_sheets_for_programs(tmp_path):
    export(proposal(), tmp_path / "plan.xlsx")
    drafts, notices = source_drafts(tmp_path / "plan.xlsx")
    read = {draft.grid.name for draft in drafts}
    assert read == {"Summary", "Costs", "Sites", "Flows", "Assignments", "Service", "Run"}
    assert sum("repeats a plan's other sheets" in notice for notice in notices) == 4


def test_it_is_refused_as_a_scenario_unless_customers_were_added(tmp_path):
    export(proposal(), path := tmp_path / "plan.xlsx")
    with pytest.raises(InputError, match=r"plan\.xlsx is the workbook of a plan"):
        load(path)
    assert len(load(tables={"depots": f"{path}#Sites"}).table("depots")) == 3

    book = openpyxl.load_workbook(path)
    book.create_sheet("Customers").append(["id", "x", "y"])
    book.save(path)
    assert source_drafts(path, is_scenario=True)[0]


def test_a_long_table_is_written_once(tmp_path, monkeypatch):
    monkeypatch.setattr(plan_workbook, "MOST_READABLE_ROWS", 2)
    book = book_of(proposal(), tmp_path)
    assert "Each flow" not in book
    assert any("Assignments and Flows" in str(row[1]) for row in book.active.values)


def test_names_stay_text_in_every_sheet_and_chart(tmp_path):
    names = ("=1+1", "<r>&</r>", "<r>\x07<</r>")
    book = book_of(proposal(replace(towns(names), name="=A1")), tmp_path)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "n"}
    assert book.active["A1"].value == "=A1"
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as archive:
        for name in archive.namelist():
            ElementTree.fromstring(archive.read(name))


def test_the_column_that_placed_a_town_keeps_its_header(tmp_path):
    (tmp_path / "case").mkdir()
    customers = "id,City,demand,Name of rep\n1,Leeds,10,Al\n2,York,20,Bo\n3,Hull,30,Cy\n"
    (tmp_path / "case" / "customers.csv").write_text(customers)
    (tmp_path / "case" / "depots.csv").write_text("id,City\nD1,Leeds\nDales,Skipton\n")
    scenario = load(tmp_path / "case").with_settings(study="uncapacitated")
    book = book_of(served_from(scenario, ["D1"] * 3, ("D1",)), tmp_path)
    for title in ("Each customer", "Assignments"):
        assert dict(zip(*list(book[title].values)[:2], strict=True))["City"] == "Leeds"
    assert scenario.table("depots").labels.tolist() == ["Leeds", "Dales"]
    assert "place" in scenario_tables(scenario)["customers"]
