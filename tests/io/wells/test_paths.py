import numpy as np
import pytest

from rockcast.errors import InputError
from rockcast.io.wells.paths import CheckshotFile, DeviationFile, read_checkshots, read_deviation

DEPTH, TWT = np.array([500.0, 1000, 2000]), np.array([500.0, 950, 1700])


@pytest.fixture
def table(tmp_path):
    def write(header, *columns):
        np.savetxt(tmp_path / "t.txt", np.transpose(columns), "%.6f", header=header, comments="")
        return tmp_path / "t.txt"

    return write


@pytest.mark.parametrize(
    ("header", "columns", "reference"),
    [
        ("MD TWT", (DEPTH, TWT), "md"),
        ("OWT(s) TVD(ft)", (TWT / 2e3, DEPTH / 0.3048), "tvd"),
        ("TVDSS Time", (-DEPTH[::-1], -TWT[::-1]), "tvdss"),
        ("TVDSS Time", (DEPTH, TWT / 1e3), "tvdss"),
        ("TVDSS MD_m OWT_ms", (DEPTH - 25, DEPTH, TWT / 2), "md"),
        ("BEGIN HEADER\nX\nZ\nTWT picked\nEND HEADER", (DEPTH * 0, -DEPTH, -TWT), "tvdss"),
        ("", (DEPTH, TWT / 1e3), "md"),
        ("", (TWT / 1e3, DEPTH), "md"),
        ("", (np.repeat(DEPTH, 2), np.repeat(TWT, 2) + [-1, 1] * 3), "md"),
    ],
)
def test_conventions(table, header, columns, reference):
    shots = read_checkshots(table(header, *columns))
    np.testing.assert_allclose([shots.depth, shots.time], [DEPTH, TWT])
    assert shots.reference == reference


def test_unmarked_one_way_times_need_the_sonic_or_the_field_file(table, caplog):
    path = table("", DEPTH, TWT / 2)
    with pytest.raises(InputError, match=r"time: twt \| owt"):
        read_checkshots(path)
    stated = read_checkshots(CheckshotFile(path, depth="tvd", time="owt", depth_unit="m"))
    assert (stated.time.tolist(), stated.reference, caplog.text.count("one-way")) == (
        [*TWT],
        "tvd",
        0,
    )
    sonic = np.arange(1200.0, 1800), np.full(600, 2800.0)
    assert read_checkshots(path, sonic).time.tolist() == [*TWT]
    assert "taken as one-way" in caplog.text


def test_unmarked_feet_are_caught_by_the_sonic(table):
    with pytest.raises(InputError, match="depth_unit"):
        read_checkshots(
            table("", DEPTH / 0.3048, TWT), (np.arange(1700.0, 2000), np.full(300, 2700.0))
        )


def test_one_bad_level_is_left_out(table, caplog):
    shots = read_checkshots(
        table("MD TWT", [500, 700, 1000, 1500, 2000], [500, 1900, 950, 1300, 1700])
    )
    assert shots.depth.tolist() == [500, 1000, 1500, 2000]
    assert "at 700 m" in caplog.text


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("", (DEPTH, DEPTH, TWT), "3 columns and no header"),
        ("A B", (DEPTH, TWT), "columns are A, B"),
        ("MD TWT", (DEPTH, TWT[::-1]), "time rising with depth"),
        ("MD TWT(ms)", (DEPTH, TWT / 1e3), "cannot be right"),
    ],
)
def test_refusals(table, header, columns, message):
    with pytest.raises(InputError, match=message):
        read_checkshots(table(header, *columns))


def test_real_checkshots(data):
    volve = read_checkshots(data / "volve/19A/checkshots.txt")
    assert (volve.reference, volve.datum, volve.depth[1], volve.time[1]) == (
        "tvdss",
        25,
        1053.3,
        1102.2,
    )
    boreas = read_checkshots(data / "poseidon/boreas1_checkshots.csv")
    assert (boreas.depth[0], boreas.time[0]) == pytest.approx((507.1, 640.2))
    f3 = read_checkshots(data / "f3/F03-2_checkshots.txt")
    assert (f3.depth[-2:].tolist(), f3.time[-2:].tolist()) == ([1885, 1932], [1698, 1732])


def test_deviation(table, data):
    survey = read_deviation(table("AZIM TVD MD(ft) INCL", [-90, 0], [99, 0], [100, 0], [5, 0]))
    np.testing.assert_allclose(
        [survey.md, survey.inclination, survey.azimuth], [[0, 30.48], [0, 5], [0, 270]]
    )
    assert read_deviation(DeviationFile(table("", [0, 100], [0, 5], [0, 9]), "ft")).md[1] == 30.48
    volve = read_deviation(data / "volve/19A/deviation.txt")
    assert (volve.md[-1], volve.inclination[-1], volve.azimuth[-1]) == (4131, 21.6, 27.94)
    with pytest.raises(InputError, match="inclination"):
        read_deviation(table("", [0, 100], [0, 270], [0, 5]))
