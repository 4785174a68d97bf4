"""How soon a what-if answers, beside HiGHS solving afresh for the same depots. Run with nothing
else running.

.venv/bin/python benchmarks/what_if.py
"""

import statistics
import time

import numpy as np
from measuring import attempt, row, two_stage

from depotwise.engine import Plan, solve
from depotwise.engine.analysis.what_if import Change, WhatIf
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.edits import with_only_open

TRIALS = 10


def changes(plan: Plan, kind: str) -> list[Change]:
    random, is_open = np.random.default_rng(0), plan.figures.is_open
    opened, closed = (
        random.permutation(np.flatnonzero(each))[:TRIALS].tolist() for each in (is_open, ~is_open)
    )
    if kind == "Move":
        spots = plan.scenario.positions("depots") + random.normal(0, 50, 2)
        return [Change().moving(depot, (spots[depot, 0], spots[depot, 1])) for depot in opened]
    pairs = zip(closed, opened, strict=True)
    return [
        Change(frozenset({"Open": pair[:1], "Close": pair[1:], "Swap": pair}[kind]))
        for pair in pairs
    ]


def milliseconds(model: WhatIf, change: Change) -> float:
    """To the final answer: an audited plan, or the reason why there is none."""
    began = time.perf_counter()
    *_, answer = model.answers(change, Stop())
    assert answer.is_final
    return 1000 * (time.perf_counter() - began)


if __name__ == "__main__":
    row(
        "Median ms (worst)",
        *(kinds := ("Open", "Close", "Swap", "Move")),
        "HiGHS, the plan's own depots",
    )
    for size in ((100, 200, 600), (300, 600, 4000)):
        for variant in ("geographic", "random"):
            model = WhatIf(plan := solve(two_stage(size, variant), time_limit=5))
            model.prepare(Stop())
            times = [
                [milliseconds(model, change) for change in changes(plan, kind)]
                for kind in (kinds if variant == "geographic" else kinds[:3])
            ]
            cells = [f"{statistics.median(each):.0f} ({max(each):.0f})" for each in times]
            peer = attempt(
                with_only_open(plan.scenario, plan.figures.is_open),
                method="mip",
                gap=0,
                time_limit=30,
            )
            row(
                f"{variant} {size}",
                *[*cells, ""][:4],
                f"{1000 * peer.seconds:,.0f}" if peer else "over 30,000",
            )
