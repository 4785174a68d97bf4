"""The sites that each kind of plan places, and how they become candidates of a scenario."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import NewSite, PlanKind
from depotwise.engine.plans.networks import missing_sites, placed_sites, with_sites
from depotwise.engine.plans.new_stores import new_stores
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.engine.scenario.placing import add_sites
from depotwise.engine.scenario.scenario import Scenario


class PlacedSites(NamedTuple):
    """The scenario in both is today's, which may have been edited since the plan was made."""

    missing: Callable[[Plan, Scenario], list[NewSite]]  # those that the scenario has no row for
    add: Callable[[Plan, Scenario, list[NewSite]], Scenario]


def _missing_depots(plan: Plan, scenario: Scenario) -> list[NewSite]:
    placed = placed_sites(plan.scenario, plan.decisions)
    return missing_sites(scenario, placed) if placed else []


def _add_depots(plan: Plan, scenario: Scenario, sites: list[NewSite]) -> Scenario:
    return with_sites(scenario, sites)


def _missing_stores(plan: Plan, scenario: Scenario) -> list[NewSite]:
    taken = scenario.positions("stores")
    stores = new_stores(plan.scenario, front_of(plan).pick)
    return [site for site in stores if not (taken == (site.across, site.up)).all(axis=1).any()]


def _add_stores(plan: Plan, scenario: Scenario, sites: list[NewSite]) -> Scenario:
    cells = {
        "name": [site.name for site in sites],
        "attractiveness": plan.scenario.setting("new_attractiveness"),
        "owner": "candidate",
    }
    positions = np.array([(site.across, site.up) for site in sites])
    return add_sites(scenario, "stores", positions, cells)


PLACED_SITES: dict[PlanKind, PlacedSites] = {
    "network": PlacedSites(_missing_depots, _add_depots),
    "front": PlacedSites(_missing_stores, _add_stores),
}
