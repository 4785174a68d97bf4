"""The fix for data that only the study `network` uses."""

from depotwise.engine.core.errors import Fix
from depotwise.engine.scenario.scenario import Scenario


def _as_network(scenario: Scenario) -> Scenario:
    return scenario.with_settings(study="network")


SWITCH_TO_NETWORK = Fix("use-network", "Switch to the study network", _as_network)
