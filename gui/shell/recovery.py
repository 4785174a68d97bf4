"""Offers the work that a crash left unsaved."""

from datetime import datetime

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from depotwise.engine.files.projects.project import Project
from depotwise.engine.files.projects.project_file import open_project
from depotwise.gui.shell.project_files import ProjectFiles
from depotwise.gui.state.autosave import Autosave, RecoveryCopy, recovery_copies
from depotwise.gui.widgets.busy import attempt

Role = QMessageBox.ButtonRole


def offer_recovery(
    window: QWidget, project_files: ProjectFiles, autosave: Autosave, quietly: bool
) -> None:
    """One at a time, until one is recovered.

    What is put off is offered again at the next launch.
    """
    waiting = recovery_copies()
    if not waiting and not quietly:
        project_files.reported.emit("There is no unsaved work to recover.")
    recovered = None
    for recovery_copy in waiting:
        answer = Role.RejectRole if recovered else _ask(window, recovery_copy)
        if answer == Role.DestructiveRole:
            recovery_copy.discard()
        elif answer == Role.AcceptRole and _recover(window, project_files, autosave, recovery_copy):
            recovered = recovery_copy
        else:
            recovery_copy.lock.unlock()


def _ask(window: QWidget, recovery_copy: RecoveryCopy) -> Role:
    when = datetime.fromtimestamp(recovery_copy.saved_at).strftime("%Y-%m-%d at %H:%M")
    lines = [
        f"Depotwise ended without saving {recovery_copy.title}.",
        f"A copy of your work was kept on {when}.",
    ]
    if recovery_copy.path is not None:
        is_newer = (
            recovery_copy.path.exists()
            and recovery_copy.path.stat().st_mtime > recovery_copy.saved_at
        )
        lines.append(
            f"{recovery_copy.path} "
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


def _recover(
    window: QWidget, project_files: ProjectFiles, autosave: Autosave, recovery_copy: RecoveryCopy
) -> bool:
    found: list[Project] = []
    if (
        attempt(
            window,
            "recover",
            recovery_copy.title,
            lambda: found.append(open_project(recovery_copy.copy)),
        )
        and project_files.may_leave()
    ):
        autosave.adopt(recovery_copy)
        project_files.document.open(found[0], recovery_copy.path, is_saved=False)
        return True
    return False
