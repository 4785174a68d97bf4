"""What can go wrong, each with its exit status on the command line."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

LISTED_IN_A_MESSAGE = 50


@dataclass(frozen=True)
class Fix:
    """An edit that would end a warning. `apply` takes the scenario and gives the edited one."""

    name: str  # for the command line's --fix
    label: str  # for a button
    apply: Callable[[Any], Any] = field(compare=False, repr=False)


@dataclass(frozen=True)
class Finding:
    """Something to tell the planner about their data. Only an error prevents solving.

    `message` stands alone. `table`, `row` (counted from 0) and `column` let a view go to the cell.
    """

    severity: Literal["error", "warning", "notice"]
    message: str
    table: str | None = None
    row: int | None = None
    column: str | None = None
    fixes: tuple[Fix, ...] = ()


class DepotwiseError(Exception):
    """Base of every error that Depotwise raises on purpose."""

    exit_status = 1


class InputError(DepotwiseError):
    """The files, tables, settings or arguments are wrong. `findings` has one entry a fault."""

    exit_status = 2

    def __init__(self, cause: str | Iterable[Finding]) -> None:
        self.findings = (Finding("error", cause),) if isinstance(cause, str) else tuple(cause)
        super().__init__(self.findings)

    def __str__(self) -> str:
        lines = [finding.message for finding in self.findings[:LISTED_IN_A_MESSAGE]]
        if len(self.findings) > len(lines):
            lines.append(f"... and {len(self.findings) - len(lines):,} more.")
        return "\n".join(lines)


class InfeasibleError(DepotwiseError):
    """It is proven that no plan keeps all the rules.

    `sites` has the rows of those in the conflict, by table, and `missing` the amount that is
    lacking, if known.
    """

    exit_status = 3

    def __init__(self, reason: str, missing: float = 0.0, **sites: Iterable[int]) -> None:
        super().__init__(reason)
        self.missing = float(missing)
        self.sites = {role: sorted(set(map(int, rows))) for role, rows in sites.items()}


class NoPlanError(DepotwiseError):
    """The run ended before it found a plan. One may still exist."""

    exit_status = 4


class SolverError(DepotwiseError):
    """A solver failed, or its plan did not pass the audit: our fault, not the data's."""


def raise_errors(findings: Iterable[Finding]) -> None:
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
