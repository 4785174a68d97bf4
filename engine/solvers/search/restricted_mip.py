"""Hands a restricted model to HiGHS, while the search goes on beside it.

A model with only the sites and lanes that look promising is a *kernel*, and is solved for better
plans: see Guastaroba and Speranza, "Kernel search for the capacitated facility location problem".
A model with all that the bound has not ruled out is solved for a proof as well.
"""

from collections.abc import Callable

from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.numerics.highs import solve_mip
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.maps.arrays import Floats, Ints

# HiGHS leaves a kernel after this many nodes. It finds most of its plans early.
KERNEL_NODES = 300


def solve_restricted_mip(
    model: LinearModel,
    run: Run,
    on_solution: Callable[[Floats], None],
    on_bound: Callable[[float], None] | None,
    advance_search: Callable[[int], bool],
    start: tuple[Ints, Floats] | None = None,
) -> None:
    """Solve the model, and pass on each solution and bound as HiGHS finds it.

    `on_bound` is None for a kernel, whose bounds say nothing of the whole problem.
    `advance_search(spare)` runs a round on all but `spare` workers, or returns False.
    `start` gives some variables of a solution that the model is known to have.
    """
    is_kernel = on_bound is None
    run.stage("Improving the plan with HiGHS" if is_kernel else "Proving the plan with HiGHS")
    outcome = solve_mip(
        model,
        run,
        on_solution,
        on_bound or (lambda _: None),
        start=start,
        most_nodes=KERNEL_NODES if is_kernel else None,
        meanwhile=lambda: run.pool.workers > 1 and advance_search(1),
    )
    # A model with a known solution can only seem infeasible, through HiGHS's tolerances.
    if outcome == "infeasible" and start is None and on_bound is not None:
        on_bound(float("inf"))
