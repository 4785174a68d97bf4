"""Rows of demand that name no customer. They must never go to whoever is listed last."""

import pytest

from depotwise.engine import load
from support.files import column, write_workbook

DEPOTS = [["Name", "x", "y"], ["North", 0, 1000]]
PLACES = [["Name", "x", "y"], ["Ash", 300, 1000], ["Elm", 400, 0]]


def loaded(tmp_path, demand):
    sheets = {"Depots": DEPOTS, "Customers": PLACES, "Demand": demand}
    return load(write_workbook(tmp_path / "book.xlsx", sheets))


def demand_by_customer(scenario):
    role, key = ("orders", "customer") if len(scenario.table("orders")) else ("customers", "id")
    totals = {}
    for name, amount in zip(
        column(scenario, role, key), column(scenario, role, "demand"), strict=True
    ):
        totals[name] = totals.get(name, 0) + amount
    return totals


@pytest.mark.parametrize(
    ("header", "first", "second"), [("Product", "Nuts", "Bolts"), ("Month", "Jan", "Feb")]
)
def test_a_pivot_table_names_each_customer_once(tmp_path, header, first, second):
    rows = [["Ash", first, 1], [None, second, 2], ["Elm", first, 4], [None, second, 8]]
    scenario = loaded(tmp_path, [["Customer", header, "Demand"], *rows])
    assert demand_by_customer(scenario) == {"Ash": 3, "Elm": 12}
    assert "gave 2 rows with no 'Customer' to the customer above" in " ".join(scenario.notices)


def test_so_does_one_with_months_across(tmp_path):
    rows = [["Ash", "Nuts", 1, 2], [None, "Bolts", 4, 8], ["Elm", "Nuts", 16, 32]]
    scenario = loaded(tmp_path, [["Customer", "Product", "Jan", "Feb"], *rows])
    assert demand_by_customer(scenario) == {"Ash": 15, "Elm": 48}


def test_so_does_one_that_places_its_customers(tmp_path):
    customers = [
        ["Customer", "x", "y", "Product", "Jan", "Feb"],
        ["Ash", 300, 1000, "Nuts", 1, 2],
        [None, None, None, "Bolts", 4, 8],
        ["Elm", 400, 0, "Nuts", 16, 32],
    ]
    sheets = {"Depots": DEPOTS, "Customers": customers}
    scenario = load(write_workbook(tmp_path / "book.xlsx", sheets))
    assert demand_by_customer(scenario) == {"Ash": 15, "Elm": 48}


@pytest.mark.parametrize(
    "demand",
    [
        [
            ["Customer", "Product", "Demand"],
            ["Ash", "Nuts", 1],
            [None, "Nuts", 100],
            ["Ash", "Bolts", 2],
            ["Elm", "Nuts", 12],
        ],
        [["Customer", "Jan", "Feb"], ["Ash", 1, 2], [None, 70, 30], ["Elm", 4, 8]],
    ],
)
def test_a_stray_row_is_left_out_with_a_notice(tmp_path, demand):
    scenario = loaded(tmp_path, demand)
    assert demand_by_customer(scenario) == {"Ash": 3, "Elm": 12}
    assert "left out 1 row with no 'Customer', starting at row 3" in " ".join(scenario.notices)
