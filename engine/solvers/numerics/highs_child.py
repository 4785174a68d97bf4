"""The child process that runs HiGHS for `highs.solve_mip`.

It is run by its path and imports nothing from Depotwise, so that it starts quickly. It reads one
pickled (model, options, start) from its parent, and writes back pickled (kind, value) messages:

- "solution": the numbers and values of the nonzero variables of a better solution;
- "bound": a better lower bound;
- "end": the name of HiGHS's final status.
"""

import os
import pickle
import sys
import threading
from typing import Any

import highspy
import numpy as np

# The search for the rest of a start ends after so many nodes, as HiGHS's own does.
START_NODES = 500


def exit_with_parent() -> None:
    """Wait until standard input closes, as it does when the parent ends, and then exit."""
    os.read(0, 1)
    os._exit(0)


def load_model(highs: highspy.Highs, model: dict[str, Any]) -> None:
    """Pass the result of `LinearModel.arrays` to HiGHS."""
    loaded = highs.passModel(
        len(model["cost"]),
        len(model["starts"]),
        len(model["variables"]),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,  # the constant in the objective
        model["cost"],
        model["lower"],
        model["upper"],
        model["row_lower"],
        model["row_upper"],
        model["starts"],
        model["variables"],
        model["coefficients"],
        model["whole"],
    )
    if loaded == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refuses the model")


def has_solution(highs: highspy.Highs) -> bool:
    """Whether the last run found a feasible solution."""
    feasible = int(highspy.SolutionStatus.kSolutionStatusFeasible)
    return bool(highs.getInfo().primal_solution_status == feasible)


def set_start(highs: highspy.Highs, model: dict[str, Any], variables: Any, values: Any) -> None:
    """Find the other variables of a solution with these values, and have HiGHS start from it.

    HiGHS would do this by itself, but it would then report the bounds of that smaller search as
    if they were those of the whole model.
    """
    count = len(variables)
    _, most_nodes = highs.getOptionValue("mip_max_nodes")
    highs.setOptionValue("mip_max_nodes", min(most_nodes, START_NODES))
    highs.changeColsBounds(count, variables, values, values)
    highs.run()
    solution = np.array(highs.getSolution().col_value) if has_solution(highs) else None

    highs.setOptionValue("mip_max_nodes", most_nodes)
    highs.changeColsBounds(count, variables, model["lower"][variables], model["upper"][variables])
    highs.clearSolver()
    if solution is not None:
        highs.setSolution(len(solution), np.arange(len(solution), dtype=np.int32), solution)


def main() -> None:
    """Read a model, solve it, and report each improvement as it is found."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever HiGHS prints must stay out of the channel.
    model, options, start = pickle.load(sys.stdin.buffer)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    lock = threading.Lock()
    best_bound = -np.inf

    def send(kind: str, value: Any) -> None:
        with lock:
            pickle.dump((kind, value), channel)
            channel.flush()

    def send_solution(values: Any) -> None:
        used = np.flatnonzero(values)
        send("solution", (used, np.asarray(values)[used]))

    def send_bound(bound: float) -> None:
        nonlocal best_bound
        if best_bound < bound < np.inf:
            best_bound = bound
            send("bound", bound)

    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name}={value}")
    load_model(highs, model)
    highs.cbMipImprovingSolution.subscribe(lambda event: send_solution(event.data_out.mip_solution))
    if start is not None:
        variables, values = start
        set_start(highs, model, variables.astype(np.int32), values.astype(float))
    del model
    highs.cbMipInterrupt.subscribe(lambda event: send_bound(event.data_out.mip_dual_bound))
    highs.run()

    if has_solution(highs):
        send_solution(highs.getSolution().col_value)
        send_bound(highs.getInfo().mip_dual_bound)
    send("end", highs.getModelStatus().name)
    os._exit(0)


if __name__ == "__main__":
    main()
