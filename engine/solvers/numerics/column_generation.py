"""Column generation for a linear program that HiGHS solves again and again, in this process.

The program has a variable for each way to deliver an order, and few of them are ever used. So the
restricted master problem holds only the deliveries whose reduced cost has at some time been
negative. It is kept, with its basis, from one solve to the next.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.lp_highs import run_on_one_thread
from depotwise.maps.arrays import Floats, Ints

# HiGHS's own tolerance for reduced costs. It suits costs that are scaled to be near 1.
TOLERANCE = 1e-7


class ShortlistProgram:
    """A linear program, of which HiGHS sees only a shortlist of the columns.

    `model` comes from `LinearModel.arrays`. Its first variables are the deliveries, and `order`
    says which customer's order each one serves. Its first rows say that those orders are met. The
    other variables are always on the shortlist, and must make the program feasible by themselves.
    Every variable is at least 0 and has no upper bound, whatever `model` says.
    """

    def __init__(self, model: dict[str, Any], order: Ints) -> None:
        num_rows = len(model["starts"])
        num_variables = len(model["cost"])
        starts = np.append(model["starts"], len(model["variables"]))
        entries = (model["coefficients"], model["variables"], starts)
        self.columns = sparse.csr_array(entries, (num_rows, num_variables)).T.tocsr()
        self.order = order
        self.shortlist = np.zeros(0, int)
        self.highs = highspy.Highs()
        self.highs.silent()
        empty = np.zeros(0, np.int32)
        self.highs.addRows(
            num_rows, model["row_lower"], model["row_upper"], 0, empty, empty, np.zeros(0)
        )
        self._add_columns(np.arange(len(order), num_variables), model["cost"])

    def solve(self, cost: Floats, amounts: Floats, stop: StopFlag) -> Floats | None:
        """The values of all variables for these costs and order amounts, or None if stopped."""
        highs = self.highs
        count = len(self.shortlist)
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), cost[self.shortlist])
        for row, amount in enumerate(amounts.tolist()):
            highs.changeRowBounds(row, amount, amount)
        while not stop[0]:
            run_on_one_thread(highs)
            status = highs.getModelStatus()
            if status != highspy.HighsModelStatus.kOptimal:
                raise SolverError(f"HiGHS could not work out the flows: {status.name}.")
            solution = highs.getSolution()
            entering = self._price(cost, np.array(solution.row_dual), len(amounts))
            if not len(entering):
                return np.bincount(self.shortlist, solution.col_value, len(cost)).astype(float)
            self._add_columns(entering, cost)
        return None

    def _price(self, cost: Floats, duals: Floats, num_orders: int) -> Ints:
        """The improving columns to add: the best of each order, and as many of the best overall."""
        reduced_cost = cost - self.columns @ duals
        reduced_cost[self.shortlist] = 0
        improving = np.flatnonzero(reduced_cost < -TOLERANCE)
        improving = improving[np.argsort(reduced_cost[improving], kind="stable")]
        best_by_order = np.unique(self.order[improving], return_index=True)[1]
        best_overall = np.arange(min(len(improving), num_orders))
        return improving[np.union1d(best_by_order, best_overall)]

    def _add_columns(self, variables: Ints, cost: Floats) -> None:
        new = self.columns[variables]
        lower = np.zeros(len(variables))
        upper = np.full(len(variables), np.inf)
        entries = (new.nnz, new.indptr[:-1], new.indices, new.data)
        self.highs.addCols(len(variables), cost[variables], lower, upper, *entries)
        self.shortlist = np.append(self.shortlist, variables)
