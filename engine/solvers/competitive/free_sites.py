"""Stores that may go anywhere: a sample of feasible sites, and a first plan among them.

Where there is no plan, geometry can often prove that none exists.
"""

import numpy as np
import shapely

from depotwise.engine.core.errors import InfeasibleError, NoPlanError
from depotwise.engine.core.words import count
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.competitive.area import MARGIN, Area, sample_positions
from depotwise.engine.solvers.competitive.placement import Bounds
from depotwise.engine.solvers.competitive.rules import SitingRules
from depotwise.engine.solvers.competitive.spacing import are_clear, spacing_text
from depotwise.engine.solvers.competitive.stores import Stores, Surface, points_of, stores_at
from depotwise.maps.projection import nearest_copy

# Greedy packing is tried so many times before the search for a first plan gives up.
PACKING_ATTEMPTS = 20
# A polygon with so many corners lies within 0.01% of its circle.
CIRCLE_CORNERS = 256
REMEDY = "Lower it, or draw a larger allowed zone."


def choose_free_sites(
    scenario: Scenario,
    rules: SitingRules,
    surface: Surface,
    area: Area,
    bounds: Bounds,
    existing: Stores,
    spacing: float,
) -> tuple[Stores, Stores]:
    """A sample of sites that are clear of the existing stores, and a plan among them."""
    random = np.random.default_rng(0)  # The problem does not depend on the run's seed.
    map_spacing = spacing / surface.unit
    sites = stores_at(surface, sample_positions(area, bounds, random), rules.new_attractiveness)
    is_clear = are_clear(points_of(sites), points_of(existing), spacing)
    if len(existing) and not is_clear.any():
        # Any room that is left is small, so the circles are cut out and the rest is sampled.
        whole = area
        if area is None:
            whole = shapely.box(*bounds).buffer(MARGIN * map_spacing, join_style="mitre")
        rest = whole.difference(_circles_around(existing, surface, map_spacing))
        if rest.is_empty:
            raise InfeasibleError(
                f"There is no room for a new store: every spot is within {spacing_text(scenario)} "
                f"of a store. {REMEDY}"
            )
        sites = stores_at(surface, sample_positions(rest, bounds, random), rules.new_attractiveness)
        is_clear = are_clear(points_of(sites), points_of(existing), spacing)
    sites = sites[is_clear]
    if surface.radius:
        sites["east"] = nearest_copy(sites["east"], (bounds.west + bounds.east) / 2)
    sites["east"] = np.clip(sites["east"], bounds.west, bounds.east)

    chosen = _pack(sites, rules.new_stores, spacing, random)
    if chosen:
        return sites, sites[chosen]
    keep = "keeps" if rules.new_stores == 1 else "keep"
    wanted = (
        f"{count(rules.new_stores, 'new store')} that {keep} {spacing_text(scenario)} "
        "from all others"
    )
    if spacing and rules.new_stores > _packing_bound(area, bounds, map_spacing):
        raise InfeasibleError(f"There is no room for {wanted}. {REMEDY}")
    raise NoPlanError(f"No room was found for {wanted}. {REMEDY}")


def _pack(sites: Stores, num_stores: int, spacing: float, random: np.random.Generator) -> list[int]:
    """The rows of sites that keep the spacing, chosen greedily, or none if that fails.

    The first attempt chooses at random. The rest sweep in a random direction, to pack closely.
    """
    points = points_of(sites)
    for attempt in range(PACKING_ATTEMPTS):
        is_sweep = attempt > 0
        free = np.argsort(points @ random.normal(size=3)) if is_sweep else np.arange(len(sites))
        chosen: list[int] = []
        while len(free) and len(chosen) < num_stores:
            chosen.append(free[0 if is_sweep else random.integers(len(free))])
            free = free[are_clear(points[free], points[chosen[-1:]], spacing)]
        if len(chosen) == num_stores:
            return chosen
    return []


def _circles_around(stores: Stores, surface: Surface, radius: float) -> Area:
    """The union of polygons just inside the circles round the stores. The radius is on the map."""
    angles = np.linspace(0, 2 * np.pi, CIRCLE_CORNERS, endpoint=False)
    north = stores["north"][:, None] + radius * np.sin(angles)
    offset = np.broadcast_to(radius * np.cos(angles), north.shape)
    if surface.radius:
        # The haversine formula gives the longitude at which each latitude is that far away.
        north = np.clip(north, -90, 90)
        latitude = np.radians(north)
        centre = np.radians(stores["north"][:, None])
        haversine = (
            np.sin(np.radians(min(radius, 180)) / 2) ** 2 - np.sin((latitude - centre) / 2) ** 2
        ) / (np.cos(centre) * np.cos(latitude))
        offset = np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))) * np.sign(offset)
    corners = np.stack([stores["east"][:, None] + offset, north], axis=2)
    return shapely.union_all(shapely.make_valid(shapely.polygons(corners)))


def _packing_bound(area: Area, bounds: Bounds, spacing: float) -> float:
    """The most stores that could fit, by Oler's inequality for the convex hull of each part.

    The spacing is on the map. The bound holds on the globe too, as the map shortens no distance.
    """
    hulls = shapely.convex_hull([shapely.box(*bounds)] if area is None else shapely.get_parts(area))
    size = shapely.area(hulls)
    perimeter = shapely.length(hulls) * np.where(size > 0, 1, 2)  # A line has two sides.
    most = np.floor(2 * size / (3**0.5 * spacing**2) + perimeter / (2 * spacing) + 1)
    holds_one = 2 * shapely.minimum_bounding_radius(hulls) < spacing
    return float(np.where(holds_one, 1, most).sum())
