"""The cost of today's network in a supply chain, and what is said about it."""

import pytest

from depotwise.engine import solve
from depotwise.engine.scenario.excerpt import excerpt
from depotwise.engine.studies import unread_data
from depotwise.engine.studies.baseline import waived_limits
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.starting import todays_network
from support.scenarios import on_a_line, scenario


def chain(settings=None, groups=None, **columns):
    depots = on_a_line("D", [0, 1, 2], fixed_cost=[10] * 3, existing=[1, 1, 0], **columns)
    tables = {"groups": groups} if groups else {}
    customers = on_a_line("C", [0], demand=[1])
    settings = {"study": "network", **(settings or {})}
    return scenario(settings, depots=depots, customers=customers, **tables)


@pytest.mark.parametrize(
    ("case", "limit"),
    [
        (chain({"min_depots": 3}), "min_depots"),
        (chain({"max_depots": 1}), "max_depots"),
        (chain(None, {"id": ["a"], "max_open": [1]}, group=["a"] * 3), "max_open of the group a"),
        (chain(status=["", "", "open"]), "the status open of D3"),
        (chain(status=["closed", "open", ""]), "the status closed of D1"),
    ],
)
def test_each_kind_of_limit_is_named(case, limit):
    [notice] = waived_limits(case, todays_network(case, "network"))
    assert f"does not keep to {limit}, and" in notice


def test_nothing_is_said_of_limits_that_today_keeps_to():
    groups = {"id": ["a"], "min_open": [2], "max_open": [2]}
    case = chain({"min_depots": 2, "max_depots": 2}, groups, group=["a"] * 3)
    assert waived_limits(case, todays_network(case, "network")) == []


@pytest.mark.usefixtures("kernels")
def test_a_group_that_makes_the_plan_worse_than_today_is_named():
    plan = solve(chain(None, {"id": ["a"], "min_open": [3]}, group=["a"] * 3), gap=0)
    assert plan.saving == pytest.approx(-10)
    assert any("min_open of the group a" in notice for notice in plan.notices)


def test_a_check_reads_a_sound_supply_chain_once(monkeypatch):
    """Today's network is checked within the run's time limit."""
    excerpts = []
    monkeypatch.setattr(unread_data, "excerpt", lambda case: excerpts.append(case) or excerpt(case))
    assert not [each for each in check(chain({"outbound_rate": 2})) if each.severity != "notice"]
    assert len(excerpts) == 1
