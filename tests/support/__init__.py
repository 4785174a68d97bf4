"""What tests share."""

import math
import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
PUBLIC_DATA = REPOSITORY.parent / "shared" / "data"
# A quick run tries one in so many random cases. Kernels that are not compiled are far slower.
QUICK_ONE_IN = 5
UNCOMPILED_ONE_IN = 15

needs_public_data = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="the public benchmark files are absent"
)


def some(count):
    """How many of so many random cases to try: all, or fewer with DEPOTWISE_QUICK_TESTS=1."""
    if os.environ.get("DEPOTWISE_QUICK_TESTS") != "1":
        return count
    one_in = UNCOMPILED_ONE_IN if os.environ.get("NUMBA_DISABLE_JIT") else QUICK_ONE_IN
    return min(count, max(2, math.ceil(count / one_in)))
