"""What a method may ask of the cores that it runs on."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Shared = TypeVar("Shared")
Result = TypeVar("Result")

# One byte that turns from 0 to 1 when the run must end. Kernels poll it without the GIL.
StopFlag: TypeAlias = NDArray[np.uint8]


def new_stop_flag() -> StopFlag:
    return np.zeros(1, np.uint8)


@contextmanager
def relaying(stop: threading.Event, flag: StopFlag) -> Iterator[None]:
    """Raises the flag when the event is set, and at the end."""

    def watch() -> None:
        while not (flag[0] or stop.wait(0.05)):
            pass
        flag[0] = 1

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        flag[0] = 1


class Pool(Protocol):
    workers: int
    stop: StopFlag

    def map(
        self, task: Callable[[Shared, Any, StopFlag], Result], shared: Shared, batches: Sequence[Any]
    ) -> list[Result]:
        """Call `task(shared, batch, stop)` for each batch, and give the results in order.

        A task is a module-level function that changes none of its arguments. `shared` is the same
        large object from call to call, so a remote pool need send it only once. A task that sees the
        stop flag returns early. The first error in a task is raised here, as a SolverError.
        """
