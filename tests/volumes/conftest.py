import pytest


@pytest.fixture(autouse=True)
def no_figures(request, monkeypatch):
    """Drawing takes longer than all the rest, so only tests that ask for `figures` do it."""
    if "figures" not in request.fixturenames:
        monkeypatch.setattr("rockcast.report.maps.figures", lambda _: {})


@pytest.fixture
def figures(tmp_path):
    return tmp_path / "figures"
