"""A table that is used like a spreadsheet: type, copy, paste and sort."""

import numpy as np
from PySide6.QtCore import QItemSelection, QItemSelectionModel, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QMessageBox,
    QTableView,
    QWidget,
)

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import listing
from depotwise.engine.files.cell_text import Entries, pasted_rows
from depotwise.engine.files.pasted_headers import FirstRow, top_row
from depotwise.gui.tables.cells import Cells, RowNumbers
from depotwise.gui.tables.model import SheetModel
from depotwise.gui.widgets.basics import show_error
from depotwise.gui.widgets.clipboard import copy_rows, decimal_mark, typed_mark
from depotwise.maps.arrays import Flags, Ints

Hint = QAbstractItemDelegate.EndEditHint
Choose = QItemSelectionModel.SelectionFlag
# Qt is slow with a selection in many pieces. Beyond this, selected rows are only tinted.
MOST_PIECES = 100
WIDEST_HEADER = (
    190  # A longer one, such as the name of a plan, would push the figures out of sight.
)


class Grid(QTableView):
    picked = Signal(object)  # the sheet's rows in which the planner has selected cells
    faulted = Signal(str)  # why an entry was refused; empty once one is taken
    headed_rows_pasted = Signal(str)  # into this table; they are for the import dialog

    def __init__(self, name: str) -> None:
        super().__init__()
        self.rows = SheetModel(self)
        self.empty_text = ""
        self._is_following = False
        self.setAccessibleName(name)
        self.setModel(self.rows)
        self.setItemDelegate(Cells(self, self.rows, self._take_typed))
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setVerticalHeader(RowNumbers(self.rows))
        header = self.horizontalHeader()
        # To paint itself the header would ask about every row of a selected column, so it is told
        # of no selection.
        header.setSelectionModel(QItemSelectionModel(self.rows, header))
        header.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sectionPressed.disconnect()
        header.sectionEntered.disconnect()
        header.sortIndicatorChanged.connect(self._sort)
        self.rows.resizing.connect(self._forget_cells)
        self.selectionModel().selectionChanged.connect(self._report_picked)

    def _forget_cells(self) -> None:
        self._is_following = True
        if (editor := self.indexWidget(self.currentIndex())) is not None:
            self.closeEditor(editor, Hint.NoHint)
        self.selectionModel().clear()
        self._is_following = False

    def _sort(self, column: int, order: Qt.SortOrder) -> None:
        self.rows.sorted_by = (
            (self.rows.names[column], order == Qt.SortOrder.DescendingOrder)
            if column >= 0
            else None
        )
        self.arrange()

    def arrange(self) -> None:
        self.rows.arrange()
        self.follow(self.rows.marked, scroll=False)

    def fit_columns(self) -> None:
        """To the header and some of the rows.

        Qt's own way asks each cell for everything, and is slow.
        """
        model = self.rows
        metrics = self.fontMetrics()
        sample = [
            *range(min(12, len(model.order))),
            *range(12, len(model.order), len(model.order) // 12 + 1),
        ]
        for column, name in enumerate(model.names):
            texts = [model.data(model.index(row, column)) for row in sample]
            header = min(metrics.horizontalAdvance(model.sheet.title(name)) + 14, WIDEST_HEADER)
            widest = max([header, *map(metrics.horizontalAdvance, texts)])
            self.setColumnWidth(column, min(max(widest + 18, 150 if name == "name" else 76), 460))
        by = model.sorted_by
        with QSignalBlocker(self.horizontalHeader()):
            order = Qt.SortOrder.DescendingOrder if by and by[1] else Qt.SortOrder.AscendingOrder
            self.horizontalHeader().setSortIndicator(
                model.names.index(by[0]) if by and by[0] in model.names else -1, order
            )

    def block(self) -> tuple[Ints, list[str]]:
        """The sheet's rows, in the order shown, and the columns, that have selected cells."""
        model = self.rows
        rows = np.zeros(len(model.order), bool)
        columns = np.zeros(len(model.names), bool)
        for piece in self._pieces():
            rows[piece[0]] = True
            columns[piece[1]] = True
        if not rows.any():
            rows = model.marked[model.order]
            columns = ~columns
        return model.order[rows], [
            name for name, chosen in zip(model.names, columns, strict=True) if chosen
        ]

    def _pieces(self) -> list[tuple[slice, slice]]:
        chosen = self.selectionModel().selection()
        pieces = (chosen.at(n) for n in range(chosen.count()))
        return [
            (slice(each.top(), each.bottom() + 1), slice(each.left(), each.right() + 1))
            for each in pieces
        ]

    def _selected_cells(self) -> dict[str, Flags]:
        """For each column, whether each row of `block` is selected in it.

        Ctrl can select cells here and there.
        """
        rows, names = self.block()
        if not (pieces := self._pieces()):
            return {name: np.ones(len(rows), bool) for name in names}
        cells = np.zeros((len(self.rows.order), len(self.rows.names)), bool)
        for piece in pieces:
            cells[piece] = True
        return {name: cells[cells.any(axis=1), self.rows.names.index(name)] for name in names}

    def own_rows(self) -> Ints:
        """The sheet's rows that have selected cells, in rising order."""
        return np.sort(self.block()[0]) if self._pieces() else np.zeros(0, int)

    def _report_picked(self) -> None:
        if not self._is_following:
            self.picked.emit(self.own_rows())

    def follow(self, marked: Flags, scroll: bool = True) -> None:
        """Show a selection that was made elsewhere."""
        model = self.rows
        chosen = QItemSelection()
        current = self.currentIndex()
        model.marked = marked
        edges = (
            np.flatnonzero(np.diff(marked[model.order], prepend=False, append=False))
            .reshape(-1, 2)
            .tolist()
        )
        for first, beyond in edges if len(edges) <= MOST_PIECES else ():
            chosen.select(model.index(first, 0), model.index(beyond - 1, len(model.names) - 1))
        self._is_following = True
        self.selectionModel().select(chosen, Choose.ClearAndSelect)
        if edges and scroll and not (current.isValid() and marked[model.order[current.row()]]):
            cell = model.index(edges[0][0], max(0, current.column()))
            self.selectionModel().setCurrentIndex(cell, Choose.NoUpdate)
            self.scrollTo(cell)
        self._is_following = False
        self.viewport().update()

    def enter(self, rows: Ints, texts: Entries, mark: str, verb: str) -> bool:
        try:
            self.rows.sheet.enter(rows, texts, mark, verb)
        except InputError as error:
            if verb == "change":
                self.faulted.emit(str(error))
            else:
                show_error(self, f"Could not {verb} these cells. Nothing has changed.", str(error))
            return False
        self.faulted.emit("")
        return True

    def _take_typed(self, row: int, column: str, text: str) -> bool:
        return self.enter(np.array([row]), {column: [text]}, typed_mark(text), "change")

    def commit(self) -> bool:
        """Take what is still being typed. False if it is bad."""
        if (editor := self.indexWidget(self.currentIndex())) is None:
            return True
        self.commitData(editor)
        if is_good := not editor.property("is_bad"):
            self.closeEditor(editor, Hint.NoHint)
        return is_good

    def closeEditor(self, editor: QWidget, hint: Hint) -> None:
        """A bad value stays in its cell to be corrected, until Esc or a click elsewhere.

        Enter moves down.
        """
        if editor.property("is_bad") and hint not in (Hint.RevertModelCache, Hint.NoHint):
            return
        super().closeEditor(editor, hint)
        below = self.currentIndex().siblingAtRow(self.currentIndex().row() + 1)
        if hint == Hint.SubmitModelCache and below.isValid():
            self.selectionModel().setCurrentIndex(below, Choose.ClearAndSelect)
        elif hint == Hint.RevertModelCache:
            self.faulted.emit("")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_idle = self.state() != QTableView.State.EditingState
        if (
            event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
            and is_idle
            and self.currentIndex().isValid()
        ):
            if self.rows.sheet.field(*self.rows.cell(self.currentIndex())):
                self.edit(self.currentIndex())
        elif event.key() == Qt.Key.Key_Backspace and is_idle:
            self.clear_cells()
        else:
            super().keyPressEvent(event)

    def copy(self, with_headers: bool = False) -> None:
        rows, names = self.block()
        sheet = self.rows.sheet
        cells = self._selected_cells()
        if not len(rows):
            return
        columns = [
            [
                sheet.value(row, name) if chosen else ""
                for row, chosen in zip(rows.tolist(), cells[name], strict=True)
            ]
            for name in names
        ]
        copy_rows([*[names] * with_headers, *zip(*columns, strict=True)])

    def _put_in_selection(self, text: str, verb: str) -> None:
        if len(rows := self.block()[0]):
            texts = {
                name: [text]
                if chosen.all()
                else [text if is_chosen else None for is_chosen in chosen]
                for name, chosen in self._selected_cells().items()
            }
            self.enter(rows, texts, decimal_mark(), verb)

    def clear_cells(self) -> None:
        self._put_in_selection("", "clear")

    def paste(self) -> None:
        """One value fills the selected cells. More go from the first of them, and may add rows."""
        model = self.rows
        rows, names = self.block()
        try:
            grid = pasted_rows(QApplication.clipboard().text())
        except InputError as error:
            self.faulted.emit(str(error))
            return
        names = model.names[model.names.index(names[0]) :] if names else []
        first_row = model.sheet.first_row_of(grid, names)
        if first_row == "unclear":
            first_row = self._ask_about(grid[top_row(grid)])
        if first_row == "unclear":
            return
        if first_row == "headers":
            self.headed_rows_pasted.emit(model.sheet.name)
            return
        if len(grid) == len(grid[0]) == 1 and len(rows):
            self._put_in_selection(grid[0][0], "paste")
            return
        top = model.place_of(rows[0]) if len(rows) else len(model.order)
        if any(cell.strip() for row in grid for cell in row[len(names) :]):
            cause = (
                f"They are {len(grid[0])} columns wide, and from {names[0]} on the table has "
                f"{len(names)}."
            )
            show_error(self, "Could not paste these cells. Nothing has changed.", cause)
            return
        rows = model.order[top:][: len(grid)]
        rows = np.concatenate([rows, model.sheet.length + np.arange(len(grid) - len(rows))])
        self.enter(
            rows, dict(zip(names, zip(*grid, strict=True), strict=False)), decimal_mark(), "paste"
        )

    def _ask_about(self, cells: list[str]) -> FirstRow:
        """It stays unclear if the planner cancels."""
        shown = listing([f"'{cell[:40]}'" for cell in cells if cell], most=4)
        question = f"The first row that you pasted is {shown}. Is it a row of headers, or data?"
        box = QMessageBox(
            QMessageBox.Icon.Question,
            "Depotwise",
            question,
            QMessageBox.StandardButton.Cancel,
            self,
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        headers = box.addButton("Headers", QMessageBox.ButtonRole.YesRole)
        data = box.addButton("Data", QMessageBox.ButtonRole.NoRole)
        box.exec()
        box.deleteLater()
        if box.clickedButton() is headers:
            return "headers"
        return "data" if box.clickedButton() is data else "unclear"

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not len(self.rows.order):
            with QPainter(self.viewport()) as painter:
                painter.setPen(self.palette().placeholderText().color())
                text = "No row matches." if self.rows.sheet.length else self.empty_text
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect().adjusted(20, 0, -20, 0), flags, text)
