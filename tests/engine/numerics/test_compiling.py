import os
import subprocess
import sys

import numba
import pytest

from depotwise.engine import solve
from depotwise.engine.numerics import compiling, kernel_cache
from depotwise.engine.studies.registry import STUDIES
from support import REPOSITORY
from support.scenarios import by_hand

CHECK_SIGNATURES = """
import gc, threading, numba
from depotwise.engine import load, solve
from depotwise.engine.numerics import compiling
from depotwise.engine.studies.registry import STUDIES
from depotwise.engine.studies.generating import generate
from support.market import random_market
from support.scenarios import RULES, random_scenario, with_products

def compiled():
    return sum(len(k.signatures) for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher)

for study in STUDIES.values():
    compiling.prepare(study.warm_ups, threading.Event())
before = compiled()
for name, study in list(STUDIES.items())[2:]:
    for method in (each for each in study.methods if each.name != "mip"):
        for sizes in ({}, dict.fromkeys(study.generator.sizes, 1)):
            solve(generate(name, sizes).with_settings(min_spacing=0), method=method.name, iterations=12)
        solve(load(f"sample:{name}").with_settings(max_distance=2000), method=method.name, iterations=12)
for rule in ("nearest", "huff", "partial"):
    market = random_market(3, choice_rule=rule, min_spacing=0, placement="candidates")
    STUDIES["competitive"].one_more(market, solve(market).front[0], market.positions("stores"))
for scenario in (*(rule(generate("two-stage", {})) for rule in RULES.values()), with_products(random_scenario(1), 1)):
    solve(scenario, iterations=12)
for scenario in (load("sample:two-stage"), generate("capacitated", {"depots": 1}), generate("two-stage", {}, "random")):
    for method in ("auto", "psds"):
        solve(scenario, method=method, iterations=30)
print(before, compiled())
"""


@pytest.mark.usefixtures("kernels")
def test_nothing_compiles_once_the_clock_runs():
    before, after = subprocess.check_output(
        [sys.executable, "-P", "-c", CHECK_SIGNATURES],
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
        "tests/engine/studies/test_two_stage_kernels.py",
        "tests/engine/studies/test_uncapacitated_kernels.py",
        "tests/engine/studies/test_competitive_kernels.py",
        "tests/engine/studies/test_balancing_kernels.py",
        "tests/engine/studies/test_uncertain_kernels.py",
        "tests/engine/numerics/test_simplex.py",
        "tests/engine/studies/test_two_stage_bound.py",
    ]
    command = [sys.executable, "-P", "-m", "pytest", "-q", "-p", "no:cacheprovider", "-W", "ignore:overflow", *tests]
    result = subprocess.run(
        command, cwd=REPOSITORY, env={**os.environ, "NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout
