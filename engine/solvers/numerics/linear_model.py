"""A mixed-integer model, built from whole arrays of variables and rows at a time."""

from typing import Any

import numpy as np

from depotwise.maps.arrays import Array, Floats, Ints

Numbers = Array | float
Term = tuple[Ints | int, Ints, Numbers]  # rows (counted within the block), variables, coefficients


class LinearModel:
    def __init__(self) -> None:
        self._variables: list[tuple[Array, ...]] = []
        self._limits: list[tuple[Array, ...]] = []
        self._entries: list[tuple[Array, ...]] = []
        self.num_variables = 0
        self._num_rows = 0

    def variables(
        self, cost: Floats, lower: Numbers = 0.0, upper: Numbers = 1.0, whole: bool = False
    ) -> Ints:
        self._variables.append(np.broadcast_arrays(cost, lower, upper, whole))
        self.num_variables += len(cost)
        return np.arange(self.num_variables - len(cost), self.num_variables)

    def rows(
        self, count: int, *terms: Term, lower: Numbers = -np.inf, upper: Numbers = np.inf
    ) -> None:
        self._limits.append((np.broadcast_to(lower, count), np.broadcast_to(upper, count)))
        for rows, variables, coefficients in terms:
            self._entries.append(
                np.broadcast_arrays(rows + self._num_rows, variables, coefficients)
            )
        self._num_rows += count

    def arrays(self) -> dict[str, Any]:
        """The model by rows, as HiGHS takes it."""
        cost, lower, upper, whole = map(np.concatenate, zip(*self._variables, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._limits, strict=True))
        rows, variables, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        order = np.argsort(rows, kind="stable")
        return {
            "cost": cost.astype(float),
            "lower": lower.astype(float),
            "upper": upper.astype(float),
            "whole": whole.astype(np.int32),
            "row_lower": row_lower.astype(float),
            "row_upper": row_upper.astype(float),
            "starts": np.searchsorted(rows[order], np.arange(self._num_rows)).astype(np.int32),
            "variables": variables[order].astype(np.int32),
            "coefficients": coefficients[order].astype(float),
        }
