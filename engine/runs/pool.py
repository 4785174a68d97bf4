"""What a method may ask of the cores that it runs on."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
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


class Stop(threading.Event):
    """An event that kernels can see too. It is set if its flag is."""

    def __init__(self, flag: StopFlag | None = None) -> None:
        super().__init__()
        self.flag = new_stop_flag() if flag is None else flag

    def set(self) -> None:
        self.flag[0] = 1
        super().set()

    def is_set(self) -> bool:
        return bool(self.flag[0])


@contextmanager
def watching(
    stop: threading.Event,
    flag: StopFlag,
    seconds_left: Callable[[], float] = lambda: math.inf,
    before: Callable[[], None] = lambda: None,
) -> Iterator[None]:
    """Calls `before` and raises the flag, when time is up or `stop` is set."""
    done = threading.Event()

    def watch() -> None:
        while not stop.is_set() and (left := seconds_left()) > 0:
            if done.wait(min(left, 0.02)):
                return
        before()
        flag[0] = 1

    watcher = threading.Thread(target=watch, name="depotwise-limits", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


class Pool(Protocol):
    workers: int
    stop: StopFlag
    # A task that can be of any length should be this many times as long as on threads.
    stretch: int
    loss: str  # why the pool raised the stop flag itself, if it did

    def prepare(self, warm_ups: Sequence[Callable[[], None]], stop: threading.Event) -> None:
        """Get kernels ready in the workers that are other processes."""

    def map(
        self,
        task: Callable[[Shared, Any, StopFlag], Result],
        shared: Shared,
        batches: Sequence[Any],
    ) -> list[Result]:
        """Call `task(shared, batch, stop)` for each batch, and give the results in order.

        A task is a module-level function that changes none of its arguments. `shared` is the same
        large object from call to call, so a remote pool need send it only once. A task that sees
        the stop flag returns early. The first error in a task is raised here, as a SolverError.
        """

    def submit(
        self, task: Callable[[Shared, Any, StopFlag], Result], shared: Shared, batch: Any
    ) -> Future[Result]:
        """Queue one such call, and return at once."""

    def close(self) -> None:
        """End the tasks that are running, and let go of the workers."""
