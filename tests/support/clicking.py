"""Using the window as a person would."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox

from depotwise.engine.project import Entry, Project

PATIENCE = 60_000


def click(widget):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def type_into(editor, text):
    editor.selectAll()
    QTest.keyClick(editor, Qt.Key.Key_Delete)
    QTest.keyClicks(editor, text)
    QTest.keyClick(editor, Qt.Key.Key_Return)


def when_shown(kind, act):
    """Act on the next dialog or menu of this kind, which blocks the test until then."""
    timer = QTimer(QApplication.instance(), interval=10)

    def look():
        for widget in (QApplication.activeModalWidget(), QApplication.activePopupWidget()):
            if isinstance(widget, kind):
                timer.stop()
                timer.deleteLater()
                act(widget)
                return

    timer.timeout.connect(look)
    timer.start()


def choose_file(path):
    def act(dialog):
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    when_shown(QFileDialog, act)


def answer(button):
    when_shown(QMessageBox, lambda box: click(box.button(getattr(QMessageBox.StandardButton, button))))


def dismiss_message(qtbot):
    qtbot.waitUntil(lambda: isinstance(QApplication.activeModalWidget(), QMessageBox), timeout=PATIENCE)
    box = QApplication.activeModalWidget()
    text = f"{box.text()}\n{box.detailedText()}"
    click(box.button(QMessageBox.StandardButton.Ok))
    return text


def show(window, scenario):
    window.document.open(Project((Entry(scenario),)), None)


def solve(qtbot, window):
    with qtbot.waitSignal(window.runner.finished, timeout=PATIENCE):
        click(window.toolbar.solve_button)
    qtbot.waitUntil(lambda: window.workspace.map.is_painted, timeout=PATIENCE)
    return window.document.plan
