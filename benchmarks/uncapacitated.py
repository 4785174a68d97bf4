"""The studies without capacities, beside HiGHS. Run with nothing else running.

.venv/bin/python benchmarks/uncapacitated.py [sweep] [large] [ascent] [questions] [stopping]
[published] [--data FOLDER]

FOLDER holds the published instances and optima.tsv, with the columns file, format, study and value.
"""

import re
import statistics
import threading
import time
from contextlib import suppress
from pathlib import Path

import highspy
import numpy as np
from measuring import in_fresh_process, optima, outcome, peak_gb, row, run_parts

from depotwise.engine import NoPlanError, Scenario, load, solve
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.edits import set_cells
from depotwise.engine.solvers.numerics.highs_child import load_model
from depotwise.engine.solvers.uflp.mip import strong_formulation
from depotwise.engine.solvers.uflp.problem import Variant, build_problem
from depotwise.engine.studies.generating import generate

TOWNS = 2906
# On the generator's fixed costs. From one site to all of them open.
FACTORS = (1e3, 30, 3, 0.3, 0.03, 3e-3, 1e-4)
PEER_SECONDS, PAPER_SECONDS = 90, 20


def instance(
    sites: int, customers: int = TOWNS, factor: float = 1, variant: str = "clustered", seed: int = 0
) -> Scenario:
    scenario = generate("uncapacitated", {"depots": sites, "customers": customers}, variant, seed)
    return set_cells(
        scenario,
        "depots",
        np.arange(sites),
        {"fixed_cost": factor * scenario.values("depots", "fixed_cost")},
    )


def linear_peer(scenario: Scenario, all_lanes: bool) -> tuple[float, float | None]:
    """The seconds that HiGHS takes for the LP with presolve off, building aside, and its value if
    it ended.
    """
    if all_lanes:  # No lane is left out where the number of depots is limited.
        scenario = scenario.with_settings(max_depots=len(scenario.table("depots")) - 1)
    problem = build_problem(scenario, new_stop_flag(), "uncapacitated", Variant())
    assert problem is not None
    model = strong_formulation(
        problem.instance()._replace(max_open=len(problem.state)), problem.state
    ).arrays()
    highs = highspy.Highs()
    for name, value in (("output_flag", False), ("presolve", "off"), ("time_limit", PEER_SECONDS)):
        highs.setOptionValue(name, value)
    load_model(highs, model | {"whole": 0 * model["whole"]})
    start = time.perf_counter()
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (
        time.perf_counter() - start,
        highs.getInfo().objective_function_value if is_solved else None,
    )


def sweep() -> None:
    row(
        "Sites",
        "Open",
        "auto, s",
        "HiGHS, s",
        "Times sooner",
        "HiGHS on auto's lanes, s",
        "LP below the optimum",
    )
    for sites in (300, 1000):
        ratios = []
        for factor in FACTORS:
            scenario = instance(sites, factor=factor)
            plans = [solve(scenario, gap=0) for _ in range(3)]
            plan, seconds = plans[0], statistics.median(each.seconds for each in plans)
            assert plan.status == "optimal"
            (peer, value), (helped, _) = linear_peer(scenario, True), linear_peer(scenario, False)
            assert value is None or value <= plan.objective * (1 + 1e-7)
            ratios.append((peer / seconds, helped / seconds))
            short = "not solved" if value is None else f"{max(0, 1 - value / plan.objective):.4%}"
            row(
                sites,
                len(plan.open),
                f"{seconds:.3f}",
                f"{peer:.1f}",
                f"{peer / seconds:.0f}",
                f"{helped:.2f}",
                short,
            )
        row(
            sites,
            "geometric means of the ratios",
            *(f"{statistics.geometric_mean(each):.1f}" for each in zip(*ratios, strict=True)),
        )


def _measured(customers: int, factor: float, variant: str) -> tuple[object, ...]:
    plan = solve(instance(500, customers, factor, variant), gap=0, time_limit=120)
    return len(plan.open), outcome(plan), peak_gb()


def large() -> None:
    row("500 sites, gap 0", "Open", "Outcome", "Peak GB")
    cases = [
        (10_000, 1, "clustered"),
        *((100_000, factor, "clustered") for factor in (30, 1, 0.03)),
    ]
    for case in (*cases, (100_000, 1, "geographic")):
        row(f"{case[0]:,} {case[2]}, costs x {case[1]}", *in_fresh_process(_measured, *case))


def ascent() -> None:
    row(
        "Sites", "Method", "Ascent", "Multi-ascent", "Proven", "Mean, s", "Mean nodes", "Most nodes"
    )
    for sites in (300,):
        scenarios = [
            instance(sites, factor=factor, seed=seed) for factor in FACTORS for seed in range(3)
        ]
        for method in ("bbdual", "pdloc"):
            for order, multi in (
                ("original", False),
                ("ordered", False),
                ("original", True),
                ("ordered", True),
            ):
                options = {"ascent": order, "multi_ascent": multi}
                plans = [
                    solve(each, method=method, gap=0, time_limit=PAPER_SECONDS, parameters=options)
                    for each in scenarios
                ]
                nodes = [int(re.sub(r"\D", "", plan.notices[-1])) for plan in plans]
                proven = f"{sum(plan.status == 'optimal' for plan in plans)} of {len(plans)}"
                seconds = statistics.mean(plan.seconds for plan in plans)
                row(
                    sites,
                    method,
                    order,
                    "yes" if multi else "no",
                    proven,
                    f"{seconds:.2f}",
                    f"{statistics.mean(nodes):.1f}",
                    max(nodes),
                )


def questions() -> None:
    row("Study, 30 s, gap 0", "300 x 2,906", "1,000 x 2,906")
    for study in ("p-median", "max-cover", "set-cover", "p-center"):
        scenarios = (generate(study, {"depots": sites}) for sites in (300, 1000))
        row(study, *(outcome(solve(scenario, gap=0, time_limit=30)) for scenario in scenarios))
    row("2,906 customers", "greenfield", "p-median on the customers")
    for sites in (5, 50):
        scenario = generate("greenfield", {}).with_settings(max_depots=sites)
        row(
            f"{sites} sites",
            *(
                outcome(solve(scenario, study=each, time_limit=30))
                for each in ("greenfield", "p-median")
            ),
        )


def stopping() -> None:
    row("Case", "Slowest answer to Stop, s", "Most over a limit, s")
    big, sizes = instance(500, 100_000, variant="geographic"), {"depots": 1000, "customers": 30_000}
    cases = {f"500 x 100,000, {method}": (big, method) for method in ("auto", "bbdual", "pdloc")}
    cases |= {
        f"1,000 x 30,000, {study}": (generate(study, sizes), "auto")
        for study in ("max-cover", "p-center")
    }
    cases["100,000, greenfield"] = generate("greenfield", {"customers": 100_000}), "auto"
    for name, (scenario, method) in cases.items():
        answers, overs = [], []
        # This loads the kernels.
        solve(generate(scenario.setting("study"), {"customers": 100}), method=method)
        for moment in (0.3, 3, 3.5, 4, 6):
            timer = threading.Timer(moment, (stop := threading.Event()).set)
            start = time.perf_counter()
            timer.start()
            with suppress(NoPlanError):
                solve(scenario, method=method, stop=stop, gap=0)
            answers.append(time.perf_counter() - start - moment)
            with suppress(NoPlanError):
                overs.append(
                    solve(scenario, method=method, time_limit=moment, gap=0).seconds - moment
                )
        row(name, f"{max(answers):.2f}", f"{max(overs, default=0):.2f}")


def published(folder: Path) -> None:
    rows = optima(folder, "uncapacitated", "p-median")
    row(
        "Set",
        "Method",
        "Published value reached",
        "Proven",
        "Worst above it",
        "Latest found, s",
        "Slowest, s",
    )
    for name in dict.fromkeys(each["file"].split("/")[0] for each in rows):
        chosen = [each for each in rows if each["file"].startswith(f"{name}/")]
        scenarios = [
            load(folder / each["file"], format=each["format"], study=each["study"])
            for each in chosen
        ]
        values = [float(each["value"]) for each in chosen]
        is_median = chosen[0]["study"] == "p-median"
        for method in ("auto",) if is_median else ("auto", "bbdual", "pdloc", "mip"):
            pairs = []
            for scenario, value in zip(scenarios, values, strict=True):
                with suppress(NoPlanError):
                    pairs.append(
                        (
                            solve(
                                scenario, method=method, gap=0, time_limit=20 if is_median else 10
                            ),
                            value,
                        )
                    )
            plans = [plan for plan, _ in pairs]
            excess = [
                (plan.objective / value - 1) * (abs(plan.objective - value) > 0.002)
                for plan, value in pairs
            ]
            found = max(
                next(row[0] for row in plan.history if row[1] <= plan.objective * (1 + 1e-9))
                for plan in plans
            )
            reached = sum(each <= 0 for each in excess)
            proven = sum(plan.status == "optimal" for plan in plans)
            slowest = max(plan.seconds for plan in plans)
            row(
                name,
                method,
                f"{reached} of {len(chosen)}",
                proven,
                f"{max(excess):.3%}",
                f"{found:.2f}",
                f"{slowest:.2f}",
            )


if __name__ == "__main__":
    run_parts(__doc__, sweep, large, ascent, questions, stopping, published=published)
