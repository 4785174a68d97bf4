"""Every command of the window, declared once."""

from dataclasses import dataclass
from typing import Literal

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow

from depotwise.gui.exporter import KINDS
from depotwise.gui.theme import icon

Key = QKeySequence.StandardKey
Condition = Literal["always", "open", "idle", "running", "plan", "can_undo", "can_redo"]


@dataclass(frozen=True)
class Command:
    menu: str
    title: str
    when: Condition = "always"
    shortcut: Key | str = ""
    icon: str = ""
    starts_group: bool = False


COMMANDS = {
    "open_project": Command("&File", "Open a project...", shortcut=Key.Open, icon="open"),
    "open_benchmark": Command("&File", "Open a benchmark file..."),
    "save": Command("&File", "Save", "open", Key.Save, "save"),
    "save_as": Command("&File", "Save as...", "open", "Ctrl+Shift+S"),
    "import_files": Command("&File", "Import a spreadsheet...", shortcut="Ctrl+I", icon="import", starts_group=True),
    "import_folder": Command("&File", "Import a folder of tables..."),
    "template": Command("&File", "Save a template..."),
    "scenario.xlsx": Command("&File", "Export the scenario as a workbook...", "open", starts_group=True),
    "scenario": Command("&File", "Export the scenario as CSV files...", "open"),
    "close_project": Command("&File", "Close the project", "open", Key.Close, starts_group=True),
    "quit": Command("&File", "Quit", shortcut="Ctrl+Q"),
    "undo": Command("&Edit", "Undo", "can_undo", Key.Undo, "undo"),
    "redo": Command("&Edit", "Redo", "can_redo", Key.Redo, "redo"),
    "paste": Command("&Edit", "Paste rows...", shortcut=Key.Paste, starts_group=True),
    "zoom_in": Command("&View", "Zoom in", "open", Key.ZoomIn, "zoom-in"),
    "zoom_out": Command("&View", "Zoom out", "open", Key.ZoomOut, "zoom-out"),
    "fit": Command("&View", "Zoom to fit", "open", "Ctrl+0", "fit"),
    "solve": Command("&Run", "Solve", "idle", "F5", "solve"),
    "stop": Command("&Run", "Stop", "running", "Shift+F5", "stop"),
    **{f"plan{suffix}": Command("E&xport", f"{kind}...", "plan") for suffix, kind in KINDS.items()},
    "about": Command("&Help", "About Depotwise"),
}


def add_menus(window: QMainWindow) -> dict[str, QAction]:
    menus = {title: window.menuBar().addMenu(title) for title in dict.fromkeys(c.menu for c in COMMANDS.values())}
    actions = {}
    for name, command in COMMANDS.items():
        if command.starts_group:
            menus[command.menu].addSeparator()
        actions[name] = action = QAction(command.title, window)
        if isinstance(command.shortcut, str):
            action.setShortcut(QKeySequence(command.shortcut))
        else:
            action.setShortcuts(command.shortcut)
        if command.icon:
            action.setIcon(icon(command.icon))
        menus[command.menu].addAction(action)
    return actions
