"""This checkout beside another installation of Depotwise: are the plans the same, and as quick?

.venv/bin/python benchmarks/regression.py OTHER_PYTHON [PATTERN]... [--repeats N] [--workers N]

Every study and method runs on generated scenarios, to a proof or for a fixed number of rounds, so
that a run repeats. The two sides take turns, and each one's best time counts. Times are seconds of
processor time with one worker, which other programs disturb least, and seconds on the clock with
more, or where HiGHS works in another process. A pattern picks the cases whose names contain it.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from measuring import row
from proof import RULES

from depotwise.engine import Scenario, export
from depotwise.engine.studies.generating import generate

# It uses the public interface alone, so that any release can run it.
RUNNER = """
import hashlib, json, sys, time
from depotwise.engine import load, solve

for line in sys.stdin:
    folder, options = json.loads(line)
    scenario = load(folder)
    clock = []

    def note(progress):
        if progress.seconds and not clock:
            clock.append(time.process_time() - progress.seconds)

    plan = solve(scenario, on_progress=note, **options)
    decided = repr((plan.open, plan.new_sites, [each.sites for each in plan.front]))
    is_one_thread = options["workers"] == 1 and options["method"] != "mip"
    print(json.dumps({
        "objective": plan.objective,
        "gap": plan.gap,
        "sites": hashlib.sha256(decided.encode()).hexdigest(),
        "seconds": time.process_time() - clock[0] if is_one_thread else plan.seconds,
    }), flush=True)
"""
# Objectives that differ by less than this share differ only by rounding.
SAME = 1e-9


@dataclass(frozen=True)
class Case:
    """Runs of one method on a few generated scenarios. Without a limit each runs to its end."""

    study: str
    sizes: tuple[int, ...]
    variant: str
    method: str = "auto"
    rounds: int | None = None
    seconds: float | None = None  # Such runs do not repeat, and it is their gaps that compare.
    seeds: int = 3
    settings: dict[str, Any] = field(default_factory=dict)
    rule: str = ""

    @property
    def name(self) -> str:
        size = " x ".join(map(str, self.sizes))
        details = [self.variant, self.rule, *map(str, self.settings.values())]
        ending = "to the end"
        if self.rounds or self.seconds:
            ending = f"{self.rounds} rounds" if self.rounds else f"{self.seconds} seconds"
        return ", ".join(filter(None, [f"{self.study} {self.method}", size, *details, ending]))

    def scenario(self, seed: int) -> Scenario:
        sizes = dict(zip(TABLES.get(self.study, ("depots", "customers")), self.sizes, strict=True))
        scenario = generate(self.study, sizes, self.variant, seed).with_settings(**self.settings)
        return RULES[self.rule](scenario) if self.rule else scenario


TABLES = {
    "two-stage": ("manufacturers", "depots", "customers"),
    "uncertain": ("manufacturers", "depots", "customers"),
    "balancing": ("customers", "depots", "products"),
    "competitive": ("demand_points", "stores"),
    "greenfield": ("customers",),
}
CASES = [
    Case("two-stage", (25, 50, 150), "geographic", seeds=8),
    Case("two-stage", (25, 50, 150), "random", seeds=4),
    Case("two-stage", (100, 200, 600), "geographic", rounds=25, seeds=2),
    *(
        Case(
            "two-stage",
            (100, 200, 600),
            "geographic",
            rounds=7,
            seeds=4 if rule == "three products" else 1,
            rule=rule,
        )
        for rule in RULES
    ),
    *(
        Case("two-stage", (100, 200, 600), "geographic", seconds=5, seeds=1, rule=rule)
        for rule in RULES
    ),
    Case("two-stage", (50, 100, 300), "geographic", "psds", seeds=2),
    Case("two-stage", (25, 50, 150), "random", "psds", seeds=2),
    Case("two-stage", (8, 15, 40), "geographic", "mip", seeds=1),
    Case("capacitated", (100, 300), "geographic", seeds=4),
    Case("uncapacitated", (1000, 2906), "clustered"),
    Case("uncapacitated", (500, 2906), "geographic", seeds=8),
    Case("uncapacitated", (300, 2906), "clustered", "bbdual"),
    Case("uncapacitated", (300, 2906), "clustered", "pdloc"),
    Case("uncapacitated", (20, 100), "clustered", "mip", seeds=1),
    Case("p-median", (500, 2906), "geographic"),
    Case("max-cover", (300, 2906), "clustered"),
    Case("set-cover", (300, 2906), "clustered"),
    Case("p-center", (300, 2906), "clustered"),
    Case("greenfield", (2906,), "clustered", rounds=20, seeds=2),
    Case("balancing", (100, 40, 5), "small", rounds=40, seeds=3),
    Case("balancing", (200, 80, 10), "4x3-5000", rounds=20, seeds=1),
    Case("balancing", (100, 40, 5), "small", "ss-vnd", rounds=20, seeds=2),
    Case("balancing", (20, 8, 2), "small", "mip", seeds=1),
    Case("uncertain", (5, 50, 100), "random", rounds=12, seeds=2),
    Case("uncertain", (5, 50, 100), "geographic-light", seeds=4),
    Case("uncertain", (5, 50, 100), "random", "open-close", rounds=4, seeds=2),
    Case("uncertain", (5, 50, 100), "geographic-light", "open-close", rounds=4, seeds=2),
    Case("competitive", (5000, 20), "clustered", rounds=100_000, seeds=2),
    *(
        Case(
            "competitive",
            (5000, 20),
            "clustered",
            rounds=10_000,
            seeds=2,
            settings={"choice_rule": rule},
        )
        for rule in ("huff", "partial")
    ),
    Case("competitive", (5000, 20), "clustered", "moss", rounds=25_000),
    Case("competitive", (5000, 20), "clustered", "mosass", rounds=25_000, seeds=2),
]

Outcome = dict[str, Any]
Solver = Callable[[Path, dict[str, Any]], Outcome]


def solver_in(python: str) -> Solver:
    """Solves in a process of that Python, which ends with this one."""
    command = [python, "-P", "-c", RUNNER]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def solve(folder: Path, options: dict[str, Any]) -> Outcome:
        assert child.stdout is not None
        print(json.dumps([str(folder), options]), file=child.stdin, flush=True)
        return json.loads(child.stdout.readline())

    return solve


def best_runs(
    case: Case, sides: list[Solver], repeats: int, workers: int
) -> Iterator[list[Outcome]]:
    """For each seed, the quickest run of each side."""
    for seed in range(case.seeds):
        options: dict[str, Any] = {"method": case.method, "iterations": case.rounds, "seed": seed}
        options |= {"workers": workers, "gap": 0, "time_limit": case.seconds or 120}
        with tempfile.TemporaryDirectory() as folder:
            export(case.scenario(seed), folder)
            turns = [
                [solve(Path(folder), options) for solve in sides]
                for _ in range(1 if case.seconds else repeats)
            ]
        yield [min(runs, key=lambda run: run["seconds"]) for runs in zip(*turns, strict=True)]


def likeness(ours: list[Outcome], theirs: list[Outcome]) -> str:
    """Whether the plans are the same, and otherwise how their objectives compare."""
    pairs = list(zip(ours, theirs, strict=True))
    excess = [
        (one["objective"] - other["objective"]) / abs(other["objective"]) for one, other in pairs
    ]
    if max(map(abs, excess)) > SAME:
        return f"objective {statistics.mean(excess):+.4%}"
    is_same = all(one["sites"] == other["sites"] for one, other in pairs)
    return "the same" if is_same else "the same objective"


def mean_gap(runs: list[Outcome]) -> str:
    gaps = [run["gap"] for run in runs]
    return "" if None in gaps else f"{statistics.mean(gaps):.4%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other_python")
    parser.add_argument("patterns", nargs="*", default=[""])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_intermixed_args()
    sides = [solver_in(sys.executable), solver_in(arguments.other_python)]
    row("Case", "Plans", "Gap here", "Gap there", "Here, s", "There, s", "Ratio")
    for case in CASES:
        if any(pattern in case.name for pattern in arguments.patterns):
            runs = best_runs(case, sides, arguments.repeats, arguments.workers)
            ours, theirs = map(list, zip(*runs, strict=True))
            here = sum(run["seconds"] for run in ours)
            there = sum(run["seconds"] for run in theirs)
            times = [f"{figure:.2f}" for figure in (here, there, here / there)]
            row(case.name, likeness(ours, theirs), mean_gap(ours), mean_gap(theirs), *times)


if __name__ == "__main__":
    main()
