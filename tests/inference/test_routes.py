"""Zones, lithologies and Zarr through the table; resuming; and a GPU."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch
import xarray
import zarr

import rockcast as package
from data_gen.benchmark_cubes import IMPEDANCES, build
from rockcast.config import Executor
from rockcast.errors import InputError
from rockcast.inference import cluster, devices, engine, route
from rockcast.inference.job import Job
from rockcast.inference.model import Model
from rockcast.inference.table import tabulate
from rockcast.inference.table.lookup import TableJob
from rockcast.io.zarr import bricks
from rockcast.io.zarr import write as zarr_write
from rockcast.methods.base import PointMethod
from tests.helpers import SHIPPED, samples
from tests.inference.test_engine import PRIOR_STD, contents, run
from tests.pretend_gpu import pretend

ALONE = Executor(workers=1)


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    return build(tmp_path_factory.mktemp("cubes"), 150_000)


@pytest.fixture
def tabled(monkeypatch):
    monkeypatch.setattr(route, "WORTH_A_TABLE", 0)
    monkeypatch.setattr(route, "_TABLE_BLOCK_VALUES", 2**17)


def inputs(field):
    return {name: samples(field.parent / f"{name}.sgy") for name in IMPEDANCES}


def interrupt(monkeypatch, kind, after, *arguments, **settings):
    work = kind.run

    def stop(job, method, block):
        if block >= after:
            raise InputError("stopped")
        return work(job, method, block)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="stopped"):
        patch.setattr(kind, "run", stop)
        run(*arguments, executor=ALONE, **settings)


class Zoned(PointMethod):
    """The shipped model, for which zone k raises the impedances by k times 3 %."""

    zone_count, lithologies = 5, ("sand", "shale")

    def __init__(self):
        super().__init__()
        self.model = package.load(SHIPPED)
        self.targets, self.inputs, self.domain = self.model.targets, IMPEDANCES, self.model.domain

    def zones(self, block):
        return torch.tensor(block.time > 900 + 3 * block.crossline[:, None]) * 3 + 1

    def at_zones(self, values, zones):
        posterior = self.model.at(values * (1 + 0.03 * zones[..., None]))
        clay = posterior.mean()[..., 1]
        return replace(posterior, lithology=torch.stack([1 - clay, clay], -1))

    def predict(self, block):
        return self.at_zones(self._stack(block.data)[0], self.zones(block))

    def _at(self, values):
        return self.model.at(values)

    state = from_state = None


def test_each_zone_has_its_own_table_and_lithologies_are_cubes(
    field, tmp_path, monkeypatch, tabled
):
    monkeypatch.setattr(Model, "load", lambda *_: Zoned())
    summary = run(field, tmp_path / "table", outputs=("mean",))
    assert summary["path"] == "table" and summary["direct"] < 0.25 * summary["live"]
    run(field, tmp_path / "torch", outputs=("mean",), fast=False)
    for name, scale in ("porosity_mean", PRIOR_STD["porosity"]), ("shale_probability", 0.25):
        found, exact = (samples(tmp_path / way / f"{name}.sgy") for way in ("table", "torch"))
        assert np.mean(np.abs(found - exact) > 0.01 * scale) < 0.001
    assert exact == pytest.approx(samples(tmp_path / "torch" / "clay_mean.sgy"), abs=1e-5)
    pores = samples(tmp_path / "table" / "porosity_mean.sgy")
    assert pores[:, :200].mean() - pores[:, -20:].mean() > 0.01


def test_a_resume_keeps_the_table_or_mends_it(field, tmp_path, monkeypatch, tabled):
    run(field, tmp_path / "whole")
    for out in (tmp_path / "kept", tmp_path / "damaged"):
        interrupt(monkeypatch, TableJob, 3, field, out)
    table = tmp_path / "damaged" / ".inversion.table"
    table.write_bytes(table.read_bytes()[:-5000])
    assert run(field, table.parent)["resumed_blocks"] == 3 and not table.exists()
    monkeypatch.setattr(tabulate, "tabulate", None)
    summary = run(field, tmp_path / "kept")
    assert summary["resumed_blocks"] == 3 and summary["table"]["passed"]
    assert contents(tmp_path / "kept") == contents(table.parent) == contents(tmp_path / "whole")


@pytest.mark.parametrize("version", [1, 2])
def test_a_journal_is_resumed_in_its_own_blocks(field, tmp_path, monkeypatch, version):
    """The digest of the settings, and the journal of version 1, are those of release 0.1.0."""
    whole, out = run(field, tmp_path / "whole"), tmp_path / "out"
    assert (whole["identity"]["settings"], whole["identity"]["release"]) == (
        "d9e71e1dadf73ab2",
        "0.1.0",
    )
    interrupt(monkeypatch, Job, 3, field, out)
    if version == 1:
        lines = (out / ".inversion.journal").read_bytes().partition(b"\n")[2]
        head = {"version": 1, "blocks": whole["blocks"], "identity": whole["identity"]}
        (out / ".inversion.journal").write_bytes(json.dumps(head).encode() + b"\n" + lines)
    monkeypatch.setattr(PointMethod, "block_samples", 2**16)
    assert run(field, out)["resumed_blocks"] == 3
    assert contents(out) == contents(tmp_path / "whole")


def test_the_outside_flag_is_spot_checked_when_it_is_not_asked_for(field, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(PointMethod, "block_samples", 1000)
    monkeypatch.setattr(
        PointMethod, "outside", lambda _, b: calls.append(1) or b.data[IMPEDANCES[0]] > 9000
    )
    summary = run(field, tmp_path, flag_outside=False, fast=False)
    assert len(calls) < summary["blocks"] / 8 and summary["outside_is_estimate"]
    assert summary["outside"] == pytest.approx(
        (inputs(field)[IMPEDANCES[0]] > 9000).sum(), rel=0.05
    )


@pytest.mark.parametrize("fast", [False, True])
def test_compressed_chunks_are_read_once(field, tmp_path, monkeypatch, tabled, fast):
    """The cache holds two of the six chunks that an inline crosses."""
    axes = {"inline": np.arange(10), "crossline": np.arange(30), "time": 4.0 * np.arange(487)}
    for name, cube in (given := inputs(field)).items():
        store = xarray.Dataset({name: (tuple(axes), cube[:300].reshape(10, 30, -1))}, axes)
        store.to_zarr(tmp_path / name, zarr_format=2, encoding={name: {"chunks": (10, 5, 250)}})
    (tmp_path / "f.yaml").write_text(json.dumps({"seismic": {"attributes": {n: n for n in given}}}))
    for name in ("_LEAST", "_CACHED"):
        monkeypatch.setattr(bricks, name, 1)
    sizes, read, execute = [], zarr.Array.__getitem__, engine._execute

    def count(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(zarr.Array, "__getitem__", lambda *a: sizes.append(read(*a)) or sizes[-1])
            execute(*arguments)

    monkeypatch.setattr(engine, "_execute", count)
    run(tmp_path / "f.yaml", tmp_path / "out", fast=fast, executor=ALONE)
    assert sum(part.size for part in sizes) == 2 * 300 * 487
    exact = package.load(SHIPPED).posterior(**given).mean()[:300, :, 0].numpy()
    assert samples(tmp_path / "out" / "porosity_mean.sgy") == pytest.approx(exact, abs=2e-3)


def test_zarr_syncs_only_the_chunks_that_were_written(field, tmp_path, monkeypatch):
    monkeypatch.setattr(zarr_write, "_CHUNK_BYTES", 1)
    given = build(tmp_path / "cubes", 1_000_000)  # three inlines, a chunk each
    survey = package.field.field.load_field(given).survey(IMPEDANCES)
    writer, synced = zarr_write.ZarrWriter(tmp_path / "a.zarr", survey, "a"), []
    writer.create()
    monkeypatch.setattr(zarr_write, "sync_file", lambda path: synced.append(path.name))
    writer.write(710, np.ones((5, 487)))
    writer.sync()
    writer.sync()
    assert synced == ["1.0.0"]


@pytest.mark.parametrize("fast", [False, True])
def test_a_gpu_keeps_the_table_and_takes_larger_blocks(field, tmp_path, monkeypatch, fast):
    monkeypatch.setattr(route, "WORTH_A_TABLE", 0)
    on_cpu = run(field, tmp_path / "cpu", fast=fast)
    with pretend() as record:
        on_gpu = run(field, tmp_path / "gpu", fast=fast)
    assert on_gpu["path"] == on_cpu["path"] and "linalg_cholesky" in record.calls
    assert on_gpu["blocks"] == 1 and on_cpu["blocks"] == (1 if fast else 10)
    found, exact = (samples(tmp_path / side / "clay_std.sgy") for side in ("gpu", "cpu"))
    assert found == pytest.approx(exact, abs=2e-3 if fast else 1e-5)


def test_a_login_node_leaves_the_gpu_to_the_workers(field, tmp_path, monkeypatch):
    def on_workers(client, job, model, blocks, record):
        with pretend():
            method = model.load()
            assert method.device.type == "cuda"
            record([job.run(method, block) for block in blocks])

    monkeypatch.setattr(cluster, "connect", lambda _: memoryview(b""))
    monkeypatch.setattr(cluster, "run_on_cluster", on_workers)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    executor = Executor("dask", address="tcp://127.0.0.1:0")
    assert run(field, tmp_path, device="cuda", executor=executor)["blocks"] == 1


def test_workers_on_one_machine_take_the_gpus_in_turn(tmp_path, monkeypatch):
    monkeypatch.setattr(devices.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    seats = []  # each holds its lock, as a process would
    claim = devices._seat.__wrapped__
    monkeypatch.setattr(devices, "_seat", lambda: seats.append(claim()) or seats[-1])
    assert [devices.own_device("auto") for _ in range(3)] == ["cuda:0", "cuda:1", "cuda:0"]
    seats[1][1].release()
    assert (devices.own_device("cuda"), devices.own_device("cpu")) == ("cuda:1", "cpu")
