"""Bounds and proofs where costs span 1e-6 to 1e15, against solvers that use exact fractions."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

from depotwise.engine import InfeasibleError, solve
from depotwise.engine.analysis.reflowing import DepotEvaluator
from depotwise.engine.analysis.stress.draws import draw
from depotwise.engine.analysis.stress.testing import stress_test
from depotwise.engine.runs.pool import Stop, new_stop_flag
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.two_stage.lagrangian_dual import initial_dual, solve_dual
from depotwise.engine.solvers.two_stage.problem import build_problem
from depotwise.engine.solvers.two_stage.relaxation import relax
from depotwise.engine.solvers.two_stage.tasks import EARLY_ROOT
from support import containers, nearest, reference, some
from support.exact import exactly
from support.scenarios import RULES, on_a_line, random_scenario, scenario, with_cells
from support.spreads import SMALLEST_HUGE_COST, SPREADS, spread_scenario

pytestmark = pytest.mark.usefixtures("kernels")

# What a gap of 0 proves, and as much again for rounding in the plan's own cost.
PRECISION = 2e-9
GAPS = (0, 1e-4)
# Study, whether it has side rules, and method.
PROVING = [
    *(("uncapacitated", False, method) for method in ("auto", "bbdual", "pdloc", "mip")),
    ("p-median", False, "auto"),
    *itertools.product(("capacitated", "two-stage"), (False, True), ("auto", "mip")),
    *itertools.product(["balancing"], [False], ("auto", "mip")),
]


def seeds_for(method):
    """Each run of HiGHS starts a process."""
    return range(1 if method == "mip" else some(4))


@cache
def case_and_optimum(study, spread, seed, rules=False):
    case = spread_scenario(study, spread, seed, rules)
    plain_mip = containers.plain_mip if study == "balancing" else reference.plain_mip
    return case, plain_mip(case, solver=exactly)


def assert_sound(plan, least, most, gap):
    """No claim of the plan is false, given that the optimum is from `least` to `most`."""
    slack = PRECISION * max(abs(least), abs(most))
    bounds = [bound for _, _, bound in plan.history if bound is not None]
    assert max(bounds, default=-math.inf) <= most + slack
    assert plan.objective >= least - slack
    assert plan.status != "optimal" or plan.objective <= most + gap * abs(plan.objective) + slack


def assert_proven(plan, spread):
    """Rounding may leave a little gap where costs have all sizes, but not where lanes
    are barred.
    """
    assert plan.status == "optimal" or (spread != "barred" and plan.gap <= 1e-4)


def check_bounds(study, rules, method, spread, seed, gap):
    case, optimum = case_and_optimum(study, spread, seed, rules)
    options = {"method": method, "gap": gap, "seed": seed, "workers": 1}
    if optimum is None:
        with pytest.raises(InfeasibleError):
            solve(case, **options)
    else:
        plan = solve(case, **options)
        assert_sound(plan, optimum, optimum, gap)
        assert_proven(plan, spread)


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize(("study", "rules", "method"), PROVING)
def test_the_optimum_is_proven_and_no_bound_passes_it(study, rules, method, spread):
    for seed, gap in itertools.product(seeds_for(method), GAPS):
        check_bounds(study, rules, method, spread, seed, gap)


def as_routes(case):
    """The same costs, as a table of whole routes."""
    cost = {(row["from"], row["to"]): row["unit_cost"] for row in reference.rows_of(case, "lanes")}
    sites = (reference.rows_of(case, role) for role in ("manufacturers", "depots", "customers"))
    routes = {"from": [], "via": [], "to": [], "unit_cost": []}
    for plant, depot, customer in itertools.product(*sites):
        lanes = cost[plant["id"], depot["id"]] + cost[depot["id"], customer["id"]]
        routes["from"].append(plant["id"])
        routes["via"].append(depot["id"])
        routes["to"].append(customer["id"])
        routes["unit_cost"].append(plant["unit_cost"] + depot["handling_cost"] + lanes)
    return case.with_table(Table("routes", routes))


def check_uncertain(spread, seed, gap):
    """The term for uncertainty is largest with one route a customer, and least with all 8 alike."""
    case, linear = case_and_optimum("uncertain", spread, seed)
    beta = (0.1, 1, 1e3, 1e6)[seed % 4]
    case = (as_routes(case) if seed % 3 == 1 else case).with_settings(beta=beta)
    if linear is None:
        with pytest.raises(InfeasibleError):
            solve(case, gap=gap, workers=1)
    else:
        demand = case.values("customers", "demand")
        most = linear + demand @ (np.log(demand) - 1) / beta
        plan = solve(case, gap=gap, workers=1)
        assert_sound(plan, most - demand.sum() * math.log(8) / beta, most, gap)
        assert_proven(plan, spread)


@pytest.mark.parametrize("spread", SPREADS)
def test_uncertain_bounds_keep_within_what_the_linear_optimum_allows(spread):
    for seed, gap in itertools.product(range(6), GAPS):
        check_uncertain(spread, seed, gap)


def check_nearest(study, seed, gap):
    """These studies add up demand, count depots or compare distances, so those are spread."""
    random = np.random.default_rng(seed)
    distance = 10 ** random.uniform(-6, 15, (7, 12))
    demand = 10 ** random.uniform(-6, 15, 12)
    depot, customer = np.indices(distance.shape).reshape(2, -1)
    lanes = {"from": [f"D{n}" for n in depot], "to": [f"C{n}" for n in customer]}
    settings = {"study": study, "service_distance": 1e9 if study == "set-cover" else 1}
    settings["max_depots"] = 7 if study == "set-cover" else 2 + seed % 2
    settings["max_distance"] = 1e15 if seed % 2 else None
    made = scenario(
        settings,
        depots={"id": [f"D{n}" for n in range(7)]},
        customers={"id": [f"C{n}" for n in range(12)], "demand": demand},
        lanes=lanes | {"distance": distance.ravel()},
    )
    case = nearest.Case(made, distance, distance, demand, np.zeros(7), np.full(7, "candidate"))
    optimum = nearest.by_enumeration(case)
    plan = solve(made, gap=gap, workers=1)
    assert_sound(plan, optimum, optimum, gap)
    assert plan.status == "optimal"


@pytest.mark.parametrize("study", ["max-cover", "set-cover", "p-center"])
def test_the_studies_by_distance_equal_enumeration(study):
    for seed, gap in itertools.product(range(8), GAPS):
        check_nearest(study, seed, gap)


def without_barred_lanes(case):
    """They are banned, because a lane that is not listed would take the cost of its reverse."""
    cost = case.table("lanes").column("unit_cost")
    is_usable = cost < SMALLEST_HUGE_COST
    return with_cells(case, "lanes", allowed=is_usable, unit_cost=cost * is_usable)


def barred_cases(study, count):
    """Those that have a plan with no huge cost, and its optimum with the barred lanes left out."""
    found = 0
    for seed in itertools.count():
        case, linear = case_and_optimum(study, "barred", seed)
        if linear is not None and linear < SMALLEST_HUGE_COST / 1000:
            yield case, solve(without_barred_lanes(case), gap=0, workers=1).objective
            found += 1
            if found == count:
                break


@pytest.mark.parametrize(
    ("study", "method"),
    [
        ("uncertain", "auto"),
        ("uncertain", "open-close"),
        ("two-stage", "psds"),
        ("balancing", "ss-vnd"),
    ],
)
def test_a_barred_lane_is_as_good_as_none(study, method):
    for case, optimum in barred_cases(study, 3):
        plan = solve(
            case, method=method, gap=0, workers=1, iterations=None if method == "auto" else 5
        )
        assert plan.objective == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("bar", ["unit_cost", "distance", "outbound_rate"])
def test_lanes_may_be_barred_by_cost_by_distance_or_by_rate(bar, method):
    """Each customer has two usable lanes. D1 and D3 serve all four, for 10 + 12 + 5 x 4 x 0.1."""
    usable = {(1, 1), (1, 2), (2, 2), (2, 3), (3, 3), (3, 4), (4, 4), (4, 1)}
    pairs = (
        sorted(usable) if bar == "outbound_rate" else list(itertools.product(range(1, 5), repeat=2))
    )
    lanes = {
        "from": [f"D{depot}" for depot, _ in pairs],
        "to": [f"C{customer}" for _, customer in pairs],
        "distance" if bar == "distance" else "unit_cost": [
            0.1 if pair in usable else 1e15 for pair in pairs
        ],
    }
    case = scenario(
        {"outbound_rate": 1e15 if bar == "outbound_rate" else 1},
        depots=on_a_line("D", [0, 1, 2, 3], fixed_cost=[10, 11, 12, 13], capacity=[10] * 4),
        customers=on_a_line("C", [5, 6, 7, 8], demand=[5] * 4),
        lanes=lanes,
    )
    plan = solve(case, method=method, gap=0)
    assert (plan.status, plan.open) == ("optimal", ["D1", "D3"])
    assert plan.objective == pytest.approx(24)


def test_a_tiny_order_may_take_a_lane_that_is_dearer_than_the_first_ceiling():
    """Opening D2 for 50 is cheaper than 1e-6 x 1e9, but not than 1e-6 times a low ceiling."""
    case = scenario(
        {"study": "capacitated"},
        depots={"id": ["D1", "D2"], "fixed_cost": [10, 50]},
        customers={"id": ["C1", "C2"], "demand": [10, 1e-6]},
        lanes={"from": ["D1", "D1", "D2"], "to": ["C1", "C2", "C2"], "unit_cost": [1, 1e9, 0]},
    )
    plan = solve(case)
    assert (plan.status, plan.open) == ("optimal", ["D1", "D2"])
    assert plan.lower_bound <= 70


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_solver_agrees_with_highs_on_ordinary_costs(seed):
    case = random_scenario(seed)
    assert reference.plain_mip(case, solver=exactly) == pytest.approx(reference.plain_mip(case))


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("has_products", [False, True])
def test_each_case_of_a_stress_test_has_its_cheapest_flows(has_products, spread):
    """One product goes by the network simplex, and several by HiGHS."""

    def make(seed):
        case = spread_scenario("two-stage", spread, seed).with_settings(shortage_cost=1e12)
        return RULES["products"](case) if has_products else case

    for case in map(make, range(3)):
        plan = solve(case, workers=1)
        test = stress_test(plan, {"draws": 3, "handling_spread": 0, "demand_spread": 0.1})
        role = "orders" if has_products else "customers"
        demand = case.values(role, "demand")
        for place, cost in enumerate(test.outcomes["This plan"].cost):
            factor = draw(test.options, place, 4, 5)[1]
            drawn = with_cells(case, role, demand=demand * np.resize(factor, len(demand)))
            assert cost == pytest.approx(reference.plain_mip(drawn, plan.open, exactly), rel=1e-6)


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("study", ["capacitated", "two-stage"])
def test_a_what_if_has_the_cheapest_flows_through_its_depots(study, spread):
    for seed in range(3):
        case = spread_scenario(study, spread, seed).with_settings(
            max_depots=None, shortage_cost=1e12
        )
        evaluator = DepotEvaluator(case, solve(case, workers=1))
        for closed in range(-1, 4):
            is_open = np.arange(4) != closed
            least = reference.plain_mip(case, case.table("depots").ids[is_open], exactly)
            assert evaluator.reflow(is_open, Stop()).objective == pytest.approx(least, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_a_depot_reaches_its_min_throughput_whatever_its_handling_costs(seed):
    """Rounding at 1e15 must not take the lanes that it needs off the bound's shortlist."""
    random = np.random.default_rng(seed)
    case = scenario(
        {
            "study": "capacitated",
            "shortage_cost": 1e-3 * random.random(),
            "outbound_rate": random.random(),
        },
        depots=on_a_line("D", [0], handling_cost=[1e15], min_throughput=[9], status=["open"]),
        customers=on_a_line("C", random.random(3)),
        orders={"customer": ["C1", "C2", "C3"], "product": ["P", "Q", "P"], "demand": [5, 6, 7]},
        products={"id": ["P", "Q"], "volume": [1, 0.5]},
    )
    problem = build_problem(case, has_manufacturers=False)[0]
    relaxation = relax(problem)
    start = initial_dual(relaxation, problem.state)
    assert (
        0
        < solve_dual(relaxation, start, problem.state, np.inf, EARLY_ROOT, new_stop_flag()).bound
        <= 9.001e15
    )
