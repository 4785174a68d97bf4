"""A tabu search on the master problem of `master.problem`.

A move gives one facility a level in one period, and in as many periods around it as the rules of
change require. Rows may be broken on the way, at a penalty that rises while they are and falls
while they are not (Glover and Kochenberger, "Critical event tabu search for multidimensional
knapsack problems").
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, summing_step
from depotwise.engine.solvers.network.master.problem import ROUNDING, MasterRows, MasterState
from depotwise.engine.solvers.numerics.randomness import RandomState, below
from depotwise.maps.arrays import Flags, Floats, Ints

# The penalty changes by this factor at each step.
PENALTY_CHANGE = 1.3
# A facility that has moved stays for at least one step, and for a random number below this more.
TENURE = 5


@inner_step
def _list_moves(
    rows: MasterRows,
    cuts: Floats,
    is_allowed: Flags,
    start: Ints,
    facility: int,
    state: MasterState,
) -> None:
    """Work out what each move of one facility would change."""
    levels = state.design[facility]
    may_follow = rows.may_follow[facility]
    num_periods = len(levels)
    num_differing = 0
    for period in range(num_periods):
        num_differing += levels[period] != start[facility, period]
    for period in range(num_periods):
        for level in range(len(may_follow)):
            first = period
            end = period + 1
            while first > 0 and not may_follow[levels[first - 1], level]:
                first -= 1
            while end < num_periods and not may_follow[level, levels[end]]:
                end += 1
            is_move = levels[period] != level
            for changed in range(first, end):
                is_move &= is_allowed[facility, changed, level]
            end = end if is_move else first
            state.first_period[facility, period, level] = first
            state.end_period[facility, period, level] = end
            differing = num_differing
            changes = state.cut_changes[facility, period, level]
            for cut in range(len(changes) * is_move):
                changes[cut] = 0.0
            for changed in range(first, end):
                original = start[facility, changed]
                differing += int(level != original) - int(levels[changed] != original)
                new_values = cuts[facility, changed, level]
                old_values = cuts[facility, changed, levels[changed]]
                for cut in range(len(changes)):
                    changes[cut] += new_values[cut] - old_values[cut]
            state.differs[facility, period, level] = differing > 0


@summing_step
def _violation(
    rows: MasterRows, activity: Floats, facility: int, period: int, old: int, new: int
) -> float:
    """How far the rows of a period are broken if a facility goes from one level to another."""
    total = 0.0
    for row in range(activity.shape[1]):
        change = rows.coefficients[facility, period, new, row]
        change -= rows.coefficients[facility, period, old, row]
        short = rows.lower[period, row] - activity[period, row] - change
        over = activity[period, row] + change - rows.upper[period, row]
        total += (short if short > 0 else 0.0) + (over if over > 0 else 0.0)
    return total


@inlined_step
def _greatest_cut(totals: Floats, changes: Floats, first_to_try: int, enough: float) -> float:
    """The greatest cut after a move, or any cut that reaches `enough`."""
    greatest = totals[first_to_try] + changes[first_to_try]
    for cut in range(len(totals) - 1, -1, -1):
        if greatest >= enough:
            break
        greatest = max(greatest, totals[cut] + changes[cut])
    return float(greatest)


@inner_step
def _copy_with_move(
    state: MasterState, facility: int, period: int, level: int, target: Ints
) -> None:
    for each in range(target.shape[0]):
        for moment in range(target.shape[1]):
            target[each, moment] = state.design[each, moment]
    first = state.first_period[facility, period, level]
    for changed in range(first, state.end_period[facility, period, level]):
        target[facility, changed] = level


@inner_step
def _hash_after(
    rows: MasterRows, state: MasterState, facility: int, period: int, level: int
) -> int:
    """What a move adds to the hash of the design."""
    change = 0
    first = state.first_period[facility, period, level]
    for changed in range(first, state.end_period[facility, period, level]):
        change += rows.keys[facility, changed, level]
        change -= rows.keys[facility, changed, state.design[facility, changed]]
    return change


@inner_step
def _make_move(
    rows: MasterRows, state: MasterState, facility: int, period: int, level: int
) -> None:
    for cut in range(len(state.cut_totals)):
        state.cut_totals[cut] += state.cut_changes[facility, period, level, cut]
    first = state.first_period[facility, period, level]
    for changed in range(first, state.end_period[facility, period, level]):
        old = state.design[facility, changed]
        for row in range(state.activity.shape[1]):
            state.activity[changed, row] += rows.coefficients[facility, changed, level, row]
            state.activity[changed, row] -= rows.coefficients[facility, changed, old, row]
        state.design[facility, changed] = level


@inner_step
def _price_violations(rows: MasterRows, is_free: Flags, state: MasterState) -> float:
    """Fill in `violation_changes`, and return how far the rows are broken as things are."""
    num_facilities, num_periods, num_levels = rows.keys.shape
    total = 0.0
    for period in range(num_periods):
        present = _violation(rows, state.activity, 0, period, 0, 0)
        total += present
        for facility in range(num_facilities):
            old = int(np.int64(state.design[facility, period]))
            for level in range(num_levels * is_free[facility]):
                after = present
                if level != old:
                    after = _violation(rows, state.activity, facility, period, old, level)
                state.violation_changes[facility, period, level] = after - present
    return total


class Limits(NamedTuple):
    """What a search may propose, and how long it may look."""

    is_allowed: Flags
    is_free: Flags  # by facility
    tried: Ints  # hashes
    target: float  # The greatest cut must be less.
    radius: int
    steps: int
    penalty: float  # the first, for breaking the rows by 1


@kernel
def search_master(
    rows: MasterRows,
    cuts: Floats,
    start: Ints,
    start_hash: int,
    limits: Limits,
    state: MasterState,
    random: RandomState,
    best: Ints,
) -> float:
    """Put the best design that was seen in `best`, and return its greatest cut, or the target."""
    num_facilities, num_periods, num_levels = rows.keys.shape
    for facility in range(num_facilities):
        _list_moves(rows, cuts, limits.is_allowed, start, facility, state)
    best_value = limits.target
    penalty = limits.penalty
    design_hash = start_hash
    distance = 0
    for step in range(limits.steps):
        violation = _price_violations(rows, limits.is_free, state)
        penalty *= PENALTY_CHANGE if violation > ROUNDING else 1 / PENALTY_CHANGE
        binding = 0
        for cut in range(len(state.cut_totals)):
            binding = cut if state.cut_totals[cut] > state.cut_totals[binding] else binding

        least_score = np.inf
        chosen = (-1, 0, 0)
        chosen_distance = 0
        for facility in range(num_facilities):
            differs = False
            for period in range(num_periods):
                differs |= state.design[facility, period] != start[facility, period]
            is_tabu = state.tabu_until[facility] > step
            for period in range(num_periods * limits.is_free[facility]):
                for level in range(num_levels):
                    first = state.first_period[facility, period, level]
                    end = state.end_period[facility, period, level]
                    new_distance = distance - differs + state.differs[facility, period, level]
                    if first == end or new_distance > limits.radius:
                        continue
                    broken = violation
                    for changed in range(first, end):
                        broken += state.violation_changes[facility, changed, level]
                    is_feasible = broken <= ROUNDING
                    to_be_chosen = -np.inf if is_tabu else least_score - penalty * broken
                    enough = max(to_be_chosen, best_value if is_feasible else -np.inf)
                    changes = state.cut_changes[facility, period, level]
                    value = _greatest_cut(state.cut_totals, changes, binding, enough)
                    if value < to_be_chosen:
                        least_score = value + penalty * broken
                        chosen = (facility, period, level)
                        chosen_distance = new_distance
                    if is_feasible and value < best_value:
                        new_hash = design_hash + _hash_after(rows, state, facility, period, level)
                        if not _contains(limits.tried, new_hash):
                            best_value = value
                            _copy_with_move(state, facility, period, level, best)

        facility, period, level = chosen
        if facility >= 0:
            design_hash += _hash_after(rows, state, facility, period, level)
            distance = chosen_distance
            _make_move(rows, state, facility, period, level)
            _list_moves(rows, cuts, limits.is_allowed, start, facility, state)
            state.tabu_until[facility] = step + 2 + below(random, TENURE)
    return best_value


@inner_step
def _contains(values: Ints, wanted: int) -> bool:
    is_found = False
    for value in values:
        is_found |= value == wanted
    return is_found
