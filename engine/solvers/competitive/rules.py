"""All that the study takes from a scenario, as plain values."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.model.feasible_region import FeasibleRegion
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import measure_per_distance
from depotwise.maps.arrays import Floats, Texts


class ChoiceRules(NamedTuple):
    """The demand, the stores, and how demand points choose among stores."""

    choice_rule: str
    distance_decay: float
    weight: Floats  # by demand point
    owner: Texts  # by store
    attractiveness: Floats  # by store


class SitingRules(NamedTuple):
    """How many new stores there are, and where they may go."""

    new_stores: int
    new_attractiveness: float  # unless they are candidates
    is_discrete: bool  # They go only to candidates.
    min_spacing: float  # on the `Surface`
    zones: FeasibleRegion
    is_on_land: bool


def _uses_pull(scenario: Scenario) -> bool:
    return bool(scenario.setting("choice_rule") != "nearest")


def choice_rules(scenario: Scenario) -> ChoiceRules:
    """Read how demand chooses. The rule `nearest` uses neither attractiveness nor decay."""
    stores = scenario.table("stores")
    decay = SETTINGS["distance_decay"].default
    attractiveness = np.ones(len(stores))
    if _uses_pull(scenario):
        decay = scenario.setting("distance_decay")
        attractiveness = scenario.values("stores", "attractiveness")
    return ChoiceRules(
        choice_rule=scenario.setting("choice_rule"),
        distance_decay=float(decay),
        weight=scenario.values("demand_points", "weight"),
        owner=stores.column("owner"),
        attractiveness=attractiveness,
    )


def siting_rules(scenario: Scenario) -> SitingRules:
    """Read where stores may go. Candidates have their own attractiveness, and may lie at sea."""
    is_discrete = scenario.setting("placement") == "candidates"
    attractiveness = 1.0
    if _uses_pull(scenario) and not is_discrete:
        attractiveness = scenario.setting("new_attractiveness")
    return SitingRules(
        new_stores=scenario.setting("new_stores"),
        new_attractiveness=attractiveness,
        is_discrete=is_discrete,
        min_spacing=scenario.setting("min_spacing") * measure_per_distance(scenario),
        zones=FeasibleRegion(scenario),
        is_on_land=not is_discrete and scenario.is_geographic and scenario.setting("keep_on_land"),
    )
