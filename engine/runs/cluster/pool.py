"""The pool on a Dask cluster.

A round's batches are dealt into *lots*, each for one thread, and a message has a lot for each free
thread of a worker. A lost worker's lots go to the others; a lost cluster raises the stop flag.
"""

import asyncio
import math
import statistics
import threading
import time
import uuid
from collections.abc import Callable, Coroutine, Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.cluster import worker
from depotwise.engine.runs.cluster.channels import Channel, Channels
from depotwise.engine.runs.cluster.connection import Connection, until_done
from depotwise.engine.runs.cluster.parcels import pack, unpack
from depotwise.engine.runs.cluster.worker import Task
from depotwise.engine.runs.pool import Result, Shared, StopFlag, new_stop_flag
from depotwise.engine.runs.thread_pool import ThreadPool, core_count

# Tasks that can be of any length grow to about half a second, beside which a network is quick.
STRETCH = 8
# Each message takes this computer about so long to send and to receive.
HANDLING_SECONDS = 0.0002
# A thread gets several lots in a round, to even out the load, only if each holds this much work.
LOT_SECONDS = 0.25
MOST_LOTS_EACH = 4
# After a stop, answers are waited for this long. Tasks that are still out are then done here, where
# they end at once.
GRACE_SECONDS = 0.6
# A scheduler that is silent for this long, or has no worker, counts as lost.
SILENCE_SECONDS = 20
MOST_SHARED = 6
# A task that was under way on this many workers when they died is taken to be the cause.
MOST_DEATHS = 4
# A worker that lacks the data is sent it again, this many times at most for one task.
MOST_RESENDS = 20


class _Share(NamedTuple):
    value: Any
    number: int
    arrays: frozenset[int]
    sent: Future[None]


@dataclass
class _Lot:
    batches: Sequence[Any]
    results: list[Any] = field(default_factory=list)  # empty until they are all there


class _Job(NamedTuple):
    """What the lots of one round have in common, with the arrays that workers held at its start."""

    task: Task
    share: _Share
    held: Mapping[int, Any]
    numbers: Mapping[int, int]


def lot_count(seconds: float, batches: int, cores: int, cores_per_worker: float) -> int:
    """For a round with this much work.

    A short one ends sooner on few workers, as messages are handled one by one.
    """
    turns = int(min(max(seconds / cores / LOT_SECONDS, 1), MOST_LOTS_EACH))
    worthwhile = 2 + int(math.sqrt(seconds * cores_per_worker / HANDLING_SECONDS))
    lots = min(batches, turns * cores, worthwhile)
    # The fullest lot sets the pace, so there are no more lots than it calls for.
    return lots if lots >= cores else math.ceil(batches / math.ceil(batches / lots))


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
        self._remote = min(workers or cores, cores)
        self._channels = Channels(self._link.client, self._remote)
        self.workers = self._remote + local_cores
        self.stop = new_stop_flag()
        self.loss = ""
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
        self._is_given_up = False
        self._waiting: set[asyncio.Task[Any]] = set()  # for the cluster
        self.sent_bytes = 0  # of shared data
        until_done(self._link.start(self._channels.update(self._link.cores)), stop)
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
        """Neighbouring batches are alike, so each lot has every so-manyth, and all take about as
        long.
        """
        if not batches:
            return []
        num_lots = self._lot_count(task, len(batches))
        lots = [_Lot(batches[first::num_lots]) for first in range(num_lots)]
        local = [lot for turn, lot in enumerate(lots) if turn % self.workers >= self._remote]
        remote = [lot for turn, lot in enumerate(lots) if turn % self.workers < self._remote]
        futures = [self._link.start(self._do_here(task, shared, [lot])) for lot in local]
        futures.append(self._link.start(self._do(self._job(task, shared), remote)))
        unfinished = set(futures)
        while unfinished:
            finished, unfinished = wait(unfinished, 0.1, "FIRST_EXCEPTION")
            for future in finished:
                if (error := future.exception()) is not None:
                    self.stop[0] = 1
                    raise SolverError(f"A worker failed: {error!r}") from error
        results: list[Any] = [None] * len(batches)
        for first, lot in enumerate(lots):
            results[first::num_lots] = lot.results
        return results

    def submit(
        self, task: Callable[[Shared, Any, StopFlag], Result], shared: Shared, batch: Any
    ) -> Future[Result]:
        self._at_home = [future for future in self._at_home if not future.done()]
        if len(self._at_home) < self._local_cores:
            self._at_home.append(self._here.submit(task, shared, batch))
            return self._at_home[-1]
        job = self._job(task, shared)

        async def only_result() -> Any:
            await self._do(job, [lot := _Lot([batch])])
            return lot.results[0]

        return self._link.start(only_result())

    def close(self) -> None:
        async def say_goodbye() -> None:
            self._channels.close()
            if not self.loss:
                ending = self._link.client.run(worker.end, self._run, on_error="ignore")
                await asyncio.wait_for(ending, 0.5)

        self._here.close()
        wait([self._link.start(say_goodbye())], 1)
        self._link.close()

    def _lot_count(self, task: Task, batches: int) -> int:
        if task not in self._seconds:
            return min(batches, self.workers)
        cores_per_worker = statistics.fmean(self._link.cores.values())
        return lot_count(self._seconds[task] * batches, batches, self.workers, cores_per_worker)

    def _job(self, task: Task, shared: Any) -> _Job:
        share = self._share(shared)
        return _Job(task, share, self._held, dict(self._numbers))

    async def _do(self, job: _Job, lots: list[_Lot]) -> None:
        """Lots that are left when the run ends are done here, where they end at once."""
        if not self.stop[0]:
            await self._unless_given_up(self._deal(job, lots, deaths=0))
        await self._do_here(job.task, job.share.value, [lot for lot in lots if not lot.results])

    async def _do_here(self, task: Task, shared: Any, lots: list[_Lot]) -> None:
        for lot in lots:
            results = self._here.submit(_in_turn, shared, (task, lot.batches))
            lot.results = await asyncio.wrap_future(results)

    def _share(self, value: Any) -> _Share:
        """Sends it to every worker if it is new, with those of its arrays that are.

        The oldest make way.
        """
        if (share := self._shares.pop(id(value), None)) is None:
            arrays = set[int]()
            fresh = dict[int, Any]()

            def number_of(array: Any) -> int:
                if id(array) not in self._numbers:
                    self._numbers[id(array)] = number = next(self._serial)
                    fresh[number] = array
                arrays.add(self._numbers[id(array)])
                return self._numbers[id(array)]

            parcel = pack(value, number_of)
            number = next(self._serial)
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

    async def _deal(self, job: _Job, lots: list[_Lot], deaths: int) -> None:
        """Send the lots to workers as these come free, and wait for their results."""
        if not job.share.sent.done():
            await asyncio.shield(asyncio.wrap_future(job.share.sent))
        try:
            async with asyncio.TaskGroup() as messages:
                while lots:
                    channels = await self._channels.take(len(lots))
                    messages.create_task(self._send(job, lots[: len(channels)], channels, deaths))
                    lots = lots[len(channels) :]
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    async def _send(
        self, job: _Job, lots: list[_Lot], channels: list[Channel], deaths: int
    ) -> None:
        """One message to a worker. If that is lost, its lots are dealt again."""
        content = job.task, [lot.batches for lot in lots], self._warm_ups
        parcel = pack(content, lambda array: job.numbers.get(id(array)))
        answer = None
        try:
            with suppress(OSError):
                answer = await self._ask(channels[0], job.share, parcel)
        finally:
            self._channels.give_back(channels)
        if answer is not None:
            self._note_answer(job, lots, unpack(answer, job.held))
        elif deaths + 1 == MOST_DEATHS:
            self._lose(
                "Several workers of the cluster died on one task, perhaps for lack of memory."
            )
        elif not self.stop[0]:
            await self._deal(job, lots, deaths + 1)

    async def _ask(self, channel: Channel, share: _Share, parcel: bytes) -> bytes | None:
        """A worker's packed answer, or None if the run has ended first."""
        for _ in range(MOST_RESENDS):
            if self._link.client.status != "running":
                self._lose("The cluster's scheduler was lost.")
            if self.stop[0]:
                return None
            arguments = self._run, worker.build(), share.number, parcel
            if (answer := await self._channels.ask(channel, *arguments)) is not None:
                return answer
            await self._resend(channel.address)
        raise SolverError(f"The worker {channel.address} does not keep the data that it is sent.")

    def _note_answer(self, job: _Job, lots: list[_Lot], answer: worker.Answer) -> None:
        if answer.error is not None:
            raise answer.error
        for lot, results in zip(lots, answer.results, strict=True):
            lot.results = results
        self._seconds[job.task] = answer.seconds / sum(len(lot.batches) for lot in lots)

    async def _resend(self, address: str) -> None:
        if address not in self._resending or self._resending[address].done():
            held = self._held
            numbers = dict(self._numbers)
            parcels = {
                number: pack(value)
                if id(value) in numbers
                else pack(value, lambda array: numbers.get(id(array)))
                for number, value in held.items()
            }
            self._resending[address] = asyncio.ensure_future(self._deliver(parcels, [], [address]))
        await asyncio.shield(self._resending[address])

    async def _unless_given_up(self, work: Coroutine[Any, Any, Result]) -> Result | None:
        if self._is_given_up:
            work.close()
            return None
        task = asyncio.current_task()
        assert task is not None
        self._waiting.add(task)
        try:
            return await work
        except asyncio.CancelledError:
            if not self._is_given_up:
                raise
            return None
        finally:
            self._waiting.discard(task)

    def _give_up(self) -> None:
        """End every wait for the cluster."""
        self._is_given_up = True
        for task in self._waiting:
            task.cancel()
        self._waiting.clear()

    def _lose(self, why: str) -> None:
        if not self.stop[0]:
            self.loss = why
        self.stop[0] = 1
        self._give_up()

    async def _watch(self) -> None:
        """Passes on a stop, and notices a cluster that has gone."""
        client = self._link.client
        heard = time.monotonic()
        had_workers = time.monotonic()

        async def listen() -> None:
            nonlocal heard, had_workers
            updating = asyncio.ensure_future(asyncio.sleep(0))
            while True:
                with suppress(Exception):
                    cores = await client.nthreads()
                    heard = time.monotonic()
                    had_workers = heard if cores else had_workers
                    if updating.done():  # A worker that hangs must not make the scheduler seem to.
                        updating = asyncio.ensure_future(self._channels.update(cores))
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
        self._give_up()


async def _awaited(task: Any) -> Any:
    return await task
