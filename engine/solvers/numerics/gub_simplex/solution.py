"""Reads the values and the duals from the state, in the units of the unscaled program."""

import numpy as np

from depotwise.engine.solvers.numerics.gub_simplex.matrix import ScaledProgram
from depotwise.engine.solvers.numerics.gub_simplex.state import AT_UPPER, BOXED, State
from depotwise.maps.arrays import Floats, Ints


def row_duals(program: ScaledProgram, state: State) -> Floats:
    """The duals of the side rows, with 0 where rounding gave one the sign of an infinite side."""
    duals = state.duals.row
    side = np.where(duals > 0, program.row_lower, program.row_upper)
    return np.where(np.isfinite(side), duals * program.row_scale, 0.0)


def nonzero_columns(program: ScaledProgram, state: State, tolerance: float) -> tuple[Ints, Floats]:
    """The columns in order, and their values. A value within `tolerance` of a bound is at it."""
    member_columns, member_values = _member_values(state, tolerance)
    boxed_values = _boxed_values(state, tolerance)
    others = np.flatnonzero(boxed_values[: len(program.column_scale)] != 0)
    columns = np.concatenate([member_columns, len(program.member_patterns) + others])
    values = np.concatenate([member_values, boxed_values[others] * program.column_scale[others]])
    return columns, values


def _member_values(state: State, tolerance: float) -> tuple[Ints, Floats]:
    sets = state.sets
    slots = state.slots
    used = np.flatnonzero((slots.owner >= 0) & (slots.value > tolerance))
    owners = slots.owner[used]
    taken = np.bincount(owners, slots.value[used], len(sets.total))
    key_values = sets.total - taken
    key_values[owners[key_values[owners] <= tolerance]] = 0.0
    # Where the key has nothing, the other members make up the total exactly.
    stretch = np.where(key_values[owners] == 0, sets.total[owners] / taken[owners], 1.0)

    keys = state.members.column[sets.first[:-1]]
    columns = np.concatenate([keys, slots.variable[used]]).astype(int)
    values = np.concatenate([key_values, slots.value[used] * stretch])
    order = np.argsort(columns, kind="stable")
    order = order[values[order] > 0]
    return columns[order], values[order]


def _boxed_values(state: State, tolerance: float) -> Floats:
    boxed = state.boxed
    slots = state.slots
    basic = slots.variable[slots.owner == BOXED]
    basic_values = slots.value[slots.owner == BOXED]
    for bound in (boxed.upper[basic], boxed.lower[basic]):
        basic_values = np.where(np.abs(basic_values - bound) <= tolerance, bound, basic_values)
    values = np.where(boxed.state == AT_UPPER, boxed.upper, boxed.lower)
    values[basic] = basic_values
    return values
