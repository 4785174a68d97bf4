"""Figures in the planner's own units: "1,200 pallets a year", "3.1 M EUR a year".

The words come from the settings `quantity_unit`, `currency` and `period_unit`. Where those are
blank, a figure stands bare.
"""

import math
import re

from depotwise.engine.core.words import number, short, singular
from depotwise.engine.scenario.scenario import Scenario

# Periods that read well after "a". Any other, in whatever language, comes after "per".
ENGLISH_PERIODS = {
    "year": "year years yearly annual annually annum yr y pa p.a.",
    "quarter": "quarter quarters quarterly",
    "month": "month months monthly",
    "week": "week weeks weekly wk",
    "day": "day days daily",
}
LEADING_PER = re.compile(r"^(?:(?:per|an?|each|every)\s+|/\s*)", re.IGNORECASE)


def per_period(scenario: Scenario) -> str:
    """Such as "a year". It is empty if no period is named, or if totals span several periods."""
    period = LEADING_PER.sub("", scenario.setting("period_unit") or "")
    if not period or len(scenario.periods) > 1:
        return ""
    for name, spellings in ENGLISH_PERIODS.items():
        if period.casefold() in spellings.split():
            return f"a {name}"
    return f"per {period}"


def quantity_unit(scenario: Scenario, amount: float = 2, otherwise: str = "") -> str:
    """What this amount of goods is counted in, such as "pallets", or "pallet" for one."""
    unit = scenario.setting("quantity_unit") or otherwise
    return singular(unit) if amount == 1 else unit


def quantity_text(
    scenario: Scenario, amount: float, digits: int = 6, recurs: bool = True, otherwise: str = ""
) -> str:
    """An amount of goods. One that `recurs` is given with its period.

    `otherwise` is the unit for a scenario that names none, such as "units". A capacity without a
    limit has neither unit nor period.
    """
    if not math.isfinite(amount):
        return number(amount)
    unit = quantity_unit(scenario, amount, otherwise)
    return _joined(number(amount, digits), unit, per_period(scenario) if recurs else "")


def money_text(
    scenario: Scenario, amount: float, digits: int = 6, recurs: bool = True, is_short: bool = False
) -> str:
    """An amount of money. One that `recurs` is given with its period.

    With `is_short`, millions are written as in "3.1 M".
    """
    figure = short(amount, digits) if is_short else number(amount, digits)
    currency = scenario.setting("currency") or ""
    return _joined(figure, currency, per_period(scenario) if recurs else "")


def unit_cost_text(scenario: Scenario, amount: float, digits: int = 4) -> str:
    """The cost of one unit of goods, as in "2.5 EUR per pallet"."""
    cost = money_text(scenario, amount, digits, recurs=False)
    return f"{cost} per {quantity_unit(scenario, 1, 'units')}"


def money_unit(scenario: Scenario) -> str:
    """For the heading of costs, as in "EUR a year". It may be empty."""
    return _joined(scenario.setting("currency") or "", per_period(scenario))


def goods_unit(scenario: Scenario) -> str:
    """For the heading of quantities, as in "pallets a year". It may be empty."""
    return _joined(quantity_unit(scenario), per_period(scenario))


def _joined(*words: str) -> str:
    return " ".join(filter(None, words))
