"""A diving heuristic: solve a MIP's linear relaxation, round some variables up, and solve again.

In each solver's MIP, the shares of an order over its lanes add up to 1. The dive keeps only a
shortlist of the cheapest variables in such a row, and tries a longer one if that leaves no plan.

A quick dive rounds the largest fraction up. A careful one takes the fraction that costs most, and
tries it both ways. That takes about twice as long, and opens fewer sites that are hardly used.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.engine.solvers.numerics.lp_highs import new_highs, run_on_one_thread
from depotwise.maps.arrays import Flags, Floats, Ints

# The lengths of the shortlists, in the order in which they are tried.
SHORTLISTS = (12, 36, 108)
# With more variables than this, in the model or on a shortlist, the kernels are ready first.
MOST_VARIABLES = 1_000_000
MOST_SHORTLISTED = 60_000
# A variable this near a whole number is one.
WHOLE_TOLERANCE = 1e-7
# Variables of at least this value are rounded up together, which saves most of the solves.
NEARLY_ONE = 0.8


def dive(model: LinearModel, stop: StopFlag, is_careful: bool = False) -> Floats | None:
    """The values of a feasible solution, or None. All integer variables must be binary."""
    if model.num_variables > MOST_VARIABLES:
        return None
    arrays = model.arrays()
    starts = np.append(arrays["starts"], len(arrays["variables"]))
    shape = (model.num_rows, model.num_variables)
    matrix = sparse.csr_array((arrays["coefficients"], arrays["variables"], starts), shape)
    for length in SHORTLISTS:
        columns = np.flatnonzero(_shortlist(arrays, matrix, length))
        if stop[0] or len(columns) > MOST_SHORTLISTED:
            return None
        highs = _relaxation(arrays, matrix, columns, stop)
        binaries = np.flatnonzero(arrays["whole"][columns])
        found = _round(highs, binaries, arrays["cost"][columns], is_careful)
        if found is not None:
            values = np.zeros(model.num_variables)
            values[columns] = found
            return values
    return None


def _shortlist(arrays: dict[str, Any], matrix: sparse.csr_array, length: int) -> Flags:
    """By variable: whether it is kept. One that is in no other row, such as a shortage, is."""
    is_kept: Flags = arrays["upper"] > 0
    is_assignment = (arrays["row_lower"] == 1) & (arrays["row_upper"] == 1)
    is_linked = np.bincount(matrix.indices, minlength=len(is_kept)) > 1
    entries = matrix.tocoo()
    is_ranked = is_assignment[entries.row] & (is_kept & is_linked)[entries.col]
    row = entries.row[is_ranked]
    variable = entries.col[is_ranked]
    cheapest_first = variable[np.lexsort((arrays["cost"][variable], row))]
    rank = np.arange(len(row)) - np.searchsorted(row, row)
    is_kept[cheapest_first[rank >= length]] = False
    return is_kept


def _relaxation(
    arrays: dict[str, Any], matrix: sparse.csr_array, columns: Ints, stop: StopFlag
) -> highspy.Highs:
    """The linear program in these variables, without the rows that they cannot break."""
    cost, lower, upper = (arrays[name][columns] for name in ("cost", "lower", "upper"))
    matrix = matrix[:, columns]
    positive = matrix.maximum(0)
    negative = matrix.minimum(0)
    is_slack = positive @ upper + negative @ lower <= arrays["row_upper"]
    is_slack &= positive @ lower + negative @ upper >= arrays["row_lower"]
    rows = np.flatnonzero(~is_slack)
    matrix = matrix[rows]
    typical_cost = np.median(np.abs(cost[cost != 0])) if cost.any() else 1.0

    highs = new_highs(stop)
    highs.addVars(len(columns), lower, upper)
    highs.changeColsCost(len(columns), np.arange(len(columns), dtype=np.int32), cost / typical_cost)
    highs.addRows(
        len(rows),
        arrays["row_lower"][rows],
        arrays["row_upper"][rows],
        matrix.nnz,
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
    )
    return highs


def _round(highs: highspy.Highs, binaries: Ints, cost: Floats, is_careful: bool) -> Floats | None:
    """Fix binaries until none is a fraction."""
    values = _solve(highs)
    while values is not None:
        is_fractional = np.abs(values[binaries] - values[binaries].round()) > WHOLE_TOLERANCE
        fractional = binaries[is_fractional]
        if not len(fractional):
            return values
        fractions = values[fractional]
        large = fractional[fractions >= NEARLY_ONE]
        values = _solve_with_fixed(highs, large, 1.0) if len(large) else None
        if values is None and is_careful:
            costliest = np.argmax(cost[fractional] * fractions)
            values = _round_to_cheaper(highs, fractional[[costliest]], cost)
        elif values is None:
            values = _round_up_if_possible(highs, fractional[[fractions.argmax()]])
    return None


def _round_up_if_possible(highs: highspy.Highs, binary: Ints) -> Floats | None:
    up = _solve_with_fixed(highs, binary, 1.0)
    return _solve_with_fixed(highs, binary, 0.0) if up is None else up


def _round_to_cheaper(highs: highspy.Highs, binary: Ints, cost: Floats) -> Floats | None:
    down = _solve_with_fixed(highs, binary, 0.0)
    up = _solve_with_fixed(highs, binary, 1.0)
    if up is not None and (down is None or cost @ up <= cost @ down):
        return up
    return _solve_with_fixed(highs, binary, 0.0)


def _solve_with_fixed(highs: highspy.Highs, binaries: Ints, value: float) -> Floats | None:
    """They stay fixed only if the program then has a solution."""
    ones = np.ones(len(binaries))
    highs.changeColsBounds(len(binaries), binaries.astype(np.int32), value * ones, value * ones)
    values = _solve(highs)
    if values is None:
        highs.changeColsBounds(len(binaries), binaries.astype(np.int32), 0 * ones, ones)
    return values


def _solve(highs: highspy.Highs) -> Floats | None:
    run_on_one_thread(highs)
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value) if is_solved else None
