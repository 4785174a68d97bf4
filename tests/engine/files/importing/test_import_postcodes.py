import numpy as np
import pytest

from depotwise.cli.main import run
from depotwise.engine import load
from depotwise.engine.core.errors import InputError
from depotwise.engine.files.importing.drafts import drafts_of, read_draft
from depotwise.engine.files.importing.readers.opening import read_grids
from depotwise.maps import geocoding
from depotwise.maps.postcode_forms import COUNTRIES, SERVED_BY
from depotwise.resources import ROOT
from support.files import read

# Each is (lat, lon).
AMSTERDAM = (52.37, 4.9)
BERLIN = (52.52, 13.4)
CHICAGO = (41.88, -87.63)
DRESDEN = (51.05, 13.74)
LEEDS = (53.8, -1.55)
LONDON = (51.51, -0.13)
MADRID = (40.42, -3.7)
MILAN = (45.46, 9.19)
MUNICH = (48.14, 11.58)
PARIS = (48.86, 2.35)
TORONTO = (43.65, -79.38)
VIENNA = (48.21, 16.37)
ZURICH = (47.37, 8.54)


def text_of(headers, rows):
    return f"id;{headers}\n" + "".join(f"C{n};{row}\n" for n, row in enumerate(rows))


def imported(tmp_path, headers, *rows, **options):
    return read(tmp_path, "customers", text_of(headers, rows), **options)


def written(tmp_path, headers, *rows):
    path = tmp_path / "customers.csv"
    path.write_text(text_of(headers, rows), encoding="utf-8")
    return path


def assert_at(scenario, *places, within=0.15):
    assert scenario.positions("customers")[:, ::-1] == pytest.approx(np.array(places), abs=within)


def notices(scenario):
    return " ".join(scenario.notices)


def test_the_resource_has_121_countries_within_6_mb():
    path = ROOT / "geography" / "postcodes.npz"
    with np.load(path) as archive:
        assert {name[:2] for name in archive.files} == set(COUNTRIES)
    assert len({*COUNTRIES, *SERVED_BY}) == 121
    assert path.stat().st_size < 6e6


def test_postcodes_inside_addresses(tmp_path):
    places = {
        "D-10115 Berlin": BERLIN,
        "Acme GmbH, Altmarkt 1 01067 Dresden": DRESDEN,
        "10 Downing Street London SW1A 2AA": LONDON,
        "Acme Ltd, Unit 4, Leeds, ls1 4dy, UK": LEEDS,
        "Leeds LS1": LEEDS,
        "Damrak 1, 1012 LG Amsterdam": AMSTERDAM,
        "Via Roma 1, 20121 Milano (MI)": MILAN,
        "75008 Paris Cedex 08": PARIS,
        "28001 Madrid, Salamanca": MADRID,
        "1 King St, Toronto, ON M5V 3L9": TORONTO,
        "A-1010 Wien": VIENNA,
        "CH-8001": ZURICH,
        "Chicago IL 60601-1234": CHICAGO,
        "12 Main St, Widnoon, PA 16261": (40.96, -79.47),
        "New York 14201": (42.9, -78.88),
        "Drottninggatan 5, 111 51 Stockholm": (59.33, 18.06),
        "ul. Długa 5, 31-147 Kraków": (50.06, 19.94),
        "〒100-0001 Tokyo": (35.68, 139.75),
        "Dublin D02 X285": (53.35, -6.26),
    }
    assert_at(imported(tmp_path, "Address", *places), *places.values())


def test_other_numbers_are_not_taken_for_postcodes(tmp_path):
    places = {
        "2150 George St, Sydney, NSW": (-33.87, 151.21),
        "10001 Broadway, Cleveland, OH": (41.5, -81.7),
        "PO Box 12345, Chicago, IL": CHICAGO,
        "Calle Mayor 120, Madrid": MADRID,
        "Halle B2, Dresden": DRESDEN,
    }
    assert_at(imported(tmp_path, "Address", *places), *places.values())
    assert not imported(tmp_path, "Address", "10001 Katy Fwy").is_geographic
    assert not imported(tmp_path, "Location", "1010", "5020").is_geographic


@pytest.mark.parametrize(
    ("headers", "rows", "places"),
    [
        ("PLZ", ["1067", "80331.0"], [DRESDEN, MUNICH]),
        ("PLZ", ["1010", "5020", "8010"], [VIENNA, (47.8, 13.04), (47.07, 15.44)]),
        ("Code postal", ["75001", "6000"], [PARIS, (43.7, 7.27)]),
        ("CAP", ["184", "20121"], [(41.9, 12.5), MILAN]),
        ("CAP;Provincia", ["21100;VA", "22100;CO"], [(45.82, 8.83), (45.81, 9.08)]),
        ("Código postal", ["28001", "8001", "41001"], [MADRID, (41.38, 2.17), (37.39, -5.99)]),
        ("Postal Code", ["60601", "80202", "75201"], [CHICAGO, (39.75, -105), (32.78, -96.8)]),
        ("Post code", ["SW1A1AA", "M5V 2T6", "1012 ab"], [LONDON, TORONTO, AMSTERDAM]),
        ("Postcode", ["LS1 4", "LS"], [LEEDS, LEEDS]),
        ("Postcode", ["VLT 1117"], [(35.9, 14.51)]),
        ("Postal code;Province", ["X1A 1A1;NT"], [(62.45, -114.37)]),
        ("City;ZIP", ["San Clemente;92672"], [(33.44, -117.62)]),
        ("PLZ/Ort", ["10115 Berlin", "01067 Dresden"], [BERLIN, DRESDEN]),
        ("PLZ2", ["10", "1"], [BERLIN, (51.1, 13.75)]),
        ("Ort;PLZ", ["Neustadt;1844", ";80331"], [(51.03, 14.22), MUNICH]),
        (
            "Ship-to Postal Code;Ship-to Country",
            ["10115;DE", "10115;US", "150;NO", "SW1A 1AA;England", "97400;Réunion"],
            [BERLIN, (40.81, -73.96), (59.91, 10.75), LONDON, (-20.88, 55.45)],
        ),
    ],
)
def test_columns_of_postcodes(tmp_path, headers, rows, places):
    scenario = imported(tmp_path, headers, *rows)
    assert_at(scenario, *places)
    assert "lies far from" not in notices(scenario)


def test_notices_say_how_codes_were_read(tmp_path):
    said = notices(imported(tmp_path, "PLZ", "1067", "80331"))
    assert "is taken as Germany" in said
    assert "Took '1067' as 01067, Germany" in said
    assert "middle of its district" in notices(imported(tmp_path, "Postcode", "LS1 4DY"))
    assert "wide area" in notices(imported(tmp_path, "ZIP3", "606"))


def test_cap_is_still_a_capacity(tmp_path):
    scenario = read(tmp_path, "depots", "id,CAP\nA,20000\nB,12500\n")
    assert scenario.table("depots").column("capacity").tolist() == [20000, 12500]


def test_the_command_line_names_the_flag_that_settles_the_country(tmp_path, capsys):
    path = written(tmp_path, "Postcode", "10115")
    command = ["convert", "--table", f"customers={path}", "--out", str(tmp_path / "out")]
    assert run(command) != 0
    assert "--country" in capsys.readouterr().err
    assert run([*command, "--country", "Deutschland"]) == 0
    assert_at(load(tmp_path / "out"), BERLIN)
    with pytest.raises(InputError, match="'Atlantis' is not a country"):
        load(tables={"customers": path}, country="Atlantis")


def test_the_dialog_is_offered_the_countries(tmp_path):
    (draft,) = drafts_of(read_grids(written(tmp_path, "Postcode", "75001")))
    (doubt,) = read_draft(draft, ()).doubts
    draft.choices = draft.choices.changed(**doubt.answers["France"])
    reading = read_draft(draft, ())
    assert not reading.doubts
    assert reading.table.column("lat") == pytest.approx([PARIS[0]], abs=0.1)


def test_an_unclear_country_does_not_stop_a_scenario_with_lanes(tmp_path):
    written(tmp_path, "Postcode;demand", "10115;1")
    (tmp_path / "depots.csv").write_text("id\nD\n", encoding="utf-8")
    (tmp_path / "lanes.csv").write_text("from,to,unit_cost\nD,C0,2\n", encoding="utf-8")
    scenario = load(tmp_path)
    assert not scenario.is_geographic
    assert "--country" in notices(scenario)


def test_a_town_checks_its_postcode(tmp_path):
    scenario = imported(tmp_path, "PLZ;Ort", "80331;Berlin")
    assert_at(scenario, BERLIN)
    assert "the postcode lies far from Berlin" in notices(scenario)


def test_a_country_without_postcodes_is_named(tmp_path):
    with pytest.raises(InputError, match="postcodes of Greece are not known"):
        imported(tmp_path, "Postal code;Country", "10431;Greece")
    assert_at(imported(tmp_path, "City;Postal code;Country", "Athens;10431;GR"), (37.98, 23.73))


def test_an_american_town_gives_way_only_to_a_column_headed_zip(tmp_path):
    row = "Chicago;IL;60629"
    assert_at(imported(tmp_path, "City;State;ZIP", row), (41.78, -87.71), within=0.01)
    assert_at(imported(tmp_path, "City;State;Postal Code", row), (41.85, -87.65), within=0.01)


def test_a_long_list_of_puerto_rican_codes_has_lost_its_zeros(tmp_path):
    codes = [601, 602, 603, 606, 610, 612, 616, 617, 622, 623]
    assert_at(imported(tmp_path, "ZIP", *codes), *[(18.2, -66.8)] * len(codes), within=0.5)


def test_a_search_finds_postcodes_at_home_first():
    assert geocoding.starting_with("10115", 5, "DE")[0].label == "10115, Germany"
    assert geocoding.starting_with("10115", 5, "US")[0].label == "10115, United States"
    assert geocoding.starting_with("sw1a 1aa", 5, "US")[0].label == "SW1A, United Kingdom"
    assert geocoding.country_at(np.array([MUNICH[::-1], (np.nan, np.nan)])) == "DE"


def test_a_code_after_an_unknown_village_is_american_and_one_before_it_is_not(tmp_path):
    assert_at(imported(tmp_path, "Address", "7 Main St, Flasher 58535"), (46.45, -101.23))
    with pytest.raises(InputError, match=r"could be .*Germany"):
        imported(tmp_path, "Address", "Weg 5, 54636 Kleinstdorf")
