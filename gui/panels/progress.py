"""The Progress tab: how the search went, and a slider that replays it on the map."""

import bisect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QSlider, QVBoxLayout, QWidget

from depotwise.engine.analysis.replays import MOST_REPLAYS, Replay
from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, number
from depotwise.engine.plans.decisions import Decisions, PlanKind
from depotwise.engine.plans.headline import TRADE_OFF_SCORE, has_score
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.engine.plans.summary import ENDINGS, quality
from depotwise.gui.charts.convergence import MOST_EARLIER, ConvergenceChart
from depotwise.gui.charts.cores import CoresChart
from depotwise.gui.charts.front import FrontChart
from depotwise.gui.state.runner import Runner
from depotwise.gui.widgets.basics import label, row, tool_button, tooltip, yielding
from depotwise.gui.widgets.theme import set_icon

REPLAY_MS = 8000
NO_REPLAY = f"Only the last {MOST_REPLAYS} runs that were made in the window can be replayed."


class Charts(NamedTuple):
    """The charts of a search for one kind of plan, and the words that go with them."""

    with_front: bool  # A chart of the front stands beside the curve, which then rises.
    subject: str  # of the curve
    invitation: str  # before there is a run
    figure: Callable[[float, float | None], str]  # from the objective and its bound
    explanation: str  # of the curve


def _proof(objective: float, bound: float | None) -> str:
    words = quality(objective, bound)
    return words[0].lower() + words[1:]


def _score(objective: float, bound: float | None) -> str:
    return f"{TRADE_OFF_SCORE.lower()} {number(objective, 5)}"


CHARTS: dict[PlanKind, Charts] = {
    "network": Charts(
        False,
        "best plan",
        "Press Solve to watch the cost fall.",
        _proof,
        "The upper line is the best plan found so far. The lower one is a proof that no plan can "
        "be better. Where they meet, the plan is optimal.",
    ),
    "front": Charts(
        True,
        TRADE_OFF_SCORE.lower(),
        "Press Solve to see what new stores win, and what they take from our own.",
        _score,
        "The score rises as the search finds better plans. At 1, a plan would capture all demand "
        "and take none from our own stores. Its textbook name is hypervolume.",
    ),
}


class ProgressPanel(QWidget):
    replayed = Signal(object)  # a step of the trace, or None for the final plan

    def __init__(self) -> None:
        super().__init__()
        self.trace: Replay | None = None
        self._drawn = (0, 0.0)
        self._shown = list[object]()
        self._live_front: object = None
        self.front = FrontChart()
        self.chart = ConvergenceChart()
        self.cores = CoresChart()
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
        self.figures = label(bold=True)
        self.caption = yielding(label(tone="quiet"))
        self.play = QAction("Replay", self, checkable=True)
        set_icon(self.play, "solve")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(5)
        self.slider.setMinimumWidth(60)
        self.slider.setMaximumWidth(200)
        self.slider.setAccessibleName("Replay the search")
        self._replay = QWidget()
        self._replay.setLayout(row(tool_button(self.play, with_text=True), self.slider))
        self._replay.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Preferred)
        top = row(self.figures, self.caption, self._limiting, self._replay, spacing=12)
        top.setContentsMargins(8, 2, 8, 2)
        charts = row(self.front, self.chart, self.cores, spacing=0)
        layout = QVBoxLayout(self)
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
        self.kind: PlanKind = "network"
        self.suit(self.kind)

    @property
    def charts(self) -> Charts:
        """Those for the kind of plan that the panel is suited to."""
        return CHARTS[self.kind]

    def suit(self, kind: PlanKind) -> None:
        """Show the charts for this kind of plan."""
        if kind != self.kind:
            self._shown = []
        self.kind = kind
        self.chart.is_rising = self.charts.with_front
        self.chart.setToolTip(tooltip(self.charts.explanation))
        self.front.setVisible(self.charts.with_front)
        self._limiting.setVisible(self.charts.with_front)

    def _show_front(
        self, decisions: Decisions | None, others: Mapping[str, Plan], is_final: bool = False
    ) -> None:
        if self.charts.with_front:
            earlier = [front_of(plan) for plan in others.values()][-MOST_EARLIER:]
            self.front.show_front(decisions.front if decisions else None, earlier, is_final)

    def _show_figures(self, seconds: float, objective: float | None, bound: float | None) -> None:
        text = f"{number(round(seconds, 1) or seconds, 3)} s"
        if objective is not None:
            text += f", {self.charts.figure(objective, bound)}"
        self.figures.setText(text)

    def _use(self, trace: Replay | None, why_not: str) -> None:
        self.trace = trace
        last = len(trace.steps) - 1 if trace else 0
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
        history = runner.history
        until = runner.seconds
        rows, drawn_until = self._drawn
        is_new = self._shown != [id(runner.trace)]
        if is_new:
            self._shown = [id(runner.trace)]
            self._use(None, "The search can be replayed when it has ended.")
        if is_new or (
            self.isVisible() and history and (len(history) != rows or until > 1.05 * drawn_until)
        ):
            self._drawn = len(history), until
            self.chart.show_history(history, until, others, runner.origins)
        if self.charts.with_front and (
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
            self.caption.setText(self.charts.invitation)
        else:
            self.chart.show_history(plan.history, plan.seconds, others, plan.origins)
            self._show_figures(plan.seconds, plan.objective, plan.lower_bound)
            caption = f"{plan.method}, seed {plan.seed}, {count(plan.workers, 'worker')}: "
            caption += ENDINGS.get(plan.ended_by, "")
            if has_score(plan):
                caption += ". The curve and the gap are of the model's score, not of a cost"
            self.caption.setText(caption)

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
        if step and step.decisions and self.charts.with_front:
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
