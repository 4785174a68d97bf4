"""How a grid's cells and row numbers are drawn, and the boxes that edit a cell."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import (
    QComboBox,
    QHeaderView,
    QLineEdit,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from depotwise.gui.tables.model import Index, SheetModel
from depotwise.gui.widgets.offering import Offering, ids_of
from depotwise.gui.widgets.theme import current_theme, tint

SELECTED = QStyle.StateFlag.State_Selected
FOCUSED = QStyle.StateFlag.State_HasFocus


class RowNumbers(QHeaderView):
    """Qt's own asks two hundred rows for their size after every change."""

    def __init__(self, model: SheetModel) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._model = model
        self.setSectionsClickable(True)
        self.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setDefaultSectionSize(self.fontMetrics().height() + 6)

    def sizeHint(self) -> QSize:
        sheet = self._model.sheet
        digits = len(str(sheet.row_numbers[-1] if sheet.length else 0))
        return QSize(self.fontMetrics().horizontalAdvance("0" * max(digits, 2)) + 12, 0)


class Cells(QStyledItemDelegate):
    """`take(row, column, text)` enters a text, and says whether it was good."""

    def __init__(
        self, grid: QTableView, model: SheetModel, take: Callable[[int, str, str], bool]
    ) -> None:
        super().__init__(grid)
        self.grid = grid
        self.model = model
        self.take = take

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        """Qt's own asks the model seven questions a cell, and takes four times as long."""
        row, column = self.model.cell(index)
        sheet = self.model.sheet
        theme = current_theme()
        box = option.rect
        state = option.state
        text = sheet.text(row, column)[:300]
        if state & SELECTED or self.model.marked[row]:
            painter.fillRect(box, QColor(theme.paper))
            painter.fillRect(box, tint(theme.accent, 75 if state & SELECTED else 28))
        if finding := self.model.findings.get((sheet.name, row, column)):
            painter.fillRect(box, tint(getattr(theme, finding.severity), 90))
        if state & FOCUSED:
            painter.setPen(QColor(theme.accent))
            painter.drawRect(box.adjusted(0, 0, -1, -1))
        painter.setPen(QColor(theme.ink if text else theme.quiet))
        text = " ".join(text.split()) or sheet.default(row, column)
        shown = option.fontMetrics.elidedText(text, Qt.TextElideMode.ElideRight, box.width() - 8)
        painter.drawText(box.adjusted(4, 0, -4, 0), self.model.alignment(row, column), shown)

    def _text(self, index: Index) -> str:
        sheet = self.model.sheet
        cell = self.model.cell(index)
        field = sheet.field(*cell)
        value = sheet.value(*cell)
        return value if isinstance(value, str) or field is None else field.text(value)

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        sheet = self.model.sheet
        row, column = self.model.cell(index)
        field = sheet.field(row, column)
        assert field is not None
        editor: QWidget = QLineEdit(
            frame=False, maxLength=2**30, placeholderText=sheet.default(row, column)
        )
        if choices := ("yes", "no") if field.kind == "flag" else field.choices:
            editor = QComboBox()
            editor.addItems([*choices, *([""] if not field.required else [])])
        editor.setParent(parent)
        editor.setAccessibleName(column)
        if isinstance(editor, QComboBox):
            editor.view().pressed.connect(self._picked)
        elif isinstance(editor, QLineEdit) and any(map(len, sheet.referred_tables(column))):
            offering = Offering(editor, partial(ids_of, sheet.referred_tables(column)))
            offering.taken.connect(partial(self._finish, editor))
        return editor

    def _finish(self, editor: QWidget) -> None:
        self.commitData.emit(editor)
        self.closeEditor.emit(editor)

    def _picked(self, index: Index) -> None:
        if isinstance(editor := self.grid.indexWidget(self.grid.currentIndex()), QComboBox):
            editor.setCurrentIndex(index.row())
            editor.hidePopup()
            self._finish(editor)

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        editor.setProperty(
            "currentText" if isinstance(editor, QComboBox) else "text", self._text(index)
        )
        editor.setProperty("before", _typed(editor))

    def setModelData(self, editor: QWidget, model: object, index: Index) -> None:
        if (text := _typed(editor)) != editor.property("before"):
            row, column = self.model.cell(index)
            is_taken = self.take(row, column, text)
            editor.setProperty("is_bad", not is_taken)
            if is_taken:
                editor.setProperty("before", text)
        else:
            editor.setProperty("is_bad", False)


def _typed(editor: QWidget) -> str:
    return editor.property("currentText" if isinstance(editor, QComboBox) else "text")
