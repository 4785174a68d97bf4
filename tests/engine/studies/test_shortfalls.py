"""A shortfall counts only the depots that may open together, and agrees with the fix beside it."""

import pytest

from depotwise.engine import InfeasibleError, load, solve
from depotwise.engine.analysis.diagnosis import diagnose
from depotwise.engine.runs.pool import Stop
from support.containers import two_ports
from support.scenarios import on_a_line, scenario, with_cells

pytestmark = pytest.mark.usefixtures("kernels")
STUDIES = ("capacitated", "two-stage", "balancing", "uncertain")


def network(study, capacity, settings, supply=1000):
    """Two customers need 60 each. The last depot is by the second, and the others by the first."""
    places = [0] * (len(capacity) - 1) + [100]
    tables = {
        "depots": on_a_line("D", places, capacity=capacity),
        "customers": on_a_line("C", [1, 99], demand=[60, 60]),
    }
    if study in ("two-stage", "uncertain"):
        tables["manufacturers"] = on_a_line("M", [0], supply=[supply])
    if study == "balancing":
        amounts = dict.fromkeys(("demand", "supply"), (60, 60))
        tables["orders"] = {"customer": ["C1", "C2"], "product": ["box"] * 2, **amounts}
    return scenario({"study": study, **settings}, **tables)


def refusal(case):
    with pytest.raises(InfeasibleError) as caught:
        solve(case)
    return caught.value


def diagnosis(case):
    *_, found = diagnose(case, refusal(case), 600, Stop())
    return found


def test_the_german_sample_with_small_depots():
    case = load("sample:two-stage")
    error = refusal(with_cells(case, "depots", capacity=[2000] * len(case.table("depots"))))
    assert error.missing == pytest.approx(255_196)
    assert "short by 255,196" in str(error)


@pytest.mark.parametrize("study", STUDIES)
def test_too_little_capacity_in_all_is_counted_within_max_depots(study):
    found = diagnosis(network(study, [40, 30, 20], {"max_depots": 2}))
    assert "can then hold 70" in found.reason
    assert "short by 50. Raising max_depots is not enough" in found.reason
    assert found.fixes[0].text == "Raise the capacity of D1 from 40 to 90"


@pytest.mark.parametrize("study", ["two-stage", "uncertain"])
def test_the_greater_of_two_shortfalls_comes_first(study):
    error = refusal(network(study, [40, 30, 20], {"max_depots": 2}, supply=110))
    assert error.missing == 50
    assert str(error).index("short by 50") < str(error).index("short by 10")


def test_a_bottleneck_is_counted_within_max_depots():
    error = refusal(network("capacitated", [20, 15, 10, 500], {"max_depots": 2, "max_distance": 5}))
    assert "capacity of 45, of which 35 may open: short by 25 or more, as max_depots is 2" in str(
        error
    )


@pytest.mark.parametrize("study", ["capacitated", "two-stage", "uncertain"])
def test_the_diagnosis_says_what_all_the_rules_leave_unmet(study):
    """C2 takes one of the two depots, which leaves 20 for C1."""
    found = diagnosis(network(study, [20, 15, 10, 500], {"max_depots": 2, "max_distance": 5}))
    assert "or more, as max_depots is 2" in found.reason
    assert found.shortfall.startswith("At best 40 would go unmet")


@pytest.mark.parametrize("settings", [{}, {"surplus_cost": 1}, {"shortage_cost": 1}])
def test_containers_that_cannot_pass_are_counted_once(settings):
    case = with_cells(two_ports(max_distance=20, **settings), "depots", capacity=[50, 4, 50])
    with pytest.raises(InfeasibleError) as raised:
        solve(case.with_settings(study="balancing"))
    assert raised.value.missing == pytest.approx(6)
