"""Why a supply chain has no plan. Each case breaks one rule, by a known amount."""

import pytest

from depotwise.cli.main import run
from depotwise.engine import InfeasibleError, export, solve
from depotwise.engine.analysis.diagnosis import diagnose
from depotwise.engine.runs.pool import Stop
from support.scenarios import on_a_line, scenario

pytestmark = pytest.mark.usefixtures("kernels")


def chain(settings=None, **tables):
    """M1 at 0 ships 30 bolts through D1 at 10 to C1 at 30. Tables replace these or add to them."""
    usual = {
        "manufacturers": on_a_line("M", [0]),
        "depots": on_a_line("D", [10]),
        "customers": on_a_line("C", [30]),
        "orders": {"customer": ["C1"], "product": ["bolts"], "demand": [30]},
    }
    return scenario({"study": "network", **(settings or {})}, **usual | tables)


def first_fix(case):
    """The diagnosis, as soon as it has a fix."""
    with pytest.raises(InfeasibleError) as caught:
        solve(case)
    return next(each for each in diagnose(case, caught.value, 600, Stop()) if each.fixes)


LANE = {"from": ["M1"], "to": ["D1"], "capacity": [25]}
TWO_YEARS = {"id": ["2027", "2028"], "demand_factor": [0.5, 1]}
PARTS = {"id": ["bolts", "steel"]}
RECIPE = {"product": ["bolts"], "input": ["steel"], "quantity": [2]}
CASES = {
    "size": (
        chain(sizes={"site": ["D1"] * 2, "id": ["small", "large"], "capacity": [10, 20]}),
        "short by 10",
        "Raise the capacity of the size large of D1 from 20 to 30",
    ),
    "production": (
        chain(production={"manufacturer": ["M1"], "product": ["bolts"], "supply": [12]}),
        "18",
        "Raise the supply of bolts at M1 from 12 to 30",
    ),
    "handling": (
        chain(handling={"depot": ["D1"], "product": ["bolts"], "capacity": [21]}),
        "9",
        "Raise the capacity of bolts at D1 from 21 to 30",
    ),
    "lane in a period": (
        chain(lanes=LANE, periods=TWO_YEARS),
        "At best 5 would go unmet in 2028, as at C1, with the lane from M1 to D1 full.",
        "Raise the capacity of the lane from M1 to D1 from 25 to 30",
    ),
    "lane in a case": (
        chain(
            lanes=LANE,
            cases={"id": ["calm", "boom"], "probability": [1, 0], "demand_factor": [0.5, 1]},
        ),
        "At best 5 would go unmet in the case boom",
        "Raise the capacity of the lane from M1 to D1 from 25 to 30",
    ),
    "group": (
        chain(
            depots=on_a_line("D", [10, 20], capacity=[20, 20], group=["north"] * 2),
            groups={"id": ["north"], "max_open": [1]},
        ),
        "At best 10 would go unmet",
        "Raise the max_open of the group north from 1 to 2",
    ),
    "minimum output": (
        chain(manufacturers=on_a_line("M", [0], min_throughput=[40], status=["open"])),
        "min_throughput",
        "Lower the min_throughput of M1 from 40 to 30",
    ),
    "recipe": (
        chain(
            manufacturers=on_a_line("M", [0, 5]),
            products=PARTS,
            recipes=RECIPE,
            production={"manufacturer": ["M1", "M2"], "product": ["bolts"] * 2},
        ),
        "No manufacturer that may open makes steel, which is an input of bolts.",
        "Let M1 make steel",
    ),
    "tier": (
        chain(depots=on_a_line("D", [10, 20], tier=[1, 2], status=["closed", ""])),
        "Nothing reaches the depots of tier 2, as all those of tier 1 are closed.",
        "Let D1 open",
    ),
    "tariff": (
        chain(tariffs={"mode": ["van"], "leg": ["inbound"], "up_to": [8], "rate": [1]}),
        "No chain of lanes",
        "Raise the up_to of the tariff van (row 2) from 8 to 10",
    ),
    "co2": (
        chain({"co2_rate": 0.1, "max_co2": 50}),
        "The least CO2 that is possible is 90 kg, but max_co2 is 50 kg.",
        "Raise max_co2 from 50 to 90",
    ),
}


@pytest.mark.parametrize("rule", CASES)
def test_the_cause_is_named_with_the_least_change(rule):
    case, cause, change = CASES[rule]
    found = first_fix(case)
    assert cause in " ".join([found.reason, *found.details])
    assert found.fixes[0].text == change


def test_storage_is_offered_where_an_earlier_period_has_goods_to_spare():
    case = chain(
        manufacturers=on_a_line("M", [0], supply=[25]),
        depots=on_a_line("D", [10], storage=[2]),
        periods=TWO_YEARS,
    )
    with pytest.raises(InfeasibleError) as caught:
        solve(case)
    *_, found = diagnose(case, caught.value, 600, Stop())
    assert "3 would go unmet in 2028" in found.shortfall
    assert [fix.text for fix in found.fixes][:2] == [
        "Raise the supply of M1 from 25 to 28",
        "Raise the storage of D1 from 2 to 5",
    ]


def test_the_command_line_gives_the_least_co2(tmp_path, capsys):
    export(CASES["co2"][0], tmp_path / "case")
    for command in (["solve"], ["tradeoff", "--against", "co2"]):
        assert run([*command, str(tmp_path / "case")]) == 3
        assert CASES["co2"][1] in capsys.readouterr().err
