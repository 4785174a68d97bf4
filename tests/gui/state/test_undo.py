from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtWidgets import QApplication, QMessageBox

from depotwise.engine import InputError
from depotwise.engine.files.projects.project_file import open_project, save_project
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.declarations import PLACES, TABLES
from depotwise.engine.scenario.table import Table
from support import some
from support.clicking import show
from support.scenarios import random_scenario

TEXTS = ["", "0", "7", "2.5", "-1", "D0", "C1", "M0", "1", "open", "yes", "own", "x y"]
COMMANDS = [
    "duplicate",
    "delete_selection",
    "force_open",
    "force_closed",
    "force_nothing",
    "make_forbidden",
    "select_all",
]
COMMANDS += ["duplicate_scenario", "delete_scenario", "new_scenario", "undo", "redo"]


def content(project):
    """In plain values that share nothing with the scenarios, so that a change in place
    would show.
    """

    def plain(case):
        tables = {
            role: {name: repr(cells.tolist()) for name, cells in table.columns.items()}
            for role, table in case.tables.items()
        }
        return case.name, dict(case.settings), tables

    return [plain(entry.scenario) for entry in project.entries]


def do_something(window, draw):
    document, editor, role = window.document, window.editor, draw(st.sampled_from(list(TABLES)))
    case, numbers = document.scenario, st.floats(0, 40, width=16)
    filled = [name for name, table in case.tables.items() if len(table)]
    kind = draw(
        st.sampled_from(
            ["command"] * 3
            + ["enter"] * 3
            + ["site", "row", "zone", "move", "scale", "setting", "name", "column"]
        )
    )
    if filled and kind in ("command", "enter", "move", "scale"):
        role = draw(st.sampled_from(filled))
        document.select(
            {
                role: np.unique(
                    draw(
                        st.lists(st.integers(0, len(case.table(role)) - 1), min_size=1, max_size=3)
                    )
                )
            }
        )
    rows = document.selection.get(role, np.array([len(case.table(role))]))
    field = draw(st.sampled_from(TABLES[role].fields))
    if kind == "command":
        window.commands[draw(st.sampled_from(COMMANDS))].trigger()
    elif kind == "enter" and field.name != "place":
        editor.enter(role, rows, {field.name: [draw(st.sampled_from(TEXTS))]})
    elif kind == "site":
        editor.add_site(
            draw(st.sampled_from(PLACES)), np.array([draw(numbers), draw(numbers)]), 0, {}
        )
    elif kind == "row":
        editor.add_row(role)
    elif kind == "zone":
        editor.add_zone("allowed", np.array([[draw(numbers), draw(numbers)] for _ in range(4)]))
    elif kind == "move":
        window.workspace.controller.nudge(np.array([draw(numbers), 3]))
    elif kind == "scale" and filled and field.kind == "number":
        document.edit("scale", edits.scale_cells(case, role, rows, field.name, draw(numbers)))
    elif kind == "setting":
        document.edit("set", case.with_settings(max_depots=draw(st.sampled_from([None, 1, 2]))))
    elif kind == "name":
        editor.rename_scenario(draw(st.sampled_from(TEXTS)))
    elif kind == "column":
        document.edit("add column", edits.add_column(case, role, draw(st.sampled_from(TEXTS))))


@settings(max_examples=some(60))
@given(seed=st.integers(0, 10_000), steps=st.integers(1, 25), data=st.data())
def test_any_run_of_edits_fully_undone_restores_the_scenario(window, tmp_path, seed, steps, data):
    show(
        window,
        random_scenario(seed).with_table(
            Table("orders", {"customer": ["C0", "0"], "product": ["P", "P"]})
        ),
    )
    document, stack = window.document, window.document.undo_stack
    states = {0: content(document.project)}
    for _ in range(steps):
        with suppress(InputError):
            do_something(window, data.draw)
        QApplication.processEvents()
        for box in window.findChildren(QMessageBox):
            box.close()
        states[stack.index()] = content(document.project)
    save_project(document.project, tmp_path / "edited.depotwise")
    assert content(open_project(tmp_path / "edited.depotwise")) == states[stack.index()]
    assert all(stack.text(step) for step in range(stack.count()))

    last = stack.index()
    while stack.canUndo():
        window.commands["undo"].trigger()
        assert content(document.project) == states[stack.index()]
    assert not document.is_modified
    stack.setIndex(last)
    assert content(document.project) == states[last]
