"""Reads CSV, TSV and other text, whatever its encoding and separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from depotwise.engine.errors import InputError
from depotwise.engine.files.importing.cells import HEAD_ROWS, Grid, Tick, read_rows, tidy_csv
from depotwise.engine.files.text import encoding_of
from depotwise.engine.limits import require_rows

# In order of preference, where several split the rows equally well.
SEPARATORS = ("\t", ";", "|", ",")
SPACES = " "
LONGEST_CELL = 10_000_000


def read_text(data: bytes, name: str, source: str, tick: Tick, encoding: str | None = None, role: str = "") -> Grid:
    """`role`, where it is known already, lets a table far past its limit be refused without reading it all."""
    notices: list[str] = []
    encoding = encoding_of(data, source, notices, encoding)
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_CELL))
    stream = io.BytesIO(data)
    text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")
    head = list(islice(text, HEAD_ROWS))
    if any("\0" in line for line in head):
        raise InputError(f"{source} is not a text file, nor a kind of spreadsheet that Depotwise reads.")
    declared = re.fullmatch(r'"?sep=([^"\r\n])"?\s*', head[0], re.IGNORECASE) if head else None
    separator = declared[1] if declared else _separator(head)
    text.seek(0)
    if declared:
        text.readline()

    widths: list[int] = []
    seen = 0

    def rows() -> Iterator[list[str]]:
        nonlocal seen
        reader = _splitter(separator)(text)
        try:
            for row in islice(reader, HEAD_ROWS):
                widths.append(len(row))
                seen += 1
                yield row
            for row in reader:
                seen += 1
                yield row
        except csv.Error as error:
            raise InputError(f"{source}, row {seen + 1}: a quotation mark is not closed ({error}).") from error

    def after_each_batch() -> None:
        tick(stream.tell() / max(1, len(data)))
        if role:
            require_rows(role, (seen - HEAD_ROWS) // 3)  # Some files have blank rows between all others.

    columns, numbers = read_rows(rows(), source, after_each_batch, tidy_csv)
    return Grid(name, source, columns, numbers + bool(declared), separator, widths, notices=tuple(notices))


def _splitter(separator: str) -> Callable[[Iterator[str]], Iterator[list[str]]]:
    def lenient(lines: Iterator[str]) -> Iterator[list[str]]:
        # Strict reading refuses ordinary files, such as "a" , "b". Lenient reading takes the rest of a file
        # into one cell after a stray quotation mark; a last line that is never reached shows that.
        def with_end() -> Iterator[str]:
            yield from (re.sub(r" {2,}", " ", line.strip()) + "\n" for line in lines) if separator == SPACES else lines
            yield from ("\n", "\0")

        previous = None
        for row in csv.reader(with_end(), delimiter=separator, skipinitialspace=True):
            if previous is not None:
                yield previous
            previous = row
        if previous != ["\0"]:
            raise csv.Error("the file ends inside it")

    return lenient


def _separator(head: list[str]) -> str:
    """The one that splits the most rows into the same number of cells."""

    def agreement(separator: str) -> float:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(row for row in _splitter(separator)(iter(head)) if "".join(row).strip())
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return (max(widths.values(), default=0) + widths.total()) / max(1, 2 * len(rows))

    best = max(SEPARATORS, key=agreement)
    if agreement(best) >= 0.5:
        return best
    # Spaces separate only where numbers stand between them; else this is one column of names.
    numbered = sum(bool(re.search(r"\S +[-+]?[\d.]+( |$)", line.strip())) for line in head)
    if numbered >= 0.5 * len(head) and agreement(SPACES) > 0.8:
        return SPACES
    return best if agreement(best) else ","
