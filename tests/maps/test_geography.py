import numpy as np
import pytest
import shapely

from depotwise.maps import basemap, projection
from depotwise.maps.distances import great_circle_km
from depotwise.maps.gazetteer import towns


@pytest.mark.parametrize(
    ("start", "end", "degrees"),
    [
        ((0, 0), (0, 90), 90),
        ((179, 0), (-179, 0), 2),
        ((10, 20), (-170, -20), 180),
        ((5, 50), (5, 50.001), 0.001),
    ],
)
def test_great_circle(start, end, degrees):
    assert great_circle_km(np.array(start), np.array(end)) == pytest.approx(
        6371.0088 * np.radians(degrees), rel=1e-7
    )


def test_projection_goes_there_and_back():
    assert projection.unproject(projection.project(np.array([7.0, 52.5]))) == pytest.approx(
        [7, 52.5]
    )
    assert projection.project(np.array([0.0, 90.0]))[1] == pytest.approx(180)


def test_the_map_centres_the_short_way_round():
    assert projection.central_meridian(np.array([-158.0, 171.0])) == pytest.approx(-173.5)
    assert projection.central_meridian(np.array([-10.0, 30.0, 5.0])) == pytest.approx(10)
    assert projection.central_meridian(np.array([7.0])) == pytest.approx(7)


@pytest.mark.parametrize("scale", ["110m", "50m", "10m"])
@pytest.mark.parametrize(
    ("place", "is_land"), [((13.4, 52.5), True), ((100, 60), True), ((3, 56), False)]
)
def test_thinning_keeps_land_and_sea_apart(scale, place, is_land):
    x, y = projection.project(np.array(place, float))
    batches = basemap.layer(f"land_{scale}").visible((x - 1, y - 1, x + 1, y + 1), pixel=0.01)
    rings = [
        ring
        for points, is_last in batches
        for ring in np.split(points, np.flatnonzero(is_last) + 1)
    ]
    assert (
        any(shapely.contains_xy(shapely.Polygon(ring), x, y) for ring in rings if len(ring) > 3)
        == is_land
    )


def test_the_largest_town_in_view():
    (left, bottom), (right, top) = projection.project(np.array([[6.0, 47.5], [15.0, 55.0]]))
    assert towns().name(towns().largest_within((left, bottom, right, top), 1)[0]) == "Berlin"
