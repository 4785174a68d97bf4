"""Offers the work that a crash left unsaved."""

from datetime import datetime

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from depotwise.engine.files.projects.project import Project
from depotwise.engine.files.projects.project_file import open_project
from depotwise.gui.shell.filing import Filing
from depotwise.gui.state.autosave import Autosave, Leftover, leftovers
from depotwise.gui.widgets.busy import attempt

Role = QMessageBox.ButtonRole


def offer_recovery(window: QWidget, filing: Filing, autosave: Autosave, quietly: bool) -> None:
    """One at a time, until one is recovered.

    What is put off is offered again at the next launch.
    """
    waiting = leftovers()
    if not waiting and not quietly:
        filing.reported.emit("There is no unsaved work to recover.")
    recovered = None
    for leftover in waiting:
        answer = Role.RejectRole if recovered else _ask(window, leftover)
        if answer == Role.DestructiveRole:
            leftover.discard()
        elif answer == Role.AcceptRole and _recover(window, filing, autosave, leftover):
            recovered = leftover
        else:
            leftover.lock.unlock()


def _ask(window: QWidget, leftover: Leftover) -> Role:
    when = datetime.fromtimestamp(leftover.saved_at).strftime("%Y-%m-%d at %H:%M")
    lines = [
        f"Depotwise ended without saving {leftover.title}.",
        f"A copy of your work was kept on {when}.",
    ]
    if leftover.path is not None:
        is_newer = leftover.path.exists() and leftover.path.stat().st_mtime > leftover.saved_at
        lines.append(
            f"{leftover.path} "
            f"{'has been saved since.' if is_newer else 'stays as it is until you save.'}"
        )
    box = QMessageBox(
        QMessageBox.Icon.Question, "Recover unsaved work", "\n\n".join(lines), parent=window
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(box.addButton("Recover", Role.AcceptRole))
    box.addButton("Discard", Role.DestructiveRole)
    box.setEscapeButton(box.addButton("Not now", Role.RejectRole))
    box.exec()
    box.deleteLater()
    return box.buttonRole(box.clickedButton())


def _recover(window: QWidget, filing: Filing, autosave: Autosave, leftover: Leftover) -> bool:
    found: list[Project] = []
    if (
        attempt(
            window, "recover", leftover.title, lambda: found.append(open_project(leftover.copy))
        )
        and filing.may_leave()
    ):
        autosave.adopt(leftover)
        filing.document.open(found[0], leftover.path, is_saved=False)
        return True
    return False
