from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from support.clicking import PATIENCE, click, click_map, show, site, solve, type_into
from support.scenarios import by_hand, on_a_line, scenario


def test_the_page_is_listed_only_where_co2_counts(window):
    explore = window.workspace.explore
    show(window, by_hand())
    assert explore.chooser.isRowHidden(explore.pages.index(explore.co2))
    window.commands["ask.co2"].trigger()
    click(explore.co2.run_button)
    assert "does not count CO2" in explore.co2.status.text()


def test_a_point_is_a_plan_and_says_what_a_tonne_costs(qtbot, window):
    depots = on_a_line("D", [0, 0], fixed_cost=[100, 400], fixed_co2=[9000, 1000])
    settings = {"study": "network", "outbound_rate": 0, "currency": "EUR"}
    show(window, scenario(settings, depots=depots, customers=on_a_line("C", [1], demand=[10])))
    page = window.workspace.explore.co2
    window.commands["ask.co2"].trigger()
    type_into(page.boxes["points"][1], "2")
    qtbot.waitUntil(lambda: not page.job.is_busy, timeout=PATIENCE)
    assert [dot[:2] for dot in page.chart.dots] == [(1, 400), (9, 100)]
    QTest.keyClick(page.chart, Qt.Key.Key_Right)
    assert window.document.shown.open == ["D2"]
    assert "each tonne avoided costs 37.5 EUR" in window.document.preview.remark
    assert window.document.project.exploration("co2", None).result is page.result


def test_a_click_in_a_what_if_closes_a_manufacturer_and_another_frees_it(qtbot, window):
    manufacturers = on_a_line("M", [0, 300], fixed_cost=[10, 10])
    customers = on_a_line("C", [100], demand=[1])
    show(window, scenario({"study": "network"}, manufacturers=manufacturers, customers=customers))
    solve(qtbot, window)
    what_if = window.workspace.what_if
    what_if.begin()
    for objective in (210, 110):
        click_map(window, site(window, "manufacturers", 0))
        qtbot.waitUntil(lambda: not what_if.job.is_busy, timeout=PATIENCE)
        assert window.document.shown.objective == objective
