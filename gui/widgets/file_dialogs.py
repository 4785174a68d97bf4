"""Dialogs for choosing files, which start where the last one ended."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from depotwise.gui.state.preferences import preferences

Mode = QFileDialog.FileMode


def _ask(
    parent: QWidget, title: str, name_filter: str, mode: Mode, suggestion: str = ""
) -> list[Path]:
    dialog = QFileDialog(
        parent, title, str(preferences().value("folder", str(Path.home()))), name_filter
    )
    dialog.setFileMode(mode)
    if suggestion:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(Path(suggestion).suffix)
        dialog.selectFile(suggestion)
    paths = [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []
    dialog.deleteLater()
    if paths:
        preferences().setValue(
            "folder", str(paths[0] if mode == Mode.Directory else paths[0].parent)
        )
    return paths


def choose_files(
    parent: QWidget, title: str, name_filter: str, several: bool = False
) -> list[Path]:
    return _ask(parent, title, name_filter, Mode.ExistingFiles if several else Mode.ExistingFile)


def choose_folder(parent: QWidget, title: str) -> Path | None:
    return next(iter(_ask(parent, title, "", Mode.Directory)), None)


def choose_new_file(parent: QWidget, title: str, kind: str, suggestion: str) -> Path | None:
    """A file to write, with the suffix of `suggestion`."""
    suffix = Path(suggestion).suffix
    path = next(iter(_ask(parent, title, f"{kind} (*{suffix})", Mode.AnyFile, suggestion)), None)
    if (
        path is not None and path.suffix.lower() != suffix
    ):  # Qt takes "plan v1.2" to have a suffix already.
        path = path.with_name(path.name + suffix)
        if (
            path.exists()
            and QMessageBox.question(parent, title, "Replace the existing file?")
            != QMessageBox.StandardButton.Yes
        ):
            return None
    return path
