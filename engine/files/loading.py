"""From whatever the planner names to a scenario."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from depotwise.engine.core.errors import InputError, raise_errors
from depotwise.engine.core.words import listing, suggestion
from depotwise.engine.files import samples
from depotwise.engine.files.benchmark_formats import FORMATS, read_benchmark
from depotwise.engine.files.importing.batch import import_drafts
from depotwise.engine.files.importing.cells import Tick, no_tick, part_of
from depotwise.engine.files.importing.drafts import Draft
from depotwise.engine.files.importing.order_lines.options import step_options
from depotwise.engine.files.importing.sources import (
    FILE_SHARE,
    source_drafts,
    table_drafts,
)
from depotwise.engine.files.importing.words.roles import ROLES, exact_role
from depotwise.engine.files.map_paths import read_in, whole_path
from depotwise.engine.files.projects import project_file
from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.fields import key
from depotwise.engine.scenario.plausibility import with_fix
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.checking import check
from depotwise.maps.place_index import country_named

Source = str | os.PathLike[str]
DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def load(
    source: Source | None = None,
    *,
    format: str | None = None,
    scenario: str | None = None,
    study: str | None = None,
    settings: Mapping[str, object] | None = None,
    tables: Mapping[str, Source | Sequence[Source]] | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    country: str | None = None,
    keep: Sequence[str] = (),
    dates: str | None = None,
    date_order: str | None = None,
) -> Scenario:
    """Read a project, a workbook, a folder of tables, `sample:NAME`, or a benchmark file in the
    given `format`.

    `scenario` picks one of a project's scenarios by name. `tables` maps roles to further files, and
    `columns` maps "role.column" to the header that a file uses for it. `decimal` ("point" or
    "comma") settles numbers that read both ways, and `encoding` that of text files. `country` is
    that of the postcodes that name none.

    For order lines, `keep` lists what is not summed away, such as "families" and "months", `dates`
    is a span such as "2025-01..2025-06", and `date_order` ("dmy" or "mdy") settles 03/04/2026.
    """
    loaded = load_with_project(
        source,
        format,
        scenario,
        study,
        settings,
        tables,
        columns,
        decimal,
        encoding,
        country=country,
        keep=keep,
        dates=dates,
        date_order=date_order,
    )[0]
    raise_errors(check_tables(loaded))
    return loaded


def load_with_project(
    source: Source | None = None,
    format: str | None = None,
    scenario: str | None = None,
    study: str | None = None,
    settings: Mapping[str, object] | None = None,
    tables: Mapping[str, Source | Sequence[Source]] | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    fixes: Sequence[str] = (),
    country: str | None = None,
    keep: Sequence[str] = (),
    dates: str | None = None,
    date_order: str | None = None,
    tick: Tick = no_tick,
) -> tuple[Scenario, Project]:
    """As `load`, unchecked, and with a project to save it in that keeps whatever else the source
    held.

    `fixes` names fixes that the scenario's warnings offer. They are applied in order.
    """
    if decimal not in DECIMAL_MARKS:
        raise InputError(f"The decimal mark is point or comma, not '{decimal}'.")
    country_code = country_named(country) if country else None
    if country_code == "":
        raise InputError(f"'{country}' is not a country. Give its name or its code, such as DE.")
    summing = step_options([keep] if isinstance(keep, str) else keep, dates, date_order)
    if source is None and not tables:
        raise InputError("Name a scenario, or give its tables with --table ROLE=FILE.")
    source_share = FILE_SHARE * (source is not None) / (1 + len(tables or {}))
    loaded, project, drafts = (
        (Scenario(), None, [])
        if source is None
        else _open(source, format, encoding, part_of(tick, 0, source_share))
    )
    if scenario is not None:
        if project is None:
            raise InputError("Only a project holds scenarios to choose among by name.")
        project = project.choosing(scenario)
        loaded = project.entry.scenario
    named = []
    for name, files in (tables or {}).items():
        if (role := exact_role(name)) is None:
            raise InputError(
                f"'{name}' is not a table.{suggestion(name, ROLES)} They are "
                f"{listing(ROLES, most=len(ROLES))}."
            )
        for file in [files] if isinstance(files, str | os.PathLike) else files:
            named.append((role, str(file)))
    more, notices = table_drafts(named, encoding, drafts, part_of(tick, source_share, FILE_SHARE))
    drafts += more
    loaded = replace(loaded, notices=(*loaded.notices, *notices))

    # Set before importing too, so that distances are converted to the unit that will hold.
    changes = {**(settings or {}), **({"study": study} if study else {})}
    loaded = loaded.with_settings(**changes)
    chosen_study = loaded.setting("study") if "study" in map(key, changes) else None
    loaded = import_drafts(
        loaded,
        drafts,
        columns or {},
        DECIMAL_MARKS[decimal],
        chosen_study,
        country_code,
        summing,
        part_of(tick, FILE_SHARE, 1),
    )
    if project is None and not loaded.tables and not tables:
        raise InputError(
            f"No table was recognised in {source or 'those files'}. "
            "Name files or sheets like depots and customers, "
            "or use --table ROLE=FILE. For a benchmark file add --format "
            f"{listing(list(FORMATS), 'or')}."
        )
    loaded = loaded.with_settings(**changes)
    loaded = _with_map_found(loaded, source)
    for name in fixes:
        loaded = with_fix(loaded, check(loaded), name)
    return loaded, project or Project((Entry(loaded),))


def _with_map_found(scenario: Scenario, source: Source | None) -> Scenario:
    """A `road_map` that was given apart from the files lies beside them, or else in the working
    folder.
    """
    if (road_map := scenario.setting("road_map")) is None:
        return scenario
    folder = Path(source or "")
    folder = folder if folder.is_dir() else folder.parent
    is_beside = os.path.exists(whole_path(road_map, folder))
    scenario = read_in(scenario, folder if is_beside else Path())
    if scenario.setting("travel") == "map" and not os.path.exists(scenario.setting("road_map")):
        notice = "The road map is missing, so no new plan can be made until it is found."
        scenario = replace(scenario, notices=(*scenario.notices, notice))
    return scenario


def _open(
    source: Source, format: str | None, encoding: str | None, tick: Tick
) -> tuple[Scenario, Project | None, list[Draft]]:
    if str(source).startswith(samples.PREFIX):
        sample = samples.sample_named(str(source).removeprefix(samples.PREFIX))
        loaded = import_drafts(
            Scenario(name=sample.title), source_drafts(sample.folder)[0], {}, None
        )
        return replace(loaded, notices=()), None, []
    if not os.path.exists(source):
        raise InputError(f"There is no file or folder {source}.")
    path = Path(source)
    if format is not None:
        if format not in FORMATS:
            raise InputError(
                f"The format '{format}' is not known. Choose {listing(list(FORMATS), 'or')}."
            )
        return read_benchmark(path, format), None, []
    if path.suffix.lower() == project_file.SUFFIX and not path.is_dir():
        project = project_file.open_project(path)
        return project.entry.scenario, project, []
    drafts, notices = source_drafts(path, tick, encoding, is_scenario=True)
    return (
        Scenario(name=path.resolve().name if path.is_dir() else path.stem, notices=tuple(notices)),
        None,
        drafts,
    )
