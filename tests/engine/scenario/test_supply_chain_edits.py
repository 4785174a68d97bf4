import math

import numpy as np
import pytest

from depotwise.engine.core.errors import InputError
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.in_use import is_column_in_use, is_table_in_use, with_blank_column
from depotwise.engine.scenario.supply_chain import periods, products, sites, sizes, transport
from depotwise.engine.scenario.supply_chain.emission_factors import co2_rate
from depotwise.engine.scenario.table import Table
from support.scenarios import by_hand, cells, on_a_line, rows, scenario

ALL = rows(0, 1, 2)
TWO_SIZES = [{"id": "S", "capacity": 10, "fixed_cost": 5}, {"id": "L", "fixed_cost": 9}]
NO_FALLBACK = sizes.Figures(0, 0)


def with_orders(**more):
    orders = {"customer": ["C1", "C2"], "product": ["bread", "cake"], "demand": [40, 30], **more}
    return by_hand().with_table(Table("orders", orders))


def with_notes(case, role, *notes):
    return case.with_table(case.table(role).with_columns(note=list(notes)))


def test_sizes_that_are_edited_or_renamed_keep_the_planners_own_columns():
    before = sizes.set_sizes(by_hand(), "depots", rows(0, 1), TWO_SIZES)
    before = with_notes(before, "sizes", "a", "b", "c", "d")
    edited = [{"id": "XL"}, {"id": "L", "fixed_cost": 11}, {**TWO_SIZES[0], "id": "XS"}]
    after = sizes.set_sizes(before, "depots", rows(0), edited)
    assert cells(after, "sizes", "id") == ["S", "L", "XL", "L", "XS"]
    assert cells(after, "sizes", "note") == ["c", "d", "", "b", "a"]


def test_the_rows_of_every_other_form_keep_the_planners_own_columns():
    def edit(case, value):
        case = periods.set_periods(case, periods.years(2027, 2, value, 0))
        bands = [{"up_to": 10 * value, "rate": 1}, {"above": 10 * value, "rate": value}]
        case = transport.set_tariff(case, "van", None, bands)
        case = products.set_recipe(case, "cake", [{"input": "bread", "quantity": value}])
        made = [{"product": "cake", "supply": value}]
        case = products.set_products(case, "manufacturers", rows(0), made)
        handled = [{"product": "cake", "capacity": value}]
        return products.set_products(case, "depots", rows(0), handled)

    notes = {"periods": ["a", "b"], "tariffs": ["c", "d"], "recipes": ["e"]}
    notes |= {"production": ["f"], "handling": ["g"]}
    before = edit(with_orders(), 1)
    for role, texts in notes.items():
        before = with_notes(before, role, *texts)
    after = edit(before, 2)
    assert {role: cells(after, role, "note") for role in notes} == notes


def test_rows_of_production_and_handling_are_counted_as_rows():
    assert [TABLES[role].singular for role in ("sizes", "handling")] == ["size", "handling row"]


def test_sizes_are_multiples_of_each_sites_own_figures():
    after = sizes.scale_sizes(by_hand(), "depots", rows(0, 1), sizes.USUAL_SCALES, NO_FALLBACK)
    assert cells(after, "sizes", "site") == ["D1"] * 3 + ["D2"] * 3
    assert cells(after, "sizes", "id") == ["small", "medium", "large"] * 2
    assert cells(after, "sizes", "capacity") == [25, 50, 100] * 2
    assert cells(after, "sizes", "fixed_cost") == [65, 100, 150, 130, 200, 300]
    assert list(after.table("sizes").columns) == ["site", "id", "capacity", "fixed_cost"]


def test_only_a_missing_figure_is_taken_from_the_fallback():
    depots = on_a_line("D", [0, 1], capacity=[np.nan, 8], fixed_cost=[0, np.nan])
    case = scenario(depots=depots)
    assert sizes.lacks_figures(case, "depots", rows(0))
    assert not sizes.lacks_figures(by_hand(), "depots", ALL)
    figures = sizes.own_figures(case, "depots", rows(0, 1), sizes.Figures(20, 7))
    assert figures == [(20, 0), (8, 7)]


def test_new_sizes_replace_those_of_these_sites_alone():
    before = sizes.set_sizes(by_hand(), "depots", ALL, TWO_SIZES)
    after = sizes.set_sizes(before, "depots", rows(1), [])
    assert cells(after, "sizes", "site") == ["D1", "D1", "D3", "D3"]
    assert sizes.set_sizes(before, "depots", rows(1), TWO_SIZES) is before
    with pytest.raises(InputError, match="Rows 1 and 3 are for the same size"):
        sizes.set_sizes(before, "depots", ALL, TWO_SIZES * 2)


def test_sizes_tell_a_depot_from_a_manufacturer_with_its_id():
    case = scenario(manufacturers=on_a_line("A", [0]), depots=on_a_line("A", [1, 2]))
    case = sizes.set_sizes(case, "depots", rows(0, 1), TWO_SIZES[:1])
    case = sizes.set_sizes(case, "manufacturers", rows(0), TWO_SIZES[1:])
    assert cells(case, "sizes", "kind") == ["depot", "", "manufacturer"]
    assert [size["id"] for size in sizes.sizes_of(case, "depots", 0)] == ["S"]


@pytest.mark.parametrize(("tier", "expected"), [("first", [2, 1, 2]), ("last", [1, 2, 1])])
def test_some_depots_become_a_new_tier(tier, expected):
    assert cells(sites.set_tier(by_hand(), rows(1), tier), "depots", "tier") == expected
    with pytest.raises(InputError, match="not all"):
        sites.set_tier(by_hand(), ALL, tier)


def test_hubs_are_added_at_central_depots_without_the_depots_figures():
    depots = on_a_line("D", [0, 1, 2, 100, 101, 102, 103, 104], capacity=[5] * 8)
    before = scenario(depots=depots)
    central = sites.central_depots(before, 2)
    assert sorted(before.positions("depots", central)[:, 0] > 50) == [False, True]
    after = sites.add_hubs(before, "depots", rows(1, 5), {"fixed_cost": 70, "capacity": None})
    assert cells(after, "depots", "tier") == [2] * 8 + [1] * 2
    assert cells(after, "depots", "name")[8:] == ["D2 hub", "D6 hub"]
    assert cells(after, "depots", "x")[8:] == [1 + 2.6, 102 - 2.6]
    assert after.values("depots", "capacity")[8:].tolist() == [math.inf] * 2
    assert after.values("depots", "fixed_cost").tolist() == [0] * 8 + [70] * 2


def test_the_hub_of_a_site_with_no_position_has_none():
    after = sites.add_hubs(scenario(depots={"id": ["D1"]}), "depots", rows(0), {})
    assert set(after.table("depots").columns) == {"id", "name", "tier"}


def test_a_new_depot_has_the_tier_and_sizes_of_most_others():
    before = sites.set_tier(by_hand(), rows(0), "first")
    before = sizes.set_sizes(before, "depots", rows(1, 2), TWO_SIZES)
    after = sites.like_the_others(before, edits.add_rows(before, "depots", 1, {}))
    assert cells(after, "depots", "tier") == [1, 2, 2, 2]
    assert sizes.sizes_of(after, "depots", 3) == sizes.sizes_of(after, "depots", 1)
    plain = edits.add_rows(by_hand(), "depots", 1, {})
    assert sites.like_the_others(by_hand(), plain) is plain


def test_a_group_gets_its_members_and_limits():
    after = sites.set_group(by_hand(), "depots", rows(0, 2), "north", None, 1)
    after = sites.set_group(after, "manufacturers", rows(0), "north", 1, 2)
    assert cells(after, "depots", "group") == ["north", "", "north"]
    assert [cells(after, "groups", name) for name in ("min_open", "max_open")] == [[1], [2]]
    assert cells(sites.set_group(after, "depots", rows(0), None), "depots", "group")[0] == ""
    with pytest.raises(InputError, match="Fewest open"):
        sites.set_group(after, "depots", ALL, "north", 3, 2)


def test_production_keeps_a_bare_product_and_handling_does_not():
    listed = [{"product": "bread"}, {"product": "cake", "supply": 3, "capacity": 0}]
    after = products.set_products(with_orders(), "manufacturers", rows(0), listed)
    after = products.set_products(after, "depots", rows(0, 1), listed)
    assert cells(after, "production", "product") == ["bread", "cake"]
    assert cells(after, "handling", "product") == ["cake", "cake"]
    assert cells(after, "handling", "capacity") == [0, 0]
    with pytest.raises(InputError, match=r"Row 1: 'bred' is not an id in products.*bread"):
        products.set_products(after, "depots", ALL, [{"product": "bred"}])


def test_a_new_input_becomes_a_product_and_a_loop_is_refused():
    after = products.set_recipe(with_orders(), "bread", [{"input": "flour", "quantity": 0.5}])
    assert cells(after, "products", "id") == ["bread", "cake", "flour"]
    after = products.set_recipe(after, "cake", [{"input": "bread", "quantity": 1}])
    assert products.recipe_of(after, "bread") == [{"input": "flour", "quantity": 0.5}]
    with pytest.raises(InputError, match="flour would be needed to make itself"):
        products.set_recipe(after, "flour", [{"input": "cake", "quantity": 1}])


def test_a_tariff_is_replaced_by_its_mode_and_leg():
    case = transport.set_tariff(by_hand(), "truck", "outbound", [{"rate": 1}])
    case = transport.set_tariff(case, "truck", None, [{"rate": 2}])
    bands = [{"up_to": 50, "rate": 3}, {"above": 50, "rate": 4}]
    case = transport.set_tariff(case, "truck", "outbound", bands)
    assert cells(case, "tariffs", "rate") == [2, 3, 4]
    with pytest.raises(InputError, match="Row 1: Up to must be more than Above"):
        transport.set_tariff(case, "rail", None, [{"above": 5, "up_to": 5}])


@pytest.mark.parametrize(
    ("study", "leg", "band", "is_honoured"),
    [
        ("capacitated", "outbound", {"rate": 1}, True),
        ("capacitated", None, {"rate": 1}, True),
        ("capacitated", "inbound", {"rate": 1}, False),
        ("two-stage", "inbound", {"rate": 1}, True),
        ("two-stage", "direct", {"rate": 1}, False),
        ("two-stage", "outbound", {"co2_rate": 1}, False),
        ("max-cover", "outbound", {"rate": 1}, False),
        ("network", "supply", {"co2_rate": 1}, True),
    ],
)
def test_which_studies_honour_a_tariff(study, leg, band, is_honoured):
    assert transport.honours_tariff(study, leg, [band]) == is_honoured


def test_a_lane_keeps_its_row_even_if_that_is_listed_backwards():
    lanes = {"from": ["C1", "D1"], "to": ["D1", "C1"], "product": ["", "cake"], "distance": [7, 8]}
    case = with_orders().with_table(Table("lanes", lanes))
    case = transport.set_lane(case, "outbound", "D1", "C1", {"capacity": 5})
    case = transport.set_lane(case, "direct", "M1", "C2", {"fixed_cost": 9, "capacity": None})
    assert case.values("lanes", "capacity").tolist() == [5, math.inf, math.inf]
    assert transport.lane_figures(case, "direct", "M1", "C2")["fixed_cost"] == 9
    assert "leg" not in case.table("lanes").columns
    with pytest.raises(InputError, match="From: 'C1' is not an id in depots"):
        transport.set_lane(case, "outbound", "C1", "C2", {})


def test_a_lane_between_shared_ids_names_its_leg():
    case = scenario(manufacturers=on_a_line("A", [0]), depots=on_a_line("A", [1, 2]))
    after = transport.set_lane(case, "transfer", "A1", "A2", {"capacity": 5})
    assert cells(after, "lanes", "leg") == ["transfer"]


def test_years_grow_and_are_discounted_from_the_second():
    after = periods.set_periods(by_hand(), periods.years(2030, 3, 0.1, 0.25))
    assert cells(after, "periods", "id") == ["2030", "2031", "2032"]
    assert cells(after, "periods", "weight") == [1, 0.8, 0.64]
    assert cells(after, "periods", "demand_factor") == [1, 1.1, 1.21]


def test_periods_that_orders_name_cannot_be_dropped():
    quarters = periods.seasons(periods.SEASONS["Quarters"], "Q4", 0.5)
    after = periods.set_periods(with_orders(period=["Q2", ""]), quarters)
    assert cells(after, "periods", "demand_factor") == [1, 1, 1, 1.5]
    with pytest.raises(InputError, match="The orders table has rows for Q2"):
        periods.set_periods(after, periods.years(2030, 2, 0, 0))


@pytest.mark.parametrize(
    ("kg", "unit", "rate"), [(1000, "km", 0.0347), (500, "mi", 0.0279221), (2000, "m", 6.94e-5)]
)
def test_a_preset_is_converted_to_the_scenarios_units(kg, unit, rate):
    assert co2_rate("Freight train", kg, unit) == rate


def test_tables_and_columns_of_the_supply_chain_are_in_use_once_they_are_there():
    def in_use(case, role):
        return {each.name for each in TABLES[role].fields if is_column_in_use(case, role, each)}

    plain = by_hand()
    assert [is_table_in_use(plain, role) for role in ("routes", "tariffs", "sizes")] == [1, 0, 0]
    assert in_use(plain, "orders") == {"customer", "product", "demand", "supply"}
    assert "kind" not in in_use(plain, "sizes")
    timed = periods.set_periods(plain, periods.years(2030, 2, 0, 0))
    assert in_use(timed, "lanes") - in_use(plain, "lanes") == {"period"}
    tiered = with_blank_column(plain, "depots", "tier")
    assert in_use(tiered, "depots") - in_use(plain, "depots") == {"tier"}
