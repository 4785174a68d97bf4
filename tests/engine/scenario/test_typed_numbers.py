"""Settings, options and lists of values take numbers as the cells of a table do."""

import numpy as np
import pytest

from depotwise.cli.commands import depotwise
from depotwise.engine import InputError, load
from depotwise.engine.analysis.sweeps import comma_notice, read_values
from depotwise.engine.files.cell_text import enter
from depotwise.engine.runs.options import OPTIONS, parse_values
from support.scenarios import by_hand, cells, scenario


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,200,000", 1_200_000),
        ("1.200.000", 1_200_000),
        ("1 200 000", 1_200_000),
        ("1'200'000", 1_200_000),
        ("12,00,000", 1_200_000),
        ("$1,200.50", 1200.5),
        ("1.200,50 €", 1200.5),
        ("$1.2M", 1_200_000),
        ("0,5", 0.5),
        ("1.200", 1.2),
        ("1e3", 1000),
    ],
)
def test_a_setting_reads_what_a_cell_reads(text, value):
    assert by_hand().with_settings(default_fixed_cost=text).setting("default_fixed_cost") == value
    entered = enter(by_hand(), "depots", np.array([0]), {"fixed_cost": [text]})
    assert cells(entered, "depots", "fixed_cost")[0] == value


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"default_capacity": "1,200"}, "could be 1200 or 1.2"),
        ({"max_distance": "50 mi"}, "is not in km"),
        ({"max_distance": "50 km", "distance_unit": "mi"}, "is not in mi"),
        ({"default_capacity": "50 km"}, "does not fit here"),
        ({"max_depots": "2,5"}, "whole number"),
        ({"default_capacity": "1,20,0"}, "not a number"),
    ],
)
def test_a_setting_is_never_misread(settings, fault):
    with pytest.raises(InputError, match=fault):
        by_hand().with_settings(**settings)


def test_shares_distances_and_limits():
    case = by_hand().with_settings(service_share="90%", max_distance="50 miles", distance_unit="mi")
    assert (case.setting("service_share"), case.setting("max_distance")) == (0.9, 50)
    options = parse_values(OPTIONS.values(), {"iterations": "10,000", "gap": "1%"})
    assert (options["iterations"], options["gap"]) == (10_000, 0.01)
    with pytest.raises(InputError, match="time_limit"):
        parse_values(OPTIONS.values(), {"time_limit": "5m"})


def test_a_typed_distance_in_another_unit_is_refused():
    case = scenario(lanes={"from": ["D1"], "to": ["C1"]})
    with pytest.raises(InputError, match="is not in km"):
        enter(case, "lanes", np.array([0]), {"distance": ["50 mi"]})


@pytest.mark.parametrize(("mark", "value"), [("point", 1200), ("comma", 1.2)])
def test_the_decimal_option_settles_a_setting(tmp_path, mark, value):
    options = ["--set", "default_capacity=1,200", "--decimal", mark, "--out", str(tmp_path)]
    depotwise.main(["convert", "sample:capacitated", *options], standalone_mode=False)
    assert load(tmp_path).setting("default_capacity") == value


@pytest.mark.parametrize(
    ("text", "values", "is_remarked"),
    [
        ("100,200,300", [100, 200, 300], False),
        ("1, 2; 3,5:6", [1, 2, 3, 5, 6], False),
        ("500,unlimited", [500, np.inf], False),
        ("1,200,000", [1, 200, 0], True),
        ("1,200; 1,500", [1, 200, 500], True),
        ("1,200,000 1,500,000", [1_200_000, 1_500_000], False),
        ("1,200 1,500", [1200, 1500], False),
        ("$1,200,$1,500", [1200, 1500], False),
        ("1 200 000; 1 500 000", [1_200_000, 1_500_000], False),
        ("1.200.000,1.500.000", [1_200_000, 1_500_000], False),
        ("100k,1.5M", [100_000, 1_500_000], False),
        ("10%,20%", [0.1, 0.2], False),
        ("0,5%; 1,5%", [0.005, 0.015], False),
    ],
)
def test_commas_in_a_list_of_values(text, values, is_remarked):
    assert read_values("default_capacity", text)[1] == values
    assert bool(comma_notice(text)) == is_remarked


def test_numbers_between_spaces_are_not_run_together():
    with pytest.raises(InputError, match="one number or several"):
        read_values("default_capacity", "100 200 300")
