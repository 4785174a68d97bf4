"""The form of linear program that `linear_program` solves, its dual function, and its result.

    minimise    cost . x
    subject to  row_lower <= A x <= row_upper             (the side rows)
                the sum of x over each set = its total    (the sets are disjoint)
                lower <= x <= upper

A column in a set has a lower bound of 0. Its upper bound is either 0, which disables it, or at
least the set's total. Columns outside sets have finite bounds. A row's sides may be infinite.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import scipy  # It loads scipy.sparse on first use, which keeps that out of start-up.

from depotwise.maps.arrays import Floats, Ints

Status: TypeAlias = Literal["optimal", "cut off", "infeasible", "unfinished"]


class Constraints(NamedTuple):
    """What stays the same from solve to solve. The side rows are in compressed sparse columns."""

    starts: Ints
    rows: Ints
    coefficients: Floats
    row_lower: Floats
    row_upper: Floats
    set_starts: Ints  # Columns from the last of these on are in no set.
    set_totals: Floats


class LpResult(NamedTuple):
    """The end of a solve. A reduced cost is cost - A' row_duals - the dual of the column's set."""

    status: Status  # "unfinished" after the stop flag, or the most pivots allowed
    bound: float  # a lower bound on the optimum in every status, and the optimum if optimal
    columns: Ints  # the nonzero columns of the optimum, in order. Empty unless optimal.
    values: Floats
    row_duals: Floats
    set_duals: Floats
    basis: object  # a warm start for any costs and bounds, which later solves do not change
    work: int  # counted, in about nanoseconds


class HighsBasis(NamedTuple):
    """The basic columns, and the rows whose logicals are basic. Sets follow the side rows."""

    columns: Ints
    rows: Ints
    columns_at_upper: Ints
    row_duals: Floats
    stays_with_highs: bool = False  # The GUB simplex had no room for a basis like this.


def side_matrix(constraints: Constraints) -> "scipy.sparse.csc_array":
    """The matrix A of the side rows."""
    shape = (len(constraints.row_lower), len(constraints.starts) - 1)
    entries = (constraints.coefficients, constraints.rows, constraints.starts)
    return scipy.sparse.csc_array(entries, shape)


def usable_duals(constraints: Constraints, row_duals: Floats) -> Floats:
    """The duals, with 0 for any whose sign would price an infinite side of its row."""
    side = np.where(row_duals > 0, constraints.row_lower, constraints.row_upper)
    return np.where(np.isfinite(side) & np.isfinite(row_duals), row_duals, 0.0)


def dual_function(
    constraints: Constraints, cost: Floats, lower: Floats, upper: Floats, row_duals: Floats
) -> tuple[float, Floats]:
    """The Lagrangian bound for these `usable_duals`, and the duals of the sets that attain it."""
    priced_cost = cost - row_duals @ side_matrix(constraints)
    num_in_sets = constraints.set_starts[-1]
    offers = np.where(upper[:num_in_sets] > 0, priced_cost[:num_in_sets], np.inf)
    set_duals = np.minimum.reduceat(offers, constraints.set_starts[:-1])
    set_duals[np.isinf(set_duals) & (constraints.set_totals == 0)] = 0.0

    reduced_cost = priced_cost[num_in_sets:]
    best_values = np.where(reduced_cost < 0, upper[num_in_sets:], lower[num_in_sets:])
    is_priced = row_duals != 0
    sides = np.where(row_duals > 0, constraints.row_lower, constraints.row_upper)
    bound = (
        np.sum(set_duals * constraints.set_totals)
        + np.sum(reduced_cost * best_values)
        + np.sum(row_duals[is_priced] * sides[is_priced])
    )
    return float(bound), set_duals
