"""PSDS on one and two workers of a local cluster, and an estimate for more. Run with nothing else
running.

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

from depotwise.engine import Scenario, solve
from depotwise.engine.core import compiling
from depotwise.engine.runs.cluster.pool import STRETCH, ClusterPool, message_count
from depotwise.engine.runs.options import Options, parse_values
from depotwise.engine.runs.run import Run
from depotwise.engine.runs.thread_pool import ThreadPool
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import method_named, study_of

SIZE = 300, 600, 4000


def speed_up() -> None:
    scenario = two_stage(SIZE)
    row("PSDS, 300 x 600 x 4,000", "1 worker, s", "2 workers, s", "Speed-up", "Cost")
    for name, cluster in (("Cluster", "local"), ("Threads", None)):
        one, two = (
            solve(scenario, method="psds", time_limit=600, cluster=cluster, workers=each)
            for each in (1, 2)
        )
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

    stretch = STRETCH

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


def timed_rounds(
    scenario: Scenario, name: str, workers: int, limit: float
) -> tuple[list[Round], float]:
    """Also the seconds outside tasks."""
    method = method_named(study := study_of(scenario), name)
    compiling.prepare(study.warm_ups_for(scenario, name), stop := threading.Event())
    with closing(Timing(workers)) as pool:
        problem = study.build(scenario, pool.stop)
        run = Run(
            pool,
            Options(limit, 10**12, 0, 0, None),
            partial(study.describe, scenario),
            lambda _: None,
        )
        with run.watching(stop):
            method.search(problem, parse_values(method.parameters, {}), run)
    return pool.rounds, run.seconds - sum(each.seconds for each in pool.rounds)


def estimate() -> None:
    """A round takes a round trip, the cost of its further messages, and the work of the busiest
    worker.
    """
    trip, further = message_costs()
    print(
        f"A round trip takes {1000 * trip:.1f} ms, and a further message {1000 * further:.2f} ms."
    )

    def seconds(rounds: list[Round], workers: int) -> float:
        total = 0.0
        for work, batches in rounds:
            messages = message_count(work, batches, workers)
            total += (
                trip
                + (messages - 1) * further
                + work / batches * math.ceil(batches / min(messages, workers))
            )
        return total

    row("Estimated speed-up", "Measured", *(counts := (2, 16, 192)))
    rounds, serial = timed_rounds(two_stage(SIZE), "psds", 192, math.inf)
    gains = ((serial + seconds(rounds, 1)) / (serial + seconds(rounds, each)) for each in counts)
    measured = f"{len(rounds)} rounds of {statistics.mean(each.seconds for each in rounds):.2f} s"
    row("psds", f"{measured}, and {serial:.1f} s outside them", *(f"{each:.1f}" for each in gains))
    containers = generate(
        "balancing", {"customers": 500, "depots": 200, "products": 20}, "4x3-1000"
    )
    for scenario, name in ((generate("competitive", {}), "moss"), (containers, "ss-vnd")):
        # These give each worker a task, so more workers do more work in a round, and not the same
        # work sooner.
        rounds, serial = timed_rounds(scenario, name, 2, 20)
        task = statistics.median(work / batches for work, batches in rounds[len(rounds) // 2 :])
        own = serial / sum(each.batches for each in rounds)
        rate = {
            each: each / (each * own + seconds([Round(each * task, each)], each))
            for each in (1, *counts)
        }
        measured = f"tasks of {task:.2f} s, and {1000 * own:.1f} ms outside each"
        row(name, measured, *(f"{rate[each] / rate[1]:.1f}" for each in counts))


if __name__ == "__main__":
    run_parts(__doc__, speed_up, estimate)
