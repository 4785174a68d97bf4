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

from depotwise.engine.core.child_processes import start_python
from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.run import SMALLEST_GAP, Run
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.maps.arrays import Floats, Ints

CHILD = Path(__file__).with_name("highs_child.py")
# HiGHS's tolerances are absolute, so costs are scaled: a typical one to the first of these figures,
# but none beyond the second, above which its rounding reaches those tolerances.
TYPICAL_COST = 1000.0
LARGEST_COST = 1e8
# A scaled bound below the first of these is too near the tolerances, and is lowered by the second.
SMALLEST_SURE_BOUND = 100.0
BOUND_MARGIN = 1e-3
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
    """Stream the solutions and bounds that HiGHS finds. One round of the run is one better
    solution.

    `start` gives some variables of a solution. `meanwhile` may do a little other work, and says
    whether it did.
    """
    with tempfile.TemporaryFile() as errors:
        child = start_python(
            str(CHILD), stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
        )
        messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        courier = threading.Thread(
            target=_converse, args=(child, model, run, start, most_nodes, messages), daemon=True
        )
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
            # With a huge model it has seconds to go, and so has the child's end. It sees to both.
            courier.join(0.1)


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
    """No cost is negative, so 0 is always a bound."""
    return bound if bound >= SMALLEST_SURE_BOUND else max(bound - BOUND_MARGIN, 0.0)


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
        scale = cost_scale(arrays)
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
            messages.put((kind, _safe_bound(value) / scale if kind == "bound" else value))
    except (EOFError, OSError, pickle.UnpicklingError):
        messages.put(("lost", "its process was ended, perhaps for lack of memory"))
    except Exception as error:
        messages.put(("lost", repr(error)))
    finally:
        child.stdout.close()
        with suppress(OSError):
            child.stdin.close()
        child.wait()
