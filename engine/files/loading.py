"""From whatever the planner names to a scenario."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from depotwise.engine.errors import Finding, InputError, raise_errors
from depotwise.engine.files import project_file, samples
from depotwise.engine.files.benchmark_formats import FORMATS, read_benchmark
from depotwise.engine.files.csv_reading import read_settings, read_table
from depotwise.engine.project import Entry, Project
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import key
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.words import listing, suggestion

Source = str | os.PathLike[str]
ROLES = (*TABLES, "settings")


def load(
    source: Source | None = None,
    *,
    format: str | None = None,
    scenario: str | None = None,
    study: str | None = None,
    settings: Mapping[str, object] | None = None,
    tables: Mapping[str, Source] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Scenario:
    """Read a project, a folder of CSV tables, `sample:NAME`, or a benchmark file in the given `format`.

    `scenario` picks one of a project's scenarios by name. `tables` maps roles to further files, and
    `columns` maps "role.column" to the header that a file uses for it.
    """
    loaded = load_with_project(source, format, scenario, study, settings, tables, columns)[0]
    raise_errors(check_tables(loaded))
    return loaded


def load_with_project(
    source: Source | None = None,
    format: str | None = None,
    scenario: str | None = None,
    study: str | None = None,
    settings: Mapping[str, object] | None = None,
    tables: Mapping[str, Source] | None = None,
    columns: Mapping[str, str] | None = None,
) -> tuple[Scenario, Project]:
    """As `load`, unchecked, and with a project to save it in that keeps whatever else the source held."""
    files = {_role(role): Path(path) for role, path in (tables or {}).items()}
    project, loaded = None, Scenario()
    if source is None:
        if not files:
            raise InputError("Name a scenario, or give its tables with --table ROLE=FILE.")
    elif str(source).startswith(samples.PREFIX):
        sample = samples.sample_named(str(source).removeprefix(samples.PREFIX))
        loaded = replace(_with_files(loaded, _folder(sample.folder)[0], {}), name=sample.title, notices=())
    elif not os.path.exists(source):  # noqa: PTH110 - Path.exists raises on a name that is too long.
        raise InputError(f"There is no file or folder {source}.")
    elif format is not None:
        if format not in FORMATS:
            raise InputError(f"The format '{format}' is not known. Choose {listing(list(FORMATS), 'or')}.")
        loaded = read_benchmark(Path(source), format)
    elif Path(source).is_dir():
        found, notices = _folder(Path(source))
        loaded, files = Scenario(name=Path(source).resolve().name, notices=notices), found | files
    elif Path(source).suffix.lower() == project_file.SUFFIX:
        project = project_file.open_project(Path(source))
        project = project if scenario is None else project.choosing(scenario)
        loaded = project.entry.scenario
    else:
        raise InputError(
            f"{source} is not a project or a folder. For a single table use --table ROLE=FILE; "
            f"for a benchmark file add --format {listing(list(FORMATS), 'or')}."
        )
    if scenario is not None and project is None:
        raise InputError("Only a project holds scenarios to choose among by name.")
    loaded = _with_files(loaded, files, columns or {})
    loaded = loaded.with_settings(**{**(settings or {}), **({"study": study} if study else {})})
    return loaded, project or Project((Entry(loaded),))


def _role(name: str) -> str:
    for role in ROLES:
        if key(role) == key(name):
            return role
    raise InputError(f"'{name}' is not a table.{suggestion(name, ROLES)} They are {listing(ROLES, most=20)}.")


def _folder(folder: Path) -> tuple[dict[str, Path], tuple[str, ...]]:
    roles = {key(role): role for role in ROLES}
    files: dict[str, Path] = {}
    notices = []
    for path in sorted(folder.glob("[!.]*.[cC][sS][vV]")):
        if (role := roles.get(key(path.stem))) is None:
            notices.append(f"{path.name} is not named after a table, so it is not read.{suggestion(path.stem, ROLES)}")
        elif files.setdefault(role, path) != path:
            raise InputError(f"{role}: both {files[role].name} and {path.name} are in the folder. Remove one.")
    if not files:
        raise InputError(f"{folder} holds no tables. Name them like depots.csv and customers.csv.")
    return files, tuple(notices)


def _with_files(scenario: Scenario, files: Mapping[str, Path], columns: Mapping[str, str]) -> Scenario:
    headers: dict[str, dict[str, str]] = {role: {} for role in files}
    for target, header in columns.items():
        role, _, column = target.partition(".")
        if role not in files or role not in TABLES or not TABLES[role].field(column):
            raise InputError(f"'{target}' is not a column of a table that is read from a file.")
        headers[role][column] = header
    notices, faults = list(scenario.notices), list[Finding]()
    for role in sorted(files, key=ROLES.index):
        try:
            if role == "settings":
                scenario = scenario.with_settings(**read_settings(files[role], notices))
            else:
                scenario = scenario.with_table(read_table(files[role], role, headers[role], notices))
        except InputError as error:
            faults += error.findings
    raise_errors(faults)
    return replace(scenario, notices=tuple(notices))
