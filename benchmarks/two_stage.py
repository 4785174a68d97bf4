"""PSDS beside HiGHS, and beside the optimum that auto proves. Run with nothing else running.

.venv/bin/python benchmarks/two_stage.py [quality] [speed-up] [size] [--peer-seconds S]
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from depotwise.engine import InputError, NoPlanError, Plan, solve
from depotwise.engine.studies.generating import generate

VARIANTS = ("geographic", "random")
Size = tuple[int, int, int]


def run(size: Size, variant: str, instance: int = 0, **options: Any) -> Plan:
    sizes = dict(zip(("manufacturers", "depots", "customers"), size, strict=True))
    return solve(generate("two-stage", sizes, variant, instance), **options)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def quality(peer_seconds: float) -> None:
    row("50 x 100 x 300", "Best known", "PSDS above it, 5 seeds", "PSDS s", "HiGHS above it",
        "HiGHS s", "Worst PSDS above HiGHS's bound")  # fmt: skip
    for variant, instance in (("geographic", 0), ("geographic", 1), ("random", 0)):
        size = (50, 100, 300)
        psds = [run(size, variant, instance, method="psds", seed=seed) for seed in range(5)]
        auto = run(size, variant, instance)
        peer = run(size, variant, instance, method="mip", time_limit=peer_seconds)
        best, costs = min(plan.objective for plan in (*psds, auto, peer)), [plan.objective for plan in psds]
        row(
            f"{variant}, seed {instance}",
            f"{best:,.0f}",
            f"{min(costs) / best - 1:.2%} to {max(costs) / best - 1:.2%}",
            f"{statistics.median(plan.seconds for plan in psds):.1f}",
            f"{peer.objective / best - 1:.2%}",
            f"{peer.seconds:.0f}",
            f"{max(costs) / peer.lower_bound - 1:.2%}" if peer.lower_bound else "no bound",
        )


def speed_up(peer_seconds: float) -> None:
    row("150 x 300 x 800, PSDS", "1 worker, s", "2 workers, s", "Speed-up", "Same plan")
    for variant in VARIANTS:
        plans = [run((150, 300, 800), variant, method="psds", workers=workers) for workers in (1, 2) * 3]
        one, two = (statistics.median(plan.seconds for plan in plans[first::2]) for first in (0, 1))
        same = all(plan.decisions == plans[0].decisions for plan in plans)
        row(variant, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", "yes" if same else "NO")


def measured(variant: str, method: str) -> tuple[str, ...]:
    try:
        plan = run((300, 600, 4000), variant, method=method)
        cells = (f"{plan.objective:,.0f}", f"{plan.history[0][0]:.1f}", f"{plan.seconds:.0f} ({plan.ended_by})")
    except (NoPlanError, InputError) as error:
        cells = (str(error).partition(".")[0], "", "")
    who = resource.RUSAGE_CHILDREN if method == "mip" else resource.RUSAGE_SELF
    return *cells, f"{resource.getrusage(who).ru_maxrss / (1e9 if sys.platform == 'darwin' else 1e6):.2f}"


def size(peer_seconds: float) -> None:
    row("300 x 600 x 4,000", "Cost", "First plan, s", "Seconds", "Peak GB")
    for variant, method in [(variant, "psds") for variant in VARIANTS]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:  # For its own peak memory.
            row(f"{variant}, {method}", *fresh.submit(measured, variant, method).result())


if __name__ == "__main__":
    parts = {"quality": quality, "speed-up": speed_up, "size": size}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--peer-seconds", type=float, default=120)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments.peer_seconds)
        print()
