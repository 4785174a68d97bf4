"""A short list of rows to fill in, such as the sizes of a site or the bands of a tariff."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QHeaderView,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from depotwise.engine.core.errors import InputError
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.supply_chain.rows import Row
from depotwise.gui.widgets.basics import tool_button, tooltip
from depotwise.gui.widgets.clipboard import parse_typed
from depotwise.gui.widgets.offering import Offering, Offers
from depotwise.gui.widgets.theme import set_icon

ROWS_IN_SIGHT = 4
COLUMN_WIDTH = 112


class RowsEditor(QWidget):
    """Every cell is a box that is always ready for typing. A row that is all blank is left out."""

    changed = Signal()

    def __init__(
        self,
        columns: Sequence[Field],
        unit: Callable[[Field], str],
        offers: Mapping[str, Callable[[], Offers]],
    ) -> None:
        super().__init__()
        self.columns = columns
        self.boxes: list[dict[str, QLineEdit]] = []
        self._unit = unit
        self._offers = offers
        self._table = self._empty_table()
        self.add_button = QPushButton("Add a row", autoDefault=False)
        self.add_button.clicked.connect(self._add_blank_row)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._table)
        layout.addWidget(self.add_button, alignment=Qt.AlignmentFlag.AlignLeft)

    def _empty_table(self) -> QTableWidget:
        table = QTableWidget(0, len(self.columns) + 1)
        table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        table.setTabKeyNavigation(False)
        table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        for place, field in enumerate(self.columns):
            unit = self._unit(field)
            title = QTableWidgetItem(f"{field.label}\n({unit})" if unit else field.label)
            title.setToolTip(tooltip(field.help))
            table.setHorizontalHeaderItem(place, title)
        table.setHorizontalHeaderItem(len(self.columns), QTableWidgetItem(""))
        header = table.horizontalHeader()
        row_height = self.fontMetrics().height() + 10
        table.verticalHeader().setDefaultSectionSize(row_height)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(len(self.columns), QHeaderView.ResizeMode.Fixed)
        header.resizeSection(len(self.columns), row_height)
        widest = max(COLUMN_WIDTH, *map(header.sectionSizeHint, range(len(self.columns))))
        table.setMinimumWidth(widest * len(self.columns) + 2 * row_height)
        table.setFixedHeight(header.sizeHint().height() + ROWS_IN_SIGHT * row_height + 4)
        return table

    def show_rows(self, rows: Sequence[Row]) -> None:
        """Show these in place of what is there. The boxes that stay keep the keyboard."""
        while len(self.boxes) > len(rows):
            self._remove(self.boxes[-1])
        while len(self.boxes) < len(rows):
            self._add_row()
        for boxes, row in zip(self.boxes, rows, strict=True):
            for field in self.columns:
                boxes[field.name].setText(field.text(row.get(field.name)))

    def fill(self, field: Field, value: Any) -> None:
        """Put one value in every row of a column."""
        for boxes in self.boxes:
            boxes[field.name].setText(field.text(value))

    def _add_row(self) -> None:
        row = len(self.boxes)
        self._table.insertRow(row)
        boxes = {field.name: self._box(field) for field in self.columns}
        action = QAction("Remove this row", self)
        set_icon(action, "delete")
        action.triggered.connect(partial(self._remove_by_hand, boxes))
        for place, widget in enumerate((*boxes.values(), tool_button(action))):
            self._table.setCellWidget(row, place, widget)
            # Together these put it last among the boxes, and before the button.
            QWidget.setTabOrder(self.add_button, widget)
            QWidget.setTabOrder(widget, self.add_button)
        self.boxes.append(boxes)

    def _box(self, field: Field) -> QLineEdit:
        box = QLineEdit(frame=False, placeholderText=field.text(field.default))
        box.setAccessibleName(field.label)
        if field.refers_to and not field.required:
            box.setPlaceholderText("all")
        if field.is_numeric:
            box.setAlignment(Qt.AlignmentFlag.AlignRight)
        if field.name in self._offers:
            Offering(box, self._offers[field.name])
        box.textChanged.connect(self.changed)
        return box

    def _add_blank_row(self) -> None:
        self._add_row()
        self._table.scrollToBottom()
        self.boxes[-1][self.columns[0].name].setFocus()

    def _remove(self, boxes: dict[str, QLineEdit]) -> None:
        self._table.removeRow(self.boxes.index(boxes))
        self.boxes.remove(boxes)

    def _remove_by_hand(self, boxes: dict[str, QLineEdit]) -> None:
        self._remove(boxes)
        self.changed.emit()

    def rows(self) -> list[Row]:
        """What is filled in. An InputError names the first bad cell."""
        return [
            {field.name: self._value(number, field, boxes[field.name]) for field in self.columns}
            for number, boxes in enumerate(self.boxes, 1)
            if any(box.text().strip() for box in boxes.values())
        ]

    def _value(self, number: int, field: Field, box: QLineEdit) -> Any:
        try:
            value = parse_typed(field, box.text(), self._unit(field))
        except ValueError as fault:
            raise InputError(f"Row {number}, {field.label}: {fault}.") from None
        if value is None and field.required:
            raise InputError(f"Row {number}, {field.label}: it cannot be blank.")
        return value
