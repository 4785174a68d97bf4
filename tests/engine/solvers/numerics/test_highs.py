import threading
from contextlib import closing

import numpy as np
import psutil
import pytest

from depotwise.engine import DepotwiseError, NoPlanError, solve
from depotwise.engine.runs.options import Options
from depotwise.engine.runs.run import Run
from depotwise.engine.runs.thread_pool import ThreadPool
from depotwise.engine.solvers.numerics import highs
from depotwise.engine.solvers.numerics.linear_model import LinearModel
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


def test_the_bounds_hold_for_the_whole_model_after_a_poor_partial_start():
    """One cheap variable meets every row. The start forbids it, which leaves a hard knapsack."""
    random = np.random.default_rng(0)
    model = LinearModel()
    shortcut = model.variables(np.ones(1), whole=True)
    items = model.variables(random.uniform(50, 100, 20), whole=True)
    for weights in random.uniform(1, 20, (4, 20)):
        model.rows(1, (0, items, weights), (0, shortcut, 100.0), lower=100)
    solutions = []
    bounds = []
    with closing(ThreadPool(1)) as pool:
        run = Run(pool, Options(600, None, 0, 0, 1), str, lambda _: None)
        highs.solve_mip(model, run, solutions.append, bounds.append, (shortcut, np.zeros(1)))
    assert solutions[0][shortcut] == 0
    assert max(bounds) == pytest.approx(1)
