"""A list of choices that keeps the rare ones behind its last line."""

from collections.abc import Collection

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QComboBox, QListView


class ShortList(QComboBox):
    """Connect to `chosen`, which is like `activated` but for the line that shows the rest."""

    chosen = Signal()

    def __init__(self, name: str) -> None:
        super().__init__(maxVisibleItems=30)
        self.setAccessibleName(name)
        self._rare: list[int] = []
        self._more = -1
        self._is_whole = False
        self._last_choice = 0
        self.currentIndexChanged.connect(self._note_choice)
        self.activated.connect(self._choose)

    def keep_back(self, values: Collection[object], title: str) -> None:
        """Hide the items with this data behind a last line with this title."""
        self._rare = [row for row in range(self.count()) if self.itemData(row) in values]
        if self._rare:
            self._more = self.count()
            self.addItem(title)
            self._hide_rows()

    def _hide_rows(self) -> None:
        view = self.view()
        assert isinstance(view, QListView)
        for row in self._rare:
            view.setRowHidden(row, not self._is_whole and row != self.currentIndex())
        if self._is_whole:
            self.removeItem(self._more)
            self._more = -1

    def _note_choice(self, row: int) -> None:
        if row != self._more:
            self._last_choice = row
            self._hide_rows()

    def _choose(self, row: int) -> None:
        if row != self._more:
            self.chosen.emit()
            return
        self.setCurrentIndex(self._last_choice)
        self._is_whole = True
        self._hide_rows()
        QTimer.singleShot(0, self, self.showPopup)
