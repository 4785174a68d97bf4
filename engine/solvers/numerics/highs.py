"""Solves a mixed-integer program (MIP) with HiGHS, and streams its solutions and bounds.

HiGHS can go for minutes without checking a time limit or a stop, so it runs in a child process
(`highs_child`) that can be killed. A thread sends it the model and queues its messages.
"""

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

from depotwise.engine.core.child_processes import start_python
from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.run import SMALLEST_GAP, Run
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.maps.arrays import Floats, Ints

CHILD = Path(__file__).with_name("highs_child.py")
# HiGHS's tolerances are absolute, so costs are scaled to make a typical one this large.
TYPICAL_COST = 1000.0
# No cost is scaled beyond this, above which its rounding error reaches those tolerances.
LARGEST_COST = 1e8
# A scaled bound below this is too near the tolerances to trust, and is lowered by BOUND_MARGIN.
SMALLEST_SURE_BOUND = 100.0
BOUND_MARGIN = 1e-3
# HiGHS aims at this share of the run's gap, so that rounding cannot leave the result outside it.
GAP_SHARE = 0.99
# This is tighter than HiGHS's default, so that next to nothing flows through a closed site.
FEASIBILITY_TOLERANCE = 1e-8
# The longest wait for a message, before the run's limits are checked again.
POLL_SECONDS = 0.02
# The longest wait for the thread at the end. With a huge model it needs seconds, and ends alone.
JOIN_SECONDS = 0.1
# HiGHS took 14 GB for 2.6 million lanes.
BYTES_PER_LANE = 5500

Outcome = Literal["optimal", "infeasible", "stopped"]
OUTCOMES: dict[str, Outcome] = {
    "kOptimal": "optimal",
    "kSolutionLimit": "stopped",
    "kInfeasible": "infeasible",
    "kUnboundedOrInfeasible": "infeasible",  # No cost is negative, so none is unbounded.
}


def solve_mip(
    model: LinearModel,
    run: Run,
    on_solution: Callable[[Floats], None],
    on_bound: Callable[[float], None],
    start: tuple[Ints, Floats] | None = None,
    most_nodes: int | None = None,
    meanwhile: Callable[[], bool] = lambda: False,
    is_exact: bool = False,
) -> Outcome:
    """Solve a model, and pass on each better solution and bound that HiGHS finds.

    Each solution that improves the run's plan counts as one round of the run. `start` gives the
    numbers and values of some variables of a known solution. `most_nodes` limits the branch and
    bound. `meanwhile` is called while no message waits: it may do a little other work, and returns
    whether it did. With `is_exact`, HiGHS does not stop at the run's gap by itself, which is for
    models whose objective is greater than the run's.
    """
    with tempfile.TemporaryFile() as errors:
        child = start_python(
            str(CHILD), stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
        )
        messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        messenger = threading.Thread(
            target=_exchange_messages,
            args=(child, model, run, start, most_nodes, is_exact, messages),
            daemon=True,
        )
        messenger.start()
        try:
            run.next_round()
            while not (run.stopped or run.is_proven or run.ended_by == "iterations"):
                if messages.empty() and meanwhile():
                    continue
                try:
                    kind, value = messages.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                if kind == "solution":
                    variables, values = value
                    solution = np.zeros(model.num_variables)
                    solution[variables] = values
                    objective_before = run.objective
                    on_solution(solution)
                    if run.objective != objective_before and not run.next_round():
                        break
                elif kind == "bound":
                    on_bound(value)
                elif kind == "end" and value in OUTCOMES:
                    return OUTCOMES[value]
                else:
                    errors.seek(0)
                    last_error = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                    return _failed(run, last_error or value)
            return "stopped"
        finally:
            child.kill()
            messenger.join(JOIN_SECONDS)


def cost_scale(arrays: dict[str, Any]) -> float:
    """What to multiply a model's costs by, so that its optimum is far above HiGHS's tolerances.

    The median cost will not do alone: most lanes may be barred by costs that no plan pays.
    """
    costs = arrays["cost"][arrays["cost"] > 0]
    if not len(costs):
        return 1.0
    typical = min(np.median(costs), _cheapest_choices(arrays) or costs.min())
    return float(min(TYPICAL_COST / typical, LARGEST_COST / costs.max()))


def _cheapest_choices(arrays: dict[str, Any]) -> float:
    """A low guess at the optimum: the cheapest variable of each row that must add up to 1."""
    has_entries = np.diff(arrays["starts"], append=len(arrays["variables"])) > 0
    is_choice = (arrays["row_lower"] == 1) & (arrays["row_upper"] == 1)
    costs = np.where(arrays["upper"] > 0, arrays["cost"], np.inf)
    cheapest = np.minimum.reduceat(costs[arrays["variables"]], arrays["starts"][has_entries])
    return float(cheapest[is_choice[has_entries] & np.isfinite(cheapest)].sum())


def _safe_bound(bound: float) -> float:
    """A scaled bound, less what the tolerances may have added. No cost is negative."""
    return bound if bound >= SMALLEST_SURE_BOUND else max(bound - BOUND_MARGIN, 0.0)


def _failed(run: Run, reason: str) -> Outcome:
    """Keep the run's plan with a notice, or raise SolverError if it has none."""
    if run.objective is None:
        raise SolverError(f"HiGHS ended without an answer: {reason}.")
    run.notices.append(f"HiGHS ended early ({reason}). This is the best plan that it had found.")
    return "stopped"


def _exchange_messages(
    child: "subprocess.Popen[bytes]",
    model: LinearModel,
    run: Run,
    start: tuple[Ints, Floats] | None,
    most_nodes: int | None,
    is_exact: bool,
    messages: queue.SimpleQueue[tuple[str, Any]],
) -> None:
    """Send the scaled model to the child, queue its messages, and wait for it to end."""
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        arrays = model.arrays()
        scale = cost_scale(arrays)
        arrays["cost"] *= scale
        options = {
            "mip_rel_gap": 0.0 if is_exact else max(run.options.gap, SMALLEST_GAP) * GAP_SHARE,
            "mip_abs_gap": 0.0,
            "mip_feasibility_tolerance": FEASIBILITY_TOLERANCE,
            "random_seed": run.options.seed % 2**31,
            "threads": min(run.pool.workers, os.cpu_count() or 1),
        }
        if most_nodes is not None:
            options["mip_max_nodes"] = most_nodes
        pickle.dump((arrays, options, start), child.stdin, protocol=5)
        child.stdin.flush()
        del arrays
        while True:
            kind, value = pickle.load(child.stdout)
            if kind == "bound":
                value = _safe_bound(value) / scale
            messages.put((kind, value))
    except (EOFError, OSError, pickle.UnpicklingError):
        messages.put(("lost", "its process was ended, perhaps for lack of memory"))
    except Exception as error:
        messages.put(("lost", repr(error)))
    finally:
        child.stdout.close()
        with suppress(OSError):
            child.stdin.close()
        child.wait()
