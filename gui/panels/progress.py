"""The Progress tab: how the search went, and a slider that replays it on the map."""

import bisect
from collections.abc import Mapping
from contextlib import suppress

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QSlider, QVBoxLayout, QWidget

from depotwise.engine.analysis.replays import MOST_REPLAYS, Replay
from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, number, percent
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import ENDINGS
from depotwise.engine.runs.history import relative_gap
from depotwise.gui.charts.convergence import MOST_EARLIER, ConvergenceChart
from depotwise.gui.charts.cores import CoresChart
from depotwise.gui.charts.front import FrontChart
from depotwise.gui.state.runner import Runner
from depotwise.gui.widgets.basics import label, row, tool_button, tooltip, yielding
from depotwise.gui.widgets.theme import set_icon

REPLAY_MS = 8000
NO_REPLAY = f"Only the last {MOST_REPLAYS} runs that were made in the window can be replayed."


class ProgressPanel(QWidget):
    replayed = Signal(object)  # a step of the trace, or None for the final plan

    def __init__(self) -> None:
        super().__init__()
        self.trace: Replay | None = None
        self._drawn, self._shown = (0, 0.0), list[object]()
        self._live_front: object = None
        self.front, self.chart, self.cores = FrontChart(), ConvergenceChart(), CoresChart()
        self.limit = QLineEdit(placeholderText="no limit", alignment=Qt.AlignmentFlag.AlignRight)
        self.limit.setAccessibleName("Cannibalise at most")
        self.limit.setToolTip(
            tooltip(
                "Plans that take more from our own stores are greyed out. The line can be dragged."
            )
        )
        self.limit.setFixedWidth(90)
        self._limiting = QWidget()
        self._limiting.setLayout(row(label("Cannibalise at most"), self.limit))
        self._limiting.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self.figures, self.caption = label(bold=True), yielding(label(tone="quiet"))
        self.play = QAction("Replay", self, checkable=True)
        set_icon(self.play, "solve")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(5)
        self.slider.setFixedWidth(200)
        self.slider.setAccessibleName("Replay the search")
        self._replay = QWidget()
        self._replay.setLayout(row(tool_button(self.play, with_text=True), self.slider))
        self._replay.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        top = row(self.figures, self.caption, self._limiting, self._replay, spacing=12)
        top.setContentsMargins(8, 2, 8, 2)
        charts, layout = row(self.front, self.chart, self.cores, spacing=0), QVBoxLayout(self)
        for place, stretch in enumerate((6, 4, 1)):
            charts.setStretch(place, stretch)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(top)
        layout.addLayout(charts, stretch=1)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)
        self.play.toggled.connect(self._play)
        self.slider.valueChanged.connect(self._report)
        self.slider.sliderPressed.connect(self._pause)
        self.chart.clicked.connect(self._go_to)
        self.suit(False)

    def suit(self, has_front: bool) -> None:
        if has_front != self.chart.is_rising:
            self._shown = []
        self.chart.is_rising = has_front
        self.front.setVisible(has_front)
        self._limiting.setVisible(has_front)

    def _show_front(
        self, decisions: Decisions | None, others: Mapping[str, Plan], is_final: bool = False
    ) -> None:
        if self.chart.is_rising:
            fronts = [plan.decisions.front for plan in others.values() if plan.decisions.front][
                -MOST_EARLIER:
            ]
            self.front.show_front(decisions.front if decisions else None, fronts, is_final)

    def _show_figures(self, seconds: float, objective: float | None, bound: float | None) -> None:
        gap = None if objective is None else relative_gap(objective, bound)
        proof = "no bound" if gap is None else f"gap {percent(gap if gap > 1e-9 else 0)}"
        proof = f"hypervolume {number(objective or 0, 5)}" if self.chart.is_rising else proof
        self.figures.setText(
            f"{number(round(seconds, 1) or seconds, 3)} s" + f", {proof}" * (objective is not None)
        )

    def _use(self, trace: Replay | None, why_not: str) -> None:
        self.trace, last = trace, len(trace.steps) - 1 if trace else 0
        self._pause()
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(max(last, 0))
            self.slider.setValue(last)
        self._replay.setEnabled(last > 0)
        self._replay.setToolTip(
            tooltip("Show the plans that the search passed through." if last > 0 else why_not)
        )
        self.chart.show_moment(None)

    def show_live(self, runner: Runner, others: Mapping[str, Plan]) -> None:
        """Redrawing takes time from the solver, so it waits for news, or until the line has visibly
        grown.
        """
        history, until, (rows, drawn_until) = runner.history, runner.seconds, self._drawn
        is_new = self._shown != [id(runner.trace)]
        if is_new:
            self._shown = [id(runner.trace)]
            self._use(None, "The search can be replayed when it has ended.")
        if is_new or (
            self.isVisible() and history and (len(history) != rows or until > 1.05 * drawn_until)
        ):
            self._drawn = len(history), until
            self.chart.show_history(history, until, others, runner.origins)
        if self.chart.is_rising and (
            is_new or (runner.progress.decisions is not self._live_front and self.isVisible())
        ):
            self._live_front = decisions = runner.progress.decisions
            self._show_front(decisions() if decisions else None, others)
        self._show_figures(until, runner.progress.objective, runner.progress.lower_bound)
        self.caption.setText(runner.progress.stage)
        self.cores.show_loads(runner.trace.loads, is_live=True)

    def show_plan(
        self, plan: Plan | None, trace: Replay | None, others: Mapping[str, Plan]
    ) -> None:
        self._show_front(plan.decisions if plan else None, others, is_final=True)
        if self._shown == (
            shown := [plan and plan.key, *others, *(each.key for each in others.values())]
        ):
            return
        self._shown = shown
        self._use(
            trace,
            "This run found one plan only." if trace else NO_REPLAY,
        )
        self.cores.show_loads(trace.loads if trace else (), is_live=False)
        if plan is None:
            self.chart.show_history((), 0, others)
            self.figures.clear()
            self.caption.setText(
                f"Press Solve to watch the {'front grow' if self.chart.is_rising else 'cost fall'}."
            )
        else:
            self.chart.show_history(plan.history, plan.seconds, others, plan.origins)
            self._show_figures(plan.seconds, plan.objective, plan.lower_bound)
            self.caption.setText(
                f"{plan.method}, seed {plan.seed}, {count(plan.workers, 'worker')}: "
                f"{ENDINGS.get(plan.ended_by, '')}"
            )

    def end_replay(self) -> None:
        self._pause()
        self.slider.setValue(self.slider.maximum())

    def _go_to(self, seconds: float) -> None:
        if self.trace is not None:
            self._pause()
            self.slider.setValue(
                bisect.bisect_right([step.seconds for step in self.trace.steps], seconds + 1e-4) - 1
            )

    def _report(self, place: int) -> None:
        step = self.trace.steps[place] if self.trace and place < self.slider.maximum() else None
        self.chart.show_moment(step.seconds if step else None)
        if step and step.decisions and self.chart.is_rising:
            with suppress(InputError):  # A stored step fails its audit, and the map says so.
                self._show_front(step.decisions(), {})
        self.replayed.emit(step)

    def _pause(self) -> None:
        self.play.setChecked(False)

    def _play(self, is_on: bool) -> None:
        set_icon(self.play, "pause" if is_on else "solve")
        self._timer.stop()
        if is_on:
            self._timer.start(max(60, min(600, REPLAY_MS // max(1, self.slider.maximum()))))
            if self.slider.value() == self.slider.maximum():
                self.slider.setValue(0)

    def _advance(self) -> None:
        self.slider.setValue(self.slider.value() + 1)
        if self.slider.value() == self.slider.maximum():
            self._pause()
