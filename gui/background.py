"""Work that must not hold up the window."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QDialog, QProgressBar, QVBoxLayout, QWidget

from depotwise.gui.widgets import label

Result = TypeVar("Result")


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """The window polls the future from a timer, so that no other thread ever touches a Qt object."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="depotwise-background", daemon=True).start()
    return future


class _Busy(QDialog):
    def __init__(self, parent: QWidget, doing: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Depotwise")
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self.setMinimumWidth(320)
        layout = QVBoxLayout(self)
        layout.addWidget(label(doing))
        layout.addWidget(QProgressBar(minimum=0, maximum=0))

    def reject(self) -> None:
        """Escape does not dismiss it."""

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()


def wait_for(parent: QWidget, doing: str, future: Future[Result]) -> None:
    """Return when the future is done. If that takes a while, the window keeps painting behind a notice."""
    if wait([future], timeout=0.05).done:
        return
    busy, loop, poll, reveal = _Busy(parent, doing), QEventLoop(), QTimer(), QTimer()
    poll.timeout.connect(lambda: loop.quit() if future.done() else None)
    poll.start(10)
    reveal.timeout.connect(busy.show)
    reveal.start(300)
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    poll.stop()
    reveal.stop()
    busy.hide()
    busy.deleteLater()


def while_busy(parent: QWidget, doing: str, work: Callable[[], Result]) -> Result:
    future = in_background(work)
    wait_for(parent, doing, future)
    return future.result()
