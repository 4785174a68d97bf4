"""Whole plans against enumeration, a plain MIP and published optima."""

import csv

import numpy as np
import pytest

from depotwise.engine import InfeasibleError, InputError, NoPlanError, load, solve
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import STUDIES
from support import PUBLIC_DATA, needs_public_data
from support.reference import by_enumeration, plain_mip
from support.scenarios import BY_HAND_COST, by_hand, random_scenario

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.parametrize("method", ["auto", "psds", "mip"])
def test_a_plan_worked_out_by_hand(method):
    plan = solve(by_hand(), method=method)
    assert (plan.objective, plan.open) == (BY_HAND_COST, ["D1", "D2"])
    assert plan.flows == [
        ("inbound", "M1", "D1", 40),
        ("inbound", "M1", "D2", 30),
        ("outbound", "D1", "C1", 40),
        ("outbound", "D2", "C2", 30),
    ]
    assert (plan.status, plan.gap) == (("optimal", 0) if method == "mip" else ("feasible", None))


@pytest.mark.parametrize("seed", range(120))
def test_auto_and_psds_against_enumeration(seed):
    scenario = random_scenario(seed)
    best = by_enumeration(scenario) if seed < 40 else plain_mip(scenario)
    if best is None:
        with pytest.raises(InfeasibleError):
            solve(scenario)
        with pytest.raises((InfeasibleError, NoPlanError)):
            solve(scenario, method="psds")
    else:
        assert solve(scenario).objective == pytest.approx(best, rel=1e-7, abs=1e-7)
        assert best * (1 - 1e-7) <= solve(scenario, method="psds").objective <= best * 1.02 + 1e-7


@pytest.mark.parametrize("seed", range(200, 270))
def test_mip_honours_any_mix_of_rules(seed):
    scenario = random_scenario(seed, side_rules=True)
    best = plain_mip(scenario)
    if best is None:
        with pytest.raises(InfeasibleError):
            solve(scenario, method="mip")
    else:
        plan = solve(scenario, method="mip", gap=0)
        assert plan.objective == pytest.approx(best, rel=1e-7, abs=1e-7)
        assert plan.status == "optimal"
        assert all(bound is None or bound <= best * (1 + 1e-7) for _, _, bound in plan.history)


@pytest.mark.parametrize("variant", ["geographic", "random"])
def test_a_larger_plan_against_a_plain_mip(variant):
    scenario = generate("two-stage", {"manufacturers": 5, "depots": 16, "customers": 30}, variant, 3)
    assert solve(scenario).objective == pytest.approx(plain_mip(scenario), rel=1e-8)


def test_a_rule_beyond_flows_is_refused_by_psds_and_passed_on_by_auto():
    with pytest.raises(InputError, match="psds cannot honour single_source"):
        solve(by_hand(single_source=True), method="psds")
    plan = solve(by_hand(single_source=True))
    assert plan.objective == BY_HAND_COST
    assert "single_source" in plan.notices[-1]


def test_psds_searches_when_most_depots_are_needed():
    scenario = generate("capacitated", {"depots": 20}).with_settings(max_depots=None)
    depots = scenario.table("depots")
    small = np.full(20, scenario.values("customers", "demand").sum() / 14.5)
    scenario = scenario.with_table(type(depots)("depots", {**depots.columns, "capacity": small}))
    plan = solve(scenario, method="psds", iterations=1, parameters={"closing_rounds": 0})
    assert plan.ended_by == "iterations"  # It had a second round to go.
    assert len(plan.open) >= 15


def test_reflow_costs_a_given_set():
    study = STUDIES["two-stage"]
    problem = study.build(by_hand(), new_stop_flag())
    assert study.reflow(problem, np.array([True, True, True]))[0] == BY_HAND_COST + 50
    assert study.reflow(problem, np.array([True, False, False])) is None


@needs_public_data
def test_or_library_optima():
    with (PUBLIC_DATA / "optima.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    rows = [row for row in rows if (row["format"], row["study"], row["set"]) == ("orlib", "capacitated", "")]
    assert len(rows) == 37
    for row in rows:
        plan = solve(load(PUBLIC_DATA / row["file"], format="orlib", study="capacitated"))
        assert plan.objective == pytest.approx(float(row["value"]), abs=0.002), row["file"]
