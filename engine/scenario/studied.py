"""A scenario as one study sees it."""

from dataclasses import replace

from depotwise.engine.scenario.declarations import PLACE, SETTINGS, WITH_STAND_INS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table


def as_studied(scenario: Scenario, study: str) -> Scenario:
    """Without the depots' columns and the settings that it does not use, and with candidates if it has none."""
    depots = given = scenario.table("depots")
    for name in given.columns:
        if not given.field(name).is_used_by(study):
            depots = depots.without_column(name)
    if not len(depots) and study in WITH_STAND_INS:
        customers = scenario.table("customers").columns
        depots = Table("depots", {each.name: customers[each.name] for each in PLACE if each.name in customers})
    settings = {name: value for name, value in scenario.settings.items() if SETTINGS[name].is_used_by(study)}
    if depots is given and len(settings) == len(scenario.settings):
        return scenario
    return replace(scenario.with_table(depots), settings=settings)
