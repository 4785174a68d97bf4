"""The stress test of a plan: its options, and then the distribution of cost beside that of the
other plan.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QDialog,
    QGridLayout,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from depotwise.engine.analysis.stress.draws import OPTIONS
from depotwise.engine.analysis.stress.testing import StressTest, defaults_for, stress_test
from depotwise.engine.core.errors import DepotwiseError
from depotwise.engine.core.words import count
from depotwise.engine.files.analysis_exports import export_stress
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.stress_tables import in_words
from depotwise.gui.charts.histogram import Histogram
from depotwise.gui.state.background import in_background
from depotwise.gui.state.preferences import chosen_cluster
from depotwise.gui.widgets.basics import column, label, row, swap
from depotwise.gui.widgets.busy import wait_for
from depotwise.gui.widgets.fields_form import FieldsForm

ADVICE = (
    "The plan's sites stay as they are. In each case, handling costs and demand are drawn, "
    "and the cheapest flows are worked "
    "out afresh."
)

Saver = Callable[[str, str, Callable[[Path], None]], None]  # a name, a suffix, and how to write


class StressDialog(QDialog):
    def __init__(self, parent: QWidget, plan: Plan, save: Saver) -> None:
        super().__init__(parent)
        self.setWindowTitle("Stress test")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.plan, self._save, self._stop, self._doing = plan, save, threading.Event(), ("", 0.0)
        self.test: StressTest | None = None
        self._work: Future[StressTest] | None = None
        defaults, has_price = defaults_for(plan), plan.network.setting("shortage_cost") is not None
        self.form = FieldsForm(
            replace(
                field,
                default=float(f"{defaults[name]:.6g}") if field.kind == "number" else field.default,
            )
            for name, field in OPTIONS.items()
            if not (has_price and name == "unmet_cost")
        )
        self.form.show_texts(dict.fromkeys(OPTIONS, ""), plan.scenario.unit)
        self.run_button, self.export_button = QPushButton("Run"), QPushButton("Export...")
        self.run_button.setDefault(True)
        self.export_button.setEnabled(False)
        self.bar, self.status = QProgressBar(textVisible=False), label(tone="quiet", wrap=True)
        self.chart, self.figures, close = Histogram(), QWidget(), QPushButton("Close")
        side = column(
            label(ADVICE, tone="quiet", wrap=True),
            self.form,
            row(self.run_button, self.export_button, close),
            self.bar,
            self.status,
            margin=0,
            spacing=10,
        )
        side.setFixedWidth(310)
        layout, results = QHBoxLayout(self), QVBoxLayout()
        layout.addWidget(side, alignment=Qt.AlignmentFlag.AlignTop)
        layout.addLayout(results, stretch=1)
        results.addWidget(self.chart, stretch=1)
        results.addWidget(self.figures)
        self.resize(960, 540)
        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._tick)
        self.run_button.clicked.connect(self._run_or_stop)
        self.export_button.clicked.connect(self._export)
        close.clicked.connect(self.reject)
        self._run_or_stop()

    @property
    def is_running(self) -> bool:
        return self._work is not None

    def _run_or_stop(self) -> None:
        if self.is_running:
            self._stop.set()
        elif self.form.commit():
            self._stop = threading.Event()
            self._work = in_background(
                partial(
                    stress_test,
                    self.plan,
                    self.form.values(),
                    self._stop,
                    self._note,
                    chosen_cluster(),
                )
            )
            self.run_button.setText("Stop")
            self.bar.show()
            self._timer.start()

    def _note(self, doing: str, share: float) -> None:
        self._doing = doing, share

    def _tick(self) -> None:
        if (work := self._work) is None or not work.done():
            self.status.setText(f"{self._doing[0]}...")
            self.bar.setValue(round(100 * min(1, self._doing[1])))
            return
        self._work = None
        self._timer.stop()
        self.bar.hide()
        self.run_button.setText("Run")
        try:
            self._show(work.result())
        except DepotwiseError as error:
            self.status.setText(str(error))

    def _show(self, test: StressTest) -> None:
        self.test, figures = test, QWidget()
        self.status.setText(" ".join([f"{count(test.options['draws'], 'case')}.", *test.notices]))
        costs = {title: each.cost for title, each in test.outcomes.items()}
        self.chart.show_costs(costs, self.plan.scenario.setting("currency") or "")
        grid, right = QGridLayout(figures), Qt.AlignmentFlag.AlignRight
        grid.setVerticalSpacing(3)
        for place, (title, outcomes) in enumerate(test.outcomes.items(), 1):
            grid.addWidget(label(title, bold=True), 0, place, right)
            for line, (name, figure) in enumerate(in_words(outcomes).items(), 1):
                grid.addWidget(label(figure), line, place, right)
                if place == 1:
                    grid.addWidget(label(name, tone="quiet"), line, 0)
        swap(self.figures, figures)
        self.figures = figures
        self.export_button.setEnabled(True)

    def _export(self) -> None:
        assert self.test is not None
        self._save("stress test", ".xlsx", partial(export_stress, self.test))

    def done(self, result: int) -> None:
        self._timer.stop()
        self._stop.set()
        if self._work is not None:
            wait_for(self, "Stopping the stress test...", self._work)
        super().done(result)
