"""Traces from stores whose chunks are too large to keep."""

import errno
import pickle

import numpy as np
import pytest
import zarr

from rockcast.io.zarr import bricks

CUBE = np.random.default_rng(0).normal(size=(23, 17, 40)).astype(">f4")


@pytest.fixture
def read(monkeypatch):
    """The size of each read of a store. A brick holds about two inlines."""
    for name, size in ("_LEAST", 1), ("_MOST", 6000), ("_CACHED", 5000):
        monkeypatch.setattr(bricks, name, size)
    sizes, plain = [], zarr.Array.__getitem__
    monkeypatch.setattr(zarr.Array, "__getitem__", lambda *a: sizes.append(1) or plain(*a))
    return sizes


def stored(tmp_path, chunks, vertical):
    chunks = (*chunks[:vertical], chunks[2], *chunks[vertical:2])
    data = np.moveaxis(CUBE, -1, vertical)
    return bricks.Bricks(zarr.create_array(tmp_path / "a", data=data, chunks=chunks), vertical)


def every_trace(source):
    return np.concatenate([source.read(rows) for rows in np.array_split(np.arange(23 * 17), 30)])


@pytest.mark.parametrize("vertical", [0, 1, 2])
@pytest.mark.parametrize("chunks", [(23, 17, 1), (10, 9, 7), (30, 30, 64)])
def test_large_chunks_are_unpacked_once(tmp_path, read, chunks, vertical):
    source = pickle.loads(pickle.dumps(stored(tmp_path, chunks, vertical)))
    read.clear()
    assert np.array_equal(every_trace(source), CUBE.reshape(-1, 40))
    assert read
    read.clear()
    assert np.array_equal(every_trace(source), CUBE.reshape(-1, 40)) and not read


def test_a_full_temporary_folder_only_slows_it(tmp_path, read, monkeypatch, caplog):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    source = stored(tmp_path, (23, 17, 1), 2)
    monkeypatch.setattr(bricks.tempfile, "TemporaryFile", full)
    assert np.array_equal(every_trace(source), CUBE.reshape(-1, 40))
    assert caplog.text.count("Point TMPDIR") == 1
