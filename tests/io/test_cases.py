"""Small files that were once refused or misread, each with its right answer."""

from pathlib import Path

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose

from rockcast.errors import InputError
from rockcast.io.inspect import summarise
from rockcast.io.segy.write import SegyWriter
from rockcast.io.source import Source, Window
from rockcast.io.surfaces.horizons import read_horizon
from rockcast.io.survey.survey import Survey
from rockcast.io.wavelets import read_wavelet, tap_times
from rockcast.io.wells.logs import read_logs
from rockcast.io.wells.paths import DeviationFile, read_checkshots, read_deviation

CASES = Path(__file__).parent / "cases"
Z = {"kind": "horizon", "z": [2000.5, 2003.5]}
RICKER = {"kind": "wavelet", "peak_ms": 0, "frequency_hz": 25}
SHOTS = {"kind": "checkshots", "depth_m": [500, 3000], "twt_ms": [400, 2400]}
HEAD = {"x": 450_000, "y": 6_780_000, "datum": 25}


@pytest.mark.parametrize(
    ("name", "expected", "warning"),
    [
        ("advice_checkshot_units/shots.csv", SHOTS, None),
        ("advice_header_line/logs.txt", {"rows": 9, "depth_m": [2000, 2004]}, "has no unit"),
        ("advice_header_line/top.dat", Z, None),
        ("checkshots_subsea_in_unit/shots.csv", SHOTS | {"reference": "tvdss"}, None),
        ("checkshots_two_blocks/shots.csv", {"levels": 10, "depth_m": [500, 2750]}, None),
        ("deviation_headings/grid.csv", {"md_m": [0, 304.8], "azimuth": [0, 45]}, None),
        ("deviation_headings/short.csv", {"stations": 3, "inclination": [0, 20]}, None),
        ("deviation_sidetrack_mixed/survey.csv", {"kind": "deviation"}, "2 wells or bores"),
        ("horizon_attribute_as_z/top.dat", Z, None),
        ("horizon_common_exports/grid.zmap", Z | {"picks": 64}, None),
        ("horizon_common_exports/named.dat", Z | {"located_by": "lines"}, None),
        ("horizon_common_exports/numbered.dat", Z, None),
        ("horizon_null_picks/end_mark.poi", Z | {"picks": 16}, None),
        ("horizon_null_picks/zero.txt", Z | {"picks": 12}, None),
        ("logs_feet_as_metres/logs.csv", {"kind": "logs"}, "taken as metres"),
        ("logs_feet_as_metres/logs.las", {"depth_m": [2438.4, 2438.735]}, None),
        ("logs_negative_twt/logs.csv", {"time_ms": [2000, 2039]}, None),
        ("logs_quoted_header/logs.txt", {"rows": 9, "depth_m": [2000, 2004]}, None),
        ("logs_rms_well/well.rmswell", {"rows": 9, "depth_m": [2000, 2004]}, None),
        ("petrel_feet_ignored/points.txt", {"z": [1981.352, 1982.267]}, None),
        ("petrel_feet_ignored/shots.txt", SHOTS, None),
        ("petrel_feet_ignored/well.dev", {"md_m": [0, 1524]}, None),
        ("petrel_well_files/dev_petrel_ft.dev", {"md_m": [0, 2500], "head": HEAD}, None),
        ("petrel_well_files/dev_petrel_m.dev", {"md_m": [0, 2500], "head": HEAD}, None),
        ("segy_float_headers/ip.sgy", {"x": [450000, 450075], "y": [6500000, 6500075]}, "floats"),
        ("segy_headers/sgy_arc_seconds.sgy", {"x": None}, "longitude"),
        ("segy_headers/sgy_depth_interval_in_m.sgy", {"interval_ms": 5}, "taken as 5"),
        ("segy_headers/sgy_start_in_lag_a.sgy", {"start_ms": 1800}, "byte 105"),
        ("segy_headers/sgy_start_in_105_and_109.sgy", {"start_ms": 1800}, None),
        ("segy_headers/sgy_weighting_factor.sgy", {"min": 6000}, "weighting factor of 2"),
        ("segy_rev0_time_scalar/ip.sgy", {"start_ms": 1500}, "revision 0"),
        ("wavelet_header_numbers/landmark.txt", RICKER | {"interval_ms": 4}, None),
        ("wavelet_interval_ignored/keyed.txt", RICKER | {"interval_ms": 2}, None),
        ("wavelet_interval_ignored/bare.txt", {"interval_ms": None}, "no sample interval"),
        ("wavelet_petrel_first_time/near.wlt", RICKER | {"interval_ms": 2}, None),
    ],
)
def test_summaries(name, expected, warning):
    summary = summarise(CASES / name)
    for key, value in expected.items():
        assert summary[key] == pytest.approx(value, abs=1e-3), key
    assert warning in " ".join(summary["notes"]) if warning else not summary["notes"]


@pytest.mark.parametrize("path", sorted(CASES.glob("horizon_formats/*")), ids=lambda p: p.name)
def test_horizon_formats(path, caplog):
    i, j = np.indices((4, 5)).reshape(2, -1)
    horizon = read_horizon(path)
    z = horizon.at(1000 + i, 2000 + j, 450_000 + 25 * j, 6_780_000 + 25 * i)
    assert_allclose(z, 2000 + 2 * i + j, atol=1e-3)
    assert (len(horizon.z), caplog.text) == (20, "")


def test_a_depth_horizon_is_refused_on_a_time_cube():
    folder = CASES / "horizon_depth_on_time_cube"
    cubes, ends = (
        {"p_impedance": Source(folder / "ip.sgy")},
        (folder / "top.txt", folder / "base.txt"),
    )
    with pytest.raises(InputError, match=r"top\.txt.* in depth.*survey is in time.*domain: depth"):
        Survey(cubes, Window(ends))
    assert Survey(cubes, Window(ends, domain="depth")).time[[0, -1]].tolist() == [2032, 2048]


@pytest.mark.parametrize(
    ("name", "well", "rows", "means"),
    [
        ("advice_matrix_density/logs.csv", None, 8, {"density": 2.25}),
        ("advice_header_line/logs.txt", None, 9, {"vp": 2500, "vs": 1200, "density": 2.3}),
        ("logs_quoted_header/logs.txt", None, 9, {"vp": 2500, "vs": 1200, "density": 2.3}),
        ("logs_rms_well/well.rmswell", None, 9, {"vp": 2500, "porosity": 0.2}),
        ("logs_wellnum_column/logs.csv", "1", 8, {"vp": 2500}),
    ],
)
def test_logs(name, well, rows, means):
    logs = read_logs(CASES / name, well=well)
    assert len(logs.depth) == rows
    assert {name: logs.curves[name].mean() for name in means} == pytest.approx(means)


def test_one_well_is_picked_from_petrels_checkshots(caplog):
    shots = read_checkshots(CASES / "petrel_well_files/cs_petrel_m.txt", well="A 1")
    assert shots.depth.tolist() == [25, 500, 1000, 1500, 2000, 2500]
    assert (shots.time[0], shots.time[-1], shots.datum, caplog.text) == (0, 2250, 25, "")


def test_two_bores_are_not_mixed():
    path = CASES / "deviation_sidetrack_mixed/survey.csv"
    with pytest.raises(InputError, match=r"ST1, main.*deviation: \{path: \.\.\., well: "):
        read_deviation(path, well="A")
    assert read_deviation(DeviationFile(path, well="ST1"), well="A").md.tolist() == [
        1200,
        1700,
        2200,
    ]


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("wavelet_header_numbers/landmark.txt", ""),
        ("wavelet_interval_ignored/keyed.txt", ""),
        ("wavelet_interval_ignored/numbered.csv", "taken to be the seismic's, 4"),
        ("wavelet_petrel_first_time/near.wlt", ""),
    ],
)
def test_wavelets_are_rickers_at_time_zero(name, warning, caplog):
    taps = read_wavelet(CASES / name, 4.0)
    square = (np.pi * 0.025 * tap_times(len(taps), 4.0)) ** 2
    assert_allclose(taps, (1 - 2 * square) * np.exp(-square), atol=2e-3)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("name", "window", "expected"),
    [
        ("segy_headers/sgy_start_in_105_and_109.sgy", (1820, 1860), {105: -1820, 109: 1820}),
        ("segy_headers/sgy_start_in_lag_a.sgy", None, {105: -1800, 109: 1800}),
        ("segy_headers/sgy_rev0_xy_in_73.sgy", None, {181: 45_000_000, 185: 678_000_000}),
        ("segy_headers/sgy_weighting_factor.sgy", None, {169: 0}),
        ("segy_headers/sgy_depth_interval_in_m.sgy", None, {117: 5000}),
        ("segy_rev0_time_scalar/ip.sgy", None, {109: 1500, 215: 0}),
        ("segy_float_headers/ip.sgy", None, {71: -10, 181: 4_500_000, 185: 65_000_000}),
    ],
)
def test_headers_of_results(tmp_path, name, window, expected):
    path = write_result(tmp_path, name, window)
    with segyio.open(path, ignore_geometry=True) as file:
        assert {byte: file.header[0][byte] for byte in expected} == expected
    assert summarise(path)["notes"] == []


def test_a_start_that_needs_a_scalar_is_warned_of(tmp_path, caplog):
    path = write_result(tmp_path, "segy_headers/sgy_half_ms.sgy", (1802, 1840))
    assert summarise(path)["start_ms"] == 1802.5
    assert "byte 215" in caplog.text


def write_result(folder, name, window):
    survey = Survey({"p_impedance": Source(CASES / name)}, Window(window))
    writer, everything = SegyWriter(folder / "out.sgy", survey, "p_impedance"), slice(None)
    writer.create()
    writer.write(0, survey.read(everything)["p_impedance"], survey.headers(everything))
    writer.finish()
    return folder / "out.sgy"
