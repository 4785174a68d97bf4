"""The few best plans whose depots differ."""

import time
from collections.abc import Iterator
from itertools import product

import numpy as np

from depotwise.engine.analysis.reflowing import DepotEvaluator, derived, for_reflow, with_all_depots
from depotwise.engine.core.errors import InfeasibleError, InputError, NoPlanError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.declarations import WITH_SET_NUMBER
from depotwise.engine.scenario.placing import add_zone
from depotwise.engine.studies.registry import study_named
from depotwise.engine.studies.solving import solve
from depotwise.maps.arrays import Flags

METHOD = "alternative"
# Each plan is tried with about so many swaps: for each open depot, the closed ones nearest to it.
SWAPS = 600
# With no more depots than this to choose among, every set is tried.
FEW = 9


def alternatives(plan: Plan, wanted: int, seconds: float, stop: Stop) -> Iterator[list[Plan]]:
    """The best so far, each time that they change, without the plan itself.

    They are not proven to be the best.
    """
    began, best = time.perf_counter(), list[Plan]()
    with_all_depots(plan)
    search = _neighbours if study_named(plan.study).reflow else _elsewhere
    for found in search(plan, wanted, began + seconds, stop):
        best = sorted([*best, found], key=lambda each: each.objective)[:wanted]
        yield best


def _elsewhere(plan: Plan, wanted: int, until: float, stop: Stop) -> Iterator[Plan]:
    """Where sites go anywhere: the best plan with none near each in turn, as near as half of its
    usual delivery.
    """
    known, network, out = [plan.objective], plan.network, plan.figures.outbound
    spots = network.positions("depots")
    away = np.hypot(*(network.positions("customers")[out.target] - spots[out.source]).T)
    ring = np.exp(1j * np.linspace(0, 2 * np.pi, 16, endpoint=False)).view(float).reshape(-1, 2)
    for row in reversed(range(len(plan.scenario.table("depots")), len(spots))):
        if (left := until - time.perf_counter()) <= 0 or stop.is_set():
            return
        radius = (
            np.average(away[its], weights=out.quantity[its])
            if (its := out.source == row).any()
            else 0
        )
        try:
            barred = add_zone(
                plan.scenario, "forbidden", spots[row] + (radius or away.mean()) / 2 * ring
            )
            found = solve(
                barred, study=plan.study, time_limit=left, iterations=5, seed=plan.seed, stop=stop
            )
        except (InfeasibleError, InputError, NoPlanError):
            continue
        if not np.isclose(known, found.objective, 1e-7, 0).any():
            known.append(found.objective)
            yield derived(
                plan, plan.scenario, found.decisions, found.objective, METHOD, found.seconds
            )


def _neighbours(plan: Plan, wanted: int, until: float, stop: Stop) -> Iterator[Plan]:
    """Best first, from the plan and those that its run passed through, until the best all have had
    their turn.
    """
    began, scenario = time.perf_counter(), for_reflow(with_all_depots(plan), plan.study)
    evaluator = DepotEvaluator(scenario, plan)
    status = scenario.values("depots", "status")
    own = plan.figures.is_open
    is_free, most = status == "candidate", scenario.setting("max_depots")
    fewest = own.sum() if plan.study in WITH_SET_NUMBER else scenario.setting("min_depots") or 0
    positions, seen = np.nan_to_num(scenario.positions("depots")), {own.tobytes()}
    ranked, kept, turned = [(plan.objective, own)], list[float](), set[bytes]()

    def around(sites: Flags) -> Iterator[Flags]:
        opened, closed = np.flatnonzero(sites & is_free), np.flatnonzero(~sites & is_free)
        depth = max(3, SWAPS // max(1, len(opened)))
        near = [
            closed[
                np.argsort(np.hypot(*(positions[closed] - positions[row]).T), kind="stable")[:depth]
            ]
            for row in opened
        ]
        swaps = [
            [row, others[rank]]
            for rank in range(min(depth, len(closed)))
            for row, others in zip(opened, near, strict=True)
        ]
        for move in (*swaps[: 2 * len(opened)], *opened, *closed, *swaps[2 * len(opened) :]):
            other = sites.copy()
            other[move] ^= True
            yield other

    def every_set() -> Iterator[Flags]:
        for choice in product((False, True), repeat=int(is_free.sum())):
            sites = own.copy()
            sites[is_free] = choice
            yield sites

    waiting: Iterator[Flags] = every_set() if is_free.sum() <= FEW else reversed(plan.visited)
    while True:
        for sites in waiting:
            if stop.is_set() or time.perf_counter() > until:
                return
            if sites.tobytes() in seen or not fewest <= sites.sum() <= (
                len(sites) if most is None else most
            ):
                continue
            seen.add(sites.tobytes())
            if (flows := evaluator.reflow(sites, stop)).objective == np.inf:
                continue
            if len(kept) < wanted or flows.objective < kept[wanted - 1]:
                other = derived(
                    plan,
                    plan.scenario,
                    evaluator.decisions(flows),
                    flows.objective,
                    METHOD,
                    time.perf_counter() - began,
                )
                if sites.sum() > fewest and (sites & is_free & _is_idle(other)).any():
                    continue  # It is another plan, with a depot to no purpose.
                kept = sorted([*kept, flows.objective])
                yield other
            ranked = sorted([*ranked, (flows.objective, sites)], key=lambda each: each[0])[
                : 2 * wanted + 1
            ]
        if (
            turn := next((sites for _, sites in ranked if sites.tobytes() not in turned), None)
        ) is None:
            return
        turned.add(turn.tobytes())
        waiting = around(turn)


def _is_idle(plan: Plan) -> Flags:
    legs = plan.figures.legs
    return ~np.isin(
        np.arange(len(plan.figures.is_open)),
        np.append(legs["outbound"].source, legs["transfer"].source),
    )
