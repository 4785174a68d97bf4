"""What is typed, added or pasted in the window is taken as it was meant."""

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication, QMessageBox

from depotwise.engine.files.cell_text import pasted_rows
from depotwise.engine.files.pasted_headers import first_row_of, headed_draft
from depotwise.engine.studies.checking import check
from depotwise.gui.importing.dialog import ImportDialog
from support.clicking import click, click_cell, show, type_into, when_shown
from support.scenarios import by_hand, cells, on_a_line, scenario

CUSTOMERS = ["id", "name", "x", "y", "demand"]


@pytest.mark.parametrize(
    ("text", "role", "columns", "first_row"),
    [
        ("Town\tQty\nLeeds\t5", "customers", CUSTOMERS, "headers"),
        ("Qty\tTown\n5\tLeeds", "customers", CUSTOMERS[1:], "headers"),
        ("Menge\tOrt\tBemerkung\n5\tKiel\tx", "customers", CUSTOMERS, "headers"),
        ("Our shops\t\n\t\nTown\tQty\nLeeds\t5", "customers", CUSTOMERS, "headers"),
        ("Town\tQty\t2024\nLeeds\t5\t7", "customers", CUSTOMERS, "headers"),
        ("Qty\n5\n6", "customers", ["demand"], "headers"),
        ("id\tname\nA\tB", "customers", CUSTOMERS, "headers"),
        ("Setting\tValue\nmax_depots\t2", "settings", ["setting", "value"], "headers"),
        ("max_depots\t2\nmin_depots\t1", "settings", ["setting", "value"], "data"),
        ("Store\tName\t1\t2\t3\nB\tC\t4\t5\t6", "customers", CUSTOMERS, "data"),
        ("A\tLeeds\t1\t2\t\nB\tYork\t4\t5\t6", "customers", CUSTOMERS, "data"),
        ("open\nclosed", "depots", ["status"], "data"),
        ("unlimited\n50", "depots", ["capacity"], "data"),
        ("Leeds\nYork", "customers", CUSTOMERS[1:], "data"),
        ("Name", "customers", CUSTOMERS[1:], "data"),
        ("Town\nLeeds", "customers", CUSTOMERS[1:], "unclear"),
        ("Store\nKiosk", "customers", CUSTOMERS[1:], "unclear"),
        ("Town\tQty", "customers", CUSTOMERS, "unclear"),
    ],
)
def test_headers_are_told_from_data(text, role, columns, first_row):
    assert first_row_of(pasted_rows(text), by_hand(), role, columns) == first_row


def test_headed_rows_are_for_the_table_on_show_unless_another_suits_them_better():
    assert headed_draft("Town\tCapacity\nLeeds\t5", "manufacturers").choices.role == "manufacturers"
    assert headed_draft("From\tTo\tDistance\nA\tB\t5", "customers").choices.role == "lanes"


def paste(window, text):
    QApplication.clipboard().setText(text)
    window.workspace.tables.view.paste()


def test_pasted_columns_go_by_their_headers(window):
    show(window, scenario())
    window.workspace.tables.turn_to("customers")
    when_shown(ImportDialog, lambda dialog: click(dialog.import_button))
    paste(window, "Qty\tTown\n5\tHamburg\n7\tStuttgart\n")
    assert cells(window.document.scenario, "customers", "demand") == [5, 7]
    assert np.round(cells(window.document.scenario, "customers", "lat")).tolist() == [54, 49]


@pytest.mark.parametrize(("answer", "names"), [("Data", ["Store", "Kiosk"]), ("Cancel", ["", ""])])
def test_the_planner_is_asked_about_an_unclear_first_row(window, answer, names):
    show(window, by_hand())
    window.workspace.tables.turn_to("customers")
    click_cell(window.workspace.tables.view, 0, "name")
    when_shown(
        QMessageBox,
        lambda box: click(next(each for each in box.buttons() if answer in each.text())),
    )
    paste(window, "Store\nKiosk\n")
    assert cells(window.document.scenario, "customers", "name")[:2] == names


def test_the_settings_form_takes_thousands(window):
    show(window, by_hand())
    type_into(window.workspace.settings.form.editors["default_capacity"], "1,200,000")
    assert window.document.scenario.setting("default_capacity") == 1_200_000


@pytest.mark.parametrize(
    "add",
    [
        lambda editor, role: editor.add_row(role),
        lambda editor, role: editor.add_site(role, np.array([5.0, 5.0]), 0, {}),
        lambda editor, role: editor.enter(
            role, np.array([len(by_hand().table(role))]), {"name": ["New"]}
        ),
    ],
)
def test_no_figure_of_a_new_row_is_invented_in_silence(window, add):
    show(window, by_hand())
    add(window.editor, "customers")
    assert np.isnan(cells(window.document.scenario, "customers", "demand")[-1])
    assert "Fill in the demand" in window.statusBar().currentMessage()
    assert any(
        "demand: the cell is blank" in each.message for each in check(window.document.scenario)
    )
    add(window.editor, "depots")
    assert "medians: fixed cost 100 and capacity 50" in window.statusBar().currentMessage()


def test_a_table_without_demands_stays_without(window):
    show(window, scenario(customers=on_a_line("C", [1, 2])))
    window.editor.add_row("customers")
    assert "demand" not in window.document.scenario.table("customers").columns
    assert "each counts as 1" in window.statusBar().currentMessage()
