"""The cache follows edits wherever they are made, and heals itself."""

import os
import subprocess
import sys

import pytest

from depotwise.cli import commands, main

PARTS = """
from typing import NamedTuple
from depotwise.engine.core.kernels import step

FACTOR = {factor}

class Pair(NamedTuple):
    {first}: float
    {second}: float

@step
def scaled(value):
    return FACTOR * value
"""
PROGRAM = """
from depotwise.engine.core.kernels import kernel
from parts import Pair, scaled

@kernel
def difference(pair):
    return scaled(pair.left - pair.right)

result = difference(Pair(left=5.0, right=3.0))
print(result, "loaded" if difference.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    def run(factor=10, first="left", second="right"):
        (tmp_path / "parts.py").write_text(PARTS.format(factor=factor, first=first, second=second))
        (tmp_path / "program.py").write_text(PROGRAM)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "program.py"]
        return subprocess.check_output(command, text=True, env=environment).strip()

    return run


def test_an_edit_in_another_file_compiles_the_kernel_again(run):
    assert run() == "20.0 compiled"
    assert run(factor=7) == "14.0 compiled"
    assert run(first="right", second="left") == "20.0 compiled"
    assert run() == "20.0 loaded"


def test_a_damaged_cache_heals_itself(run, tmp_path):
    def flip_a_byte(content):
        middle = len(content) // 2
        return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]

    run()
    for pattern, damage in [
        ("*.nbi", lambda _: b""),
        ("*.nbc", lambda _: b""),
        ("*.nbc", flip_a_byte),
    ]:
        (path,) = (tmp_path / "cache").rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert run() == "20.0 compiled"
    assert run() == "20.0 loaded"


@pytest.mark.parametrize(
    ("error", "status", "words"), [(EOFError, 1, "EOFError"), (KeyboardInterrupt, 130, "")]
)
def test_only_ctrl_c_ends_a_command_without_a_word(monkeypatch, capsys, error, status, words):
    def fail():
        raise error

    monkeypatch.setattr(commands.depotwise.commands["samples"], "callback", fail)
    assert main.run(["samples"]) == status
    assert words in capsys.readouterr().err
