"""What the benchmarks share."""

import argparse
import csv
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from depotwise.engine import InputError, NoPlanError, Plan, Scenario, solve
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.studies.generating import generate

Result = TypeVar("Result")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def two_stage(size: tuple[int, int, int], variant: str = "geographic", seed: int = 0) -> Scenario:
    return generate("two-stage", dict(zip(SITES, size, strict=True)), variant, seed)


def attempt(scenario: Scenario, **options: Any) -> Plan | None:
    try:
        return solve(scenario, **options)
    except (NoPlanError, InputError):  # The second is a MIP that would not fit in memory.
        return None


def outcome(plan: Plan | None) -> str:
    if plan is None:
        return "no plan"
    proof = (
        "no bound" if plan.gap is None else "proven" if plan.gap <= 1e-9 else f"gap {plan.gap:.3%}"
    )
    return (
        f"{plan.objective:,.1f}, {proof}, first plan {plan.history[0][0]:.2f} s, "
        f"{plan.seconds:.2f} s"
    )


def in_fresh_process(work: Callable[..., Result], *arguments: Any) -> Result:
    """For a peak memory of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(work, *arguments).result()


def peak_gb(method: str = "auto") -> str:
    time.sleep(8 * (method == "mip"))  # A child's memory counts only once it has ended.
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_CHILDREN, resource.RUSAGE_SELF)
    )
    return f"{peak / (1e9 if sys.platform == 'darwin' else 1e6):.2f}"


def optima(folder: Path, *studies: str) -> list[dict[str, str]]:
    with (folder / "optima.tsv").open() as file:
        return [each for each in csv.DictReader(file, delimiter="\t") if each["study"] in studies]


def run_parts(
    description: str | None,
    *parts: Callable[[], None],
    published: Callable[[Path], None] | None = None,
) -> None:
    """Those that the command line names, or all.

    `published` runs only when it is named, on the folder `--data`.
    """
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=list(named))
    if published is not None:
        parser.add_argument("--data", type=Path, default=Path())
        named["published"] = lambda: published(arguments.data)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(named):
        parser.error(f"there is no part {min(unknown)}; choose among {', '.join(named)}")
    for name in arguments.parts:
        named[name]()
        print()
