"""PSDS beside HiGHS, and beside the optimum that auto proves. Run with nothing else running.

.venv/bin/python benchmarks/psds.py [quality] [speed_up] [size]
"""

import statistics
from typing import Any

from measuring import in_fresh_process, outcome, peak_gb, row, run_parts, two_stage

from depotwise.engine import Plan, solve

VARIANTS = ("geographic", "random")
PEER_SECONDS = 100


def run(size: tuple[int, int, int], variant: str, instance: int = 0, **options: Any) -> Plan:
    return solve(two_stage(size, variant, instance), **options)


def quality() -> None:
    row(
        "50 x 100 x 300",
        "Best known",
        "PSDS above it, 5 seeds",
        "PSDS s",
        "HiGHS above it",
        "HiGHS s",
        "Worst PSDS above HiGHS's bound",
    )
    for variant, instance in (("geographic", 0), ("geographic", 1), ("random", 0)):
        size = (50, 100, 300)
        psds = [run(size, variant, instance, method="psds", seed=seed) for seed in range(5)]
        auto = run(size, variant, instance)
        peer = run(size, variant, instance, method="mip", time_limit=PEER_SECONDS)
        best = min(plan.objective for plan in (*psds, auto, peer))
        costs = [plan.objective for plan in psds]
        row(
            f"{variant}, seed {instance}",
            f"{best:,.0f}",
            f"{min(costs) / best - 1:.2%} to {max(costs) / best - 1:.2%}",
            f"{statistics.median(plan.seconds for plan in psds):.1f}",
            f"{peer.objective / best - 1:.2%}",
            f"{peer.seconds:.0f}",
            f"{max(costs) / peer.lower_bound - 1:.2%}" if peer.lower_bound else "no bound",
        )


def speed_up() -> None:
    row("150 x 300 x 800, PSDS", "1 worker, s", "2 workers, s", "Speed-up", "Same plan")
    for variant in VARIANTS:
        plans = [
            run((150, 300, 800), variant, method="psds", workers=workers) for workers in (1, 2) * 9
        ]
        one, two = (statistics.median(plan.seconds for plan in plans[first::2]) for first in (0, 1))
        same = all(plan.decisions == plans[0].decisions for plan in plans)
        row(variant, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", "yes" if same else "NO")


def _measured(variant: str) -> tuple[str, str]:
    return outcome(run((300, 600, 4000), variant, method="psds")), peak_gb()


def size() -> None:
    row("300 x 600 x 4,000, PSDS", "Outcome", "Peak GB")
    for variant in VARIANTS:
        row(variant, *in_fresh_process(_measured, variant))


if __name__ == "__main__":
    run_parts(__doc__, quality, speed_up, size)
