import csv
import json

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLabel, QMenu, QTextBrowser

from depotwise.engine import load
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.two_stage import tasks
from support.clicking import (
    PATIENCE,
    answer,
    choose_file,
    click,
    dismiss_message,
    show,
    solve,
    type_into,
    when_shown,
)
from support.scenarios import BY_HAND_COST, by_hand, on_a_line


def export_through_the_button(qtbot, window, command, path):
    def pick(menu):
        choose_file(path)
        qtbot.mouseClick(
            menu,
            Qt.MouseButton.LeftButton,
            pos=menu.actionGeometry(window.commands[command]).center(),
        )

    when_shown(QMenu, pick)
    with qtbot.waitSignal(window.exporter.reported, timeout=PATIENCE):
        click(window.workspace.summary.export_button)


def test_from_launch_to_export(qtbot, window, tmp_path):
    space = window.workspace
    click(window.start_page.sample_buttons["two-stage"])
    qtbot.waitUntil(lambda: space.map.is_painted, timeout=PATIENCE)
    before = space.map.grab().toImage()
    assert not space.summary.export_button.isEnabled()

    live = []
    window.runner.ticked.connect(
        lambda: live.append(
            (bool(space.map.scene.lines), len(space.progress.chart.best.getData()[0]))
        )
    )
    plan = solve(qtbot, window)
    assert any(on_map and on_curve for on_map, on_curve in live)
    assert space.map.grab().toImage() != before
    assert space.map.scene.sites["depots"].is_open.sum() == len(plan.open)
    assert space.progress.chart.best.getData()[1][-1] == plan.objective
    assert space.summary.cost.text() == f"{plan.objective:,.0f} EUR a year"

    export_through_the_button(qtbot, window, "plan.json", tmp_path / "plan v1.2")
    assert json.loads((tmp_path / "plan v1.2.json").read_text())["open"] == plan.open
    export_through_the_button(qtbot, window, "plan", tmp_path)
    with (tmp_path / "Bottled water in Germany plan" / "flows.csv").open(
        encoding="utf-8-sig"
    ) as file:
        assert len(list(csv.DictReader(file))) == len(plan.flows)


def start_an_endless_run(qtbot, window):
    show(window, load("sample:two-stage"))
    settings = window.workspace.settings
    settings.method_form.editors["method"].setCurrentText("psds")
    type_into(settings.parameter_form.editors["closing_rounds"], "1e9")
    click(window.toolbar.solve_button)
    qtbot.waitUntil(lambda: bool(window.runner.history), timeout=PATIENCE)


def test_stop_keeps_the_best_plan(qtbot, window):
    start_an_endless_run(qtbot, window)
    seen = window.runner.history[-1][1]
    assert not window.toolbar.solve_button.isEnabled()
    with qtbot.waitSignal(window.runner.finished, timeout=PATIENCE):
        click(window.toolbar.stop_button)
    assert window.document.plan.ended_by == "stop"
    assert window.document.plan.objective <= seen
    assert window.toolbar.solve_button.isEnabled()


def test_closing_during_a_run_stops_it_and_asks(qtbot, window, tmp_path):
    start_an_endless_run(qtbot, window)
    answer("Cancel")
    assert not window.close()
    assert (window.isVisible(), window.runner.is_running, window.isWindowModified()) == (
        True,
        False,
        True,
    )

    answer("Save")
    choose_file(tmp_path / "kept")
    assert window.close()
    assert open_project(tmp_path / "kept.depotwise").entry.plans == (window.document.plan,)


def test_a_saved_project_comes_back_from_the_start_page(qtbot, window, tmp_path):
    show(window, by_hand())
    plan = solve(qtbot, window)
    choose_file(tmp_path / "mine.depotwise")
    window.commands["save"].trigger()
    window.commands["close_project"].trigger()
    recent = window.start_page.recent
    qtbot.mouseClick(
        recent.viewport(),
        Qt.MouseButton.LeftButton,
        pos=recent.visualItemRect(recent.item(0)).center(),
    )
    assert (window.document.plan, window.isWindowModified()) == (plan, False)


def test_a_failed_save_keeps_the_window_open(qtbot, window, tmp_path):
    show(window, by_hand())
    window.document.path = tmp_path / "file" / "p.depotwise"
    (tmp_path / "file").write_text("")
    type_into(window.workspace.settings.form.editors["max_depots"], "2")
    answer("Save")
    assert not window.close()
    assert "Could not save" in dismiss_message(qtbot)


def test_a_setting_is_edited_undone_and_dates_the_plan(qtbot, window):
    show(window, by_hand())
    assert solve(qtbot, window).objective == BY_HAND_COST
    editor = window.workspace.settings.form.editors["min_depots"]
    warning = window.workspace.summary.warning
    type_into(editor, "3")
    assert warning.isVisible()
    window.commands["undo"].trigger()
    assert (editor.text(), warning.isVisible()) == ("", False)

    qtbot.keyClicks(editor, "3")  # Not confirmed: Solve must take it all the same.
    assert solve(qtbot, window).objective == BY_HAND_COST + 50
    tree = window.workspace.tree
    tree.setCurrentItem(tree.topLevelItem(0).child(0))
    assert window.workspace.summary.cost.text() == "3,570"


def test_a_bad_setting_shows_its_fault_and_holds_back_solve(qtbot, window):
    show(window, by_hand())
    form = window.workspace.settings.form
    type_into(form.editors["max_depots"], "2.5")
    click(window.toolbar.solve_button)
    assert not window.runner.is_running
    qtbot.waitUntil(form.isVisible, timeout=PATIENCE)
    assert any(
        "whole number" in label.text() and label.isVisible() for label in form.findChildren(QLabel)
    )


def test_only_the_studys_settings_show(qtbot, window):
    show(window, by_hand())
    assert "inbound_rate" in window.workspace.settings.form.editors
    qtbot.keyClick(window.toolbar.studies, Qt.Key.Key_Up)
    assert "inbound_rate" not in window.workspace.settings.form.editors
    assert solve(qtbot, window).study == "capacitated"


def test_no_plan_is_drawn_when_there_is_none(qtbot, window):
    show(window, by_hand())
    solve(qtbot, window)
    type_into(window.workspace.settings.form.editors["max_depots"], "1")
    with qtbot.waitSignal(window.runner.failed, timeout=PATIENCE):
        click(window.toolbar.solve_button)
    assert window.workspace.problems.isVisible()
    assert not window.workspace.map.scene.lines
    assert "short by 20" in window.workspace.problems.item(0).text()


def test_an_error_in_a_worker_is_shown_and_the_next_run_works(qtbot, window, monkeypatch):
    show(window, by_hand())
    with monkeypatch.context() as broken:
        broken.setattr(tasks, "solve_dual", lambda *_: 1 / 0)
        click(window.toolbar.solve_button)
        assert "ZeroDivisionError" in dismiss_message(qtbot)
    assert solve(qtbot, window).objective == BY_HAND_COST


def test_a_problem_leads_to_its_cell(qtbot, window):
    show(window, by_hand().with_table(Table("customers", on_a_line("C", [1, 2], demand=[5, -1]))))
    problems, tables = window.workspace.problems, window.workspace.tables
    qtbot.waitUntil(lambda: bool(problems.findings), timeout=PATIENCE)
    window.workspace.tabs.setCurrentWidget(problems)
    qtbot.mouseClick(
        problems.viewport(),
        Qt.MouseButton.LeftButton,
        pos=problems.visualItemRect(problems.item(0)).center(),
    )
    assert tables.isVisible()
    assert tables.view.currentIndex().data() == "-1"


def test_the_plan_tab_lists_the_plan(qtbot, window):
    show(window, by_hand())
    solve(qtbot, window)
    tables = window.workspace.plan_tables
    window.workspace.tabs.setCurrentWidget(tables)
    tables.go_to("sites", 0, "utilisation")
    assert tables.view.currentIndex().data() == "80%"


@pytest.mark.parametrize("credit", ["GeoNames", "Natural Earth"])
def test_about_credits_the_data(window, credit):
    window.commands["about"].trigger()
    dialog = window.findChild(QDialog)
    assert credit in dialog.findChild(QTextBrowser).toPlainText()
    QDialog.reject(dialog)
