"""Targets for single cells: a known value is written and read back, and then it is spoilt."""

import datetime
import math
from contextlib import suppress
from decimal import Decimal

import numpy as np

from depotwise.engine import InputError
from depotwise.engine.core.parsing.dates import possible_orders, read_date, without_times
from depotwise.engine.core.parsing.durations import read_minutes
from depotwise.engine.core.parsing.numbers import (
    TOO_LONG,
    looks_numeric,
    mark_evidence,
    read_number,
    read_numbers,
    units_in,
)
from depotwise.engine.files.importing.places.angles import parse_angle, read_position
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.distances import great_circle_km
from depotwise.maps.geocoding import find
from support.fuzzing.damage import junk, spoilt_text
from support.fuzzing.sheets import csv_text, load_and_check

# The decimal mark, and what stands between thousands.
CONVENTIONS = [(".", each) for each in ("", ",", " ", "'", "’")]
CONVENTIONS += [(",", each) for each in ("", ".", " ", "\u00a0", "\u202f")]
# How an amount may be written, and the power of ten that this stands for.
AMOUNT_FORMS = {"{}": 0, "${}": 0, "{} €": 0, "EUR {}": 0, "{}%": -2, "{}k": 3, "${}M": 6}
AMOUNT_FORMS |= {"{} Mio.": 6, "{} lakh": 5, "£{}bn": 9}
NEGATIVE_FORMS = ("-{}", "−{}", "({})", "{}-")
DIGITS = ("0123456789", "0123456789", "٠١٢٣٤٥٦٧٨٩", "０１２３４５６７８９")
DATE_FORMS = {
    "dmy": ("%d/%m/%Y", "%d.%m.%y", "%d-%b-%y", "%d %B %Y", "%a, %d %b %Y", "%Y-%m-%d", "%Y%m%d"),
    "mdy": ("%m/%d/%Y", "%m-%d-%y", "%b %d, %Y", "%A, %B %d, %Y", "%Y/%m/%d"),
}
TIME_FORMS = ("", "", " %H:%M", "T%H:%M:%SZ", " %I:%M:%S %p", "T%H:%M:%S.123+02:00")
# Headers of demand, each with the factor that it states.
DEMAND_HEADERS = {"Demand": 1, "Annual demand (t)": 1, "Nachfrage": 1, "Demande": 1, "Qty": 1}
DEMAND_HEADERS |= {"Demand (000s)": 1000, "Demand in thousands": 1000, "Bedarf (Mio.)": 10**6}
# Parts of an address, and its lon and lat.
ADDRESSES = {
    ("Markt 1", "04109 Leipzig", "Germany"): (12.37, 51.34),
    ("1437 Bannock St", "Denver CO 80202", "USA"): (-104.99, 39.74),
    ("Place Bellecour", "69002 Lyon", "France"): (4.83, 45.76),
    ("Calverley Street", "Leeds LS1 1UR", "United Kingdom"): (-1.55, 53.80),
    ("Coolsingel 40", "3011 AD Rotterdam", "Netherlands"): (4.48, 51.92),
}
TOWN_RADIUS_KM = 15


def _written(amount, mark, separator):
    return f"{amount:,f}".translate({ord(","): separator, ord("."): mark})


def numbers(chance, folder):
    """A column reads as its cells do one by one, and each as the amount that was written."""
    mark, separator = chance.choice(CONVENTIONS)
    digits = str.maketrans(DIGITS[0], chance.choice(DIGITS))
    forms = chance.sample(sorted(AMOUNT_FORMS), chance.randint(1, 3))
    cells = []
    for _ in range(10):
        amount = Decimal(chance.randrange(10 ** chance.randint(1, 17))).scaleb(-chance.randrange(5))
        form = chance.choice(forms)
        cell = form.format(_written(amount, mark, separator).translate(digits))
        if chance.random() < 0.2:
            cell = chance.choice(NEGATIVE_FORMS).format(cell)
            amount = -amount
        assert read_number(cell, mark) == float(amount.scaleb(AMOUNT_FORMS[form])), cell
        cells.append(cell)
    assert mark_evidence(cells)[0] in (mark, None), cells

    hours, minutes = divmod(chance.randrange(6000), 60)
    duration = chance.choice(["{}:{:02}", "{}h{:02}", "{} h {} min", "{} Std. {} Min."])
    duration = duration.format(hours, minutes)
    assert read_minutes(duration, mark) == 60 * hours + minutes, duration
    read_minutes(spoilt_text(chance, duration), mark)

    cells[:3] = [spoilt_text(chance, cell) for cell in cells[:3]]
    column = np.array(cells[: chance.randint(1, len(cells))], object)
    kind = chance.choice(["", "goods", "money", "length"])
    one_by_one = [read_number(cell, mark, kind) for cell in column]
    at_once = read_numbers(column, mark, kind)
    for cell, alone, in_column in zip(column, one_by_one, at_once, strict=True):
        # Only a column of bare digits is read however long its cells are.
        is_bare = len(cell) >= TOO_LONG and not math.isnan(in_column)
        expected = float(cell.replace(mark, ".")) if is_bare else alone
        assert np.array_equal(in_column, expected, equal_nan=True), cell
    mark_evidence(column)
    units_in(column, kind)
    looks_numeric(cells[0])
    with suppress(InputError):
        Scenario().with_settings(**{chance.choice(sorted(SETTINGS)): cells[0]})


def dates(chance, folder):
    """A column of days allows the order that it was written in, and reads back in it."""
    order = chance.choice(sorted(DATE_FORMS))
    form = chance.choice(DATE_FORMS[order]) + chance.choice(TIME_FORMS)
    start = datetime.datetime(2000, 1, 1)
    times = [start + datetime.timedelta(chance.uniform(0, 18_000)) for _ in range(5)]
    cells = [each.strftime(form) for each in times]
    days = [each.date() for each in times]
    assert [read_date(cell, order) for cell in cells] == days, cells
    readings = [[read_date(cell, each) for cell in cells] for each in possible_orders(cells)]
    assert days in readings, cells

    cells[0] = spoilt_text(chance, cells[0])
    cells[1] = chance.choice([cells[1], chance.uniform(-1e5, 1e5), 1e300, math.inf, math.nan])
    possible_orders(cells)
    shortened = without_times(np.array(cells, object))
    assert [read_date(cell) for cell in shortened] == [read_date(cell) for cell in cells], cells


def headers(chance, folder):
    """A header's scale is applied, whatever its case. A spoilt header is read or refused."""
    header = chance.choice(sorted(DEMAND_HEADERS))
    typed = chance.choice([str, str.upper, str.lower, "  {} ".format])(header)
    rows = [["id", "lat", "lon", typed], ["A", 48, 2, 7], ["B", 49, 3, 12]]
    (folder / "customers.csv").write_text(csv_text(rows), "utf-8")
    demand = load_and_check(folder).table("customers").column("demand")
    assert demand.tolist() == [7 * DEMAND_HEADERS[header], 12 * DEMAND_HEADERS[header]], typed

    depots = [["Site", "Latitude", "Longitude", "Capacity (kg/week)", "Rent (k€)", "Cost per t"]]
    depots += [["D", 48, 2, 100, 5, 1], ["E", 49, 3, 200, 6, 2]]
    titles = chance.choice([rows, depots])[0]
    column = chance.randrange(len(titles))
    title = titles[column]
    titles[column] = chance.choice([spoilt_text(chance, title), f"{title} ({junk(chance)})"])
    if chance.random() < 0.2:
        depots.insert(0, [spoilt_text(chance, "All costs in $ thousands")])
    (folder / "customers.csv").write_text(csv_text(rows), "utf-8")
    (folder / "depots.csv").write_text(csv_text(depots), "utf-8")
    with suppress(InputError):
        load_and_check(folder)


def _angle(chance, form, most_degrees, sides):
    """A coordinate in this form, and its value."""
    degrees = chance.randrange(most_degrees)
    minutes = chance.randrange(60)
    seconds = chance.randrange(60)
    size = degrees + minutes / 60 + seconds / 3600
    sign = chance.choice(["", "-"])
    side = sides[bool(sign)]
    text = form.format(d=degrees, m=minutes, s=seconds, size=size, sign=sign, side=side)
    return text, -size if sign else size


def places(chance, folder):
    """Coordinates read back in each notation, and an address is found near its town."""
    forms = ["{sign}{size:.7f}", "{size:.7f}° {side}", "{side} {size:.7f}", "{sign}{d}:{m}:{s}"]
    forms += ["{d}°{m}'{s}\"{side}", "{sign}{d}° {m}′ {s}″", "{side}{d} {m} {s}"]
    form = chance.choice(forms)
    lat_text, lat = _angle(chance, form, 90, "NS")
    lon_text, lon = _angle(chance, form, 180, "EW")
    assert math.isclose(parse_angle(lat_text).signed("lat"), lat, abs_tol=1e-6), lat_text
    cell = chance.choice(["{}, {}", "({}; {})", "{} / {}"]).format(lat_text, lon_text)
    assert np.allclose(read_position(cell), (lat, lon), rtol=0, atol=1e-6), cell
    parse_angle(spoilt_text(chance, lat_text))
    read_position(spoilt_text(chance, cell))

    parts = chance.choice(sorted(ADDRESSES))
    address = chance.choice([", ", ","]).join(parts[chance.randint(0, 1) :])
    address = chance.choice([str, str.upper, str.lower])(address)
    found = find(address)[0]
    km = great_circle_km(np.array([found.lon, found.lat]), np.array(ADDRESSES[parts]))
    assert km < TOWN_RADIUS_KM, address
    find(spoilt_text(chance, chance.choice([address, *parts])))
