import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from rockcast.errors import InputError
from rockcast.io.segy.write import SegyWriter, write_segy
from rockcast.io.source import Source
from rockcast.io.survey.summary import summarise
from rockcast.io.survey.survey import Survey
from rockcast.io.zarr import write as zarr_write
from rockcast.io.zarr.write import ZarrWriter
from tests.io.segy_files import build, grid, load, ramp

xr = pytest.importorskip("xarray")
pytest.importorskip("zarr")

INLINE, CROSSLINE = grid().values()
RAGGED = [7, 2, 11, 0, 5, 9, 4, 1, 10]


def contents(store):
    return {p.relative_to(store): p.read_bytes() for p in store.rglob("*") if p.is_file()}


def dataset(**coordinates):
    axes = {
        "inline": [100, 101, 102],
        "crossline": [20, 22, 24, 26],
        "time": 8 + 4.0 * np.arange(10),
    }
    return xr.Dataset({"ip": (tuple(axes), ramp().reshape(3, 4, 10))}, axes | coordinates)


@pytest.fixture
def ragged(tmp_path, monkeypatch):
    monkeypatch.setattr(zarr_write, "_CHUNK_BYTES", 320)
    fields = grid() | {109: 100, 181: 25 * INLINE, 185: 10 * CROSSLINE}
    return load(build(tmp_path / "a.sgy", ramp(), fields, rows=RAGGED))


def write(path, survey, values):
    writer = ZarrWriter(path, survey, "ip", "(m/s)(g/cm3)", ["Method: mdn"])
    writer.create()
    writer.write(0, values)
    writer.finish()
    return path


@pytest.mark.filterwarnings("error")
def test_output_opens_in_xarray_and_reads_back(ragged, tmp_path):
    store = write(tmp_path / "ø [1].zarr", *ragged)
    result = xr.open_zarr(store, chunks=None)
    expected = np.where(np.isin(np.arange(12), RAGGED)[:, None], ramp(), np.nan)
    assert result.ip.dims == ("inline", "crossline", "time")
    assert_array_equal(result.ip, expected.reshape(3, 4, 10))
    assert result.ip.sel(inline=101, crossline=26, time=104).x == 2525
    assert (result.ip.units, result.time.units, result.history) == (
        "(m/s)(g/cm3)",
        "ms",
        "Method: mdn",
    )
    both = Survey({"p_impedance": Source(store), "stack1": Source(tmp_path / "a.sgy")})
    for values in both.read(slice(None)).values():
        assert_array_equal(values, ramp()[sorted(RAGGED)])
    summary = summarise(store)
    assert (summary["traces"], summary["start_ms"], summary["max"]) == (9, 100, 6109)


def test_blocks_from_several_processes_and_a_resume_give_the_same_bytes(ragged, tmp_path):
    survey, values = ragged
    first, again = (
        ZarrWriter(tmp_path / "b.zarr", survey, "ip", "(m/s)(g/cm3)", ["Method: mdn"]) for _ in "ab"
    )
    assert not first.resumable()
    first.create()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(first.write, range(6), values[:6, None]))
    assert again.resumable() and not again.path.exists()
    again.write(5, values[5:])
    again.finish()
    assert contents(again.path) == contents(write(tmp_path / "c.zarr", survey, values))


def test_a_store_replaces_only_a_store(ragged, tmp_path):
    survey, values = ragged
    write(write(tmp_path / "b.zarr", survey, values), survey, values + 1)
    assert np.nanmin(load(tmp_path / "b.zarr")[1]) == 5001
    (tmp_path / "mine").mkdir()
    with pytest.raises(InputError, match="not a Zarr store"):
        write(tmp_path / "mine", survey, values)


def test_a_diagonal_line_is_stored_by_trace(tmp_path):
    numbers = np.arange(12) + 1
    write_segy(tmp_path / "a.sgy", ramp(), inline=numbers, crossline=numbers, interval=5)
    write(tmp_path / "a.zarr", *load(tmp_path / "a.sgy"))
    (cube,) = xr.open_zarr(tmp_path / "a.zarr", chunks=None).values()
    assert cube.dims == ("trace", "time")
    survey, values = load(tmp_path / "a.zarr")
    assert_array_equal(values, ramp())
    assert_array_equal(survey.inline, numbers)


def test_gathers_with_fractional_angles(tmp_path):
    values = ramp(24).reshape(12, 2, 10)
    axes = dict(dataset().coords, angle=[2.5, 7.5])
    gathers = ("inline", "crossline", "angle", "time"), values.reshape(3, 4, 2, 10)
    xr.Dataset({"gathers": gathers}, axes).to_zarr(tmp_path / "a.zarr", zarr_format=2)
    survey, read = load(tmp_path / "a.zarr", "gathers")
    assert_array_equal(read, values)
    assert_array_equal(survey.axis("gathers"), [2.5, 7.5])


@pytest.mark.parametrize("version", [2, 3])
def test_a_packed_and_transposed_store_from_xarray_becomes_segy(tmp_path, version):
    source = dataset(time=("time", 0.008 + 0.004 * np.arange(10), {"units": "s"}))
    source["ip"] = (source.ip * 1000).where(source.ip != 5003).assign_attrs(units="kg/m2/s")
    packing = {"dtype": "i2", "scale_factor": 1000, "_FillValue": -1, "chunks": (4, 2, 3)}
    source.transpose("time", "inline", "crossline").rename(inline="iline", time="twt").to_zarr(
        tmp_path / "a.zarr", zarr_format=version, consolidated=False, encoding={"ip": packing}
    )
    survey, values = load(tmp_path / "a.zarr")
    assert_allclose(values, np.where(ramp() == 5003, np.nan, ramp()), 1e-6)
    assert_array_equal(survey.read(np.array([11, 0, 6]))["p_impedance"], values[[11, 0, 6]])
    writer = SegyWriter(tmp_path / "b.sgy", survey, "ip")
    writer.create()
    writer.write(0, values, survey.headers(slice(None)))
    writer.finish()
    with segyio.open(writer.path) as f:
        assert (f.ilines.tolist(), f.xlines[-1], f.samples[1]) == ([100, 101, 102], 26, 12)


def test_one_of_several_variables_is_named_in_the_path(tmp_path):
    dataset().assign(other=dataset().ip / 2).to_zarr(tmp_path / "a.zarr", consolidated=False)
    with pytest.raises(InputError, match=r"several cubes \(ip, other\)"):
        load(tmp_path / "a.zarr")
    assert_array_equal(load(tmp_path / "a.zarr" / "other")[1], ramp() / 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign_coords(time=np.arange(10) ** 2), "even steps"),
        (lambda d: d.assign_coords(time=np.arange(10) * 0.004), "seconds"),
        (lambda d: d.drop_vars("inline"), "no inline coordinate"),
        (lambda d: d.rename(inline="row"), "dimensions"),
        (lambda d: d.assign_attrs(rockcast_format=99), "newer"),
    ],
)
def test_unclear_stores_are_refused(tmp_path, change, message):
    change(dataset()).to_zarr(tmp_path / "a.zarr", consolidated=False)
    with pytest.raises(InputError, match=rf"a\.zarr.*{message}"):
        load(tmp_path / "a.zarr")


def test_a_plain_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a readable Zarr store"):
        load(tmp_path)
