"""What the legend lists: a key and a few words for each kind of mark in a scene."""

from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np
from PySide6.QtGui import QColor

from depotwise.engine.cartography.colours import NO_COLOUR, SURPLUS
from depotwise.engine.cartography.lines import dashes_of
from depotwise.engine.cartography.shares import MEANINGS
from depotwise.engine.core.words import number, significant
from depotwise.engine.scenario.amounts import quantity_text
from depotwise.engine.scenario.legs import LEGS, Leg
from depotwise.gui.map.layers.flows import follows_roads, stroke_of
from depotwise.gui.map.layers.heat_scale import HEAT_COLOUR, heat_alpha
from depotwise.gui.map.layers.marks import marker_of
from depotwise.gui.map.layers.reach import (
    has_reach,
    is_filled,
    shows_areas,
    shows_catchments,
)
from depotwise.gui.map.layers.strokes import Stroke
from depotwise.gui.map.render.markers import Marker, balance, new_store, store, tier_shape
from depotwise.gui.map.scene import Scene
from depotwise.gui.widgets.theme import DARK, Theme, tint

OWNERS = {"own": "Our store", "competitor": "Rival store", "candidate": "Possible store"}

BALANCES = {-1: "Surplus: returns more", 1: "Deficit: needs more", 0: "Customer in balance"}
NO_KEY = ""  # for a line of text that heads or explains the entries next to it
# The strengths of heat that are listed, as shares of the most.
HEAT_SHARES = (1.0, 0.5)


class Line(NamedTuple):
    """The key of a flow."""

    stroke: Stroke
    colour: str
    width: float


# A marker, a flow, a tint, an arrow, the name of a swatch, or the kind of a zone.
Key = Marker | Line | QColor | str


def _flow_title(leg: Leg, scene: Scene, is_by_road: bool) -> str:
    if scene.is_difference and leg.origin == "depots":
        return "Customer's new depot; grey: old"
    flow = "flow"
    if scene.is_expected:
        flow = "expected flow" if is_by_road else "expected flow; width: share"
    return leg.legend_title.format(flow=flow)


def _flow_key(scene: Scene, name: str, is_by_road: bool, theme: Theme) -> Key:
    """A flow to or from a customer has the colour of the site that it leaves."""
    leg = LEGS[name]
    stroke = Stroke() if is_by_road else stroke_of(scene, name)
    if leg.is_lateral:
        return Line(stroke, theme.ink, 1.5) if scene.is_supply_chain else "arrow"
    if "customers" not in leg.ends:
        return Line(stroke, theme.quiet, 3.5)
    if scene.cost_classes is not None:
        return Line(stroke, theme.quiet, 1.5)
    return Line(stroke, theme.series[SURPLUS if leg.origin == "customers" else 0], 1.5)


def _flow_entries(
    scene: Scene, layers: Set[str], theme: Theme, can_select: bool
) -> Iterator[tuple[str, Key]]:
    """The legs that are in use, and then the modes, if there are several to tell apart."""
    modes: set[int] = set()
    for name, lines in scene.lines.items():
        if name in layers and len(lines.quantity):
            is_by_road = follows_roads(scene, layers, name)
            title = _flow_title(LEGS[name], scene, is_by_road)
            is_drawn = scene.drawn(name)
            if not is_drawn.all():
                title = f"Largest {is_drawn.sum()} of {len(is_drawn):,} moves"
            yield title, _flow_key(scene, name, is_by_road, theme)
            if not is_drawn.all() and can_select:
                yield "Select a depot for all its moves", NO_KEY
            modes.update(np.flatnonzero(np.bincount(lines.mode)).tolist())
    for mode in sorted(modes) if len(scene.modes) > 1 else ():
        title = f"By {scene.modes[mode]}" if scene.modes[mode] else "No mode"
        yield title, Line(Stroke(dashes_of(mode)), theme.ink, 1.5)


def _manufacturer_entries(scene: Scene, theme: Theme) -> Iterator[tuple[str, Key]]:
    has_closed = scene.is_supply_chain and not scene.sites["manufacturers"].is_open.all()
    title = "Manufacturer; hollow: closed" if has_closed else "Manufacturer"
    yield title, Marker("triangle", 7, theme.ink, theme)


def _depot_entries(scene: Scene, layers: Set[str], theme: Theme) -> Iterator[tuple[str, Key]]:
    """One for each tier, and with a plan, one for closed depots."""
    depots = scene.sites["depots"]
    tier_count = len(scene.tiers.numbers)
    for place in range(tier_count):
        shape = tier_shape(place, tier_count)
        tier = scene.tiers.title(place)
        if not scene.lines:
            title = f"Possible depot, {tier.lower()}" if tier_count > 1 else "Possible depot"
            yield title, Marker(shape, 4.5, theme.ink, theme, is_hollow=True)
            continue
        is_in_tier = scene.tiers.place == place
        is_limited = bool(np.isfinite(depots.size[is_in_tier]).any())
        title = tier if tier_count > 1 else "Open depot"
        if is_limited:
            title += "; ring: share used"
        delivers = place == tier_count - 1 or (depots.colour[is_in_tier] != NO_COLOUR).any()
        colour = theme.series[0] if delivers and scene.cost_classes is None else theme.ink
        yield title, Marker("gauge", 8, colour, theme, used=0.7 * is_limited, core=shape)
    if scene.lines and "closed" in layers and not depots.is_open.all():
        yield "Closed depot", Marker("square", 4.5, theme.quiet, theme, is_hollow=True)


def _customer_entries(scene: Scene, theme: Theme) -> Iterator[tuple[str, Key]]:
    if (classes := scene.cost_classes) is not None:
        yield classes.title, NO_KEY
        for label, colour in zip(classes.labels, classes.colours, strict=True):
            yield label, Marker("dot", 5, colour, theme)
        if np.isnan(scene.sites["customers"].unit_cost).any():
            yield "No demand in this plan", Marker("dot", 4, theme.quiet, theme)
    elif scene.returns is None:
        colour = theme.series[0] if scene.lines else theme.customer
        yield "Customer; size: demand", Marker("dot", 4, colour, theme)
    else:
        signs = set(np.sign(np.nan_to_num(scene.sites["customers"].size - scene.returns)).tolist())
        for sign, text in BALANCES.items():
            if sign in signs:
                yield text, balance(sign, 4, theme)


def _area_title(scene: Scene) -> str:
    assert scene.service_limit is not None
    units = (scene.scenario.setting("distance_unit"), "min")
    limits = [
        f"{number(limit, 3)} {unit}"
        for limit, unit in zip(scene.service_limit, units, strict=True)
        if limit is not None
    ]
    return f"Within {' and '.join(limits)} by road"


def entries_of(
    scene: Scene, layers: Set[str], theme: Theme, can_select: bool = False
) -> Iterator[tuple[str, Key]]:
    """The entries for these layers of a scene, from the top down."""
    scenario = scene.scenario
    shown = {role for role, sites in scene.sites.items() if len(sites.points) and role in layers}
    if "manufacturers" in shown:
        yield from _manufacturer_entries(scene, theme)
    if "depots" in shown:
        yield from _depot_entries(scene, layers, theme)
    forced = {each for role in shown & {"depots", "manufacturers"} for each in scene.forced(role)}
    if "open" in forced:
        yield "Forced open", Marker("pin", 6, theme.good, theme)
    if "closed" in forced:
        yield "Forced closed", Marker("barred", 4.5, theme.quiet, theme)
    if "customers" in shown:
        yield from _customer_entries(scene, theme)
        if scene.sites["customers"].is_short.any():
            yield (
                "Unmet demand" if scene.returns is None else "Unmet or uncollected",
                Marker("cross", 4.5, theme.error, theme),
            )
        if scene.sites["customers"].is_far.any() and scene.cost_classes is None:
            yield "Not covered", Marker("cross", 2.6, theme.ink, theme)
    if has_reach(scene):
        if shows_catchments(scene, layers):
            yield "Catchment", "catchment" if is_filled(scene, layers) else "rim"
        if "circles" in layers and scene.radius:
            yield "Service circle", "circle"
        if scene.service_limit and shows_areas(scene, layers):
            yield _area_title(scene), "area"
    if "demand_points" in shown:
        used = np.bincount(
            scene.sites["demand_points"].colour + 1, minlength=len(theme.series) + 1
        )[1:]
        meanings = {colour: text for colour, text in MEANINGS.items() if used[colour]} or {
            6: "Demand point; size: weight"
        }
        yield from (
            (text, Marker("diamond", 4.5, theme.series[colour], theme))
            for colour, text in meanings.items()
        )
    if scene.shares and scene.shares.ids and "stores" in layers:
        yield "New store", new_store(theme, 0.7)
    owners = set(scenario.table("stores").column("owner")) if "stores" in shown else set()
    yield from (
        (text, store(owner, theme, 0.85)) for owner, text in OWNERS.items() if owner in owners
    )
    yield from {
        mark.title: marker_of(mark, theme, 5.5) for mark in scene.marks if len(mark.rows)
    }.items()
    yield from _flow_entries(scene, layers, theme, can_select)
    if "zones" in layers:
        yield from (
            (f"{kind.capitalize()} zone", kind)
            for kind in sorted({zone.kind for zone in scene.zones} - {""})
        )


def heat_entries(scene: Scene, most: float, theme: Theme) -> Iterator[tuple[str, Key]]:
    """What the strongest colour of the heat layer stands for, and what a paler one does."""
    yield "One more store would capture", NO_KEY
    words = ("Bright", "Faint") if theme is DARK else ("Dark", "Pale")
    for word, share in zip(words, HEAT_SHARES, strict=True):
        amount = quantity_text(scene.scenario, significant(share * most, 2))
        yield f"{word}: {amount}", tint(theme.series[HEAT_COLOUR], int(heat_alpha(share)))
