"""Turns an extract into a stored network, in a child process.

Reading is partly Python, which would starve the window, and a process can be stopped at any moment
and gives all its memory back. The child tells its parent how it is doing in lines of JSON.
"""

import json
import locale
import math
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from depotwise.engine.core.child_processes import calling, start_python
from depotwise.engine.core.compiler_shortcuts import take_shortcuts
from depotwise.engine.core.errors import InputError
from depotwise.engine.travel.roads.contraction import contract
from depotwise.engine.travel.roads.network import RoadNetwork, Stopped, network_from_edges
from depotwise.engine.travel.roads.osm_reading import read_edges
from depotwise.engine.travel.roads.storing import save_network

# It is told what is being done, in the planner's words, and the share of all the work that is done.
OnProgress = Callable[[str, float], None]

# The shares of the work at which the steps after reading begin.
JOINING = 0.4
CONTRACTING = 0.5
SAVING = 0.97
# osmium does not say how far it has read, so progress is guessed from a usual size of file.
FILE_BYTES_PER_WAY = 500
POLL_SECONDS = 0.05


def prepare_network(path: Path, report: OnProgress) -> RoadNetwork:
    """The network of an extract, with its hierarchy, made in this process."""
    expected_ways = max(1, path.stat().st_size / FILE_BYTES_PER_WAY)

    def on_ways(count: int) -> None:
        report("reading the roads", JOINING * (1 - math.exp(-count / expected_ways)))

    def on_contracted(share: float) -> None:
        # The last nodes are by far the slowest.
        report("finding the fastest routes", CONTRACTING + (SAVING - CONTRACTING) * share**4)

    on_ways(0)
    edges = read_edges(path, on_ways)
    report("joining the roads", JOINING)
    network = network_from_edges(**edges._asdict())
    del edges
    on_contracted(0.0)
    return with_hierarchy(network, on_contracted)


def with_hierarchy(
    network: RoadNetwork, on_progress: Callable[[float], None] | None = None
) -> RoadNetwork:
    """The same network, which answers the same but faster."""
    hierarchy = contract(network.graph, on_progress)
    return RoadNetwork(network.roads, network.tree, network.has_times, hierarchy)


def prepare_in_child(path: Path, target: Path, report: OnProgress, stop: threading.Event) -> None:
    """Writes the network of the extract `path` to `target`. Raises `Stopped` soon after `stop`."""
    command = calling(prepare_and_save, str(path), str(target))
    quiet = subprocess.DEVNULL
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    with start_python(*command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet) as child:

        def listen() -> None:
            for line in child.stdout or ():
                lines.put(line)

        listener = threading.Thread(target=listen, name="depotwise-road-map", daemon=True)
        listener.start()
        try:
            while listener.is_alive() or not lines.empty():
                if stop.is_set():
                    raise Stopped("Stopped before the road map was prepared.")
                try:
                    message = json.loads(lines.get(timeout=POLL_SECONDS))
                except (queue.Empty, ValueError):
                    continue
                if "error" in message:
                    raise InputError(message["error"])
                if "saved" in message:
                    return
                report(message["doing"], message["share"])
        finally:
            child.kill()
            listener.join()
    raise InputError(
        f"The road map {path.name} could not be prepared. It may be too large for this "
        "computer's memory: try an extract of a smaller region."
    )


def prepare_and_save(path: str, target: str) -> None:
    """The whole work of the child. If its parent is gone, its next message ends it."""

    def send(**message: object) -> None:
        print(json.dumps(message), flush=True)

    take_shortcuts()
    if sys.platform == "win32":
        # osmium hands a path to the C library in UTF-8, which would read it in the system's code
        # page, and so not find a file under a name such as München.
        locale.setlocale(locale.LC_CTYPE, ".UTF8")
    name = Path(path).name
    try:
        network = prepare_network(Path(path), lambda doing, share: send(doing=doing, share=share))
        send(doing="saving", share=SAVING)
        save_network(network, Path(target))
    except InputError as error:
        send(error=str(error))
    except OSError as error:
        folder = Path(target).parent
        send(error=f"The road map {name} could not be prepared in {folder}: {error.strerror}.")
    except MemoryError:
        raise
    except Exception as error:
        send(error=f"The road map {name} could not be prepared: {error!r}.")
    else:
        send(saved=True)
