"""The side rows as the simplex uses them: scaled, and with each distinct column stored once.

A distinct column is called a pattern. All deliveries of one product from one site usually share
one, so what the duals charge for them is worked out once. The first patterns belong to the boxed
variables, one each: the columns outside sets, and then the logicals of the rows.
"""

from typing import NamedTuple

import numpy as np
import scipy  # It loads scipy.sparse on first use, which keeps that out of start-up.

from depotwise.engine.core.kernels import inlined_step, inner_kernel
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import (
    INDEX,
    SparseVector,
    add,
    signed,
)
from depotwise.engine.solvers.numerics.lp_form import Constraints, side_matrix
from depotwise.maps.arrays import Array, Floats, Ints

# Hashes stay below 2**31, so that no product overflows.
HASH_MASK = 2**31 - 1
HASH_FACTOR = 1_103_515_245


class Patterns(NamedTuple):
    """Compressed sparse columns."""

    starts: Array
    rows: Array
    coefficients: Floats


class ScaledProgram(NamedTuple):
    """The constraints, with coefficients near 1."""

    patterns: Patterns
    member_patterns: Array  # of each column in a set
    set_starts: Array
    set_totals: Floats
    row_lower: Floats
    row_upper: Floats
    row_scale: Floats  # what each row was multiplied by
    column_scale: Floats  # the same for each column outside the sets
    largest_coefficient: float


def scale_program(constraints: Constraints) -> ScaledProgram:
    """Scale by powers of two, which round nothing. Members keep their unit, as they add up."""
    matrix = side_matrix(constraints)
    num_members = int(constraints.set_starts[-1])
    originals = _first_alike(
        constraints.starts, constraints.rows, constraints.coefficients, num_members
    )
    is_original = originals == np.arange(num_members)
    members = matrix[:, np.flatnonzero(is_original)]
    others = matrix[:, num_members:]

    row_scale = _equilibrating_scale(scipy.sparse.hstack([others, members], format="csr"))
    by_row = scipy.sparse.diags_array(row_scale)
    others = scipy.sparse.csc_array(by_row @ others)
    column_scale = _equilibrating_scale(others.T)
    logicals = -scipy.sparse.eye_array(len(row_scale))
    blocks = [others @ scipy.sparse.diags_array(column_scale), logicals, by_row @ members]
    scaled = scipy.sparse.hstack(blocks, format="csc")
    scaled.eliminate_zeros()

    num_boxed = len(column_scale) + len(row_scale)
    pattern_of_original = num_boxed + np.cumsum(is_original) - 1
    return ScaledProgram(
        patterns=Patterns(scaled.indptr.astype(INDEX), scaled.indices.astype(INDEX), scaled.data),
        member_patterns=pattern_of_original[originals].astype(INDEX),
        set_starts=constraints.set_starts.astype(INDEX),
        set_totals=constraints.set_totals,
        row_lower=constraints.row_lower * row_scale,
        row_upper=constraints.row_upper * row_scale,
        row_scale=row_scale,
        column_scale=column_scale,
        largest_coefficient=float(np.abs(scaled.data).max(initial=1.0)),
    )


def _equilibrating_scale(matrix: "scipy.sparse.csr_array") -> Floats:
    """For each row, the power of two that brings the geometric mean of its entries near 1."""
    entries = matrix.tocoo()
    is_nonzero = entries.data != 0
    rows = entries.row[is_nonzero]
    exponents = np.log2(np.abs(entries.data[is_nonzero]))
    counts = np.bincount(rows, minlength=matrix.shape[0])
    mean = np.bincount(rows, exponents, matrix.shape[0]) / np.maximum(counts, 1)
    return np.asarray(2.0 ** -np.round(mean))


def _first_alike(starts: Ints, rows: Ints, coefficients: Floats, num_columns: int) -> Ints:
    """For each of the first columns, the first column that has the same entries."""
    table = np.full(2 ** (2 * num_columns).bit_length(), -1, np.int32)
    originals = np.empty(num_columns, np.int32)
    _look_up_columns(starts, rows, coefficients.view(np.int64), table, originals)
    return originals


@inner_kernel
def _look_up_columns(starts: Ints, rows: Ints, bits: Ints, table: Ints, originals: Ints) -> None:
    """A hash table with linear probing. `bits` are the coefficients, read as integers."""
    for column in range(len(originals)):
        start = starts[column]
        length = starts[column + 1] - start
        code = 0
        for entry in range(start, start + length):
            folded = (bits[entry] ^ (bits[entry] >> 32)) & HASH_MASK
            code = ((code + signed(rows[entry])) * HASH_FACTOR + folded) & HASH_MASK
            code = ((code * HASH_FACTOR) >> 16) & HASH_MASK
        while True:
            code &= len(table) - 1
            if table[code] < 0:
                table[code] = column
            other = starts[table[code]]
            is_alike = starts[table[code] + 1] - other == length
            for offset in range(length if is_alike else 0):
                is_alike &= rows[start + offset] == rows[other + offset]
                is_alike &= bits[start + offset] == bits[other + offset]
            if is_alike:
                break
            code += 1
        originals[column] = table[code]


@inlined_step
def dot(patterns: Patterns, pattern: int, by_row: Floats) -> float:
    """The product of a pattern and a vector."""
    total = 0.0
    for entry in range(patterns.starts[pattern], patterns.starts[pattern + 1]):
        total += patterns.coefficients[entry] * by_row[patterns.rows[entry]]
    return total


@inlined_step
def add_pattern(patterns: Patterns, pattern: int, multiple: float, by_row: SparseVector) -> None:
    """Add a multiple of a pattern to a vector."""
    for entry in range(patterns.starts[pattern], patterns.starts[pattern + 1]):
        add(by_row, patterns.rows[entry], multiple * patterns.coefficients[entry])
