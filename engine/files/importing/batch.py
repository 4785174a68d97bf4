"""Imports files with nobody to ask: a doubt that would change a number is an error."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from depotwise.engine.errors import Finding, InputError, raise_errors
from depotwise.engine.files.importing.cells import Tick, no_tick
from depotwise.engine.files.importing.drafts import Draft, drafts_of, read_drafts
from depotwise.engine.files.importing.merging import merge
from depotwise.engine.files.importing.readers import WORKBOOKS, files_in, read_grids
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.recognition import fields_of
from depotwise.engine.files.importing.roles import ROLES, SKIP, exact_role, role_by_name
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import key
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.words import listing, suggestion


def source_drafts(path: Path, tick: Tick = no_tick, encoding: str | None = None) -> tuple[list[Draft], list[str]]:
    """All that a file or a folder holds, and notices of what was passed over."""
    if not path.is_dir():
        grids = read_grids(path, tick, encoding)
        return drafts_of(grids), [text for grid in grids for text in grid.notices if "hidden sheet" in text]
    # A folder may hold anything, earlier plans included. Other files are tried only if a site table is missing.
    files = files_in(path)
    named = [file for file in files if role_by_name(file.name.partition(".")[0]) not in (None, SKIP)]
    complete = {role_by_name(file.name.partition(".")[0]) for file in named} >= {"depots", "customers"}
    drafts, notices = [], []
    for file in files:
        if file in named or (not complete and file.suffix.lower() in (".csv", ".tsv", *WORKBOOKS)):
            found = drafts_of(read_grids(file, tick, encoding))
            if not found and exact_role(file.stem):
                raise InputError(f"{file.name} is empty. It needs a row of headers.")
            drafts += found
        else:
            notices.append(f"{file.name} is not named after a table, so it is not read.{suggestion(file.stem, ROLES)}")
    return drafts, notices


def table_drafts(role: str, source: str, encoding: str | None) -> list[Draft]:
    """The one sheet of FILE, or of FILE#SHEET, that holds this table."""
    file, _, sheet = source.rpartition("#") if "#" in source and not Path(source).exists() else (source, "", "")
    drafts = drafts_of(read_grids(Path(file), encoding=encoding, role=role))
    names = [draft.grid.name for draft in drafts]
    if not drafts:
        raise InputError(f"{role}: {Path(file).name} is empty.")
    if sheet:
        drafts = [draft for draft in drafts if key(draft.grid.name) == key(sheet) or f"'{sheet}'" in draft.grid.source]
    elif len(drafts) > 1:
        drafts = [draft for draft in drafts if role_by_name(draft.grid.name) == role]
    if len(drafts) != 1:
        raise InputError(
            f'{role}: {Path(file).name} holds {listing(names)}. Say which, as in --table "{role}={file}#{names[0]}".'
        )
    drafts[0].choices = replace(drafts[0].choices, role=role)
    return drafts


def _standing(draft: Draft, role: str) -> int:
    """How firmly a sheet is this table: by the planner's word, its exact name, its name's sense, or its headers."""
    name = re.sub(r" \(\d+\)$", "", draft.grid.name)  # Our workbooks continue long tables on further sheets.
    return 3 if draft.choices.role else 2 if exact_role(name) == role else int(role_by_name(name) == role)


def import_drafts(
    scenario: Scenario, drafts: Sequence[Draft], columns: Mapping[str, str], decimal: str | None
) -> Scenario:
    wanted: dict[str, dict[str, str]] = {}
    for target, header in columns.items():
        table, _, name = target.partition(".")
        table = exact_role(table) or ""
        names = [each.name for each in fields_of(table)] if table in TABLES else []
        if name not in names:
            raise InputError(f"'{target}' is not a table and one of its columns.{suggestion(name, names)}")
        wanted.setdefault(table, {})[name] = header

    def read(roles: Sequence[str | None]) -> list[Reading]:
        for draft, role in zip(drafts, roles, strict=True):
            draft.choices = replace(draft.choices, columns=wanted.get(role or "", {}), decimal=decimal)
        return read_drafts(drafts, scenario)

    expected = [draft.choices.role or role_by_name(draft.grid.name) for draft in drafts]
    readings = read(expected)
    if wanted and [reading.role for reading in readings] != expected:
        readings = read([reading.role for reading in readings])
    if missing := set(wanted) - {reading.role for reading in readings}:
        raise InputError(f"--column names {listing(sorted(missing))}, but no file is read as that table.")

    chosen, notices, faults = [], list(scenario.notices), list[Finding]()
    for draft, reading in zip(drafts, readings, strict=True):
        source, role = draft.grid.source, reading.role
        if role is None or role == SKIP:
            notices += [f"{source} is not recognised as a table, so it is not read."] * (role is None)
            continue
        peers = [other for other, read in zip(drafts, readings, strict=True) if read.role == role]
        standing = _standing(draft, role)
        highest = max(_standing(other, role) for other in peers)
        leaders = [other for other in peers if _standing(other, role) == highest]
        if draft not in leaders:
            notices.append(f"{source} is not read: {leaders[0].grid.source} holds the {role}.")
            continue
        is_continued = (
            standing == 2 and len({re.sub(r" \(\d+\)$", "", each.grid.source.rstrip("'")) for each in leaders}) == 1
        )
        if len(leaders) > 1 and role != "lanes" and standing < 3 and not is_continued:
            sources = "; ".join(each.grid.source for each in leaders)
            raise InputError(
                f"{role}: several could hold them: {sources}. Say which with --table {role}=FILE or FILE#SHEET."
            )
        notices += [f"{source} is read as {role}."] * (standing < 2)
        faults += reading.errors
        for doubt in reading.doubts:
            if doubt.stops_command_line:
                faults.append(Finding("error", f"{doubt.question} {doubt.remedy}", role))
            else:
                notices.append(f"{doubt.question} {doubt.remedy}")
        chosen.append(reading)
    raise_errors(faults)
    return merge(replace(scenario, notices=tuple(notices)), chosen, [False] * len(chosen))
