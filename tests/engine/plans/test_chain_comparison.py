from dataclasses import replace

import numpy as np
import pytest

from depotwise.engine.files.plan_json import records
from depotwise.engine.plans.comparison import Comparison, changes_in_words, open_sites
from depotwise.engine.plans.decisions import Decisions, Flows
from depotwise.engine.reports.comparison_tables import comparison_tables
from support.chain_by_hand import CO2, decisions, plan, without_depots


def compared(one, other):
    tables = comparison_tables(Comparison({"A": one, "B": other}))
    figures = {row["figure"]: (row["A"], row["B"]) for row in records(tables["figures"])}
    return figures, tables


def two_stage():
    """A plan of another study for the same scenario, which sends all through the hub."""
    texts = (["inbound", "outbound", "outbound"], ["M", "H", "H"], ["H", "C", "F"])
    ends = (np.array(each, object) for each in texts)
    flows = Flows(*ends, np.array([14.0, 10.0, 4.0]), np.full(3, "A", object))
    return replace(plan(), decisions=Decisions(("H",), flows, ("M",)), study="two-stage")


def test_a_sites_life_in_words():
    lives = {key: site.life for key, site in open_sites(plan(), "depots").items()}
    assert lives == {"H": "open", "D": "small in 2027 and large in 2028", "E": "in 2027"}


def test_another_size_or_period_is_a_change():
    other = plan(decided=decisions(D=("large", "large"), E=("", "")))
    assert changes_in_words(plan(), other) == "change Leipzig (large) and E (open)"
    assert changes_in_words(plan(), plan()) == "the same sites"
    figures, tables = compared(plan(), other)
    assert figures["Change"][1] == pytest.approx(15 - 10 + 0.5 * (20 + 30))
    assert figures["CO2, kg"] == pytest.approx((sum(CO2), sum(CO2)))
    assert tables["open_sites"]["id"][:2] == ["D", "E"]


def test_a_supply_chain_against_a_plan_of_another_study():
    assert changes_in_words(plan(), two_stage()) == "close Leipzig, E and S"
    figures, tables = compared(plan(), two_stage())
    assert figures["Periods"] == (2, None)
    assert "Change" not in figures
    moved = tables["customers_that_move"]
    assert moved["depot_before"] == ["D (Leipzig)", "direct from M"]
    assert moved["demand"] == [10, 4]


def test_plans_with_no_depots():
    plain = plan(*without_depots())
    figures, tables = compared(plain, plain)
    assert figures["Delivered direct"] == (3, 3)
    assert tables["open_sites"]["id"] == ["M"]
    assert changes_in_words(plain, plan()) == "open H, Leipzig, E and 1 more"
