"""The list of keyboard shortcuts."""

import html
from collections.abc import Mapping

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from depotwise.gui.dialogs.manual import show_text
from depotwise.gui.shell.actions import COMMANDS

OTHER_KEYS = {
    "On the map": {
        "Pan; with Ctrl, a little": "Arrows",
        "Zoom": "+ and -",
        "Click at the cross in the middle; with Shift, add to the selection": "Space",
        "Move the selection": "Shift+Arrows",
        "Finish a zone": "Enter",
        "Take back a zone's last corner": "Backspace",
        "Cancel a drag, leave the tool, or select nothing": "Esc",
        "Context menu": "Menu",
    },
    "In a table": {
        "Edit the cell": "Enter, F2, or type",
        "Keep it and move right": "Tab",
        "Cancel": "Esc",
    },
}


def show_shortcuts(parent: QWidget, actions: Mapping[str, QAction]) -> None:
    """Show the keys of all commands, by menu, and the keys that are no command."""
    groups: dict[str, dict[str, str]] = {}
    for name, command in COMMANDS.items():
        if keys := actions[name].shortcut().toString(QKeySequence.SequenceFormat.NativeText):
            group = (
                "On the map"
                if command.choice == "tool"
                else command.menu.partition("/")[0].replace("&", "")
            )
            groups.setdefault(group, {})[command.title.removesuffix("...")] = keys
    for group, keys_by_title in OTHER_KEYS.items():
        groups.setdefault(group, {}).update(keys_by_title)
    rows = []
    for group, keys_by_title in groups.items():
        rows.append(f'<tr><td colspan="2" style="padding-top: 12px"><b>{group}</b></td></tr>')
        rows += [
            f'<tr><td width="170">{html.escape(keys)}</td><td>{title}</td></tr>'
            for title, keys in keys_by_title.items()
        ]
    show_text(parent, "Keyboard shortcuts").setHtml(
        f'<table cellpadding="2">{"".join(rows)}</table>'
    )
