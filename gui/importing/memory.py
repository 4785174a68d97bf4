"""Remembers the planner's choices for a sheet, so that next month's file with the same headers
needs none.
"""

import hashlib
import json
from dataclasses import asdict, replace

from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.words.roles import original_role_by_name
from depotwise.gui.state.preferences import preferences


def _key(sheet: Sheet, headers: list[str]) -> str:
    # Depots and customers may have the same headers, so what the name suggests counts too.
    signature = json.dumps([sorted(headers), original_role_by_name(sheet.grid.name)])
    return f"mappings/{hashlib.sha256(signature.encode()).hexdigest()[:24]}"


def remember(sheet: Sheet, choices: Choices) -> None:
    """`sheet` is as first read. Whether to add, and to read what is hidden, is asked each time.

    So is the country of postcodes, since the same headers may stand over those of another.
    """
    if (kept := replace(choices, add=False, leave_out_hidden=False, country=None)) != Choices():
        preferences().setValue(_key(sheet, sheet.headers), json.dumps(asdict(kept)))
    else:
        preferences().remove(_key(sheet, sheet.headers))
        preferences().remove(_key(sheet, sheet.plain_headers))


def recall(sheet: Sheet) -> Choices | None:
    """A header of several rows may be stored under its main row alone."""
    stored = preferences().value(_key(sheet, sheet.headers))
    stored = stored or preferences().value(_key(sheet, sheet.plain_headers))
    try:
        return Choices(**json.loads(str(stored)))
    except (TypeError, ValueError):
        return None
