"""A whole solve: rounds of pricing and pivoting, and the result."""

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.gub_simplex import pivoting, shortlist
from depotwise.engine.solvers.numerics.gub_simplex.loading import (
    Basis,
    basis_from_duals,
    load,
    saved_basis,
)
from depotwise.engine.solvers.numerics.gub_simplex.matrix import ScaledProgram
from depotwise.engine.solvers.numerics.gub_simplex.pricing import MOST_ERROR, price
from depotwise.engine.solvers.numerics.gub_simplex.state import AT_UPPER, BOXED, State
from depotwise.engine.solvers.numerics.lp_form import LpResult, Status
from depotwise.maps.arrays import Floats, Ints

# The average number of members that a set lists in the first round, and its growth by round.
FIRST_WIDTH = 4.0
WIDENING = 1.5
# Perturbations start at this share of a typical cost. They shrink by round, so that rounds end.
FIRST_PERTURBATION = 1e-7
SHRINKING = 0.3
# Solves take a few rounds, and a few pivots for each row. Far more is a sign of numerical trouble.
MOST_ROUNDS = 40
PIVOTS_IN_ROUND_BY_ROW = 10
LEAST_PIVOTS_IN_ROUND = 200
MOST_RESTARTS = 2


class Solve:
    """One solve of a program. `state` must not be in use by another."""

    def __init__(
        self, program: ScaledProgram, state: State, cost: Floats, lower: Floats, upper: Floats
    ) -> None:
        self.program = program
        self.state = state
        self.cost = cost
        self.lower = lower
        self.upper = upper
        self.work = 0

    def run(
        self, basis: Basis, stop: StopFlag, cutoff: float, most_pivots: float
    ) -> LpResult | None:
        """The result, or None if this method cannot be trusted to find it."""
        program = self.program
        state = self.state
        if not self._load(basis):
            return None
        typical_cost = self._typical_cost()
        pivots_in_round = LEAST_PIVOTS_IN_ROUND + PIVOTS_IN_ROUND_BY_ROW * len(program.row_scale)
        restarts = 0
        width = FIRST_WIDTH
        for number in range(MOST_ROUNDS):
            pricing = price(program, state, self.cost, typical_cost)
            if not pricing.is_accurate:
                restarts += 1
                if restarts > MOST_RESTARTS or not np.isfinite(state.duals.row).all():
                    return None
                self._load(basis_from_duals(program, self._row_duals()))
                continue
            if self._is_feasible(pricing.tolerance):
                return self._optimum(pricing.tolerance)
            if pricing.bound >= cutoff:
                return self._result("cut off", pricing.bound)
            if stop[0] or most_pivots <= 0:
                return self._result("unfinished", pricing.bound)

            perturbation = FIRST_PERTURBATION * SHRINKING**number * typical_cost
            margin = shortlist.margin_for(state, width)
            shortlist.draw_up(
                program.patterns,
                state.members,
                state.sets,
                state.boxed,
                state.duals,
                state.shortlist,
                margin,
                perturbation,
            )
            ending, num_pivots, work, violation = pivoting.pivot(
                program.patterns,
                state,
                pricing.tolerance,
                perturbation,
                float(cutoff - pricing.bound),
                int(min(most_pivots, pivots_in_round)),
                stop,
            )
            self.work += work
            most_pivots -= num_pivots
            if ending == pivoting.NO_ROOM:
                return None
            if ending == pivoting.UNBOUNDED and num_pivots == 0 and margin == np.inf:
                is_clear = violation > MOST_ERROR * pricing.tolerance
                return self._result("infeasible", np.inf) if is_clear else None
            width = np.inf if ending == pivoting.UNBOUNDED else width * WIDENING
        return None

    def _load(self, basis: Basis) -> bool:
        return load(self.program, self.state, self.cost, self.lower, self.upper, basis)

    def _typical_cost(self) -> float:
        """The lower quartile of a sample of the costs, which penalties do not reach."""
        state = self.state
        num_members = len(self.program.member_patterns)
        others = np.flatnonzero(state.duals.is_enabled[: len(self.program.column_scale)])
        others = others[shortlist.sample_places(len(others))]
        member_costs = state.members.cost[shortlist.sample_places(int(state.sets.first[-1]))]
        other_costs = self.cost[num_members + others] * self.program.column_scale[others]
        sizes = np.abs(np.concatenate([member_costs, other_costs]))
        sizes = np.sort(sizes[sizes > 0])
        return float(sizes[len(sizes) // 4]) if len(sizes) else 1.0

    def _is_feasible(self, tolerance: float) -> bool:
        state = self.state
        slot, _ = pivoting.choose_leaving(
            state.sets, state.boxed, state.slots, state.inverse.weights, state.by_set, tolerance
        )
        return slot == pivoting.NO_SLOT

    def _row_duals(self) -> Floats:
        """The duals of the unscaled rows. Rounding may have given one the sign of an open side."""
        duals = self.state.duals.row
        side = np.where(duals > 0, self.program.row_lower, self.program.row_upper)
        return np.where(np.isfinite(side), duals * self.program.row_scale, 0.0)

    def _result(self, status: Status, bound: float) -> LpResult:
        return LpResult(
            status=status,
            bound=bound,
            columns=np.zeros(0, int),
            values=np.zeros(0),
            row_duals=self._row_duals(),
            set_duals=self.state.duals.set.copy(),
            basis=saved_basis(self.state),
            work=self.work,
        )

    def _optimum(self, tolerance: float) -> LpResult:
        member_columns, member_values = self._member_values(tolerance)
        other_values = self._other_values(tolerance)
        others = np.flatnonzero(other_values)
        columns = np.concatenate([member_columns, len(self.program.member_patterns) + others])
        values = np.concatenate([member_values, other_values[others]])
        total_cost = float(np.sum(self.cost[columns] * values))
        return self._result("optimal", total_cost)._replace(columns=columns, values=values)

    def _member_values(self, tolerance: float) -> tuple[Ints, Floats]:
        """The nonzero members in order, and their values."""
        sets = self.state.sets
        slots = self.state.slots
        used = np.flatnonzero((slots.owner >= 0) & (slots.value > tolerance))
        owners = slots.owner[used]
        taken = np.bincount(owners, slots.value[used], len(sets.total))
        key_values = sets.total - taken
        key_values[owners[key_values[owners] <= tolerance]] = 0.0
        # Where the key has nothing, the other members make up the total exactly.
        stretch = np.where(key_values[owners] == 0, sets.total[owners] / taken[owners], 1.0)

        keys = self.state.members.column[sets.first[:-1]]
        columns = np.concatenate([keys, slots.variable[used]]).astype(int)
        values = np.concatenate([key_values, slots.value[used] * stretch])
        order = np.argsort(columns, kind="stable")
        order = order[values[order] > 0]
        return columns[order], values[order]

    def _other_values(self, tolerance: float) -> Floats:
        """The values of all columns outside the sets."""
        boxed = self.state.boxed
        slots = self.state.slots
        values = np.where(boxed.state == AT_UPPER, boxed.upper, boxed.lower)
        basic = slots.variable[slots.owner == BOXED]
        basic_values = slots.value[slots.owner == BOXED]
        for bound in (boxed.upper[basic], boxed.lower[basic]):
            basic_values = np.where(np.abs(basic_values - bound) <= tolerance, bound, basic_values)
        values[basic] = basic_values
        return np.asarray(values[: len(self.program.column_scale)] * self.program.column_scale)
