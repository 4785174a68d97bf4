"""The window with a plan of several periods."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.plans.comparison import moves_between
from depotwise.engine.runs.run import Progress
from depotwise.gui.exporting import exporter
from depotwise.gui.map.layers.difference import difference_of
from depotwise.gui.panels import period_bar
from depotwise.gui.state.focus import EVERYTHING
from depotwise.gui.state.preview import PlanPreview
from support.chain_by_hand import chain, decisions, plan, with_cases, without_depots
from support.clicking import LEFT, click, click_cell, selected, show


def open_plan(window, shown, page="charts"):
    window.document.open(Project((Entry(shown.scenario, (shown,)),)), None)
    window.workspace.tabs.setCurrentWidget(window.workspace.plan_tables)
    window.workspace.plan_tables.turn_to(page)
    QApplication.processEvents()


def figures(window):
    return {name.text(): value.text() for name, value in window.workspace.summary._rows}


def schedule(window):
    lines = window.workspace.summary.schedule
    return [line.text() for line in lines if line.isVisible() and line.text()]


def pages(window):
    tables = window.workspace.plan_tables
    names = enumerate(tables.page_names)
    return {name for place, name in names if not tables.chooser.isRowHidden(place)}


def click_spot(chart, title):
    chart.grab()
    (spot,) = (s for s in chart.spots if s.lines[0] == title and isinstance(s.area, QRectF))
    QTest.mouseClick(chart, LEFT, pos=spot.area.center().toPoint())


def test_the_map_the_tables_and_the_figures_follow_the_slider(qtbot, window, monkeypatch):
    open_plan(window, plan(), "flows")
    space = window.workspace
    bar = space.periods
    rows = space.plan_tables.view.rows
    whole_cost = space.summary.cost.text()
    assert (bar.name.text(), bar.case.isVisible(), rows.sheet.length) == ("All periods", False, 9)
    assert schedule(window) == [
        "2027: open Leipzig, small",
        "2028: enlarge Leipzig to large; close E",
    ]
    assert figures(window)["CO2"] == "458.5 kg"

    QTest.keyClick(bar.slider, Qt.Key.Key_End)
    assert (bar.name.text(), rows.sheet.length) == ("2028", 5)
    assert space.map.scene.sites["depots"].is_open.tolist() == [True, True, False]
    assert schedule(window) == ["2028: enlarge Leipzig to large", "2028: close E"]
    assert (figures(window)["CO2"], figures(window)["Cost in 2028"]) == ("208.5 kg", "910.85")
    assert space.summary.cost.text() == whole_cost
    space.plan_tables.turn_to("schedule")
    assert (rows.sheet.length, space.plan_tables.scope.text()) == (3, "The whole plan")
    click_cell(space.plan_tables.view, 2, "id")
    assert selected(window) == {"depots": [2]}

    click(bar.all_button)
    assert window.document.focus == EVERYTHING
    monkeypatch.setattr(period_bar, "LONGEST_STEP", 1)
    played = []
    window.document.focused.connect(lambda: played.append(window.document.focus.period))
    bar.play.trigger()
    qtbot.waitUntil(lambda: not bar.play.isChecked())
    assert played == ["2027", "2028"]


def test_every_page_shows_each_period_and_case_and_the_charts_select(window):
    open_plan(window, plan(*with_cases()), "sankey")
    space = window.workspace
    charts = space.plan_tables.charts
    click_spot(charts["sankey"].chart, "Leipzig")
    assert selected(window) == {"depots": [1]}
    space.map.grab()
    space.plan_tables.turn_to("timeline")
    click_spot(charts["timeline"].timeline, "E")
    assert selected(window) == {"depots": [2]}
    click_spot(charts["timeline"].costs, "2028")
    assert space.periods.name.text() == "2028"
    space.periods.case.setCurrentIndex(2)
    assert "Cost in 2028, case low" in figures(window)
    for stop in (2, 0):
        space.periods.slider.setValue(stop)
        for page in sorted(pages(window)):
            space.plan_tables.turn_to(page)
            space.plan_tables.grab()
    assert space.map.scene.lines["outbound"].quantity.tolist() == [15]


def test_the_bar_and_the_pages_show_only_where_there_is_something_for_them(window):
    space = window.workspace
    open_plan(window, plan(*without_depots()))
    assert (space.periods.isVisible(), schedule(window)) == (False, [])
    assert "CO2" not in figures(window)
    assert pages(window) & {"sankey", "timeline", "co2_chart", "schedule"} == {"sankey"}
    assert [bar.label for bar in space.plan_tables.overview.depots.bars] == ["M"]
    show(window, chain({"study": "two-stage"}))
    assert not space.periods.isVisible()
    show(window, chain())
    space.periods.slider.setValue(1)
    assert space.map.scene.sites["customers"].size.tolist() == [10, 0]


def test_a_passing_plan_is_shown_in_the_chosen_period(qtbot, window):
    scenario = chain()
    show(window, scenario)
    space = window.workspace
    space.periods.slider.setValue(2)
    report = Progress("", objective=1.0, decisions=decisions)
    with qtbot.waitSignal(space.presenter.passed):
        space.presenter.show_passing(scenario, report)
    space.summary.show_progress(scenario, report, space.presenter.outcome)
    assert space.map.scene.sites["depots"].size_name.tolist() == ["", "large", ""]
    assert (figures(window)["Open depots"], figures(window)["CO2"]) == ("2 of 3", "208.5 kg")


def test_a_plan_keeps_its_periods_after_they_are_edited_away(window):
    open_plan(window, plan())
    space = window.workspace
    space.periods.slider.setValue(2)
    window.document.edit("edit", chain(periods=[{"id": "spring"}]))
    assert (space.periods.name.text(), space.map.scene.is_stale) == ("2028", True)
    window.document.show(0, None)
    assert (space.periods.periods, space.periods.name.text()) == (["spring"], "All periods")


def test_a_comparison_is_of_all_periods_in_every_view(window):
    shown = plan()
    open_plan(window, shown)
    bar = window.workspace.periods
    bar.slider.setValue(2)
    outcome, marks = difference_of(shown, shown, moves_between(shown, shown))
    window.document.show_preview(PlanPreview(bar, outcome.scenario, outcome, shown, marks=marks))
    assert (bar.isEnabled(), bar.name.text()) == (False, "All periods")
    assert figures(window)["CO2"] == "458.5 kg"


def test_unfinished_periods_and_orders_do_not_trouble_the_slider(window):
    orders = [
        {"customer": "C", "product": "A", "demand": 10},
        {"customer": "C", "product": "A", "demand": 7, "period": "unknown"},
        {"customer": "nobody", "product": "A", "demand": 5},
    ]
    periods = [{"id": "a"}, {"id": ""}, {"id": "b", "demand_factor": 3}, {"id": "a"}]
    show(window, chain(periods=periods, orders=orders, cases=[{"id": "only"}]))
    bar = window.workspace.periods
    bar.slider.setValue(2)
    assert bar.periods == ["a", "b"]
    assert window.workspace.map.scene.sites["customers"].size.tolist() == [30, 0]


def test_an_export_says_that_it_has_more_than_the_period_on_show(window, monkeypatch, tmp_path):
    monkeypatch.setattr(exporter, "choose_new_file", lambda *_: tmp_path / "plan.json")
    open_plan(window, plan(), "flows")
    said = []
    window.exporter.reported.connect(said.append)
    window.exporter.export_plan(".json")
    window.document.set_focus(EVERYTHING._replace(period="2028"))
    window.exporter.export_plan(".json")
    assert ["the whole plan" in each for each in said] == [False, True]
