"""What the plausibility checks share: samples of rows, and numbers that stand for "no limit"."""

import re

import numpy as np

from depotwise.maps.arrays import Ints

# The largest integers of 16, 32 and 64 bits, which programs write for "none".
INTEGER_LIMITS = {float(2**bits - 1) for bits in (15, 16, 31, 32, 63, 64)}


def sample_of(rows: Ints, size: int) -> Ints:
    """At most `size` of the rows, in order and the same each time.

    They are drawn at random, since every nth row of a matrix could be a single one of its columns.
    """
    if len(rows) <= size:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), size, replace=False))]


def is_all_nines(value: float) -> bool:
    """Whether it is 999, 9,999.99 or the like."""
    return re.fullmatch(r"9{3,}(\.9*0*)", f"{value:.2f}") is not None


def looks_like_placeholder(value: float) -> bool:
    """Whether it is the kind of number that people and programs write in place of infinity."""
    is_power_of_ten = value >= 10_000 and f"{value:.9e}".startswith("1.000000000")
    return is_all_nines(value) or is_power_of_ten or value in INTEGER_LIMITS
