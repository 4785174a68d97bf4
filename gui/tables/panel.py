"""What the scenario's and the plan's tables share: a list to choose from, a filter, a grid, and the
selection.
"""

import numpy as np
from PySide6.QtCore import QItemSelectionModel, QPoint, QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from depotwise.engine.core.words import count
from depotwise.engine.scenario.edits import is_same
from depotwise.engine.studies.labels import in_labels
from depotwise.gui.state.document import Document
from depotwise.gui.tables.grid import Grid
from depotwise.gui.tables.sheet import Sheet
from depotwise.gui.widgets.basics import column, label, pop_up, row, tooltip, yielding
from depotwise.maps.arrays import Ints

FILTER_HELP = ("Text to look for in any column, or a comparison:", "demand > 500; name = Leeds")


class SheetsPanel(QWidget):
    """Nothing is worked out while the panel is hidden."""

    def __init__(self, document: Document, name: str, pages: list[str]) -> None:
        super().__init__()
        self.document = document
        self.page_names = pages
        self.chooser = QListWidget()
        self.view = Grid(name)
        self.chooser.setAccessibleName(f"{name}: choose one")
        self.chooser.addItems([page.replace("_", " ").capitalize() for page in pages])
        self.chooser.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.chooser.setCurrentRow(0)
        self.filter = QLineEdit(
            placeholderText="Filter, as in: demand > 500", clearButtonEnabled=True
        )
        self.filter.setAccessibleName(f"{name}: filter")
        self.filter.setToolTip(tooltip(*FILTER_HELP))
        self.filter.setMaximumWidth(230)
        self.filter.setMinimumWidth(80)
        self.only_selected = QCheckBox("Selected only")
        self.count = yielding(label(tone="quiet"))
        self.fault = label(tone="error", wrap=True)
        self.fault.hide()
        self.bar = row(self.filter, self.only_selected, self.count)
        self.pages = QStackedWidget()
        self.pages.addWidget(column(self.bar, self.view, self.fault, margin=0, spacing=4))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        self.chooser_column = QVBoxLayout()
        self.chooser_column.setSpacing(2)
        self.chooser_column.addWidget(self.chooser)
        layout.addLayout(self.chooser_column)
        layout.addWidget(self.pages, stretch=1)
        self._is_behind = True
        self._pause = QTimer(self, interval=200, singleShot=True)
        self._pause.timeout.connect(self._arrange)
        self.filter.textChanged.connect(self._pause.start)
        self.filter.returnPressed.connect(self._arrange)
        self.only_selected.toggled.connect(self._arrange)
        self.chooser.currentRowChanged.connect(self._turn_page)
        self.view.picked.connect(self._pick)
        self.view.faulted.connect(self._show_fault)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.view.customContextMenuRequested.connect(self._open_menu)
        document.switched.connect(self._clear_filter)
        document.changed.connect(self.refresh)
        document.selected.connect(self._follow)

    @property
    def page(self) -> str:
        return self.page_names[max(0, self.chooser.currentRow())]

    def sheet(self) -> Sheet:
        """For the page that is chosen; the one on show, if that is still right."""
        raise NotImplementedError

    def menu(self) -> list[QAction | None]:
        raise NotImplementedError

    def turn_to(self, page: str) -> None:
        self.chooser.setCurrentRow(self.page_names.index(page))

    def go_to(self, page: str, row: int | None, column: str | None) -> None:
        self.turn_to(page)
        model = self.view.rows
        if row is not None and model.place_of(row) is None:
            self._clear_filter()
            self._arrange()
        if row is not None and (place := model.place_of(row)) is not None:
            cell = model.index(place, model.names.index(column) if column in model.names else 0)
            self.view.selectionModel().setCurrentIndex(
                cell, QItemSelectionModel.SelectionFlag.ClearAndSelect
            )
            self.view.scrollTo(cell)
        self.view.setFocus()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
        if self._is_behind:
            self._follow()

    def refresh(self) -> None:
        model = self.view.rows
        view = self.view
        if not self.isVisible() or (sheet := self.sheet()) is model.sheet:
            return
        before = model.sheet
        current = (view.currentIndex().row(), view.currentIndex().column())
        model.show(sheet, sheet.marked(self.document.selection))
        if (sheet.name, list(sheet.columns), bool(sheet.length)) != (
            before.name,
            list(before.columns),
            bool(before.length),
        ):
            view.fit_columns()
        if sheet.name == before.name and not view.currentIndex().isValid():
            cell = model.index(min(current[0], len(model.order) - 1), current[1])
            view.selectionModel().setCurrentIndex(cell, QItemSelectionModel.SelectionFlag.NoUpdate)
        view.viewport().update()
        view.verticalHeader().viewport().update()
        if len(str(sheet.length + 1)) != len(str(before.length + 1)):
            view.updateGeometries()
        self._show_count()

    def _clear_filter(self) -> None:
        with QSignalBlocker(self.filter), QSignalBlocker(self.only_selected):
            self.filter.clear()
            self.only_selected.setChecked(False)
        self.view.rows.forget_filter()
        self._show_fault("")

    def _turn_page(self) -> None:
        self._clear_filter()
        self.refresh()
        self.view.follow(self.view.rows.marked)

    def _arrange(self) -> None:
        self._pause.stop()
        self.view.rows.filter = self.filter.text()
        self.view.rows.only_marked = self.only_selected.isChecked()
        self.view.arrange()
        self._show_count()

    def _show_count(self) -> None:
        model = self.view.rows
        shown = f"{len(model.order):,} of " if len(model.order) < model.sheet.length else ""
        chosen = int(model.marked.sum())
        self.count.setText(
            shown + count(model.sheet.length, "row") + (f", {chosen:,} selected" if chosen else "")
        )

    def _show_fault(self, text: str) -> None:
        self.fault.setText(in_labels(text.partition("\n")[0]))
        self.fault.setVisible(bool(text))

    def _pick(self, rows: Ints) -> None:
        if (selection := self.view.rows.sheet.selection(rows)) is not None:
            self.document.select(selection)

    def _follow(self) -> None:
        self._is_behind = not self.isVisible()
        if self._is_behind:
            return
        view = self.view
        model = self.view.rows
        own = view.own_rows()
        stands_for = model.sheet.selection(own)
        if stands_for is None or (len(own) and is_same(stands_for, self.document.selection)):
            # The grid's own cells say it already.
            model.marked = np.zeros(model.sheet.length, bool)
            model.marked[own] = stands_for is not None
            view.viewport().update()
        else:
            model.marked = model.sheet.marked(self.document.selection)
            if model.only_marked:
                view.arrange()
            else:
                view.follow(model.marked)
        self._show_count()

    def _open_menu(self, at: QPoint) -> None:
        pop_up(self, self.view.viewport().mapToGlobal(at), self.menu())
