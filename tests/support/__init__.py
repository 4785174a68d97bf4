"""What tests share."""

import math
import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
PUBLIC_DATA = REPOSITORY.parent / "shared" / "data"

needs_public_data = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="the public benchmark files are absent"
)


def some(count):
    """How many of so many random cases to try: all, or a third with DEPOTWISE_QUICK_TESTS=1."""
    if os.environ.get("DEPOTWISE_QUICK_TESTS") == "1":
        return min(count, max(2, math.ceil(count / 3)))
    return count
