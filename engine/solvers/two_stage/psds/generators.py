"""PSDS's generators of depot sets (Algorithms 3 to 6 and 11), behind its duplicate filter.

A set is a row of flags. Depots forced open are in every set, and depots forced closed in none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.solvers.numerics.randomness import RandomState, below
from depotwise.engine.solvers.two_stage.problem import Network
from depotwise.maps.arrays import Flags, Ints

# The random generator gives up after this many tries for each set that was asked of it.
TRIES_PER_SET = 3


class Nursery(NamedTuple):
    """The sets that await evaluation, and a memory of all that were ever made.

    A set is remembered as the exclusive-or of its depots' random `codes`, in an open-addressed
    table.
    """

    sets: Flags
    used: Ints  # one number: the rows of `sets` in use
    codes: NDArray[np.int64]
    seen: NDArray[np.int64]
    random: RandomState


@kernel
def remember(seen: NDArray[np.int64], codes: NDArray[np.int64]) -> None:
    """Move codes into a larger table."""
    for code in codes:
        _is_new(seen, code)


@inner_step
def _is_new(seen: NDArray[np.int64], code: int) -> bool:
    code |= 1  # 0 marks an empty slot.
    slot = (code >> 1) & (len(seen) - 1)
    while seen[slot] != 0 and seen[slot] != code:
        slot = (slot + 1) & (len(seen) - 1)
    fresh = seen[slot] == 0
    seen[slot] = code
    return fresh


@inner_step
def _admit(network: Network, nursery: Nursery, candidate: Flags) -> bool:
    """Queue a copy of the set if it is valid: of an allowed size, large enough, and not seen
    before.
    """
    size, capacity, code = 0, 0.0, 0
    for depot in range(len(candidate)):
        size += candidate[depot]
        code ^= nursery.codes[depot] if candidate[depot] else 0
    if not network.min_open <= size <= network.max_open or nursery.used[0] == len(nursery.sets):
        return False
    for depot in range(len(candidate)):
        if candidate[depot]:
            capacity += network.capacity[depot]
    if capacity < network.needed_capacity or not _is_new(nursery.seen, code):
        return False
    row = nursery.sets[nursery.used[0]]
    for depot in range(len(candidate)):
        row[depot] = candidate[depot]
    nursery.used[0] += 1
    return True


@inner_step
def _shuffle(items: Ints, count: int, random: RandomState) -> None:
    for index in range(count - 1, 0, -1):
        other = below(random, index + 1)
        items[index], items[other] = items[other], items[index]


@kernel
def random_sets(network: Network, nursery: Nursery, domain: Ints, size: int, wanted: int) -> None:
    """Deal sets of `size` free depots from shuffles of `domain`, so that each is used about as
    often.
    """
    deck, hand, dealt = domain.copy(), np.empty(size, np.int64), len(domain)
    base = 0.0
    for depot in range(len(network.forced)):
        base += network.capacity[depot] if network.forced[depot] else 0.0
    for _ in range(TRIES_PER_SET * wanted):
        candidate, capacity, held = network.forced.copy(), base, 0
        while held < size:
            if dealt == len(deck):
                _shuffle(deck, len(deck), nursery.random)
                dealt = 0
            depot, dealt = deck[dealt], dealt + 1
            if not candidate[depot]:
                candidate[depot], hand[held], held = True, depot, held + 1
                capacity += network.capacity[depot]
        # Repair a set that lacks capacity by trading members for larger depots.
        for _ in range(4 * len(deck) if size else 0):
            if capacity >= network.needed_capacity:
                break
            place, depot = below(nursery.random, size), deck[below(nursery.random, len(deck))]
            more = network.capacity[depot] - network.capacity[hand[place]]
            if more > 0 and not candidate[depot]:
                candidate[hand[place]], candidate[depot] = False, True
                hand[place], capacity = depot, capacity + more
        wanted -= _admit(network, nursery, candidate)
        if wanted == 0:
            return


@kernel
def exhaustive_sets(network: Network, nursery: Nursery, domain: Ints, size: int) -> None:
    """Every set of `size` free depots from `domain`."""
    chosen = np.arange(size)
    while True:
        candidate = network.forced.copy()
        for index in chosen:
            candidate[domain[index]] = True
        _admit(network, nursery, candidate)
        place = size - 1
        while place >= 0 and chosen[place] == len(domain) - size + place:
            place -= 1
        if place < 0:
            return
        chosen[place] += 1
        for later in range(place + 1, size):
            chosen[later] = chosen[later - 1] + 1


@kernel
def neighbour_sets(
    network: Network, nursery: Nursery, good_sets: Flags, num_best: int, bad: Ints
) -> None:
    """The larger sets, the perturbations and the smaller sets. The best sets lead `good_sets`."""
    members = np.empty(len(network.free), np.int64)
    for depot in bad:
        for row in range(num_best):  # Add it to the best set that will take it.
            candidate = good_sets[row].copy()
            candidate[depot] = True
            if not good_sets[row, depot] and _admit(network, nursery, candidate):
                break
        for row in range(len(good_sets)):  # Swap it into the best set that will take it.
            if not good_sets[row, depot] and _swap_in(
                network, nursery, good_sets[row].copy(), depot, members
            ):
                break
    for row in range(num_best):
        if nursery.used[0] == len(nursery.sets):
            return
        candidate = good_sets[row].copy()
        for depot in range(len(candidate)):
            if candidate[depot] and network.free[depot]:
                candidate[depot] = False
                _admit(network, nursery, candidate)
                candidate[depot] = True


@inner_step
def _swap_in(
    network: Network, nursery: Nursery, candidate: Flags, newcomer: int, members: Ints
) -> bool:
    count, spare = 0, network.capacity[newcomer] - network.needed_capacity
    for depot in range(len(candidate)):
        if candidate[depot]:
            spare += network.capacity[depot]
            members[count], count = depot, count + network.free[depot]
    _shuffle(members, count, nursery.random)
    candidate[newcomer] = True
    for depot in members[:count]:
        candidate[depot] = False
        if network.capacity[depot] <= spare and _admit(network, nursery, candidate):
            return True
        candidate[depot] = True
    return False
