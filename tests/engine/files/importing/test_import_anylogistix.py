"""A small workbook in the form that anyLogistix exports."""

import pytest

from depotwise.engine import InputError, load
from depotwise.engine.studies.checking import check
from support.files import column, write_workbook

ALL = "(All periods)"
PATH = "TransportationCostCalculatorDistance[kmCost::{};fixedCost::0.0;kmCO2::0.0]"


def export(**changes):
    sheets = {
        "Scenario settings": [["type", "NO"], ["name", "Trial"]],
        "Customers": [
            ["Name", "Type", "Location", "Inclusion Type"],
            ["Shop", "Customer", "Shop location", "Include"],
            ["Gone", "Customer", "Shop location", "Exclude"],
        ],
        "DCs and Factories": [
            ["Name", "Type", "Location", "Initially Open", "Inclusion Type"],
            ["East", "DC", "East location", False, "Consider"],
            ["West", "DC", "West location", True, "Consider"],
            ["Works", "Factory", "Works location", True, "Include"],
        ],
        "Locations": [
            ["Code", "Name", "City", "Latitude", "Longitude"],
            *(
                [None, f"{name} location", None, 50, lon]
                for lon, name in enumerate(["Works", "West", "East", "Shop"], 5)
            ),
        ],
        "Demand": [
            ["Customer", "Product", "Demand Type", "Time Period"],
            [
                "Shop",
                "Tea",
                "PeriodicDemand[period::Uniform(4.0,6.0);quantity::Normal(3.0,50.0)]",
                ALL,
            ],
        ],
        "Periods": [
            ["Name", "Start", "End", "Demand Coefficient"],
            ["Trial", "2025-01-01", "2025-01-10", 2],
        ],
        "Products": [["Name", "Unit", "Cost"], ["Tea", "pcs", 0]],
        "Groups": [["Name", "Customers", "Sites", "Groups"], ["DCs", None, "List 1", None]],
        "Groups List Contents": [["List 1"], ["East"], ["West"]],
        "Assets Constraints": [["Group", "Min", "Max", "Inclusion Type"], ["DCs", 1, 1, "Include"]],
        "Facility Expenses": [
            ["Facility", "Expense Type", "Value", "Time Unit", "Time Period"],
            ["DCs", "otherCost", 3, "day", ALL],
            ["West", "otherCost", 70, "week", ALL],
            ["East", "initialCost", 11, "day", ALL],
            ["DCs", "carryingCost", 1, "day", ALL],
        ],
        "Processing Cost": [
            ["Facility", "Product", "Type", "Units", "Cost"],
            ["DCs", "(All products)", "OutShipmProc", "pcs", 0.5],
        ],
        "Production": [
            ["Site", "Product", "Production Cost", "Max Throughput"],
            ["Works", "Tea", 2, 0],
        ],
        "Product Flows": [
            ["Source", "Destination", "Product"],
            ["Works", "DCs", "(All products)"],
            ["DCs", "(All customers)", "(All products)"],
        ],
        "Paths": [
            ["From", "To", "Cost Calculation", "Distance", "Distance Unit", "Vehicle Type"],
            ["Works location", "DCs", PATH.format(2), 100, "km", "Truck"],
            ["East", "Shop", PATH.format(4), 50, "km", "Truck"],
            ["West", "Shop", PATH.format(8), 150, "km", "Truck"],
        ],
        "Vehicle Types": [["Name", "Capacity", "Capacity Unit"], ["Truck", 100, "pcs"]],
        "Tariffs": [["From", "To", "Ad Valorem"], ["Works location", "East location", 0.1]],
    }
    return sheets | changes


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
