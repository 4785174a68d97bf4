"""Inputs at the edges: each has a plan, or a reason why it has none."""

from collections import namedtuple

import numpy as np
import psutil
import pytest

from depotwise.engine import InfeasibleError, InputError, solve
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.generating import generate
from support.scenarios import by_hand, on_a_line, scenario

pytestmark = pytest.mark.usefixtures("kernels")
METHODS = pytest.mark.parametrize("method", ["auto", "psds", "mip"])


def line(depots, customers, demand, settings=None, **columns):
    return scenario(
        settings, depots=on_a_line("D", depots, **columns), customers=on_a_line("C", customers, demand=demand)
    )


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (line([0, -9], [5, 290], [1, 1], {"max_distance": 250}), r"C2 is 290 km from .* D1, but max_distance is 250"),
        (line([0, 1], [0, 1], [60, 60], capacity=[50, 50]), "hold 100, but demand is 120: short by 20"),
        (line([0, 1, 2], [0], [120], {"max_depots": 2}, capacity=[50] * 3), "At least 3 depots"),
        (line([0, 99], [1, 98], [10, 1], {"max_distance": 9}, capacity=[5, 99]), "10 at C1 .* only from D1, .* of 5"),
        (line([0, 1, 2], [0], [1], {"max_depots": 2}, status=["open"] * 3), "max_depots is 2, .* D1, D2 and D3"),
        (line([0, 1], [0], [1], {"min_depots": 2, "max_depots": 1}), "min_depots is 2, .* max_depots, 1"),
        (line([0, 1], [0], [1], {"min_depots": 2}, status=["closed", ""]), "only 1 may open"),
        (line([0, 1], [0], [120], {"single_source": 1}, capacity=[100] * 2), "C1 needs 120, .* holds 100"),
        (line([0, 1], [0] * 3, [60] * 3, {"single_source": 1}, capacity=[100] * 2), "within single_source"),
        (line([0, 99], [1, 98], [1, 1], {"max_distance": 9, "max_depots": 1}), r"max_depots \(1\)"),
        (line([0], [1], [1], capacity=[0]), "can hold 0"),
        (by_hand().with_table(Table("manufacturers", on_a_line("M", [0], supply=[60]))), "supply 60, .* short by 10"),
        (
            by_hand().with_table(Table("lanes", {"from": ["M1"] * 2, "to": ["D1", "D3"], "allowed": [0, 0]})),
            "Too little supply can reach .* short by 20",
        ),
    ],
)
def test_infeasible_with_its_reason(case, reason):
    with pytest.raises(InfeasibleError, match=reason):
        solve(case)


@METHODS
def test_a_shortage_is_priced_and_listed(method):
    plan = solve(line([0], [1], [100], {"shortage_cost": 1000}, capacity=[80]), method=method)
    assert (plan.objective, plan.unmet) == (80 + 20 * 1000, {"C1": 20})


@METHODS
@pytest.mark.parametrize(
    ("case", "cost", "opened"),
    [
        (line([0, 5, 9], [4], [2], {"max_depots": 10}, fixed_cost=[1, 1, 1]), 3, ["D2"]),
        (line([0, 5], [4, 6], [0, 0], fixed_cost=[1, 1]), 0, []),
        (line([0, 5, 99], [0, 5], [1, 1]), 0, ["D1", "D2"]),
        (line([3, 3, 3], [3, 3], [1, 2], fixed_cost=[5, 4, 6]), 4, ["D2"]),
        (line([0, 1, 2], [1], [0.3], capacity=[0.1] * 3), 0.2, ["D1", "D2", "D3"]),
        (line([0], [1], [5], {"shortage_cost": 2}, fixed_cost=[99]), 10, []),
        (line([0], [1], [5], {"shortage_cost": 2, "max_depots": 0}), 10, []),
        (line([0, 9], [1], [1], fixed_cost=[1, 7], status=["open", "open"]), 9, ["D1", "D2"]),
    ],
)
def test_odd_but_solvable(case, cost, opened, method):
    plan = solve(case, method=method)
    assert (plan.objective, plan.open) == (pytest.approx(cost), opened)


@METHODS
@pytest.mark.parametrize(("money", "goods"), [(1e-9, 1), (1e10, 1), (1, 1e-7 / 3), (1e-6, 1e9 / 7)])
def test_the_same_sites_at_any_scale(method, money, goods):
    plain = generate("two-stage", {"manufacturers": 4, "depots": 12, "customers": 25}, seed=5)
    scaled = plain.with_settings(inbound_rate=0.05 * money, outbound_rate=0.1 * money)
    factors = {"supply": goods, "capacity": goods, "demand": goods, "fixed_cost": money * goods}
    for role, table in plain.tables.items():
        columns = {name: cells * factors[name] if name in factors else cells for name, cells in table.columns.items()}
        scaled = scaled.with_table(Table(role, columns))
    one, other = solve(plain, method=method, gap=0), solve(scaled, method=method, gap=0)
    assert (other.open, other.objective / money / goods) == (one.open, pytest.approx(one.objective, rel=1e-9))


def test_several_products_are_refused_rather_than_ignored():
    with pytest.raises(InputError, match="single product"):
        solve(by_hand().with_table(Table("products", {"id": ["A", "B"]})))


def test_unused_tables_and_settings_get_a_notice():
    notices = " ".join(solve(by_hand(study="capacitated", beta=3)).notices)
    assert "manufacturers: the study capacitated does not use this table" in notices
    assert "beta" in notices


def test_a_run_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: namedtuple("Memory", "available")(10**9))
    with pytest.raises(InputError, match="1 GB is free"):
        solve(line(np.arange(5000), np.arange(50_000), np.ones(50_000)))
