"""The study network beside the better of HiGHS's two formulations. Run with nothing else running.

.venv/bin/python benchmarks/network.py [PART]... [--data FOLDER] [--no-peer] [--seeds N]
[--seconds S]

The parts are small, medium, large_tiers, large_periods, mauri, biofuel, seasons, cases, customers,
periods and front. FOLDER holds the published instances: optima.tsv with its files, and the folder
networks with values.tsv. Without it, only generated scenarios are solved.
"""

import argparse
import csv
import math
import statistics
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import attempt, in_fresh_process, optima, peak_gb, row

from depotwise.engine import NoPlanError, Scenario, load
from depotwise.engine.analysis.fronts.co2 import by_co2
from depotwise.engine.runs.history import HistoryRow, relative_gap
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.generating import generate

# The options of `solve` for each solver.
AUTO = {"auto": {"method": "auto"}}
PEERS = {
    f"HiGHS, {linking}": {"method": "mip", "parameters": {"linking": linking}}
    for linking in ("strong", "weak")
}
LARGE_TIERS = {"manufacturers": 8, "depots": 96, "customers": 1000, "products": 4}
LARGE_PERIODS = {"depots": 40, "customers": 300}
LIKE_MAURI = {"manufacturers": 50, "depots": 100, "customers": 200, "products": 5}
ONE_PERCENT = 0.01
# Published values are rounded.
ROUNDING = 0.002
FRONT_POINTS = 10


class Case(NamedTuple):
    """A scenario, which is made in the process that solves it, and its best known cost."""

    name: str
    make: Callable[[], Scenario]
    best_known: float | None = None


class Result(NamedTuple):
    """What a run had reached at each moment. The history is empty if it found no plan."""

    solver: str
    history: tuple[HistoryRow, ...]
    peak_gb: str

    def at(self, seconds: float = math.inf) -> tuple[float, float]:
        """The cost and the proven gap at that time. Each is infinite until there is one."""
        reached = [step for step in self.history if step[0] <= seconds]
        if not reached:
            return math.inf, math.inf
        _, cost, bound = reached[-1]
        gap = relative_gap(cost, bound)
        return cost, math.inf if gap is None else gap

    def seconds_to(self, gap: float) -> float:
        """When it had proven this gap, or infinity."""
        moments = (seconds for seconds, _, _ in self.history if self.at(seconds)[1] <= gap)
        return next(moments, math.inf)

    @property
    def first_plan(self) -> float:
        """In seconds."""
        return self.history[0][0] if self.history else math.inf


def measure(case: Case, solver: str, options: Mapping[str, Any], is_alone: bool) -> Result:
    """One run. Its memory is told only if it `is_alone` in its process."""
    plan = attempt(case.make(), with_baseline=False, **options)
    history = (*plan.history, (plan.seconds, plan.objective, plan.lower_bound)) if plan else ()
    return Result(solver, history, peak_gb(options["method"]) if is_alone else "")


def seconds_text(seconds: float) -> str:
    return "never" if math.isinf(seconds) else f"{seconds:.2f}"


def state_text(result: Result, seconds: float) -> str:
    cost, gap = result.at(seconds)
    if math.isinf(cost):
        return "no plan"
    return f"{cost:,.0f}, " + ("no bound" if math.isinf(gap) else f"gap {gap:.3%}")


def with_limited_inbound_lanes(seed: int) -> Scenario:
    """The default scenario, where each lane to a hub has a capacity and a fixed cost."""
    scenario = generate("network", {}, "tiers", seed)
    is_hub = scenario.values("depots", "tier") == 1
    starts, ends = np.meshgrid(
        scenario.table("manufacturers").ids, scenario.table("depots").ids[is_hub]
    )
    hub_capacity = scenario.values("depots", "capacity")[is_hub].mean()
    lanes = {
        "from": starts.ravel(),
        "to": ends.ravel(),
        "capacity": np.full(starts.size, round(0.22 * hub_capacity)),
        "fixed_cost": np.full(starts.size, round(0.1 * hub_capacity)),
    }
    return scenario.with_table(Table("lanes", lanes))


@dataclass(frozen=True)
class Benchmark:
    """The parts, with what the command line asks of them."""

    data: Path | None
    has_peer: bool
    num_seeds: int
    most_seconds: float

    def published(self, is_wanted: Callable[[str], bool]) -> list[Case]:
        """Those of the published folders whose names are wanted."""
        if self.data is None:
            return []
        networks = self.data / "networks"
        with (networks / "values.tsv").open(encoding="utf-8") as file:
            rows = csv.DictReader(file, delimiter="\t")
            values = {each["folder"]: float(each["value"]) for each in rows}
        return [
            Case(folder.name, partial(load, folder), values.get(folder.name))
            for folder in sorted(networks.iterdir())
            if folder.is_dir() and is_wanted(folder.name)
        ]

    def folder(self, name: str) -> list[Case]:
        """The published folder of this name, if there is one."""
        return self.published(lambda each: each == name)

    def generated(self, variant: str, sizes: Mapping[str, int]) -> list[Case]:
        """One scenario for each seed."""
        return [
            Case(f"{variant}, seed {seed}", partial(generate, "network", sizes, variant, seed))
            for seed in range(self.num_seeds)
        ]

    def results(
        self, case: Case, seconds: float, gap: float, with_memory: bool = False
    ) -> Iterator[Result]:
        """That of auto, then that of the formulation which ends with the smaller gap, or sooner."""

        def run(solver: str, options: Mapping[str, Any]) -> Result:
            options = {**options, "time_limit": min(seconds, self.most_seconds), "gap": gap}
            if with_memory:
                return in_fresh_process(measure, case, solver, options, True)
            return measure(case, solver, options, False)

        def rank(result: Result) -> tuple[float, float, float]:
            cost, last_gap = result.at()
            return result.seconds_to(max(gap, 1e-9)), last_gap, cost

        yield run("auto", AUTO["auto"])
        if self.has_peer:
            yield min((run(*peer) for peer in PEERS.items()), key=rank)

    def timeline(
        self,
        cases: list[Case],
        moments: tuple[float, ...],
        gap: float,
        with_memory: bool = False,
    ) -> None:
        """A table of how runs went. They last until the last of the `moments`."""
        times = [f"At {seconds} s" for seconds in moments]
        heads = ("First plan, s", f"To {gap:.1%}, s", *times, "Above best known", "Peak GB")
        row("Scenario", "Solver", *heads)
        excess: dict[str, list[float]] = {}
        for case in cases:
            for result in self.results(case, moments[-1], 1e-4, with_memory):
                above = ""
                if case.best_known is not None:
                    share = result.at()[0] / case.best_known - 1
                    excess.setdefault(result.solver.partition(",")[0], []).append(share)
                    above = f"{share:.4%}"
                row(
                    case.name,
                    result.solver,
                    seconds_text(result.first_plan),
                    seconds_text(result.seconds_to(gap)),
                    *(state_text(result, seconds) for seconds in moments[:-1]),
                    state_text(result, math.inf),
                    above,
                    result.peak_gb,
                )
        for solver, shares in excess.items():
            if len(shares) > 1:
                print(f"Mean above the best known, {solver}: {statistics.mean(shares):.4%}")

    def growth(self, variant: str, sizes: Mapping[str, int], role: str, seconds: float) -> None:
        """The time to a proven gap of 1%, before and after one size grows tenfold."""
        tenfold = {**sizes, role: 10 * sizes[role]}
        row("To 1%", "Solver", f"{sizes[role]:,} {role}, s", f"{tenfold[role]:,}, s", "Times")
        pairs = zip(self.generated(variant, sizes), self.generated(variant, tenfold), strict=True)
        for small, large in pairs:
            runs = (self.results(case, seconds, ONE_PERCENT) for case in (small, large))
            for few, many in zip(*runs, strict=True):
                before = few.seconds_to(ONE_PERCENT)
                after = many.seconds_to(ONE_PERCENT)
                ratio = f"{after / before:.1f}" if math.isfinite(before + after) else ""
                solver = few.solver.partition(",")[0]
                row(small.name, solver, seconds_text(before), seconds_text(after), ratio)

    def small(self) -> None:
        """Target: the optimum, proven."""
        large = ("medium", "large-tiers", "large-periods", "texas-biofuel")
        row("Scenario, gap 0", "Solver", "Optimum reached", "To the proof, s")
        for case in self.published(lambda name: name not in large):
            assert case.best_known is not None
            for result in self.results(case, 60, 0):
                is_reached = math.isclose(result.at()[0], case.best_known, abs_tol=ROUNDING)
                proof = seconds_text(result.seconds_to(1e-9))
                row(case.name, result.solver, "yes" if is_reached else "no", proof)

    def medium(self) -> None:
        """Target: within 0.1% in 10 s."""
        generated = [
            Case(f"tiers, seed {seed}", partial(with_limited_inbound_lanes, seed))
            for seed in range(self.num_seeds)
        ]
        self.timeline(self.folder("medium") + generated, (2, 10), 0.001)

    def large_tiers(self) -> None:
        """Target: a first plan in 2 s, a proven gap of 1% in 60 s, and under 2 GB."""
        cases = self.folder("large-tiers") + self.generated("tiers", LARGE_TIERS)
        self.timeline(cases, (2, 10, 60), ONE_PERCENT, with_memory=True)

    def large_periods(self) -> None:
        """Target: a first plan in 2 s, and a proven gap of 1% in 60 s."""
        cases = self.folder("large-periods") + self.generated("periods", LARGE_PERIODS)
        self.timeline(cases, (2, 10, 60), ONE_PERCENT, with_memory=True)

    def mauri(self) -> None:
        """Target: a mean within 0.1% of the best known in 60 s."""
        cases = []
        if self.data is not None:
            for each in optima(self.data, "network"):
                path = self.data / each["file"]
                make = partial(load, path, format=each["format"])
                cases.append(Case(path.name.partition(".")[0], make, float(each["value"])))
        self.timeline(cases + self.generated("products", LIKE_MAURI), (10, 60), ONE_PERCENT)

    def biofuel(self) -> None:
        """Target: the best known or better in 30 s."""
        self.timeline(self.folder("texas-biofuel"), (10, 30), 0.001)

    def seasons(self) -> None:
        """Stock ahead of a peak, over twelve months."""
        self.timeline(self.generated("seasons", {"periods": 12}), (2, 10, 60), ONE_PERCENT)

    def cases(self) -> None:
        """One choice of sites for eight cases."""
        self.timeline(self.generated("cases", {"cases": 8}), (2, 10, 60), ONE_PERCENT)

    def customers(self) -> None:
        """Target: ten times the customers take at most 15 times as long to the same gap."""
        self.growth("tiers", LARGE_TIERS, "customers", 900)

    def periods(self) -> None:
        """Target: ten times the periods take at most 20 times as long to the same gap."""
        self.growth("periods", LARGE_PERIODS | {"periods": 5}, "periods", 1200)

    def front(self) -> None:
        """Target: 10 plans for the sample in 30 s, the first two within 3 s."""
        row("Cost against CO2", "Two plans, s", "Ten plans, s", "Plans", "Proven", "All, s")
        scenario = load("sample:years")
        seconds = min(30, self.most_seconds)
        for solver, options in (AUTO | PEERS if self.has_peer else AUTO).items():
            row(solver, *front_figures(scenario, options, seconds))


def front_figures(scenario: Scenario, options: Mapping[str, Any], seconds: float) -> list[object]:
    """When the front first had two plans and all of them, and how it ended."""
    start = time.perf_counter()
    counts = []
    points = []
    try:
        for front in by_co2(scenario, FRONT_POINTS, options, Stop(), seconds):
            points = front.efficient
            counts.append((time.perf_counter() - start, len(points)))
    except NoPlanError:
        return ["never", "never", 0, 0, seconds_text(time.perf_counter() - start)]
    moments = [
        min((moment for moment, count in counts if count >= wanted), default=math.inf)
        for wanted in (2, FRONT_POINTS)
    ]
    num_proven = sum(point.is_proven for point in points)
    took = seconds_text(time.perf_counter() - start)
    return [*map(seconds_text, moments), len(points), num_proven, took]


PARTS = {
    part.__name__: part
    for part in (
        Benchmark.small,
        Benchmark.medium,
        Benchmark.large_tiers,
        Benchmark.large_periods,
        Benchmark.mauri,
        Benchmark.biofuel,
        Benchmark.seasons,
        Benchmark.cases,
        Benchmark.customers,
        Benchmark.periods,
        Benchmark.front,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--data", type=Path, help="the folder of the published instances")
    parser.add_argument("--no-peer", action="store_true", help="leave HiGHS out")
    parser.add_argument("--seeds", type=int, default=2, help="generated scenarios of each kind")
    parser.add_argument("--seconds", type=float, default=math.inf, help="cut every run to this")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; choose among {', '.join(PARTS)}")
    benchmark = Benchmark(arguments.data, not arguments.no_peer, arguments.seeds, arguments.seconds)
    attempt(generate("network", {"customers": 5}), time_limit=0.1)  # It loads the kernels.
    for name in arguments.parts:
        print(PARTS[name].__doc__)
        PARTS[name](benchmark)
        print()


if __name__ == "__main__":
    main()
