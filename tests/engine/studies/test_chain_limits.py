"""A supply chain that is too large is refused before it fills the memory."""

import pytest

from depotwise.engine import InputError, load
from depotwise.engine.core import limits
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.network.formulation.problem import build_problem
from depotwise.engine.studies.checking import check

FREE_BYTES = 5e6


def chain(**sizes):
    tables = {}
    for role, size in ({"manufacturers": 1, "depots": 2, "customers": 3} | sizes).items():
        ids = [f"{role[0]}{number}" for number in range(size)]
        columns = {
            "periods": {"id": ids},
            "cases": {"id": ids, "probability": [1 / size] * size},
            "tariffs": {"mode": ids, "rate": [1.0] * size},
        }.get(role, {"id": ids, "x": [float(x) for x in range(size)], "y": [0.0] * size})
        if role == "customers":
            columns["demand"] = [1.0] * size
        tables[role] = Table(role, columns)
    return Scenario(tables).with_settings(study="network")


def errors(scenario):
    return [each.message for each in check(scenario) if each.severity == "error"]


def test_periods_times_cases_have_a_limit():
    cases = limits.MOST_COMBINATIONS // 100
    assert errors(chain(periods=100, cases=cases)) == []
    (error,) = errors(chain(periods=100, cases=cases + 1))
    assert error.startswith(f"cases: 100 periods and {cases + 1} cases make")


def test_orders_count_once_for_each_period_and_case():
    assert errors(chain(customers=2000, periods=100, cases=100)) == []
    (error,) = errors(chain(customers=2001, periods=100, cases=100))
    assert error.startswith("customers: over all periods and cases they make 20,010,000 orders")


@pytest.mark.parametrize(
    ("sizes", "cause"),
    [
        ({"customers": 1000, "periods": 10, "cases": 10}, "for 100,000 orders"),
        ({"depots": 199, "periods": 100, "cases": 10}, "200 sites for each product"),
        ({"depots": 19, "customers": 100, "periods": 10}, "20 sites for 1,000 orders"),
        ({"manufacturers": 50, "depots": 50, "periods": 10}, "or more flows"),
        ({"depots": 10, "customers": 100, "tariffs": 50}, "tariffs: pricing 1,000 outbound"),
        ({"depots": 500}, "250,000 pairs of depots and depots"),
    ],
)
def test_what_multiplies_beyond_the_free_memory_is_named(monkeypatch, sizes, cause):
    monkeypatch.setattr(limits, "free_memory", lambda: FREE_BYTES)
    build_problem(chain(periods=10, cases=10, tariffs=3))
    with pytest.raises(InputError, match=f"{cause}.* GB of memory"):
        build_problem(chain(**sizes))


@pytest.mark.parametrize("role", ["periods", "cases", "tariffs"])
def test_a_long_sheet_is_refused_only_where_it_is_meant_as_the_table(tmp_path, role):
    rows = "".join(f"\n{number},1" for number in range(limits.MOST_ROWS[role] + 1))
    header = {"periods": "id,weight", "cases": "id,probability", "tariffs": "mode,rate"}[role]
    (tmp_path / f"{role}.csv").write_text(header + rows)
    (tmp_path / "depots.csv").write_text("id,x,y\nD,500,500")
    (tmp_path / "customers.csv").write_text("id,x,y,demand\nC,900,900,1")
    with pytest.raises(InputError, match=f"{role}: the limit is 1,000 rows"):
        load(tmp_path, study="network")
    scenario = load(tmp_path, study="uncapacitated")
    assert role not in scenario.tables
    assert any("the limit is 1,000 rows" in notice for notice in scenario.notices)
