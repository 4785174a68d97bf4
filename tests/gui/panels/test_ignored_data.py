from depotwise.engine.scenario.table import Table
from support.clicking import show, solve
from support.scenarios import by_hand


def test_the_plan_panel_and_the_problems_name_ignored_data(qtbot, window):
    lanes = Table("lanes", {"from": ["D1"], "to": ["D2"], "unit_cost": [1]})
    show(window, by_hand(study="two-stage").with_table(lanes))
    problems = window.workspace.problems
    qtbot.waitUntil(lambda: any("between depots" in each.message for each in problems.findings))

    solve(qtbot, window)
    summary = window.workspace.summary
    assert summary.quality.text() == "Proven optimal"
    assert summary.ignored.isVisible()
    assert "1 lane between depots" in summary.ignored.text()

    show(window, by_hand())
    solve(qtbot, window)
    assert not summary.ignored.isVisible()
