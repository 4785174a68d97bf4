"""A form made from field declarations."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLabel, QLineEdit, QWidget

from depotwise.engine.scenario.fields import Field
from depotwise.gui.theme import current_theme
from depotwise.gui.widgets import label, tooltip


class _Choice(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Scrolling the form must not change a setting on the way.


class FieldsForm(QWidget):
    """A blank box means the default, which shows in grey. A bad value stays, with its fault beneath it."""

    edited = Signal(str, object)  # the field's name, and its value or None

    def __init__(self, fields: Iterable[Field]) -> None:
        super().__init__()
        self.fields = {field.name: field for field in fields}
        self.editors: dict[str, QWidget] = {}
        self._units: dict[str, QLabel] = {}
        self._faults: dict[str, QLabel] = {}
        grid, theme = QGridLayout(self), current_theme()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(4)
        grid.setColumnMinimumWidth(0, 118)
        grid.setColumnStretch(2, 1)
        for index, (name, field) in enumerate(self.fields.items()):
            self.editors[name] = editor = self._editor(field)
            self._units[name] = label(field.unit, 0.85, colour=theme.quiet)
            self._faults[name] = label(colour=theme.error, wrap=True)
            self._faults[name].hide()
            for place, widget in enumerate((label(field.label), editor, self._units[name])):
                widget.setToolTip(tooltip(field.help))
                grid.addWidget(widget, 2 * index, place)
            grid.addWidget(self._faults[name], 2 * index + 1, 0, 1, 3)

    def _editor(self, field: Field) -> QWidget:
        editor: QWidget
        if field.kind == "flag":
            editor = QCheckBox()
            editor.toggled.connect(self.commit)
        elif field.kind == "choice":
            editor = _Choice()
            editor.addItems(field.choices)
            editor.currentIndexChanged.connect(self.commit)
        else:
            editor = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight)
            editor.setPlaceholderText(field.text(field.default) or ("all" if field.name == "workers" else "none"))
            editor.editingFinished.connect(self.commit)
        editor.setFixedWidth(84)
        editor.setAccessibleName(field.label)
        editor.setProperty("shown", self._text(editor))
        return editor

    @staticmethod
    def _text(editor: QWidget) -> str:
        if isinstance(editor, QCheckBox):
            return "yes" if editor.isChecked() else "no"
        return editor.currentText() if isinstance(editor, QComboBox) else editor.property("text")

    def show_values(self, values: Mapping[str, Any], unit: Callable[[Field], str], discard: bool = False) -> None:
        """What is being typed is left alone, unless its value has changed underneath it or `discard` is set."""
        for name, editor in self.editors.items():
            field = self.fields[name]
            self._units[name].setText(unit(field))
            text = field.text(values.get(name, None if isinstance(editor, QLineEdit) else field.default))
            if text == editor.property("shown") and not discard:
                continue
            with QSignalBlocker(editor):
                if isinstance(editor, QCheckBox):
                    editor.setChecked(text == "yes")
                else:
                    editor.setProperty("currentText" if isinstance(editor, QComboBox) else "text", text)
            editor.setProperty("shown", text)
            self._faults[name].hide()

    def commit(self) -> bool:
        """Report each changed value. False if any is bad."""
        for name, editor in self.editors.items():
            text = self._text(editor)
            try:
                value = self.fields[name].parse(text)
            except ValueError as fault:
                self._faults[name].setText(f"{fault}.")
                self._faults[name].show()
                continue
            self._faults[name].hide()
            if text != editor.property("shown"):
                editor.setProperty("shown", text)
                self.edited.emit(name, value)
        return self.faulty_editor() is None

    def faulty_editor(self) -> QWidget | None:
        return next((self.editors[name] for name, fault in self._faults.items() if not fault.isHidden()), None)

    def values(self) -> dict[str, Any]:
        return {name: self.fields[name].parse(self._text(editor)) for name, editor in self.editors.items()}
