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
from depotwise.engine.solvers.numerics.gub_simplex.solution import nonzero_columns, row_duals
from depotwise.engine.solvers.numerics.gub_simplex.state import State
from depotwise.engine.solvers.numerics.lp_form import LpResult, Status
from depotwise.maps.arrays import Floats, Ints

# The average number of members that a set lists in the first round. It doubles with each round.
FIRST_WIDTH = 2.5
# Perturbations start at this share of a typical cost. They shrink by round, so that rounds end.
FIRST_PERTURBATION = 1e-7
SHRINKING = 0.3
# Solves take a few rounds, and a few pivots for each row. Far more is a sign of numerical trouble.
MOST_ROUNDS = 40
PIVOTS_IN_ROUND_BY_ROW = 10
LEAST_PIVOTS_IN_ROUND = 200
MOST_RESTARTS = 2
# After these rounds pivots ignore the cutoff, as a bound within rounding of it ends each at once.
ROUNDS_WITH_CUTOFF = 3
# Measured nanoseconds: for a solve and each column in it, and then for pricing or drawing up the
# shortlist, and each enabled member, enabled pattern, set and row in that.
SOLVE_WORK = 170_000
COLUMN_WORK = 2
PASS_WORK = 40_000
MEMBER_WORK = 2
PATTERN_WORK = 16
SET_WORK = 16
ROW_WORK = 50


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
        self.work = SOLVE_WORK + COLUMN_WORK * len(cost)
        self.is_out_of_room = False  # for the inverse

    def run(
        self, basis: Basis, stop: StopFlag, cutoff: float, most_pivots: float
    ) -> LpResult | None:
        """The result, or None if this method cannot be trusted to find it."""
        program = self.program
        state = self.state
        if not self._load(basis):
            return None
        enabled = np.flatnonzero(state.duals.is_enabled)
        typical_cost = self._typical_cost(enabled)
        work_of_pass = self._work_of_pass(enabled)
        pivots_in_round = LEAST_PIVOTS_IN_ROUND + PIVOTS_IN_ROUND_BY_ROW * len(program.row_scale)
        width = FIRST_WIDTH
        restarts = 0
        for number in range(MOST_ROUNDS):
            pricing = price(program, state, self.cost, enabled, typical_cost)
            self.work += work_of_pass
            if not pricing.is_accurate:
                restarts += 1
                if restarts > MOST_RESTARTS or not np.isfinite(state.duals.row).all():
                    return None
                self._load(basis_from_duals(program, row_duals(program, state)))
                continue
            if self._is_feasible(pricing.tolerance):
                return self._optimum(pricing.tolerance)
            if pricing.bound >= cutoff:
                return self._result("cut off", pricing.bound)
            if stop[0] or most_pivots <= 0:
                return self._result("unfinished", pricing.bound)

            perturbation = FIRST_PERTURBATION * SHRINKING**number * typical_cost
            is_complete = shortlist.draw_up(program, state, enabled, width, perturbation)
            ending, num_pivots, work, violation = pivoting.pivot(
                program.patterns,
                state,
                pricing.tolerance,
                perturbation,
                float(cutoff - pricing.bound) if number < ROUNDS_WITH_CUTOFF else np.inf,
                int(min(most_pivots, pivots_in_round)),
                stop,
            )
            self.work += work_of_pass + work
            most_pivots -= num_pivots
            if ending in (pivoting.NO_ROOM, pivoting.SINGULAR):
                self.is_out_of_room = ending == pivoting.NO_ROOM
                return None
            # A proof of infeasibility needs all columns, and values that have just been refined.
            if ending == pivoting.UNBOUNDED and is_complete and num_pivots == 0:
                is_clear = violation > MOST_ERROR * pricing.tolerance
                return self._result("infeasible", np.inf) if is_clear else None
            width = np.inf if ending == pivoting.UNBOUNDED else 2 * width
        return None

    def _load(self, basis: Basis) -> bool:
        return load(self.program, self.state, self.cost, self.lower, self.upper, basis)

    def _work_of_pass(self, enabled: Ints) -> int:
        sets = self.state.sets
        return (
            PASS_WORK
            + MEMBER_WORK * int(sets.first[-1])
            + PATTERN_WORK * len(enabled)
            + SET_WORK * len(sets.total)
            + ROW_WORK * len(self.program.row_scale)
        )

    def _typical_cost(self, enabled: Ints) -> float:
        """The lower quartile of a sample of the costs, which penalties do not reach."""
        state = self.state
        num_members = len(self.program.member_patterns)
        num_others = int(enabled.searchsorted(len(self.program.column_scale)))
        others = enabled[shortlist.sample_places(num_others)]
        member_costs = state.members.cost[shortlist.sample_places(int(state.sets.first[-1]))]
        other_costs = self.cost[num_members + others] * self.program.column_scale[others]
        sizes = np.abs(np.concatenate([member_costs, other_costs]))
        sizes = np.sort(sizes[sizes > 0])
        return float(sizes[len(sizes) // 4]) if len(sizes) else 1.0

    def _is_feasible(self, tolerance: float) -> bool:
        state = self.state
        slot, _ = pivoting.choose_leaving(
            state.sets,
            state.boxed,
            state.slots,
            state.inverse.weights,
            state.vectors.suspects,
            tolerance,
        )
        return slot == pivoting.NO_SLOT

    def _result(self, status: Status, bound: float) -> LpResult:
        return LpResult(
            status=status,
            bound=bound,
            columns=np.zeros(0, int),
            values=np.zeros(0),
            row_duals=row_duals(self.program, self.state),
            set_duals=self.state.duals.set.copy(),
            basis=saved_basis(self.state),
            work=self.work,
        )

    def _optimum(self, tolerance: float) -> LpResult:
        columns, values = nonzero_columns(self.program, self.state, tolerance)
        total_cost = float(np.sum(self.cost[columns] * values))
        return self._result("optimal", total_cost)._replace(columns=columns, values=values)
