import subprocess
import sys

import pytest

from depotwise.engine import InputError
from depotwise.engine.core import limits


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current")),
        ("4:memory:/job/step", "memory/job", ("memory.limit_in_bytes", "memory.usage_in_bytes")),
    ],
)
def test_the_cap_of_a_container_or_a_batch_job_counts(tmp_path, monkeypatch, line, folder, names):
    (inner := tmp_path / folder / "step").mkdir(parents=True)
    (inner / names[0]).write_text("max\n")
    for name, text in zip(
        (*names, "memory.stat"), ("300000000", "250000000", "inactive_file 50000000"), strict=True
    ):
        (inner.parent / name).write_text(f"{text}\n")
    (tmp_path / "own").write_text(f"2:cpu:/other\n{line}\n")
    monkeypatch.setattr(limits, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "GROUPS", tmp_path)
    assert limits.has_memory(10**8)
    with pytest.raises(InputError, match=r"It needs about 0\.2 GB of memory, and 0\.1 GB is free"):
        limits.require_memory(2 * 10**8, "It", "")


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux keeps to this limit.")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_ulimit_counts(limit):
    code = f"""
import resource
from depotwise.engine.core.limits import free_memory
resource.setrlimit(resource.{limit}, (10**9, 10**9))
print(free_memory())
"""
    assert 0 <= float(subprocess.check_output([sys.executable, "-P", "-c", code])) < 10**9
