"""Checks every plan of a front against the scenario: where its stores are, and both of
its figures.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from depotwise.engine.core.words import number
from depotwise.engine.plans.audit import TOLERANCE, zone_faults
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.front import Expansion, hypervolume
from depotwise.engine.plans.market import market_of
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Floats
from depotwise.maps.land import on_land
from depotwise.maps.projection import central_meridian, nearest_copy


def audit_front(scenario: Scenario, decisions: Decisions, objective: float) -> list[str]:
    if (front := decisions.front) is None or not front.plans:
        return ["It has no front."]
    plans = list(dict.fromkeys((*front.plans, front.pick)))
    market = market_of(scenario)
    if faults := siting_faults(scenario, plans):
        return faults
    for plan in plans:
        found = market.costed(plan)
        for name, said, measured in zip(
            ("captures", "cannibalises"), plan[:2], found[:2], strict=True
        ):
            if not abs(said - measured) <= TOLERANCE * measured + 1e-11 * market.demand:
                return [f"A plan {name} {measured!r}, not {said!r}."]
    if not ((np.diff(front.captured) > 0) & (np.diff(front.cannibalised) > 0)).all():
        return ["The front is out of order, or holds a plan that another beats."]
    measured = hypervolume(front.captured, front.cannibalised, market.demand, market.own_demand)
    # Its heights are differences, which can be near 0. So the tolerance goes by its width.
    is_right = abs(measured - objective) <= TOLERANCE * front.captured[-1] / (market.demand or 1)
    return [] if is_right else [f"The hypervolume is {measured!r}, not {objective!r}."]


def siting_faults(scenario: Scenario, plans: Sequence[Expansion]) -> list[str]:
    if any(len(plan.sites) != scenario.setting("new_stores") for plan in plans):
        return ["A plan has more or fewer stores than new_stores."]
    sites = np.array([plan.sites for plan in plans], float)
    positions = sites.reshape(-1, 2)
    is_discrete = scenario.setting("placement") == "candidates"
    if not (np.abs(positions) <= ((180, 90) if scenario.is_geographic else 1e100)).all():
        return ["A new site has no proper position."]
    faults = [
        *zone_faults(scenario, positions),
        *(_candidates if is_discrete else _anywhere)(scenario, plans, positions),
    ]
    spacing = scenario.setting("min_spacing")
    market = market_of(scenario)
    if spacing and min(market.distances_to_others(each).min() for each in sites) < spacing * (
        1 - TOLERANCE
    ):
        faults.append(
            f"A new store is within min_spacing, {number(spacing)} "
            f"{scenario.setting('distance_unit')}, of another."
        )
    return faults


def _candidates(scenario: Scenario, plans: Sequence[Expansion], positions: Floats) -> Iterator[str]:
    stores = scenario.table("stores")
    rows = stores.rows_of([each for plan in plans for each in plan.candidates])
    if any(len(set(plan.candidates)) != len(plan.sites) for plan in plans) or len(rows) != len(
        positions
    ):
        yield "A candidate is used twice, or a new store is no candidate."
    elif (
        (rows < 0).any()
        or (stores.column("owner")[rows] != "candidate").any()
        or (scenario.positions("stores", rows) != positions).any()
    ):
        yield "A new store is not at a candidate."


def _anywhere(scenario: Scenario, plans: Sequence[Expansion], positions: Floats) -> Iterator[str]:
    if any(plan.candidates for plan in plans):
        yield "A plan names candidates, but placement is 'anywhere'."
    if scenario.setting("keep_on_land") and scenario.is_geographic and not on_land(positions).all():
        yield "A new store is in the water, and keep_on_land is set."
    if "allowed" not in scenario.table("zones").column("kind"):
        demand = scenario.positions("demand_points")
        positions = positions.copy()
        if scenario.is_geographic:
            meridian = central_meridian(demand[:, 0])
            demand[:, 0] = nearest_copy(demand[:, 0], meridian)
            positions[:, 0] = nearest_copy(positions[:, 0], meridian)
        across, up = demand.T
        rounding = 1e-12 * np.abs(demand).max()
        if (
            (positions < (across.min() - rounding, up.min() - rounding))
            | (positions > (across.max() + rounding, up.max() + rounding))
        ).any():
            yield (
                "A new store is outside the box round the demand points. "
                "An allowed zone would let it go there."
            )
