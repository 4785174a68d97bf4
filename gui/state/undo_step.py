"""One step of an undo history."""

from collections.abc import Callable

from PySide6.QtGui import QUndoCommand


class Step(QUndoCommand):
    """Steps of one `series` merge."""

    def __init__(
        self, text: str, redo: Callable[[], None], undo: Callable[[], None], series: object = None
    ) -> None:
        super().__init__(" ".join(text.split()))  # Qt would cut the label at a line break.
        self._redo = redo
        self._undo = undo
        self._series = series

    def id(self) -> int:
        return -1 if self._series is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, Step) or other._series is not self._series:
            return False
        self._redo = other._redo
        self.setText(other.text())
        return True

    def redo(self) -> None:
        self._redo()

    def undo(self) -> None:
        self._undo()
