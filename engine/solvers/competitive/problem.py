"""The way from a scenario to the arrays that the methods search, and back to a front."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.front import Expansion, Front
from depotwise.engine.plans.market import market_of
from depotwise.engine.runs.pool import StopFlag, new_stop_flag
from depotwise.engine.scenario.recent import for_recent_scenarios
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.competitive.archive import ParetoSet, Totals
from depotwise.engine.solvers.competitive.choice import NEAREST, RULES, ChoiceRule
from depotwise.engine.solvers.competitive.demand_tiles import Market, build_market
from depotwise.engine.solvers.competitive.feasible_region import build_region
from depotwise.engine.solvers.competitive.market_share import evaluate_additions, evaluate_plan
from depotwise.engine.solvers.competitive.placement import Region
from depotwise.engine.solvers.competitive.rules import (
    ChoiceRules,
    SitingRules,
    choice_rules,
    siting_rules,
)
from depotwise.engine.solvers.competitive.stores import (
    Stores,
    Surface,
    points_of,
    positions_of,
    stores_at,
    surface_of,
)
from depotwise.maps.arrays import Floats
from depotwise.maps.projection import nearest_copy

# Every plan of a front is audited, so the archive holds as many as can be audited in about a fifth
# of a second, within these limits. That effort is counted in pairs of a store and a demand point.
MIN_CAPACITY = 30
MAX_CAPACITY = 1000
AUDITED_PAIRS = 24_000_000
PAIRS_PER_PULL = 3  # A pull takes as long as so many distances.
PAIRS_PER_STORE = 3000  # the overhead for each store


class DemandPoints(NamedTuple):
    """The demand points, arranged for drawing one in proportion to its weight."""

    positions: Floats
    cumulative_weight: Floats


class Problem(NamedTuple):
    """All that a method needs. Tasks share it, and never change it."""

    market: Market
    region: Region
    demand_points: DemandPoints
    totals: Totals
    first_plan: Stores  # any feasible plan
    capacity: int  # of the archive
    audit_pairs: int  # the effort of auditing one plan


class Solution(NamedTuple):
    """The front found so far, and the evaluations that it took."""

    pareto_set: ParetoSet
    evaluations: int


def read_problem(scenario: Scenario) -> tuple[Surface, ChoiceRules, SitingRules]:
    """All that `build_problem` takes from a scenario."""
    return surface_of(scenario), choice_rules(scenario), siting_rules(scenario)


def build_problem(scenario: Scenario, stop: StopFlag) -> Problem | None:
    """The problem, or None if the run was stopped meanwhile."""
    surface = surface_of(scenario)
    market = _market(scenario, surface, stop)
    if stop[0]:
        return None
    positions = positions_of(stores_at(surface, scenario.positions("demand_points")))
    region, first_plan = build_region(scenario, surface, market.existing, positions)
    market_of(scenario)  # The audit caches this, and should not compute it after the time limit.
    demand_points = DemandPoints(positions, np.cumsum(scenario.values("demand_points", "weight")))
    summaries = market.summaries
    totals = Totals(float(summaries["weight"].sum()), float(summaries["own_weight"].sum()))
    pairs_per_point = 1 if market.rule.kind == NEAREST else PAIRS_PER_PULL
    audit_pairs = (len(positions) * pairs_per_point + PAIRS_PER_STORE) * len(first_plan)
    capacity = int(np.clip(AUDITED_PAIRS // audit_pairs, MIN_CAPACITY, MAX_CAPACITY))
    return Problem(market, region, demand_points, totals, first_plan, capacity, audit_pairs)


def _market(scenario: Scenario, surface: Surface, stop: StopFlag) -> Market:
    """The market of the demand points that have weight, or of the first if none has."""
    choice_rule, decay, weight, owner, attractiveness = choice_rules(scenario)
    is_existing = (owner == "own") | (owner == "competitor")
    rows = np.flatnonzero(weight) if weight.any() else np.arange(1)
    return build_market(
        ChoiceRule(RULES.index(choice_rule), decay, surface.radius),
        points=points_of(stores_at(surface, scenario.positions("demand_points", rows))),
        weight=weight[rows],
        existing=stores_at(surface, scenario.positions("stores"), attractiveness)[is_existing],
        is_own=owner[is_existing] == "own",
        max_attractiveness=attractiveness[owner == "candidate"].max(
            initial=scenario.setting("new_attractiveness")
        ),
        stop=stop,
    )


def site_positions(scenario: Scenario, stores: Stores) -> Floats:
    """Where new stores are, as a plan gives them."""
    if scenario.setting("placement") == "candidates":
        return scenario.positions("stores", stores["candidate"])
    positions = positions_of(stores)
    if scenario.is_geographic:
        positions[:, 0] = nearest_copy(stores["east"], 0)
    return positions


def describe(scenario: Scenario, solution: Solution) -> Decisions:
    """The front. A plan's stores are in the order of their table, or else from west to east."""
    captured, cannibalised, plans = solution.pareto_set
    plans = np.take_along_axis(plans, np.lexsort((plans["east"], plans["candidate"])), axis=1)
    positions = site_positions(scenario, plans.ravel()).reshape(*plans.shape, 2)
    candidates: list[tuple[str, ...]] = [()] * len(plans)
    if scenario.setting("placement") == "candidates":
        candidates = list(map(tuple, scenario.table("stores").ids[plans["candidate"]]))
    sites = (tuple(map(tuple, each)) for each in positions.tolist())
    expansions = tuple(map(Expansion, captured.tolist(), cannibalised.tolist(), sites, candidates))
    return Decisions.of_front(Front.of(expansions, solution.evaluations))


@for_recent_scenarios
def cached_market(scenario: Scenario) -> Market:
    """The scenario's market, kept for repeated questions about it."""
    return _market(scenario, surface_of(scenario), new_stop_flag())


def one_more(scenario: Scenario, expansion: Expansion, positions: Floats) -> Floats:
    """How much more an expansion would capture with one more store, at each of these positions."""
    surface = surface_of(scenario)
    market = cached_market(scenario)
    sites = np.array(expansion.sites, float).reshape(-1, 2)
    plan = stores_at(surface, sites, market_of(scenario).draws(expansion))
    additions = stores_at(surface, positions, scenario.setting("new_attractiveness"))
    captured, _ = evaluate_additions(market, plan, additions)
    return captured - evaluate_plan(market, plan)[0] if len(plan) else captured
