import threading

import psutil
import pytest

from depotwise.engine import DepotwiseError, NoPlanError, solve
from depotwise.engine.solvers.numerics import highs
from depotwise.engine.studies.generating import generate
from support.scenarios import by_hand


def test_stop_keeps_the_streamed_plan_and_ends_the_child():
    stop = threading.Event()
    scenario = generate("two-stage", {}, "random")
    plan = solve(
        scenario, method="mip", stop=stop, on_progress=lambda now: now.objective and stop.set()
    )
    assert (plan.status, plan.ended_by) == ("feasible", "stop")
    assert not psutil.Process().children()


def test_a_child_that_ignores_the_time_limit_is_killed(monkeypatch, tmp_path):
    (deaf := tmp_path / "deaf.py").write_text("import time; time.sleep(600)")
    monkeypatch.setattr(highs, "CHILD", deaf)
    with pytest.raises(NoPlanError, match="time limit"):
        solve(generate("two-stage", {}), method="mip", time_limit=0.3)
    assert not psutil.Process().children()


def test_a_child_that_dies_is_an_error(monkeypatch, tmp_path):
    (broken := tmp_path / "broken.py").write_text("raise SystemExit('no licence to think')")
    monkeypatch.setattr(highs, "CHILD", broken)
    with pytest.raises(DepotwiseError, match="no licence to think"):
        solve(by_hand(), method="mip")
