"""Using the window as a person would."""

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QContextMenuEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMenu, QMessageBox

from depotwise.engine.files.projects.project import Entry, Project
from depotwise.gui.widgets.form_dialog import FormDialog

PATIENCE = 60_000
LEFT = Qt.MouseButton.LeftButton
PLAIN, SHIFT, CONTROL = (
    getattr(Qt.KeyboardModifier, f"{name}Modifier") for name in ("No", "Shift", "Control")
)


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
    when_shown(
        QMessageBox, lambda box: click(box.button(getattr(QMessageBox.StandardButton, button)))
    )


def dismiss_message(qtbot):
    qtbot.waitUntil(
        lambda: isinstance(QApplication.activeModalWidget(), QMessageBox), timeout=PATIENCE
    )
    box = QApplication.activeModalWidget()
    text = f"{box.text()}\n{box.detailedText()}"
    click(box.button(QMessageBox.StandardButton.Ok))
    return text


def show(window, scenario):
    window.document.open(Project((Entry(scenario),)), None)
    QApplication.processEvents()


def solve(qtbot, window):
    with qtbot.waitSignal(window.runner.finished, timeout=PATIENCE):
        click(window.toolbar.solve_button)
    qtbot.waitUntil(lambda: window.workspace.map.is_painted, timeout=PATIENCE)
    return window.document.plan


def press(*keys):
    """Keys such as "Ctrl+Z", to whatever has the focus."""
    for each in keys:
        QTest.keySequence(
            QApplication.activePopupWidget() or QApplication.focusWidget(), QKeySequence(each)
        )
        QApplication.processEvents()


def write(text):
    for letter in text:
        QTest.keyClicks(QApplication.focusWidget(), letter)


def spot(window, *position):
    """Where a (lon, lat) or an (x, y) is on the map."""
    view = window.workspace.map
    points = view.scene.to_map(np.array([position], float))
    return QPointF(*view.viewport.on_screen(points, view.scene.is_globe)[1][0]).toPoint()


def site(window, role, row):
    return spot(window, *window.document.scenario.positions(role)[row])


def click_map(window, at, keys=PLAIN):
    QTest.mouseClick(window.workspace.map, LEFT, keys, at)


def drag(widget, *points, keys=PLAIN, release=True):
    QTest.mousePress(widget, LEFT, keys, points[0])
    for point in points[1:]:
        QTest.mouseMove(widget, point)
        QApplication.processEvents()
    if release:
        QTest.mouseRelease(widget, LEFT, keys, points[-1])


def pick_from_menu(widget, at, title):
    QApplication.sendEvent(
        widget, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, widget.mapToGlobal(at))
    )
    menu = QApplication.activePopupWidget()
    assert isinstance(menu, QMenu)
    (action,) = (each for each in menu.actions() if each.text().startswith(title))
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
    regain_focus(widget.window())


def regain_focus(window):
    """With no window manager, nothing gives it back when a menu or a dialog closes."""
    window.activateWindow()
    QTest.qWaitForWindowActive(window)


def cell(grid, row, column):
    index = grid.rows.index(row, grid.rows.names.index(column))
    grid.scrollTo(index)
    return grid.visualRect(index).center()


def click_cell(grid, row, column, keys=PLAIN):
    QTest.mouseClick(grid.viewport(), LEFT, keys, cell(grid, row, column))


def click_item(view, item):
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualItemRect(item).topLeft() + QPoint(30, 6))


def form(window):
    (dialog,) = (each for each in window.findChildren(FormDialog) if each.isVisible())
    return dialog


def submit(dialog):
    """Gives what the dialog says is wrong; empty if it has closed."""
    window = dialog.parentWidget().window()
    click(dialog.buttons.buttons()[0])
    if dialog.isVisible():
        return dialog.fault.text()
    regain_focus(window)
    return ""


def selected(window):
    return {role: rows.tolist() for role, rows in window.document.selection.items()}


def last_edit(window):
    return window.commands["undo"].text().removeprefix("Undo").strip()
