"""Listed lanes that have neither a cost nor a distance, as routing tools write a missing route."""

import re

import numpy as np

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.core.words import count, listing
from depotwise.engine.files.importing.cells import Cells
from depotwise.engine.files.importing.reading import Reading
from depotwise.maps.arrays import Array, Flags

MEASURES = ("unit_cost", "distance")
_TERMS = frozenset({"capacity", "min", "max", "fixed"})
_TERM_FIELDS = ("capacity", "fixed_cost")
_MISSING = "null|nil|none|na|n/a|n\\.a\\.?|nan|<na>|\\\\n|k\\.? ?a\\.?|n/d|n\\.d\\.?|s/d|-+|–|—"
_UNREACHABLE = (
    "\\+?inf(inity|inite|ini|inito)?|∞|unlimited|unendlich|x|no[ _](route|road|lane|path)"
    "|unreachable|not[ _]found|zero_results|keine route|sin ruta|sem rota|pas de route"
)
_NO_FIGURE = re.compile(f"{_MISSING}|(?P<unreachable>{_UNREACHABLE})", re.IGNORECASE)
# This many rows in a notice are enough to find the rest.
ROWS_NAMED = 5


def find_markers(cells: Cells, unread: Flags) -> tuple[Flags, Flags]:
    """Which of the `unread` values say that there is no figure, and which that there is no way."""
    is_marker = np.zeros(len(unread), bool)
    is_unreachable = np.zeros(len(unread), bool)
    for code in np.flatnonzero(unread).tolist():
        if match := _NO_FIGURE.fullmatch(str(cells.values[code])):
            is_marker[code] = True
            is_unreachable[code] = bool(match["unreachable"])
    return is_marker, is_unreachable


def ban_blank_lanes(reading: Reading, values: dict[str, Array]) -> None:
    """Sets `allowed` to no where a lane has no figure, unless the row itself says yes.

    A table with no figure at all only lists pairs. In our own exports a blank stands for the
    distance on the map, since they write a ban as `allowed`.
    """
    names = [name for name in MEASURES if name in values]
    if "time" in values and "time" not in reading.on_trial:
        names.append("time")
    if not names or reading.errors:
        return
    sheet = reading.sheet
    has_figure = np.zeros(len(sheet), bool)
    has_marker = np.zeros(len(sheet), bool)
    is_unreachable = np.zeros(len(sheet), bool)
    for name in names:
        has_figure |= np.isfinite(values[name])
        is_unreachable |= np.isinf(values[name])
    if has_figure.all() and not is_unreachable.any():
        return
    for name in names:
        has_marker |= sheet.columns[reading.mapping[name]].filled
        values[name] = np.where(np.isinf(values[name]), np.nan, values[name])
    allowed = values.get("allowed", np.full(len(sheet), np.nan))
    is_open = ~has_figure & np.isnan(allowed) & (has_marker | ~_has_other_terms(reading))
    is_export = sheet.grid.is_export and not (has_marker & ~has_figure).any()
    blanks_are_bans = has_figure.any() and not is_export
    is_banned = (is_unreachable & (allowed != 0)) | (is_open & (has_marker | blanks_are_bans))
    if is_banned.any():
        values["allowed"] = np.where(is_banned, 0.0, allowed)
        hint = "" if reading.is_matrix else " To measure one on the map, set its allowed to yes."
        reading.notices.append(f"{_blank_rows(reading, is_banned)}, so there is no route.{hint}")
    if (is_mapped := is_open & ~is_banned).any() and has_figure.any():
        reading.notices.append(
            f"{_blank_rows(reading, is_mapped)}. In tables that Depotwise exported, that means the "
            "distance on the map. Where there is no route, set allowed to no."
        )


def _has_other_terms(reading: Reading) -> Flags:
    """The rows that are there for another figure, such as the lane's capacity or fixed cost."""
    sheet = reading.sheet
    has_terms = np.zeros(len(sheet), bool)
    others = {column for name, column in reading.mapping.items() if name not in _TERM_FIELDS}
    for column, header in enumerate(sheet.headers):
        if column not in others and meaning(header).concepts & _TERMS:
            has_terms |= sheet.columns[column].filled
    return has_terms


def _blank_rows(reading: Reading, rows: Flags) -> str:
    numbers = np.unique(reading.sheet.row_numbers[rows])
    named = [str(each) for each in numbers[:ROWS_NAMED]]
    where = ", ".join([*named, "..."]) if len(numbers) > ROWS_NAMED else listing(named)
    return f"lanes: no cost or distance is given for {count(int(rows.sum()), 'lane')} (row {where})"
