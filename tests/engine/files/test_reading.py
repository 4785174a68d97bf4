import csv
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from depotwise.engine import InputError, export, load, solve
from depotwise.engine.core import limits
from depotwise.engine.scenario.table import Table
from support.scenarios import by_hand, random_scenario, scenario

CUSTOMERS = "id,name,x,y,demand,Région\n01569,Köln,1,2,3.5,a\n1569,NA,3,4,1e3,\n"
ORLIB = " 2 3\n10 5.\ncapacity 7.\n2\n4. 8.\n3 9.\n3.\n1 5 6\n"


def folder(tmp_path, **files):
    for role, content in files.items():
        (tmp_path / f"{role}.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
    return tmp_path


@pytest.mark.parametrize(
    "content",
    [
        CUSTOMERS,
        CUSTOMERS.encode("utf-8-sig"),
        CUSTOMERS.encode("utf-16"),
        CUSTOMERS.encode("cp1252"),
        CUSTOMERS.replace(",", ";"),
        CUSTOMERS.replace(",", "\t"),
        CUSTOMERS.replace(",", " , ").replace("\n", "\r\n\r\n"),
        CUSTOMERS.replace("\n", ",,\n").replace("id,", "ID,"),
    ],
)
def test_ids_stay_text_and_unknown_columns_are_kept(tmp_path, content):
    columns = {
        "id": ["01569", "1569"],
        "name": ["Köln", "NA"],
        "x": [1, 3],
        "y": [2, 4],
        "demand": [3.5, 1000],
    }
    assert load(folder(tmp_path, customers=content)) == scenario(
        customers={**columns, "Région": ["a", ""]}
    )


def test_all_bad_cells_are_listed_at_once(tmp_path):
    files = {"customers": "id,demand\nA,-4\n\nB,#N/A\nC,nan\n", "depots": "id,status\nA,maybe\n"}
    with pytest.raises(InputError) as caught:
        load(folder(tmp_path, settings="setting,value\nmax_depots,two\n", **files))
    places = [finding.message.partition(":")[0] for finding in caught.value.findings]
    assert places == [
        *(f"customers, row {n}, demand" for n in (2, 4, 5)),
        "depots, row 2, status",
        "settings, row 2",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("id,demand\nA,1,5\n", "row 2: it has more cells"),
        ('id,demand\n"A,1\nB,2\n', "quotation"),
        ("id,demand\nA,1\nA,2\n", "row 3 has the same id"),
    ],
)
def test_a_broken_table_is_explained(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load(folder(tmp_path, customers=content))


def test_tables_and_columns_can_be_named(tmp_path):
    (path := tmp_path / "shops.txt").write_text("code,demand,next year\nA,1,5\n")
    loaded = load(
        tables={"customers": path},
        columns={"customers.id": "code", "customers.demand": "next year"},
    )
    assert loaded.values("customers", "demand").tolist() == [5]


def test_limits_are_named(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="limit is 20,000 rows"):
        load(folder(tmp_path, depots="id\n" + "".join(f"{n}\n" for n in range(20_001))))
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 10_000)
    (packed := tmp_path / "huge.gz").write_bytes(gzip.compress(b"0 " * 10_000))
    with pytest.raises(InputError, match="unpacked"):
        load(packed, format="orlib")


@pytest.mark.parametrize("seed", range(10))
def test_a_scenario_survives_export_and_import(tmp_path, seed):
    export(original := random_scenario(seed, side_rules=True), tmp_path)
    assert load(tmp_path) == original


@given(st.text(st.sampled_from("=+-@'\"1a,;\n é"), min_size=1).map(str.strip))
def test_any_name_stays_text_and_comes_back(tmp_path_factory, name):
    target = tmp_path_factory.mktemp("names")
    export(original := scenario(depots={"name": [name], "id": ["A"]}), target)
    assert load(target) == original
    with (target / "depots.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not list(csv.reader(file))[1][0].startswith(("=", "@"))


@given(st.text(st.sampled_from('id,;"\n\r\0 1.-xe\t')), st.sampled_from([None, "orlib"]))
def test_no_text_raises_anything_but_our_error(tmp_path_factory, text, format):
    source = folder(tmp_path_factory.mktemp("noise"), customers=text)
    try:
        loaded = load(source / "customers.csv" if format else source, format=format)
    except InputError:
        return
    assert "customers" in loaded.tables


def test_export_refuses_a_folder_whose_other_tables_would_join_in(tmp_path):
    export(by_hand().with_table(Table("lanes", {"from": ["D1"], "to": ["C1"]})), tmp_path)
    with pytest.raises(InputError, match=r"holds lanes\.csv"):
        export(by_hand(), tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_orlib_costs_are_for_the_whole_demand(tmp_path, pack):
    (path := tmp_path / "tiny").write_bytes(pack(ORLIB.encode()))
    assert solve(load(path, format="orlib")).objective == 5 + 4 + 9 + 5
    assert load(path, format="orlib", settings={"default_capacity": 4}).values(
        "depots", "capacity"
    ).tolist() == [10, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ORLIB[:-3], "ends 1 number short"),
        (ORLIB + "1", "line 9: 1 value left over"),
        (ORLIB.replace("9.", "x"), "line 6: 'x' in the customers"),
        ("1e9 1e9", "limit"),
    ],
)
def test_a_broken_orlib_file_is_explained(tmp_path, text, cause):
    (path := tmp_path / "tiny").write_text(text)
    with pytest.raises(InputError, match=cause):
        load(path, format="orlib")
