"""Tables to look through: the scenario's, or the plan's."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QTableView, QWidget

from depotwise.engine.plans.tables import SHARES, Columns
from depotwise.engine.words import number, percent

Index = QModelIndex | QPersistentModelIndex
NO_INDEX = QModelIndex()


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.names: list[str] = []
        self.cells: list[Any] = []

    def show(self, columns: Columns) -> None:
        self.beginResetModel()
        self.names, self.cells = list(columns), list(columns.values())
        self.endResetModel()

    def rowCount(self, parent: Index = NO_INDEX) -> int:
        return len(self.cells[0]) if self.cells and not parent.isValid() else 0

    def columnCount(self, parent: Index = NO_INDEX) -> int:
        return 0 if parent.isValid() else len(self.cells)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        # Rows are numbered as in a spreadsheet, where the header is row 1, and as messages number them.
        return self.names[section] if orientation == Qt.Orientation.Horizontal else section + 2

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.TextAlignmentRole):
            return None
        value = self.cells[index.column()][index.row()]
        if role == Qt.ItemDataRole.TextAlignmentRole:
            side = Qt.AlignmentFlag.AlignLeft if isinstance(value, str) else Qt.AlignmentFlag.AlignRight
            return side | Qt.AlignmentFlag.AlignVCenter
        if isinstance(value, str):
            return value
        if value is None or np.isnan(value):
            return ""
        return percent(value) if self.names[index.column()] in SHARES else number(value, 7)


class TablesPanel(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._source: Callable[[], Mapping[str, Columns]] | None = None
        self._tables: Mapping[str, Columns] = {}
        self.chooser, self.view, self.model = QListWidget(), QTableView(), _Model(self)
        self.chooser.setAccessibleName(f"{name}: choose a table")
        self.chooser.setFixedWidth(150)
        self.chooser.currentRowChanged.connect(self._choose)
        self.view.setAccessibleName(name)
        self.view.setModel(self.model)
        self.view.setAlternatingRowColors(True)
        self.view.setWordWrap(False)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.view.horizontalHeader().setResizeContentsPrecision(20)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.chooser)
        layout.addWidget(self.view)

    def show_tables(self, source: Callable[[], Mapping[str, Columns]]) -> None:
        """The tables are worked out only once somebody looks."""
        self._source = source
        if self.isVisible():
            self._fill()

    def go_to(self, table: str, row: int | None, column: str | None) -> None:
        if table in self._tables:
            self.chooser.setCurrentRow(list(self._tables).index(table))
            place = self.model.names.index(column) if column in self.model.names else 0
            self.view.setCurrentIndex(self.model.index(row or 0, place))
            self.view.setFocus()

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _fill(self) -> None:
        if self._source is not None:
            row = max(0, self.chooser.currentRow())
            self.chooser.clear()
            self._tables, self._source = self._source(), None
            self.chooser.addItems([name.replace("_", " ").capitalize() for name in self._tables])
            self.chooser.setCurrentRow(min(row, len(self._tables) - 1))

    def _choose(self, row: int) -> None:
        self.model.show(list(self._tables.values())[row] if row >= 0 else {})
        self.view.resizeColumnsToContents()
