"""What the pages of the Explore tab share: a bar with Run, Stop and Export, and work in the
background.
"""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QPushButton, QVBoxLayout, QWidget

from depotwise.engine.core.errors import InputError
from depotwise.engine.files.exporting import export_tables
from depotwise.engine.files.projects.project import Exploration
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.columns import Columns
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.labels import in_labels
from depotwise.gui.map.presenter import Presenter
from depotwise.gui.state.document import Document
from depotwise.gui.state.jobs import Job, Work
from depotwise.gui.state.outcome import outcome_of_plan
from depotwise.gui.state.preview import PlanPreview
from depotwise.gui.widgets.basics import label, row, tooltip, yielding
from depotwise.gui.widgets.clipboard import parse_typed
from depotwise.gui.widgets.theme import TONES


class PageContext(NamedTuple):
    document: Document
    presenter: Presenter
    is_live: Callable[[], bool]  # A run has the map.
    run_options: Callable[[], dict[str, Any]]  # It raises InputError if what is being typed is bad.
    save: Callable[[str, str, Callable[[Path], None]], None]  # a name, a suffix, and how to write


class Page(QWidget):
    """A subclass gives `work`, and `show_result`, which gets None when there is none.

    The project keeps the result under the name `question`.
    """

    title = advice = question = ""

    def __init__(self, context: PageContext) -> None:
        super().__init__()
        self.context = context
        self.document = context.document
        self.job = Job(self, interval=150)
        self.result: Any = None
        self.boxes: dict[str, tuple[Field, QLineEdit]] = {}
        self._scenario: Scenario | None = None  # that the result is of
        self._inputs: Mapping[str, str] = {}  # that it was asked with
        self._fault = ""
        self.run_button = QPushButton("Run")
        self.export_button = QPushButton("Export...")
        self.status = label(tone="quiet", wrap=True)
        self.bar = row()
        self.column = QVBoxLayout(self)
        for widget in (self.run_button, yielding(label()), self.export_button):
            self.bar.addWidget(widget)
        for button in (self.run_button, self.export_button):
            button.setMinimumWidth(50)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(4)
        self.column.addLayout(self.bar)
        self.column.addWidget(self.status)
        self.run_button.clicked.connect(self.run_or_stop)
        self.export_button.clicked.connect(self._export)
        self.job.answered.connect(self._keep)
        self.job.ended.connect(self._end)
        self.document.opened.connect(self.restore)
        self.document.changed.connect(self.refresh)

    def add_control(self, title: str, widget: QWidget) -> None:
        widget.setAccessibleName(title)
        for each in (label(title), widget):
            self.bar.insertWidget(self.bar.count() - 3, each)

    def add_box(self, field: Field, width: int = 50) -> QLineEdit:
        box = QLineEdit(
            placeholderText=field.text(field.default), alignment=Qt.AlignmentFlag.AlignRight
        )
        box.setFixedWidth(width)
        box.setToolTip(tooltip(field.help))
        box.returnPressed.connect(self.run)
        self.boxes[field.name] = field, box
        self.add_control(field.label, box)
        return box

    def value(self, name: str) -> Any:
        field, box = self.boxes[name]
        try:
            unit = self.document.scenario.setting("distance_unit")
            value = parse_typed(field, box.text() or box.placeholderText(), unit)
        except ValueError as fault:
            raise InputError(f"{field.label}: {fault}.") from None
        if value is None:
            raise InputError(f"{field.label}: give a number.")
        return value

    @property
    def has_run(self) -> bool:
        """To its end, and with no fault."""
        return self._scenario is not None and not self.job.is_busy and not self._fault

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def work(self) -> Work:
        """It may raise InputError."""
        raise NotImplementedError

    def show_result(self) -> None:
        raise NotImplementedError

    def describe(self) -> str:
        raise NotImplementedError

    def tables(self) -> Mapping[str, Columns]:
        raise NotImplementedError

    def run_or_stop(self) -> None:
        if self.job.is_busy:
            self.job.stop()
        else:
            self.run()

    def run(self) -> None:
        try:
            work = self.work()
        except InputError as error:
            self._end(str(error))
            return
        self.forget()
        self._scenario = self.document.scenario
        self._inputs = self.inputs()
        self.job.start(work)
        self.refresh()

    def forget(self) -> None:
        self.job.cancel()
        self._scenario = None
        self._fault = ""
        self._take(None)

    def inputs(self) -> dict[str, str]:
        """What is typed in the bar, by name."""
        return {name: box.text() for name, (_, box) in self.boxes.items()}

    def show_inputs(self, inputs: Mapping[str, str]) -> None:
        """The inverse of `inputs`."""
        for name, (_, box) in self.boxes.items():
            box.setText(inputs.get(name, ""))

    @property
    def run_key(self) -> object:
        """Of the plan that the page is about, or None if it is about the scenario."""
        return None

    def restore(self) -> None:
        """Show what the project keeps for this page, if anything."""
        self.forget()
        if (kept := self.document.project.exploration(self.question, self.run_key)) is not None:
            self._scenario = kept.scenario
            self._inputs = kept.inputs
            self.show_inputs(kept.inputs)
            self._take(kept.result)

    def _keep(self, result: Any) -> None:
        """Each answer goes in the project as it comes, so that a save or a crash loses none."""
        assert self._scenario is not None
        kept = Exploration(self.question, self._scenario, result, self._inputs, self.run_key)
        self.document.keep_exploration(kept)
        self._take(result)

    def _take(self, result: Any) -> None:
        self.result = result
        self.show_result()
        self.refresh()

    def _end(self, fault: str) -> None:
        self._fault = fault
        self.refresh()

    def refresh(self) -> None:
        is_busy = self.job.is_busy
        has_result = self.result is not None
        is_stale = (
            has_result and self._scenario is not None and self._scenario != self.document.scenario
        )
        said = [
            self._fault.partition("\n")[0],
            "Working..." if is_busy else "",
            self.describe() if has_result else "",
        ]
        if is_stale:
            said.append("It is for another scenario than the one in hand.")
        self.status.setText(in_labels(" ".join(filter(None, said))) or self.advice)
        self.status.setForegroundRole(TONES["error" if self._fault else "quiet"])
        self.run_button.setText("Stop" if is_busy else "Run")
        self.export_button.setEnabled(has_result)

    def _export(self) -> None:
        self.context.save(self.title.lower(), ".xlsx", partial(export_tables, self.tables()))

    def preview(self, plan: Plan, title: str, remark: str = "") -> None:
        if self.context.is_live():
            return
        outcome = outcome_of_plan(plan, self.context.presenter.outcome)
        name = f"{plan.scenario.name}, {title}"
        note = f"On show: {title}. Esc goes back."
        self.document.show_preview(
            PlanPreview(self, plan.scenario, outcome, plan, note, remark, name=name)
        )
