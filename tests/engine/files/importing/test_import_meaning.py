"""Sheets, columns, ids, lanes and towns, recognised by what they mean."""

import numpy as np
import pytest

from depotwise.engine import InputError, load, solve
from depotwise.engine.studies.checking import check
from support.files import column, read, write_workbook

FIELDS = ["id", "name", "lat", "lon", "fixed_cost", "capacity", "handling_cost"]


@pytest.mark.parametrize(
    "headers",
    [
        "Site No;Site Name;Latitude (deg);lng;Yearly Fixed Costs;Max Throughput;Handling "
        "cost per unit",
        ";Warehouse;LAT_WGS84;Long.;Annual rent ($);Capacity [pallets/yr];Variable cost",
        "DepotID;depotName;Y (Latitude);X (Longitude);OpeningCost;maxVolume;Cost/unit",
        "Lager-Nr.;Bezeichnung;Breitengrad;Längengrad;Jahresfixkosten;Lagerkapazität "
        "(t);Umschlagskosten",
        "N° entrepôt;Nom du site;Latitude;Longitude;Coûts fixes annuels;Capacité maximale;Coût "
        "de manutention",
        "Código;Nombre del almacén;Latitud;Longitud;Costes fijos;Capacidad máxima;Coste unitario",
        "Cód.;Nome;Latitude;Longitude;Custo fixo anual;Capacidade;Custo de manuseio",
    ],
)
def test_depot_headers_in_five_languages(tmp_path, headers):
    scenario = read(
        tmp_path, "depots", f"{headers}\n1;North;50.5;7.5;1000;200;3\n2;South;48.5;9.5;900;100;4\n"
    )
    assert list(scenario.table("depots").columns) == FIELDS
    assert "as fixed_cost" in " ".join(scenario.notices)


@pytest.mark.parametrize(
    "header",
    ["Qty", "Annual Demand (t)", "Jahresbedarf", "Quantité", "Ventas 2025", "POP2000", "Tonnes"],
)
def test_demand_headers(tmp_path, header):
    content = f"Customer,Phone no,Demand growth %,{header}\nA,555,3,40\nB,556,2,50\n"
    scenario = read(tmp_path, "customers", content)
    assert (column(scenario, "customers", "id"), column(scenario, "customers", "demand")) == (
        ["A", "B"],
        [40, 50],
    )


@pytest.mark.parametrize(
    "headers",
    ["Demand 2024,Demand 2025", "Qty,Weight (kg)", "Demand (t),Demand (pallets)", "Sales,Volume"],
)
def test_a_number_that_two_columns_could_supply_is_asked_about(tmp_path, headers):
    content = f"id,{headers}\nA,1,2\n"
    with pytest.raises(InputError, match=r'--column "customers\.demand='):
        read(tmp_path, "customers", content)
    settled = read(
        tmp_path, "customers", content, columns={"customers.demand": headers.split(",")[1]}
    )
    assert column(settled, "customers", "demand") == [2]


def test_a_manufacturers_bare_cost_is_asked_about(tmp_path):
    with pytest.raises(InputError, match="per unit or a fixed cost"):
        read(tmp_path, "manufacturers", "Factory,Cost\nP,3\n")


def test_customers_are_not_named_after_the_depot_that_serves_them(tmp_path):
    assert column(
        read(tmp_path, "customers", "Depot,Customer,Qty\nD1,A,3\nD2,B,3\n"), "customers", "id"
    ) == ["A", "B"]


def test_a_header_may_say_thousands(tmp_path):
    assert column(
        read(tmp_path, "depots", "id,Fixed cost (k€)\nA,1.5\n"), "depots", "fixed_cost"
    ) == [1500]


@pytest.mark.parametrize(
    ("content", "ids", "notice"),
    [
        ("Name,Qty\nAda,1\nBo,2\n", ["Ada", "Bo"], "names serve"),
        ("Name,Qty\nAda,1\nAda,2\n", ["1", "2"], "row numbers serve"),
        ("Ref,Name,Qty\n7,Ada,1\n7,Bo,2\n", ["Ada", "Bo"], "'Ref' has repeats"),
    ],
)
def test_missing_ids(tmp_path, content, ids, notice):
    scenario = read(tmp_path, "customers", content)
    assert column(scenario, "customers", "id") == ids
    assert notice in " ".join(scenario.notices)


def test_a_file_with_no_header_is_mapped_by_number(tmp_path):
    content = "2\n1\tAda, NY\t70.5\t-73.9\t40.6\n2\tBo, CA\t30.5\t-118.4\t34.1\n"
    with pytest.raises(InputError, match="no header row"):
        read(tmp_path, "customers", content)
    scenario = read(
        tmp_path,
        "customers",
        content,
        columns={"customers.demand": "3", "customers.lon": "4", "customers.lat": "5"},
    )
    assert list(scenario.table("customers").columns) == ["id", "name", "demand", "lon", "lat"]


def test_strays_and_lookalike_ids_get_a_warning(tmp_path):
    rows = "".join(f"C{n},{48 + n / 10},{2 + n / 7}\n" for n in range(8))
    messages = [
        finding.message
        for finding in check(read(tmp_path, "customers", f"id,lat,lon\n{rows}c1,-48.3,2.1\n"))
    ]
    assert any("row 10 (c1), lat: it is far from" in message for message in messages)
    assert any("row 3 has 'C1', which differs only by case" in message for message in messages)


SITES = {
    "Lager": [["Nr", "Name", "Fixkosten"], [12, "North", 5], [13, "South", 5]],
    "Our Clients": [
        ["Code", "Name", "Qty"],
        ["01569", "Ada", 1],
        ["1569", "Bo", 10],
        ["NA", "Cy", 100],
    ],
}


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
@pytest.mark.parametrize(
    "lanes",
    [
        {"Cost matrix": [[None, "NA", "01569", 1569], [13, 3, None, 4], ["12.0", 9, 1, 2]]},
        {
            "Sheet3": [
                ["Unit costs"],
                [],
                ["to / from", "South", "North"],
                ["Bo", 4, 2],
                ["Ada", "-", 1],
                ["Cy", 3, 9],
            ]
        },
        {
            "Tarifs": [
                ["Origine", "Destination", "Prix"],
                [12, "Ada", 1],
                [12, "Bo", 2],
                [12, "Cy", 9],
                [13, "Bo", 4],
                [13, "Cy", 3],
            ]
        },
    ],
)
def test_a_workbook_with_lanes_as_a_matrix_or_a_list(tmp_path, suffix, lanes):
    scenario = load(
        write_workbook(tmp_path / f"book{suffix}", {"Read me": [["Hello"]], **lanes, **SITES})
    )
    assert column(scenario, "depots", "id") == ["12", "13"]
    assert column(scenario, "customers", "id") == ["01569", "1569", "NA"]
    assert solve(scenario).objective == 10 + 1 + 20 + 300


def test_a_blank_in_a_matrix_is_no_lane_even_on_a_map(tmp_path):
    sheets = {
        "depots": [["id", "x", "y"], ["A", 0, 0], ["B", 500, 0]],
        "customers": [["id", "x", "y", "demand"], ["A", 0, 0, 1], ["B", 500, 0, 1]],
        "Distances (miles)": [[None, "B", "A"], ["A", 7, None], ["B", 9, 30]],
    }
    plan = solve(load(write_workbook(tmp_path / "book.xlsx", sheets)))
    assert (plan.objective, plan.scenario.setting("distance_unit")) == (37, "mi")
    assert solve(
        load(tmp_path / "book.xlsx", settings={"distance_unit": "km"})
    ).objective == pytest.approx(37 * 1.609344)


def test_a_matrix_keeps_its_direction_where_ids_are_shared(tmp_path):
    sheets = {
        "depots": [["id"], [1], [2]],
        "customers": [["id", "demand"], [1, 1], [2, 10], [3, 100]],
        "Cost matrix": [[None, 1, 2], [1, 9, 1], [2, 2, 9], [3, 3, 9]],
    }
    assert solve(load(write_workbook(tmp_path / "book.xlsx", sheets))).objective == 321


def test_names_tell_legs_apart_where_ids_are_shared(tmp_path):
    sheets = {
        "plants": [["id", "name"], [1, "Works"]],
        "depots": [["id", "name"], [1, "Hub"]],
        "customers": [["id", "name", "demand"], [1, "Shop", 2]],
        "lanes": [["from", "to", "cost"], ["Works", "Hub", 3], ["Hub", "Shop", 4]],
    }
    assert solve(load(write_workbook(tmp_path / "book.xlsx", sheets))).objective == 14


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_an_error_value_is_not_a_blank(tmp_path, suffix):
    path = write_workbook(
        tmp_path / f"book{suffix}", {"depots": [["id", "capacity"], ["A", 5], ["B", "#N/A"]]}
    )
    with pytest.raises(InputError, match="depots, row 3, capacity: '#N/A' is not a number"):
        load(path)


def test_a_formula_with_no_saved_result_is_not_a_blank(tmp_path):
    with pytest.raises(InputError, match="NOT CALCULATED"):
        load(
            write_workbook(tmp_path / "book.xlsx", {"depots": [["id", "capacity"], ["A", "=2*3"]]})
        )


def test_two_sheets_for_one_table_must_be_chosen_between(tmp_path):
    sheets = {f"Customers {year}": [["id", "demand"], ["A", year]] for year in (2024, 2025)}
    path = write_workbook(tmp_path / "book.xlsx", sheets)
    with pytest.raises(InputError, match="FILE#SHEET"):
        load(path)
    assert column(
        load(path, tables={"customers": f"{path}#Customers 2025"}), "customers", "demand"
    ) == [2025]


def test_one_list_of_all_kinds_of_site(tmp_path):
    (path := tmp_path / "network.csv").write_text(
        "Name,Type,x,y,Demand,Capacity\nA,Warehouse,0,0,,9\nB,Customer,3,4,2,\n"
    )
    assert solve(load(path)).objective == 10


def test_settings_in_a_planners_words(tmp_path):
    scenario = read(
        tmp_path,
        "settings",
        "Most depots;3\nOutbound rate;0,25\nservice_share;80%\nsingle source;ja\n",
    )
    assert scenario.settings == {
        "max_depots": 3,
        "outbound_rate": 0.25,
        "service_share": 0.8,
        "single_source": True,
    }
    assert read(tmp_path, "settings", "value,setting\n3,max_depots\n").settings == {"max_depots": 3}


@pytest.mark.parametrize(
    ("headers", "cells", "lat", "lon"),
    [
        ("place", '"Springfield, IL"', 39.8, -89.6),
        ("place", "Springfield MA", 42.1, -72.6),
        ("place", '"Paris, Texas, USA"', 33.7, -95.6),
        ("City,State", "Saint Louis,Missouri", 38.6, -90.2),
        ("Stadt,Land", "Muenchen,Deutschland", 48.1, 11.6),
        ("PLZ,Ort", "10115,Berlin", 52.5, 13.4),
        ("Ort,Bundesland", "Frankfurt am Main,Hessen", 50.1, 8.7),
        ("Ville,Pays", "Londres,Royaume-Uni", 51.5, -0.1),
        ("Ciudad,País", "Córdoba,España", 37.9, -4.8),
        ("Cidade,UF", "sao paulo,SP", -23.5, -46.6),
        ("Location", "Cologne", 50.9, 7.0),
        ("ZIP Code", "2134", 42.4, -71.1),
        ("place", "94103-1234", 37.8, -122.4),
        ("Address", '"12 Main St, Springfield, IL 62701"', 39.8, -89.6),
    ],
)
def test_towns_and_zip_codes_are_located(tmp_path, headers, cells, lat, lon):
    scenario = read(tmp_path, "customers", f"id,{headers},demand\nA,{cells},1\n")
    assert np.abs(scenario.positions("customers") - (lon, lat)).max() < 0.1


@pytest.mark.parametrize(
    ("towns", "message"),
    [
        (["Springfield"], "row 2, town: 'Springfield' could be several .*Springfield, Illinois"),
        (["Hambrug"], "not found. Did you mean Hamburg"),
        (["Chicago", "Houston", "Seattle", "Denver", "Paris"], "'Paris' could be several .*Texas"),
        (["Munich, France"], "not found"),
    ],
)
def test_doubtful_towns_are_listed_never_picked(tmp_path, towns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "customers", "town;demand\n" + "".join(f"{town};1\n" for town in towns))


def test_a_foreign_postcode_is_not_taken_for_a_zip_code(tmp_path):
    text = "id,PLZ,demand\nA,10115,1\n"
    scenario = read(tmp_path, "customers", text, columns={"customers.place": "PLZ"})
    assert np.abs(scenario.positions("customers") - (13.4, 52.5)).max() < 0.1
