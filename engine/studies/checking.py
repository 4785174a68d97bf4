"""All that can be said about a scenario without searching for a plan."""

from collections.abc import Iterator

from depotwise.engine.core.errors import Finding, InputError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.plausibility import plausibility_warnings
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_named, study_of
from depotwise.engine.studies.study import Study
from depotwise.engine.studies.unknown_data import import_finding, unread_own_columns
from depotwise.engine.studies.unread_data import unread_data


def check(scenario: Scenario) -> list[Finding]:
    """Errors first, then warnings, then notices."""
    findings = check_tables(scenario) + [import_finding(text) for text in scenario.notices]
    try:
        study = study_of(scenario)
    except InputError as error:
        return [*error.findings, *findings]
    if not scenario.setting("study"):
        findings.append(Finding("notice", f"No study is set. The tables suggest {study.name}."))
    findings += _fit_to_study(scenario, study)
    if not _has_errors(findings):
        findings += plausibility_warnings(scenario, study.name)
        findings += study.check(scenario)
    if not _has_errors(findings):
        findings += unread_data(scenario, study)
    findings += unread_own_columns(scenario)
    return sorted(
        findings, key=lambda finding: ("error", "warning", "notice").index(finding.severity)
    )


def _has_errors(findings: list[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)


def require_sound(plan: Plan) -> None:
    """Audit a plan that may have been altered since its run."""
    if faults := study_named(plan.study).audit(plan.scenario, plan.decisions, plan.objective):
        raise InputError("The plan fails its audit. " + " ".join(faults))


def _fit_to_study(scenario: Scenario, study: Study) -> Iterator[Finding]:
    for role in study.needs:
        if not len(scenario.table(role)):
            yield Finding(
                "error", f"{role}: the study {study.name} needs at least one row here.", role
            )
    for name in ("service_share", "far_cost"):
        if (
            scenario.setting(name)
            and SETTINGS[name].is_used_by(study.name)
            and scenario.setting("service_distance") is None
        ):
            yield Finding(
                "error",
                f"settings, {name}: it needs a service_distance too.",
                "settings",
                column="service_distance",
            )
