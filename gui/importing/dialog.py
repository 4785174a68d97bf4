"""The import dialog: each sheet with its preview, its questions and its faults."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QInputDialog,
    QListWidget,
    QScrollArea,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from depotwise.engine.core.errors import Finding, InputError
from depotwise.engine.core.parsing.numbers import mark_evidence, read_number
from depotwise.engine.core.words import count
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.drafts import Draft
from depotwise.engine.files.importing.merging import merge
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.steps.step import Options
from depotwise.engine.files.importing.words.roles import ROLES, SKIP
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.in_use import is_table_in_use
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.labels import in_labels
from depotwise.gui.importing.job import ImportJob
from depotwise.gui.importing.overview import Overview
from depotwise.gui.importing.preview import Preview
from depotwise.gui.importing.step_list import StepList
from depotwise.gui.widgets.basics import heading, label, tooltip
from depotwise.gui.widgets.busy import while_busy
from depotwise.gui.widgets.short_list import ShortList
from depotwise.gui.widgets.small_screens import resize_within_screen

MOST_MESSAGES = 30
RECALLED = "Your choices for an earlier file with these headers are applied."
OWN_FACTOR = "Multiply it by..."


def _box(name: str, items: dict[str, object]) -> QComboBox:
    box = QComboBox()
    box.setAccessibleName(name)
    for text, value in items.items():
        box.addItem(text, value)
    return box


class ImportDialog(QDialog):
    """After it is accepted, `merged` is the scenario with all sheets in it."""

    def __init__(self, parent: QWidget, job: ImportJob) -> None:
        """The `job` must have been read."""
        super().__init__(parent)
        self.setWindowTitle("Import")
        resize_within_screen(self, 1080, 680)
        self.job = job
        self.scenario = job.scenario
        self.merged: Scenario | None = None
        self._conflicts: list[Finding] = []
        self._build()
        self._update(reread=False)
        troubled = [index for index in range(len(self.drafts)) if self._open_points(index)]
        self.sheets.setCurrentRow(next(iter(troubled), 0))

    def _build(self) -> None:
        self.sheets = QListWidget()
        self.preview = Preview()
        self.status = label()
        self.sheets.setAccessibleName("Sheets")
        self.sheets.setFixedWidth(220)
        self.sheets.setSpacing(2)
        self.steps = StepList()
        self._steps_heading = heading("Steps")
        self.role = ShortList("Table")
        self.role.addItem("Do not import", SKIP)
        for role in ROLES:
            self.role.addItem(role.replace("_", " ").capitalize(), role)
        unused = [role for role in ROLES if not is_table_in_use(self.scenario, role)]
        self.role.keep_back(unused, "More tables...")
        self.mode = _box("Add or replace", {"Replace the table": False, "Add to the table": True})
        self.decimal = _box(
            "Decimal mark", {"Detect": None, "Point: 1,234.5": ".", "Comma: 1.234,5": ","}
        )
        self.matrix = _box(
            "The matrix holds",
            {"A matrix of unit costs": "unit_cost", "A matrix of distances": "distance"},
        )
        self.header_row = QSpinBox(maximum=9999)
        self.header_row.setSpecialValueText("none")
        self.header_row.setKeyboardTracking(False)
        self.header_row.setAccessibleName("Header row")
        self.questions: list[QComboBox] = []
        self._messages = QScrollArea(widgetResizable=True)
        self._messages.setFrameShape(QFrame.Shape.NoFrame)
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Cancel | QDialogButtonBox.StandardButton.Reset
        )
        self.import_button = self.buttons.addButton(
            "Import", QDialogButtonBox.ButtonRole.AcceptRole
        )

        controls = QHBoxLayout()
        left = QVBoxLayout()
        right = QVBoxLayout()
        bottom = QHBoxLayout()
        for widget in (
            label("Table"),
            self.role,
            self.mode,
            self.matrix,
            label("Header row"),
            self.header_row,
            label("Decimal mark"),
            self.decimal,
        ):
            controls.addWidget(widget)
        controls.addStretch()
        left.addWidget(heading("Sheets"))
        left.addWidget(self.sheets)
        right.addLayout(controls)
        right.addWidget(self.preview, stretch=5)
        right.addWidget(self._messages, stretch=3)
        bottom.addWidget(self.buttons, stretch=1)
        layout = QGridLayout(self)
        layout.addWidget(self._steps_heading, 0, 0, 1, 2)
        layout.addWidget(self.steps, 1, 0, 1, 2)
        layout.addLayout(left, 2, 0)
        layout.addLayout(right, 2, 1)
        self.overview = Overview()
        layout.addWidget(self.overview, 3, 0, 1, 2)
        layout.setRowStretch(2, 1)
        layout.addWidget(self.status, 4, 0)
        layout.addLayout(bottom, 4, 1)

        self.sheets.currentRowChanged.connect(self._show)
        self.steps.changed.connect(self._change_step)
        self.role.chosen.connect(self._choose_role)
        for box in (self.mode, self.decimal, self.matrix):
            box.activated.connect(self._choose_options)
        self.header_row.valueChanged.connect(self._choose_header_row)
        self.overview.leave_out.clicked.connect(self._choose_hidden)
        self.preview.remapped.connect(self._remap)
        self.buttons.button(QDialogButtonBox.StandardButton.Reset).clicked.connect(self._reset)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.import_button.setDefault(True)  # The dialog heeds this only once the button is in it.

    @property
    def drafts(self) -> list[Draft]:
        """The sheets that the steps leave."""
        return self.job.drafts

    @property
    def readings(self) -> list[Reading]:
        """One for each of the drafts."""
        return self.job.readings

    @property
    def _draft(self) -> Draft:
        return self.drafts[self.sheets.currentRow()]

    def _choose(self, choices: Choices) -> None:
        self.job.choose(self._draft, choices)
        self._read_again()

    def _change_step(self, step_key: str, changes: Options) -> None:
        self.job.change_step(step_key, changes)
        self._read_again()

    def _read_again(self) -> None:
        self._update(reread=True)
        self._show()

    def _choose_role(self) -> None:
        self._choose(replace(self._draft.choices, role=self.role.currentData(), columns={}))

    def _choose_options(self) -> None:
        matrix = (
            self.matrix.currentData()
            if self.sender() is self.matrix
            else self._draft.choices.matrix
        )
        self._choose(
            replace(
                self._draft.choices,
                add=self.mode.currentData(),
                decimal=self.decimal.currentData(),
                matrix=matrix,
            )
        )

    def _choose_header_row(self, row: int) -> None:
        self._choose(replace(self._draft.choices, header_row=row, columns={}))

    def _choose_hidden(self, leave_out: bool) -> None:
        self.job.leave_out_hidden(leave_out)
        self._read_again()

    def _remap(self, columns: dict[str, str]) -> None:
        self._choose(self._draft.choices.changed(columns=columns))

    def _reset(self) -> None:
        self.job.reset(self._draft)
        self._read_again()

    def _answer(self) -> None:
        asked = [doubt for doubt in self.readings[self.sheets.currentRow()].doubts if doubt.answers]
        for box, doubt in zip(self.questions, asked, strict=False):
            if box.currentIndex() < 0:
                continue
            answers = list(doubt.answers.values())
            is_listed = box.currentIndex() < len(answers)
            changes = answers[box.currentIndex()] if is_listed else self._ask_factor(doubt)
            if changes is None:
                box.setCurrentIndex(-1)
            else:
                self._choose(self._draft.choices.changed(**changes))
            return

    def _ask_factor(self, doubt: Doubt) -> Mapping[str, Any] | None:
        """The changes for a factor that the planner types; None if they cancel."""
        assert doubt.with_factor is not None
        prompt = "Multiply the column's numbers by:"
        while True:
            text, is_accepted = QInputDialog.getText(self, "Convert", prompt)
            if not is_accepted:
                return None
            mark = mark_evidence([text.strip()])[0] or self.locale().decimalPoint()
            factor = read_number(text.strip(), "," if mark == "," else ".")
            if 0 < factor < math.inf:
                return doubt.with_factor(factor)
            prompt = "The factor must be a number above 0. Multiply the column's numbers by:"

    def _errors(self, index: int) -> list[Finding]:
        reading = self.readings[index]
        return reading.errors + [
            finding for finding in self._conflicts if finding.table in (reading.role, None)
        ]

    def _open_points(self, index: int) -> int:
        return len(self._errors(index)) + len(self.readings[index].doubts)

    def _work_out(self, reread: bool) -> None:
        if reread:
            self.job.read()
        self.merged = None
        self._conflicts = []
        chosen = [
            (r, d.choices.add)
            for r, d in zip(self.readings, self.drafts, strict=True)
            if r.role not in (None, SKIP)
        ]
        if not chosen or any(reading.errors or reading.doubts for reading, _ in chosen):
            return
        if any(step.open_points for step in self.job.steps):
            return
        readings, additions = zip(*chosen, strict=True)
        try:
            merged = merge(self.scenario, readings, additions)
        except InputError as error:
            self._conflicts = list(error.findings)
            return
        # A lane to a site that is yet to come is no reason to refuse; the Problems panel will list
        # it.
        roles = {reading.role for reading, _ in chosen}
        faults = [
            finding
            for finding in check_tables(merged)
            if finding.severity == "error" and finding.table in roles
        ]
        self._conflicts = [
            fault
            for fault in faults
            if not merged.table(str(fault.table)).field(fault.column or "").refers_to
            and fault.row is not None
        ]
        self.merged = None if self._conflicts else merged
        for reading, adds in chosen:
            for fault in () if adds else self._conflicts:
                if (
                    fault.table == reading.role
                    and fault.column in reading.mapping
                    and (fault.row or 0) < len(reading.sheet)
                ):
                    reading.bad_cells[fault.row or 0, reading.mapping[fault.column]] = fault.message

    def _update(self, reread: bool) -> None:
        while_busy(self, "Reading...", partial(self._work_out, reread))
        self.steps.show_steps(self.job.steps)
        self._steps_heading.setVisible(bool(self.job.steps))
        with QSignalBlocker(self.sheets):  # The steps may have left more sheets, or fewer.
            current = min(self.sheets.currentRow(), len(self.drafts) - 1)
            self.sheets.clear()
            self.sheets.addItems([""] * len(self.drafts))
            self.sheets.setCurrentRow(current)
        for index, reading in enumerate(self.readings):
            points = self._open_points(index)
            item = self.sheets.item(index)
            state = (
                "not imported"
                if reading.role in (None, SKIP)
                else f"{reading.role}, {count(len(reading.sheet), 'row')}"
            )
            item.setText(
                f"{'⚠ ' * bool(points)}{reading.sheet.grid.name or 'Pasted rows'}\n{state}"
            )
            item.setToolTip(tooltip(reading.sheet.grid.source))
        self.overview.show_notices(self.scenario.notices, self.drafts, self.readings)
        points = sum(map(self._open_points, range(len(self.readings))))
        points += sum(step.open_points for step in self.job.steps)
        self.status.setText(
            f"{count(points, 'thing')} to settle first"
            if points
            else "Ready"
            if self.merged
            else "Choose its Table, above"
        )
        self.import_button.setEnabled(self.merged is not None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in the box of the header row only takes its number."""
        if not (
            self.focusWidget() is self.header_row
            and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        ):
            super().keyPressEvent(event)

    def _show(self) -> None:
        index = self.sheets.currentRow()
        reading = self.readings[index]
        choices = self._draft.choices
        held = "distance" if "distance" in reading.mapping else "unit_cost"
        for box, value in (
            (self.role, reading.role or SKIP),
            (self.mode, choices.add),
            (self.decimal, choices.decimal),
            (self.matrix, held),
        ):
            box.setCurrentIndex(max(0, box.findData(value)))
        self.mode.setVisible(reading.role in self.scenario.tables)
        self.matrix.setVisible(reading.is_matrix)
        self.header_row.setEnabled(self._draft.sheet is None)
        with QSignalBlocker(self.header_row):
            self.header_row.setValue(reading.sheet.header_row or 0)
        self.preview.show_reading(reading, self.scenario)
        self._show_messages(index)

    def _show_messages(self, index: int) -> None:
        reading = self.readings[index]
        content = QWidget()
        grid = QGridLayout(content)
        self.questions = []
        grid.setColumnStretch(0, 1)
        lines: list[tuple[str, str, Any]] = [
            (doubt.question, "warning", doubt) for doubt in reading.doubts[:MOST_MESSAGES]
        ]
        errors = [finding.message for finding in self._errors(index)]
        lines += [
            (text, "error", None)
            for text in errors[:MOST_MESSAGES]
            + (["More cells are marked above."] if len(errors) > MOST_MESSAGES else [])
        ]
        notices = [RECALLED] if self.job.is_recalled(self.drafts[index]) else []
        lines += [(text, "quiet", None) for text in notices + reading.notices]
        for row, (text, tone, doubt) in enumerate(lines):
            if doubt is not None and doubt.answers:
                box = _box(text, dict.fromkeys(doubt.answers))
                if doubt.with_factor:
                    box.addItem(OWN_FACTOR)
                box.setPlaceholderText("Choose...")
                box.setCurrentIndex(-1)
                box.activated.connect(self._answer, Qt.ConnectionType.QueuedConnection)
                grid.addWidget(box, row, 1)
                self.questions.append(box)
            elif doubt is not None and "--" not in doubt.remedy:
                text = f"{text} {doubt.remedy}"
            grid.addWidget(
                label(in_labels(text), tone=tone, wrap=True),
                row,
                0,
                1,
                1 if doubt and doubt.answers else 2,
            )
        grid.setRowStretch(len(lines), 1)
        self._messages.setWidget(content)

    def accept(self) -> None:
        self.job.remember()
        super().accept()
