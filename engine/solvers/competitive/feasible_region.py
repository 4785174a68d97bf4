"""Where a scenario lets new stores go, a first plan there, or why there is none."""

from typing import Any

import numpy as np
import shapely

from depotwise.engine.core.errors import InfeasibleError, NoPlanError
from depotwise.engine.core.words import count, number
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.competitive.demand_tiles import ACROSS, DRAW, ROW, STORE, UP
from depotwise.engine.solvers.competitive.placement import Room
from depotwise.engine.solvers.competitive.rules import SitingRules, choice_rules, siting_rules
from depotwise.engine.travel.metric import Metric
from depotwise.maps import land, zones
from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.distances import on_unit_sphere
from depotwise.maps.projection import WORLD_WIDTH, central_meridian, nearest_copy

SPOTS, MOST_PARTS = 2000, 200
# The search for candidates that are far enough apart gives up after so many steps.
MOST_STEPS = 20_000


class Ground:
    """The way from positions to the rows that kernels take."""

    def __init__(self, scenario: Scenario) -> None:
        metric = Metric(scenario)
        self.is_globe = metric.is_geographic
        self.radius = metric.scale * self.is_globe
        self.unit = float(np.radians(self.radius) or metric.scale)
        self.meridian = (
            central_meridian(scenario.positions("demand_points")[:, 0]) if self.is_globe else 0.0
        )

    def stores(self, positions: Floats, draw: Floats | float, rows: Ints | int = -1) -> Floats:
        stores = np.zeros((len(positions), STORE))
        stores[:, DRAW], stores[:, ACROSS : UP + 1], stores[:, ROW] = draw, positions, rows
        if self.is_globe:
            stores[:, :DRAW] = self.radius * on_unit_sphere(positions)
            stores[:, ACROSS] = nearest_copy(positions[:, 0], self.meridian)
        else:
            stores[:, :2] = self.unit * positions
        return stores

    def copies(self, shapes: list[Any]) -> list[Any]:
        turns = (-WORLD_WIDTH, 0, WORLD_WIDTH) if self.is_globe else (0,)
        return [
            shapely.transform(shape, lambda at, by=turn: at + np.array([by, 0]))
            for shape in shapes
            for turn in turns
        ]


def _are_clear(stores: Floats, of: Floats, spacing: float) -> Flags:
    is_clear = np.ones(len(stores), bool)
    for part in (
        np.array_split(of, 1 + len(of) * len(stores) // 200_000) if spacing and len(of) else ()
    ):
        is_clear &= (
            ((stores[:, None, :DRAW] - part[:, :DRAW]) ** 2).sum(axis=2) >= spacing**2
        ).all(axis=1)
    return is_clear


def _spacing_text(scenario: Scenario) -> str:
    return (
        f"min_spacing, {number(scenario.setting('min_spacing'))} "
        f"{scenario.setting('distance_unit')},"
    )


def room_of(scenario: Scenario, ground: Ground, old: Floats, demand: Floats) -> tuple[Room, Floats]:
    """With a plan that keeps the rules."""
    rules = siting_rules(scenario)
    spacing = rules.min_spacing
    if ground.is_globe:
        spacing = 2 * ground.radius * np.sin(min(spacing / (2 * ground.radius), np.pi / 2))
    is_discrete = rules.is_discrete
    spacing = float(
        spacing * (1 - 1e-10 if is_discrete else 1 + 1e-9)
    )  # Candidates may be just so far apart.
    edges, strips = np.zeros((0, 4)), np.zeros(0, np.int64)
    if is_discrete:
        spots = _candidates(scenario, rules, ground, old, spacing)
        bounds, plan = _bounds(spots), _some_candidates(scenario, spots, spacing)
    else:
        area, bounds = _area(rules, ground, _bounds(demand))
        spots, plan = _some_spots(scenario, rules, ground, area, bounds, old, spacing)
        if area is not None:
            edges, strips = _strips(area, bounds)
    return Room(
        ground.radius, ground.unit, spacing, old, spots, is_discrete, bounds, edges, strips
    ), plan


def _bounds(stores: Floats) -> Floats:
    return np.append(stores[:, ACROSS : UP + 1].min(axis=0), stores[:, ACROSS : UP + 1].max(axis=0))


def _candidates(
    scenario: Scenario, rules: SitingRules, ground: Ground, old: Floats, spacing: float
) -> Floats:
    rows = np.flatnonzero(scenario.table("stores").column("owner") == "candidate")
    positions = scenario.positions("stores", rows)
    allowed = rules.allowed
    spots = ground.stores(positions, choice_rules(scenario).attractiveness[rows], rows)
    barred = {
        "outside the allowed zones": ~zones.contains(allowed, positions, ground.is_globe)
        & bool(allowed),
        "in forbidden zones": zones.contains(rules.forbidden, positions, ground.is_globe),
        f"within {_spacing_text(scenario)} of a store": ~_are_clear(spots, old, spacing),
    }
    spots, wanted = spots[~np.any(list(barred.values()), axis=0)], scenario.setting("new_stores")
    if len(spots) < wanted:
        reasons = "".join(
            f" {flags.sum():,} of the {len(rows):,} lie {why}."
            for why, flags in barred.items()
            if flags.any()
        )
        raise InfeasibleError(
            f"There is no room: new_stores is {wanted}, but only "
            f"{count(len(spots), 'candidate')} can be used."
            f"{reasons} Lower it, or add candidates."
        )
    return spots


def _some_candidates(scenario: Scenario, spots: Floats, spacing: float) -> Floats:
    """Depth first, and from west to east, which packs them closely."""
    wanted = scenario.setting("new_stores")
    stack = [((), np.argsort(spots[:, ACROSS], kind="stable"))]
    for _ in range(MOST_STEPS):
        if not stack:
            raise InfeasibleError(
                f"There is no room: no {wanted} of the candidates are "
                f"{_spacing_text(scenario)} apart. "
                "Lower it or new_stores, or add candidates."
            )
        chosen, left = stack.pop()
        if len(chosen) == wanted:
            return spots[list(chosen)]
        if len(chosen) + len(left) >= wanted:
            clear = left[1:][_are_clear(spots[left[1:]], spots[left[:1]], spacing)]
            stack += [(chosen, left[1:]), ((*chosen, left[0]), clear)]
    raise NoPlanError(
        f"No room was found for {wanted} candidates that are {_spacing_text(scenario)} apart. "
        "Lower it."
    )


def _area(rules: SitingRules, ground: Ground, box: Floats) -> tuple[Any, Floats]:
    """What is allowed, or None if that is all within the bounds; and the bounds."""
    allowed = rules.allowed
    forbidden = rules.forbidden
    on_land = rules.is_on_land
    if not (allowed or forbidden or on_land):
        return None, box
    where = "the allowed zones" if allowed else "the box round the demand points"
    if allowed:
        middles = (
            (copy.bounds[0] + copy.bounds[2]) / 2 - ground.meridian
            for copy in ground.copies(allowed)
        )
        near = [not ground.is_globe or -180 < middle <= 180 for middle in middles]
        area = shapely.union_all(
            [copy for copy, is_near in zip(ground.copies(allowed), near, strict=True) if is_near]
        )
        box = (
            np.clip(area.bounds, -np.inf, np.inf)
            if not ground.is_globe
            else np.clip(area.bounds, (-720, -90) * 2, (720, 90) * 2)
        )
    hair = 1e-9 * max((box[2:] - box[:2]).max(), 1e-3 * np.abs(box).max(), 1e-3)
    if not allowed:  # A little wide, as the box may be a mere line.
        area = shapely.box(*(box[:2] - hair), *(box[2:] + hair))
    if forbidden:
        area = area.difference(
            shapely.union_all(
                shapely.buffer(ground.copies(forbidden), 3 * hair, join_style="mitre")
            )
        )
        if area.is_empty:
            raise InfeasibleError(
                f"The zones leave no room for a new store: forbidden zones cover {where}."
            )
    if on_land:
        area = area.intersection(land.land_within(area.bounds))
        if not area.area:
            raise InfeasibleError(
                "There is no room for a new store: keep_on_land is set, "
                f"and no land is left in {where}."
            )
    area = shapely.multipolygons(
        [part for part in shapely.get_parts(area) if part.geom_type == "Polygon"]
    )
    return area, np.clip(area.bounds, np.tile(box[:2], 2), np.tile(box[2:], 2))


def _sample(area: Any, bounds: Floats, random: np.random.Generator) -> Floats:
    """Positions at random, and in the corners, where the last room is."""
    if area is None:
        return np.vstack(
            [
                random.uniform(bounds[:2], bounds[2:], (SPOTS, 2)),
                bounds[[[0, 1], [2, 3], [0, 3], [2, 1]]],
            ]
        )
    parts = shapely.get_parts(area)
    parts, found = parts[np.argsort(-shapely.area(parts))[:MOST_PARTS]], [np.zeros((0, 2))]
    for part, share in zip(
        parts, shapely.area(parts) / area.area if len(parts) else (), strict=True
    ):
        drawn = random.uniform(part.bounds[:2], part.bounds[2:], (int(2 * SPOTS * share) + 10, 2))
        found += [
            drawn[shapely.contains_xy(part, drawn)],
            shapely.get_coordinates(part.point_on_surface()),
        ]
        if shapely.get_num_coordinates(part) < SPOTS / len(parts):
            found.append(
                shapely.get_coordinates(
                    part.buffer(-1e-6 * part.area / part.length, join_style="mitre")
                )
            )
    positions = np.clip(np.vstack(found), bounds[:2], bounds[2:])
    return positions[shapely.contains_xy(area, positions)]


def _some_spots(
    scenario: Scenario,
    rules: SitingRules,
    ground: Ground,
    area: Any,
    bounds: Floats,
    old: Floats,
    spacing: float,
) -> tuple[Floats, Floats]:
    random = np.random.default_rng(0)
    wanted = rules.new_stores
    draw = rules.new_attractiveness
    remedy = "Lower it, or draw a larger allowed zone."
    spots = ground.stores(_sample(area, bounds, random), draw)
    if not _are_clear(spots, old, spacing).any() and len(old):
        whole = (
            shapely.box(*bounds).buffer(1e-9 * spacing / ground.unit, join_style="mitre")
            if area is None
            else area
        )
        if (left := whole.difference(_surely_near(ground, old, spacing))).is_empty:
            raise InfeasibleError(
                f"There is no room for a new store: every spot is within {_spacing_text(scenario)} "
                f"of a store. {remedy}"
            )
        spots = ground.stores(_sample(left, bounds, random), draw)
    spots[:, ACROSS] = np.clip(
        nearest_copy(spots[:, ACROSS], (bounds[0] + bounds[2]) / 2)
        if ground.is_globe
        else spots[:, ACROSS],
        bounds[0],
        bounds[2],
    )
    spots = spots[_are_clear(spots, old, spacing)]
    for attempt in range(
        20 * bool(len(spots))
    ):  # At random, and then by sweeps, which pack them closely.
        left = spots[np.argsort(spots[:, :DRAW] @ random.normal(size=3))] if attempt else spots
        chosen = list[Floats]()
        while len(left) and len(chosen) < wanted:
            chosen.append(left[0 if attempt else random.integers(len(left))])
            left = left[_are_clear(left, chosen[-1][None], spacing)]
        if len(chosen) == wanted:
            return spots, np.array(chosen)
    stores = (
        f"{count(wanted, 'new store')} that keep{'s' * (wanted == 1)} {_spacing_text(scenario)} "
        "from all others"
    )
    if wanted > _most_that_fit(ground, area, bounds, spacing):
        raise InfeasibleError(f"There is no room for {stores}. {remedy}")
    raise NoPlanError(f"No room was found for {stores}. {remedy}")


def _surely_near(ground: Ground, old: Floats, spacing: float) -> Any:
    """Polygons just inside the circles that new stores must keep out of."""
    angles, reach = np.linspace(0, 2 * np.pi, 256, endpoint=False), spacing / ground.unit
    up = old[:, UP, None] + reach * np.sin(angles)
    if (
        ground.is_globe
    ):  # By the cosine rule, the longitudes at which each of these latitudes is that far away.
        lat, up = np.radians(old[:, UP, None]), np.clip(up, -90, 90)
        half = (
            np.sin(np.radians(min(reach, 180)) / 2) ** 2 - np.sin((np.radians(up) - lat) / 2) ** 2
        ) / (np.cos(lat) * np.cos(np.radians(up)))
        aside = np.degrees(2 * np.arcsin(np.sqrt(np.clip(half, 0, 1)))) * np.sign(np.cos(angles))
    else:
        aside = np.broadcast_to(reach * np.cos(angles), up.shape)
    return shapely.union_all(
        shapely.make_valid(shapely.polygons(np.stack([old[:, ACROSS, None] + aside, up], axis=2)))
    )


def _most_that_fit(ground: Ground, area: Any, bounds: Floats, spacing: float) -> float:
    """By Oler's inequality for each convex part.

    No distance on the globe is longer than it is in degrees.
    """
    if not spacing:
        return np.inf
    parts = shapely.get_parts(area) if area is not None else [shapely.box(*bounds)]
    hulls, reach = shapely.convex_hull(parts), spacing / ground.unit
    around = shapely.length(hulls) * np.where(shapely.area(hulls) > 0, 1, 2)
    most = np.floor(2 * shapely.area(hulls) / (3**0.5 * reach**2) + around / (2 * reach) + 1)
    return float(np.where(2 * shapely.minimum_bounding_radius(hulls) < reach, 1, most).sum())


def _strips(area: Any, bounds: Floats) -> tuple[Floats, Ints]:
    corners, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(area)), return_index=True
    )
    edges = np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]
    height, heights = bounds[3] - bounds[1], np.sort(edges[:, 1::2], axis=1)
    # Tall edges lie in many strips, so there are as many as keeps the copies to a few of each.
    strips = int(np.clip(4 * len(edges) * height / np.diff(heights).sum(), 1, 20_000))
    first, last = np.clip(
        ((heights - bounds[1]) / (height or 1) * strips).astype(int), 0, strips - 1
    ).T
    copies = np.repeat(np.arange(len(edges)), last - first + 1)
    strip = first[copies] + np.arange(len(copies)) - np.searchsorted(copies, copies)
    order = np.argsort(strip, kind="stable")
    return edges[copies[order]], np.searchsorted(strip[order], np.arange(strips + 1))
