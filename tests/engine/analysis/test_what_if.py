from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from depotwise.engine import InputError, export, load, solve
from depotwise.engine.analysis.alternatives import alternatives
from depotwise.engine.analysis.margins import Margins
from depotwise.engine.analysis.reflowing import for_reflow, with_all_depots
from depotwise.engine.analysis.what_if import Change, WhatIf
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.plans.summary import summary_of
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.edits import (
    delete_rows,
    scale_cells,
    set_cells,
    with_column,
    with_only_open,
)
from depotwise.engine.scenario.placing import add_zone, move_sites
from depotwise.engine.studies.generating import generate
from support import some
from support.networks import KINDS, best_or_none, every_plan, solved_networks
from support.reference import plain_mip
from support.scenarios import BY_HAND_COST, by_hand, on_a_line, rows, scenario

pytestmark = pytest.mark.usefixtures("kernels")
CASES = max(3, some(6))


def last(what_if, change):
    *_, answer = what_if.answers(change, Stop())
    assert answer.is_final
    return answer


def objective(plan):
    return pytest.approx(np.inf if plan is None else plan.objective, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_what_if_costs_what_a_fresh_solve_with_those_depots_does(kind, tmp_path):
    random, feasible = np.random.default_rng(1), 0
    for plan in solved_networks(kind, CASES):
        what_if, change = WhatIf(plan), Change()
        for turn in range(4):
            row, case = int(random.integers(len(plan.figures.is_open))), what_if.sites
            spot = case.positions("depots")[row] + 0.05
            is_move = turn == 2 and np.isfinite(spot).all()
            change = change.moving(row, tuple(spot)) if is_move else change.flipping(row)
            for row, spot in change.moved.items():
                case = move_sites(case, "depots", rows(row), np.array([spot]))
            fresh = best_or_none(
                with_only_open(for_reflow(case, plan.study), what_if.is_open(change))
            )
            answer = last(what_if, change)
            assert (answer.plan.objective if answer.plan else np.inf) == objective(fresh)
            assert answer.plan or answer.note
            if answer.plan:
                feasible += 1
                export(answer.plan, tmp_path / "kept.depotwise")
                assert (
                    open_project(tmp_path / "kept.depotwise").entry.plans[0].open
                    == answer.plan.open
                )
                assert (
                    answer.plan.scenario is not plan.scenario
                    or kind in ("greenfield", "p-median", "max-cover", "p-center")
                    or (answer.plan.objective >= plan.objective - 1e-6 * abs(plan.objective))
                )
    assert feasible >= CASES


def test_a_what_if_agrees_with_a_plain_mip():
    for plan in solved_networks("rules", CASES):
        what_if, change = WhatIf(plan), Change(frozenset({0}))
        answer = last(what_if, change)
        expected = plain_mip(with_only_open(plan.scenario, what_if.is_open(change)))
        assert (answer.plan.objective if answer.plan else np.inf) == pytest.approx(
            np.inf if expected is None else expected, rel=1e-6
        )


def test_a_what_if_says_which_rule_it_breaks_and_why_it_has_no_plan():
    plan = solve(by_hand(max_depots=2))
    what_if = WhatIf(plan)
    third = last(what_if, Change().flipping(2))
    assert (third.plan.objective, third.note) == (
        BY_HAND_COST + 50,
        "It goes against max_depots, which is 2.",
    )
    assert (third.plan.scenario.setting("max_depots"), third.plan.lower_bound) == (3, None)
    short = last(what_if, Change().flipping(0))
    assert (short.plan, short.decisions.open) == (None, ("D2",))
    assert "short by 20" in short.note
    swap = Change().flipping(1).flipping(2)
    assert what_if.describe(swap) == "open D3; close D2"
    assert (last(what_if, swap).plan.scenario, last(what_if, swap).plan.lower_bound) == (
        plan.scenario,
        BY_HAND_COST,
    )
    assert solve(what_if.around(Change().flipping(2))).open == ["D1", "D3"]


def test_a_free_site_is_moved_pinned_and_kept_out_of_zones():
    case = load("sample:greenfield").with_settings(max_depots=3)
    plan = solve(
        add_zone(case, "forbidden", np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])), iterations=2
    )
    what_if, change = WhatIf(plan), Change().moving(0, (-0.38, 39.47))
    moved = last(what_if, change).plan
    assert (moved.scenario, moved.new_sites["N1"]) == (plan.scenario, (-0.38, 39.47))
    around = solve(what_if.around(change), iterations=2, start=moved)
    assert (len(around.open), len(around.new_sites)) == (3, 2)
    assert around.objective <= moved.objective
    assert (
        last(what_if, Change().moving(0, (0.5, 0.5))).note == "A new site is in a forbidden zone."
    )


def test_a_front_has_no_what_if():
    with pytest.raises(InputError, match="pick another plan"):
        WhatIf(solve(load("sample:competitive"), iterations=200))


@pytest.mark.parametrize(
    "kind", ["plain", "balancing", "uncertain", "uncapacitated", "p-center", "greenfield"]
)
def test_each_depots_margins_are_those_of_fresh_solves(kind):
    for plan in solved_networks(kind, 3):
        case = for_reflow(with_all_depots(plan), plan.study)
        for margin in Margins(plan).of(None, Stop()):
            other = plan.figures.is_open.copy()
            other[margin.row] ^= True
            assert plan.objective + margin.flipped == objective(
                best_or_none(with_only_open(case, other))
            )
            if margin.enlarged is not None:
                larger = scale_cells(case, "depots", rows(margin.row), "capacity", 1.1)
                assert plan.objective + margin.enlarged == objective(
                    best_or_none(with_only_open(larger, plan.figures.is_open))
                )


def test_margins_in_words():
    margins = Margins(solve(set_cells(by_hand(), "depots", rows(1), {"capacity": 25})))
    first, _, third = (margins.in_words(each) for each in margins.of(range(3), Stop()))
    assert first[1] == "With 5 (10%) more capacity: no change"
    assert third == ["If opened: +50 (+1.4%)"]
    full = Margins(
        solve(set_cells(by_hand(inbound_rate=0), "depots", rows(1, 2), {"capacity": [25, 0]}))
    )
    (margin,) = full.of([1], Stop())
    assert (margin.enlarged, full.in_words(margin)[0]) == (
        -2.5 * 80,
        "If closed: the depots could not serve everyone",
    )


@pytest.mark.parametrize("kind", ["plain", "balancing", "uncertain", "p-median"])
def test_the_alternatives_are_the_next_best_sets(kind):
    compared = 0
    for plan in [each for each in solved_networks(kind, CASES) if len(each.figures.is_open) < 7]:
        fewest = len(plan.open) if kind == "p-median" else plan.scenario.setting("min_depots") or 0
        allowed = range(fewest, (plan.scenario.setting("max_depots") or 99) + 1)
        others = [
            each
            for each in every_plan(plan.scenario)
            if len(each.open) in allowed and each.open != plan.open
        ]
        costs = {tuple(each.open): each.objective for each in others}
        busy = [
            each
            for each in others
            if len(each.open) == fewest or each.figures.throughput[each.figures.is_open].all()
        ]
        *_, found = [], *alternatives(plan, 3, 600, Stop())
        assert [each.objective for each in found] == pytest.approx(
            [costs.pop(tuple(each.open)) for each in found], rel=1e-6
        )
        for mine, best in zip(found, sorted(each.objective for each in busy), strict=False):
            compared += 1
            assert mine.objective <= best + 1e-6 * abs(best)
    assert compared


@pytest.mark.parametrize("seed", range(3))
def test_among_more_depots_the_search_finds_the_next_best_too(seed):
    random = np.random.default_rng(seed)
    depots = random.uniform(0, 100, 13)
    customers = random.uniform(0, 100, 40)
    fixed = random.uniform(20, 60, 13)
    case = scenario(
        depots=on_a_line("D", depots, fixed_cost=fixed), customers=on_a_line("C", customers)
    )
    sets = np.array(list(product((False, True), repeat=13))[1:])
    distance = np.abs(depots[:, None] - customers)
    costs = sets @ fixed + np.where(sets[..., None], distance, np.inf).min(axis=1).sum(axis=1)
    *_, found = alternatives(solve(case, gap=0), 4, 600, Stop())
    assert [each.objective for each in found] == pytest.approx(np.sort(costs)[1:5])


def test_alternatives_for_free_sites_are_other_layouts():
    plan = solve(load("sample:greenfield").with_settings(max_depots=4), iterations=1)
    found = next(alternatives(plan, 2, 60, Stop()))
    assert found[0].new_sites != plan.new_sites


@pytest.mark.parametrize("kind", KINDS)
def test_the_saving_is_on_a_fresh_solve_of_todays_depots(kind, tmp_path):
    for plan in solved_networks(kind, 3):
        case = with_all_depots(plan)
        exists = np.arange(len(plan.figures.is_open)) % 3 < 2
        marked = solve(with_column(case, "depots", "existing", exists * 1.0), gap=0, iterations=40)
        if today := best_or_none(with_only_open(case, exists)):
            assert marked.saving == pytest.approx(
                today.objective - marked.objective, abs=1e-6 * abs(today.objective)
            )
            export(marked, tmp_path / "plan.depotwise")
            assert (
                open_project(tmp_path / "plan.depotwise").entry.plans[0].baseline == marked.baseline
            )
        else:
            assert "Today's network" in marked.notices[-1]


def test_todays_network_is_costed_without_a_rule_that_it_breaks():
    today = with_column(by_hand(), "depots", "existing", [1, 0, 1])
    plan = solve(today.with_settings(max_distance=50))
    assert plan.baseline == solve(with_only_open(today, np.array([True, False, True]))).objective
    assert "breaks a rule" in plan.notices[-1]
    assert summary_of(plan).key_figures()["Saving on today"].endswith("%)")
    alone = solve(with_column(by_hand(), "depots", "existing", [1, 0, 0]))
    assert (alone.saving, "short by 20" in alone.notices[-1]) == (None, True)


@pytest.mark.parametrize(
    "study",
    [
        "two-stage",
        "balancing",
        "uncertain",
        "uncapacitated",
        "p-median",
        "max-cover",
        "set-cover",
        "p-center",
        "greenfield",
    ],
)
def test_a_run_after_an_edit_starts_from_the_last_plan(study):
    sizes = {"customers": 30} | ({} if study == "greenfield" else {"depots": 15})
    before = solve(case := generate(study, sizes, None, 3), iterations=30)
    edited = (
        delete_rows(case, {"customers": rows(0)})
        if study != "balancing"
        else replace(case, name="Edited")
    )
    warm = solve(edited, iterations=1, start=before)
    *_, same = WhatIf(before).answers(Change(), Stop())
    assert warm.objective <= same.plan.objective + 1e-9 * abs(before.objective)
    assert any("started from" in notice for notice in warm.notices)


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_any_start_leads_to_the_same_optimum(kind):
    plans = solved_networks(kind, CASES)
    for plan, other in pairwise(plans):
        for start in (plan, other):
            assert solve(plan.scenario, gap=0, start=start).objective == objective(plan)


def test_moving_a_depot_of_todays_network_does_not_change_todays_cost():
    plan = solve(with_column(by_hand(), "depots", "existing", [1, 0, 1]))
    what_if, change = WhatIf(plan), Change().moving(0, (12.0, 0.0))
    for case in (what_if.around(change), last(what_if, change).plan.scenario):
        assert solve(case).baseline == plan.baseline
