"""Lets a text box offer the ids of another table, from an arrow at its end or the Down key."""

from collections.abc import Callable, Iterable, Mapping

from PySide6.QtCore import QEvent, QObject, QStringListModel, Qt, Signal
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtWidgets import QCompleter, QLineEdit

from depotwise.engine.scenario.table import Table
from depotwise.gui.widgets.theme import set_icon

Offers = Mapping[str, str]  # the text to put in the box, by the line that the list shows
LEAST_WIDTH = 240


def ids_of(tables: Iterable[Table]) -> Offers:
    """Each id, shown with its name."""
    return {table.mention(row): table.ids[row] for table in tables for row in range(len(table))}


class Offering(QObject):
    """The list opens only when it is asked for, so typing and Enter work as in any other box.

    While it is open, typing narrows it.
    """

    taken = Signal()

    def __init__(self, box: QLineEdit, offers: Callable[[], Offers]) -> None:
        super().__init__(box)
        self._box = box
        self._find_offers = offers
        self._offers: Offers = {}
        self._lines = QStringListModel(self)
        self.completer = QCompleter(self._lines, self)
        self.completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.completer.setMaxVisibleItems(12)
        self.completer.setWidget(box)
        self.completer.activated.connect(self._take)
        self.arrow = QAction("Choose from a list", self)
        set_icon(self.arrow, "list")
        self.arrow.triggered.connect(self.open)
        box.addAction(self.arrow, QLineEdit.ActionPosition.TrailingPosition)
        box.textEdited.connect(self._narrow)
        box.installEventFilter(self)

    def open(self) -> None:
        """Show all that is on offer."""
        self._offers = self._find_offers()
        self._lines.setStringList(list(self._offers))
        self._box.setFocus()
        self._box.selectAll()
        self._show("")

    def _show(self, part: str) -> None:
        self.completer.setCompletionPrefix(part)
        place = self._box.rect()
        place.setWidth(max(place.width(), LEAST_WIDTH))
        self.completer.complete(place)

    def _narrow(self, text: str) -> None:
        popup = self.completer.popup()
        if popup is not None and popup.isVisible():
            self._show(text)

    def _take(self, line: str) -> None:
        self._box.setText(self._offers[line])
        self.taken.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_press = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress
        if is_press and isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Down:
            self.open()
            return True
        return False
