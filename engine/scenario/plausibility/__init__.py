"""Warnings about figures that are valid one by one, but cannot all be right together.

Each comes with its fixes. The checks run after every edit, so they judge long tables by a sample.
"""

from collections.abc import Sequence

from depotwise.engine.core.errors import Finding, InputError, raise_errors
from depotwise.engine.core.words import listing
from depotwise.engine.scenario.plausibility.distances import distance_warnings
from depotwise.engine.scenario.plausibility.positions import position_warnings
from depotwise.engine.scenario.plausibility.quantities import quantity_warnings
from depotwise.engine.scenario.scenario import Scenario


def plausibility_warnings(scenario: Scenario, study: str) -> list[Finding]:
    """The warnings for a scenario whose tables have no errors."""
    misplaced = position_warnings(scenario)
    distances = distance_warnings(scenario, trust_positions=not misplaced)
    return [*misplaced, *distances, *quantity_warnings(scenario, study)]


def with_fix(scenario: Scenario, findings: Sequence[Finding], name: str) -> Scenario:
    """Apply the fix of this name, which one of the scenario's findings must offer."""
    offered = {fix.name: fix for finding in findings for fix in finding.fixes}
    if name not in offered:
        raise_errors(findings)  # They keep the checks from running.
        others = f" On offer: {listing(list(offered))}." if offered else ""
        raise InputError(f"No warning about this scenario offers the fix '{name}'.{others}")
    fixed: Scenario = offered[name].apply(scenario)
    return fixed
