"""A linear program of deliveries that is solved again and again by HiGHS, in this process.

Few deliveries are ever used, so HiGHS gets only those whose reduced cost has at some time been
negative.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.pool import StopFlag
from depotwise.maps.arrays import Floats, Ints

TOLERANCE = 1e-7  # HiGHS's own, for costs near 1


class ShortlistProgram:
    """The first variables of the model are the deliveries, and its first rows their orders. The
    rest can meet any.

    No variable has a bound but 0.
    """

    def __init__(self, model: dict[str, Any], order: Ints) -> None:
        starts = np.append(model["starts"], len(model["variables"]))
        shape = (len(model["starts"]), len(model["cost"]))
        self.columns = sparse.csr_array(
            (model["coefficients"], model["variables"], starts), shape
        ).T.tocsr()
        self.order, self.listed, self.highs = order, np.zeros(0, int), highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("threads", 1)
        none = np.zeros(0, np.int32)
        self.highs.addRows(
            shape[0], model["row_lower"], model["row_upper"], 0, none, none, np.zeros(0)
        )
        self._list(np.arange(len(order), shape[1]), model["cost"])

    def _list(self, variables: Ints, cost: Floats) -> None:
        new, count = self.columns[variables], len(variables)
        limits = np.zeros(count), np.full(count, np.inf)
        self.highs.addCols(
            count, cost[variables], *limits, new.nnz, new.indptr[:-1], new.indices, new.data
        )
        self.listed = np.append(self.listed, variables)

    def solve(self, cost: Floats, amounts: Floats, stop: StopFlag) -> Floats | None:
        """All variables, for these costs and these amounts of the orders; or None if it was
        stopped.
        """
        highs = self.highs
        highs.changeColsCost(
            len(self.listed), np.arange(len(self.listed), dtype=np.int32), cost[self.listed]
        )
        for row, amount in enumerate(amounts.tolist()):
            highs.changeRowBounds(row, amount, amount)
        while not stop[0]:
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise SolverError(
                    f"HiGHS could not work out the flows: {highs.getModelStatus().name}."
                )
            solution = highs.getSolution()
            reduced = cost - self.columns @ np.array(solution.row_dual)
            reduced[self.listed] = 0
            if not len(wanted := np.flatnonzero(reduced < -TOLERANCE)):
                return np.bincount(self.listed, solution.col_value, len(cost)).astype(float)
            wanted = wanted[np.argsort(reduced[wanted], kind="stable")]
            best = np.unique(self.order[wanted], return_index=True)[1]
            self._list(wanted[np.union1d(best, np.arange(min(len(wanted), len(amounts))))], cost)
        return None
