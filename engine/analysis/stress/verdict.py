"""What a stress test shows, in a sentence.

Two plans meet the same cases, so they are compared by the differences within each case. That
removes all the variation that they share. The *sampling error* is half the width of the 95%
confidence interval for a mean, by Student's t.
"""

import math
from collections.abc import Mapping

import numpy as np

from depotwise.engine.analysis.stress.robust import ROBUST
from depotwise.engine.analysis.stress.testing import CAUTIOUS, CERTAIN, OURS, Outcomes, StressTest
from depotwise.engine.core.words import percent, significant
from depotwise.engine.plans.headline import headline_of
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.savings import NEGLIGIBLE
from depotwise.engine.plans.summary import money
from depotwise.maps.arrays import Floats

CONFIDENCE = 0.95
# Amounts that are estimates are given to so many significant digits.
DIGITS = 3
# How a sentence speaks of each plan.
NAMES = {
    OURS: "this plan",
    CERTAIN: "the plan that ignores uncertainty",
    CAUTIOUS: "the plan that allows for uncertain handling costs",
    ROBUST: "the robust plan",
}


def sampling_error(values: Floats) -> float:
    """That of the mean of independent values. It is infinite for a single one."""
    from scipy.special import stdtrit  # Imported here, so that a launch does not pay for it.

    if len(values) < 2:
        return math.inf
    quantile = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)
    return float(quantile * values.std(ddof=1) / math.sqrt(len(values)))


def estimate(plan: Plan, amount: float) -> str:
    """The size of an amount of money, without the digits that mean nothing."""
    return money(plan.scenario, significant(abs(amount), DIGITS))


def verdict(test: StressTest) -> str:
    """Which plan is cheaper, or how a single one compares with its planned cost."""
    ours = test.outcomes[OURS]
    if len(ours.cost) < 2:
        return "One case is too few for a verdict."
    if len(test.outcomes) == 1:
        return _against_planned(ours)
    plan = ours.plan
    cheaper, dearer = sorted(test.outcomes, key=lambda title: test.outcomes[title].cost.mean())
    savings = test.outcomes[dearer].cost - test.outcomes[cheaper].cost
    base = abs(float(test.outcomes[dearer].cost.mean()))
    if np.abs(savings).max() <= NEGLIGIBLE * base:
        other = NAMES[list(test.outcomes)[1]]
        has_same_depots = len({frozenset(each.plan.open) for each in test.outcomes.values()}) == 1
        reason = "opens the same depots as this plan, and " if has_same_depots else ""
        return f"{other.capitalize()} {reason}costs the same in every case."
    saving = float(savings.mean())
    error = sampling_error(savings)
    finding = (
        f"On average {NAMES[cheaper]} costs {estimate(plan, saving)} "
        f"({percent(saving / (base or 1))}) less than {NAMES[dearer]}"
    )
    if saving > error:
        return f"{finding}, which is more than the sampling error of ±{estimate(plan, error)}."
    return (
        f"{finding}, but that is within the sampling error of ±{estimate(plan, error)}, "
        "so neither is shown to be better."
    )


def _against_planned(ours: Outcomes) -> str:
    plan = ours.plan
    planned = headline_of(plan).amount
    excess = float(ours.cost.mean()) - planned
    error = sampling_error(ours.cost)
    short = float((ours.unmet > 0).mean())
    shortage = f"falls short in {percent(short)} of the cases" if short else "never falls short"
    if abs(excess) <= NEGLIGIBLE * abs(planned):
        return f"This plan {shortage}, and on average costs just what was planned."
    size = f"{estimate(plan, excess)} ({percent(abs(excess / (planned or 1)))})"
    return (
        f"This plan {shortage}, and on average costs {size} {'more' if excess > 0 else 'less'} "
        f"than planned, which is {'more than' if abs(excess) > error else 'within'} the sampling "
        f"error of ±{estimate(plan, error)}."
    )


def premium(outcomes: Mapping[str, Outcomes]) -> float | None:
    """How much more a robust plan costs than the ordinary one, if all goes as forecast."""
    if ROBUST not in outcomes:
        return None
    robust = outcomes[ROBUST].forecast_cost
    ordinary = outcomes[OURS].forecast_cost
    assert robust is not None
    assert ordinary is not None
    return (robust - ordinary) * (abs(robust - ordinary) > NEGLIGIBLE * abs(ordinary))


def insurance(test: StressTest) -> str:
    """What a robust plan costs and buys as insurance; nothing if the test has none."""
    extra = premium(test.outcomes)
    if extra is None:
        return ""
    ours = test.outcomes[OURS]
    robust = test.outcomes[ROBUST]
    if not extra and np.allclose(ours.cost, robust.cost, NEGLIGIBLE, 0):
        return "No better sites were found for these cases, so there is no insurance to pay for."
    payout = float(np.quantile(ours.cost, 0.95) - np.quantile(robust.cost, 0.95))
    return (
        f"As insurance, the robust plan costs {more_or_less(ours.plan, extra)} if all goes as "
        f"forecast, and {more_or_less(ours.plan, -payout)} at the 95th percentile."
    )


def more_or_less(plan: Plan, change: float) -> str:
    """A change in cost, to follow the word "costs"."""
    if abs(change) <= NEGLIGIBLE * abs(plan.objective):
        return "the same"
    return f"{estimate(plan, change)} {'more' if change > 0 else 'less'}"
