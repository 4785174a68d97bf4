"""How soon the window and a first plan appear, and how late the event loop runs. Needs a display.

xvfb-run -s "-screen 0 1600x1000x24" .venv/bin/python benchmarks/window.py

Each case is a fresh process that opens its scenario and presses Solve at once.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time

CASES = ("sample, first launch", "sample", "sample, mip", "geographic", "random")
TICK_MS = 5


def measure(case: str, launched: float) -> None:
    from PySide6.QtCore import Qt, QTimer
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication

    from depotwise.engine.files.projects.project import Entry, Project
    from depotwise.engine.studies.generating import generate
    from depotwise.gui.shell.application import open_window

    application = QApplication([])
    application.setStyle("Fusion")
    window = open_window()
    QTest.qWaitForWindowExposed(window)
    application.processEvents()
    shown = time.time() - launched
    if case.startswith("sample"):
        window.project_files.open("sample:two-stage")
    else:
        scenario = generate(
            "two-stage", {"manufacturers": 300, "depots": 600, "customers": 4000}, case
        )
        window.document.open(Project((Entry(scenario),)), None)
    settings, view = window.workspace.settings, window.workspace.map
    settings.limits_form.editors["time_limit"].setProperty("text", "10")
    settings.method_form.editors["method"].setProperty(
        "currentText", "mip" if "mip" in case else "auto"
    )
    application.processEvents()

    ticks, first_plan = [time.time()], list[float]()

    def tick() -> None:
        ticks.append(time.time())
        if not first_plan and view.painted_scene is not None and view.painted_scene.lines:
            first_plan.append(ticks[-1])
        if not window.runner.is_running and view.is_painted:
            application.exit()

    timer = QTimer(interval=TICK_MS, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    window.commands["solve"].trigger()
    application.exec()
    late = sorted(1000 * (after - before) - TICK_MS for before, after in itertools.pairwise(ticks))
    print(
        f"| {case} | {shown:.1f} | {first_plan[0] - ticks[0]:.1f} | {first_plan[0] - launched:.1f} "
        f"| {late[len(late) * 99 // 100]:.0f} | {late[-1]:.0f} |"
    )


def main() -> None:
    print(
        "| Case | Window, s | Plan after Solve, s | Plan after launch, s | Late, 99%, ms | Late, "
        "worst, ms |"
    )
    with tempfile.TemporaryDirectory() as empty:
        for case in CASES:
            environment = {**os.environ, "NUMBA_CACHE_DIR": empty, "XDG_CONFIG_HOME": empty}
            subprocess.run(
                [sys.executable, __file__, case, str(time.time())], env=environment, check=True
            )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1], float(sys.argv[2]))
    else:
        main()
