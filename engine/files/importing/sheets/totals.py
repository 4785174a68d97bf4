"""Finds the totals and subtotals among a table's rows and columns.

A firm may be called Total, and a town Soma. So a label alone seldom settles it: the row must
also add up, or lack the position that the others have.
"""

import re
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Any

import numpy as np

from depotwise.engine.core.parsing.numbers import looks_numeric, mark_evidence, read_numbers
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.cells import NO_RESULT, Cells
from depotwise.maps.arrays import Flags, Floats

# What spreadsheets write in a pivot table or an outline. Nothing else is called so.
_CERTAIN = (
    r"(?:sub|sous|grand|eind)[- ]?tot(?:al|als|ale|ales|aal|aux)|overall total|total result"
    r"|tota(?:l|le|ux) (?:g[eé]n[eé]ra(?:l|le|ux)|geral|complessivo|par[cz]iale?)"
    r"|(?:gesamt|zwischen|teil|end)(?:summe|ergebnis)|totalsumma|hovedtotal|suma końcowa"
    r"|celkový součet|genel toplam|kaikki yhteensä|végösszeg|общий итог"
    r"|総計|总计|總計|小計|小计|총합계"
)
_USUAL = (
    r"tota(?:l|ls|le|li|les|is|ux|al|lt)|sum|summe|(?:ins)?gesamt|somme|razem|ogółem|łącznie"
    r"|celkem|spolu|összesen|toplam|yhteensä|i alt|итого?|всего|σύνολο|合計|合计|集計|汇总|합계"
)
# These are also towns or everyday words.
_WEAK = r"s[uo]mm?a|all|alle|overall|ergebnis|result|résultat|resultado|ensemble|todos|tous"
TOTAL = re.compile(rf"\b(?:(?P<certain>{_CERTAIN})|{_USUAL}|(?P<weak>{_WEAK}))\b", re.IGNORECASE)
_DIGITS_ALIKE = str.maketrans("123456789", "0" * 9)
_PIVOT_HEADER = re.compile(
    r"^(row labels|zeilenbeschriftungen|étiquettes de lignes|etiquetas de fila|rótulos de linha"
    r"|etichette di riga|rijlabels|(sum|summe|somme|suma|soma|somma|som) (of|von|de|di|van|-) )",
    re.IGNORECASE,
)
# What a pivot table calls the empty rows of its source.
NO_GROUP = frozenset(
    {"(blank)", "(empty)", "(leer)", "(vide)", "(en blanco)", "(vazio)", "(vuoto)"}
)
AMOUNT_CONCEPTS = frozenset(
    {"demand", "quantity", "volume", "capacity", "supply", "cost", "measure"}
)
PLACE_CONCEPTS = frozenset({"lat", "lon", "x", "y", "position", "town", "to"})

# Labels stand in the first few columns, and the first 200 are evidence enough.
LABEL_COLUMNS = 4
MOST_COLUMNS = 200
# A table with more labelled rows than this has a firm of that name in a long list.
MOST_SUSPECTS = 20_000
# A subtotal covers the rows up to one of this many labelled rows on either side, or to the end.
NEIGHBOURS = 100
# A sum of rounded figures may miss their total by this share.
ROUNDING = 2e-3
# Groups of a pivot table are matched more strictly, since no label marks them.
GROUP_ROUNDING = 1e-4
DEEPEST_PIVOT = 4


class Label(Enum):
    """How a cell's text suggests a total."""

    NONE = auto()
    CERTAIN = auto()  # Grand Total, Subtotal North
    BARE = auto()  # Total, Total demand 2025
    WEAK = auto()  # All, Soma
    TRAILING = auto()  # North Total
    LEADING = auto()  # Total Nord, but also Total Energies


@lru_cache(maxsize=4096)
def label_of(value: Any) -> tuple[Label, str]:
    """The kind of label, and its other words in lower case."""
    match = TOTAL.search(value) if isinstance(value, str) else None
    if match is None:
        return Label.NONE, ""
    before = value[: match.start()].strip(" :-–*()[]")
    after = value[match.end() :].strip(" :-–*()[].")
    rest = f"{before} {after}".strip().casefold()
    if match["certain"]:
        return Label.CERTAIN, rest
    if not rest:
        return (Label.WEAK if match["weak"] else Label.BARE), ""
    sense = meaning(rest)
    is_numbered = re.search(r"\d", re.sub(r"\b(19|20)\d\d\b", "", rest))
    if not (match["weak"] or sense.unknown or is_numbered) and sense.concepts <= AMOUNT_CONCEPTS:
        return Label.BARE, rest
    return (Label.LEADING if after else Label.TRAILING), rest


@dataclass(frozen=True)
class Totals:
    """Rows, by their place in the table."""

    found: list[int]
    doubtful: list[int]  # labelled as totals, and kept because the figures do not bear that out


def find_totals(
    headers: Sequence[str],
    columns: Sequence[Cells],
    unfilled: Sequence[Cells],
    hidden: Flags,
    sites: Container[str],
) -> Totals:
    """The rows of totals. `sites` are the ids and names that are known already.

    A spreadsheet's sum counts merged cells once, so `unfilled` has those columns as it sees them.
    A filtered sum skips the rows that `hidden` marks.
    """
    labels = _labelled_rows(columns, sites)
    for edge in (0, len(columns[0]) - 1):
        if columns[0][edge] == "":
            labels.setdefault(edge, "")
    is_pivot = any(_PIVOT_HEADER.match(header) for header in headers)
    if not labels and not is_pivot:
        return Totals([], [])
    table = _Evidence(headers[:MOST_COLUMNS], columns[:MOST_COLUMNS], unfilled, labels, hidden)
    found = [row for row in table.suspects if table.is_total(row)]
    # "Total Nord" could be a firm whose figure adds up by chance. Two such rows could not.
    unsure = [row for row in table.suspects if table.kind(row) is Label.LEADING]
    alike = [row for row in set(unsure) - set(found) if table.adds_up(row, fewest=1)]
    if len(alike) > 1:
        found += alike
    found += _group_headings(table, found)
    found += _pivot_groups(table, found, is_pivot)
    kept = set(table.suspects) - set(found)
    doubtful = [
        row for row in kept if table.kind(row) is Label.BARE or table.adds_up(row, fewest=2)
    ]
    return Totals(sorted(set(found)), sorted(row for row in doubtful if labels[row]))


def _labelled_rows(columns: Sequence[Cells], sites: Container[str]) -> dict[int, str]:
    labels: dict[int, str] = {}
    for cells in columns[:LABEL_COLUMNS]:
        # In a very long column, it is enough to look at both ends before looking at every value.
        ends = (
            cells.values
            if len(cells.values) < 50_000
            else [*cells.values[:5000], *cells.values[-20_000:]]
        )
        text = "\n".join(value for value in ends if isinstance(value, str))
        # Ids and numbers differ only in their digits, so few lines are left for the slow search.
        if TOTAL.search("\n".join(set(text.translate(_DIGITS_ALIKE).split("\n")))):
            is_label = cells.each(
                lambda value: (
                    isinstance(value, str) and value not in sites and bool(TOTAL.search(value))
                ),
                bool,
            )
            rows = np.flatnonzero(is_label).tolist()
            for row in rows[: MOST_SUSPECTS // 2] + rows[-MOST_SUSPECTS // 2 :]:
                labels.setdefault(row, cells[row])
    return labels


def _numbers(cells: Cells) -> Floats:
    return read_numbers(cells.values, mark_evidence(cells.values)[0] or ".")[cells.codes]


def _is_word(value: Any) -> bool:
    return value not in ("", "-", NO_RESULT) and not looks_numeric(value)


class _Evidence:
    """What a table's ordinary rows look like, against which the labelled ones are judged."""

    def __init__(
        self,
        headers: Sequence[str],
        columns: Sequence[Cells],
        unfilled: Sequence[Cells],
        labels: dict[int, str],
        hidden: Flags,
    ) -> None:
        self.columns = columns
        self.labels = labels
        self.uses = Counter(labels.values())
        ordinary = np.ones(len(hidden), bool)
        ordinary[list(labels)] = False
        self.counts = np.sum([cells.filled for cells in columns], axis=0)
        self.usual_count = np.median(self.counts[ordinary]) if ordinary.any() else 0
        self.amounts: list[Floats] = []
        self.places: list[tuple[Cells, float, float]] = []  # with the column's sum and mean
        for header, cells in zip(headers, columns, strict=True):
            values = _numbers(cells)
            values[~np.isfinite(values)] = np.nan
            if not meaning(header).concepts & PLACE_CONCEPTS:
                if not np.isnan(values).all():
                    self.amounts.append(values)
            elif ordinary.any() and cells.filled[ordinary].mean() >= 0.5:
                total = float(np.nansum(values[ordinary]))
                self.places.append((cells, total, total / ordinary.sum()))
        self.amounts += [np.nan_to_num(_numbers(cells), posinf=0) for cells in unfilled]
        # The texts of ordinary rows, any of which may name a group.
        self.texts = [
            {str(value).casefold() for value in cells.take(np.flatnonzero(ordinary)).values}
            for cells in columns[:LABEL_COLUMNS]
        ]
        self.suspects = [row for row in sorted(labels) if not self._is_site(row)]
        self.bounds = np.array([0, *self.suspects, len(hidden)])
        # Which rows a total covers: with or without doubtful names, and hidden rows.
        without_all = np.ones(len(hidden), bool)
        without_all[self.suspects] = False
        with_firms = without_all.copy()
        with_firms[[row for row in self.suspects if self.kind(row) is Label.LEADING]] = True
        covers = [without_all]
        covers += [with_firms] if (with_firms != without_all).any() else []
        covers += [with_firms & ~hidden] if hidden.any() else []
        self.running = [
            (
                _running_sum(covered),
                [_running_sum(np.where(covered, each, 0)) for each in self.amounts],
            )
            for covered in covers
        ]

    def kind(self, row: int) -> Label:
        return label_of(self.labels[row])[0]

    def names_group(self, row: int) -> bool:
        """Whether the label's other words are those of other rows, as in "North Total"."""
        rest = label_of(self.labels[row])[1]
        return bool(rest) and any(rest in texts for texts in self.texts)

    def has_place(self, row: int) -> bool:
        """The sum or the mean of the others' coordinates is no place, and nor is the label."""
        for cells, total, mean in self.places:
            value = cells[row]
            if value in ("", self.labels.get(row), NO_RESULT):
                continue
            number = _numbers(Cells(np.array([value], object), np.zeros(1, np.int32)))[0]
            if not (abs(number - total) <= ROUNDING * abs(total) or abs(number - mean) < 1e-6):
                return True
        return False

    def _own_words(self, row: int) -> list[str]:
        """The row's texts other than its label and the names of groups."""
        words = []
        for column, cells in enumerate(self.columns):
            value = cells[row]
            if _is_word(value) and label_of(value)[0] is Label.NONE:
                is_group = column < LABEL_COLUMNS and value.casefold() in self.texts[column]
                if not is_group or self.kind(row) in (Label.NONE, Label.WEAK):
                    words.append(value)
        return words

    def _is_site(self, row: int) -> bool:
        kind = self.kind(row)
        if kind is Label.CERTAIN:
            return bool(self._own_words(row)) and (self.has_place(row) or not self.is_sparse(row))
        is_named = kind in (Label.LEADING, Label.TRAILING) and not self.names_group(row)
        if (is_named and self.uses[self.labels[row]] > 1) or self.has_place(row):
            return True
        if (
            kind is Label.BARE
            and self.columns[0][row] == self.labels[row]
            and self._lacks_place(row)
        ):
            return False  # Its other text is a remark, such as "12 customers".
        has_number_as_id = self.columns[0][row] != "" and looks_numeric(self.columns[0][row])
        return bool(self._own_words(row)) or (has_number_as_id and not self.is_sparse(row))

    def is_sparse(self, row: int) -> bool:
        return bool(self.counts[row] < self.usual_count)

    def _lacks_place(self, row: int) -> bool:
        return bool(self.places) and all(cells[row] == "" for cells, _, _ in self.places)

    def adds_up(self, row: int, fewest: int) -> bool:
        """Whether a figure in the row is the sum of `fewest` or more rows next to it."""
        middle = int(np.searchsorted(self.bounds, row))
        near = self.bounds[max(0, middle - NEIGHBOURS) : middle + NEIGHBOURS]
        ends = np.concatenate([self.bounds[:1], near, self.bounds[-1:]])
        for row_counts, sums in self.running:
            reached = ends[np.abs(row_counts[ends] - row_counts[row]) >= fewest]
            for values, running in zip(self.amounts, sums, strict=True):
                if running[row + 1] != running[row] or not abs(values[row]) > 0:
                    continue
                totals = (running[reached] - running[row]) * np.sign(reached - row)
                if (np.abs(totals - values[row]) <= ROUNDING * np.abs(totals)).any():
                    return True
        return False

    def is_total(self, row: int) -> bool:
        kind = self.kind(row)
        is_sparse = self.is_sparse(row)
        if kind is Label.CERTAIN:
            return True
        if kind is Label.NONE:
            return is_sparse and self.adds_up(row, fewest=1)
        if kind is Label.BARE or self.names_group(row):
            is_formula = any(cells[row] == NO_RESULT for cells in self.columns)
            if self._lacks_place(row) or is_formula:
                return True
        if is_sparse or self.names_group(row):
            return self.adds_up(row, fewest=1)
        if kind is Label.TRAILING:
            has_peers = len(self.suspects) > 1
            return self.adds_up(row, fewest=1 if has_peers else 2)
        return kind is not Label.LEADING and self.adds_up(row, fewest=2)


def _running_sum(values: Floats | Flags) -> Floats:
    """Element i is the sum of the rows before row i."""
    return np.concatenate([[0.0], np.nancumsum(values, dtype=float)])


def _group_headings(table: _Evidence, found: list[int]) -> list[int]:
    """The rows that hold only the name of a group, such as "North" above "North Total"."""
    groups = {label_of(table.labels[row])[1] for row in found} - {""}
    groups |= NO_GROUP if found else set()
    headings = []
    for row in np.flatnonzero(table.counts == 1).tolist() if groups else []:
        if any(str(cells[row]).casefold() in groups for cells in table.columns[:LABEL_COLUMNS]):
            headings.append(row)
    return headings


def _pivot_groups(table: _Evidence, found: list[int], is_pivot: bool) -> list[int]:
    """The rows of a pivot table's groups, which bear only a name, and a total that they explain.

    With groups on each of several levels, the rows add up to that many times the grand total.
    """
    last = len(table.counts) - 1
    edges = [row for row in (last, 0) if row in table.suspects]
    grand = next((row for row in edges if table.kind(row) in (Label.CERTAIN, Label.BARE)), None)
    if grand is None and not is_pivot:
        return []
    rows = np.setdiff1d(np.arange(last + 1), [*found, *([] if grand is None else [grand])])
    for amounts in table.amounts:
        values = np.nan_to_num(amounts[rows])
        for levels in range(DEEPEST_PIVOT, 1, -1):
            if grand is not None and not np.isclose(
                values.sum(), levels * amounts[grand], ROUNDING
            ):
                continue
            for order in (slice(None), slice(None, None, -1)):  # Groups above or below their rows.
                groups = _groups(values[order].tolist(), levels)
                # Without a grand total, equal figures could pass for groups of one row.
                if groups and (
                    grand is not None or len(groups) * levels < len(rows) * (levels - 1)
                ):
                    return [*rows[order][groups].tolist(), *([] if grand is None else [grand])]
    return []


def _groups(values: list[float], levels: int) -> list[int]:
    """The places of the groups, if the values form an outline of exactly so many levels."""
    groups = []
    open_groups: list[list[float]] = []  # for each, its figure and what is still to come of it
    for place, value in enumerate(values):
        if value == 0:
            continue
        if len(open_groups) < levels - 1:
            groups.append(place)
            open_groups.append([value, value])
            continue
        for group in open_groups:
            group[1] -= value
        while open_groups and abs(open_groups[-1][1]) <= GROUP_ROUNDING * abs(open_groups[-1][0]):
            open_groups.pop()
    return [] if open_groups else groups


def total_columns(
    headers: Sequence[str], columns: Sequence[Cells], sites: Container[str] = ()
) -> list[int]:
    """The columns after the first that are labelled as totals and add up their neighbours."""
    unknown = [column for column in range(1, len(headers)) if headers[column] not in sites]
    labelled = [column for column in unknown if TOTAL.search(headers[column])]
    if not labelled:
        return []
    sample = np.arange(min(len(columns[0]), MOST_COLUMNS))
    values = np.nan_to_num([_numbers(cells.take(sample)) for cells in columns], posinf=0, neginf=0)
    parts = values.copy()
    parts[[0, *labelled]] = 0
    running = np.cumsum(parts, axis=0)
    found = []
    for column in labelled:
        kind = label_of(headers[column])[0]
        sums = np.abs(running - running[column])
        matches = np.isclose(sums, values[column], ROUNDING).all(axis=1) & values[column].any()
        if kind is Label.LEADING:  # One equal neighbour is too little to tell it from a firm.
            matches[max(0, column - 2) : column + 2] = False
        if kind is Label.CERTAIN or matches.any():
            found.append(column)
    return found
