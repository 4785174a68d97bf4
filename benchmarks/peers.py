"""Every study beside its peer, in one run of about ten minutes. Run with nothing else running.

.venv/bin/python benchmarks/peers.py [STUDY]...

The peer is HiGHS on the textbook model, with the same limit and gap; for competitive it is pymoo's
NSGA-II.
"""

import statistics
import sys
import threading
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np
from competitive import EVALUATIONS, nsga
from measuring import attempt, row

from depotwise.engine import Plan, Scenario, solve
from depotwise.engine.runs.options import Options
from depotwise.engine.runs.run import Run
from depotwise.engine.runs.thread_pool import ThreadPool, core_count
from depotwise.engine.scenario.edits import with_only_open
from depotwise.engine.solvers.numerics.highs import solve_mip
from depotwise.engine.solvers.numerics.linear_model import LinearModel
from depotwise.engine.studies.generating import generate
from depotwise.maps.arrays import Floats

SECONDS, GAP, SEEDS = 30, 1e-4, (0, 1)


class Result(NamedTuple):
    objective: float | None
    seconds: float
    is_proven: bool

    def __str__(self) -> str:
        value = "no plan" if self.objective is None else f"{self.objective:,.7g}"
        value = f"{self.objective:,.0f}" if (self.objective or 0) > 1e4 else value
        return f"{value} | {self.seconds:.2f}{' proven' * self.is_proven}"


def of(plan: Plan | None) -> Result:
    return (
        Result(plan.objective, plan.seconds, plan.status == "optimal")
        if plan
        else Result(None, SECONDS, False)
    )


def by_mip(scenario: Scenario) -> Result:
    return of(attempt(scenario, method="mip", time_limit=SECONDS, gap=GAP))


def by_highs(model: LinearModel, seconds: float = SECONDS) -> Result:
    """The time to build the model is not counted."""
    cost = model.arrays()["cost"]
    with closing(ThreadPool(core_count())) as pool:
        run = Run(
            pool, Options(seconds, None, GAP, 0, None), lambda solution: solution, lambda _: None
        )
        with run.watching(threading.Event()):
            ending = solve_mip(model, run, lambda values: run.offer(cost @ values, None), run.prove)
    return Result(run.objective, run.seconds, run.is_proven or ending != "stopped")


def distances(scenario: Scenario, sites: str = "depots") -> Floats:
    return np.linalg.norm(
        scenario.positions("customers")[:, None] - scenario.positions(sites), axis=2
    )


def median(scenario: Scenario, among: str = "depots") -> Result:
    cost = distances(scenario, among) * scenario.values("customers", "demand")[:, None]
    model = LinearModel()
    (customer, site) = np.indices(cost.shape).reshape(2, -1)
    lanes = np.arange(cost.size)
    sites = model.variables(np.zeros(cost.shape[1]), whole=True)
    shares = model.variables(scenario.setting("outbound_rate") * cost.ravel())
    model.rows(len(cost), (customer, shares, 1.0), lower=1.0, upper=1.0)
    model.rows(cost.size, (lanes, shares, 1.0), (lanes, sites[site], -1.0), upper=0.0)
    model.rows(1, (0, sites, 1.0), upper=scenario.setting("max_depots"))
    return by_highs(model)


def median_at_customers(scenario: Scenario) -> Result:
    return median(scenario, "customers")._replace(is_proven=False)


def cover(scenario: Scenario, reach: float | None = None, seconds: float = SECONDS) -> Result:
    """The fewest depots; or in max-cover, the least demand that is left out."""
    far = distances(scenario)
    is_limited = scenario.setting("study") == "max-cover"
    model = LinearModel()
    customer, site = np.nonzero(far <= (reach or scenario.setting("service_distance")))
    sites = model.variables(np.full(far.shape[1], float(not is_limited)), whole=True)
    left_out = model.variables(
        scenario.values("customers", "demand") * is_limited, upper=float(is_limited)
    )
    model.rows(
        len(far), (customer, sites[site], 1.0), (np.arange(len(far)), left_out, 1.0), lower=1.0
    )
    if most := scenario.setting("max_depots"):
        model.rows(1, (0, sites, 1.0), upper=most)
    return by_highs(model, seconds)


def centre(scenario: Scenario) -> Result:
    """Bisection over the distances, with a covering model at each."""
    far, spent = distances(scenario), 0.0
    radii = np.unique(far[far >= far.min(axis=1).max()])
    low, high = 0, len(radii) - 1
    while low < high and spent < SECONDS:
        found = cover(scenario, radii[middle := (low + high) // 2], SECONDS - spent)
        spent += found.seconds
        if found.objective is not None:
            high = middle
        elif found.is_proven:
            low = middle + 1
    return Result(radii[high], spent, low == high)


def without_uncertainty(scenario: Scenario) -> Result:
    """HiGHS cannot take the entropy term.

    It chooses depots without it, and those are then costed with it.
    """
    plan = solve(scenario, study="two-stage", method="mip", time_limit=SECONDS, gap=GAP)
    return Result(
        solve(with_only_open(scenario, plan.figures.is_open)).objective, plan.seconds, False
    )


def by_nsga(scenario: Scenario) -> Result:
    volumes, seconds = zip(*(nsga(scenario, seed) for seed in range(3)), strict=True)
    return Result(statistics.mean(volumes), statistics.mean(seconds), False)


TOWNS = {"depots": 300, "customers": 2906}
CASES: dict[str, tuple[dict[str, int], str | None, Callable[[Scenario], Result]]] = {
    "two-stage": ({"manufacturers": 50, "depots": 100, "customers": 300}, None, by_mip),
    "capacitated": ({"depots": 100, "customers": 300}, None, by_mip),
    "uncapacitated": (TOWNS, None, by_mip),
    "p-median": ({"depots": 100, "customers": 1000}, None, median),
    "greenfield": ({"customers": 300}, None, median_at_customers),
    "max-cover": (TOWNS, None, cover),
    "set-cover": (TOWNS, None, cover),
    "p-center": (TOWNS, None, centre),
    "balancing": ({"customers": 100, "depots": 40, "products": 5}, None, by_mip),
    "uncertain": (
        {"manufacturers": 5, "depots": 50, "customers": 100},
        "geographic",
        without_uncertainty,
    ),
    "competitive": ({"demand_points": 5000, "stores": 20}, None, by_nsga),
}

if __name__ == "__main__":
    row("Study", "Size", "Seed", "auto", "Seconds", "Peer", "Seconds")
    for study in sys.argv[1:] or CASES:
        sizes, variant, peer = CASES[study]
        for seed in SEEDS:
            scenario = generate(study, sizes, variant, seed)
            rounds = EVALUATIONS if peer is by_nsga else None
            ours = of(solve(scenario, time_limit=SECONDS, gap=GAP, iterations=rounds))
            theirs = peer(scenario)
            if ours.is_proven and theirs.is_proven:
                assert np.isclose(ours.objective or 0, theirs.objective or 0, 2 * GAP), (
                    study,
                    ours,
                    theirs,
                )
            row(
                f"`{study}`", " x ".join(f"{size:,}" for size in sizes.values()), seed, ours, theirs
            )
