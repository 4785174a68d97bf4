"""Runs a MIP in a child process, because HiGHS can go minutes without heeding a limit or a stop."""

import os
import pickle
import queue
import subprocess
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from depotwise.engine.children import start_python
from depotwise.engine.errors import SolverError
from depotwise.engine.numerics.linear_model import LinearModel
from depotwise.engine.runs.run import SMALLEST_GAP, Run
from depotwise.maps.arrays import Floats, Ints

CHILD = Path(__file__).with_name("highs_child.py")
# The median cost is scaled to this, which keeps any model clear of HiGHS's absolute tolerances.
TYPICAL_COST = 1000.0
# HiGHS took 14 GB for 2.6 million lanes.
BYTES_PER_LANE = 5500

Outcome = Literal["optimal", "infeasible", "stopped"]
OUTCOMES: dict[str, Outcome] = {
    "kOptimal": "optimal",
    "kSolutionLimit": "stopped",
    "kInfeasible": "infeasible",
    "kUnboundedOrInfeasible": "infeasible",  # Our variables are all bounded.
}


def solve_mip(
    model: LinearModel,
    run: Run,
    on_solution: Callable[[Floats], None],
    on_bound: Callable[[float], None],
    start: tuple[Ints, Floats] | None = None,
    most_nodes: int | None = None,
    meanwhile: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Stream the solutions and bounds that HiGHS finds. One round of the run is one better solution.

    `start` gives some variables of a solution. `meanwhile` may do a little other work, and says whether it did.
    """
    with tempfile.TemporaryFile() as errors:
        child = start_python(str(CHILD), stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors)
        messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        courier = threading.Thread(target=_converse, args=(child, model, run, start, most_nodes, messages), daemon=True)
        courier.start()
        try:
            run.next_round()
            while not (run.stopped or run.is_proven or run.ended_by == "iterations"):
                if messages.empty() and meanwhile():
                    continue
                try:
                    kind, value = messages.get(timeout=0.02)
                except queue.Empty:
                    continue
                if kind == "solution":
                    solution, before = np.zeros(model.num_variables), run.objective
                    solution[value[0]] = value[1]
                    on_solution(solution)
                    if run.objective != before and not run.next_round():
                        break
                elif kind == "bound":
                    on_bound(value)
                elif kind == "end" and value in OUTCOMES:
                    return OUTCOMES[value]
                else:
                    errors.seek(0)
                    said = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                    return _failed(run, said or value)
            return "stopped"
        finally:
            child.kill()
            courier.join(0.1)  # With a huge model it has seconds to go, and so has the child's end. It sees to both.


def _failed(run: Run, reason: str) -> Outcome:
    if run.objective is None:
        raise SolverError(f"HiGHS ended without an answer: {reason}.")
    run.notices.append(f"HiGHS ended early ({reason}). This is the best plan that it had found.")
    return "stopped"


def _converse(
    child: "subprocess.Popen[bytes]",
    model: LinearModel,
    run: Run,
    start: tuple[Ints, Floats] | None,
    most_nodes: int | None,
    messages: queue.SimpleQueue[tuple[str, Any]],
) -> None:
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        arrays = model.arrays()
        costs = arrays["cost"][arrays["cost"] > 0]
        scale = TYPICAL_COST / np.median(costs) if len(costs) else 1.0
        arrays["cost"] *= scale
        options = {
            "mip_rel_gap": max(run.options.gap, SMALLEST_GAP) * 0.99,
            "mip_abs_gap": 0.0,
            "mip_feasibility_tolerance": 1e-8,
            "random_seed": run.options.seed % 2**31,
            "threads": min(run.pool.workers, os.cpu_count() or 1),
        }
        options |= {} if most_nodes is None else {"mip_max_nodes": most_nodes}
        pickle.dump((arrays, options, start), child.stdin, protocol=5)
        child.stdin.flush()
        del arrays
        while True:
            kind, value = pickle.load(child.stdout)
            messages.put((kind, value / scale if kind == "bound" else value))
    except (EOFError, OSError, pickle.UnpicklingError):
        messages.put(("lost", "its process was ended, perhaps for lack of memory"))
    except Exception as error:
        messages.put(("lost", repr(error)))
    finally:
        child.stdout.close()
        with suppress(OSError):
            child.stdin.close()
        child.wait()
