"""The studies on offer."""

from dataclasses import replace

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import listing
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.balancing import BALANCING
from depotwise.engine.studies.competitive import COMPETITIVE
from depotwise.engine.studies.study import Method, Study
from depotwise.engine.studies.two_stage import CAPACITATED, TWO_STAGE
from depotwise.engine.studies.uncapacitated import WITHOUT_CAPACITIES
from depotwise.engine.studies.uncertain import UNCERTAIN

STUDIES = {
    study.name: study
    for study in (TWO_STAGE, CAPACITATED, *WITHOUT_CAPACITIES, BALANCING, UNCERTAIN, COMPETITIVE)
}


def study_named(name: str) -> Study:
    if name not in STUDIES:
        raise InputError(
            f"The study '{name}' is not available. Choose {listing(list(STUDIES), 'or')}."
        )
    return STUDIES[name]


def study_of(scenario: Scenario) -> Study:
    """The study that the scenario names, or else the one that its tables suggest."""
    if name := scenario.setting("study"):
        return study_named(name)
    return max(STUDIES.values(), key=lambda study: study.fit(scenario))


def suited_to(scenario: Scenario, method: str) -> Scenario:
    """If no study is set and the guess lacks this method, with the next best guess that has it."""
    offering = [
        each for each in STUDIES.values() if any(other.name == method for other in each.methods)
    ]
    if scenario.setting("study") or study_of(scenario) in offering:
        return scenario
    if not (having := [each for each in offering if each.fit(scenario) > 0]):
        return scenario
    name = max(having, key=lambda study: study.fit(scenario)).name
    notice = f"No study is set. The tables and the method suggest {name}."
    return replace(scenario.with_settings(study=name), notices=(*scenario.notices, notice))


def method_named(study: Study, name: str) -> Method:
    for method in study.methods:
        if method.name == name:
            return method
    names = [method.name for method in study.methods]
    raise InputError(
        f"The study {study.name} has no method '{name}'. Choose {listing(names, 'or')}."
    )
