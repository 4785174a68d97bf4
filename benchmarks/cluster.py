"""PSDS on one and two workers of a local cluster, and an estimate for more. Run with nothing else running.

.venv/bin/python benchmarks/cluster.py [speed_up] [estimate]
"""

import math
import statistics
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from measuring import row, run_parts, two_stage

from depotwise.engine import solve
from depotwise.engine.cluster.pool import MESSAGE_SECONDS, MOST_MESSAGES_EACH, ClusterPool
from depotwise.engine.numerics import compiling
from depotwise.engine.runs.options import Options, parse_values
from depotwise.engine.runs.run import Run
from depotwise.engine.runs.thread_pool import ThreadPool
from depotwise.engine.studies.registry import method_named, study_of

SIZE = 300, 600, 4000


def speed_up() -> None:
    scenario = two_stage(SIZE)
    row("PSDS, 300 x 600 x 4,000", "1 worker, s", "2 workers, s", "Speed-up", "Cost")
    for name, cluster in (("Cluster", "local"), ("Threads", None)):
        one, two = (solve(scenario, method="psds", time_limit=600, cluster=cluster, workers=each) for each in (1, 2))
        assert one.decisions == two.decisions
        row(
            name,
            f"{one.seconds:.1f}",
            f"{two.seconds:.1f}",
            f"{one.seconds / two.seconds:.2f}",
            f"{two.objective:,.0f}",
        )


class Round(NamedTuple):
    seconds: float
    batches: int


class Timing(ThreadPool):
    """One thread that is dealt tasks as if it were many workers, and times each round."""

    def __init__(self, workers: int) -> None:
        super().__init__(1)
        self.workers, self.rounds = workers, list[Round]()

    def map(self, task: Callable[..., Any], shared: Any, batches: Sequence[Any]) -> list[Any]:
        began = time.perf_counter()
        results = super().map(task, shared, batches)
        self.rounds += [Round(time.perf_counter() - began, len(batches))] * bool(batches)
        return results


def message_costs() -> tuple[float, float]:
    """The seconds of a round trip with one empty task, and of each further message in flight."""
    with closing(ClusterPool("local", 2, 0, threading.Event())) as pool:

        def seconds(messages: int) -> float:
            began = time.perf_counter()
            for future in [pool.submit(slice, None, None) for _ in range(messages)]:
                future.result()
            return time.perf_counter() - began

        alone, crowd = (statistics.median(seconds(each) for _ in range(15)) for each in (1, 193))
    return alone, (crowd - alone) / 192


def estimate() -> None:
    """A round takes a round trip, the cost of its further messages, and the work of the busiest worker."""
    trip, further = message_costs()
    study = study_of(scenario := two_stage(SIZE))
    compiling.prepare(study.warm_ups_for(scenario, "psds"), threading.Event())
    with closing(Timing(192)) as pool:
        method, options = method_named(study, "psds"), Options(math.inf, None, 0, 0, None)
        run = Run(pool, options, partial(study.describe, scenario), lambda _: None)
        method.search(study.build(scenario, pool.stop), parse_values(method.parameters, {}), run)
    serial = (whole := run.seconds) - sum(each.seconds for each in pool.rounds)

    def seconds(workers: int) -> float:
        total = serial
        for work, batches in pool.rounds:
            messages = min(batches, workers * int(min(max(work / workers / MESSAGE_SECONDS, 1), MOST_MESSAGES_EACH)))
            total += trip + (messages - 1) * further + work / batches * math.ceil(batches / workers)
        return total

    print(f"A round trip takes {1000 * trip:.1f} ms, and a further message {1000 * further:.2f} ms.")
    print(f"The run takes {whole:.1f} s in {len(pool.rounds)} rounds, and {serial:.1f} s of it outside tasks.")
    row("Workers", "Estimated seconds", "Estimated speed-up")
    for workers in (1, 2, 16, 192):
        row(workers, f"{seconds(workers):.1f}", f"{seconds(1) / seconds(workers):.1f}")


if __name__ == "__main__":
    run_parts(__doc__, speed_up, estimate)
