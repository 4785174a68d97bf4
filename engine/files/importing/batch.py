"""Imports files with nobody to ask: a doubt that would change a number is an error."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import IntEnum

from depotwise.engine.core.errors import Finding, InputError, raise_errors
from depotwise.engine.core.words import listing, suggestion
from depotwise.engine.files.importing.cells import Tick, no_tick
from depotwise.engine.files.importing.columns.recognition import fields_of
from depotwise.engine.files.importing.drafts import Draft, read_drafts
from depotwise.engine.files.importing.leftovers import settle_leftovers
from depotwise.engine.files.importing.merging import merge
from depotwise.engine.files.importing.order_lines.step import SUM
from depotwise.engine.files.importing.own_sheets import with_own_sheets
from depotwise.engine.files.importing.places.naming import named_after_positions
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.shaping import reshape
from depotwise.engine.files.importing.sources import step_notices, unread_notices
from depotwise.engine.files.importing.steps.step import Decisions, Options
from depotwise.engine.files.importing.steps.unpivot import ACROSS
from depotwise.engine.files.importing.words.roles import SKIP, exact_role, role_by_name
from depotwise.engine.scenario.additions import ADDED_TABLES
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.scenario import Scenario


class _Standing(IntEnum):
    """What says that a sheet is some table, from the weakest sign to the strongest."""

    HEADERS = 0
    SENSE_OF_NAME = 1
    EXACT_NAME = 2
    CHOSEN = 3


def _standing(draft: Draft, role: str) -> _Standing:
    if draft.choices.role and not draft.is_role_guessed:
        return _Standing.CHOSEN
    # Our workbooks continue long tables on further sheets.
    name = re.sub(r" \(\d+\)$", "", draft.grid.name)
    if exact_role(name) == role:
        return _Standing.EXACT_NAME
    return _Standing.SENSE_OF_NAME if role_by_name(name) == role else _Standing.HEADERS


def _kind(reading: Reading) -> tuple[object, ...]:
    """Sheets of one kind vie for a table. Times, further figures and rate cards go beside lanes."""
    is_rate_card = reading.role == "lanes" and bool(reading.sheet.origins)
    return reading.role, reading.has_only_times, reading.joins_lanes, is_rate_card


def _chosen(draft: Draft, role: str, wanted: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """The columns that the flags choose for a draft, less those that are meant for a step."""
    chosen = dict(wanted.get(role, {}))
    if draft.joins_lanes:  # A factor for the freight is none for the costs that are added to it.
        chosen.pop("unit_cost", None)
    if role == "orders" and chosen.get("product") == ACROSS:
        del chosen["product"]
    return chosen


def _columns_by_table(columns: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """Headers by table and field, from headers by "table.field"."""
    wanted: dict[str, dict[str, str]] = {}
    for target, header in columns.items():
        table, _, name = target.partition(".")
        table = exact_role(table) or ""
        names = [each.name for each in fields_of(table)] if table in TABLES else []
        if name not in names:
            raise InputError(
                f"'{target}' is not a table and one of its columns.{suggestion(name, names)}"
            )
        wanted.setdefault(table, {})[name] = header
    return wanted


def _leaders(
    reading: Reading, role: str, drafts: Sequence[Draft], readings: Sequence[Reading]
) -> list[Draft]:
    """Of the sheets that hold what this reading does, those with the highest standing."""
    pairs = zip(drafts, readings, strict=True)
    peers = [draft for draft, other in pairs if _kind(other) == _kind(reading)]
    highest = max(_standing(draft, role) for draft in peers)
    return [draft for draft in peers if _standing(draft, role) == highest]


def _require_no_rivals(leaders: Sequence[Draft], role: str) -> None:
    """Several sheets make one table only if they are lanes, are chosen, or continue each other."""
    standing = _standing(leaders[0], role)
    stems = {re.sub(r" \(\d+\)$", "", each.grid.source.rstrip("'")) for each in leaders}
    is_continued = standing == _Standing.EXACT_NAME and len(stems) == 1
    if len(leaders) > 1 and role != "lanes" and standing < _Standing.CHOSEN and not is_continued:
        sources = "; ".join(each.grid.source for each in leaders)
        raise InputError(
            f"{role}: several could hold them: {sources}. Say which with --table {role}=FILE "
            "or FILE#SHEET."
        )


def import_drafts(
    scenario: Scenario,
    drafts: Sequence[Draft],
    columns: Mapping[str, str],
    decimal: str | None,
    study: str | None = None,
    country: str | None = None,
    summing: Options | None = None,
    tick: Tick = no_tick,
) -> Scenario:
    """The scenario with the drafts' tables. A `study` goes before the one that they name.

    `country` is the code of the country whose postcodes they have, where they do not say.
    `summing` has the options for order lines.
    """
    wanted = _columns_by_table(columns)
    for draft in drafts:
        draft.choices = replace(draft.choices, decimal=decimal, country=country)
    shaping = reshape(drafts, scenario, Decisions({SUM: summing or {}}, columns=wanted), study)
    if summing and not any(step.kind == SUM for step in shaping.steps):
        raise InputError(
            "--keep, --dates and --date-order are for order lines, but no file is read as those. "
            "Name it with --table shipments=FILE."
        )
    drafts = shaping.drafts
    for table, name in shaping.used_columns:
        wanted.get(table, {}).pop(name, None)
    given = {draft: draft.choices.columns if draft.made_by else {} for draft in drafts}

    def read(roles: Sequence[str | None]) -> list[Reading]:
        for draft, role in zip(drafts, roles, strict=True):
            chosen = {**given[draft], **_chosen(draft, role or "", wanted)}
            draft.choices = replace(draft.choices, columns=chosen, decimal=decimal, country=country)
            if role in ADDED_TABLES and role in wanted:
                draft.choices = replace(draft.choices, role=role)
        return read_drafts(drafts, scenario, tick, study)

    expected = [draft.expected_role for draft in drafts]
    readings = read(expected)
    if wanted and [reading.role for reading in readings] != expected:
        readings = read([reading.role for reading in readings])
    readings = settle_leftovers(drafts, readings, scenario, wanted)
    summed = {"customers"} if any(draft.summing for draft in drafts) else set()
    if missing := set(wanted) - {reading.role for reading in readings} - summed:
        raise InputError(
            f"--column names {listing(sorted(missing))}, but no file is read as that table."
        )

    chosen = []
    notices = [*scenario.notices, *step_notices(shaping.steps), *unread_notices(drafts, readings)]
    faults: list[Finding] = []
    for step in shaping.steps:
        faults += step.errors
        for doubt in step.doubts:
            if doubt.stops_command_line:
                faults.append(Finding("error", f"{doubt.question} {doubt.remedy}"))
            else:
                notices.append(f"{doubt.question} {doubt.remedy}")
    has_lanes = "lanes" in {*scenario.tables, *(reading.role for reading in readings)}
    for draft, reading in zip(drafts, readings, strict=True):
        source = draft.grid.source
        role = reading.role
        if role is None or role == SKIP:
            continue
        leaders = _leaders(reading, role, drafts, readings)
        if draft not in leaders:
            notices.append(f"{source} is not read: {leaders[0].grid.source} holds the {role}.")
            continue
        _require_no_rivals(leaders, role)
        if _standing(draft, role) < _Standing.EXACT_NAME:
            notices.append(f"{source} is read as {role}.")
        faults += reading.errors
        for doubt in reading.doubts:
            if doubt.stops_command_line and not (doubt.yields_to_lanes and has_lanes):
                faults.append(Finding("error", f"{doubt.question} {doubt.remedy}", role))
            else:
                notices.append(f"{doubt.question} {doubt.remedy}")
        chosen.append(reading)
    raise_errors(faults)
    scenario = with_own_sheets(replace(scenario, notices=tuple(notices)), readings)
    return named_after_positions(merge(scenario, chosen, [False] * len(chosen), study), chosen)
