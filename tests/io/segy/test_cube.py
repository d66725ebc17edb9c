import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rockcast.errors import InputError
from tests.io.segy_files import build, grid, load, ramp

INLINE, CROSSLINE = grid().values()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.sgy"


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("first", "second"),
    [(9, 21), (9, 13), (221, 21), (181, 185), (233, 237), ((205, "h"), (207, "h"))],
)
def test_other_header_bytes_are_suggested_and_read(path, order, first, second):
    build(path, ramp(), {first: INLINE, second: CROSSLINE}, order=order)
    first, second = (np.ravel(key)[0].astype(int).item() for key in (first, second))
    with pytest.raises(InputError, match=r"a\.sgy.*inline_byte") as refusal:
        load(path)
    assert f"inline_byte: {first} and crossline_byte: {second}" in str(refusal.value)
    survey, _ = load(path, inline_byte=first, crossline_byte=second)
    assert_array_equal([survey.inline, survey.crossline], [INLINE, CROSSLINE])
    assert not survey.has_coordinates


def test_noise_read_as_line_numbers_is_refused(path):
    noise = np.random.default_rng(0).integers(-(2**31), 2**31, (2, 12))
    with pytest.raises(InputError, match="no grid"):
        load(build(path, ramp(), dict(zip((189, 193), noise, strict=True))))


@pytest.mark.parametrize("keys", [{"inline_byte": 0}, {"x_byte": 239}, {"interval": -4}])
def test_impossible_settings_are_refused(path, keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        load(build(path, ramp(), grid()), **keys)


@pytest.mark.parametrize(
    ("fields", "first"), [({21: 500 + np.arange(12)}, 500), ({21: 7}, 1), ({}, 1)]
)
def test_2d_lines_are_numbered_by_cdp_or_else_counted(path, caplog, fields, first):
    survey, values = load(build(path, ramp(), fields))
    assert_array_equal(survey.crossline, first + np.arange(12))
    assert_array_equal(values, ramp())
    assert survey.nearest(crossline=first + 3) == 3
    assert "2D line" in caplog.text


@pytest.mark.parametrize(("scalar", "x"), [(-100, 1234.56), (0, 123456), (10, 1234560)])
@pytest.mark.parametrize("byte", [181, 73])
def test_coordinate_scalars(path, scalar, x, byte):
    survey, _ = load(build(path, ramp(), grid() | {byte: 123456, byte + 4: 5, 71: scalar}))
    assert_array_equal(survey.x, x)


@pytest.mark.parametrize(
    ("delay", "scalar", "start"),
    [(408, 0, 408), (-20, 1, -20), (1005, -10, 100.5), (20, 100, 2000), (408, 362, 408)],
)
def test_delays_and_their_scalar(path, delay, scalar, start):
    survey, _ = load(build(path, ramp(), grid() | {109: delay, 215: scalar}))
    assert_array_equal(survey.time, start + 4 * np.arange(10))


def test_traces_with_different_delays_share_one_axis(path):
    fields = grid(1, 3) | {109: [108, 100, 0], 29: [1, 1, 2]}
    survey, values = load(build(path, ramp(3, 2), fields))
    assert_array_equal(survey.time, [100, 104, 108, 112])
    nan = np.nan
    assert_array_equal(values, [[nan, nan, 5000, 5001], [5100, 5101, nan, nan], [nan] * 4])
    assert survey.layout("p_impedance") is None


def test_delays_between_samples_are_refused_unless_overruled(path):
    build(path, ramp(2), grid(1, 2) | {109: [100, 101]})
    with pytest.raises(InputError, match="between 100 and 101"):
        load(path)
    assert load(path, start=50)[0].time[0] == 50


@pytest.mark.parametrize(
    ("binary", "traces", "expected"),
    [(2000, 0, 2), (0, 2000, 2), (-2, 4000, 4), (50_000 - 2**16, 50_000 - 2**16, 50)],
)
def test_interval_from_whichever_header_has_one(path, binary, traces, expected):
    build(path, ramp(), grid() | {117: traces}, binary={3217: binary})
    assert load(path)[0].interval == expected


@pytest.mark.parametrize(
    ("binary", "traces", "message"),
    [(2000, 4000, "conflicting"), (4000, [4000] * 11 + [2000], "conflicting"), (0, 0, "no header")],
)
def test_doubtful_intervals_are_refused_unless_given(path, binary, traces, message):
    build(path, ramp(), grid() | {117: traces}, binary={3217: binary})
    with pytest.raises(InputError, match=f"{message}.*interval"):
        load(path)
    assert load(path, interval=3)[0].interval == 3


def test_duplicates_are_refused_but_padding_is_left_out(path):
    build(path, ramp(), grid(), rows=[0, 1, 2, 1])
    with pytest.raises(InputError, match="numbers 2 and 4, share inline 100, crossline 22"):
        load(path)
    build(path, ramp(4), {189: [0, 5, 5, 0], 193: [0, 1, 2, 0], 29: [2, 1, 1, 2]})
    assert_array_equal(load(path)[1], ramp(4)[1:3])


def test_gathers_in_any_order_with_missing_angles(path):
    fields = {189: 1, 193: np.repeat([7, 3], 3), 37: [10, 20, 30] * 2}
    build(path, ramp(6), fields, rows=[2, 3, 0, 5, 1])
    survey, values = load(path, "gathers")
    expected = ramp(6).reshape(2, 3, 10)
    expected[1, 1] = np.nan
    assert_array_equal(values, expected)
    assert_array_equal(survey.axis("gathers"), [10, 20, 30])
    assert_array_equal(survey.crossline, [7, 3])
    with pytest.raises(InputError, match="holds gathers"):
        load(path, "stack1")


@pytest.mark.parametrize("angles", [[0, 10, 20], [20, 10, 0]])
def test_gathers_without_locations_are_counted(path, angles):
    _, values = load(build(path, ramp(), {37: angles * 4}), "gathers")
    assert_array_equal(values, ramp().reshape(4, 3, 10)[:, np.argsort(angles)])


def test_offsets_are_not_taken_for_angles(path):
    build(path, ramp(), {189: 1, 193: 1, 37: 100 * np.arange(12)})
    with pytest.raises(InputError, match="offset_byte"):
        load(path, "gathers")
    assert load(path, "gathers", offset_byte=37)[0].axis("gathers")[-1] == 1100


def test_gathers_that_share_no_axis_are_refused(path):
    build(path, ramp(60), {189: 1, 193: np.arange(60) // 2 + 1, 37: np.arange(60)})
    with pytest.raises(InputError, match="do not share an axis"):
        load(path, "gathers")


def test_the_volve_gather(data):
    survey, values = load(data / "volve/19A/gather.sgy", "gathers", angle_byte=37)
    assert values.shape == (1, 41, 699)
    assert_array_equal(survey.axis("gathers"), np.arange(41))
    assert survey.nearest(x=435050, y=6478563) == 0
    with pytest.raises(InputError, match="holds gathers"):
        load(data / "volve/19A/gather.sgy", "stack1")
