"""What runs in a cluster's workers. Each keeps a run's data, and its stop flag, until the run ends.

Dask's own copies of data would not do: it drops them whenever no task is waiting, as between two
rounds.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from depotwise.engine.core import compiling
from depotwise.engine.core.fingerprints import engine_digest
from depotwise.engine.runs.cluster.parcels import pack, unpack
from depotwise.engine.runs.pool import Stop
from depotwise.resources import VERSION

# The data of a run that never said goodbye is dropped after this long without a task.
FORGET_SECONDS = 3600


class Lacking(NamedTuple):
    """A task's answer from a worker that has joined, or started again, since the data went out."""

    address: str


@dataclass
class _Kept:
    stop: Stop = field(default_factory=Stop)
    held: dict[int, Any] = field(default_factory=dict)
    used: float = field(default_factory=time.monotonic)


_runs: dict[str, _Kept] = {}


def build() -> str:
    return f"{VERSION} (build {engine_digest()[:8]})"


def keep(run: str, parcels: dict[int, bytes], dropped: Sequence[int] = ()) -> None:
    """Arrays come before whatever refers to them."""
    for other in [
        name
        for name, kept in _runs.items()
        if time.monotonic() - kept.used > FORGET_SECONDS and name != run
    ]:
        end(other)
    kept = _runs.setdefault(run, _Kept())
    held = {number: value for number, value in kept.held.items() if number not in dropped}
    try:
        for number, parcel in parcels.items():
            held[number] = held[number] if number in held else unpack(parcel, held)
    except KeyError:
        return  # It missed an earlier delivery, and its first task will ask for all.
    kept.held = held


def halt(run: str) -> None:
    _runs.setdefault(run, _Kept()).stop.set()


def end(run: str) -> None:
    halt(run)
    del _runs[run]


def get_ready(run: str, warm_ups: bytes) -> None:
    compiling.prepare(unpack(warm_ups, {}), _runs.get(run, _Kept()).stop)


def perform(run: str, expected: str, number: int, job: bytes) -> bytes | Lacking:
    """Gives the results of some batches, and the seconds that they took."""
    if build() != expected:
        raise RuntimeError(f"a worker has Depotwise {build()}, and this computer has {expected}")
    if (kept := _runs.get(run)) is None or number not in (held := kept.held):
        from distributed import get_worker

        return Lacking(get_worker().address)
    task, batches, warm_ups = unpack(job, held)
    if not compiling.is_loaded(warm_ups):
        compiling.prepare(warm_ups, kept.stop)
    kept.used = began = time.monotonic()
    results = [task(held[number], batch, kept.stop.flag) for batch in batches]
    numbers = {id(value): place for place, value in held.items()}
    return pack((results, time.monotonic() - began), lambda array: numbers.get(id(array)))
