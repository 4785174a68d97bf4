import os
import subprocess
import sys

import numba
import pytest

from depotwise.engine import solve
from depotwise.engine.core import compiling, kernel_cache
from depotwise.engine.studies.registry import STUDIES
from support import REPOSITORY
from support.scenarios import by_hand


@pytest.mark.usefixtures("kernels")
def test_nothing_compiles_once_the_clock_runs():
    before, after = subprocess.check_output(
        [sys.executable, "-P", "-m", "support.count_signatures"],
        text=True,
        env={**os.environ, "PYTHONPATH": str(REPOSITORY / "tests")},
    ).split()
    assert int(before) == int(after) > 0


def test_the_cache_is_our_own_and_numbas_setting_is_untouched():
    solve(by_hand())
    assert compiling.is_cached(STUDIES["two-stage"].warm_ups)
    assert any(kernel_cache.cache_folder().rglob("*.nbc"))
    assert os.environ.get("NUMBA_CACHE_LOCATOR_CLASSES", "") == numba.config.CACHE_LOCATOR_CLASSES


def test_kernels_also_pass_uncompiled_where_a_bad_index_raises():
    tests = [
        "tests/engine/solvers/two_stage/test_two_stage_kernels.py",
        "tests/engine/solvers/uflp/test_uncapacitated_kernels.py",
        "tests/engine/solvers/weber/test_weber_kernels.py",
        "tests/engine/solvers/competitive/test_competitive_kernels.py",
        "tests/engine/solvers/balancing/test_balancing_kernels.py",
        "tests/engine/solvers/entropic/test_uncertain_kernels.py",
        "tests/engine/solvers/numerics/test_network_simplex.py",
        "tests/engine/solvers/two_stage/test_two_stage_bound.py",
    ]
    command = [
        sys.executable,
        "-P",
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "-W",
        "ignore:overflow",
        *tests,
    ]
    result = subprocess.run(
        command,
        cwd=REPOSITORY,
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout
