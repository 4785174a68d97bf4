"""Ways to spoil a text, a table and a JSON document."""

import copy
import math

PIECES = [
    *"0123456789.,;:'\"-+−–/\\()[]{}%$€£#*=<>≥|_ \t\n\u00a0\u200f\u0301°′″²½①٣５ßİ😀eEkMNSWOT",
    *["000", "00", "1e", "e999", "e-999", "10^", "999", "nan", "inf", "∞", "..", "::", "--"],
    *["per", "km", "mi", "kg", "t", "pallets", "USD", "Mio.", "year", "week", "h", "min", "Q1"],
    *["Jan", "2026", "Total", "to", "from", "cost", "demand", "capacity", "id", "lat", "Zone"],
]
ODD_CELLS = [
    *["", " ", "0", "-0", "-1", "0.5", "1e308", "-1e308", "1e-320", "1e999", "9" * 30, "9" * 400],
    *["nan", "inf", "-inf", "unlimited", "#N/A", "null", "-", "TRUE", "yes", "Total", "=1+1"],
    *["2026-02-30", "31/12/9999", "1:30", "5 per 0 kg", "1 10^400", "²", "0-0", "Paris"],
]
ODD_VALUES = [
    *[None, True, False, 0, -1, 1, 2, 0.5, -0.5, 1e308, -1e308, 2**31, 10**30, 10**400],
    *[math.nan, math.inf, -math.inf, "", "x", "1", "inf", "nan", "\ud800", "\0", "../x"],
    *[[], [None], [[]], [1, 2], ["a"], {}, {"a": 1}],
]
# A pattern that takes the square of this length, or worse, shows as a hang.
LONG_TEXT = 60_000
RUNS = [*"10 _-.,;('\"a¹\n", "1 ", "a ", "1,", "1.", "x1", " x 1e99", "Jan ", "a(", "- "]


def junk(chance):
    """A short text from the pieces that the parsers care about."""
    return chance.choice(["", " "]).join(chance.choices(PIECES, k=chance.randint(1, 6)))


def long_text(chance, text):
    """The text with a stretch of it, or something else, repeated very often."""
    start = chance.choice([0, len(text), chance.randint(0, len(text))])
    piece = chance.choice([text[start : start + 3] or "1", junk(chance), *chance.sample(RUNS, 3)])
    length = chance.choice([300, LONG_TEXT, LONG_TEXT])
    return text[:start] + piece * (1 + length // len(piece)) + text[start:]


def spoilt_text(chance, text):
    """The text with a slip in it, or another text."""
    start = chance.randint(0, len(text))
    end = min(len(text), start + chance.randint(0, 3))
    way = chance.random()
    if way < 0.03:
        return long_text(chance, text)
    if way < 0.3:
        return chance.choice(ODD_CELLS)
    if way < 0.4:
        return junk(chance)
    return text[:start] + chance.choice(["", chance.choice(PIECES), junk(chance)]) + text[end:]


def spoil_rows(chance, rows, spoilt=spoilt_text):
    """Change a cell, a header, a row or a column of a table of texts."""
    row = chance.choice(rows)
    column = chance.randrange(len(row))
    way = chance.randrange(10)
    if way == 0:
        rows.insert(chance.randint(0, len(rows)), list(row))
    elif way == 1:
        del rows[chance.randint(1, len(rows)) :]
    elif way == 2:
        for each in rows:
            each.append(each[column])
    elif way == 3:
        cell = spoilt(chance, row[column])
        for each in rows[1:]:
            each[column] = cell
    elif way == 4:
        rows[:] = [list(each) for each in zip(*rows, strict=True)]
    elif way == 5:
        rows[0][column] = spoilt(chance, rows[0][column])
    elif way == 6:
        row[column] = chance.choice(rows)[column]
    else:
        row[column] = spoilt(chance, row[column])


def _keys(container):
    return list(container) if isinstance(container, dict) else range(len(container))


def spoil_json(chance, container):
    """Go down from a list or an object by chance, and change, remove or repeat what is there."""
    if not container:
        return
    key = chance.choice(_keys(container))
    value = container[key]
    if isinstance(value, dict | list) and value and chance.random() < 0.88:
        spoil_json(chance, value)
        return
    way = chance.randrange(7)
    if way == 0:
        del container[key]
    elif way == 1:
        container[key] = copy.deepcopy(container[chance.choice(_keys(container))])
    elif way == 2 and isinstance(container, list):
        container.append(copy.deepcopy(value))
    elif way == 2:
        container[spoilt_text(chance, key)] = container.pop(key)
    elif way == 3 and isinstance(value, str):
        container[key] = spoilt_text(chance, value)
    elif way == 3 and isinstance(value, float):
        container[key] = value * chance.choice([-1, 0.5, 1.01, 1000])
    else:
        container[key] = copy.deepcopy(chance.choice(ODD_VALUES))
