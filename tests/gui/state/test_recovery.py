import os
import subprocess
import sys
import threading

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMessageBox

from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.files.projects.project_file import open_project, save_project
from depotwise.gui.shell import crashes
from depotwise.gui.state.autosave import recovery_copies
from support.clicking import PATIENCE, answer, click, dismiss_message, show, when_shown
from support.scenarios import by_hand, cells, rows

# Edits a project, waits for the autosave, edits again, and hangs half-way through a save until it
# is killed.
VICTIM = """
import sys, time
import numpy as np
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from depotwise.engine.files.projects import project_file
from depotwise.gui.shell.window import MainWindow

application = QApplication([])
window = MainWindow()
window.project_files.open(sys.argv[1])
window.editor.enter("customers", np.array([0]), {"demand": ["41"]})
while not window.autosave.is_current:
    application.processEvents()
    time.sleep(0.01)
add = project_file._Packer.add

def hang(packer, *rest):
    add(packer, *rest)
    packer.archive.fp.flush()
    print("saving", flush=True)
    time.sleep(600)

project_file._Packer.add = hang
if sys.argv[2] == "save":
    window.project_files.save()
else:
    window.editor.enter("customers", np.array([0]), {"demand": ["42"]})
    application.exec()
"""


def reply(text):
    when_shown(
        QMessageBox, lambda box: click(next(each for each in box.buttons() if each.text() == text))
    )


@pytest.fixture
def crash(window, tmp_path):
    def run(during):
        save_project(Project((Entry(by_hand()),)), path := tmp_path / "mine.depotwise")
        environment = {
            **os.environ,
            "XDG_CONFIG_HOME": str(tmp_path),
            "QT_QPA_PLATFORM": "offscreen",
        }
        command = [sys.executable, "-P", "-c", VICTIM, str(path), during]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=environment
        ) as victim:
            try:
                assert victim.stdout.readline() == "saving\n"
                # The work of a window that is still open is not on offer.
                assert recovery_copies() == []
            finally:
                victim.kill()
        return path

    return run


@pytest.mark.parametrize("during", ["save", "autosave"])
def test_a_kill_in_mid_save_leaves_the_project_whole_and_the_edits_on_offer(
    window, crash, tmp_path, during
):
    path = crash(during)
    assert any(draft.stat().st_size for draft in tmp_path.rglob(".depotwise-*.tmp"))
    assert open_project(path).entry.scenario == by_hand()
    for text in ("Not now", "Recover"):
        assert not window.is_open
        reply(text)
        window.offer_recovery(quietly=True)
    assert cells(window.document.scenario, "customers", "demand") == [41, 30]
    assert (window.document.path, window.isWindowModified(), window.autosave.folder.exists()) == (
        path,
        True,
        True,
    )
    window.commands["save"].trigger()
    assert (open_project(path).entry.scenario, window.autosave.folder.exists()) == (
        window.document.scenario,
        False,
    )


def test_a_damaged_copy_is_reported_and_kept_until_it_is_discarded(qtbot, window, crash, tmp_path):
    crash("save")
    (copy := next(tmp_path.rglob("work.depotwise"))).write_bytes(b"PK")
    reply("Recover")
    window.offer_recovery()
    assert ("damaged" in dismiss_message(qtbot), copy.exists()) == (True, True)
    reply("Discard")
    window.offer_recovery()
    assert not copy.parent.exists()


def test_the_copy_goes_when_the_work_is_undone_or_given_up(qtbot, window):
    show(window, by_hand())
    for give_up in (window.commands["undo"].trigger, lambda: (answer("Discard"), window.close())):
        window.editor.enter("customers", rows(0), {"demand": ["1"]})
        window.autosave.hurry()
        qtbot.waitUntil(lambda: window.autosave.is_current, timeout=PATIENCE)
        assert (
            open_project(window.autosave.folder / "work.depotwise").entry.scenario
            == window.document.scenario
        )
        give_up()
        assert list(window.autosave.folder.parent.iterdir()) == []


def test_an_autosave_that_fails_says_so(qtbot, window, tmp_path):
    (tmp_path / "state").write_text("not a folder")
    show(window, by_hand())
    window.editor.enter("customers", rows(0), {"demand": ["1"]})
    window.autosave.hurry()
    qtbot.waitUntil(
        lambda: "Autosave failed" in window.statusBar().currentMessage(), timeout=PATIENCE
    )


@pytest.mark.qt_no_exception_capture
@pytest.mark.parametrize("on_a_thread", [False, True])
def test_an_unexpected_error_is_shown_once_and_logged_and_the_work_stays(
    qtbot, window, monkeypatch, on_a_thread
):
    for module in (sys, threading):
        monkeypatch.setattr(module, "excepthook", module.excepthook)  # So that they are put back.
    show(window, by_hand())
    window.editor.enter("customers", rows(0), {"demand": ["1"]})
    crashes.ExceptionHook(window, then=window.autosave.hurry)
    for _ in range(3):
        threading.Thread(target=lambda: 1 / 0).start() if on_a_thread else QTimer.singleShot(
            0, lambda: 1 / 0
        )
    qtbot.waitUntil(
        lambda: (
            crashes.log_path().exists() and crashes.log_path().read_text().count("Traceback") == 3
        ),
        timeout=PATIENCE,
    )
    assert len(window.findChildren(QMessageBox)) == 1
    message = dismiss_message(qtbot)
    assert ("ZeroDivisionError" in message, str(crashes.log_path()) in message) == (True, True)
    assert (window.isVisible(), cells(window.document.scenario, "customers", "demand")) == (
        True,
        [1, 30],
    )
