"""The front of cost against the share of demand that is delivered within a distance.

A penalty on far deliveries gives the corners of the front's convex hull, in any study that has
costs. Where a study can also keep to a `service_share`, that finds the plans between the corners.
The widest gap is always tried first.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from depotwise.engine.analysis.batches import Variation, queue_for
from depotwise.engine.analysis.reflowing import derived, with_all_depots
from depotwise.engine.analysis.trade_offs import Point, TradeOff, by_number, network_study
from depotwise.engine.core.errors import InfeasibleError, NoPlanError
from depotwise.engine.core.words import number
from depotwise.engine.model.feasible_region import FeasibleRegion
from depotwise.engine.model.orders import demand_of
from depotwise.engine.plans.figures import figures
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.edits import set_cells
from depotwise.engine.scenario.placing import add_sites
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.studies.registry import study_named, study_of
from depotwise.engine.studies.solving import solve

METHOD = "trade-off"
# Shares closer than the first are one, and a gap under the second is not halved.
STEP, NARROW = 1e-5, 2e-3
# Penalties that look for the best service, as multiples of the cheapest plan's cost by the unit.
HIGH_PENALTIES = (30, 3000)
# Another study answers for a share only up to so many lanes. Free sites are chosen among so many
# customers' places.
MOST_LANES, MOST_PLACES = 3_000_000, 300


def _penalised(scenario: Scenario, penalty: float) -> Scenario:
    shortage = scenario.setting("shortage_cost")
    return scenario.with_settings(
        far_cost=penalty, shortage_cost=None if shortage is None else shortage + penalty
    )


def _held_to(scenario: Scenario, share: float) -> Scenario:
    study = study_of(scenario)
    scenario = as_studied(scenario, study.name)
    if study.has_set_number:
        usable = int((scenario.values("depots", "status") != "closed").sum())
        scenario = scenario.with_settings(min_depots=min(usable, scenario.setting("max_depots")))
    return scenario.with_settings(study=study.by_share, service_share=min(1.0, share))


def _with_candidates(plan: Plan) -> Scenario:
    """For a study that has no candidates: the plan's sites, and the largest customers' places."""
    scenario = as_studied(with_all_depots(plan), plan.study)
    if len(unused := np.flatnonzero(~plan.figures.is_open)):
        scenario = set_cells(scenario, "depots", unused, {"status": "closed"})
    rows = np.argsort(-demand_of(scenario), kind="stable")
    positions = scenario.positions("customers", rows)
    fits = np.isfinite(positions).all(axis=1) & FeasibleRegion(scenario).contains(positions)
    cells = {"name": scenario.table("customers").labels[rows[fits][:MOST_PLACES]]}
    return add_sites(
        scenario, "depots", positions[fits][:MOST_PLACES], cells | {"status": "candidate"}
    )


@dataclass
class _Gap:
    """Between two plans, or beyond the last. No plan in it has a share from `ceiling` up."""

    low: Point
    high: Point | None
    ceiling: float
    tries: int = 0
    is_open: bool = True

    def probe(
        self, unit_cost: float, demand: float, can_hold: bool
    ) -> tuple[Variation, float | None] | None:
        """The next run to try, with the share that it is held to."""
        low, high, self.tries = self.low, self.high, self.tries + 1
        if high is None and self.tries <= len(HIGH_PENALTIES):
            return partial(_penalised, penalty=HIGH_PENALTIES[self.tries - 1] * unit_cost), None
        if high is not None and self.tries == 1:
            return partial(
                _penalised, penalty=(high.up - low.up) / ((high.across - low.across) * demand)
            ), None
        is_wide = high is not None and self.ceiling - low.across > NARROW
        self.tries += self.tries == 2 and not is_wide
        if not can_hold or (self.tries > 3 and not is_wide):
            return None
        share = low.across + STEP if self.tries == 3 else (low.across + self.ceiling) / 2
        return partial(_held_to, share=share), share


def by_service(
    scenario: Scenario, distance: float, most_points: int, options: Mapping[str, Any], stop: Stop
) -> Iterator[TradeOff]:
    """From the cheapest plan to the one with the best service. It yields as it grows."""
    study = network_study(scenario)
    scenario = scenario.with_settings(
        study=study.name, service_distance=distance, service_share=None, far_cost=None
    )
    within = f"within {number(distance)} {scenario.setting('distance_unit')}"

    def point(plan: Plan, up: float, is_proven: bool) -> Point:
        share = plan.figures.service_share
        return Point(share, up, f"{number(100 * share, 4)}% {within}", plan, is_proven)

    front = TradeOff(
        f"Demand {within}", "Open depots" if study.by_number else "Total cost", is_share=True
    )
    if study.by_number:
        for each in by_number(scenario, most_points, options, stop):
            yield replace(
                front, points=tuple(point(p.plan, p.across, p.is_proven) for p in each.points)
            )
        return
    if study.reflow is None:
        scenario = _with_candidates(solve(scenario, stop=stop, **options))
        front = replace(
            front,
            notes=("Sites are chosen among the best free ones and the largest customers' places.",),
        )
    scenario = scenario.with_settings(study=study.by_cost or study.name)
    first = solve(scenario, stop=stop, **options)
    yield (front := front.including(point(first, first.objective, first.status == "optimal")))

    study, demand = study_named(first.study), float(demand_of(scenario).sum())
    lanes = len(first.figures.is_open) * max(
        len(scenario.table(role)) for role in ("customers", "orders")
    )
    can_hold = study.by_share == study.name or (bool(study.by_share) and lanes <= MOST_LANES)
    size = sum(map(abs, first.figures.costs.values())) + float(
        first.network.values("depots", "fixed_cost").max()
    )
    gaps, runs = dict[tuple[float, ...], _Gap](), 0

    def widest(busy: list[_Gap]) -> _Gap | None:
        points, found = front.points, []
        for low, high in zip_longest(points, points[1:]):
            gap = gaps.setdefault(
                (*low[:2], *(high or ())[:2]), _Gap(low, high, high.across if high else 1.0)
            )
            if (
                gap.is_open
                and gap.ceiling - low.across > STEP
                and not any(gap is each for each in busy)
            ):
                found.append((np.inf if high is None else high.across - low.across, gap))
        return max(found, key=lambda each: each[0])[1] if found else None

    with queue_for(scenario, options, stop) as queue:
        while True:
            while (
                queue.has_room
                and len(front.points) + len(queue.waiting) < most_points
                and runs < 5 * most_points
            ):
                if (gap := widest([each for each, _ in queue.waiting])) is None:
                    break
                if (probe := gap.probe(size / demand or 1.0, demand, can_hold)) is None:
                    gap.is_open = False
                else:
                    queue.add((gap, probe[1]), probe[0])
                    runs += 1
            if not queue.waiting:
                return
            (gap, share), (found, error) = queue.take()
            if found is None:
                if not isinstance(error, InfeasibleError | NoPlanError):
                    raise error or AssertionError
                gap.ceiling = gap.ceiling if share is None else share
                continue
            cost = figures(first.network, found.decisions).total
            new = point(
                derived(first, scenario, found.decisions, cost, METHOD, found.seconds),
                cost,
                found.status == "optimal",
            )
            if share is not None and new.across < gap.low.across + 1.5 * STEP:
                # The flows can shift by any small amount here, and such a plan is no news.
                continue
            gap.ceiling = gap.ceiling if share is None else share
            grown = front.including(new)
            if any(each is new for each in grown.efficient):
                yield (front := replace(grown, points=tuple(grown.efficient)))
