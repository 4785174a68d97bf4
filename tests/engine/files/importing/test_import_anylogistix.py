"""A small workbook in the form that anyLogistix exports."""

import pytest

from depotwise.engine import InputError, load
from depotwise.engine.studies.checking import check
from support.anylogistix import ALL, export
from support.files import column, write_workbook


def test_an_export_opens_as_a_scenario(tmp_path):
    scenario = load(write_workbook(tmp_path / "trial.xlsx", export()))
    assert column(scenario, "customers", "demand") == [50 * (10 / 5) * 2]
    assert column(scenario, "depots", "fixed_cost") == [30, 130]
    assert column(scenario, "depots", "lon") == [7, 6]
    assert column(scenario, "groups", "max_open") == [1]
    assert sorted(column(scenario, "lanes", "distance")) == [50, 100, 100, 150]
    unmapped = "\n".join(each for each in scenario.notices if each.startswith("Not carried over"))
    for words in ("keeping stock", "1 customer marked Exclude", "customs duties", "randomness"):
        assert words in unmapped
    assert column(scenario, "depots", "handling_cost") == [0.5, 0.5]
    assert column(scenario, "manufacturers", "unit_cost") == [2]
    assert column(scenario, "tariffs", "rate") == pytest.approx([2 / 100, 4 / 100])
    assert column(scenario, "lanes", "unit_cost")[-1] == pytest.approx(8 / 100 * 150)
    assert not [each for each in check(scenario) if each.severity == "error"]


def test_several_products_give_orders_and_production(tmp_path):
    sheets = export(Products=[["Name", "Unit", "Cost"], ["Tea", "pcs", 0], ["Rice", "pcs", 0]])
    sheets["Demand"].append(
        ["(All customers)", "Rice", "PeriodicDemand[period::1;quantity::3]", ALL]
    )
    sheets["Production"].append(["Works", "Rice", 1, 90])
    scenario = load(write_workbook(tmp_path / "trial.xlsx", sheets))
    assert column(scenario, "orders", "demand") == [200, 60]
    assert column(scenario, "production", "unit_cost") == [1, 2]


def test_figures_for_single_periods_are_averaged_by_days_and_limits_added(tmp_path):
    sheets = export()
    sheets["Periods"].append(["Rest", "2025-01-11", "2025-02-09", 1])
    sheets["Processing Cost"] = [
        ["Facility", "Product", "Type", "Units", "Cost", "Time Period"],
        ["DCs", "(All products)", "OutShipmProc", "pcs", 4, "Trial"],
        ["DCs", "(All products)", "OutShipmProc", "pcs", 8, "Rest"],
    ]
    sheets["Production"] = [
        ["Site", "Product", "Production Cost", "Max Throughput", "Time Period"],
        ["Works", "Tea", 2, 300, "Trial"],
        ["Works", "Tea", 6, 400, "Rest"],
    ]
    scenario = load(write_workbook(tmp_path / "trial.xlsx", sheets))
    assert column(scenario, "depots", "handling_cost") == [7, 7]
    assert column(scenario, "manufacturers", "unit_cost") == [5]
    assert column(scenario, "manufacturers", "supply") == [700]


def test_a_demand_that_is_not_understood_is_named(tmp_path):
    sheets = export()
    sheets["Demand"][1][2] = "PeriodicDemand[period::1;quantity::Weibull(1,2)]"
    with pytest.raises(InputError, match=r"Demand, Shop: .*Weibull"):
        load(write_workbook(tmp_path / "trial.xlsx", sheets))
