"""Writes sweeps and stress tests."""

from dataclasses import replace
from pathlib import Path

from depotwise.engine.analysis.stress.testing import StressTest
from depotwise.engine.analysis.sweeps import Sweep, case_text
from depotwise.engine.files.exporting import TABLE_SUFFIXES, export_tables, suffix_for
from depotwise.engine.files.projects import project_file
from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.reports.analysis_tables import sweep_tables
from depotwise.engine.reports.stress_tables import stress_tables

SWEEP_SUFFIXES = (*TABLE_SUFFIXES, project_file.SUFFIX)


def export_sweep(sweep: Sweep, project: Project, path: Path) -> None:
    """A project gets a scenario for each plan, after those that it has."""
    if suffix_for(path, SWEEP_SUFFIXES) != project_file.SUFFIX:
        export_tables(
            sweep_tables(sweep), path, vary=sweep.names, study=sweep.scenario.setting("study")
        )
        return
    for case, (plan, _) in sweep.done:
        if plan is not None:
            scenario = replace(
                plan.scenario, name=project.free_name(f"{sweep.scenario.name}, {case_text(case)}")
            )
            project = replace(
                project,
                entries=(*project.entries, Entry(scenario, (replace(plan, scenario=scenario),))),
            )
    project_file.save_project(project, path)


def export_stress(test: StressTest, path: Path) -> None:
    export_tables(stress_tables(test), path, options=dict(test.options), notices=list(test.notices))
