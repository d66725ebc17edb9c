import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rockcast.io.segy import headers as h
from tests.io.segy_files import build, grid, ibm_word, load, ramp

X, Y = 450_000.0 + 25 * np.arange(12), 6_500_000.0 + 50 * np.arange(12)


def ieee(values):
    return np.asarray(values, np.float32).view(np.int32)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("code", "at"), [(5, 181), (1, 181), (5, 73)])
def test_floats_in_headers(tmp_path, order, code, at):
    words = ieee if code == 5 else lambda values: [ibm_word(value) for value in values]
    fields = {byte: ieee(lines) for byte, lines in grid().items()}
    fields |= {at: words(X), at + 4: words(Y)}
    survey, _ = load(build(tmp_path / "a.sgy", ramp(), fields, code, order))
    assert_array_equal(
        [survey.inline, survey.crossline, survey.x, survey.y], [*grid().values(), X, Y]
    )
    headers = survey.headers(slice(None))
    assert_array_equal(h.get(headers, h.CROSSLINE), grid()[193])
    assert_allclose(h.scaled(h.get(headers, h.Y), h.get(headers, h.COORDINATE_SCALAR, "i2")), Y)


@pytest.mark.parametrize(
    ("fields", "x"),
    [
        ({181: 1_220_000_000, 185: 1_250_000_000, 71: -1000}, 1_220_000),
        ({181: 45_000_000, 185: 650_000_000, 71: -100, (89, "h"): 2}, 450_000),
    ],
)
def test_map_coordinates_that_resemble_floats_or_angles_stand(tmp_path, caplog, fields, x):
    survey, _ = load(build(tmp_path / "a.sgy", ramp(), grid() | fields))
    assert (survey.x[0], caplog.text) == (x, "")


@pytest.mark.parametrize(
    ("fields", "revision", "start"),
    [
        ({109: 400, 215: 10}, 0, 400),
        ({109: 400, 215: 10}, 256, 4000),
        ({109: 18025, 215: -10}, 0, 1802.5),
        ({109: 1500, 213: -10}, 0, 1500),
        ({109: 1500, (105, "h"): -24}, 256, 1500),
    ],
)
def test_start(tmp_path, fields, revision, start):
    survey, _ = load(build(tmp_path / "a.sgy", ramp(), grid() | fields, binary={3501: revision}))
    assert survey.time[0] == start


def test_advice_on_start_and_interval_works(tmp_path, caplog):
    path = build(tmp_path / "a.sgy", ramp(), grid() | {(105, "h"): -24, 117: 5}, binary={3217: 5})
    load(path)
    assert "give `start`" in caplog.text and "give `interval`" in caplog.text
    caplog.clear()
    assert (load(path, start=0, interval=2)[0].time[1], caplog.text) == (2, "")
