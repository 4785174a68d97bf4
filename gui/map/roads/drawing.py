"""Works out all that a scene draws by road. It is slow, and touches no widget."""

import threading
from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.travel.roads.network import Stopped
from depotwise.engine.travel.sources import road_network_of
from depotwise.gui.map.layers.reach import has_reach, serving_sites
from depotwise.gui.map.roads.atlas import Atlas, atlas_of
from depotwise.gui.map.roads.bundles import Bundle, bundle_of
from depotwise.gui.map.scene import RoadDrawing, Scene, Stretches
from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.distances import KM_PER_UNIT


def _atlas(scenario: Scenario, stop: threading.Event) -> Atlas | None:
    """None if its map cannot be read, which the checks report."""
    try:
        network = road_network_of(scenario, stop=stop)
    except InputError:
        return None
    return None if network is None else atlas_of(network)


def _bundle(
    atlas: Atlas, ends: Floats, quantity: Floats, colour: Ints, mode: Ints, stop: threading.Event
) -> Bundle | None:
    placed = np.flatnonzero(np.isfinite(ends).all(axis=1))
    if not len(placed):
        return None
    routes = atlas.routes(ends[placed], stop)
    return bundle_of(routes, quantity[placed], colour[placed], mode[placed])


def _flows(atlas: Atlas, scene: Scene, stop: threading.Event) -> dict[str, Stretches]:
    """Moves between sites of one kind stay arrows, which show their direction."""
    bundles: dict[str, Stretches] = {}
    for leg, lines in scene.lines.items():
        if not LEGS[leg].is_lateral:
            ends = np.hstack(scene.ends(leg))
            if bundle := _bundle(atlas, ends, lines.quantity, lines.colour, lines.mode, stop):
                bundles[leg] = bundle
    return bundles


def _areas(atlas: Atlas, scene: Scene, stop: threading.Event) -> list[tuple[int, list[Floats]]]:
    limit = scene.service_limit
    assert limit is not None
    distance, minutes = limit
    if not atlas.network.has_times:
        distance = limit.as_distance(scene.scenario)
        minutes = None
    km_per_unit = KM_PER_UNIT[scene.scenario.setting("distance_unit")]
    km = None if distance is None else distance * km_per_unit
    areas = []
    for colour, point in serving_sites(scene):
        if stop.is_set():
            raise Stopped
        areas.append((colour, atlas.area(*point.tolist(), km, minutes)))
    return areas


def drawings_of(scene: Scene, layers: Set[str], stop: threading.Event) -> Iterator[RoadDrawing]:
    """The drawing for these layers as it grows: first the flows, and then the service areas."""
    drawing = RoadDrawing({}, [])
    if (atlas := _atlas(scene.scenario, stop)) is None:
        return
    has_areas = "circles" in layers and scene.service_limit is not None and has_reach(scene)
    if "roads" in layers and scene.may_follow_roads:
        drawing = drawing._replace(flows=_flows(atlas, scene, stop))
        yield drawing
    if has_areas:
        yield drawing._replace(areas=_areas(atlas, scene, stop))


def with_roads(scene: Scene, layers: Set[str]) -> Scene:
    """The scene with its whole drawing."""
    drawings = [None, *drawings_of(scene, layers, threading.Event())]
    return replace(scene, roads=drawings[-1])


def routes_of(
    scenario: Scenario, ends: Floats, mode: Ints, stop: threading.Event
) -> Iterator[Bundle]:
    """The routes of selected flows, each with a load of 1, if there are any."""
    if (atlas := _atlas(scenario, stop)) is None:
        return
    bundle = _bundle(atlas, ends, np.ones(len(ends)), np.zeros_like(mode), mode, stop)
    if bundle is not None:
        yield bundle
