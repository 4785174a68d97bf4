"""The default pool: a QThreadPool with one worker per core."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from PySide6.QtCore import QRunnable, QThread, QThreadPool

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.pool import Result, Shared, StopFlag, new_stop_flag


def core_count() -> int:
    return max(1, QThread.idealThreadCount())


class _Worker(QRunnable):
    def __init__(self) -> None:
        super().__init__()
        # With autoDelete, Qt would destroy the object on a pool thread while Python still holds it.
        self.setAutoDelete(False)
        self.job: Callable[[], None] | None = None

    def run(self) -> None:
        assert self.job is not None
        self.job()


class ThreadPool:
    """The caller of `map` only waits and holds no worker, so a single worker cannot deadlock."""

    stretch = 1
    loss = ""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self.stop = new_stop_flag()
        self._threads = QThreadPool()
        self._threads.setMaxThreadCount(workers)
        self._runnables = [_Worker() for _ in range(workers)]
        self._submitted: list[_Worker] = []

    def prepare(self, warm_ups: Sequence[Callable[[], None]], stop: threading.Event) -> None:
        """Threads use the kernels of this process."""

    def map(
        self,
        task: Callable[[Shared, Any, StopFlag], Result],
        shared: Shared,
        batches: Sequence[Any],
    ) -> list[Result]:
        waiting = deque(enumerate(batches))
        results: list[Any] = [None] * len(batches)
        failures: list[BaseException] = []
        finished = threading.Semaphore(0)

        def work() -> None:
            try:
                while not failures:
                    try:
                        index, batch = waiting.popleft()
                    except IndexError:
                        return
                    results[index] = task(shared, batch, self.stop)
            except BaseException as error:
                failures.append(error)
                self.stop[0] = 1
            finally:
                finished.release()

        busy = self._runnables[: len(batches)]
        for runnable in busy:
            runnable.job = work
            self._threads.start(runnable)
        for _ in busy:
            while not finished.acquire(
                timeout=0.1
            ):  # An endless wait would hold back Ctrl-C on Windows.
                pass
        if failures:
            raise SolverError(f"A worker failed: {failures[0]!r}") from failures[0]
        return results

    def submit(
        self, task: Callable[[Shared, Any, StopFlag], Result], shared: Shared, batch: Any
    ) -> Future[Result]:
        future = Future[Result]()
        runnable = _Worker()

        def work() -> None:
            try:
                future.set_result(task(shared, batch, self.stop))
            except BaseException as error:
                future.set_exception(error)
            runnable.job = None  # The pool keeps the runnable, which must not keep the batch.

        runnable.job = work
        self._submitted.append(runnable)
        self._threads.start(runnable)
        return future

    def close(self) -> None:
        """End the tasks that are running, and the threads."""
        self.stop[0] = 1
        self._threads.waitForDone()
        for runnable in (*self._runnables, *self._submitted):
            runnable.job = None
