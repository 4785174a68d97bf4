from PySide6.QtCore import Qt

from depotwise.engine import load
from depotwise.engine.scenario.edits import with_column
from support.clicking import PATIENCE, show


def test_one_click_applies_a_fix_and_one_undo_takes_it_back(qtbot, window):
    right = load("sample:two-stage")
    customers = right.table("customers")
    wrong = with_column(right, "customers", "lat", customers.column("lon"))
    wrong = with_column(wrong, "customers", "lon", customers.column("lat"))
    show(window, wrong)
    problems = window.workspace.problems
    window.workspace.tabs.setCurrentWidget(window.workspace.problems_page)
    qtbot.waitUntil(lambda: problems.is_current, timeout=PATIENCE)
    (button,) = problems.fix_buttons
    assert button.text() == "Swap lat and lon in customers"
    for _ in range(2):  # The second click must not swap them back.
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    assert window.document.scenario == right
    qtbot.waitUntil(lambda: problems.is_current, timeout=PATIENCE)
    assert not problems.fix_buttons
    window.commands["undo"].trigger()
    assert window.document.scenario == wrong
