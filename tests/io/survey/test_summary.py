import json

import numpy as np
import pytest
import segyio

from rockcast.errors import InputError
from rockcast.io.segy import cube as segy_cube
from rockcast.io.survey import summary as seismic_summary
from rockcast.io.survey.summary import describe, is_seismic, summarise
from tests.io.segy_files import build, grid, ramp


@pytest.mark.parametrize(
    "name", ["formats/segy/f3.sgy", "formats/segy/delay-scalar.sgy", "poseidon/near.sgy"]
)
def test_figures_match_segyio(data, name):
    with segyio.open(data / name) as f:
        expected = {
            "traces": f.tracecount,
            "samples": len(f.samples),
            "interval_ms": segyio.tools.dt(f) / 1000,
            "start_ms": f.samples[0],
            "inlines": [f.ilines[0], f.ilines[-1]],
            "crosslines": [f.xlines[0], f.xlines[-1]],
            "min": f.trace.raw[:].min(),
            "max": f.trace.raw[:].max(),
            "sampled": False,
            "suggested": {},
        }
    summary = summarise(data / name)
    assert {key: summary[key] for key in expected} == expected


def test_every_public_file_is_recognised_and_described(data):
    for path in (path for path in data.rglob("*") if path.is_file()):
        assert is_seismic(path) == (path.suffix == ".sgy")
        if path.name == "text.sgy":
            with pytest.raises(InputError, match="no traces"):
                summarise(path)
        elif path.suffix == ".sgy":
            assert json.loads(json.dumps(summarise(path), allow_nan=False))["traces"] > 0
            assert path.name in describe(path)


def test_nulls_are_left_out_of_the_range(data):
    assert 5e6 < summarise(data / "f3/p_impedance.sgy")["max"] < 6e6


def test_other_header_bytes_are_suggested(tmp_path):
    inline, crossline = grid().values()
    x, y = 45_000_000 + 2503 * inline + 7 * crossline, 670_000_000 + 1249 * crossline - 13 * inline
    path = build(tmp_path / "cube", ramp(), {181: inline, 185: crossline, 189: x, 193: y})
    assert is_seismic(path)
    assert "inline_byte: 181, crossline_byte: 185, x_byte: 189, y_byte: 193" in describe(path)


def test_large_files_are_sampled_and_say_so(tmp_path, monkeypatch):
    monkeypatch.setattr(segy_cube, "_QUICK_TRACES", 50)
    monkeypatch.setattr(seismic_summary, "_MOST_SAMPLES", 100)
    path = build(tmp_path / "a.sgy", ramp(4200, 2), grid(70, 60))
    summary = summarise(path)
    assert (summary["traces"], summary["inlines"], summary["max"]) == (4200, [100, 169], 424901)
    assert summary["sampled"] and "sample of its traces" in describe(path)


def test_a_cube_of_nulls_has_no_range(tmp_path):
    path = build(tmp_path / "a.sgy", np.full((12, 3), np.nan), grid())
    assert summarise(path)["min"] is None and "all null" in describe(path)
