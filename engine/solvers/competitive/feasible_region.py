"""Where a scenario lets new stores go, as the kernels need it, and a first feasible plan."""

import numpy as np

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.competitive.area import bounds_of, feasible_area, strips_of
from depotwise.engine.solvers.competitive.candidates import choose_candidates, usable_candidates
from depotwise.engine.solvers.competitive.free_sites import choose_free_sites
from depotwise.engine.solvers.competitive.placement import Region, Strips
from depotwise.engine.solvers.competitive.rules import siting_rules
from depotwise.engine.solvers.competitive.stores import Stores, Surface, positions_of
from depotwise.engine.travel.chords import chord_of
from depotwise.maps.arrays import Floats

# Candidates may be exactly `min_spacing` apart, so rounding must not bar them. Free sites keep a
# little more, so that rounding does not fail the audit.
CANDIDATE_SPACING_FACTOR = 1 - 1e-10
FREE_SPACING_FACTOR = 1 + 1e-9


def build_region(
    scenario: Scenario, surface: Surface, existing: Stores, demand_positions: Floats
) -> tuple[Region, Stores]:
    """The region and a plan in it.

    Raises InfeasibleError if there is certainly no plan, and NoPlanError if none was found.
    """
    rules = siting_rules(scenario)
    spacing = float(chord_of(rules.min_spacing, surface.radius))
    strips = Strips(np.zeros((0, 4)), np.zeros(0, np.int64))
    if rules.is_discrete:
        spacing *= CANDIDATE_SPACING_FACTOR
        sites = usable_candidates(scenario, rules, surface, existing, spacing)
        bounds = bounds_of(positions_of(sites))
        plan = choose_candidates(scenario, sites, spacing)
    else:
        spacing *= FREE_SPACING_FACTOR
        area, bounds = feasible_area(rules, surface, bounds_of(demand_positions))
        sites, plan = choose_free_sites(scenario, rules, surface, area, bounds, existing, spacing)
        if area is not None:
            strips = strips_of(area, bounds)
    return Region(surface, spacing, existing, rules.is_discrete, sites, bounds, strips), plan
