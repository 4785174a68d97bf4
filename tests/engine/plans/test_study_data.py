"""The audit works out for itself what a study reads, and so catches the solvers' mistakes."""

import numpy as np
import pytest

from depotwise.engine import DepotwiseError, solve
from depotwise.engine.plans.study_data import data_of_study
from depotwise.engine.scenario import studied
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.table import Table
from support.scenarios import on_a_line, scenario


def three_towns():
    """B is the best site only if its lanes hold both ways, and it is at 0 from itself."""
    return scenario(
        {"study": "p-median", "max_depots": 1, "lanes": "listed"},
        customers={"id": ["A", "B", "C"], "demand": [1, 1, 1]},
        lanes={"from": ["A", "B", "A"], "to": ["B", "C", "C"], "distance": [2, 3, 9]},
    )


def lanes_of(case):
    table = case.table("lanes")
    return sorted(zip(*map(table.column, ("from", "to", "product", "distance")), strict=True))


def test_lanes_between_customers_hold_both_ways_unless_the_reverse_is_listed():
    lanes = {
        "from": ["A", "B", "A", "C"],
        "to": ["B", "A", "B", "C"],
        "product": ["", "", "tea", ""],
        "distance": [2, 5, 7, 1],
    }
    case = three_towns().with_table(Table("lanes", lanes))
    implied = [("B", "A", "tea", 7), ("A", "A", "", 0), ("B", "B", "", 0)]
    found = data_of_study(case, "p-median")
    assert found.table("depots").ids.tolist() == ["A", "B", "C"]
    assert lanes_of(found) == sorted(lanes_of(case) + implied)


@pytest.mark.parametrize("seed", range(10))
def test_the_audit_and_the_solvers_agree_on_random_lanes(seed):
    random = np.random.default_rng(seed)
    ends = random.choice(["A", "B", "C", "elsewhere"], (2, 8)).tolist()
    products = random.choice(["", "tea", "rice"], 8).tolist()
    lanes = {"from": ends[0], "to": ends[1], "product": products, "distance": random.random(8)}
    case = three_towns().with_table(Table("lanes", lanes))
    ours = data_of_study(case, "p-median")
    assert lanes_of(ours) == lanes_of(studied.as_studied(case, "p-median"))


def test_a_fault_in_the_solvers_reverse_lanes_is_caught(monkeypatch):
    assert solve(three_towns(), workers=1).objective == 5
    both_ways = studied._both_ways

    def with_short_reverses(lanes, customers):
        table = both_ways(lanes, customers)
        distance = table.column("distance").copy()
        distance[len(lanes) :] /= 2
        return Table("lanes", {**table.columns, "distance": distance})

    monkeypatch.setattr(studied, "_both_ways", with_short_reverses)
    with pytest.raises(DepotwiseError, match=r"It costs 5\.0, not 4\.0"):
        solve(three_towns(), workers=1)


@pytest.mark.parametrize("name", ["fixed_cost", "default_fixed_cost"])
def test_a_column_or_setting_that_the_solvers_drop_is_caught(monkeypatch, name):
    case = scenario(
        {"study": "uncapacitated", "default_fixed_cost": 30},
        depots=on_a_line("D", [0, 100], fixed_cost=[20, np.nan]),
        customers=on_a_line("C", [0, 100], demand=[1, 1]),
    )
    assert solve(case, workers=1).objective == 50

    is_used_by = Field.is_used_by
    monkeypatch.setattr(
        Field, "is_used_by", lambda field, study: field.name != name and is_used_by(field, study)
    )
    with pytest.raises(DepotwiseError, match=r"It costs 50\.0"):
        solve(case, workers=1)
