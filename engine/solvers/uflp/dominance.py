"""The dominance rules of set covering, which shrink a problem without changing its optimum.

A customer is dominated if it has a lane from every site of some other customer: whatever covers
the other covers it too. A site is dominated if another site covers all of its customers. Of two
equal customers or sites, the first is kept.

Both rules compare sets, which are held as rows of bits.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.uflp.instance import SortedLanes
from depotwise.maps.arrays import Array, Flags, Ints

WORD_BITS = 64


class BitSets(NamedTuple):
    """Each site's set of customers, or each customer's set of sites."""

    words: Array  # by set and word
    size: Ints  # by set
    occupied_word: Ints  # by set: a word that is not 0, unless the set is empty


@kernel
def _fill_sets(
    lanes: SortedLanes, customers: Flags, sites: Flags, bit_of: Ints, by_site: bool, sets: BitSets
) -> None:
    """Set a bit for each lane between these customers and sites."""
    for customer in range(len(customers)):
        if not customers[customer]:
            continue
        for lane in range(lanes.start[customer], lanes.end[customer]):
            site = np.int64(lanes.site[lane])
            if sites[site]:
                owner = site if by_site else customer
                bit = np.uint64(bit_of[customer if by_site else site])
                word = bit // np.uint64(WORD_BITS)
                sets.words[owner, word] |= np.uint64(1) << (bit % np.uint64(WORD_BITS))
                sets.size[owner] += 1
                sets.occupied_word[owner] = word


@inlined_step
def _is_subset(sets: BitSets, small: int, large: int) -> bool:
    word = sets.occupied_word[small]  # Most pairs differ here, so it is tried first.
    if sets.words[small, word] & ~sets.words[large, word]:
        return False
    for word in range(sets.words.shape[1]):
        if sets.words[small, word] & ~sets.words[large, word]:
            return False
    return True


@kernel
def _clear_dominated(
    sets: BitSets, order: Ints, by_site: bool, is_kept: Flags, stop: StopFlag
) -> int:
    """Compare each set with those kept before it in `order`. Returns the number cleared."""
    kept = np.zeros(len(order), np.int64)
    kept_count = dropped = 0
    for owner in order:
        if stop[0]:
            break
        for other in kept[:kept_count]:
            small = owner if by_site else other
            large = other if by_site else owner
            if _is_subset(sets, small, large):
                is_kept[owner] = False
                dropped += 1
                break
        if is_kept[owner]:
            kept[kept_count] = owner
            kept_count += 1
    return dropped


def drop_dominated(
    lanes: SortedLanes, customers: Flags, sites: Flags, *, by_site: bool, stop: StopFlag
) -> int:
    """Clear the flags of the dominated sites, or else those of the dominated customers.

    Only the customers and sites whose flags are set take part. Returns the number cleared.
    """
    owners = sites if by_site else customers
    members = customers if by_site else sites
    member_count = np.count_nonzero(members)
    sets = BitSets(
        words=np.zeros((len(owners), member_count // WORD_BITS + 1), np.uint64),
        size=np.zeros(len(owners), np.int64),
        occupied_word=np.zeros(len(owners), np.int64),
    )
    _fill_sets(lanes, customers, sites, np.cumsum(members, dtype=np.int64) - 1, by_site, sets)
    # Only a larger site or a smaller customer can dominate, so those come first.
    candidates = np.flatnonzero(owners)
    rank = member_count - sets.size[candidates] if by_site else sets.size[candidates]
    rank = rank.astype(np.min_scalar_type(member_count))  # numpy sorts small types by radix.
    order = candidates[np.argsort(rank, kind="stable")]
    return _clear_dominated(sets, order, by_site, owners, stop)
