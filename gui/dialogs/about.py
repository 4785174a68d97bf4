"""The About dialog, which carries the data credits."""

from PySide6.QtWidgets import QLabel, QWidget

from depotwise.gui.dialogs.manual import show_markdown, show_text
from depotwise.gui.widgets.basics import column, label, row, yielding
from depotwise.gui.widgets.theme import icon
from depotwise.resources import ROOT, VERSION


def show_about(parent: QWidget) -> None:
    name = label(f"Depotwise {VERSION}", 1.5, bold=True)
    words = column(
        name, yielding(label("Facility location on a map. MIT licence.", tone="quiet")), spacing=0
    )
    top = column(row(QLabel(pixmap=icon("depotwise").pixmap(48)), words), margin=0)
    show_markdown(
        show_text(parent, "About Depotwise", top), (ROOT / "NOTICES.md").read_text(encoding="utf-8")
    )
