"""The explicit inverse of the working basis, as sparse columns.

The basis of a flow problem is nearly a tree. A column of its inverse is then a path, and a row is a
subtree, so both are short, and a pivot changes only where they cross. The squared lengths of the
rows, which are the weights of dual steepest edge, are kept up to date on the way.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_kernel, inner_step
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import (
    CANCELLATION,
    INDEX,
    SparseVector,
    add,
    clear,
    prune,
    signed,
    unsigned,
)
from depotwise.maps.arrays import Array, Floats

# Room for this many entries takes 96 MB. Up to 2,828 rows, even a full inverse fits.
MOST_ENTRIES = 8_000_000


class Inverse(NamedTuple):
    """It has a column for each side row, and a row for each slot of the basis."""

    lengths: Array  # of the columns
    slots: Array  # [side row, entry]
    values: Floats  # [side row, entry]
    bitmap: Array  # [slot, side row // 8]: a bit for each entry, by which rows are found
    weights: Floats  # by slot


class PackedInverse(NamedTuple):
    """The columns of an inverse, end to end."""

    lengths: Array
    slots: Array
    values: Floats


def new_inverse(num_rows: int) -> Inverse:
    """Room for an inverse, with no entries."""
    longest = min(num_rows, MOST_ENTRIES // max(num_rows, 1))
    return Inverse(
        lengths=np.zeros(num_rows, INDEX),
        slots=np.empty((num_rows, longest), INDEX),
        values=np.empty((num_rows, longest)),
        bitmap=np.zeros((num_rows, num_rows // 8 + 1), np.uint8),
        weights=np.empty(num_rows),
    )


def inverse_of_logicals(num_rows: int) -> PackedInverse:
    """The inverse when each slot holds the column of its row's logical."""
    slots = np.arange(num_rows, dtype=INDEX)
    return PackedInverse(np.ones(num_rows, INDEX), slots, np.full(num_rows, -1.0))


def packed(inverse: Inverse) -> PackedInverse:
    """A copy that takes no spare room."""
    size = int(inverse.lengths.sum())
    copy = PackedInverse(inverse.lengths.copy(), np.empty(size, INDEX), np.empty(size))
    _pack(inverse, copy)
    return copy


@inner_kernel
def _pack(inverse: Inverse, copy: PackedInverse) -> None:
    place = 0
    for row in range(len(inverse.lengths)):
        for entry in range(inverse.lengths[row]):
            copy.slots[place] = inverse.slots[row, entry]
            copy.values[place] = inverse.values[row, entry]
            place += 1


@inner_kernel
def unpack(copy: PackedInverse, inverse: Inverse) -> None:
    """Overwrite `inverse` with a copy."""
    for row in range(len(inverse.lengths)):
        inverse.weights[row] = 0.0
        for entry in range(inverse.lengths[row]):
            inverse.bitmap[inverse.slots[row, entry], row >> 3] = 0
    place = 0
    for row in range(len(inverse.lengths)):
        inverse.lengths[row] = copy.lengths[row]
        for entry in range(copy.lengths[row]):
            slot = copy.slots[place]
            value = copy.values[place]
            inverse.slots[row, entry] = slot
            inverse.values[row, entry] = value
            inverse.bitmap[slot, row >> 3] |= 1 << (row & 7)
            inverse.weights[slot] += value * value
            place += 1


@inner_step
def multiply(inverse: Inverse, by_row: SparseVector, by_slot: SparseVector) -> int:
    """Set `by_slot` to the inverse times `by_row`, and clear that. Returns the entries read."""
    clear(by_slot)
    prune(by_row)
    num_read = 0
    for place in range(by_row.size[0]):
        row = by_row.nonzeros[place]
        multiple = by_row.values[row]
        num_read += inverse.lengths[row]
        for entry in range(inverse.lengths[row]):
            add(by_slot, inverse.slots[row, entry], multiple * inverse.values[row, entry])
    clear(by_row)
    prune(by_slot)
    return num_read


@inner_step
def read_row(inverse: Inverse, slot: int, by_row: SparseVector) -> None:
    """Set `by_row` to a slot's row of the inverse."""
    clear(by_row)
    for byte in range(inverse.bitmap.shape[1]):
        bits = inverse.bitmap[slot, byte]
        if bits == 0:
            continue
        for bit in range(8):
            if bits & (1 << bit):
                row = 8 * byte + bit
                entry = 0
                while inverse.slots[row, entry] != slot:
                    entry += 1
                add(by_row, unsigned(row), inverse.values[row, entry])


@inner_step
def replace_column(inverse: Inverse, slot: int, old_row: SparseVector, column: SparseVector) -> int:
    """Put another column in a slot of the basis, by a step of Gauss-Jordan elimination.

    `old_row` is the slot's row of the inverse, and `column` is the inverse times the new column.
    Returns the number of entries read, or -1 if there is no room, which spoils the inverse.
    """
    pivot = column.values[slot]
    weight = 0.0
    num_read = 0
    for place in range(old_row.size[0]):
        row = old_row.nonzeros[place]
        multiple = old_row.values[row] / pivot
        weight += multiple * multiple
        byte = row >> 3
        bit = 1 << (row & 7)
        length = signed(inverse.lengths[row])
        if inverse.slots.shape[1] < min(length + column.size[0], len(inverse.lengths)):
            return -1

        # Entries that fill in start as zeros.
        for nonzero in range(column.size[0]):
            other = column.nonzeros[nonzero]
            if not inverse.bitmap[other, byte] & bit:
                inverse.bitmap[other, byte] |= bit
                inverse.slots[row, length] = other
                inverse.values[row, length] = 0.0
                length += 1

        kept = 0
        for entry in range(length):
            other = inverse.slots[row, entry]
            old = inverse.values[row, entry]
            new = multiple if other == slot else old - multiple * column.values[other]
            inverse.weights[other] += new * new - old * old
            if abs(new) > CANCELLATION * abs(old) or other == slot:
                inverse.slots[row, kept] = other
                inverse.values[row, kept] = new
                kept += 1
            else:
                inverse.bitmap[other, byte] ^= bit
        inverse.lengths[row] = kept
        num_read += length
    inverse.weights[slot] = weight
    return num_read
