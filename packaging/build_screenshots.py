"""Follow the tutorial in a real window, and take its pictures and the README's. Needs a display.

xvfb-run -s "-screen 0 1600x1000x24" .venv/bin/python packaging/build_screenshots.py [FOLDER]
"""

import os
import sys
import tempfile
import time
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLineEdit, QWidget

from depotwise.gui.dialogs.calibration import CalibrationDialog
from depotwise.gui.dialogs.quick_starts import AtCustomersDialog
from depotwise.gui.importing.dialog import ImportDialog
from depotwise.gui.shell.window import MainWindow
from depotwise.gui.state.jobs import Job

DOCS = Path(__file__).resolve().parent.parent / "docs"


class Tour:
    """It finds controls by the names that the tutorial gives them, and so fails if that is out of
    date.
    """

    def __init__(self, window: MainWindow, folder: Path) -> None:
        self.window = window
        self.space = window.workspace
        self.folder = folder
        self.text = (DOCS / "tutorial.md").read_text(encoding="utf-8")

    def named(self, name: str) -> str:
        assert f"{name}**" in self.text, name
        return name

    def settle(self) -> None:
        window = self.window
        still = time.monotonic()
        while time.monotonic() < still + 0.4:
            QApplication.processEvents()
            time.sleep(0.005)
            is_busy = window.runner.is_running or any(
                job.is_busy for job in window.findChildren(Job)
            )
            if (
                is_busy
                or window.runner.is_preparing
                or (window.is_open and not self.space.map.is_painted)
            ):
                still = time.monotonic()

    def picture(self, name: str, widget: QWidget | None = None) -> None:
        self.settle()
        self.window.statusBar().clearMessage()
        (widget or self.window).grab().save(str(self.folder / f"{name}.png"))

    def press(self, title: str, within: QWidget) -> None:
        buttons = (each for each in within.findChildren(QAbstractButton) if each.isVisible())
        next(each for each in buttons if each.text() == self.named(title)).click()
        self.settle()

    def type(self, title: str, text: str) -> None:
        self.space.forms.setCurrentWidget(self.space.settings)
        self.settle()
        boxes = (each for each in self.space.settings.findChildren(QLineEdit) if each.isVisible())
        box = next(each for each in boxes if each.accessibleName() == self.named(title))
        box.selectAll()
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Return)

    def _import(self) -> None:
        if not isinstance(dialog := QApplication.activeModalWidget(), ImportDialog):
            QTimer.singleShot(50, self._import)
            return
        try:
            self.picture("import", dialog)
            self.press("Import", dialog)
        finally:
            dialog.close()

    def tutorial(self) -> None:
        window = self.window
        space = self.space
        commands = self.window.commands
        self._import()
        self.press("Import sample order lines", window)
        self.picture("today")
        self.named(commands["calibrate"].text().removesuffix("..."))
        commands["calibrate"].trigger()
        calibration = window.findChildren(CalibrationDialog)[-1]
        self.picture("calibration", calibration)
        self.press("Apply", calibration)
        commands["add_at_customers"].trigger()
        self.press("Add", window.findChildren(AtCustomersDialog)[-1])
        studies = window.toolbar.studies
        studies.setCurrentText(self.named("Which depots, given their capacities?"))
        studies.activated.emit(studies.currentIndex())
        window.document.select({})
        self.type("Default fixed cost", "250000")
        self.type("Default capacity", "15000")
        self.press("Solve", window)
        space.tabs.setCurrentWidget(space.plan_tables)
        self.picture("plan")
        commands["what_if"].trigger()
        space.what_if.flip(
            window.document.scenario.table("depots").labels.tolist().index("Strasbourg")
        )
        self.picture("what-if")
        commands["end_preview"].trigger()
        space.tabs.setCurrentWidget(space.explore)
        self.press("Run", space.explore)
        self.picture("trade-off")
        commands["duplicate_scenario"].trigger()
        self.type("Default fixed cost", "100000")
        self.press("Solve", window)
        space.tabs.setCurrentWidget(space.compare)
        self.picture("compare")

    def sample(self) -> None:
        self.window.project_files.open("sample:two-stage")
        self.press("Solve", self.window)
        self.picture("window")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_STATE_HOME"] = empty
        application = QApplication([])
        application.setStyle("Fusion")
        for part in (Tour.tutorial, Tour.sample):
            shown = MainWindow()
            shown.resize(1366, 860)
            shown.show()
            part(Tour(shown, Path(sys.argv[1]) if sys.argv[1:] else DOCS / "images"))
            shown.autosave.shut_down()
            shown.hide()
