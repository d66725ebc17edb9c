import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rockcast.errors import InputError
from rockcast.io.segy.samples import decode
from rockcast.io.source import Source
from rockcast.io.survey.survey import Survey, Window
from tests.io.segy_files import build, grid, load, ramp

INLINE, CROSSLINE = grid().values()
XY = {181: 500_000 + 25 * INLINE, 185: 6_000_000 + 10 * CROSSLINE}
SHUFFLED = np.random.default_rng(1).permutation(12)


@pytest.fixture
def path(tmp_path):
    return build(tmp_path / "a.sgy", ramp(), grid() | XY)


def pair(first, values, fields, name="s_impedance", window=None, **options):
    second = build(first.with_name("b.sgy"), values, fields, **options)
    return Survey({"p_impedance": Source(first), name: Source(second)}, window)


def test_cubes_are_matched_by_location_and_time(path):
    survey = pair(path, ramp() / 2, grid() | {109: 16}, code=1, order="<", rows=SHUFFLED)
    assert_array_equal(survey.time, np.arange(16, 40, 4))
    for traces in (slice(None), np.array([7, 2, 2]), slice(3, 3)):
        block = pickle.loads(pickle.dumps(survey)).read(traces)
        assert_array_equal(block["p_impedance"], ramp()[traces, 4:])
        assert_array_equal(block["s_impedance"], ramp()[traces, :6] / 2)


def test_lines_without_numbers_are_matched_by_coordinates(tmp_path):
    fields = {181: 25 * np.arange(12) + 500_000, 185: 6_000_000}
    survey = pair(build(tmp_path / "a.sgy", ramp(), fields), ramp() / 2, fields, rows=SHUFFLED)
    assert_array_equal(survey.read(slice(None))["s_impedance"], ramp() / 2)


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({189: INLINE + 1}, {}, "geometry differs.*8 in common"),
        ({}, {"rows": range(11)}, "geometry differs"),
        ({181: XY[181] + 500, 185: XY[185]}, {}, r"geometry differs.*503000\.0"),
        ({117: 2000}, {"binary": {3217: 2000}}, "interval of 2 ms conflicts"),
        ({109: 2}, {}, "fall between"),
        ({109: 40}, {}, "must overlap"),
    ],
)
def test_cubes_that_differ_are_refused(path, fields, options, message):
    with pytest.raises(InputError, match=rf"b\.sgy.*{message}"):
        pair(path, ramp() / 2, grid() | fields, **options)


def test_only_backgrounds_or_a_window_excuse_a_wider_cube(path):
    with pytest.raises(InputError, match="geometry differs"):
        pair(path, ramp(16) / 2, grid(4))
    assert len(pair(path, ramp(16) / 2, grid(4), window=Window(inlines=(0, 102)))) == 12
    survey = pair(path, ramp(16) / 2000, grid(4), "background_vp")
    assert_allclose(survey.read(slice(None))["background_vp"], ramp() / 2, 1e-6)


@pytest.mark.parametrize("code", [1, 5])
@pytest.mark.parametrize("null", [0, -999.25, -999, -999.99, -9999, 1e30, -3e38, 1234.56])
def test_nulls_in_attributes(path, code, null):
    values = ramp()
    values[2, 3], values[5, 5] = null, -7
    read = load(build(path, values, grid(), code), null=1234.56)[1]
    values[2, 3] = np.nan
    assert_array_equal(read, values)


def test_zero_is_an_amplitude_but_a_trace_of_zeros_is_dead(path):
    values = ramp() - 5999
    values[1], values[2, :5] = 0, 0
    build(path, values, grid() | {29: [1, 1, 1, 2] + [1] * 8}, code=3)
    values[3] = np.nan
    assert values[0, 0] == -999
    for name in ("outside_training", "porosity_std", "truth_clay_change"):
        assert_array_equal(load(path, name)[1][1], 0)
    values[1] = np.nan
    assert_array_equal(load(path, "stack1")[1], values)


@pytest.mark.parametrize(("scale", "samples"), [(1e-4, 1), (1, 5)])
def test_a_null_among_amplitudes_is_known_by_its_size_or_by_repeating(path, scale, samples):
    values = ramp() * scale
    values[0, :samples] = -9999
    assert np.isnan(load(build(path, values, grid()), "stack1")[1]).sum() == samples


def test_units_come_from_the_field_file_or_the_magnitude(path, caplog):
    assert_allclose(load(path, units="ft/s*g/cc")[1], ramp() * 0.3048, 1e-6)
    assert_allclose(load(build(path, ramp() * 1000, grid()), "p_impedance#2")[1], ramp(), 1e-6)
    assert not caplog.text
    load(path, units="m/s*g/cc")
    assert "no rock" in caplog.text


def test_one_impedance_in_feet_puts_the_other_in_doubt(path):
    with pytest.raises(InputError, match=r"b\.sgy: could be in m/s or"):
        pair(build(path, ramp() * 5, grid()), ramp() * 1.5, grid())


def test_f3_impedance_on_its_stack(data):
    files = {"stack1": "stack.sgy", "p_impedance": "p_impedance.sgy"}
    survey = Survey({name: Source(data / "f3" / file) for name, file in files.items()})
    impedance = survey.read(slice(None))["p_impedance"]
    assert (survey.time[0], impedance.shape) == (408, (951, 183))
    assert np.isfinite(impedance).mean() == pytest.approx(0.53, abs=0.005)
    assert 4000 < np.nanmin(impedance) < np.nanmax(impedance) < 6000
    assert survey.nearest(inline=362, crossline=336) == 36


def test_windows_include_their_ends(path):
    survey, values = load(path, window=Window((7, 16), (102, 101), (22, 25)))
    assert_array_equal(survey.time, [8, 12, 16])
    assert_array_equal(values, ramp()[[5, 6, 9, 10], 2:5])


@pytest.mark.parametrize("window", [Window((100, 200)), Window((5, 6)), Window(inlines=(1, 9))])
def test_empty_windows_are_refused(path, window):
    with pytest.raises(InputError, match="window"):
        load(path, window=window)


def test_between_horizons(path, tmp_path, caplog):
    top, base = tmp_path / "top.txt", tmp_path / "base.txt"
    np.savetxt(top, np.column_stack([INLINE, CROSSLINE, 7 + 4 * (INLINE - 100)])[:-1])
    np.savetxt(base, np.column_stack([XY[181], XY[185], np.full(12, -24.0)]))
    survey, values = load(path, window=Window((top, base)))
    expected = np.where(np.arange(10) >= INLINE[:, None] - 98, ramp(), np.nan)[:, 2:7]
    expected[-1] = np.nan
    assert_array_equal(values, expected)
    assert survey.limits(np.array([0, 4, 11])).tolist() == [[0, 5], [1, 5], [0, 0]]
    assert "1 of 12 traces" in caplog.text
    assert_array_equal(load(path, window=Window((top, 24.0)))[1], expected)


def test_raw_traces_decode_to_what_read_gives(path):
    fields = grid() | {29: [2] + [1] * 11}
    survey = pair(path, ramp() * 500, fields, window=Window((8, 20)), code=1, rows=SHUFFLED)
    layout, buffer = survey.layout("s_impedance"), np.empty(10_000, np.uint8)
    raw = survey.raw("s_impedance", slice(1, 9), buffer)
    assert np.shares_memory(raw, buffer) and 0 in layout.nulls
    values = decode(raw[:, layout.offset : layout.offset + 16], layout.format, ">") * layout.factor
    assert_allclose(values, survey.read(slice(1, 9))["s_impedance"], 1e-6)
    assert survey.limits(slice(0, 2)).tolist() == [[0, 0], [0, 4]]


def test_finding_traces(path):
    survey, _ = load(path)
    assert survey.steps == (1, 2)
    assert survey.nearest(inline=101, crossline=24.4) == 6
    assert survey.nearest(x=XY[181][6] + 5, y=XY[185][6] - 5) == 6
    assert survey.find(np.array([101, 101, 999]), np.array([24, 25, 24])).tolist() == [6, -1, -1]
    for place in ({"inline": 500, "crossline": 24}, {"x": 1, "y": 1}, {"crossline": 24}):
        with pytest.raises(InputError, match=r"a\.sgy"):
            survey.nearest(**place)


def test_the_stamp_follows_files_and_settings(path):
    stamps = [load(path)[0].stamp(), load(path)[0].stamp(), load(path, null=1.0)[0].stamp()]
    stamps.append(load(build(path, ramp(12, 9), grid()))[0].stamp())
    assert len({json.dumps(stamp) for stamp in stamps}) == 3


def test_reading_imports_nothing_heavy():
    code = (
        "import sys, rockcast.io.survey.survey, rockcast.io.survey.summary\n"
        "assert not {'torch', 'scipy', 'numba', 'zarr'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
