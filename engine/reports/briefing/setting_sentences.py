"""A scenario's settings in sentences, for the assumptions of a briefing."""

from collections.abc import Iterator

from depotwise.engine.core.words import number
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.declarations import SETTINGS, WITH_SET_NUMBER
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario

# For each topic, the sentence of each setting that is given. {} is its value with its unit.
SENTENCES = {
    "Sites": {
        "min_depots": "The number of open depots is at least {}.",
        "max_depots": "The number of open depots is at most {}.",
        "new_capacity": "A new site delivers at most {}.",
        "keep_on_land": "No new site lies at sea or in a large lake.",
    },
    "Service": {
        "max_distance": "No delivery is longer than {}.",
        "max_time": "No delivery takes more than {}.",
        "service_distance": "A delivery of up to {} counts as good service.",
        "service_time": "A delivery that takes up to {} counts as good service.",
        "service_share": "At least {} of demand gets good service.",
        "cover_count": "A customer is covered only if {} open depots are in reach.",
        "far_cost": "Any longer delivery bears a penalty of {}.",
        "single_source": "Each customer is served from one site only.",
        "shortage_cost": "Demand may go unmet, at a cost of {}.",
        "surplus_cost": "Returns may go uncollected, at a cost of {}.",
    },
    "CO2": {
        "co2_rate": "Transport emits {}, unless its tariff says otherwise.",
        "carbon_price": "CO2 costs {}.",
        "max_co2": "The network emits at most {}.",
    },
}
# Other sentences give these, or every figure shows them.
SAID_ELSEWHERE = {
    *("study", "currency", "distance_unit", "quantity_unit", "period_unit", "beta", "lanes"),
    *("travel", "road_map", "circuity", "speed", "measure", "default_fixed_cost"),
    *("default_capacity", "new_stores", "new_attractiveness", "choice_rule", "distance_decay"),
    *("placement", "min_spacing", *(leg.rate for leg in LEGS.values())),
}


def value_in_words(scenario: Scenario, name: str) -> str:
    """A setting's value with its unit."""
    value = scenario.setting(name)
    declared = SETTINGS[name]
    if name == "service_share":
        return f"{number(100 * value)}%"
    if not declared.is_numeric or declared.kind == "flag":
        return declared.text(value)
    return with_unit(value, scenario.unit(declared))


def with_unit(value: float, unit: str) -> str:
    """Where no currency is named, the word that stands for it is left out."""
    return " ".join([number(value), *(word for word in unit.split() if word != "cost")])


def _is_given(scenario: Scenario, name: str) -> bool:
    return bool(scenario.setting(name) != SETTINGS[name].default)


def sentences_on(plan: Plan, topic: str) -> Iterator[str]:
    """One for each of the topic's settings that is given."""
    for name, sentence in SENTENCES[topic].items():
        if not _is_given(plan.network, name):
            continue
        if name == "max_depots" and plan.study in WITH_SET_NUMBER:
            sentence = "The number of depots is set at {}."
        yield sentence.format(value_in_words(plan.network, name))


def other_settings(scenario: Scenario) -> Iterator[str]:
    """Those that have no sentence of their own."""
    said = SAID_ELSEWHERE.union(*SENTENCES.values())
    for name in scenario.settings:
        if name not in said and _is_given(scenario, name):
            yield f"{SETTINGS[name].label}: {value_in_words(scenario, name)}."
