"""What the command line meets on Windows: files in use, narrow encodings, and no console."""

import contextlib
import io
import os
import sys
import threading

import pytest

from depotwise.cli import main, output
from depotwise.engine.files.atomic import FileInUseError, write_files
from depotwise.engine.travel.roads.osm_preparing import prepare_in_child
from depotwise.engine.travel.roads.storing import load_network
from depotwise.gui.shell import application
from support.locking import held_open

ONE_ROAD = """<osm version="0.6">
<node id="1" lon="0" lat="0"/><node id="2" lon="0.01" lat="0"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
</osm>"""


def test_a_file_that_is_open_in_excel_is_refused_with_a_free_name(tmp_path, capsys):
    for name in ("plan.xlsx", "plan 2.xlsx"):
        (tmp_path / name).write_text("earlier")
    path = tmp_path / "plan.xlsx"
    with held_open(path):
        assert main.run(["solve", "sample:p-median", "--out", str(path)]) == 2
    said = capsys.readouterr().err
    assert "open in another program" in said
    assert "such as plan 3.xlsx" in said
    assert path.read_text() == "earlier"


@pytest.mark.skipif(os.name != "nt", reason="Only Windows cannot replace a file that is being read")
def test_a_file_that_is_being_read_is_in_use_too(tmp_path):
    (path := tmp_path / "plan.csv").write_text("earlier")
    with path.open(), pytest.raises(FileInUseError, match="It is unchanged"):
        write_files({path: lambda file: file.write(b"later")})
    assert list(tmp_path.iterdir()) == [path]


def test_a_name_outside_the_encoding_of_a_pipe_does_not_end_a_run(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.setattr(main, "lasting_imports", contextlib.nullcontext)
    monkeypatch.setattr(main, "run", lambda _: output.show("Zürich, Łódź") or 0)
    with pytest.raises(SystemExit, match="0"):
        main.main()
    assert pipe.buffer.getvalue().decode("cp1252").strip() == "Zürich, ?ód?"


@pytest.mark.parametrize("content", [None, b"PK not a project"])
def test_without_a_console_the_window_says_why_a_project_does_not_open(
    tmp_path, monkeypatch, content
):
    path = tmp_path / "mine.depotwise"
    if content:
        path.write_bytes(content)
    faults = []
    monkeypatch.setattr(application, "launch", lambda *_, fault: faults.append(fault))
    monkeypatch.setattr(main, "lasting_imports", contextlib.nullcontext)
    monkeypatch.setattr(sys, "argv", ["depotwise-window", str(path)])
    monkeypatch.setattr(sys, "stderr", None)
    with pytest.raises(SystemExit, match="2"):
        main.main()
    assert len(faults) == 1
    assert "mine.depotwise" in faults[0]


def test_a_road_map_is_found_under_a_name_outside_ascii(tmp_path):
    path = tmp_path / "Łódź, Zürich.osm"
    path.write_text(ONE_ROAD)
    target = tmp_path / "Łódź.npz"
    prepare_in_child(path, target, lambda doing, share: None, threading.Event())
    trips = load_network(target).pairs([(0, 0)], [(0.01, 0)])
    assert trips.km == pytest.approx([1.11195], rel=1e-4)
