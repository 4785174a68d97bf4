"""The shortcuts change how long a kernel takes to compile, and not what it computes."""

import json
import os
import subprocess
import sys

import pytest
from numba.core import codegen

from depotwise.engine import solve
from depotwise.engine.core.compiler_shortcuts import PRIVATE_PARTS
from support.scenarios import by_hand

PROGRAM = """
import json, sys
import numpy as np
from depotwise.engine.core import compiler_shortcuts
from depotwise.engine.core.kernels import inlined_step, kernel, step, summing_step

@summing_step
def total(values):
    result = 0.0
    for place in range(len(values)):
        result += values[place]
    return result

@inlined_step
def root(value):
    if value < 0:
        raise ValueError("negative")
    return np.sqrt(value)

@step
def roots(values):
    result = np.zeros(len(values))
    for place, value in enumerate(values):
        result[place] = root(value)
    return result

@kernel
def inner(values):
    return total(roots(values))

@kernel
def outer(values):
    return inner(values) + total(values)

def has_machine_code(function):
    return any(
        each.library.get_pointer_to_function(each.fndesc.mangled_name)
        for each in function.overloads.values()
    )

if sys.argv[1] == "other numba":
    compiler_shortcuts.PRIVATE_PARTS[object] = ("renamed",)
if sys.argv[1] != "plain":
    compiler_shortcuts.take_shortcuts()
result = outer(np.random.default_rng(0).random(1001))
try:
    outer(-np.ones(1))
except ValueError as error:
    message = str(error)
print(json.dumps({
    "answers": [result, message],
    "is_loaded": bool(outer.stats.cache_hits),
    "steps_are_emitted": has_machine_code(roots),
}))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shortcuts")
    (folder / "program.py").write_text(PROGRAM)

    def run(way, cache):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / cache)}
        command = [sys.executable, "-B", folder / "program.py", way]
        return json.loads(subprocess.check_output(command, env=environment))

    return run


@pytest.fixture(scope="module")
def plain(run):
    return run("plain", cache="plain")


def test_the_installed_numba_has_every_private_part():
    for owner, names in PRIVATE_PARTS.items():
        assert [name for name in names if not hasattr(owner, name)] == []


def test_steps_get_no_machine_code_and_the_answers_are_the_same_to_the_last_bit(run, plain):
    assert plain["steps_are_emitted"]
    compiled = run("shortcuts", cache="shared")
    assert not compiled["steps_are_emitted"]
    assert compiled["answers"] == plain["answers"]

    loaded = run("plain", cache="shared")
    assert loaded["is_loaded"]
    assert loaded["answers"] == plain["answers"]


def test_a_numba_that_lacks_a_private_part_compiles_in_its_own_way(run, plain):
    assert run("other numba", cache="other") == plain


def test_the_process_that_solves_keeps_numba_as_it_is():
    solve(by_hand())
    assert codegen.JITCPUCodegen._library_class is codegen.JITCodeLibrary
