"""A form made from field declarations."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QWidget,
)

from depotwise.engine.scenario.fields import Field
from depotwise.engine.studies.labels import in_labels
from depotwise.gui.widgets.basics import label, tooltip
from depotwise.gui.widgets.clipboard import parse_typed
from depotwise.gui.widgets.offering import Offering, Offers

# In place of a text, where several rows differ.
MIXED = "\0mixed"
NARROW = 92
NARROWEST = 40  # of a box that shares its row
TITLE_WIDTH = 130


class _Choice(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Scrolling the form must not change a setting on the way.


class FieldsForm(QWidget):
    """A blank box means the default, which shows in grey. A bad value stays, with its fault beneath
    it.

    `take` is given each changed text, and refuses it with a ValueError. `above` has widgets to put
    above some of the fields. In a form that `is_wide`, a choice has room for a long text. So has
    one that is in `choice_titles`, which gives the words to show for its values. `beside` names,
    for some fields, another that shares the row and its title.
    """

    def __init__(
        self,
        fields: Iterable[Field],
        take: Callable[[Field, str], object] | None = None,
        above: Mapping[str, QWidget] | None = None,
        is_wide: bool = False,
        choice_titles: Mapping[str, Mapping[str, str]] | None = None,
        beside: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self.fields = {field.name: field for field in fields}
        self.editors: dict[str, QWidget] = {}
        self._take = take or self.parse
        self._is_wide = is_wide
        self._choice_titles = choice_titles or {}
        beside = {name: other for name, other in (beside or {}).items() if other in self.fields}
        self._titles: dict[str, QLabel] = {}
        self._units: dict[str, QLabel] = {}
        self._faults: dict[str, QLabel] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(6 if is_wide else 3)
        grid.setColumnMinimumWidth(
            0, self.fontMetrics().horizontalAdvance("Default fixed cost") + 4
        )
        grid.setColumnStretch(2, 1)
        for name, field in self.fields.items():
            if above and name in above:
                grid.addWidget(above[name], grid.rowCount(), 0, 1, 3, Qt.AlignmentFlag.AlignLeft)
            if name in beside:
                self._add_pair(grid, field, self.fields[beside[name]])
            elif name not in beside.values():
                self._add_row(grid, field)

    def _takes_whole_row(self, field: Field) -> bool:
        is_long_choice = self._is_wide or field.name in self._choice_titles
        return field.kind == "text" or (field.kind == "choice" and is_long_choice)

    def _widgets(self, field: Field) -> tuple[QLabel, QWidget, QLabel, QLabel]:
        """A field's title, box, unit and fault."""
        self._titles[field.name] = title = self._title(field)
        self.editors[field.name] = editor = self._editor(field)
        self._units[field.name] = unit = label(field.unit, 0.85, tone="quiet", wrap=True)
        self._faults[field.name] = fault = label(tone="error", wrap=True)
        for widget in (title, editor, unit):
            widget.setToolTip(tooltip(in_labels(field.help)))
        return title, editor, unit, fault

    def _title(self, field: Field) -> QLabel:
        """In a narrow form a long one takes two lines, so that it reads as messages quote it."""
        metrics = self.fontMetrics()
        if self._is_wide or metrics.horizontalAdvance(field.label) <= TITLE_WIDTH:
            return label(field.label)
        room = TITLE_WIDTH * 2 if " " in field.label else TITLE_WIDTH
        title = label(metrics.elidedText(field.label, Qt.TextElideMode.ElideRight, room), wrap=True)
        title.setMaximumWidth(TITLE_WIDTH)
        return title

    def _add_pair(self, grid: QGridLayout, first: Field, second: Field) -> None:
        row = grid.rowCount()
        boxes = QHBoxLayout()
        boxes.setSpacing(4)
        grid.addLayout(boxes, row, 1, 1, 2)
        for place, field in enumerate((first, second), 1):
            _, editor, unit, fault = self._widgets(field)
            editor.setMinimumWidth(NARROWEST)
            unit.setWordWrap(False)
            boxes.addWidget(editor, 1)
            boxes.addWidget(unit)
            grid.addWidget(fault, row + place, 0, 1, 3)
            fault.hide()
        self._titles[first.name].setText(f"{first.label}\nor {second.label.lower()}")
        self._titles[second.name] = self._titles[first.name]
        grid.addWidget(self._titles[first.name], row, 0)

    def _add_row(self, grid: QGridLayout, field: Field) -> None:
        title, editor, unit, fault = self._widgets(field)
        row = grid.rowCount()
        grid.addWidget(title, row, 0)
        grid.addWidget(editor, row, 1, 1, 2 if self._takes_whole_row(field) else 1)
        grid.addWidget(unit, row, 2)
        grid.addWidget(fault, row + 1, 0, 1, 3)
        unit.setMinimumWidth(1)
        unit.setVisible(not self._takes_whole_row(field))
        fault.hide()

    def show_fields(self, names: Iterable[str], is_shown: bool) -> None:
        """Show or hide some of the fields. One with a bad value stays in sight."""
        for name in names:
            is_visible = is_shown or not self._faults[name].isHidden()
            self._titles[name].setVisible(is_visible)
            self.editors[name].setVisible(is_visible)
            has_unit = not self._takes_whole_row(self.fields[name])
            self._units[name].setVisible(is_visible and has_unit)

    def offer(self, name: str, offers: Callable[[], Offers]) -> None:
        """Let the box of a text field offer these."""
        box = self.editors[name]
        assert isinstance(box, QLineEdit)
        Offering(box, offers).taken.connect(self.commit)

    def _editor(self, field: Field) -> QWidget:
        editor: QWidget
        if field.kind == "flag":
            editor = QCheckBox()
            editor.stateChanged.connect(self.commit)
        elif field.kind == "choice":
            editor = _Choice(placeholderText="mixed")
            may_be_blank = field.default is None and not field.required
            for choice in (*field.choices, *([""] if may_be_blank else [])):
                editor.addItem(self._choice_titles.get(field.name, {}).get(choice, choice), choice)
            editor.setCurrentIndex(0)
            editor.currentIndexChanged.connect(self.commit)
        else:
            editor = QLineEdit(maxLength=2**30)
            editor.setAlignment(
                Qt.AlignmentFlag.AlignRight if field.is_numeric else Qt.AlignmentFlag.AlignLeft
            )
            editor.setPlaceholderText(
                field.text(field.default) or ("all" if field.name == "workers" else "none")
            )
            editor.editingFinished.connect(self.commit)
            editor.installEventFilter(self)
        if not self._takes_whole_row(field):
            editor.setFixedWidth(NARROW)
        editor.setAccessibleName(field.label)
        editor.setProperty("shown", self._text(editor))
        return editor

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Esc takes back what was typed. With nothing typed, Undo is the document's."""
        if isinstance(event, QKeyEvent) and isinstance(watched, QLineEdit):
            if event.type() == QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Escape:
                watched.setText(watched.property("shown"))
                self.commit()
            is_history = event.matches(QKeySequence.StandardKey.Undo) or event.matches(
                QKeySequence.StandardKey.Redo
            )
            return (
                is_history
                and event.type() == QEvent.Type.ShortcutOverride
                and watched.text() == watched.property("shown")
            )
        return False

    @staticmethod
    def _text(editor: QWidget) -> str:
        if isinstance(editor, QCheckBox):
            return {Qt.CheckState.Checked: "yes", Qt.CheckState.Unchecked: "no"}.get(
                editor.checkState(), ""
            )
        if isinstance(editor, QComboBox):
            return editor.currentData() or ""
        return editor.property("text")

    def show_texts(
        self,
        texts: Mapping[str, str],
        unit: Callable[[Field], str],
        default: Callable[[Field], str] | None = None,
        discard: bool = False,
    ) -> None:
        """What is being typed is left alone, unless its value has changed underneath it or
        `discard` is set.
        """
        for name in self.editors.keys() & texts.keys():
            editor = self.editors[name]
            field = self.fields[name]
            is_mixed = texts[name] == MIXED
            self._units[name].setText(unit(field))
            text = (
                ""
                if is_mixed
                else texts[name]
                or field.text(None if isinstance(editor, QLineEdit) else field.default)
            )
            if isinstance(editor, QLineEdit) and default is not None:
                editor.setPlaceholderText("mixed" if is_mixed else default(field))
            if text == editor.property("shown") and not discard:
                continue
            with QSignalBlocker(editor):
                if isinstance(editor, QCheckBox):
                    editor.setChecked(text == "yes")
                    editor.setCheckState(
                        Qt.CheckState.PartiallyChecked if is_mixed else editor.checkState()
                    )
                    editor.setTristate(is_mixed)
                elif isinstance(editor, QComboBox):
                    editor.setCurrentIndex(-1 if is_mixed else editor.findData(text))
                elif isinstance(editor, QLineEdit):
                    editor.setText(text)
                    editor.setCursorPosition(0)
            editor.setProperty("shown", self._text(editor))
            self._faults[name].hide()

    def commit(self) -> bool:
        """Pass on each changed text. False if any is bad."""
        for name, editor in self.editors.items():
            text = self._text(editor)
            shown = editor.property("shown")
            self._faults[name].hide()
            if text == shown or self.signalsBlocked():
                continue
            editor.setProperty("shown", text)
            try:
                self._take(self.fields[name], text)
            except ValueError as fault:
                editor.setProperty("shown", shown)
                said = in_labels(str(fault))
                self._faults[name].setText(said if said.endswith((".", "?")) else f"{said}.")
                self._faults[name].show()
        return self.faulty_editor() is None

    def faulty_editor(self) -> QWidget | None:
        return next(
            (self.editors[name] for name, fault in self._faults.items() if not fault.isHidden()),
            None,
        )

    def parse(self, field: Field, text: str) -> Any:
        """The value of a text in the field's box.

        It may name the unit that shows beside the box.
        """
        unit = self._units[field.name].text()
        if unit.startswith("%"):  # There 3% is 3, and not 0.03.
            text = text.strip().removesuffix("%")
        return parse_typed(field, text, unit)

    def values(self) -> dict[str, Any]:
        return {
            name: self.parse(self.fields[name], self._text(editor))
            for name, editor in self.editors.items()
        }
