"""The About dialog, which carries the data credits."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTextBrowser, QVBoxLayout, QWidget

from depotwise.gui.widgets import label
from depotwise.resources import ROOT, VERSION


def show_about(parent: QWidget) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle("About Depotwise")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.resize(720, 520)
    notices = QTextBrowser(openLinks=False)
    notices.setMarkdown((ROOT / "NOTICES.md").read_text(encoding="utf-8"))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    for widget in (label(f"Depotwise {VERSION}", 1.5, bold=True), notices, buttons):
        layout.addWidget(widget)
    dialog.open()
