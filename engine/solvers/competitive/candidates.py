"""Stores that go only to candidates: which of those can be used, and a first plan among them."""

import numpy as np

from depotwise.engine.core.errors import InfeasibleError, NoPlanError
from depotwise.engine.core.words import count
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.competitive.rules import SitingRules, choice_rules
from depotwise.engine.solvers.competitive.spacing import are_clear, spacing_text
from depotwise.engine.solvers.competitive.stores import Stores, Surface, points_of, stores_at
from depotwise.maps.arrays import Ints

# Finding candidates that are far enough apart is the independent set problem, which is NP-hard.
# So the search gives up after this many nodes.
MAX_NODES = 20_000


def usable_candidates(
    scenario: Scenario, rules: SitingRules, surface: Surface, existing: Stores, spacing: float
) -> Stores:
    """The candidates that the zones permit, and that are far enough from the existing stores."""
    rows = np.flatnonzero(scenario.table("stores").column("owner") == "candidate")
    positions = scenario.positions("stores", rows)
    candidates = stores_at(surface, positions, choice_rules(scenario).attractiveness[rows], rows)
    is_clear = are_clear(points_of(candidates), points_of(existing), spacing)
    barred = {
        "outside the allowed zones": ~rules.zones.is_allowed(positions),
        "in forbidden zones": rules.zones.is_forbidden(positions),
        f"within {spacing_text(scenario)} of a store": ~is_clear,
    }
    usable = candidates[~np.any(list(barred.values()), axis=0)]
    if len(usable) < rules.new_stores:
        reasons = "".join(
            f" {flags.sum():,} of the {len(rows):,} lie {where}."
            for where, flags in barred.items()
            if flags.any()
        )
        raise InfeasibleError(
            f"There is no room: new_stores is {rules.new_stores}, but only "
            f"{count(len(usable), 'candidate')} can be used.{reasons} Lower it, or add candidates."
        )
    return usable


def choose_candidates(scenario: Scenario, candidates: Stores, spacing: float) -> Stores:
    """A plan that keeps the spacing, by depth-first search.

    Candidates are taken from west to east, which packs them closely.
    """
    num_stores = scenario.setting("new_stores")
    points = points_of(candidates)
    stack: list[tuple[tuple[int, ...], Ints]] = [
        ((), np.argsort(candidates["east"], kind="stable"))
    ]
    for _ in range(MAX_NODES):
        if not stack:
            raise InfeasibleError(
                f"There is no room: no {num_stores} of the candidates are "
                f"{spacing_text(scenario)} apart. Lower it or new_stores, or add candidates."
            )
        chosen, undecided = stack.pop()
        if len(chosen) == num_stores:
            return candidates[list(chosen)]
        if len(chosen) + len(undecided) >= num_stores:
            rest = undecided[1:]
            compatible = rest[are_clear(points[rest], points[undecided[:1]], spacing)]
            stack.append((chosen, rest))  # without the next candidate
            stack.append(((*chosen, undecided[0]), compatible))  # with it, which is tried first
    raise NoPlanError(
        f"No room was found for {num_stores} candidates that are {spacing_text(scenario)} apart. "
        "Lower it."
    )
