"""Messages in the window's words, and figures in the planner's units."""

import pytest

from depotwise.engine.plans.goals import COST, UNCOVERED
from depotwise.engine.scenario.amounts import money_text, quantity_text, unit_cost_text
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.labels import in_labels, settings_named


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "settings, far_cost: it needs a service_distance too.",
            "Penalty if further: it needs a “Service distance” too.",
        ),
        (
            "depots, row 3 (max_depots), fixed_cost: 'min_depots' is no number.",
            "Depots, row 3 (max_depots), Fixed cost: 'min_depots' is no number.",
        ),
        ("depots: read 'City' as place.", "Depots: read 'City' as “Town or address”."),
        ("demand_points, my_own: it is not used.", "Demand points, my_own: it is not used."),
        (
            "A depot's limit: raise max_depots.\ndepots: use the study p-center.",
            "A depot's limit: raise “Most depots”.\n"
            "Depots: use the study “Which depots cut the longest trip most?”.",
        ),
    ],
)
def test_names_become_labels(message, shown):
    assert in_labels(message) == shown


@pytest.mark.parametrize(
    "message",
    [
        "Cannot read data/max_depots or road_map.osm.pbf.",
        "Add --column depots.fixed_cost=Rent.",
        "Customer big_shop needs 5.",
    ],
)
def test_the_planners_own_text_stays(message):
    assert in_labels(message) == message


def test_a_message_says_which_settings_it_is_about():
    message = "min_depots is 3, more than max_depots, at 'far_cost'. Lower min_depots."
    assert settings_named(message) == ["min_depots", "max_depots"]


@pytest.mark.parametrize(
    ("period", "said"),
    [("year", "a year"), ("Per Week", "a week"), ("monthly", "a month"), ("Jahr", "per Jahr")],
)
def test_figures_carry_unit_and_period(period, said):
    scenario = Scenario().with_settings(quantity_unit="pallets", currency="EUR", period_unit=period)
    assert quantity_text(scenario, 1200) == f"1,200 pallets {said}"
    assert money_text(scenario, 3_140_000, 2, is_short=True) == f"3.1 M EUR {said}"
    assert UNCOVERED.text(scenario, 1) == f"1 pallet {said}"
    assert unit_cost_text(scenario, 2.5) == "2.5 EUR per pallet"
    assert scenario.unit(SETTINGS["outbound_rate"]) == "EUR per pallet-km"


def test_figures_stand_bare_without_units():
    assert quantity_text(Scenario(), 1200) == "1,200"
    assert COST.text(Scenario(), 1200) == "1,200"
    assert UNCOVERED.text(Scenario(), 3) == "3 units"


def test_a_total_over_several_periods_is_not_for_one():
    scenario = Scenario({"periods": Table("periods", {"id": ["2030", "2031"]})})
    assert COST.text(scenario.with_settings(period_unit="year"), 5) == "5"


def test_a_capacity_without_a_limit_has_no_unit():
    pallets = Scenario().with_settings(quantity_unit="pallets", period_unit="year")
    assert quantity_text(pallets, 1200) == "1,200 pallets a year"
    assert quantity_text(pallets, float("inf")) == "unlimited"
