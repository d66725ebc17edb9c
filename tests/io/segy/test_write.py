import pickle

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from rockcast.errors import InputError
from rockcast.io.segy.write import SegyWriter, write_segy
from rockcast.io.survey.survey import Window
from rockcast.names import NULL
from tests.io.segy_files import build, grid, load, ramp

INLINE, CROSSLINE = grid().values()


def copy(survey, values, path, **options):
    writer = SegyWriter(path, survey, "porosity_mean", "v/v", **options)
    writer.create()
    for first in reversed(range(0, len(survey), 5)):
        block = slice(first, first + 5)
        pickle.loads(pickle.dumps(writer)).write(first, values[block], survey.headers(block))
    assert not path.exists()
    writer.finish()
    return path


def headers(path, samples=10):
    return np.fromfile(path, np.uint8, offset=3600).reshape(-1, 240 + 4 * samples)[:, :240]


def test_all_240_header_bytes_are_carried(tmp_path):
    source = build(tmp_path / "a.sgy", ramp(), grid() | {233: 77, 237: -5, 109: 408, 9: INLINE})
    survey, values = load(source)
    values[3, 4] = np.nan
    out = copy(survey, values, tmp_path / "b.sgy", text=["Brønn\n$1 " + "long " * 900])
    assert_array_equal(headers(out), headers(source))
    with segyio.open(out) as f:
        assert_array_equal(f.trace.raw[:], np.nan_to_num(values, nan=NULL))
        assert (int(f.format), f.samples[0], f.bin[segyio.BinField.SEGYRevision]) == (5, 408, 1)
        text = f.text[0].decode()
    assert "porosity_mean (v/v)" in text and "Null value: -999.25" in text and "Br?nn?$1" in text


def test_little_endian_headers_come_out_as_their_big_endian_twins(data):
    twins = [load(data / "formats/segy" / n, "stack1")[0] for n in ("f3.sgy", "f3-lsb.sgy")]
    assert_array_equal(*(survey.headers(slice(None)) for survey in twins))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("bytes_", [(9, 21, 73, 77), (181, 185, 189, 193), (221, 229, 201, 205)])
def test_segyio_finds_a_window_of_a_cube_with_other_bytes(tmp_path, order, bytes_):
    columns = INLINE, CROSSLINE, 500_000 + INLINE, 6_000_000 + CROSSLINE
    source = build(tmp_path / "a.sgy", ramp(), dict(zip(bytes_, columns, strict=True)), 1, order)
    keys = dict(zip(("inline_byte", "crossline_byte", "x_byte", "y_byte"), bytes_, strict=True))
    survey, values = load(source, window=Window((8, 20), (101, 102), (20, 24)), **keys)
    with segyio.open(copy(survey, values, tmp_path / "b.sgy")) as f:
        assert (f.ilines.tolist(), f.xlines.tolist()) == ([101, 102], [20, 22, 24])
        assert f.samples.tolist() == [8, 12, 16, 20]
        assert (f.header[0][181], f.header[0][185]) == (500_101, 6_000_020)
        assert_array_equal(segyio.tools.cube(f), ramp().reshape(3, 4, 10)[1:, :3, 2:6])


def test_a_fractional_start_keeps_statics_true(tmp_path):
    source = build(tmp_path / "a.sgy", ramp(), grid() | {109: 100, 103: 7})
    survey, values = load(source, window=Window((102, 110)), start=100, interval=2.5)
    with segyio.open(copy(survey, values, tmp_path / "b.sgy")) as f:
        assert_allclose(f.samples, [102.5, 105, 107.5, 110])
        assert (f.header[0][103], f.header[0][215]) == (70, -10)


def test_a_start_that_headers_cannot_hold_is_reported(tmp_path, caplog):
    survey, values = load(build(tmp_path / "a.sgy", ramp(), grid()), start=4000.25)
    with segyio.open(copy(survey, values, tmp_path / "b.sgy", domain="depth")) as f:
        assert f.samples[0] == 4000
        assert "Depth: 10 samples from 4000.25 m" in f.text[0].decode()
    assert "cannot hold" in caplog.text


def test_results_of_gathers_are_stacks(tmp_path):
    fields = {189: INLINE.repeat(2), 193: CROSSLINE.repeat(2), 37: [5, 15] * 12}
    survey, _ = load(build(tmp_path / "a.sgy", ramp(24), fields, rows=range(1, 24)), "gathers")
    with segyio.open(copy(survey, ramp(), tmp_path / "b.sgy")) as f:
        assert_array_equal(segyio.tools.cube(f), ramp().reshape(3, 4, 10))


def test_resuming_gives_the_same_bytes(tmp_path):
    survey, values = load(build(tmp_path / "a.sgy", ramp(), grid()))
    first, again = (SegyWriter(tmp_path / "c.sgy", survey, "porosity_mean", "v/v") for _ in "ab")
    assert not first.resumable()
    first.create()
    first.write(0, values[:7], survey.headers(slice(0, 7)))
    assert again.resumable() and not SegyWriter(tmp_path / "c.sgy", survey, "clay").resumable()
    again.write(7, values[7:], survey.headers(slice(7, 12)))
    with pytest.raises(ValueError, match="does not fit"):
        again.write(8, values[7:], survey.headers(slice(7, 12)))
    again.finish()
    assert again.path.read_bytes() == copy(survey, values, tmp_path / "b.sgy").read_bytes()


def test_an_unwritable_folder_gets_a_message(tmp_path):
    survey, _ = load(build(tmp_path / "a.sgy", ramp(), grid()))
    with pytest.raises(InputError, match="cannot be written"):
        SegyWriter(tmp_path / "a.sgy" / "b.sgy", survey, "clay").create()


@pytest.mark.parametrize("ibm", [False, True])
def test_whole_gathers_open_in_segyio(tmp_path, ibm):
    values = np.random.default_rng(0).normal(size=(12, 3, 10))
    place = {"inline": INLINE, "crossline": CROSSLINE, "x": 431_964.76, "y": 6_348_565.55}
    write_segy(
        tmp_path / "a.sgy", values, interval=2, start=-8, angles=[5, 15, 25], ibm=ibm, **place
    )
    with segyio.open(tmp_path / "a.sgy") as f:
        assert_allclose(segyio.tools.cube(f), values.reshape(3, 4, 3, 10), 1e-6)
        assert (f.offsets.tolist(), f.samples[1]) == ([5, 15, 25], -6)
        assert (f.header[0][185], f.header[0][71]) == (634_856_555, -100)
    with pytest.raises(InputError, match="whole angles"):
        write_segy(tmp_path / "a.sgy", values, interval=2, angles=[5, 7.5, 10], **place)
