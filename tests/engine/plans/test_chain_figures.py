from dataclasses import replace

import numpy as np
import pytest

from depotwise.engine import InputError
from depotwise.engine.plans.costing import price_leg
from depotwise.engine.plans.decisions import Flows
from depotwise.engine.plans.figures import figures
from depotwise.engine.plans.periods import cost_by_period, in_period, schedule
from depotwise.engine.plans.study_data import data_of_study
from support.chain_by_hand import (
    CO2,
    COST,
    COSTS,
    ROWS,
    chain,
    changed,
    decisions,
    lane,
    plan,
    with_cases,
)


def priced(scenario, leg, start, end, period="2027", mode=None, is_supply_chain=True):
    """The unit cost of one shipment of the product A."""
    texts = [np.array([text], object) for text in (leg, start, end, "A", period, mode)]
    flows = Flows(*texts[:3], np.ones(1), *texts[3:5], mode=None if mode is None else texts[5])
    return price_leg(scenario, flows, leg, is_supply_chain).unit_cost[0]


def test_each_cost_is_as_worked_out_by_hand():
    found = figures(chain(), decisions())
    assert list(found.costs) == list(COSTS)
    for item, by_period in COSTS.items():
        assert found.period_costs[item] == pytest.approx(by_period), item
    assert found.total == pytest.approx(COST)
    assert sum(cost_by_period(chain(), decisions()).values()).sum() == pytest.approx(COST)


def test_emissions_by_leg_mode_site_and_period():
    found = figures(chain(), decisions())
    emissions = found.emissions
    assert found.co2 == pytest.approx(sum(CO2))
    assert emissions.by_period == pytest.approx(CO2)
    by_leg = {"supply": 33, "inbound": 30, "transfer": 140, "outbound": 15, "direct": 1.5}
    assert emissions.by_leg == pytest.approx(by_leg)
    assert emissions.by_mode == pytest.approx({"": 79.5, "truck": 100, "rail": 40})
    assert emissions.by_site["manufacturers"].tolist() == [0, 99]
    assert emissions.by_site["depots"].tolist() == [0, 140, 0]


def test_a_seasonal_site_opens_at_no_cost():
    assert "Opening sites" not in figures(changed("depots", 1, seasonal=1), decisions()).costs


def test_cases_count_by_their_probability():
    found = figures(*with_cases())
    share = 0.75 + 0.25 * 0.5
    assert found.period_costs["Production"] == pytest.approx(
        np.multiply(COSTS["Production"], share)
    )
    assert found.period_costs["Fixed costs of lanes"] == pytest.approx([7, 7])
    assert found.delivered == pytest.approx([30 * share, 3 * share])
    assert plan(*with_cases()).unmet == {"F": share}


@pytest.mark.parametrize(
    ("tariffs", "mode", "cost"),
    [
        ([{"rate": 1, "up_to": 20}, {"rate": 0.5, "above": 20}], None, 20),
        ([{"rate": 1, "up_to": 19}, {"rate": 0.5, "above": 19}], None, 10),
        ([{"rate": 1, "up_to": 19}], None, np.nan),
        ([{"rate": 0.1, "unit_cost": 1, "min_charge": 4}], None, 4),
        ([{"rate": 3, "leg": "outbound"}], None, 20),
        ([{"mode": "a", "rate": 2}, {"mode": "b", "rate": 3}], None, 40),
        ([{"mode": "a", "rate": 2}, {"mode": "b", "rate": 3}], "b", 60),
        ([{"mode": "a", "rate": 2}], "b", np.nan),
    ],
)
def test_tariffs_price_a_lane_of_length_20(tariffs, mode, cost):
    found = priced(chain(tariffs=tariffs), "transfer", "H", "D", mode=mode)
    assert found == pytest.approx(cost, nan_ok=True)


def test_tariffs_hold_in_the_studies_that_cost_lanes_and_in_no_other():
    scenario = chain(tariffs=[{"unit_cost": 8}])
    costs = {
        study: priced(data_of_study(scenario, study), "outbound", "D", "C", is_supply_chain=False)
        for study in ("two-stage", "p-median", "greenfield")
    }
    assert costs == {"two-stage": 8, "p-median": 8, "greenfield": 5}


@pytest.mark.parametrize(
    ("rows", "cost"),
    [
        ([{"unit_cost": 1}, {"period": "2027", "unit_cost": 2}], 2),
        ([{"unit_cost": 1}, {"period": "2028", "unit_cost": 2}], 1),
        ([{"product": "A", "unit_cost": 3}, {"period": "2027", "unit_cost": 2}], 3),
        ([{"product": "A", "period": "2027", "unit_cost": 4}, {"product": "A", "unit_cost": 3}], 4),
        ([{"unit_cost": 1, "distance": 9}, {"period": "2027"}], 9),
        ([{"distance": 9}, {"period": "2027", "distance": 8}, {"product": "A"}], 8),
        ([{"allowed": 0}, {"period": "2027"}], 5),
    ],
)
def test_the_strongest_row_of_a_lane_counts_in_the_plan_and_in_its_period(rows, cost):
    scenario = chain(lanes=[lane("D", "C", **cells) for cells in rows])
    assert priced(scenario, "outbound", "D", "C") == cost
    first, _ = in_period(scenario, decisions(), "2027")
    assert priced(first, "outbound", "D", "C") == cost


def test_the_shortage_cost_is_that_of_the_most_specific_row():
    def cost(*rows, own=np.nan):
        orders = [{"customer": "F", "product": "A", **cells} for cells in rows]
        customers = [ROWS["customers"][0], ROWS["customers"][1] | {"shortage_cost": own}]
        scenario = chain({"shortage_cost": 1}, orders=orders, customers=customers)
        return figures(scenario, decisions()).period_costs["Unmet demand"][1]

    assert cost({}) == 1
    assert cost({}, own=2) == 2
    assert cost({"shortage_cost": 3}, {"period": "2028"}, own=2) == 3
    assert cost({"shortage_cost": 4, "period": "2028"}, {"shortage_cost": 3}) == 4
    assert cost({"shortage_cost": 3}, {"shortage_cost": 4, "period": "2027"}) == 3


def test_the_schedule_lists_the_changes_in_order():
    assert [str(change) for change in schedule(chain(), decisions())] == [
        "2027: open Leipzig, small",
        "2028: enlarge Leipzig to large",
        "2028: close E",
    ]


def test_a_period_is_an_ordinary_plan_with_that_periods_costs():
    whole = plan()
    assert (whole.periods, whole.cases) == (["2027", "2028"], [])
    for place, period in enumerate(whole.periods):
        one = whole.in_period(period)
        assert one.periods == []
        assert one.objective == pytest.approx(sum(cost[place] for cost in COSTS.values()))
        assert one.co2 == pytest.approx(CO2[place])
    assert one.open == ["H", "D"]
    assert one.scenario.values("depots", "capacity")[1] == 60
    assert one.scenario.values("orders", "demand").tolist() == [20, 4]
    with pytest.raises(InputError, match="no period '2030'"):
        whole.in_period("2030")


def test_a_period_without_a_case_has_the_expected_flows_and_cost():
    scenario, decided = with_cases(lanes=[lane("M", "F", fixed_cost=40)])
    flows = decided.flows
    decided = replace(decided, flows=flows.keeping((flows.leg != "direct") | (flows.case == "low")))
    whole = plan(scenario, decided)
    expected = whole.in_period("2028")
    usual, low = (whole.in_period("2028", case) for case in whole.cases)
    assert expected.objective == pytest.approx(sum(whole.figures.period_costs.values())[1])
    assert expected.objective == pytest.approx(0.75 * usual.objective + 0.25 * low.objective)
    assert len(expected.flows) == 5
    assert low.scenario.values("orders", "demand").tolist() == [10, 2]


def test_flows_name_their_period_and_mode_where_they_have_them():
    flows = plan().flows
    assert (flows[2].period, flows[2].case, flows[2].mode) == ("2027", None, "truck")
    assert flows[0].mode is None
    plain = next(iter(replace(decisions().flows, period=None, mode=None)))
    assert plain == ("supply", "S", "M", 30, "R")
    assert (plain.period, plain.case, plain.mode) == (None, None, None)
