"""A grid and the planner's choices for it, read as a table."""

from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.limits import require_rows
from depotwise.engine.files.importing.adoption import (
    NO_CONTEXT,
    WHOLE_SHEET,
    Context,
    added_role,
    adopt_columns,
    is_meant,
)
from depotwise.engine.files.importing.cells import Grid, Tick, as_text, no_tick
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.columns.column_choice import column_flag
from depotwise.engine.files.importing.columns.recognition import recognise
from depotwise.engine.files.importing.columns.site_keys import key_column, unknown_ends
from depotwise.engine.files.importing.merging import merge
from depotwise.engine.files.importing.order_lines.known import KNOWN_ROLES, Known, gives_demand
from depotwise.engine.files.importing.order_lines.lines import read_lines, signs_of_other_matter
from depotwise.engine.files.importing.order_lines.options import Summing
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.sheets import questions as sheet_questions
from depotwise.engine.files.importing.sheets.layout import Sheet, find_sheet, is_matrix
from depotwise.engine.files.importing.sheets.splitting import split_by_kind
from depotwise.engine.files.importing.trials import misfits, opening_costs
from depotwise.engine.files.importing.values.agreement import bring_to_one_unit
from depotwise.engine.files.importing.values.conversion import convert
from depotwise.engine.files.importing.values.matrices import melt
from depotwise.engine.files.importing.values.settings_sheet import convert_settings, is_setting
from depotwise.engine.files.importing.words.roles import (
    SKIP,
    exact_role,
    guess_role,
    original_role_by_name,
    role_by_name,
)
from depotwise.engine.scenario.additions import ADDED_TABLES
from depotwise.engine.scenario.declarations import SITES, SUPPLY_CHAIN, TABLES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.scenario.trips import uses_time


@dataclass(eq=False)
class Draft:
    grid: Grid
    choices: Choices = field(default_factory=Choices)
    # Its folder has the tables of sites, so it is read as an added table or not at all.
    is_extra: bool = False
    sheet: Sheet | None = None  # its header and rows, where a step has laid them out
    made_by: str = ""  # the key of the step that made it
    is_role_guessed: bool = False  # The table in its choices is a step's, and not the planner's.
    is_spare: bool = False  # No --table names it, so it is joined to another sheet or not read.
    joins_lanes: bool = False  # Its figures go with those of the same lanes in another sheet.
    summing: Summing | None = None  # how its rows are summed, if they are order lines
    is_optional: bool = False  # Nobody asked for these order lines, so they must block nothing.

    @property
    def expected_role(self) -> str | None:
        """The table that the planner chose, or else that its name suggests."""
        return self.choices.role or role_by_name(self.grid.name)

    def laid_out(self, sites: Container[str] = ()) -> Sheet:
        """Its header and rows. `sites` are the ids and names that are known so far."""
        if self.sheet is not None:
            return self.sheet
        return find_sheet(self.grid, self.choices.header_row, sites, self.choices.leave_out_hidden)


def drafts_of(grids: Iterable[Grid]) -> list[Draft]:
    """One for each grid that holds anything; or several, where a column says which kind of site
    each row is.
    """
    used = [grid for grid in grids if any(cells.filled.any() for cells in grid.columns)]
    return [Draft(part) for grid in used for part in split_by_kind(grid) or [grid]]


def site_words(tables: Iterable[Table]) -> set[str]:
    """The ids and names in those of the tables that hold sites."""
    return {
        word
        for table in tables
        if table.role in SITES
        for name in ("id", "name")
        for word in table.column(name)
    } - {""}


def read_drafts(
    drafts: Sequence[Draft], scenario: Scenario, tick: Tick = no_tick, study: str | None = None
) -> list[Reading]:
    """A reading for each draft. A `study` goes before the one that the sheets name."""
    settings = _settings_in(drafts)
    study = named_study(drafts, scenario, study)
    has_periods = study in SUPPLY_CHAIN or "periods" in {
        *scenario.tables,
        *(draft.expected_role for draft in drafts),
    }
    has_times = uses_time(scenario) or uses_time(Scenario(settings=settings))
    reader = _Reader(drafts, scenario, Context(study, has_periods, has_times))
    reader.read_all(tick)
    reader.settle_added_data()
    in_order = [reader.readings[draft] for draft in drafts]
    settled = sheet_questions.settle_hidden_sheets(in_order, [draft.choices for draft in drafts])
    by_draft = dict(zip(drafts, settled, strict=True))
    bring_to_one_unit([by_draft[draft] for draft in sorted(drafts, key=_vagueness)], scenario)
    return settled


def named_study(drafts: Sequence[Draft], scenario: Scenario, study: str | None) -> str | None:
    """The given `study`, or else the one that the sheets name, or else the scenario's."""
    named: str | None = study or _settings_in(drafts).get("study") or scenario.setting("study")
    return named


def _settings_in(drafts: Sequence[Draft]) -> dict[str, Any]:
    """What the sheets of settings say, of which the first goes before the others."""
    settings: dict[str, Any] = {}
    for draft in drafts:
        if draft.expected_role == "settings":
            found = read_draft(draft, ()).settings
            settings = {name: each for name, each in found.items() if each is not None} | settings
    return settings


class _Reader:
    """Reads sheets that bear on one another, each again whenever another tells more about it."""

    def __init__(self, drafts: Sequence[Draft], scenario: Scenario, context: Context) -> None:
        self.scenario = scenario
        self.study = context.study
        self.choices = {draft: draft.choices for draft in drafts}
        self.contexts = dict.fromkeys(drafts, context)
        self.readings: dict[Draft, Reading] = {}
        self.sites: set[str] = set()

    def read(self, draft: Draft, **columns: str) -> Reading:
        """Read one sheet, from now on with these columns chosen too."""
        chosen = self.choices[draft]
        self.choices[draft] = chosen = replace(chosen, columns={**chosen.columns, **columns})
        context = self.contexts[draft]
        reading = read_draft(replace(draft, choices=chosen), self.sites, context, self._known)
        self.readings[draft] = reading
        return reading

    def _known(self) -> Known:
        """What the scenario and the sheets that are read so far say about sites and demand."""
        sound = {
            draft: reading
            for draft, reading in self._in_use().items()
            if reading.role in KNOWN_ROLES and reading.table is not None
        }
        scenario = self.scenario
        with suppress(InputError):  # The real merge reports it.
            scenario = merge(scenario, list(sound.values()), [each.choices.add for each in sound])
        roles = {*self.scenario.tables, *(draft.expected_role for draft in self.choices)}
        roles |= {reading.role for reading in self.readings.values()}
        fresh = [str(reading.role) for reading in sound.values()]
        return Known(scenario, "lanes" in roles, gives_demand(scenario, fresh))

    def read_all(self, tick: Tick) -> None:
        """Sites come first, since their ids and names are how lanes are recognised."""

        def may_be_lanes(draft: Draft) -> bool:
            return draft.expected_role not in SITES

        wanted = any(map(may_be_lanes, self.choices))
        if wanted:
            self.sites |= site_words(self.scenario.tables.values())
        # Shipments complete the sites, which lanes may then name.
        has_shipments = any(draft.expected_role == "shipments" for draft in self.choices)
        last = {"shipments": 1, "lanes": 2} if has_shipments else {}
        in_order = sorted(self.choices, key=may_be_lanes)
        for draft in sorted(in_order, key=lambda each: last.get(str(each.expected_role), 0)):
            tick(len(self.readings) / len(self.choices))
            reading = self.read(draft)
            if wanted and reading.table is not None and not self._is_spare(draft):
                self.sites |= site_words([reading.table, *reading.named.values()])
        if wanted:
            self._key_sites_as_lanes_do()

    def _key_sites_as_lanes_do(self) -> None:
        """Where lanes name the sites by a column that is not their id, that becomes the id."""
        lanes = [draft for draft, reading in self.readings.items() if reading.role == "lanes"]
        ends = unknown_ends((self.readings[draft] for draft in lanes), self.sites)
        has_changed = False
        for draft, reading in self.readings.items() if ends else ():
            if reading.role not in SITES or "id" in draft.choices.columns:
                continue
            if (column := key_column(reading, ends)) is None:
                continue
            header = reading.sheet.headers[column]
            if "id" in reading.mapping:
                reading.doubts.append(_other_id_doubt(reading, header))
                continue
            self.read(draft, id=header)
            self.sites |= set(map(as_text, reading.sheet.columns[column].values))
            has_changed = True
        for draft in lanes if has_changed else ():
            self.read(draft)

    def settle_added_data(self) -> None:
        """Give back to the planner the added sheets and columns that do not fit the others."""
        while found := misfits(self._in_use(), self.scenario):
            for draft, causes in found.items():
                context = self.contexts[draft]
                self.contexts[draft] = replace(context, misfits={**context.misfits, **causes})
                self.read(draft)
        for draft, header in opening_costs(self._in_use(), self.scenario, self.study).items():
            if "fixed_cost" not in self.choices[draft].columns:
                self.read(draft, fixed_cost="", opening_cost=header)
        for draft, reading in self.readings.items():
            if self._is_spare(draft):
                self.readings[draft] = Reading(reading.sheet, None, misfit=reading.misfit)

    def _in_use(self) -> dict[Draft, Reading]:
        return {draft: each for draft, each in self.readings.items() if not self._is_spare(draft)}

    def _is_spare(self, draft: Draft) -> bool:
        """Whether a sheet with the name of an added table only looks like one that is there."""
        reading = self.readings[draft]
        if draft.choices.role or reading.role in ADDED_TABLES or reading.has_only_times:
            return False
        supplied = {each.expected_role for each in self.choices if each is not draft}
        has_added_name = bool(reading.misfit) or exact_role(draft.grid.name) in ADDED_TABLES
        return draft.is_extra or (has_added_name and reading.role in supplied)


def _other_id_doubt(reading: Reading, header: str) -> Doubt:
    flag = column_flag(str(reading.role), "id", header)
    question = f"{reading.role}: the lanes seem to name them by '{header}', not by their id."
    own = reading.sheet.headers[reading.mapping["id"]]
    answers = {f"'{each}' is the id": {"columns": {"id": each}} for each in (header, own)}
    return Doubt(question, answers, f"Make that the id with {flag}.")


def _vagueness(draft: Draft) -> int:
    """Sheets that are surest to be imported come first."""
    if draft.choices.role:
        return 0
    return 1 if exact_role(draft.grid.name) else 2 if role_by_name(draft.grid.name) else 3


def read_draft(
    draft: Draft,
    sites: Container[str],
    context: Context = NO_CONTEXT,
    known: Callable[[], Known] = Known,
) -> Reading:
    """One sheet on its own. `sites` are the ids and names that are known so far.

    Shipments need the other tables too, which `known` gives.
    """
    grid = draft.grid
    choices = draft.choices
    reading = Reading(
        Sheet(grid, [], [], np.arange(0), None, ()),
        choices.role or original_role_by_name(grid.name),
    )
    if context.study in SUPPLY_CHAIN:
        reading.role = reading.role or exact_role(grid.name)
    reading.joins_lanes = draft.joins_lanes
    reading.misfit = context.misfits.get(WHOLE_SHEET, "")
    try:
        reading.sheet = sheet = draft.laid_out(sites)
        if choices.leave_out_hidden and not sheet.columns:
            return Reading(sheet, SKIP)
        if draft.is_spare:
            return Reading(sheet, None, misfit="No --table names it.")
        matrix = not {"from", "to"} & set(choices.columns) and is_matrix(sheet, sites)
        role = choices.role or added_role(sheet, context, sites)
        if role in ADDED_TABLES and not choices.role and not is_meant(role, sheet, context):
            reading.on_trial = {WHOLE_SHEET, *(each.name for each in TABLES[role].fields)}
        reading.role = role = role or guess_role(grid.name, sheet.headers, matrix)
        if role is None or role == SKIP:
            return reading
        reading.notices += sheet.notices
        if role == "settings":
            if (
                choices.header_row is None and sheet.header_row and is_setting(sheet.headers[0])
            ):  # No header after all.
                rows = grid.take(np.flatnonzero(grid.row_numbers >= sheet.header_row))
                reading.sheet = find_sheet(rows, 0, leave_out_hidden=choices.leave_out_hidden)
            convert_settings(reading, choices)
            sheet_questions.report_uncalculated(reading)
            return reading
        if role == "shipments":
            return _read_shipments(reading, draft, known(), context)
        if role == "lanes" and matrix:
            sheet_questions.leave_out_total_columns(reading, sites)
            choices = melt(reading, choices, context.uses_time)
        require_rows(role, len(reading.sheet))
        choices = sheet_questions.with_full_headers(reading, choices)
        mapped = recognise(reading.sheet, role, choices, sites)
        adopt_columns(reading, mapped, choices, context)
        convert(reading, mapped, choices, context.study)
        sheet_questions.share_merged_amounts(reading, choices)
        sheet_questions.report_uncalculated(reading)
    except InputError as error:
        if reading.role not in (None, SKIP):
            reading.errors += error.findings
    return reading


def _read_shipments(reading: Reading, draft: Draft, known: Known, context: Context) -> Reading:
    """Shipments that nobody asked for are left out if they have a fault and demand is given."""
    is_optional = draft.is_optional or bool(reading.on_trial)
    reading.on_trial = set()
    if is_optional and context.study not in (None, *TABLES["shipments"].studies):
        return Reading(reading.sheet, None, misfit=f"The study {context.study} uses no shipments.")
    try:
        choices = sheet_questions.with_full_headers(reading, draft.choices)
        read_lines(reading, choices, draft.summing, known)
    except InputError as error:
        reading.errors += error.findings
    faults = [each.message for each in reading.errors]
    faults += [each.question for each in reading.doubts if each.stops_command_line]
    faults += signs_of_other_matter(reading, known)
    if faults and is_optional and known.gives_demand:
        return Reading(reading.sheet, None, misfit=faults[0])
    return reading
