"""The declaration of a short form."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from depotwise.engine.scenario.declarations import SUPPLY_CHAIN, TABLES
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.widgets.offering import Offers

# What a form holds: a value for each field, None for a blank, and under ROWS its list of rows.
Values: TypeAlias = Mapping[str, Any]
ROWS = "rows"


class Edit(NamedTuple):
    """One undo step: its label, its result, and what to select if that is to change."""

    text: str
    scenario: Scenario
    selection: Selection | None = None


class Follower(NamedTuple):
    """When one of the `causes` changes, the form shows what `fill` gives.

    That may be values for fields, all the rows, or one value for a whole column.
    """

    causes: tuple[str, ...]
    fill: Callable[[Values], Values]


@dataclass(frozen=True)
class Form:
    """Some fields, and a list of rows beneath them if there are `columns`.

    The form opens with `start`, as completed by its followers. A field or column that refers to a
    table offers its ids, unless `offers` has something else for it.
    """

    title: str
    advice: str
    fields: Sequence[Field]
    start: Values
    apply: Callable[[Values], Edit]
    columns: Sequence[Field] = ()
    followers: Sequence[Follower] = ()
    offers: Mapping[str, Callable[[Values], Offers]] = field(default_factory=dict)
    # The fields that are of no use, given the values of the others.
    idle_fields: Callable[[Values], Collection[str]] = lambda _: ()
    warning: Callable[[Values], str] = lambda _: ""
    is_honoured: Callable[[str, Values], bool] = lambda study, _: study in SUPPLY_CHAIN
    # The mode and the leg of the tariff that is drawn beneath the form.
    tariff: Callable[[Values], tuple[str | None, str | None]] | None = None
    credit: str = ""


def declared(role: str, name: str, **changes: Any) -> Field:
    """A column of a table as a field of a form."""
    column = TABLES[role].field(name)
    assert column is not None
    return replace(column, **changes)


def choice(name: str, title: str, help: str, choices: Sequence[str]) -> Field:
    """A field that holds one of these texts."""
    return Field(name, "choice", help, choices=tuple(choices), required=True, title=title)
