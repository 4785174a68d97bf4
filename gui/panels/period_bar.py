"""The bar under the map that steps or plays through the periods, and chooses a case."""

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QAction, QHideEvent
from PySide6.QtWidgets import QComboBox, QPushButton, QSlider, QWidget

from depotwise.engine.scenario.table import Table
from depotwise.gui.map.view import MapView
from depotwise.gui.state.document import Document
from depotwise.gui.state.focus import cases_of, periods_of
from depotwise.gui.widgets.basics import label, row, tool_button, tooltip
from depotwise.gui.widgets.theme import set_icon

ALL_PERIODS = "All periods"
ALL_CASES = "All cases, expected"
# In milliseconds: how long a period is played at least and at most, and all together if that fits.
SHORTEST_STEP = 250
LONGEST_STEP = 1200
WHOLE_PLAY = 12_000
WIDEST_NAME = 170  # pixels


def _ids(table: Table) -> list[str]:
    """Without those that are blank or repeated, as they can be while the table is being typed."""
    return [each for each in dict.fromkeys(table.ids.tolist()) if each]


class PeriodBar(QWidget):
    """It shows only where there are periods or cases. The slider's first stop is all periods."""

    def __init__(self, document: Document, view: MapView) -> None:
        super().__init__()
        self.document = document
        self.map = view
        self.periods: list[str] = []
        self.cases: list[str] = []
        self.play = QAction("Play", self, checkable=True)
        self.play.setToolTip(tooltip("Show the periods one after another."))
        set_icon(self.play, "solve")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(1)
        self.slider.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.slider.setAccessibleName("Period")
        self.name = label(bold=True)
        self.all_button = QPushButton("Show all")
        self.all_button.setToolTip(tooltip("Show all periods together, with their flows added up."))
        self.case = QComboBox()
        self.case.setAccessibleName("Case")
        self.case.setToolTip(tooltip("Show one case, or the average of all by their probability."))
        self.case.setMaximumWidth(WIDEST_NAME)
        play_button = tool_button(self.play, with_text=True)
        self._of_periods = (play_button, self.slider, self.name, self.all_button)
        layout = row(*self._of_periods, self.case, margin=2, spacing=8)
        layout.setStretchFactor(self.slider, 1)
        layout.setAlignment(self.case, Qt.AlignmentFlag.AlignRight)
        self.setLayout(layout)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)
        self.play.toggled.connect(self._play)
        self.slider.valueChanged.connect(self._choose_period)
        self.slider.actionTriggered.connect(self._pause)
        self.all_button.clicked.connect(self._show_all)
        self.case.currentIndexChanged.connect(self._choose_case)
        view.rebuilt.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        """The periods are those of the plan on the map, which an edit since may have changed."""
        outcome = self.map.outcome
        scenario = self.map.scene.scenario
        if outcome is not None and outcome.is_supply_chain:
            scenario = outcome.scenario
        self._offer(_ids(periods_of(scenario)), _ids(cases_of(scenario)))
        focus = self.map.scene.focus
        with QSignalBlocker(self.slider), QSignalBlocker(self.case):
            self.slider.setValue([None, *self.periods].index(focus.period))
            self.case.setCurrentIndex([None, *self.cases].index(focus.case))
        name = " ".join((focus.period or ALL_PERIODS).split())
        metrics = self.name.fontMetrics()
        self.name.setText(metrics.elidedText(name, Qt.TextElideMode.ElideRight, WIDEST_NAME))
        self.slider.setAccessibleDescription(name)
        self.all_button.setEnabled(focus.period is not None)
        # A comparison, and the plan of another study, are of all periods together.
        can_follow = outcome is None or (outcome.is_supply_chain and not outcome.is_difference)
        self.setEnabled(can_follow)
        self.setVisible(bool(self.periods or self.cases))
        if not can_follow:
            self._pause()
            self.document.set_focus(self.document.focus._replace(period=None, case=None))

    def _offer(self, periods: list[str], cases: list[str]) -> None:
        if (periods, cases) == (self.periods, self.cases):
            return
        self.periods = periods
        self.cases = cases
        with QSignalBlocker(self.slider), QSignalBlocker(self.case):
            self.slider.setMaximum(len(periods))
            self.case.clear()
            self.case.addItems([ALL_CASES, *(f"Case {case}" for case in cases)])
        widest = max(map(self.name.fontMetrics().horizontalAdvance, [ALL_PERIODS, *periods]))
        self.name.setFixedWidth(min(widest, WIDEST_NAME) + 2)
        for widget in self._of_periods:
            widget.setVisible(bool(periods))
        self.case.setVisible(bool(cases))

    def _choose_period(self, stop: int) -> None:
        self.document.set_focus(self.document.focus._replace(period=[None, *self.periods][stop]))

    def _choose_case(self, place: int) -> None:
        self.document.set_focus(self.document.focus._replace(case=[None, *self.cases][place]))

    def _show_all(self) -> None:
        self._pause()
        self.slider.setFocus()  # The button is about to be disabled.
        self.slider.setValue(0)

    def _pause(self) -> None:
        self.play.setChecked(False)

    def _play(self, is_on: bool) -> None:
        set_icon(self.play, "pause" if is_on else "solve")
        self._timer.stop()
        if not is_on:
            return
        if self.slider.value() in (0, self.slider.maximum()):
            self.slider.setValue(1)
        step = WHOLE_PLAY // max(len(self.periods), 1)
        self._timer.start(min(max(step, SHORTEST_STEP), LONGEST_STEP))

    def _advance(self) -> None:
        self.slider.setValue(self.slider.value() + 1)
        if self.slider.value() == self.slider.maximum():
            self._pause()

    def hideEvent(self, event: QHideEvent) -> None:
        self._pause()
