"""Plans of the studies without capacities, against enumeration, a plain MIP and
published optima.
"""

import csv
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from depotwise.engine import InfeasibleError, load, solve
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.edits import set_cells
from depotwise.engine.solvers.covering import p_center
from depotwise.engine.solvers.uflp import auto, dual_tree, ranking
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import STUDIES
from support import PUBLIC_DATA, needs_public_data, some
from support.nearest import by_enumeration, by_mip, objective_of, random_case, random_costs
from support.scenarios import random_scenario, with_products

seeds = st.integers(0, 2**32)
EXACT = ["uncapacitated", "p-median", "max-cover", "set-cover", "p-center"]
PAPERS = ["bbdual", "pdloc"]


def assert_optimal(case, best, **options):
    if best == np.inf:
        with pytest.raises(InfeasibleError):
            solve(case.scenario, gap=0, **options)
        return
    plan = solve(case.scenario, gap=0, **options)
    assert (plan.objective, plan.status) == (pytest.approx(best, rel=1e-8, abs=0), "optimal")
    assert objective_of(case, plan.figures.is_open) == pytest.approx(best, rel=1e-8, abs=0)
    assert all(bound is None or bound <= best * (1 + 1e-9) for _, _, bound in plan.history)


@pytest.mark.parametrize("study", EXACT)
@settings(max_examples=some(80))
@given(seeds)
def test_auto_against_enumeration(study, seed):
    case = random_case(seed, study)
    assert_optimal(case, by_enumeration(case))


@settings(max_examples=some(100))
@given(seeds, st.sampled_from(["ordered", "original"]), st.booleans())
def test_the_papers_methods_against_enumeration(seed, ascent, multi_ascent):
    case = random_case(seed, "uncapacitated")
    best = by_enumeration(case)
    for method in PAPERS:
        assert_optimal(
            case, best, method=method, parameters={"ascent": ascent, "multi_ascent": multi_ascent}
        )


@settings(max_examples=some(20))
@given(seeds)
def test_mip_against_enumeration(seed):
    case = random_case(seed, "uncapacitated")
    assert_optimal(case, by_enumeration(case), method="mip")


@pytest.mark.parametrize("study", EXACT)
@settings(max_examples=some(10))
@given(seeds, st.sampled_from([1, 2]))
def test_larger_cases_against_a_plain_mip(study, seed, workers):
    case = random_case(seed, study, 20, 30)
    best = by_mip(case)
    for method in ["auto", *PAPERS * (study == "uncapacitated")]:
        assert_optimal(case, best, method=method, workers=workers)


@pytest.mark.parametrize("study", EXACT)
def test_lanes_that_are_worked_out_in_blocks(study, monkeypatch):
    monkeypatch.setattr(ranking, "CELLS_AT_ONCE", 1)
    for seed in range(12):
        case = random_case(seed, study, 6, 70)
        assert_optimal(case, by_enumeration(case))


@pytest.mark.parametrize("seed", range(15))
def test_products_cost_what_they_do_in_the_capacitated_study(seed):
    scenario = with_products(random_scenario(seed), seed).with_settings(
        min_depots=None, default_capacity=None
    )
    scenario = scenario.with_table(scenario.table("depots").without_column("capacity"))
    outcomes = []
    for study in ("capacitated", "uncapacitated"):
        try:
            outcomes.append(solve(scenario, study=study, gap=0).objective)
        except InfeasibleError:
            outcomes.append(np.inf)
    assert outcomes[1] == pytest.approx(outcomes[0], rel=1e-7)


@pytest.fixture(scope="module")
def stubborn():
    case = random_costs(0, 40, 60)
    return case, by_mip(case)


@pytest.mark.parametrize("method", ["auto", *PAPERS])
def test_a_run_that_ends_early_has_a_valid_bound(stubborn, method):
    case, best = stubborn
    for iterations in (1, 2):
        plan = solve(case.scenario, method=method, iterations=iterations)
        assert plan.status == "feasible"
        assert 0 < plan.lower_bound <= best <= plan.objective * (1 + 1e-12)
    stop = threading.Event()
    plan = solve(
        random_costs(0, 200, 200).scenario,
        method=method,
        stop=stop,
        on_progress=lambda at: at.lower_bound and stop.set(),
    )
    assert (plan.ended_by, plan.status) == ("stop", "feasible")
    assert plan.lower_bound < plan.objective


@pytest.mark.parametrize("method", ["auto", *PAPERS])
def test_with_no_memory_for_nodes_the_search_goes_deep(stubborn, method, monkeypatch):
    monkeypatch.setattr("depotwise.engine.solvers.search.node_queue.MOST_BYTES", 0)
    monkeypatch.setattr(dual_tree, "MOST_BYTES", 0)
    assert_optimal(*stubborn, method=method)


@pytest.mark.parametrize("workers", [1, 2])
def test_highs_finishes_what_the_bound_has_left(stubborn, workers, monkeypatch):
    monkeypatch.setattr(auto, "PATIENCE", 0)
    monkeypatch.setattr(auto, "HIGHS_GAP", 1)
    stages = set()
    assert_optimal(*stubborn, workers=workers, on_progress=lambda at: stages.add(at.stage))
    assert "Proving the plan with HiGHS" in stages


def test_radii_that_are_left_undecided_are_settled_later(monkeypatch):
    scenario = generate("p-center", {"depots": 80, "customers": 400}, "geographic")
    radius = solve(scenario, gap=0).objective
    monkeypatch.setattr(p_center, "FIRST_WORK_LIMIT", 10)
    plan = solve(scenario, gap=0)
    assert (plan.objective, plan.status) == (radius, "optimal")
    covering = scenario.with_settings(study="set-cover", max_depots=None)
    at, under = (
        solve(covering.with_settings(service_distance=each)).objective
        for each in (radius, radius - 1e-4)
    )
    assert at <= scenario.setting("max_depots") < under


@pytest.mark.parametrize("study", [*EXACT, "greenfield"])
def test_a_seed_repeats_its_plan(study):
    scenario = generate(
        study, {"customers": 300} | ({} if study == "greenfield" else {"depots": 100})
    )
    one, other = (solve(scenario, iterations=8, workers=1, seed=3) for _ in range(2))
    assert one.decisions == other.decisions


@pytest.mark.parametrize("study", EXACT)
@settings(max_examples=some(25))
@given(seeds)
def test_reflow_costs_any_set_of_depots(study, seed):
    case = random_case(seed, study)
    scenario = case.scenario.with_settings(min_depots=None, max_depots=len(case.fixed))
    case = case._replace(
        scenario=set_cells(scenario, "depots", np.arange(len(case.fixed)), {"status": "candidate"})
    )
    case.status[:] = "candidate"
    is_open = np.random.default_rng(seed).random(len(case.fixed)) < 0.6
    try:
        found = STUDIES[study].reflow(
            STUDIES[study].build(case.scenario, new_stop_flag()), is_open, None, new_stop_flag()
        )
    except InfeasibleError:
        found = None
    assert (found[0] if found else np.inf) == pytest.approx(objective_of(case, is_open), rel=1e-9)


def published(*folders):
    if not PUBLIC_DATA.is_dir():
        return []
    with (PUBLIC_DATA / "optima.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["study"] in EXACT]
    rows = [row for row in rows if row["file"].startswith(folders)]
    step = round(len(rows) / some(len(rows))) if rows else 1
    return [pytest.param(row, id=row["file"]) for row in rows[::step]]


@needs_public_data
@pytest.mark.parametrize("row", published("orlib", "ufllib_bilde", "ufllib_euclid", "ufllib_m/MO"))
def test_published_optima_are_proven(row):
    scenario = load(PUBLIC_DATA / row["file"], format=row["format"], study=row["study"])
    for method in ["auto", *PAPERS * row["file"].startswith(("orlib_cap", "ufllib_euclid"))]:
        plan = solve(scenario, method=method, gap=0)
        assert (plan.objective, plan.status) == (
            pytest.approx(float(row["value"]), abs=0.002),
            "optimal",
        )


@needs_public_data
def test_san_francisco():
    files = {"depots": "store", "customers": "demand", "lanes": "network"}
    tables = {
        role: next((PUBLIC_DATA / "planner_files").glob(f"spopt__SF_{part}*"))
        for role, part in files.items()
    }
    scenario = load(
        tables=tables, columns={"customers.demand": "POP2000"}, settings={"distance_unit": "m"}
    )
    four, near = {"max_depots": 4}, {"service_distance": 5000}
    answers = {
        "p-median": (four, 2_848_268_129.71),
        "p-center": (four, 7403.06),
        "set-cover": (near, 8),
        "max-cover": (four | near, 79_866),
    }
    for study, (given_settings, answer) in answers.items():
        plan = solve(scenario.with_settings(**given_settings), study=study)
        assert (plan.objective, plan.status) == (pytest.approx(answer, abs=0.01), "optimal")


@needs_public_data
@pytest.mark.parametrize(
    ("size", "cost", "sites"), [(49, 1_133_295.75, 7), (150, 2_182_017.34, 11)]
)
def test_daskin(size, cost, sites):
    path = PUBLIC_DATA / "planner_files" / f"daskin__Daskin{size}.xlsx"
    roles = ("depots", "customers")
    columns = {
        f"{role}.{axis}": header for role in roles for axis, header in (("lon", "x"), ("lat", "y"))
    }
    plan = solve(load(tables=dict.fromkeys(roles, path), columns=columns))
    assert (plan.study, plan.objective, len(plan.open)) == (
        "uncapacitated",
        pytest.approx(cost, abs=0.01),
        sites,
    )
