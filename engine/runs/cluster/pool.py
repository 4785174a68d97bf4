"""The pool on a Dask cluster.

Dask gives a lost worker's tasks to the others; a lost cluster raises the stop flag.
"""

import asyncio
import math
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

from distributed import KilledWorker

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.cluster import worker
from depotwise.engine.runs.cluster.connection import Connection, until_done
from depotwise.engine.runs.cluster.parcels import pack, unpack
from depotwise.engine.runs.pool import Result, Shared, StopFlag, new_stop_flag
from depotwise.engine.runs.thread_pool import ThreadPool, core_count

Task = Callable[[Any, Any, StopFlag], Any]

# A round trip is some 10 ms, so tasks grow to about half a second. Each message takes the scheduler
# this long besides.
STRETCH, HANDLING_SECONDS = 8, 0.002
# A worker gets several messages in a round, which evens out the load, only if each holds this much
# work.
MESSAGE_SECONDS, MOST_MESSAGES_EACH = 0.25, 4
# After a stop, answers are waited for this long. Tasks that are still out are then done here, where
# they end at once.
GRACE_SECONDS = 0.6
# A scheduler that is silent for this long, or has no worker, counts as lost.
SILENCE_SECONDS = 20
MOST_SHARED = 6


class _Share(NamedTuple):
    value: Any
    number: int
    arrays: frozenset[int]
    sent: Future[None]


def message_count(seconds: float, batches: int, workers: int) -> int:
    """For a round with this much work.

    A short one ends sooner on few workers, as messages are handled one by one.
    """
    turns = int(min(max(seconds / workers / MESSAGE_SECONDS, 1), MOST_MESSAGES_EACH))
    return min(batches, turns * workers, 2 + int(math.sqrt(seconds / HANDLING_SECONDS)))


def _in_turn(shared: Any, job: tuple[Task, Sequence[Any]], stop: StopFlag) -> list[Any]:
    return [job[0](shared, batch, stop) for batch in job[1]]


class ClusterPool:
    """`local_cores` of this computer take tasks too."""

    stretch = STRETCH

    def __init__(
        self, address: str, workers: int | None, local_cores: int, stop: threading.Event
    ) -> None:
        self._link = Connection(address, workers or core_count(), stop)
        cores = sum(self._link.cores.values())
        self._remote, self._is_limited = min(workers or cores, cores), (workers or cores) < cores
        self.workers, self.stop, self.loss = self._remote + local_cores, new_stop_flag(), ""
        self._here = ThreadPool(max(1, local_cores))
        self._local_cores = local_cores
        self._at_home = list[Future[Any]]()
        self._here.stop = self.stop
        self._run = uuid.uuid4().hex
        self._serial = count()
        self._warm_ups = tuple[Callable[[], None], ...]()
        self._shares: dict[int, _Share] = {}  # by the value's id, the latest last
        self._held: dict[int, Any] = {}
        self._numbers: dict[int, int] = {}  # by an array's id
        self._seconds: dict[Task, float] = {}  # that a batch has taken
        self._resending: dict[str, asyncio.Future[Any]] = {}
        self._given_up = asyncio.Event()
        self.sent_bytes = 0  # of shared data
        self._link.start(self._watch())

    def prepare(self, warm_ups: Sequence[Callable[[], None]], stop: threading.Event) -> None:
        """A worker that fails here tries again with its first task, and fails there."""

        async def on_each(client: Any) -> None:
            await client.run(worker.keep, self._run, {}, on_error="ignore")
            given = worker.get_ready, self._run, pack(warm_ups)
            tasks = [
                client.submit(*given, workers=[each], allow_other_workers=True, pure=False)
                for each in self._link.cores
            ]
            await asyncio.gather(*map(_awaited, tasks), return_exceptions=True)

        self._warm_ups = tuple(warm_ups)
        until_done(self._link.start(self._unless_given_up(on_each(self._link.client))), stop)

    def map(
        self,
        task: Callable[[Shared, Any, StopFlag], Result],
        shared: Shared,
        batches: Sequence[Any],
    ) -> list[Result]:
        """Neighbouring batches are alike, so each message has every so-manyth, and all take about
        as long.
        """
        messages = min(len(batches), self.workers)
        if task in self._seconds:
            wanted = message_count(self._seconds[task] * len(batches), len(batches), self.workers)
            messages = min(wanted, messages) if self._is_limited else wanted
        futures = [
            self._send(
                task,
                shared,
                batches[first::messages],
                is_local=first % self.workers >= self._remote,
            )
            for first in range(messages)
        ]
        results: list[Any] = [None] * len(batches)
        while wait(futures, 0.1, "FIRST_EXCEPTION").not_done and not any(
            f.done() and f.exception() for f in futures
        ):
            pass
        for first, future in sorted(enumerate(futures), key=lambda pair: not pair[1].done()):
            if (error := future.exception()) is not None:
                self.stop[0] = 1
                raise SolverError(f"A worker failed: {error!r}") from error
            results[first::messages] = future.result()
        return results

    def submit(
        self, task: Callable[[Shared, Any, StopFlag], Result], shared: Shared, batch: Any
    ) -> Future[Result]:
        async def only(results: Future[list[Any]]) -> Result:
            return (await asyncio.wrap_future(results))[0]

        self._at_home = [future for future in self._at_home if not future.done()]
        is_local = len(self._at_home) < self._local_cores
        self._at_home += [results := self._send(task, shared, [batch], is_local)][:is_local]
        return self._link.start(only(results))

    def close(self) -> None:
        async def say_goodbye() -> None:
            await asyncio.wait_for(
                self._link.client.run(worker.end, self._run, on_error="ignore"), 0.5
            )

        self._here.close()
        if not self.loss:
            wait([self._link.start(say_goodbye())], 1)
        self._link.close()

    def _send(
        self, task: Task, shared: Any, batches: Sequence[Any], is_local: bool
    ) -> Future[list[Any]]:
        if is_local or self.stop[0]:
            return self._here.submit(_in_turn, shared, (task, batches))
        share, held = self._share(shared), self._held
        job = pack((task, batches, self._warm_ups), lambda array: self._numbers.get(id(array)))

        async def call() -> list[Any]:
            if (answer := await self._unless_given_up(self._call(share, job))) is None:
                return await asyncio.wrap_future(
                    self._here.submit(_in_turn, shared, (task, batches))
                )
            results, seconds = unpack(answer, held)
            self._seconds[task] = seconds / len(batches)
            return results

        return self._link.start(call())

    def _share(self, value: Any) -> _Share:
        """Sends it to every worker if it is new, with those of its arrays that are.

        The oldest make way.
        """
        if (share := self._shares.pop(id(value), None)) is None:
            arrays, fresh = set[int](), dict[int, Any]()

            def number_of(array: Any) -> int:
                if id(array) not in self._numbers:
                    self._numbers[id(array)] = number = next(self._serial)
                    fresh[number] = array
                arrays.add(self._numbers[id(array)])
                return self._numbers[id(array)]

            parcel, number = pack(value, number_of), next(self._serial)
            parcels = {place: pack(array) for place, array in fresh.items()} | {number: parcel}
            self._shares = dict(list(self._shares.items())[1 - MOST_SHARED :])
            needed = arrays.union(*({each.number, *each.arrays} for each in self._shares.values()))
            dropped = [place for place in self._held if place not in needed]
            self._held = (
                {place: each for place, each in self._held.items() if place in needed}
                | fresh
                | {number: value}
            )
            self._numbers = {key: place for key, place in self._numbers.items() if place in needed}
            share = _Share(
                value, number, frozenset(arrays), self._link.start(self._deliver(parcels, dropped))
            )
        self._shares[id(value)] = share
        return share

    async def _deliver(
        self, parcels: dict[int, bytes], dropped: list[int], to: list[str] | None = None
    ) -> None:
        self.sent_bytes += sum(map(len, parcels.values()))
        with suppress(OSError):  # A task finds out, if anything is amiss.
            await self._link.client.run(
                worker.keep, self._run, parcels, dropped, workers=to, on_error="ignore"
            )

    async def _call(self, share: _Share, job: bytes) -> bytes | None:
        await asyncio.shield(asyncio.wrap_future(share.sent))
        given = (worker.perform, self._run, worker.build(), share.number, job)
        place = dict[str, Any]()
        for _ in range(20):
            if self.stop[0]:
                return None
            try:
                answer = await self._link.client.submit(*given, pure=False, **place)
            except KilledWorker:
                self._lose(
                    "Several workers of the cluster died on one task, perhaps for lack of memory."
                )
                return None
            except Exception:
                if self._link.client.status == "running":
                    raise
                self._lose("The cluster's scheduler was lost.")
                return None
            if isinstance(answer, bytes):
                return answer
            await self._resend(answer.address)
            place = {"workers": [answer.address], "allow_other_workers": True}
        raise SolverError(f"The worker {answer.address} does not keep the data that it is sent.")

    async def _resend(self, address: str) -> None:
        if address not in self._resending or self._resending[address].done():
            held, numbers = self._held, dict(self._numbers)
            parcels = {
                number: pack(value)
                if id(value) in numbers
                else pack(value, lambda array: numbers.get(id(array)))
                for number, value in held.items()
            }
            self._resending[address] = asyncio.ensure_future(self._deliver(parcels, [], [address]))
        await asyncio.shield(self._resending[address])

    async def _unless_given_up(self, work: Any) -> Any:
        doing, waiting = asyncio.ensure_future(work), asyncio.ensure_future(self._given_up.wait())
        await asyncio.wait([doing, waiting], return_when=asyncio.FIRST_COMPLETED)
        waiting.cancel()
        return None if doing.cancel() or doing.cancelled() else doing.result()

    def _lose(self, why: str) -> None:
        self.loss, self.stop[0] = self.loss or why * (not self.stop[0]), 1
        self._given_up.set()

    async def _watch(self) -> None:
        """Passes on a stop, and notices a cluster that has gone."""
        client, heard, had_workers = self._link.client, time.monotonic(), time.monotonic()

        async def listen() -> None:
            nonlocal heard, had_workers
            while True:
                with suppress(Exception):
                    cores, heard = await client.nthreads(), time.monotonic()
                    had_workers = heard if cores else had_workers
                await asyncio.sleep(1)

        listening = asyncio.ensure_future(listen())
        while not self.stop[0]:
            await asyncio.sleep(0.02)
            if client.status != "running" or time.monotonic() - heard > SILENCE_SECONDS:
                self._lose("The cluster's scheduler was lost.")
            elif heard - had_workers > SILENCE_SECONDS:
                self._lose("The cluster's workers were all lost.")
        listening.cancel()
        with suppress(Exception):
            await asyncio.wait_for(
                client.run(worker.halt, self._run, on_error="ignore"), GRACE_SECONDS
            )
        await asyncio.sleep(GRACE_SECONDS)
        self._given_up.set()


async def _awaited(task: Any) -> Any:
    return await task
