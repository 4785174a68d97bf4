"""The checks that a scenario must pass before new stores can be placed."""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.errors import Finding
from depotwise.engine.scenario.ignored import ignored
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import measure_per_distance
from depotwise.engine.travel.metric import Metric

# A move compares a store with all the others, so far larger plans could not be searched.
MAX_NEW_STORES = 500
# So many rows without a position are reported for each table.
MAX_REPORTED_ROWS = 20
# Distance to the power of the decay stays below 10 to this power, well short of overflow.
MAX_EXPONENT = 200


def _setting_error(name: str, text: str) -> Finding:
    return Finding("error", f"settings, {name}: {text}", "settings", column=name)


def check_scenario(scenario: Scenario) -> Iterator[Finding]:
    """The errors, warnings and notices that are particular to this study."""
    for role in ("demand_points", "stores"):
        unplaced = np.flatnonzero(np.isnan(scenario.positions(role)[:, 0]))
        for row in unplaced[:MAX_REPORTED_ROWS].tolist():
            yield scenario.table(role).finding(
                row, None, "it needs a position: lat and lon, x and y, or a place."
            )
    if "weight" not in scenario.table("demand_points").columns:
        yield Finding(
            "notice", "demand_points: there is no weight column, so each weighs 1.", "demand_points"
        )
    elif not scenario.values("demand_points", "weight").any():
        yield Finding(
            "warning",
            "demand_points: every weight is 0, so no store captures anything.",
            "demand_points",
        )
    if scenario.setting("new_stores") > MAX_NEW_STORES:
        yield _setting_error("new_stores", f"the limit is {MAX_NEW_STORES}.")
    yield from _check_owners(scenario)
    yield from _check_decay(scenario)


def _check_owners(scenario: Scenario) -> Iterator[Finding]:
    owners = set(scenario.table("stores").column("owner"))
    is_discrete = scenario.setting("placement") == "candidates"
    if "own" not in owners:
        yield Finding(
            "notice",
            "stores: none is our own, so nothing is cannibalised, and the front is one plan.",
            "stores",
        )
    elif "competitor" not in owners:
        yield Finding(
            "notice",
            "stores: none is a competitor's, so all that is captured is cannibalised.",
            "stores",
        )
    if is_discrete and "candidate" not in owners:
        yield _setting_error(
            "placement",
            "it is 'candidates', but no store is one. Add some, or choose 'anywhere'.",
        )
    elif "candidate" in owners and not is_discrete:
        message = "settings, placement: it is 'anywhere', so the candidates among the stores"
        yield ignored("the candidate stores", f"{message} are not used.", "settings", "placement")


def _check_decay(scenario: Scenario) -> Iterator[Finding]:
    if scenario.setting("choice_rule") == "nearest":
        return
    if scenario.is_geographic:
        longest = np.pi
    else:
        # The diagonal of the square that holds all positions is under three times its half side.
        longest = 3 * max(
            np.nanmax(np.abs(scenario.positions(role)), initial=1)
            for role in ("demand_points", "stores")
        )
    longest *= Metric(scenario).scale * measure_per_distance(scenario)
    most = int(MAX_EXPONENT / np.log10(max(longest, 10)))
    if scenario.setting("distance_decay") > most:
        yield _setting_error(
            "distance_decay",
            f"over such distances it can be {most} at most. Usual values are 1 to 3.",
        )
