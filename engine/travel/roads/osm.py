"""The user's OpenStreetMap extract as a road network: prepared once, and then kept on disk."""

import hashlib
import os
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from depotwise.engine.core.compiling import prepare
from depotwise.engine.core.errors import InputError
from depotwise.engine.core.kernel_cache import KEEP_UNUSED_SECONDS, make_writable_folder
from depotwise.engine.travel.roads.network import RoadNetwork, Stopped, warm_up
from depotwise.engine.travel.roads.osm_preparing import POLL_SECONDS, OnProgress, prepare_in_child
from depotwise.engine.travel.roads.storing import load_network
from depotwise.resources import VERSION

# Raise this with any change to what is stored, or to the meaning of tags.
CACHE_FORMAT = 2
# An extract is known by its size, its time, and this many bytes from each of its ends.
SAMPLED_BYTES = 65_536
# Two, so that comparing scenarios on different maps does not load them by turns.
MAPS_IN_MEMORY = 2

_in_memory: dict[str, RoadNetwork] = {}
_locks: dict[str, threading.Lock] = {}


def open_map(
    path: Path | str,
    on_progress: Callable[[str], None] | None = None,
    stop: threading.Event | None = None,
    on_share: OnProgress | None = None,
) -> RoadNetwork:
    """The network of an .osm.pbf file. The first time takes long, so call it off the main thread.

    `on_progress` is told on the caller's thread what is being done, in the planner's words. Raises
    `Stopped` soon after `stop` is set, and `InputError` for a missing, damaged or roadless file.
    `on_share` is told the step and the share that is done apart, for a progress bar.
    """
    path = Path(path).absolute()
    key = _key_of(path)
    if network := _in_memory.get(key):
        return network
    stop = stop or threading.Event()
    tell = on_progress or (lambda _: None)

    def report(doing: str, share: float) -> None:
        tell(f"Preparing the road map (first time only), {share:.0%}: {doing}")
        if on_share is not None:
            on_share(doing, share)

    with _only_thread(key, stop):
        if network := _in_memory.get(key):
            return network
        tell("Loading the road map")
        network = _load_or_prepare(path, key, report, stop)
        prepare([warm_up], stop)
        _in_memory[key] = network
        for oldest in list(_in_memory)[:-MAPS_IN_MEMORY]:
            _in_memory.pop(oldest, None)
    return network


def is_prepared(path: Path | str) -> bool:
    """Whether `open_map` will be quick. False if the file cannot be read."""
    try:
        key = _key_of(Path(path))
    except InputError:
        return False
    return key in _in_memory or os.path.isfile(maps_folder() / f"{key}.npz")


def maps_folder() -> Path:
    """Where prepared maps are kept."""
    return Path(platformdirs.user_cache_dir("depotwise", appauthor=False)) / "road-maps"


def _key_of(path: Path) -> str:
    if os.path.isdir(path):
        raise InputError(f"The road map {path} is a folder. Choose an .osm.pbf file.")
    try:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            sample = file.read(SAMPLED_BYTES)
            file.seek(max(0, status.st_size - SAMPLED_BYTES))
            sample += file.read(SAMPLED_BYTES)
    except FileNotFoundError as error:
        raise InputError(f"The road map {path} does not exist.") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the road map {path}: {cause}.") from error
    if not sample:
        raise InputError(f"The road map {path.name} is empty. Download it again.")
    stamp = f"{CACHE_FORMAT} {VERSION} {status.st_size} {status.st_mtime_ns}"
    return hashlib.sha256(stamp.encode() + sample).hexdigest()[:32]


@contextmanager
def _only_thread(key: str, stop: threading.Event) -> Iterator[None]:
    """Waits for any other thread that is opening the same map."""
    lock = _locks.setdefault(key, threading.Lock())
    while not lock.acquire(timeout=POLL_SECONDS):
        if stop.is_set():
            raise Stopped("Stopped before the road map was prepared.")
    try:
        yield
    finally:
        lock.release()


def _load_or_prepare(
    path: Path, key: str, report: OnProgress, stop: threading.Event
) -> RoadNetwork:
    cached = maps_folder() / f"{key}.npz"
    if network := load_network(cached):
        with suppress(OSError):
            cached.touch()
        return network

    folder = _writable_folder()
    draft = folder / f"depotwise-{uuid.uuid4().hex}.part"
    try:
        prepare_in_child(path, draft, report, stop)
        network = load_network(draft)
        if network is None:
            raise InputError(f"The prepared road map could not be read back from {folder}.")
        with suppress(OSError):  # Without a cache, the map is prepared again the next time.
            draft.replace(cached)
    finally:
        with suppress(OSError):
            draft.unlink()
    _remove_unused()
    return network


def _writable_folder() -> Path:
    folder = maps_folder()
    return folder if make_writable_folder(folder) else Path(tempfile.gettempdir())


def _remove_unused() -> None:
    with suppress(OSError):
        for file in maps_folder().iterdir():
            if time.time() - file.stat().st_mtime > KEEP_UNUSED_SECONDS:
                file.unlink()
