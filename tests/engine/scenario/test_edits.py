import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from depotwise.engine import InputError
from depotwise.engine.files.cell_text import copied_html, copied_text, enter, pasted_rows
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.lanes import listed_lanes
from depotwise.engine.scenario.table import Table
from support import some
from support.scenarios import by_hand, cells, on_a_line, random_scenario, rows, scenario


def linked():
    """Depot 1 and customer 1 share an id."""
    return scenario(
        manufacturers={"id": ["M"], "x": [0], "y": [0]},
        depots={"id": ["1", "2"], "name": ["Leeds", "York"], "x": [1, 2], "y": [0, 0]},
        customers={"id": ["1", "C"], "x": [3, 4], "y": [0, 0]},
        products={"id": ["P", "Q"]},
        lanes={
            "from": ["M", "1", "2", "1"],
            "to": ["1", "1", "1", "C"],
            "product": ["", "", "", "P"],
        },
        orders={"customer": ["1", "C"], "product": ["P", "Q"]},
        routes={"from": ["M"], "via": ["1"], "to": ["1"], "unit_cost": [1]},
    )


def pairs(case):
    return list(zip(cells(case, "lanes", "from"), cells(case, "lanes", "to"), strict=True))


def test_a_rename_reaches_only_the_references_to_that_site():
    depot = enter(linked(), "depots", rows(0), {"id": ["L"]})
    assert pairs(depot) == [("M", "L"), ("L", "1"), ("2", "1"), ("L", "C")]
    assert (cells(depot, "orders", "customer"), cells(depot, "routes", "via")) == (
        ["1", "C"],
        ["L"],
    )
    customer = enter(linked(), "customers", rows(0), {"id": ["A"]})
    assert pairs(customer) == [("M", "1"), ("1", "A"), ("2", "A"), ("1", "C")]
    assert (cells(customer, "orders", "customer"), cells(customer, "routes", "to")) == (
        ["A", "C"],
        ["A"],
    )


def test_two_ids_can_be_swapped_at_once():
    assert cells(
        enter(linked(), "products", rows(0, 1), {"id": ["Q", "P"]}), "orders", "product"
    ) == ["Q", "P"]


def test_a_deletion_takes_its_references_with_it():
    assert pairs(edits.delete_rows(linked(), {"depots": rows(0)})) == [("2", "1")]
    after = edits.delete_rows(linked(), {"customers": rows(0), "products": rows(0)})
    assert (pairs(after), cells(after, "orders", "customer"), len(after.table("routes"))) == (
        [("M", "1")],
        ["C"],
        0,
    )


def test_references_stay_with_the_other_of_two_rows_that_share_an_id():
    case = linked().with_table(Table("products", {"id": ["P", "P", "Q"]}))
    assert len(edits.delete_rows(case, {"products": rows(0)}).table("orders")) == 2
    assert cells(enter(case, "products", rows(1), {"id": ["R"]}), "orders", "product") == ["P", "Q"]


def costs(case):
    return [
        Lanes(case).transport("inbound").unit_cost.T,
        Lanes(case).transport("outbound").unit_cost,
    ]


@settings(max_examples=some(300))
@given(st.integers(0, 10_000), st.sampled_from(["manufacturers", "depots", "customers"]), st.data())
def test_edits_leave_every_other_lane_costing_the_same(seed, role, data):
    case = random_scenario(seed)
    table = case.table(role)
    assume(len(table) and not any(each.severity == "error" for each in check_tables(case)))
    row = data.draw(st.integers(0, len(table) - 1))
    free = [
        each
        for each in ("new", "0", "5", "7", "D0", "D1", "C0", "C1", "M0")
        if each not in table.ids
    ]
    wanted = data.draw(st.sampled_from(free))
    back_to_plant = listed_lanes(case)["depots", "manufacturers"].rows
    try:
        renamed = enter(case, role, rows(row), {"id": [wanted]})
    except (
        InputError
    ):  # Only for a lane from a depot to a manufacturer, which no leg can tell from its reverse.
        assert len(back_to_plant)
        renamed = enter(case, role, rows(row), {"id": ["new"]})
    deleted = edits.delete_rows(case, {role: rows(row)})
    doubled = edits.duplicate_rows(case, {role: rows(row)})
    axes = {"manufacturers": (1, None), "depots": (0, 0), "customers": (None, 1)}[role]
    for axis, was, *now in zip(
        axes, costs(case), costs(renamed), costs(deleted), costs(doubled), strict=True
    ):
        np.testing.assert_array_equal(now[0], was)
        np.testing.assert_array_equal(now[1], was if axis is None else np.delete(was, row, axis))
        np.testing.assert_array_equal(
            now[2], was if axis is None else np.take(was, [*range(len(table)), row], axis)
        )
    for each in (renamed, deleted, doubled):
        assert [finding for finding in check_tables(each) if finding.severity == "error"] == []


def test_a_new_site_has_a_free_id_and_typical_figures():
    case = by_hand().with_table(Table("customers", on_a_line("C", [1, 2]) | {"id": ["D4", "D5"]}))
    after = edits.add_rows(case, "depots", 2, {"x": 7, "y": 8})
    assert cells(after, "depots", "id")[3:] == ["D6", "D7"]
    assert (cells(after, "depots", "fixed_cost")[3], cells(after, "depots", "capacity")[3]) == (
        100,
        50,
    )


def test_a_first_demand_leaves_the_others_at_their_default():
    case = by_hand().with_table(Table("customers", on_a_line("C", [1, 2])))
    assert cells(enter(case, "customers", rows(1), {"demand": ["5"]}), "customers", "demand") == [
        1,
        5,
    ]
    assert enter(case, "depots", rows(1), {"handling_cost": [""]}) == case


def test_scaling_is_tidy_and_takes_a_blank_as_its_default():
    case = scenario(
        {"default_capacity": 10}, depots=on_a_line("D", [1, 2, 3], capacity=[100, np.nan, np.inf])
    )
    scaled = edits.scale_cells(case, "depots", rows(0, 1, 2), "capacity", 1.1)
    assert cells(scaled, "depots", "capacity") == [110, 11, np.inf]
    with pytest.raises(InputError, match=r"row 2 \(D1\), capacity: -100 must be at least 0"):
        edits.scale_cells(case, "depots", rows(0), "capacity", -1)


def test_rows_are_followed_through_edits():
    first = by_hand()
    later = edits.add_rows(edits.delete_rows(first, {"depots": rows(0)}), "depots", 1, {"id": "D1"})
    later = enter(later, "depots", rows(0), {"id": ["other"]})
    assert later.table("depots").rows_from(first.table("depots")).tolist() == [-1, 0, 1]
    assert later.table("depots").rows_from(by_hand().table("depots")).tolist() == [2, -1, 1]


@pytest.mark.parametrize(
    ("texts", "mark", "values"),
    [
        (["1,234.5", "$2"], ",", [1234.5, 2]),
        (["1.234,5", "1.000"], ".", [1234.5, 1000]),
        (["1.234", " 7 "], ",", [1234, 7]),
        (["1.234", "unlimited"], ".", [1.234, np.inf]),
    ],
)
def test_numbers_are_read_by_their_column(texts, mark, values):
    assert (
        cells(
            enter(by_hand(), "depots", rows(0, 1), {"capacity": texts}, mark), "depots", "capacity"
        )[:2]
        == values
    )


@pytest.mark.parametrize(
    ("role", "texts", "words"),
    [
        (
            "customers",
            {"demand": ["lots", "-1"]},
            ["row 2 (1), demand: 'lots' is not a number", "row 3 (C), demand"],
        ),
        ("customers", {"demand": ["", "unlimited"]}, ["cannot be blank", "too large"]),
        ("depots", {"id": ["2", "2"]}, ["has this id already"]),
        (
            "depots",
            {"status": ["shut"], "existing": ["maybe"]},
            ["candidate, open or closed", "neither yes nor no"],
        ),
        ("depots", {"lat": ["91"]}, ["at most 90"]),
        ("orders", {"customer": ["c"]}, ["Did you mean 'C'?"]),
        (
            "zones",
            {"geometry": ["POINT (1 2)", "POLYGON ((0 0, 1"]},
            ["no area", "not a closed outline"],
        ),
    ],
)
def test_every_bad_cell_is_named(role, texts, words):
    with pytest.raises(InputError) as caught:
        enter(linked(), role, rows(0, 1), texts)
    assert [word for word in words if word not in str(caught.value)] == []


def test_rows_past_the_end_are_added_and_a_name_serves_for_an_id():
    assert cells(enter(linked(), "depots", rows(2, 3), {"id": ["", "X"]}), "depots", "id") == [
        "1",
        "2",
        "D3",
        "X",
    ]
    assert pairs(enter(linked(), "lanes", rows(4), {"from": ["York"], "to": ["C"]}))[-1] == (
        "2",
        "C",
    )


def test_a_typed_place_moves_the_row():
    case = enter(scenario(), "customers", rows(0), {"place": ["Leipzig"]})
    assert case.positions("customers")[0] == pytest.approx([12.37, 51.34], abs=0.02)
    with pytest.raises(InputError, match="several places"):
        enter(case, "customers", rows(0), {"place": ["Springfield"]})


@given(
    st.lists(
        st.lists(st.text("ab=+'\"\t\n 1<é", max_size=5), min_size=2, max_size=2),
        min_size=1,
        max_size=4,
    )
)
def test_copied_text_pastes_back_unchanged(grid):
    assert pasted_rows(copied_text(grid, ".")) == grid


def test_a_copy_keeps_text_as_text():
    grid = [["=1+1", "<b>", "01569", 1234.5678901234, np.nan]]
    assert copied_text(grid, ",") == "'=1+1\t<b>\t01569\t1234,5678901234\t\n"
    assert "&lt;b&gt;" in copied_html(grid, ".")
    assert pasted_rows('"12 inch\t3\r\nx\r\n') == [['"12 inch', "3"], ["x", ""]]
