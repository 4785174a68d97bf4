"""Building large arrays without freezing the window."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from depotwise.maps.arrays import Array


def gather(values: Iterator[Any], dtype: type) -> Array:
    """np.fromiter in pieces, since one call over millions of cells would hold the GIL."""
    pieces: list[Array] = []
    while not pieces or len(pieces[-1]):
        pieces.append(np.fromiter(islice(values, 20_000), dtype))
    return np.concatenate(pieces)
