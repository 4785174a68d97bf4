"""A warning that a plan is made without some data that could change it."""

from collections.abc import Iterable
from dataclasses import dataclass

from depotwise.engine.core.errors import Finding


@dataclass(frozen=True, kw_only=True)
class Ignored(Finding):
    """`subject` names the data in a few words, for a list beside the plan's result."""

    subject: str


def ignored(
    subject: str,
    message: str,
    table: str | None = None,
    column: str | None = None,
    row: int | None = None,
) -> Ignored:
    """The warning for one table, column, setting or kind of row."""
    return Ignored("warning", message, table, row, column, subject=subject)


def ignored_subjects(findings: Iterable[Finding]) -> tuple[str, ...]:
    """The data that these findings report as ignored, each named once."""
    return tuple(dict.fromkeys(each.subject for each in findings if isinstance(each, Ignored)))
