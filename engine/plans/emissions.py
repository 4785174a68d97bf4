"""The CO2 of a plan, in kg: over all periods, unweighted, and expected over the cases."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.units import KG_PER_TONNE
from depotwise.engine.core.words import number
from depotwise.engine.plans.costing import PricedLeg, shipments
from depotwise.engine.plans.horizon import Horizon, totals
from depotwise.engine.plans.site_states import SiteStates
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import factorise
from depotwise.maps.arrays import Floats


class Emissions(NamedTuple):
    """`by_leg` and `by_mode` each split the transport, and `by_site` has the rest."""

    by_leg: dict[str, float]  # for the legs that carry anything
    by_mode: dict[str, float]  # The empty mode is transport that no tariff prices.
    by_site: dict[str, Floats]  # by the rows of "manufacturers" and of "depots"
    by_period: Floats

    @property
    def total(self) -> float:
        """All that the plan emits."""
        return float(self.by_period.sum())


def co2_text(kg: float) -> str:
    """In tonnes, or in kg if it is less than one."""
    return f"{number(kg / KG_PER_TONNE, 4)} t" if kg >= KG_PER_TONNE else f"{number(kg, 4)} kg"


def has_co2_factors(scenario: Scenario) -> bool:
    """Whether anything in the scenario emits CO2, so that emissions are worth showing."""
    columns = [("tariffs", "co2_rate")]
    columns += [(role, name) for role in FACILITIES for name in ("unit_co2", "fixed_co2")]
    is_given = (np.any(scenario.table(role).column(name) > 0) for role, name in columns)
    return bool(scenario.setting("co2_rate")) or any(is_given)


def emissions_of(
    scenario: Scenario, legs: Mapping[str, PricedLeg], states: Mapping[str, SiteStates]
) -> Emissions:
    """Add up what the shipments and the sites emit."""
    horizon = Horizon(scenario)
    by_period = np.zeros(horizon.period_count)
    by_leg = {}
    by_mode: dict[str, float] = {}
    for name, leg in legs.items():
        if not len(leg.quantity):
            continue
        emitted = leg.unit_co2 * leg.quantity
        by_leg[name] = float(emitted.sum())
        by_period += horizon.by_period(leg.period, emitted)
        modes, mode = factorise(leg.mode)
        for each, amount in zip(modes, totals(mode, emitted, len(modes)).tolist(), strict=True):
            by_mode[each] = by_mode.get(each, 0.0) + amount
    by_site = {}
    for role, state in states.items():
        sent = shipments(legs, origin=role)
        by_unit = scenario.values(role, "unit_co2")[sent.source] * sent.quantity
        while_open = scenario.values(role, "fixed_co2") * state.is_open
        by_site[role] = totals(sent.source, by_unit, while_open.shape[1]) + while_open.sum(axis=0)
        by_period += horizon.by_period(sent.period, by_unit) + while_open.sum(axis=1)
    return Emissions(by_leg, by_mode, by_site, by_period)
