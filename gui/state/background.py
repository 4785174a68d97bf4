"""Work that must not hold up the window."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")
# Returns when the future is done. The text says meanwhile what is being waited for.
Wait = Callable[[str, Future[Any]], None]


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """The window polls the future from a timer, so that no other thread ever touches a widget."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="depotwise-background", daemon=True).start()
    return future
