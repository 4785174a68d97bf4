"""Runs the engine off the window's thread, and reports on it at a pace that the window can take."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any

from PySide6.QtCore import QElapsedTimer, QObject, QTimer, Signal

from depotwise.engine.core import compiling
from depotwise.engine.files.projects.project import Entry
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.history import HistoryRow
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import STUDIES
from depotwise.engine.studies.solving import solve
from depotwise.engine.studies.study import Study
from depotwise.gui.state.background import Wait, in_background
from depotwise.gui.state.trace import Trace

TICK_MS = 66


class Runner(QObject):
    started = Signal()
    ticked = Signal()  # `progress`, `history` and `seconds` have moved on
    finished = Signal(object)  # the plan
    failed = Signal(object)  # the exception
    preparing = Signal(str)  # what is being done to get the kernels ready; empty once they are
    prepared = Signal()

    def __init__(self, parent: QObject, warm_up_map: Callable[[], None]) -> None:
        super().__init__(parent)
        self._warm_up_map = warm_up_map
        self.entry = Entry(Scenario())  # of the latest run, like all that follows
        self.trace = Trace(Scenario())
        self.progress = Progress("")
        self.history: list[HistoryRow] = []
        self.origins: list[str] = []  # for each row of the history
        self._reports: list[Progress] = []
        self._run: Future[Plan] | None = None
        self._preparation: Future[None] | None = None
        self._stop = threading.Event()
        self._abandon = threading.Event()
        self._warm_ups: list[Callable[[], None]] = []
        self._since_report = QElapsedTimer()
        self._timer = QTimer(self, interval=TICK_MS)
        self._timer.timeout.connect(self._tick)

    @property
    def is_running(self) -> bool:
        return self._run is not None

    @property
    def is_preparing(self) -> bool:
        return self._preparation is not None

    @property
    def seconds(self) -> float:
        """On the run's clock, which stands at 0 until the kernels are ready."""
        return self.progress.seconds and self.progress.seconds + self._since_report.elapsed() / 1000

    def prepare(self, study: Study | None = None) -> None:
        """Get the kernels of the map and of a study's default method ready while the planner is
        still looking around.

        What was being compiled for another study gives way. Those of its kernels that are finished
        stay cached.
        """
        study = study or next(iter(STUDIES.values()))
        warm_ups = [self._warm_up_map, *study.warm_ups_for(Scenario(), study.methods[0].name)]
        if warm_ups == self._warm_ups:
            return
        self._abandon.set()
        self._warm_ups = warm_ups
        self._abandon = threading.Event()
        if not compiling.is_loaded(warm_ups):
            self.preparing.emit(compiling.describe_work(warm_ups))
            self._preparation = in_background(partial(compiling.prepare, warm_ups, self._abandon))
            self._timer.start()

    def follow(self, study: Study | None) -> None:
        """Once preparing has begun, it keeps to the study on show."""
        if self._warm_ups and study is not None:
            self.prepare(study)

    def start(self, entry: Entry, options: Mapping[str, Any]) -> None:
        # Each run has a list and a flag of its own, so a late word from an old one goes nowhere.
        reports: list[Progress] = []
        stop = threading.Event()

        def work() -> Plan:
            plan = solve(entry.scenario, stop=stop, on_progress=reports.append, **options)
            if plan.has_depots:
                _ = plan.figures  # Worked out here, as it is slow with millions of listed lanes.
            return plan

        self.entry = entry
        self.trace = Trace(entry.scenario)
        self.progress = Progress("Checking the data")
        self.history = []
        self.origins = []
        self._reports = reports
        self._stop = stop
        self._run = in_background(work)
        self._timer.start()
        self.started.emit()
        self.ticked.emit()

    def stop(self) -> None:
        self._stop.set()

    def finish(self, wait: Wait) -> None:
        """Stop the run and wait for it, so that its plan is delivered before this returns."""
        if self._run is not None:
            self.stop()
            wait("Stopping the run...", self._run)
            self._tick()

    def shut_down(self, wait: Wait) -> None:
        self._abandon.set()
        self.finish(wait)
        if self._preparation is not None:
            wait("Closing...", self._preparation)
        self._timer.stop()

    @property
    def was_stopped(self) -> bool:
        return self._stop.is_set()

    def _tick(self) -> None:
        if self._preparation is not None and self._preparation.done():
            # Had it failed, the next run would fail in the same way, and say so.
            self._preparation = None
            self.preparing.emit("")
            self.prepared.emit()
        if (run := self._run) is None:
            if self._preparation is None:
                self._timer.stop()
            return
        is_done = run.done()
        while self._reports:
            self.progress = report = self._reports.pop(0)
            self._since_report.start()
            self.trace.add(report)
            if report.objective is not None:
                self.history.append((report.seconds, report.objective, report.lower_bound))
                self.origins.append(report.origin)
        self.trace.sample(self.seconds, is_done)
        if not is_done:
            self.ticked.emit()
            return
        self._run = None
        if (error := run.exception()) is None:
            self.finished.emit(run.result())
        else:
            self.failed.emit(error)
