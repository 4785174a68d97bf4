"""The first cases of each target of `tests/fuzz.py`."""

import pytest

from support import some
from support.fuzzing import TARGETS, run_case

# A case that reads whole files takes up to a tenth of a second, and one of cells far less.
FILE_CASES = 20
CELL_CASES = dict.fromkeys(("numbers", "dates", "places", "large_text"), 300)


@pytest.mark.parametrize("target", TARGETS)
def test_no_case_gives_a_traceback_or_a_wrong_number(target, tmp_path):
    for case in range(some(CELL_CASES.get(target, FILE_CASES))):
        folder = tmp_path / str(case)
        folder.mkdir()
        run_case(target, case, folder)
