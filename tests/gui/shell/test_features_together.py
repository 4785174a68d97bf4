"""Roads, periods, cases, fitted tariffs and a what-if together, through undo and reopening."""

import pytest

from depotwise.engine.files.projects.project_file import open_project, save_project
from depotwise.gui.dialogs.calibration import CalibrationDialog
from support.clicking import PATIENCE, click, regain_focus, show, solve
from support.road_grid import Town
from support.supply_chains.paired import with_features

FEATURES = {"roads", "periods", "cases", "shortage", "tariffs", "shipments"}


def test_each_step_is_undone_redone_and_reopened(qtbot, window, monkeypatch, tmp_path):
    document = window.document
    what_if = window.workspace.what_if
    given = with_features(FEATURES, 0, Town().install(monkeypatch, tmp_path))
    show(window, given)

    window.commands["calibrate"].trigger()
    dialog = window.findChild(CalibrationDialog)
    qtbot.waitUntil(dialog.apply_button.isEnabled, timeout=PATIENCE)
    click(dialog.apply_button)
    regain_focus(window)
    plan = solve(qtbot, window)
    window.commands["undo"].trigger()
    assert (document.scenario, document.plan_is_stale) == (given, True)
    window.commands["redo"].trigger()
    assert not document.plan_is_stale

    what_if.begin()
    what_if.flip(0)
    qtbot.waitUntil(lambda: not what_if.job.is_busy, timeout=PATIENCE)
    changed = document.shown
    assert changed.figures.is_open[0] != plan.figures.is_open[0]
    window.commands["keep_preview"].trigger()
    window.commands["undo"].trigger()
    assert document.plan is plan
    window.commands["redo"].trigger()

    save_project(document.project, tmp_path / "saved.depotwise")
    document.open(open_project(tmp_path / "saved.depotwise"), None)
    assert document.plan.flows == changed.flows
    assert document.plan.today.figures.total == pytest.approx(plan.as_is)
