"""The loss of each site, and each plan's cost in each case: as plain tables and in words."""

from typing import Any

import numpy as np

from depotwise.engine.analysis.case_costs import AVERAGE, CaseCosts
from depotwise.engine.analysis.site_losses import Losses, SiteLoss
from depotwise.engine.analysis.stress.testing import OURS
from depotwise.engine.analysis.stress.verdict import estimate, more_or_less
from depotwise.engine.plans.headline import headline_of
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.columns import Columns
from depotwise.engine.scenario.amounts import quantity_text, unit_cost_text


def _note(loss: SiteLoss) -> str:
    notes = []
    if loss.misses_rule:
        notes.append("a rule is out of reach")
    if not loss.is_exact:
        notes.append("not exact")
    return "; ".join(notes)


def loss_tables(plan: Plan, losses: Losses) -> dict[str, Columns]:
    """A row for each site, the worst loss first."""
    found = plan.figures
    sites = losses.sites
    shipped = {"manufacturers": found.produced, "depots": found.throughput}
    extra_cost = np.array([each.extra_cost for each in sites], float)
    unmet = np.array([each.unmet for each in sites], float)
    table = plan.network.table
    columns: Columns = {
        "rank": list(range(1, len(sites) + 1)),
        "kind": np.array([each.role.removesuffix("s") for each in sites], object),
        "id": [table(each.role).ids[each.row] for each in sites],
        "name": [table(each.role).names[each.row] for each in sites],
        "throughput": [float(shipped[each.role][each.row]) for each in sites],
        "extra_cost": extra_cost,
        "share": extra_cost / (abs(headline_of(plan).amount) or 1.0),
        "unmet": unmet,
        "note": [_note(each) for each in sites],
    }
    return {"site_losses": columns}


def losses_in_words(plan: Plan, losses: Losses) -> str:
    """The worst loss and the dearest, and the price of unmet demand if any cost includes it."""
    if not losses.sites:
        return ""

    def effect(loss: SiteLoss) -> str:
        site = plan.network.table(loss.role).mention(loss.row)
        text = f"{site} the plan costs {more_or_less(plan, loss.extra_cost)}"
        if loss.unmet <= 0:
            return text
        unmet = quantity_text(plan.network, loss.unmet, 4, otherwise="units")
        return f"{text}, and leaves {unmet} unmet"

    worst = losses.sites[0]
    sentences = [f"Without {effect(worst)}."]
    dearest = max(losses.sites, key=lambda loss: loss.extra_cost)
    if dearest.extra_cost > worst.extra_cost:
        sentences.append(f"Without {effect(dearest)}.")
    if any(each.unmet > 0 for each in losses.sites):
        return " ".join([*sentences, _price_in_words(plan, losses.unmet_cost)])
    return " ".join([*sentences, "No single loss leaves demand unmet."])


def _price_in_words(plan: Plan, unmet_cost: float) -> str:
    price = unit_cost_text(plan.network, unmet_cost)
    return f"Unmet demand counts at {price}, unless it has a shortage cost of its own."


def case_tables(costs: CaseCosts) -> dict[str, Columns]:
    """`by_case` has a row for each case, and `plans` one for each plan."""
    plan = costs.outcomes[OURS].plan
    probability = plan.network.values("cases", "probability")
    by_case: dict[str, Any] = {"case": plan.cases, "probability": probability}
    for title, each in costs.outcomes.items():
        ending = "" if title == OURS else "_of_average_plan"
        by_case |= {f"cost{ending}": each.cost, f"unmet{ending}": each.unmet}
    if AVERAGE in costs.outcomes:
        by_case["saving"] = costs.outcomes[AVERAGE].cost - costs.outcomes[OURS].cost
    outcomes = costs.outcomes.values()
    plans: Columns = {
        "plan": list(costs.outcomes),
        "open_depots": [len(each.plan.open) for each in outcomes],
        "expected_cost": [float(probability @ each.cost) for each in outcomes],
        "worst_cost": [float(each.cost.max()) for each in outcomes],
        "expected_unmet": [float(probability @ each.unmet) for each in outcomes],
        "forecast_cost": [each.forecast_cost for each in outcomes],
    }
    return {"by_case": by_case, "plans": plans}


def cases_in_words(costs: CaseCosts) -> str:
    """What planning for the cases costs as insurance, and what it is expected to save."""
    ours = costs.outcomes[OURS]
    plan = ours.plan
    probability = plan.network.values("cases", "probability")
    other = costs.outcomes.get(AVERAGE)
    if other is None or other.forecast_cost is None or ours.forecast_cost is None:
        return f"The expected cost is {estimate(plan, float(probability @ ours.cost))}."
    premium = more_or_less(plan, ours.forecast_cost - other.forecast_cost)
    expected = more_or_less(plan, float(probability @ (ours.cost - other.cost)))
    worst = more_or_less(plan, ours.cost.max() - other.cost.max())
    text = (
        f"Against the plan for the average, this plan costs {premium} with average demand and no "
        f"outage, which is the price of the insurance. Over the cases it is expected to cost "
        f"{expected}, and at worst {worst}."
    )
    if ours.unmet.any() or other.unmet.any():
        text += f" {_price_in_words(plan, costs.unmet_cost)}"
    return text
