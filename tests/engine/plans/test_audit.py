from dataclasses import replace

import numpy as np
import pytest

from depotwise.engine import DepotwiseError, InputError, export, solve
from depotwise.engine.plans.audit import audit_network
from depotwise.engine.plans.decisions import Decisions, Flows, Shortage
from depotwise.engine.runs.history import relative_gap
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.two_stage import solution
from support.scenarios import BY_HAND_COST, by_hand

IN1, IN2 = ("inbound", "M1", "D1", 40), ("inbound", "M1", "D2", 30)
OUT1, OUT2 = ("outbound", "D1", "C1", 40), ("outbound", "D2", "C2", 30)


def decisions(*flows, opened=("D1", "D2"), plants=("M1",), **more):
    *texts, quantity = zip(*(flows or (IN1, IN2, OUT1, OUT2)), strict=True)
    return Decisions(
        opened,
        Flows(*(np.array(t, object) for t in texts), np.array(quantity, float)),
        plants,
        **more,
    )


def edited(role, **columns):
    return by_hand().with_table(Table(role, {**by_hand().table(role).columns, **columns}))


def test_a_sound_plan_passes_within_the_tolerance_only():
    assert audit_network(by_hand(), decisions(), BY_HAND_COST * (1 + 5e-7), "two-stage") == []
    for wrong in (BY_HAND_COST * (1 - 2e-6), np.nan):
        assert "It costs 3570" in audit_network(by_hand(), decisions(), wrong, "two-stage")[0]


@pytest.mark.parametrize(
    ("scenario", "tampered", "fault"),
    [
        (by_hand(), decisions(opened=("D1",)), "Closed depots ship goods: D2"),
        (by_hand(), decisions(opened=("D1", "D2", "D3")), "It costs 3620"),
        (by_hand(), decisions(opened=("D1", "D2", "D2")), "twice"),
        (by_hand(), decisions(opened=("D1", "D2", "D9")), "unknown depots: D9"),
        (by_hand(), decisions(plants=()), "Closed manufacturers"),
        (by_hand(), decisions(plants=None), "does not fit the study"),
        (by_hand(), decisions(IN1, IN2, OUT1), "Demand is not met: C2"),
        (
            by_hand(),
            decisions(IN1, IN2, OUT1, OUT2, ("outbound", "D1", "C1", 0.001)),
            "Demand is not met: C1",
        ),
        (by_hand(), decisions(IN1, OUT1, OUT2), "does not go out: D2"),
        (by_hand(), decisions(IN1, OUT1, shortages=(Shortage("C2", "", 30),)), "no shortage_cost"),
        (
            by_hand(),
            decisions(IN1, IN2, OUT1, OUT2, ("outbound", "D1", "C1", -1)),
            "not a positive number",
        ),
        (
            by_hand(),
            decisions(IN1, IN2, OUT1, ("outbound", "D2", "C2", np.nan)),
            "not a positive number",
        ),
        (by_hand(), decisions(IN1, IN2, OUT1, OUT2, ("transfer", "D1", "D2", 1)), "leg transfer"),
        (edited("depots", capacity=[39, 50, 50]), decisions(), "Over capacity: D1"),
        (edited("manufacturers", supply=[69]), decisions(), "Over supply: M1"),
        (edited("depots", status=["closed", "", ""]), decisions(), "must be closed: D1"),
        (edited("depots", status=["", "", "open"]), decisions(), "must be open: D3"),
        (edited("depots", min_throughput=[0, 31, 9]), decisions(), "Under min_throughput: D2."),
        (edited("lanes", **{"from": ["C1"], "to": ["D1"], "allowed": [0]}), decisions(), "no lane"),
        (by_hand(lanes="listed"), decisions(), "no lane"),
        (by_hand(max_distance=2.5), decisions(), "max_distance"),
        (by_hand(max_depots=1), decisions(), "more than max_depots"),
        (by_hand(min_depots=3), decisions(), "fewer than min_depots"),
        (by_hand(service_distance=2.5, service_share=0.6), decisions(), "service_share"),
        (
            by_hand(single_source=True),
            decisions(
                IN1,
                IN2,
                ("outbound", "D1", "C2", 30),
                ("outbound", "D1", "C1", 10),
                ("outbound", "D2", "C1", 30),
            ),
            "Not single_source: C1",
        ),
    ],
)
def test_a_tampered_plan_is_rejected(scenario, tampered, fault):
    assert fault in " ".join(audit_network(scenario, tampered, BY_HAND_COST, "two-stage"))


def test_a_solver_that_miscounts_gets_no_plan_out(monkeypatch):
    monkeypatch.setattr(solution, "cost_of", lambda *_: 1.0)
    with pytest.raises(DepotwiseError, match="failed its audit"):
        solve(by_hand())


def test_an_altered_plan_is_not_exported(tmp_path):
    with pytest.raises(InputError, match="fails its audit"):
        export(replace(solve(by_hand()), objective=1.0), tmp_path / "plan.json")
    assert not list(tmp_path.iterdir())


def test_gap():
    assert [relative_gap(*pair) for pair in ((200, 150), (0, 0), (0, -1), (5, None))] == [
        0.25,
        0,
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("into", "out", "volume", "fault"),
    [
        ("AB", "AB", 1, None),
        ("AB", "AA", 1, "Demand is not met"),
        ("AA", "AB", 1, "does not go out"),
        ("AB", "AB", 2, "Over capacity"),
        ("AB", "AZ", 1, "products do not fit"),
    ],
)
def test_products_are_audited_one_by_one(into, out, volume, fault):
    case = by_hand().with_table(Table("products", {"id": ["A", "B"], "volume": [1, volume]}))
    case = case.with_table(
        Table("orders", {"customer": ["C1"] * 2, "product": ["A", "B"], "demand": [20, 20]})
    )
    ends = zip(*[("inbound", "M1", "D1")] * 2, *[("outbound", "D1", "C1")] * 2, strict=True)
    flows = Flows(
        *(np.array(each, object) for each in ends),
        np.full(4, 20.0),
        np.array([*into, *out], object),
    )
    faults = audit_network(case, Decisions(("D1",), flows, ("M1",)), 100 + 40 * 12, "two-stage")
    assert fault in " ".join(faults) if fault else faults == []
