"""Vectors that keep a list of their nonzeros, so that work on them grows only with those."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from depotwise.engine.core.kernels import inlined_step
from depotwise.maps.arrays import Array, Floats

# Indices are unsigned, which spares numba a test for a negative one at every use.
INDEX = np.uint32
# numba compiles a step once for each kind of integer that it gets, so callers convert to one kind.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], INDEX)
# A sum that falls below this share of its last term is rounding error.
CANCELLATION = 1e-11
# Stands for zero in an entry that is listed, since a true zero marks one that is not.
LISTED_ZERO = 1e-100


class SparseVector(NamedTuple):
    """All entries by position, and the positions of those that are not zero."""

    values: Floats
    nonzeros: Array
    size: Array  # one number: how much of `nonzeros` is in use


def new_vector(length: int) -> SparseVector:
    """A vector of zeros."""
    return SparseVector(np.zeros(length), np.empty(length + 1, INDEX), np.zeros(1, INDEX))


@inlined_step
def add(vector: SparseVector, position: int, amount: float) -> None:
    """Add to one entry."""
    old = vector.values[position]
    # The position is written in any case, which is quicker than a branch.
    vector.nonzeros[vector.size[0]] = position
    vector.size[0] += old == 0
    new = old + amount
    vector.values[position] = new if abs(new) > CANCELLATION * abs(amount) else LISTED_ZERO


def fill(vector: SparseVector) -> None:
    """Make every entry 1."""
    length = len(vector.values)
    vector.values[:] = 1.0
    vector.nonzeros[:length] = np.arange(length)
    vector.size[0] = length


@inlined_step
def prune(vector: SparseVector) -> None:
    """Take the entries that have cancelled off the list."""
    kept = 0
    for place in range(vector.size[0]):
        position = vector.nonzeros[place]
        if abs(vector.values[position]) > LISTED_ZERO:
            vector.nonzeros[kept] = position
            kept += 1
        else:
            vector.values[position] = 0.0
    vector.size[0] = kept


@inlined_step
def clear(vector: SparseVector) -> None:
    """Make every entry zero."""
    for place in range(vector.size[0]):
        vector.values[vector.nonzeros[place]] = 0.0
    vector.size[0] = 0
