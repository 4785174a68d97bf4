from collections import Counter

import pytest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QHeaderView,
    QLineEdit,
    QSlider,
    QTextBrowser,
    QWidget,
)

from depotwise.engine import load
from depotwise.gui.widgets.theme import DARK, LIGHT, current_theme
from support.clicking import PATIENCE, choose_file, press, regain_focus, show, solve
from support.scenarios import by_hand, rows


def test_no_key_is_bound_twice(window):
    keys = Counter(
        key.toString() for action in window.commands.values() for key in action.shortcuts()
    )
    assert [key for key, uses in keys.items() if uses > 1] == []
    assert {"Ctrl+N", "Ctrl+O", "Ctrl+S", "Ctrl+Z", "Ctrl+Y", "Ctrl+F", "Del", "F1"} <= keys.keys()


def test_every_control_has_a_name_and_tab_reaches_it(qtbot, window):
    show(window, by_hand())
    solve(qtbot, window)
    window.workspace.settings.advanced_button.click()
    kinds = (QAbstractButton, QAbstractItemView, QComboBox, QLineEdit, QSlider)
    for tab, selection in enumerate([{}, {"depots": rows(0)}, {}, {}]):
        window.document.select(selection)
        window.workspace.tabs.setCurrentIndex(tab)
        window.workspace.map.setFocus()
        reached = set()
        for _ in range(90):
            press("Tab")
            reached.add(QApplication.focusWidget())
        for widget in window.findChildren(QWidget):
            is_part = isinstance(widget, QHeaderView) or isinstance(
                widget.parent(), (*kinds, QHeaderView)
            )
            if (
                isinstance(widget, kinds)
                and widget.isVisible()
                and widget.isEnabled()
                and not is_part
            ):
                name = widget.accessibleName() or (
                    isinstance(widget, QAbstractButton) and widget.text()
                )
                assert name, widget
                assert widget in reached, name


def test_f6_goes_round_the_panels(window):
    show(window, by_hand())
    space, visited = window.workspace, []
    for _ in range(5):
        press("F6")
        visited.append(QApplication.focusWidget())
    first_setting = space.settings.form.editors["inbound_rate"]
    assert visited == [
        space.tables.view,
        first_setting,
        space.tree,
        space.layers.boxes["manufacturers"],
        space.map,
    ]


def test_the_layout_is_remembered_and_can_be_reset(window, open_window):
    show(window, by_hand())
    usual = window.workspace.tabs.height()
    window.workspace.splitters["tabs"].moveSplitter(250, 1)
    press("F7")
    taller = window.workspace.tabs.height()
    assert window.close()
    show(again := open_window(), by_hand())
    assert (again.workspace.tabs.height(), again.workspace.sidebar.isVisible()) == (taller, False)
    again.commands["reset_layout"].trigger()
    assert (again.workspace.tabs.height(), again.workspace.sidebar.isVisible()) == (
        pytest.approx(usual, abs=2),
        True,
    )
    assert taller > usual + 50


def test_the_window_fits_a_small_screen(qtbot, window):
    show(window, by_hand())
    solve(qtbot, window)
    assert window.minimumSizeHint().width() <= 960
    assert window.minimumSizeHint().height() <= 500


def test_the_theme_changes_at_once_and_is_remembered(qtbot, window, open_window):
    show(window, load("sample:two-stage"))
    view, icons = window.workspace.map, []
    for name, theme in (("light", LIGHT), ("dark", DARK)):
        window.commands[f"theme.{name}"].trigger()
        QApplication.processEvents()
        qtbot.waitUntil(lambda: view.is_painted, timeout=PATIENCE)
        assert (
            view.grab().toImage().pixelColor(view.width() - 60, view.height() // 2 + 9).name()
            == theme.land
        )
        assert window.workspace.progress.chart.backgroundBrush().color().name() == theme.paper
        icons.append(window.commands["save"].icon().pixmap(20).toImage())
    assert icons[0] != icons[1]
    assert (open_window().commands["theme.dark"].isChecked(), current_theme()) == (True, DARK)


def test_recent_projects_are_in_the_file_menu(qtbot, window, tmp_path):
    show(window, by_hand())
    choose_file(tmp_path / "R&D.depotwise")
    press("Ctrl+S")
    regain_focus(window)
    press("Ctrl+N")
    menu = window.menus["&File/Open &recent"]
    menu.aboutToShow.emit()
    assert menu.actions()[0].text().endswith("R&&D.depotwise")
    menu.actions()[0].trigger()
    qtbot.waitUntil(lambda: window.document.scenario == by_hand())
    window.commands["clear_recent"].trigger()
    assert window.start_page.recent.count() == 0


@pytest.mark.parametrize(
    ("command", "words"), [("help", "Solve"), ("shortcuts", "Ctrl+Z"), ("log", "No error")]
)
def test_help(window, command, words):
    window.commands[command].trigger()
    assert words in window.findChild(QTextBrowser).toPlainText()
    assert window.findChild(QTextBrowser).window().focusWidget() is window.findChild(QTextBrowser)


def test_a_tool_key_is_a_letter_like_any_other_in_a_table(window):
    show(window, by_hand())
    window.workspace.tables.go_to("depots", 0, "name")
    press("D", "Return")
    assert window.workspace.controller.tool_name == "select"
    assert window.document.scenario.table("depots").label(0).lower() == "d"
