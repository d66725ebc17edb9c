"""The null of SEG-Y results, and dead traces."""

import numpy as np
import pytest
import segyio

from rockcast.inference import route
from rockcast.io.segy.write import write_segy
from rockcast.io.source import Source
from rockcast.io.survey.survey import Survey
from tests.helpers import SHIPPED, rockcast
from tests.inference.test_engine import flawed, run  # noqa: F401


def ours(path):
    return Survey({"result#cube": Source(path)}).read(slice(None))["result#cube"]


@pytest.mark.parametrize("path", ["torch", "table"])
@pytest.mark.parametrize("null", [0, 1, np.nan, 1e30])
def test_any_null_is_stored_and_read_back(flawed, tmp_path, monkeypatch, null, path):  # noqa: F811
    """The flag's own values are 0 and 1, and must not become nulls."""
    monkeypatch.setattr(route, "WORTH_A_TABLE", 0)
    settings = {"outputs": ("mean",), "fast": path == "table"}
    run(flawed[0], tmp_path / "usual", **settings)
    summary = run(flawed[0], tmp_path / "out", null_value=null, **settings)
    assert summary["path"] == path
    np.testing.assert_equal(float(summary["null_value"]), null)
    for name in ("porosity_mean.sgy", "outside_training.sgy"):
        expected = ours(tmp_path / "usual" / name)
        assert np.isnan(expected).sum() == 306
        np.testing.assert_allclose(ours(tmp_path / "out" / name), expected, rtol=1e-7)
        with segyio.open(tmp_path / "out" / name) as cube:
            stored = np.where(np.isnan(expected), np.float32(null), expected)
            np.testing.assert_allclose(cube.trace.raw[:], stored, rtol=1e-7)
            assert np.flatnonzero(cube.attributes(29)[:] == 2).tolist() == [1]


def test_maps_do_not_depend_on_the_null(flawed, tmp_path):  # noqa: F811
    maps = []
    for null in ("-999.25", "0", "nan", "-1"):
        words = f"checkpoint={SHIPPED}", "outputs=[mean]", f"null_value={null}"
        assert rockcast("invert", flawed[0], *words, f"out={tmp_path / null}") == 0
        maps.append((tmp_path / null / "net_pay.xyz").read_text())
    assert len(set(maps)) == 1


def test_a_line_number_in_the_bytes_of_the_flag_is_kept(tmp_path):
    for name, value in ("p", 8000.0), ("s", 5000.0):
        cube = np.full((3, 8), value) * [[1], [np.nan], [1]]
        write_segy(tmp_path / f"{name}.sgy", cube, inline=1, crossline=[7, 8, 9], interval=4)
        with segyio.open(tmp_path / f"{name}.sgy", "r+", ignore_geometry=True) as file:
            for trace in range(3):
                file.header[trace] = {29: 0, 31: 7 + trace}
    (tmp_path / "f.yaml").write_text(
        "seismic: {attributes: {p_impedance: {path: p.sgy, crossline_byte: 29}, "
        "s_impedance: {path: s.sgy, crossline_byte: 29}}}"
    )
    run(tmp_path / "f.yaml", tmp_path / "out")
    survey = Survey({"result#cube": Source(tmp_path / "out/clay_mean.sgy", crossline_byte=29)})
    assert survey.crossline.tolist() == [7, 8, 9]
