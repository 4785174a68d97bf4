"""The agent of `auto`. It takes a plan from the archive, and tries many spots for one store while
the others stay.

Every trial is offered to the archive. Trials are steered by captured - slope x cannibalised, with
the slope that the front has near that plan.
"""

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.competitive.archive import Archive, copy_plan, count_up_to, offer
from depotwise.engine.solvers.competitive.demand_tiles import ACROSS, STORE, UP
from depotwise.engine.solvers.competitive.market_share import Tally, add, load, new_tally
from depotwise.engine.solvers.competitive.placement import (
    Room,
    copy_store,
    fits_among,
    move,
    nearest_to,
    stretch,
)
from depotwise.engine.solvers.competitive.problem import Problem
from depotwise.engine.solvers.competitive.search import Budget
from depotwise.engine.solvers.numerics.randomness import RandomState, below, normal, uniform
from depotwise.maps.arrays import Floats

PUSHES = 3
# After a blind jump, so many other stores are moved whether or not that gains.
GRACE = 3
BUILDING_TRIALS = 30


@inner_step
def _parent(archive: Archive, random: RandomState) -> int:
    """Any plan, or one drawn by the span of cannibalisation in which it is the best."""
    size = archive.size[0]
    if below(random, 2):
        return below(random, size)
    top = archive.scale.own if below(random, 4) == 0 else archive.cannibalised[size - 1]
    return max(0, count_up_to(archive.cannibalised, size, uniform(random) * top) - 1)


@inner_step
def _slope(archive: Archive, parent: int, random: RandomState) -> float:
    size = archive.size[0]
    span = 1 + below(random, 2 + size // 10)
    low, high = max(0, parent - span), min(size - 1, parent + span)
    if low == high or (parent == 0 and below(random, 2)):
        return 10 ** (4 * uniform(random) - 1) * (size > 1 or below(random, 2))
    if parent == size - 1 and below(random, 2):
        return 0.0
    rise = (archive.captured[high] - archive.captured[low]) / (
        archive.cannibalised[high] - archive.cannibalised[low]
    )
    return rise * np.exp(0.3 * normal(random))


@inner_step
def _elbow_room(room: Room, plan: Floats, row: int) -> float:
    """The way to the nearest other store, in steps northwards.

    It is the scale at which moves matter there.
    """
    chord = min(
        nearest_to(room.old, len(room.old), plan, row, -1)[1],
        nearest_to(plan, len(plan), plan, row, row)[1],
    )
    extent = max(room.bounds[2] - room.bounds[0], room.bounds[3] - room.bounds[1])
    return min(max(chord / room.unit, 1e-5 * extent), 0.5 * extent)


@inner_step
def _step(
    room: Room, plan: Floats, across: float, up: float, sigma: float, random: RandomState
) -> bool:
    across += sigma * normal(random) * stretch(room, up)
    return move(room, plan, len(plan) - 1, across, up + sigma * normal(random), PUSHES)


@inner_step
def _jump(problem: Problem, archive: Archive, plan: Floats, random: RandomState) -> bool:
    """To a site of another plan, any spot, a town, or next door to a store."""
    room, towns, last, way = problem.room, problem.towns, len(plan) - 1, below(random, 20)
    if way < 9 or (room.is_discrete and way < 18):
        stores = (
            archive.plans[archive.slots[below(random, archive.size[0])]] if way < 6 else room.spots
        )
        copy_store(stores, below(random, len(stores)), plan, last)
        if room.is_discrete:
            return fits_among(room, plan, last, last)
        return move(room, plan, last, plan[last, ACROSS], plan[last, UP], PUSHES)
    town = min(
        count_up_to(towns[2], towns.shape[1], uniform(random) * towns[2, -1]), towns.shape[1] - 1
    )
    is_allowed = move(room, plan, last, towns[0, town], towns[1, town], 0)
    if room.is_discrete or (is_allowed and way < 12):
        return is_allowed
    if way < 15:
        return _step(
            room,
            plan,
            towns[0, town],
            towns[1, town],
            _elbow_room(room, plan, last) * uniform(random),
            random,
        )
    stores, other = room.old, nearest_to(room.old, len(room.old), plan, last, -1)[0]
    if last and (other < 0 or way == 19):
        stores, other = plan, below(random, last)
    if other < 0:
        return is_allowed
    sigma = (
        0.3 * room.spacing / room.unit
        if room.spacing
        else 0.01 * _elbow_room(room, plan, last) * below(random, 2)
    )
    return _step(room, plan, stores[other, ACROSS], stores[other, UP], sigma, random)


@inner_step
def _climb(
    problem: Problem,
    archive: Archive,
    tally: Tally,
    plan: Floats,
    best: Floats,
    slope: float,
    score: float,
    trials: tuple[int, int, int],
    random: RandomState,
) -> tuple[float, int]:
    """Jumps and then steps of the last store; the tally has the others.

    Gives the best score, and the evaluations.
    """
    room, last, (jumps, steps, most), made, sigma = problem.room, len(plan) - 1, trials, 0, 0.0
    copy_store(plan, last, best, 0)
    for trial in range(jumps + steps):
        if made == most:
            break
        if trial < jumps:
            is_allowed = _jump(problem, archive, plan, random)
        else:
            copy_store(best, 0, plan, last)
            if not sigma:
                wide = room.is_discrete or below(random, 8) == 0
                sigma = _elbow_room(room, plan, last) * 10 ** (
                    2.5 * uniform(random) - (2.0 if not wide else 1.0)
                )
            is_allowed = _step(room, plan, best[0, ACROSS], best[0, UP], sigma, random)
        tally.work[0] += (
            250 + 4 * len(room.old) + 2 * len(room.spots) * (room.is_discrete and trial >= jumps)
        )
        gain = -1.0
        if is_allowed:
            captured, cannibalised = add(problem.shoppers, tally, plan, last, False)
            if len(plan) == len(problem.start):
                offer(archive, captured, cannibalised, plan)
            made, gain = made + 1, captured - slope * cannibalised - score
            if gain >= 0:
                score = captured - slope * cannibalised
                copy_store(plan, last, best, 0)
        sigma *= 1.5 * (gain >= 0)
    copy_store(best, 0, plan, last)
    return score, made


@inner_step
def _swap(plan: Floats, row: int, other: int) -> None:
    for column in range(STORE):
        plan[row, column], plan[other, column] = plan[other, column], plan[row, column]


@inner_step
def _graft(room: Room, plan: Floats, donor: Floats, random: RandomState) -> bool:
    """A few neighbouring stores of another plan take the places of those nearest to them.

    Both plans are reordered.
    """
    stores, count = len(plan), 2 + below(random, min(len(plan) - 2, 3))
    _swap(donor, below(random, stores), stores - 1)
    for row in range(stores - 1, stores - 1 - count, -1):
        _swap(
            donor,
            nearest_to(donor, row + 1, donor, stores - 1, -1)[0] if row < stores - 1 else row,
            row,
        )
        _swap(plan, nearest_to(plan, row + 1, donor, row, -1)[0], row)
        copy_store(donor, row, plan, row)
    fits = True
    for row in range(stores - count, stores):
        fits &= fits_among(room, plan, row, row)
    return fits


@kernel
def _roam(
    problem: Problem, archive: Archive, budget: Budget, random: RandomState, stop: StopFlag
) -> int:
    stores, tally, made = len(problem.start), new_tally(problem.shoppers), 0
    plan, spare, last = np.empty((stores, STORE)), np.empty((stores, STORE)), stores - 1
    trials = min(8 + 3 * stores, 60)
    while made < budget.evaluations and tally.work[0] < budget.work and not stop[0]:
        parent, way = _parent(archive, random), below(random, 10)
        copy_plan(archive.plans[archive.slots[parent]], plan)
        slope, row = _slope(archive, parent, random), below(random, stores)
        first = archive.captured[parent] - slope * archive.cannibalised[parent]
        # A plan that is nearly as good may be better once its other stores have made way.
        promising = first - 0.1 * archive.captured[parent] / stores
        score, jumps, grace = first, 0, 0
        if way < 2 and stores > 2:
            copy_plan(archive.plans[archive.slots[below(random, archive.size[0])]], spare)
            tally.work[0] += 100 * stores
            if not _graft(problem.room, plan, spare, random):
                continue
            captured, cannibalised = load(problem.shoppers, tally, plan, stores)
            offer(archive, captured, cannibalised, plan)
            made, score, row = made + 1, captured - slope * cannibalised, last - below(random, 2)
            if score <= promising or score == first:
                continue
        elif way < 3:
            score, jumps, grace = -np.inf, 2, GRACE
        elif way < 6:
            score, jumps = -np.inf, trials
        for link in range(GRACE + 2 * stores):
            _swap(plan, row, last)
            load(problem.shoppers, tally, plan, last)
            before, effort = score, (jumps, trials, budget.evaluations - made)
            score, spent = _climb(
                problem, archive, tally, plan, spare, slope, score, effort, random
            )
            made += spent
            goes_on = link < grace or score > max(before, promising)
            if not last or not goes_on or stop[0] or tally.work[0] > 2 * budget.work:
                break
            row = (
                nearest_to(plan, last, plan, last, -1)[0]
                if below(random, 2)
                else below(random, last)
            )
            jumps = trials * (below(random, 2 if link < grace else 4) == 0)
    return made


@kernel
def _build(
    problem: Problem, archive: Archive, slope: float, most: int, random: RandomState, stop: StopFlag
) -> int:
    stores, tally, made = len(problem.start), new_tally(problem.shoppers), 0
    plan = problem.start.copy()
    spare = np.empty((1, STORE))
    trials = min(BUILDING_TRIALS, most // (2 * stores))
    load(problem.shoppers, tally, plan, 0)
    for row in range(stores):
        effort = trials, trials, most - made
        score, spent = _climb(
            problem, archive, tally, plan[: row + 1], spare, slope, -np.inf, effort, random
        )
        made += spent
        if score == -np.inf or stop[0]:
            break
        add(problem.shoppers, tally, plan, row, True)
    return made


def build(
    problem: Problem,
    archive: Archive,
    memory: Floats,
    budget: Budget,
    random: RandomState,
    stop: StopFlag,
) -> int:
    """A whole plan, store by store, for the slope in `memory`.

    With many stores, moving one at a time is too slow.
    """
    return _build(problem, archive, float(memory[0]), budget.evaluations, random, stop)


def roam(
    problem: Problem,
    archive: Archive,
    memory: Floats,
    budget: Budget,
    random: RandomState,
    stop: StopFlag,
) -> int:
    return _roam(problem, archive, budget, random, stop)
