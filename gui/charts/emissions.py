"""A plan's CO2 as bars: by leg, by mode and by site."""

from collections.abc import Sequence

from depotwise.engine.core.words import percent
from depotwise.engine.plans.emissions import co2_text
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.legs import LEGS
from depotwise.gui.charts.bars import Bar

MOST_SITES = 500
COLOUR = 2  # a place in the theme's series
AT_SITES = {"manufacturers": "At manufacturers", "depots": "At depots"}


def _bars(plan: Plan, amounts: Sequence[tuple[str, float]]) -> list[Bar]:
    """Those that emit anything, the largest first."""
    emitting = sorted((each for each in amounts if each[1] > 0), key=lambda each: -each[1])
    return [
        Bar(
            title,
            amount / emitting[0][1],
            co2_text(amount),
            f"{percent(amount / plan.figures.co2)} of all",
            COLOUR,
        )
        for title, amount in emitting
    ]


def leg_bars(plan: Plan) -> list[Bar]:
    """With the two kinds of site, so that they add up to the total."""
    emissions = plan.figures.emissions
    amounts = [(LEGS[leg].cost_title, amount) for leg, amount in emissions.by_leg.items()]
    amounts += [(AT_SITES[role], float(each.sum())) for role, each in emissions.by_site.items()]
    return _bars(plan, amounts)


def mode_bars(plan: Plan) -> list[Bar]:
    """They add up to all transport."""
    by_mode = plan.figures.emissions.by_mode
    return _bars(plan, [(mode or "No mode", amount) for mode, amount in by_mode.items()])


def emitting_sites(plan: Plan) -> list[tuple[str, int]]:
    """The table and the row of each site that emits anything itself, the largest first."""
    by_site = plan.figures.emissions.by_site
    sites = [(role, int(row)) for role, each in by_site.items() for row in each.nonzero()[0]]
    return sorted(sites, key=lambda site: -by_site[site[0]][site[1]])[:MOST_SITES]


def site_bars(plan: Plan) -> list[Bar]:
    """One for each of the `emitting_sites`, in that order."""
    by_site = plan.figures.emissions.by_site
    amounts = [
        (plan.network.table(role).label(row), float(by_site[role][row]))
        for role, row in emitting_sites(plan)
    ]
    return _bars(plan, amounts)
