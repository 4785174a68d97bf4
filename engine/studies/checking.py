"""All that can be said about a scenario without searching for a plan."""

from collections.abc import Iterator

from depotwise.engine.errors import Finding, InputError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_named, study_of
from depotwise.engine.studies.study import Study


def check(scenario: Scenario) -> list[Finding]:
    """Errors first, then warnings, then notices."""
    findings = check_tables(scenario) + [Finding("notice", text) for text in scenario.notices]
    try:
        study = study_of(scenario)
    except InputError as error:
        return [*error.findings, *findings]
    if not scenario.setting("study"):
        findings.append(Finding("notice", f"No study is set. The tables suggest {study.name}."))
    findings += _fit_to_study(scenario, study)
    if not any(finding.severity == "error" for finding in findings):
        findings += study.check(scenario)
    return sorted(findings, key=lambda finding: ("error", "warning", "notice").index(finding.severity))


def require_sound(plan: Plan) -> None:
    """Audit a plan that may have been altered since its run."""
    if faults := study_named(plan.study).audit(plan.scenario, plan.decisions, plan.objective):
        raise InputError("The plan fails its audit. " + " ".join(faults))


def _fit_to_study(scenario: Scenario, study: Study) -> Iterator[Finding]:
    for role in study.needs:
        if not len(scenario.table(role)):
            yield Finding("error", f"{role}: the study {study.name} needs at least one row here.", role)
    for name in ("service_share", "far_cost"):
        if (
            scenario.setting(name)
            and SETTINGS[name].is_used_by(study.name)
            and scenario.setting("service_distance") is None
        ):
            yield Finding(
                "error", f"settings, {name}: it needs a service_distance too.", "settings", column="service_distance"
            )
    unused = f"the study {study.name} does not use"
    for role, table in scenario.tables.items():
        if study.name not in table.kind.studies:
            if len(table):
                yield Finding("notice", f"{role}: {unused} this table.", role)
            continue
        for name in table.columns:
            if not table.field(name).is_used_by(study.name) and not table.is_blank(name).all():
                yield Finding("notice", f"{role}, {name}: {unused} this column.", role, column=name)
    for name, value in scenario.settings.items():
        if not SETTINGS[name].is_used_by(study.name) and value != SETTINGS[name].default:
            yield Finding("notice", f"settings, {name}: {unused} this setting.", "settings", column=name)
