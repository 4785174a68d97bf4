from dataclasses import replace

import pytest

from depotwise.engine.plans.audit import audit_network
from depotwise.engine.plans.decisions import Stock
from depotwise.engine.plans.figures import figures
from support.chain_by_hand import (
    CO2,
    COST,
    FLOWS,
    ROWS,
    chain,
    changed,
    decisions,
    lane,
    with_cases,
)


def faults(scenario, decided):
    """What is wrong, other than the cost."""
    return " ".join(audit_network(scenario, decided, figures(scenario, decided).total, "network"))


def shipping(place, *flows):
    """The decisions with these flows in place of one."""
    return decisions((*FLOWS[:place], *flows, *FLOWS[place + 1 :]))


def also(*flows):
    return decisions((*FLOWS, *flows))


def keeping(*stock):
    return replace(decisions(), stock=tuple(Stock(*each) for each in stock))


def grouped(**limits):
    depots = [each | {"group": "G"} for each in ROWS["depots"]]
    plants = [ROWS["manufacturers"][0], ROWS["manufacturers"][1] | {"group": "G"}]
    return chain(depots=depots, manufacturers=plants, groups=[{"id": "G", **limits}])


def test_a_sound_plan_passes_at_its_own_cost_only():
    assert audit_network(chain(), decisions(), COST, "network") == []
    assert "It costs" in audit_network(chain(), decisions(), COST * (1 + 1e-5), "network")[0]
    assert not faults(*with_cases())


@pytest.mark.parametrize(
    ("scenario", "decided"),
    [
        (grouped(min_open=3, max_open=4), decisions()),
        (chain({"max_co2": sum(CO2), "single_source": True, "max_distance": 5}), decisions()),
        (chain({"service_distance": 5, "service_share": 23 / 24}), decisions()),
        (changed("depots", 2, seasonal=1), decisions(E=(None, ""))),
        (chain({"direct_rate": None}, lanes=[lane("M", "F")]), decisions()),
        (chain({"direct_rate": None}, tariffs=[*ROWS["tariffs"], {"leg": "direct"}]), decisions()),
        (chain(handling=[{"depot": "D", "capacity": 10, "period": "2027"}]), decisions()),
        (changed("depots", 0, storage=10), decisions()),
    ],
)
def test_a_plan_at_a_limit_passes(scenario, decided):
    assert not faults(scenario, decided)


@pytest.mark.parametrize(
    ("scenario", "fault"),
    [
        (chain({"direct_rate": None}), "no lane"),
        (chain({"lanes": "listed"}), "no lane"),
        (changed("depots", 2, tier=2), "no lane"),
        (changed("depots", 1, delivers=0), "no lane"),
        (changed("tariffs", 1, above=20), "no lane"),
        (chain(lanes=[lane("H", "D", period="2028", allowed=0)]), "no lane"),
        (chain(lanes=[lane("H", "D", unit_cost=1)]), "a mode that the lane does not have"),
        (chain(lanes=[lane("M", "H", capacity=29)]), "over their capacity: M to H"),
        (chain(lanes=[lane("M", "F", distance=6)], settings={"max_distance": 5}), "max_distance"),
        (chain({"service_distance": 5, "service_share": 0.96}), "service_share"),
        (chain({"max_depots": 2}), "opens 3 depots, more"),
        (chain({"min_depots": 3}), "opens 2 depots, fewer"),
        (chain({"max_co2": sum(CO2) - 0.01}), "max_co2"),
        (changed("sizes", 0, capacity=19), "Over capacity: D"),
        (changed("sizes", 0, capacity=61), "These depots shrink: D"),
        (changed("manufacturers", 1, supply=17), "Over supply: M"),
        (changed("manufacturers", 1, min_throughput=16), "Under min_throughput: M"),
        (changed("depots", 1, min_throughput=21), "Under min_throughput: D"),
        (changed("depots", 2, status="open"), "must be open: E"),
        (changed("depots", 2, status="closed"), "must be closed: E"),
        (changed("depots", 2, existing=0), "New depots close again: E"),
        (changed("depots", 0, storage=9), "Over storage: H"),
        (changed("production", 2, supply=17), "Over the supply of a product: M"),
        (changed("production", 0, period="2027"), "production does not list: S"),
        (changed("recipes", 0, quantity=1.9), "Inputs do not fit the recipes: M"),
        (changed("periods", 1, demand_factor=2.1), "Demand is not met: C"),
        (changed("orders", 1, shortage_cost=float("nan")), "no shortage_cost: F"),
        (chain(handling=[{"depot": "D", "capacity": 19}]), "capacity for a product: D"),
        (grouped(min_open=4), "Under min_open: G"),
        (grouped(max_open=3), "Over max_open: G"),
    ],
)
def test_each_rule_of_the_scenario_is_checked(scenario, fault):
    assert fault in faults(scenario, decisions())


@pytest.mark.parametrize(
    ("decided", "fault"),
    [
        (decisions(D=("", "large")), "none of their sizes: D"),
        (decisions(D=("huge", "huge")), "none of their sizes: D"),
        (decisions(H=("small", "small")), "none of their sizes: H"),
        (decisions(E=(None, "")), "Existing depots open again: E"),
        (decisions(D=(None, "large")), "Closed depots ship goods: D"),
        (decisions(S=("", None)), "Closed manufacturers ship goods: S"),
        (also(("inbound", "M", "D", 1, "A", "2027", "")), "no lane"),
        (also(("outbound", "H", "C", 1, "A", "2027", "")), "no lane"),
        (also(("transfer", "D", "H", 1, "A", "2027", "truck")), "no lane"),
        (also(("supply", "M", "S", 1, "A", "2027", "")), "no lane"),
        (also(("supply", "S", "S", 1, "R", "2027", "")), "no lane"),
        (also(("transfer", "H", "E", 1, "A", "2028", "truck")), "Closed depots receive goods: E"),
        (shipping(2, ("transfer", "H", "D", 10, "A", "2027", "")), "no lane"),
        (shipping(2, ("transfer", "H", "D", 10, "A", "2028", "truck")), "does not go out: H and D"),
        (shipping(0, ("supply", "S", "M", 30.001, "R", "2027", "")), "Inputs do not fit"),
        (keeping(), "does not go out: H"),
        (keeping(("H", "A", "2028", "", 1)), "left at the end: H"),
        (keeping(("E", "A", "2028", "", 1)), "Closed depots keep stock: E"),
    ],
)
def test_a_tampered_plan_is_rejected(decided, fault):
    assert fault in faults(chain(), decided)


@pytest.mark.parametrize(
    ("decided", "fault"),
    [
        (also(("return", "C", "D", 1, "A", "2027", "")), "leg return"),
        (also(("outbound", "D", "C", 1, "A", "2031", "")), "periods do not fit"),
        (keeping(("H", "A", "2027", "wet", 5)), "cases do not fit"),
        (keeping(("X", "A", "2027", "", 5)), "unknown depots: X"),
        (keeping(("H", "A", "2027", "", -5)), "not a positive number"),
        (replace(decisions(), sites=decisions().sites[1:]), "once in each period"),
        (replace(decisions(), open=("H", "D")), "open depots does not fit"),
    ],
)
def test_an_ill_formed_plan_is_rejected(decided, fault):
    assert fault in " ".join(audit_network(chain(), decided, COST, "network"))


def test_a_transfer_lane_runs_only_as_it_is_listed():
    back = also(
        ("transfer", "H", "E", 1, "A", "2027", "truck"),
        ("transfer", "E", "H", 1, "A", "2027", "truck"),
    )
    assert not faults(chain(lanes=[lane("E", "H")]), back)
    assert "no lane" in faults(chain(lanes=[lane("H", "E")]), back)


def test_a_single_source_is_one_site_of_either_kind():
    split = shipping(
        3, ("outbound", "D", "C", 9, "A", "2027", ""), ("direct", "M", "C", 1, "A", "2027", "")
    )
    assert "Not single_source: C" in faults(chain({"single_source": True}), split)


def test_a_site_in_an_outage_ships_nothing_and_needs_no_throughput():
    assert "in an outage: D" in faults(*with_cases(outages=[{"case": "low", "site": "D"}]))
    depots = [*ROWS["depots"][:2], ROWS["depots"][2] | {"min_throughput": 1}]
    outages = [{"case": case, "site": "E"} for case in ("usual", "low")]
    assert not faults(*with_cases(depots=depots, outages=outages))
    assert "Under min_throughput: E" in faults(*with_cases(depots=depots, outages=outages[:1]))


def test_without_manufacturers_only_the_first_tier_needs_no_supply():
    scenario = chain(
        manufacturers=[], production=[], recipes=[], lanes=[], orders=ROWS["orders"][:1]
    )

    def without_plants(*flows):
        decided = decisions(flows)
        sites = tuple(each for each in decided.sites if each.kind == "depot")
        return replace(decided, sites=sites, open_manufacturers=None, shortages=())

    assert not faults(scenario, without_plants(*FLOWS[2:4], *FLOWS[6:8]))
    assert "does not go out: D" in faults(scenario, without_plants(*FLOWS[3:4], *FLOWS[6:8]))
