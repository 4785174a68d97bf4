"""A mixed-integer model, built from whole arrays of variables and rows at a time."""

from typing import Any

import numpy as np

from depotwise.maps.arrays import Array, Floats, Ints

Numbers = Array | float
Term = tuple[Ints | int, Ints, Numbers]  # rows (counted within the block), variables, coefficients


class SparseRows:
    """Linear constraints on numbered variables."""

    def __init__(self) -> None:
        self._limits: list[tuple[Array, ...]] = [(np.zeros(0), np.zeros(0))]
        self._entries: list[tuple[Array, ...]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        self.num_rows = 0

    def rows(
        self, count: int, *terms: Term, lower: Numbers = -np.inf, upper: Numbers = np.inf
    ) -> None:
        """Add a block of `count` constraints: `lower` <= the sum of the terms <= `upper`.

        A term gives the rows, variables and coefficients of its entries. A single row or
        coefficient stands for all of them.
        """
        self._limits.append((np.broadcast_to(lower, count), np.broadcast_to(upper, count)))
        for rows, variables, coefficients in terms:
            self._entries.append(np.broadcast_arrays(rows + self.num_rows, variables, coefficients))
        self.num_rows += count

    def limits(self) -> tuple[Floats, Floats]:
        """The lower and the upper limit of each row."""
        lower, upper = map(np.concatenate, zip(*self._limits, strict=True))
        return lower, upper

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """The row, the variable and the coefficient of each entry."""
        rows, variables, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        return rows, variables, coefficients

    def by_columns(self, num_variables: int) -> tuple[Ints, Ints, Floats]:
        """The matrix in compressed sparse columns: their starts, and the rows and coefficients."""
        rows, variables, coefficients = self.entries()
        order = np.argsort(variables, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(variables, minlength=num_variables)))
        return starts.astype(np.int32), rows[order].astype(np.int32), coefficients[order]


class LinearModel(SparseRows):
    """A program that minimises a linear cost, within bounds on its variables and its rows.

    For example, this makes each customer's shares over its lanes add up to 1:

        shares = model.variables(lane_cost)
        model.rows(num_customers, (lane_customer, shares, 1.0), lower=1, upper=1)
    """

    def __init__(self) -> None:
        super().__init__()
        self._variables: list[tuple[Array, ...]] = []
        self.num_variables = 0

    def variables(
        self, cost: Floats, lower: Numbers = 0.0, upper: Numbers = 1.0, whole: bool = False
    ) -> Ints:
        """Add a variable for each cost, and return their numbers. `whole` makes them integer."""
        self._variables.append(np.broadcast_arrays(cost, lower, upper, whole))
        self.num_variables += len(cost)
        return np.arange(self.num_variables - len(cost), self.num_variables)

    def arrays(self) -> dict[str, Any]:
        """The model as HiGHS takes it, with its matrix in compressed sparse rows."""
        cost, lower, upper, whole = map(np.concatenate, zip(*self._variables, strict=True))
        row_lower, row_upper = self.limits()
        rows, variables, coefficients = self.entries()
        order = np.argsort(rows, kind="stable")
        return {
            "cost": cost.astype(float),
            "lower": lower.astype(float),
            "upper": upper.astype(float),
            "whole": whole.astype(np.int32),
            "row_lower": row_lower.astype(float),
            "row_upper": row_upper.astype(float),
            "starts": np.searchsorted(rows[order], np.arange(self.num_rows)).astype(np.int32),
            "variables": variables[order].astype(np.int32),
            "coefficients": coefficients[order].astype(float),
        }


def entries_of(starts: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """For some columns of a compressed matrix: their own starts, and where their entries are."""
    lengths = starts[columns + 1] - starts[columns]
    own_starts = np.append(0, np.cumsum(lengths))
    return own_starts, np.repeat(starts[columns] - own_starts[:-1], lengths) + np.arange(
        own_starts[-1]
    )
