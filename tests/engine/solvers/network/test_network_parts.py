"""The parts of the network solver, each against enumeration."""

from itertools import product

import numpy as np
import pytest

from depotwise.engine import solve
from depotwise.engine.core import compiling
from depotwise.engine.runs.pool import Stop, new_stop_flag
from depotwise.engine.scenario.generators.network import SIZES, generate
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.network.bound.bounder import ROOT_STAGES, Cut
from depotwise.engine.solvers.network.formulation.levels import cheapest_design, least_through
from depotwise.engine.solvers.network.formulation.problem import build_problem
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.network.search.first_design import solve_linearised
from depotwise.engine.solvers.network.warm_up import WARM_UPS
from support import some
from support.supply_chains import random_network

TO_CUSTOMERS = ("outbound", "direct")
STOP = new_stop_flag()


@pytest.fixture(autouse=True, scope="module")
def _kernels():
    compiling.prepare(WARM_UPS, Stop())


def sequences(facilities, facility):
    """Every sequence of levels that the rules allow a facility."""
    choices = [np.flatnonzero(row) for row in facilities.is_allowed[facility]]
    may_follow = facilities.may_follow[facility]
    return [each for each in product(*choices) if may_follow[each[:-1], each[1:]].all()]


def random_designs(problem, random, count):
    options = [sequences(problem.facilities, each) for each in range(len(problem.facilities.life))]
    for _ in range(count if all(options) else 0):
        yield np.array([own[random.integers(len(own))] for own in options], np.int16)


@pytest.mark.parametrize("seed", range(some(12)))
def test_the_cheapest_sequences_of_levels_match_enumeration(seed):
    facilities = build_problem(random_network(seed)).facilities
    value = np.random.default_rng(seed).normal(size=facilities.cost.shape)
    through = least_through(value, facilities.is_allowed, facilities.may_follow)
    design = cheapest_design(value, facilities.is_allowed, facilities.may_follow)
    periods = np.arange(design.shape[1])
    for facility in range(len(design)):
        expected = np.full(value.shape[1:], np.inf)
        for levels in sequences(facilities, facility):
            total = value[facility, periods, levels].sum()
            expected[periods, levels] = np.minimum(expected[periods, levels], total)
        assert through[facility] == pytest.approx(expected)
        if np.isfinite(expected).any():
            assert value[facility, periods, design[facility]].sum() == pytest.approx(expected.min())


def test_the_cuts_of_both_relaxations_hold_for_every_design():
    num_checked = 0
    for seed in range(some(45)):
        model = Model(build_problem(random_network(seed)))
        problem = model.problem
        if (scope := model.choices.tightened(model.choices.whole)) is None:
            continue
        linearised = solve_linearised(model, scope, None, STOP)
        cuts = []
        for bounder in (model.balance, model.paths):
            found = bounder.first_bound(scope, linearised.duals, linearised.level_share, STOP)
            cuts.append(bounder.raise_bound(scope, found, ROOT_STAGES[0], np.inf, STOP).cut)
        for design in filter(problem.allows, random_designs(problem, np.random.default_rng(0), 12)):
            flows = model.flows.solve_exactly(design, linearised.flows, STOP)
            for cut in cuts if flows.is_plan else ():
                bound = cut.constant + problem.facilities.chosen(cut.value, design).sum()
                assert bound <= flows.value + 1e-7 * abs(flows.value), seed
                num_checked += 1
    assert num_checked > 20


def test_following_zones_gives_the_better_bound_where_hubs_have_fixed_costs():
    model = Model(build_problem(generate({**SIZES, "customers": 80}, "tiers", 1)))
    scope = model.choices.whole
    linearised = solve_linearised(model, scope, None, STOP)
    bounds = []
    for bounder in (model.balance, model.paths):
        found = bounder.first_bound(scope, linearised.duals, linearised.level_share, STOP)
        for stage in ROOT_STAGES:
            found = bounder.raise_bound(scope, found, stage, np.inf, STOP)
        bounds.append(found.bound)
    assert bounds[1] > 1.002 * bounds[0]


@pytest.mark.parametrize("seed", range(some(6)))
def test_the_master_search_finds_the_best_design_by_the_cuts(seed):
    random = np.random.default_rng(seed)
    depots = {"id": list("ABCD"), "x": [0] * 4, "y": [0] * 4, "existing": [1, 0, 0, 1]}
    tables = {
        "depots": {**depots, "capacity": random.integers(3, 9, 4)},
        "customers": {"id": ["K"], "x": [1], "y": [1], "demand": [8]},
        "periods": {"id": ["1", "2"], "demand_factor": [1, 1.4]},
    }
    scenario = Scenario({role: Table(role, columns) for role, columns in tables.items()})
    model = Model(build_problem(scenario.with_settings(max_depots=3)))
    facilities = model.problem.facilities
    cuts = [Cut(0.0, random.normal(size=facilities.cost.shape)) for _ in range(3)]

    def greatest_cut(design):
        return max(facilities.chosen(cut.value, design).sum() for cut in cuts)

    designs = product(*(sequences(facilities, each) for each in range(4)))
    allowed = [each for each in np.array(list(designs), np.int16) if model.problem.allows(each)]
    best, second, *_, worst = sorted(allowed, key=greatest_cut)
    limits = {"target": np.inf, "radius": 4, "steps": 400, "seed": seed}
    found, _ = model.propose(worst, model.choices.whole, cuts, (), **limits)
    assert found.tolist() == best.tolist()
    found, _ = model.propose(worst, model.choices.whole, cuts, [model.hash_of(best)], **limits)
    assert found.tolist() == second.tolist()


def test_a_seed_and_a_number_of_rounds_give_the_same_plan_again():
    scenario = generate({**SIZES, "customers": 40}, "tiers", 2)
    plans = [solve(scenario, iterations=3, workers=2, seed=5) for _ in range(2)]
    assert plans[0].decisions == plans[1].decisions
    assert plans[0].lower_bound == plans[1].lower_bound


def test_a_run_starts_from_the_whole_design_of_an_earlier_plan():
    scenario = generate({**SIZES, "customers": 40}, "seasons", 2)
    earlier = solve(scenario, iterations=4, workers=1)
    again = solve(scenario, iterations=1, workers=1, start=earlier)
    assert again.history[0][1] == pytest.approx(earlier.objective)


def test_single_sources_are_found_where_some_plants_lack_a_product():
    scenario = generate({**SIZES, "customers": 60}, "tiers", 3).with_settings(single_source=True)
    plan = solve(scenario, iterations=2, workers=1)
    deliveries = {(flow.target, flow.source) for flow in plan.flows if flow.leg in TO_CUSTOMERS}
    assert len(deliveries) == 60


def test_changing_nothing_is_costed_for_as_long_as_todays_sites_can_serve():
    place = {"x": [0, 0], "y": [0, 0]}
    tables = {
        "depots": {"id": ["Old", "New"], **place, "existing": [1, 0], "capacity": [25, 99]},
        "customers": {"id": ["K"], "x": [3], "y": [4], "demand": [10]},
        "periods": {"id": list("1234"), "demand_factor": [1, 2, 3, 4], "weight": [1, 0.5, 1, 1]},
    }
    plan = solve(Scenario({role: Table(role, cells) for role, cells in tables.items()}))
    assert plan.baseline is None
    assert plan.baseline_by_period == (50, 100, None, None)
