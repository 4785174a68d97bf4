import pytest

from support.road_grid import Town


@pytest.fixture
def town(monkeypatch, tmp_path):
    return Town().install(monkeypatch, tmp_path)
