"""Rounds of edit, solve, stop, switch study and undo in one window. It fails if anything leaks.
Needs a display.

xvfb-run -s "-screen 0 1600x1000x24" .venv/bin/python benchmarks/soak.py [ROUNDS]
"""

import gc
import os
import sys
import tempfile
import threading
import time
from typing import Any, NamedTuple

import numpy as np
import psutil
from editing import rest, run_until
from measuring import row
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication

from depotwise.engine import load
from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.studies.registry import STUDIES
from depotwise.gui.shell.application import open_window
from depotwise.gui.shell.window import MainWindow
from depotwise.gui.state.jobs import Job

# By then each sample has been solved in every way, and all that is loaded on first use is there.
SETTLED_ROUNDS = 8 * len(STUDIES)
MOST_GROWTH = 0.05


class State(NamedTuple):
    megabytes: int
    threads: int
    processes: int
    files: int
    qt_objects: int
    python_objects: int


def settle(window: MainWindow) -> None:
    run_until(
        lambda: (
            not window.runner.is_running
            and not any(job.is_busy for job in window.findChildren(Job))
        )
    )
    rest(window)


def state(window: MainWindow) -> State:
    window.document.show(0, None)
    settle(window)
    until, me = time.monotonic() + 3, psutil.Process()
    run_until(lambda: time.monotonic() > until)  # For the autosave.
    gc.collect()
    counts = (
        me.num_threads(),
        len(me.children(recursive=True)),
        me.num_fds(),
        len(window.findChildren(QObject)),
    )
    return State(me.memory_info().rss // 10**6, *counts, len(gc.get_objects()))


def one_round(window: MainWindow, number: int, random: np.random.Generator) -> None:
    document, space, commands = window.document, window.workspace, window.commands
    document.show(number % len(document.project.entries), None)
    before, study = document.scenario, document.study
    assert study is not None
    role = "demand_points" if len(before.table("demand_points")) else "customers"
    document.select({role: random.integers(len(before.table(role)), size=1)})
    space.controller.nudge(random.uniform(1, 9, 2))
    method = study.methods[number // len(STUDIES) % len(study.methods)].name
    space.settings.method_form.editors["method"].setProperty("currentText", method)
    commands["solve"].trigger()
    until = time.monotonic() + random.choice([0, 0.1, 0.4, 0.8])
    run_until(lambda: time.monotonic() > until or not window.runner.is_running)
    commands["stop"].trigger()
    run_until(lambda: not window.runner.is_running)
    if commands["what_if"].isEnabled():
        commands["what_if"].trigger()
        space.what_if.flip(0)
        commands["end_preview"].trigger()
    commands[f"tab.{number % 6}"].trigger()
    document.edit(
        "switch the study", document.scenario.with_settings(study=str(random.choice(list(STUDIES))))
    )
    rest(window)
    while document.undo_stack.canUndo():
        commands["undo"].trigger()
    assert document.scenario is before
    # Runs are the planner's data, which a project keeps. They are deleted here, so that any growth
    # is a leak.
    for plan in document.project.entry.plans:
        document.delete_plan(plan)
    document.undo_stack.clear()


def main(rounds: int) -> None:
    faults: list[object] = []

    def note_fault(*fault: Any) -> None:
        faults.append(fault)
        sys.__excepthook__(*fault)

    sys.excepthook = note_fault
    threading.excepthook = faults.append
    application = QApplication([])
    application.setStyle("Fusion")
    window, random, states = open_window(), np.random.default_rng(0), []
    window.document.open(Project(tuple(Entry(load(f"sample:{name}")) for name in STUDIES)), None)
    row("After rounds", *State._fields)
    for number in range(1, rounds + 1):
        one_round(window, number, random)
        assert not faults, faults
        if number in (SETTLED_ROUNDS, rounds):
            states.append(state(window))
            row(number, *states[-1])
    window.autosave.shut_down()
    first, last = states[0], states[-1]
    assert last.processes == 0
    assert last.threads <= first.threads
    assert last.files <= first.files
    assert last.megabytes <= (1 + MOST_GROWTH) * first.megabytes


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_STATE_HOME"] = empty
        main(int(sys.argv[1]) if sys.argv[1:] else 200)
