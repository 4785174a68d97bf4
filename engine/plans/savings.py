"""What one network saves on another, as every summary, report and comparison gives it."""

from typing import NamedTuple

from depotwise.engine.plans.headline import headline_of, shown_amount
from depotwise.engine.plans.plan import Plan

NEGLIGIBLE = 1e-9  # A relative difference up to this is only rounding.


class Saving(NamedTuple):
    """It is negative if the later network is the worse one, and 0 if they differ by rounding."""

    amount: float
    share: float | None  # of the earlier network's figure; None if that is 0


def saving_between(earlier: float, later: float) -> Saving:
    """From one figure to another, both on the scale of a headline."""
    amount = earlier - later
    if abs(amount) <= NEGLIGIBLE * abs(earlier):
        amount = 0.0
    return Saving(amount, amount / abs(earlier) if earlier else None)


def saving_on(plan: Plan, today: float) -> Saving:
    """What a plan saves on its `as_is` or its `baseline`."""
    return saving_between(shown_amount(plan, today), headline_of(plan).amount)
