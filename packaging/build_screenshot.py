"""Take the README's picture of the window. Needs a display.

xvfb-run -s "-screen 0 1600x1000x24" .venv/bin/python packaging/build_screenshot.py
"""

from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from depotwise.gui.window import MainWindow

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "window.png"

if __name__ == "__main__":
    application = QApplication([])
    application.setStyle("Fusion")
    window = MainWindow()
    window.resize(1366, 860)
    window.show()
    window.filing.open("sample:two-stage")
    window.commands["solve"].trigger()
    window.runner.finished.connect(lambda: QTimer.singleShot(1000, application.exit))
    application.exec()
    PICTURE.parent.mkdir(exist_ok=True)
    window.grab().save(str(PICTURE))
