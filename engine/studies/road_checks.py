"""Checks of a scenario that goes by road: its settings, and places that the roads do not reach."""

from collections.abc import Iterator
from functools import lru_cache
from weakref import ReferenceType, ref

import numpy as np

from depotwise.engine.core.errors import Finding, InfeasibleError, InputError
from depotwise.engine.core.words import count, number
from depotwise.engine.scenario.declarations import PLACES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import goes_by_road
from depotwise.engine.studies.study import Study
from depotwise.engine.travel.sources import Roads, is_ready, road_fault, roads_of
from depotwise.maps.arrays import Flags, Floats
from depotwise.maps.distances import KM_PER_UNIT

# So many places of a table are named for each kind of fault. The rest are counted.
MOST_NAMED = 10
# So many places are tried as the one from which most others can be reached.
MOST_HUBS = 3


def _setting_notice(name: str, text: str) -> Finding:
    return Finding("notice", f"settings, {name}: {text}", "settings", column=name)


def check_road_settings(scenario: Scenario, study: Study) -> Iterator[Finding]:
    """Settings that keep the roads from being used, or that have no effect."""
    travel = scenario.setting("travel")
    if (fault := road_fault(scenario)) is not None:
        name, cause = fault
        yield Finding("error", f"settings, {name}: {cause}", "settings", column=name)
    if travel != "map" and scenario.setting("road_map") is not None:
        yield _setting_notice("road_map", f"it is not used while travel is '{travel}'.")
    if goes_by_road(scenario) and scenario.setting("circuity") != 1:
        yield _setting_notice("circuity", f"it is not used while travel is '{travel}'.")
    has_idle_speed = not study.has_depots and scenario.setting("measure") != "time"
    if has_idle_speed and scenario.setting("speed") is not None:
        yield _setting_notice("speed", "it is not used while measure is 'distance'.")
    places_freely = study.reflow is None and (
        study.has_depots or scenario.setting("placement") == "anywhere"
    )
    if goes_by_road(scenario) and places_freely:
        yield _setting_notice(
            "travel",
            "new sites are sought by straight line, and then costed by road. "
            "Places that are better by road may exist.",
        )


def check_places(scenario: Scenario, study: Study) -> Iterator[Finding]:
    """Places that are far from any road, or cut off from most others."""
    if not goes_by_road(scenario):
        return
    if not is_ready(scenario):
        text = "the map has yet to be prepared, so the places are not checked against it."
        yield _setting_notice("road_map", text)
        return
    try:
        roads = roads_of(scenario)
    except InputError as error:
        yield from error.findings
        return
    roles = [role for role in PLACES if study.uses_table(role) and len(scenario.table(role))]
    is_on_map = {}
    for role in roles:
        gap_km = _gaps_km(ref(roads), scenario.positions(role).tobytes())
        is_on_map[role] = gap_km <= roads.gaps.off_map
        yield from _far_from_roads(scenario, role, gap_km, roads)
    yield from _cut_off(scenario, is_on_map, roads)


@lru_cache(maxsize=2 * len(PLACES))
def _gaps_km(roads: ReferenceType[Roads], positions: bytes) -> Floats:
    """The checks run after every edit, and most edits move no place."""
    known = roads()
    assert known is not None
    return known.network.gaps_km(np.frombuffer(positions).reshape(-1, 2))


def _far_from_roads(
    scenario: Scenario, role: str, gap_km: Floats, roads: Roads
) -> Iterator[Finding]:
    unit = scenario.setting("distance_unit")
    rows = np.flatnonzero(gap_km > roads.gaps.far)
    rows = rows[np.argsort(-gap_km[rows], kind="stable")]
    for row in rows[:MOST_NAMED].tolist():
        effect = "and that stretch is counted as a straight line."
        if gap_km[row] > roads.gaps.off_map:
            effect = "so no route leads to it. Check its position, or list its lanes."
        gap = f"{number(gap_km[row] / KM_PER_UNIT[unit], 3)} {unit}"
        yield _about(scenario, role, row, f"is {gap} from the nearest road, {effect}")
    yield from _the_rest(role, len(rows), "far from any road")


def _cut_off(scenario: Scenario, is_on_map: dict[str, Flags], roads: Roads) -> Iterator[Finding]:
    """Those that no road joins, both ways, to the place that is joined to the most."""
    hubs = [
        (role, row)
        for role, flags in is_on_map.items()
        if role in ("depots", "stores") or "depots" not in is_on_map
        for row in np.flatnonzero(flags)[:MOST_HUBS].tolist()
    ][:MOST_HUBS]
    if not hubs:
        return
    starts = np.vstack([scenario.positions(role, np.array([row])) for role, row in hubs])
    is_joined = {}
    for role in is_on_map:
        places = scenario.positions(role)
        round_trip = roads.table(starts, places)[0] + roads.table(places, starts)[0].T
        is_joined[role] = ~np.isnan(round_trip)
    best = int(np.argmax(sum(flags.sum(axis=1) for flags in is_joined.values())))
    hub = scenario.table(hubs[best][0]).mention(hubs[best][1])
    for role, flags in is_joined.items():
        rows = np.flatnonzero(is_on_map[role] & ~flags[best])
        for row in rows[:MOST_NAMED].tolist():
            cause = (
                f"has no route by road to {hub}, or none back. Only a listed lane can join them."
            )
            yield _about(scenario, role, row, cause)
        yield from _the_rest(role, len(rows), f"cut off from {hub}")


def _about(scenario: Scenario, role: str, row: int, text: str) -> Finding:
    return Finding("warning", f"{role}: {scenario.table(role).mention(row)} {text}", role, row)


def _the_rest(role: str, total: int, fault: str) -> Iterator[Finding]:
    if total > MOST_NAMED:
        message = f"{role}: also {fault}: {count(total - MOST_NAMED, 'more place')}."
        yield Finding("warning", message, role)


def with_road_causes(error: InfeasibleError, scenario: Scenario, study: Study) -> InfeasibleError:
    """The error, followed by what the checks of roads say of the sites that it names."""
    causes = [
        finding.message
        for finding in check_places(scenario, study)
        if finding.row in error.sites.get(finding.table or "", ())
    ]
    if not causes:
        return error
    return InfeasibleError("\n".join([str(error), *causes]), error.missing, **error.sites)
