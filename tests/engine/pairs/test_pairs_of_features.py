"""Every pair of features in a tiny scenario, against `mip`, the audit and the project file."""

import itertools
import threading

import numpy as np
import pytest

from depotwise.engine import InfeasibleError, export, load, solve
from depotwise.engine.analysis.calibration.calibrating import calibrate
from depotwise.engine.analysis.what_if import Change, WhatIf
from depotwise.engine.plans.headline import paid_costs
from depotwise.engine.reports.tables import plan_tables
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.edits import with_column
from depotwise.engine.scenario.merging.areas import unmerge
from depotwise.engine.scenario.merging.stand_ins import is_merged
from depotwise.engine.studies.checking import require_sound
from depotwise.engine.studies.today import network_before
from support.stored import reopened
from support.supply_chains.paired import FEATURES, LINES, features_of, with_features

pytestmark = pytest.mark.usefixtures("kernels")

EXACT = {"gap": 0, "workers": 1}
CLOSE = 1e-6
EXPORTS = ("plan.xlsx", "plan.json", "plan.html", "plan.geojson", "tables")


def solved(scenario, **options):
    """The plan, or None if there is none."""
    try:
        return solve(scenario, **EXACT, **options)
    except InfeasibleError:
        return None


def assert_matches_mip(scenario, plan):
    """Merged customers may lead to other sites than the best, and prove nothing."""
    best = solved(unmerge(scenario), method="mip", with_baseline=False)
    assert (plan is None) == (best is None)
    if plan is None:
        return
    require_sound(plan)
    slack = CLOSE * (abs(best.objective) + 1)
    assert plan.objective >= best.objective - slack
    assert all(bound is None or bound <= best.objective + slack for *_, bound in plan.history)
    if not is_merged(scenario):
        assert plan.status == "optimal"
        assert plan.objective <= best.objective + slack


def assert_costs_to_serve_add_up(plan):
    served = plan.cost_to_serve
    assert served.total.sum() + served.idle_total == pytest.approx(sum(paid_costs(plan).values()))


def assert_reopens_the_same(plan, folder):
    opened = reopened(plan, folder)
    assert opened.scenario == plan.scenario
    np.testing.assert_equal(plan_tables(opened), plan_tables(plan))
    if (before := network_before(plan)) is not None:
        assert network_before(opened).figures.costs == pytest.approx(before.figures.costs)
    return opened


def test_seven_seeds_have_every_pair():
    covered = set()
    for seed in range(len(LINES)):
        covered.update(itertools.combinations(sorted(features_of(seed)), 2))
    assert covered == set(itertools.combinations(sorted(FEATURES), 2))


@pytest.mark.parametrize("seed", range(5 * len(LINES)))
def test_any_two_features_of_a_supply_chain(town, tmp_path, seed):
    scenario = with_features(features_of(seed), seed, town)
    plan = solved(scenario)
    assert_matches_mip(scenario, plan)
    if plan is not None:
        assert_costs_to_serve_add_up(plan)
        opened = assert_reopens_the_same(plan, tmp_path)
        export(opened, tmp_path / EXPORTS[seed % len(EXPORTS)])


@pytest.mark.parametrize("seed", range(10))
def test_roads_with_periods_after_a_stop(town, tmp_path, seed):
    scenario = with_features({"roads", "stock", "time_limits", "opening_and_closing"}, seed, town)
    stop = threading.Event()

    def stop_at_first_plan(progress):
        if progress.objective is not None:
            stop.set()

    stopped = solved(scenario, stop=stop, on_progress=stop_at_first_plan, with_baseline=False)
    start = stopped and assert_reopens_the_same(stopped, tmp_path)
    assert_matches_mip(scenario, solved(scenario, start=start, with_baseline=False))


@pytest.mark.parametrize("seed", range(10))
def test_cases_with_a_what_if_on_a_reopened_plan(town, tmp_path, seed):
    scenario = with_features({"cases", "shortage", "roads", "sizes"}, seed, town)
    what_if = WhatIf(reopened(solved(scenario), tmp_path))
    change = Change().flipping(seed % len(scenario.table("depots")))
    *_, answer = what_if.answers(change, Stop())
    status = np.where(what_if.is_open(change), "open", "closed").astype(object)
    forced = with_column(scenario, "depots", "status", status)
    assert answer.plan.objective == pytest.approx(solved(forced, method="mip").objective)
    assert_reopens_the_same(answer.plan, tmp_path)


@pytest.mark.parametrize("seed", range(10))
def test_tariffs_with_calibration_in_a_workbook(town, tmp_path, seed):
    study = ["network", "two-stage", "capacitated", "uncapacitated"][seed % 4]
    scenario = with_features({"tariffs", "shipments", "products", "roads"}, seed, town, study)
    fitted = calibrate(scenario).scenario
    export(fitted, tmp_path / "fitted.xlsx")
    loaded = load(tmp_path / "fitted.xlsx")
    again = calibrate(loaded).comparison
    is_kept = ~again.is_outlier
    assert again.before[is_kept].sum() == pytest.approx(again.paid[is_kept].sum())
    assert_matches_mip(fitted, solved(loaded, with_baseline=False))
