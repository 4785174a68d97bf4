"""A linear program that is solved again and again, with other costs and bounds.

Its form is in `lp_form`.
"""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.lp_form import Constraints, LpResult
from depotwise.maps.arrays import Floats, Ints

__all__ = ["LinearProgram", "LpResult", "warm_simplex"]


class LinearProgram:
    """The part of a program that never changes. It can be pickled, and shared between threads.

    `starts`, `rows` and `coefficients` are the side rows in compressed sparse columns. Set `g` has
    the columns `set_starts[g]:set_starts[g + 1]`, and those after the last set are in none.
    """

    def __init__(
        self,
        starts: Ints,
        rows: Ints,
        coefficients: Floats,
        row_lower: Floats,
        row_upper: Floats,
        set_starts: Ints,
        set_totals: Floats,
    ) -> None:
        self.constraints = Constraints(
            starts=np.array(starts, np.int32),
            rows=np.array(rows, np.int32),
            coefficients=np.array(coefficients, float),
            row_lower=np.array(row_lower, float),
            row_upper=np.array(row_upper, float),
            set_starts=np.array(set_starts, np.int32),
            set_totals=np.array(set_totals, float),
        )

    def solve(
        self,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        start: object,
        stop: StopFlag,
        cutoff: float = np.inf,
        most_pivots: int | None = None,
    ) -> LpResult:
        """Solve for these costs and bounds, or end as soon as the bound reaches `cutoff`.

        `start` is None, the `basis` of any earlier result, or an array of guessed row duals.
        """
        from depotwise.engine.solvers.numerics.lp_highs import HighsBasis, solve_with_highs

        basis = start if isinstance(start, HighsBasis) else None
        return solve_with_highs(
            self.constraints, cost, lower, upper, basis, stop, cutoff, most_pivots
        )


def warm_simplex() -> None:
    """Call each kernel of the simplex."""
