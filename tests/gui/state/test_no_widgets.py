"""The import contracts cannot tell one module of Qt from another, so this does."""

from pathlib import Path

from depotwise.gui import state


def test_the_state_of_the_window_imports_no_widget():
    modules = list(Path(state.__file__).parent.glob("*.py"))
    assert modules
    assert [each.name for each in modules if "QtWidgets" in each.read_text(encoding="utf-8")] == []
