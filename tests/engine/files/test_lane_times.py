"""Times in the lanes table and in settings."""

import pytest

from depotwise.engine import InputError, export, load, solve
from depotwise.engine.scenario.scenario import Scenario

SITES = {"depots": "id\nA\nB\n", "customers": "id,demand\nP,1\nQ,2\n"}


def folder_of(path, **sheets):
    for name, text in (SITES | sheets).items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return path


def lanes(header, first="2", second="1"):
    return f"from,to,distance,{header}\nA,P,10,{first}\nB,P,20,{second}\nA,Q,5,\nB,Q,9,\n"


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("time", "2", 2),
        ("Drive time (h)", "1.5", 90),
        ("Fahrzeit in Stunden", "2", 120),
        ("Duration (s)", "600", 10),
        ("Hours", "0.25", 15),
        ("time", "1:30", 90),
        ("Travel time (h)", "1 h 15 min", 75),
    ],
)
def test_times_are_read_in_minutes(tmp_path, header, cell, minutes):
    scenario = load(folder_of(tmp_path, lanes=lanes(header, cell)), settings={"max_time": 500})
    assert scenario.table("lanes").column("time")[0] == pytest.approx(minutes)
    export(scenario, tmp_path / "again")
    assert load(tmp_path / "again").table("lanes").column("time")[0] == pytest.approx(minutes)


def test_a_listed_time_goes_before_the_speed(tmp_path):
    folder = folder_of(tmp_path, lanes=lanes("time", "50", "15"))
    plan = solve(load(folder, study="uncapacitated", settings={"max_time": 20}), workers=1)
    assert plan.objective == 20 + 2 * 5
    assert sorted(plan.figures.deliveries.time) == [5, 15]
    in_miles = load(folder, study="uncapacitated", settings={"distance_unit": "mi"})
    assert min(solve(in_miles, workers=1).figures.deliveries.time) == pytest.approx(5 * 1.609344)


def test_a_column_of_other_times_stays_the_planners_own(tmp_path):
    folder = folder_of(tmp_path, lanes=lanes("time", "morning", "night"))
    scenario = load(folder, study="uncapacitated")
    assert "'time' is kept as your own column" in " ".join(scenario.notices)
    assert solve(scenario, workers=1).objective == 20
    export(scenario, tmp_path / "again")
    assert "distance,time\n" in (tmp_path / "again" / "lanes.csv").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="'morning' is not a length of time"):
        load(folder, settings={"service_time": 30})


def test_a_matrix_of_times_joins_one_of_distances(tmp_path):
    distances = ",P,Q\nA,10,5\nB,20,9\n"
    folder = folder_of(tmp_path, distances=distances, settings="setting,value\nmax_time,1 h\n")
    (folder / "drive hours.csv").write_text(",P,Q\nA,2,0.5\nB,1,0.5\n", encoding="utf-8")
    scenario = load(folder, study="uncapacitated")
    assert len(scenario.table("lanes")) == 4
    assert solve(scenario, workers=1).objective == 20 + 2 * 5


@pytest.mark.parametrize(
    ("study", "objective"), [("p-median", 70), ("p-center", 30), ("set-cover", 1)]
)
def test_times_alone_are_enough(tmp_path, study, objective):
    folder = folder_of(tmp_path, lanes="from,to,time\nA,P,10\nA,Q,30\nB,P,50\nB,Q,20\n")
    settings = {"max_depots": 1, "measure": "time", "service_time": 35}
    assert solve(load(folder, study=study, settings=settings), workers=1).objective == objective


def test_settings_may_name_their_units():
    scenario = Scenario().with_settings(max_time="1.5 h", service_time="45 min", speed="70 km/h")
    assert scenario.settings == {"max_time": 90, "service_time": 45, "speed": 70}
    for setting in ({"speed": "50 mph"}, {"max_time": "90 km"}):
        with pytest.raises(InputError):
            Scenario().with_settings(**setting)
