"""A scenario of stores and demand points as arrays, and the way back from an archive to a front."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.front import Expansion, Front
from depotwise.engine.plans.market import market_of
from depotwise.engine.runs.pool import StopFlag, new_stop_flag
from depotwise.engine.scenario.recent import for_recent_scenarios
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.competitive.archive import Found, Scale
from depotwise.engine.solvers.competitive.demand_tiles import (
    ACROSS,
    DRAW,
    NEAREST,
    OWN,
    ROW,
    RULES,
    UP,
    WEIGHT,
    Rule,
    Shoppers,
    shoppers_of,
)
from depotwise.engine.solvers.competitive.feasible_region import Ground, room_of
from depotwise.engine.solvers.competitive.market_share import with_each
from depotwise.engine.solvers.competitive.placement import Room
from depotwise.engine.solvers.competitive.rules import (
    ChoiceRules,
    SitingRules,
    choice_rules,
    siting_rules,
)
from depotwise.maps.arrays import Floats
from depotwise.maps.projection import nearest_copy

# A front keeps at most so many plans, and fewer where auditing them would take over a fifth of a
# second or so.
# That is this many pairs of a store and a demand point by distance alone, and a third as many by
# pull.
MOST_PLANS, FEWEST_PLANS, AUDITED_PAIRS = 1000, 30, 24_000_000


class Problem(NamedTuple):
    shoppers: Shoppers
    room: Room
    towns: Floats  # the demand points' positions, and the running sum of their weights
    scale: Scale
    start: Floats  # a plan that keeps the rules
    capacity: int  # of the archive
    pairs: int  # as in AUDITED_PAIRS, for one plan


class Solution(NamedTuple):
    found: Found
    evaluations: int


def _shoppers(scenario: Scenario, ground: Ground, stop: StopFlag) -> Shoppers:
    choice_rule, decay, weight, owner, draw = choice_rules(scenario)
    is_old = (owner == "own") | (owner == "competitor")
    rows = np.flatnonzero(weight) if weight.any() else np.arange(1)
    rule = Rule(RULES.index(choice_rule), decay, ground.radius)
    points = ground.stores(scenario.positions("demand_points", rows), 0)[:, :DRAW]
    old = ground.stores(scenario.positions("stores")[is_old], draw[is_old])
    most = draw[owner == "candidate"].max(initial=scenario.setting("new_attractiveness"))
    return shoppers_of(rule, points, weight[rows], old, owner[is_old] == "own", most, stop)


def read_problem(scenario: Scenario) -> tuple[Ground, ChoiceRules, SitingRules]:
    """What `build_problem` starts from."""
    return Ground(scenario), choice_rules(scenario), siting_rules(scenario)


def build_problem(scenario: Scenario, stop: StopFlag) -> Problem | None:
    ground = Ground(scenario)
    shoppers = _shoppers(scenario, ground, stop)
    demand = ground.stores(scenario.positions("demand_points"), 0)
    if stop[0]:
        return None
    room, start = room_of(scenario, ground, shoppers.stores, demand)
    market_of(scenario)  # The audit needs it, and should not spend the time after the limit.
    towns = np.column_stack(
        [demand[:, ACROSS : UP + 1], np.cumsum(scenario.values("demand_points", "weight"))]
    )
    scale = Scale(float(shoppers.tiles[:, WEIGHT].sum()), float(shoppers.tiles[:, OWN].sum()))
    pairs = (len(demand) * (1 if shoppers.rule.kind == NEAREST else 3) + 3000) * len(start)
    capacity = int(np.clip(AUDITED_PAIRS // pairs, FEWEST_PLANS, MOST_PLANS))
    return Problem(shoppers, room, np.ascontiguousarray(towns.T), scale, start, capacity, pairs)


def describe(scenario: Scenario, solution: Solution) -> Decisions:
    """Stores are in the order of their table, or else from west to east."""
    (captured, cannibalised, plans), ids = solution.found, scenario.table("stores").ids
    plans = np.take_along_axis(
        plans, np.lexsort((plans[..., ACROSS], plans[..., ROW]))[..., None], axis=1
    )
    rows, sites = plans[..., ROW].astype(int), plans[..., ACROSS : UP + 1]
    if is_discrete := scenario.setting("placement") == "candidates":
        sites = scenario.positions("stores")[rows]
    elif scenario.is_geographic:
        sites[..., 0] = nearest_copy(sites[..., 0], 0)
    candidates = map(tuple, ids[rows]) if is_discrete else [()] * len(plans)
    places = (tuple(map(tuple, each)) for each in sites.tolist())
    expansions = tuple(map(Expansion, captured.tolist(), cannibalised.tolist(), places, candidates))
    return Decisions.of_front(Front.of(expansions, solution.evaluations))


@for_recent_scenarios
def _lasting(scenario: Scenario) -> Shoppers:
    return _shoppers(scenario, Ground(scenario), new_stop_flag())


def one_more(scenario: Scenario, expansion: Expansion, positions: Floats) -> Floats:
    ground, stop, draw = Ground(scenario), new_stop_flag(), scenario.setting("new_attractiveness")
    sites = np.array([*expansion.sites, (0, 0)], float)
    plan = ground.stores(sites, np.append(market_of(scenario).draws(expansion), draw))
    captured = with_each(_lasting(scenario), plan, ground.stores(positions, draw), stop)[:, 0]
    return captured[:-1] - captured[-1]
