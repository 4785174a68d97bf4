"""Inputs at the edges: each has a plan, or a reason why it has none."""

import json
from collections import namedtuple

import numpy as np
import psutil
import pytest

from depotwise.engine import InfeasibleError, InputError, export, solve
from depotwise.engine.files.projects.project_file import open_project
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.generating import generate
from support.scenarios import by_hand, on_a_line, scenario

METHODS = pytest.mark.parametrize("method", ["auto", "psds", "mip"])


def line(depots, customers, demand, settings=None, **columns):
    return scenario(
        {"study": "capacitated", **(settings or {})},
        depots=on_a_line("D", depots, **columns),
        customers=on_a_line("C", customers, demand=demand),
    )


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (
            line([0, -9], [5, 290], [1, 1], {"max_distance": 250}),
            r"C2 is 290 km from .* D1, but max_distance is 250",
        ),
        (
            line([0, 1], [0, 1], [60, 60], capacity=[50, 50]),
            "hold 100, but demand is 120: short by 20",
        ),
        (line([0, 1, 2], [0], [120], {"max_depots": 2}, capacity=[50] * 3), "At least 3 depots"),
        (
            line([0, 99], [1, 98], [10, 1], {"max_distance": 9}, capacity=[5, 99]),
            "10 at C1 .* only from D1, .* of 5",
        ),
        (
            line([0, 1, 2], [0], [1], {"max_depots": 2}, status=["open"] * 3),
            "max_depots is 2, .* D1, D2 and D3",
        ),
        (
            line([0, 1], [0], [1], {"min_depots": 2, "max_depots": 1}),
            "min_depots is 2, .* max_depots, 1",
        ),
        (line([0, 1], [0], [1], {"min_depots": 2}, status=["closed", ""]), "only 1 may open"),
        (
            line([0, 1], [0], [120], {"single_source": 1}, capacity=[100] * 2),
            "C1 needs 120, .* holds 100",
        ),
        (
            line([0, 1], [0] * 3, [60] * 3, {"single_source": 1}, capacity=[100] * 2),
            "within single_source",
        ),
        (line([0, 99], [1, 98], [1, 1], {"max_distance": 9, "max_depots": 1}), r"max_depots \(1\)"),
        (line([0], [1], [1], capacity=[0]), "can hold 0"),
        (
            line([0], [1], [9], capacity=[9], min_throughput=[10], status=["open"]),
            "D1 .* 10, is more than its capacity",
        ),
        (
            line([0, 1], [1], [9], min_throughput=[5, 5], status=["open"] * 2),
            "of 10 in all, but demand is 9",
        ),
        (
            line([0, 1], [1], [9], {"min_depots": 2}, min_throughput=[5, 5]),
            "min_throughput of only 1 depot",
        ),
        (line([0, 1], [1], [9], capacity=[5, 5], min_throughput=[5, 5]), "within min_throughput"),
        (
            line([0], [1, 50], [1, 3], {"service_distance": 9, "service_share": 0.5}),
            "only 0.25 .* Too far: C2",
        ),
        (
            by_hand().with_table(Table("manufacturers", on_a_line("M", [0], supply=[60]))),
            "supply 60, .* short by 10",
        ),
        (
            by_hand().with_table(
                Table("lanes", {"from": ["M1"] * 2, "to": ["D1", "D3"], "allowed": [0, 0]})
            ),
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
@pytest.mark.parametrize(
    ("money", "amount"), [(1e-9, 1), (1e10, 1), (1, 1e-7 / 3), (1e-6, 1e9 / 7)]
)
def test_the_same_sites_at_any_scale(method, money, amount):
    plain = generate("two-stage", {"manufacturers": 4, "depots": 12, "customers": 25}, seed=5)
    scaled = plain.with_settings(inbound_rate=0.05 * money, outbound_rate=0.1 * money)
    factors = {
        "supply": amount,
        "capacity": amount,
        "demand": amount,
        "fixed_cost": money * amount,
    }
    for role, table in plain.tables.items():
        columns = {
            name: cells * factors[name] if name in factors else cells
            for name, cells in table.columns.items()
        }
        scaled = scaled.with_table(Table(role, columns))
    one, other = solve(plain, method=method, gap=0), solve(scaled, method=method, gap=0)
    assert (other.open, other.objective / money / amount) == (
        one.open,
        pytest.approx(one.objective, rel=1e-9),
    )


def two_products(settings=None, **tables):
    """Crates take twice the room, and cost half as much to move."""
    orders = {
        "customer": ["C1", "C1", "C1"],
        "product": ["box", "crate", "crate"],
        "demand": [10, 15, 5],
    }
    return scenario(
        settings,
        depots=on_a_line("D", [1, 5], capacity=[30, 100], handling_cost=[1, 1]),
        customers=on_a_line("C", [0]),
        products={"id": ["box", "crate"], "volume": [np.nan, 2], "rate": [np.nan, 0.5]},
        orders=orders,
        **tables,
    )


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_products_share_capacity_by_volume_and_keep_their_names_in_every_file(method, tmp_path):
    plan = solve(two_products(), method=method)
    assert [plan.objective, *plan.figures.throughput] == pytest.approx(
        [10 * 1 + 10 * 0.5 + 10 * 2.5 + 30, 30, 20]
    )
    shipped = [("D1", "box", 10), ("D1", "crate", 10), ("D2", "crate", 10)]
    assert [(flow.source, flow.product, round(flow.quantity, 9)) for flow in plan.flows] == shipped
    for name in ("plan.json", "plan.depotwise", "tables"):
        export(plan, tmp_path / name)
    assert [
        flow["product"] for flow in json.loads((tmp_path / "plan.json").read_text())["flows"]
    ] == [
        "box",
        "crate",
        "crate",
    ]
    assert open_project(tmp_path / "plan.depotwise").entry.plans == (plan,)
    assert ",crate," in (tmp_path / "tables" / "flows.csv").read_text()


def test_a_shortage_names_its_product_and_a_lane_may_be_for_one_product(tmp_path):
    lanes = {"from": ["D2"], "to": ["C1"], "product": ["crate"], "allowed": [0]}
    plan = solve(two_products({"shortage_cost": 100}, lanes=lanes))
    export(plan, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["unmet"] == [
        {"customer": "C1", "product": "crate", "quantity": 5}
    ]
    with pytest.raises(InfeasibleError, match="40 at C1 for crate can be reached only from D1"):
        solve(two_products(lanes=lanes))


def test_orders_need_no_products_table_and_products_without_orders_are_reported():
    case = two_products()
    bare = scenario(
        **{role: table.columns for role, table in case.tables.items() if role != "products"}
    )
    assert solve(bare).objective == 60
    assert "there are no orders" in " ".join(
        solve(by_hand().with_table(case.table("products"))).notices
    )


def test_a_hard_problem_ends_feasible_with_its_gap():
    plan = solve(
        generate("two-stage", {"manufacturers": 100, "depots": 200, "customers": 600}, "random"),
        time_limit=1,
    )
    assert (plan.status, plan.ended_by, 0 < plan.gap < 1) == ("feasible", "time", True)


def test_unused_tables_and_settings_get_a_notice():
    notices = " ".join(solve(by_hand(study="capacitated", beta=3)).notices)
    assert "manufacturers: the study capacitated does not use this table" in notices
    assert "beta" in notices


def test_a_run_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: namedtuple("Memory", "available")(10**9))
    with pytest.raises(InputError, match="1 GB is free"):
        solve(line(np.arange(5000), np.arange(50_000), np.ones(50_000)))


def test_the_bound_is_close_where_a_dear_shortage_cannot_be_avoided_or_supply_is_unlimited():
    case = generate("two-stage", {"manufacturers": 6, "depots": 30, "customers": 60})
    plants = case.table("manufacturers").with_cells(
        np.arange(6), {"supply": np.inf, "fixed_cost": 20_000}
    )
    for odd in (case.with_settings(shortage_cost=1e9, max_depots=3), case.with_table(plants)):
        assert solve(odd, iterations=14).gap < 0.02
