"""The sets of sites that a form can be for, and what their members have in common."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, listing
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain import sites
from depotwise.engine.scenario.supply_chain.rows import Row, read_rows
from depotwise.gui.dialogs.supply_chain.form import (
    Values,
    choice,
)
from depotwise.gui.widgets.fields_form import MIXED
from depotwise.maps.arrays import Ints

# So many sites can be offered one by one, and so many are compared for a warning.
MOST_LISTED = 30
MOST_COMPARED = 200


class Sites(NamedTuple):
    """Some rows of one table of sites."""

    role: str
    rows: Ints

    def described(self, scenario: Scenario) -> str:
        """As in the label of an undo step."""
        return edits.describe(scenario, {self.role: self.rows})


class Scopes:
    """The sets of sites that a form can be for: the selected ones, each tier, and all."""

    def __init__(
        self, scenario: Scenario, selection: Selection, roles: Sequence[str], singly: bool = False
    ) -> None:
        """With `singly`, the sites of a short table are offered one by one as well."""
        self.by_title: dict[str, Sites] = {}
        for role in roles:
            if role in selection:
                chosen = Sites(role, selection[role])
                self.by_title[f"The selected: {chosen.described(scenario)}"] = chosen
        for role in roles:
            table = scenario.table(role)
            for row in range(len(table)) if singly and len(table) <= MOST_LISTED else ():
                self.by_title[table.mention(row)] = Sites(role, np.array([row]))
            tiers = sites.tiers_of(scenario) if role == "depots" else {}
            for tier in reversed(tiers) if len(tiers) > 1 else ():
                title = f"Tier {tier}: {count(len(tiers[tier]), 'depot')}"
                self.by_title[title] = Sites(role, tiers[tier])
            if length := len(table):
                self.by_title[f"All {role} ({length:,})"] = Sites(role, np.arange(length))
        if not self.by_title:
            raise InputError(f"There are no {listing(roles, 'or')} yet. Add some on the map first.")
        self.field = choice("scope", "For", "The sites to change.", list(self.by_title))
        self.start = {"scope": next(iter(self.by_title))}

    def of(self, values: Values) -> Sites:
        """The sites that are chosen in the form."""
        return self.by_title[values["scope"]]


def shared_value(scenario: Scenario, chosen: Sites, name: str) -> Any:
    """The value that all these sites have in a column, or else MIXED."""
    rows = read_rows(scenario.table(chosen.role), chosen.rows, [name])
    default = scenario.table(chosen.role).field(name).default
    in_effect = {default if row[name] is None else row[name] for row in rows}
    return rows[0][name] if len(in_effect) == 1 else MIXED


def replacement_warning(
    scenario: Scenario, chosen: Sites, list_of: Callable[[Scenario, str, int], list[Row]]
) -> str:
    """A warning if one list is about to take the place of different ones."""
    first = list_of(scenario, chosen.role, chosen.rows[0])
    if all(list_of(scenario, chosen.role, row) == first for row in chosen.rows[1:MOST_COMPARED]):
        return ""
    return "These sites have different lists at present. This one will replace them all."
