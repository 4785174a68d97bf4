"""Fills the state from the costs and bounds of a solve and from a basis, and saves a basis."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_kernel
from depotwise.engine.solvers.numerics.gub_simplex.inverse import (
    PackedInverse,
    inverse_of_logicals,
    packed,
    unpack,
)
from depotwise.engine.solvers.numerics.gub_simplex.matrix import ScaledProgram
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import INDEX, signed, unsigned
from depotwise.engine.solvers.numerics.gub_simplex.state import (
    ARTIFICIAL,
    AT_LOWER,
    BASIC,
    BOXED,
    Boxed,
    Members,
    Sets,
    Slots,
    State,
    find,
    swap,
)
from depotwise.maps.arrays import Array, Flags, Floats, Ints


class Basis(NamedTuple):
    """A warm start. Its duals are those of the scaled rows."""

    row_duals: Floats
    keys: Array  # columns
    boxed_states: Ints
    owners: Ints
    variables: Array
    inverse: PackedInverse


def basis_from_duals(program: ScaledProgram, row_duals: Floats) -> Basis:
    """A basis of logicals, in which an artificial variable stands in for each one with a dual."""
    num_rows = len(row_duals)
    logicals = len(program.column_scale) + np.arange(num_rows, dtype=INDEX)
    states = np.full(len(program.column_scale) + num_rows, AT_LOWER, np.int8)
    states[logicals[row_duals == 0]] = BASIC
    return Basis(
        row_duals=row_duals / program.row_scale,
        keys=program.set_starts[:-1],
        boxed_states=states,
        owners=np.where(row_duals == 0, BOXED, ARTIFICIAL).astype(np.int32),
        variables=logicals,
        inverse=inverse_of_logicals(num_rows),
    )


def saved_basis(state: State) -> Basis:
    """A copy of the present basis."""
    return Basis(
        row_duals=state.duals.row.copy(),
        keys=state.members.column[state.sets.first[:-1]],
        boxed_states=state.boxed.state.copy(),
        owners=state.slots.owner.copy(),
        variables=state.slots.variable.copy(),
        inverse=packed(state.inverse),
    )


def load(
    program: ScaledProgram, state: State, cost: Floats, lower: Floats, upper: Floats, basis: Basis
) -> bool:
    """Get ready for a solve. Returns False if a set has no enabled column, or bounds cross."""
    state.duals.row[:] = basis.row_duals
    state.boxed.state[:] = basis.boxed_states
    state.slots.owner[:] = basis.owners
    state.slots.variable[:] = basis.variables
    state.shortlist.is_indexed[:] = False
    state.shortlist.row_end[:] = state.shortlist.row_start
    state.duals.is_enabled[:] = False
    unpack(basis.inverse, state.inverse)

    is_enabled = state.duals.is_enabled
    if not _load_boxed(program, lower, upper, state.boxed, is_enabled):
        return False
    if not _load_members(program, cost, upper, basis.keys, state.members, state.sets, is_enabled):
        return False
    _load_slots(upper, basis.keys, state.members, state.sets, state.boxed, state.slots)
    return True


@inner_kernel
def _load_boxed(
    program: ScaledProgram, lower: Floats, upper: Floats, boxed: Boxed, is_enabled: Flags
) -> bool:
    """Scale the bounds. An infinite side of a row becomes one that no solution can reach."""
    num_members = len(program.member_patterns)
    num_columns = len(program.column_scale)
    most_in_all = 0.0
    for total in program.set_totals:
        most_in_all += total
    for variable in range(num_columns):
        least = lower[num_members + variable] / program.column_scale[variable]
        most = upper[num_members + variable] / program.column_scale[variable]
        if least > most:
            return False
        boxed.lower[variable] = least
        boxed.upper[variable] = most
        is_enabled[variable] = least != 0 or most != 0
        most_in_all += max(most, -least)

    out_of_reach = 2 * program.largest_coefficient * most_in_all
    for row in range(len(program.row_scale)):
        least = program.row_lower[row]
        most = program.row_upper[row]
        if least > most:
            return False
        variable = num_columns + row
        boxed.lower[variable] = least if least > -np.inf else min(most, 0.0) - out_of_reach
        boxed.upper[variable] = most if most < np.inf else max(least, 0.0) + out_of_reach
        is_enabled[variable] = True
    return True


@inner_kernel
def _load_members(
    program: ScaledProgram,
    cost: Floats,
    upper: Floats,
    keys: Array,
    members: Members,
    sets: Sets,
    is_enabled: Flags,
) -> bool:
    """Gather the enabled members of each set, with its earlier key first if that is one."""
    end = unsigned(0)
    for number in range(len(keys)):
        first = end
        for column in range(program.set_starts[number], program.set_starts[number + 1]):
            # The column is written in any case, which is quicker than a branch.
            members.column[end] = column
            end = unsigned(end + (upper[column] > 0))
        if end == first:
            return False
        for place in range(first, end):
            column = members.column[place]
            pattern = program.member_patterns[column]
            members.pattern[place] = pattern
            members.cost[place] = cost[column]
            is_enabled[pattern] = True
        if upper[keys[number]] > 0:
            swap(members, signed(first), find(members, first, keys[number]))
        sets.first[number + 1] = end
        sets.basic_end[number] = first + 1
        sets.listed_end[number] = first
    return True


@inner_kernel
def _load_slots(
    upper: Floats, keys: Array, members: Members, sets: Sets, boxed: Boxed, slots: Slots
) -> None:
    """Make artificial each basic variable that is fixed, or whose key is disabled."""
    for slot in range(len(slots.owner)):
        owner = slots.owner[slot]
        variable = slots.variable[slot]
        if owner == BOXED and boxed.lower[variable] == boxed.upper[variable]:
            slots.owner[slot] = ARTIFICIAL
            boxed.state[variable] = AT_LOWER
        elif owner >= 0 and upper[variable] > 0 and upper[keys[owner]] > 0:
            place = find(members, sets.first[owner], variable)
            swap(members, place, signed(sets.basic_end[owner]))
            sets.basic_end[owner] += 1
        elif owner >= 0:
            slots.owner[slot] = ARTIFICIAL
