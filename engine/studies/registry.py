"""The studies on offer."""

from dataclasses import replace

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import listing
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.catalogue.balancing import BALANCING
from depotwise.engine.studies.catalogue.capacitated import CAPACITATED
from depotwise.engine.studies.catalogue.competitive import COMPETITIVE
from depotwise.engine.studies.catalogue.greenfield import GREENFIELD
from depotwise.engine.studies.catalogue.max_cover import MAX_COVER
from depotwise.engine.studies.catalogue.network import NETWORK
from depotwise.engine.studies.catalogue.p_center import P_CENTER
from depotwise.engine.studies.catalogue.p_median import P_MEDIAN
from depotwise.engine.studies.catalogue.set_cover import SET_COVER
from depotwise.engine.studies.catalogue.two_stage import TWO_STAGE
from depotwise.engine.studies.catalogue.uncapacitated import UNCAPACITATED
from depotwise.engine.studies.catalogue.uncertain import UNCERTAIN
from depotwise.engine.studies.study import Method, Study

STUDIES = {
    study.name: study
    for study in (
        TWO_STAGE,
        CAPACITATED,
        UNCAPACITATED,
        P_MEDIAN,
        GREENFIELD,
        MAX_COVER,
        SET_COVER,
        P_CENTER,
        BALANCING,
        UNCERTAIN,
        COMPETITIVE,
        NETWORK,
    )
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
    if "suggested study" not in scenario.kept:  # The window asks several times for each edit.
        best_fit = max(STUDIES.values(), key=lambda study: study.fit(scenario))
        scenario.kept["suggested study"] = best_fit.name
    return STUDIES[scenario.kept["suggested study"]]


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
