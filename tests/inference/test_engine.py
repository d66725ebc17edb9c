"""Cubes in, cubes out, through the model that ships."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections import namedtuple

import numpy as np
import pytest
import segyio
import xarray

import rockcast as package
from data_gen.benchmark_cubes import build
from rockcast.config import Executor, Settings
from rockcast.errors import InputError
from rockcast.field.field import load_field
from rockcast.inference import folder, route
from rockcast.inference.engine import invert_cubes
from rockcast.inference.job import Job
from rockcast.inference.lock import folder_lock
from rockcast.io.segy.write import SegyWriter, write_segy
from rockcast.names import TARGETS
from tests.helpers import SHIPPED, rockcast, samples

PRIOR_STD = dict(zip(TARGETS, (0.0825, 0.2357, 0.2995), strict=True))


def run(field, out, **settings):
    settings = {"outputs": ("mean", "std")} | settings
    return invert_cubes(SHIPPED, load_field(field), out, Settings(**settings))


def contents(out):
    return {path.name: path.read_bytes() for path in out.glob("*.sgy")}


@pytest.fixture
def field(tmp_path):
    return build(tmp_path / "cubes", 80_000)


@pytest.fixture
def flawed(tmp_path):
    """With a null, a dead trace, a NaN, a rock never seen, cut-offs, and two trace orders."""
    random = np.random.default_rng(0)
    p = random.uniform(7000, 12000, (120, 300))
    s = p * random.uniform(0.55, 0.66, p.shape)
    p[0, :5], s[1], p[2, 7], s[3, 9] = -999.25, 0, np.nan, 900
    inline, crossline = np.indices((10, 12)).reshape(2, -1) + 1
    for name, cube, order in ("p", p, np.arange(120)), ("s", s, random.permutation(120)):
        place = {
            "inline": inline[order],
            "crossline": crossline[order],
            "x": 5e5 + 25 * inline[order],
            "y": 6e6 + 25 * crossline[order],
        }
        write_segy(
            tmp_path / f"{name}.sgy", cube[order], **place, interval=2, start=1000, ibm=name == "p"
        )
    (tmp_path / "field.yaml").write_text(
        "seismic: {attributes: {p_impedance: p.sgy, s_impedance: s.sgy}}\n"
        "pay: {porosity: 0.12, clay: 0.4, water_saturation: 0.6}\n"
        "facies: {shale: {clay: [0.5, 1]}}"
    )
    return tmp_path / "field.yaml", p, s


@pytest.mark.parametrize("path", ["torch", "table"])
def test_cubes_hold_the_models_answer_and_nulls_stay_null(flawed, tmp_path, monkeypatch, path):
    field, p, s = flawed
    monkeypatch.setattr(route, "WORTH_A_TABLE", 0)
    statistics = ("mean", "std", "map", "q10")
    summary = run(field, tmp_path / "out", outputs=statistics, fast=path == "table")
    assert summary["path"] == path
    assert (summary["null"], summary["live"]) == (306, p.size - 306)

    posterior = package.load(SHIPPED).posterior(p_impedance=p, s_impedance=s)
    for name, exact in posterior.summary(statistics).items():
        found = samples(tmp_path / "out" / f"{name}.sgy")
        assert np.array_equal(np.isnan(found), np.isnan(exact))
        wrong = np.abs(found - exact) > 0.01 * PRIOR_STD[name.rpartition("_")[0]]
        assert wrong.mean() <= (0.01 if name.endswith("map") else 0.001), name
    draws = posterior.sample(400)[:, 10:14].numpy()
    porosity, clay, water = np.moveaxis(draws, -1, 0)
    by_drawing = {
        "pay_probability": (porosity >= 0.12) & (clay <= 0.4) & (water <= 0.6),
        "shale_probability": clay >= 0.5,
        "hydrocarbon_porosity": porosity * (1 - water),
    }
    for name, values in by_drawing.items():
        found = samples(tmp_path / "out" / f"{name}.sgy")[10:14]
        assert found.mean() == pytest.approx(values.mean(), rel=0.03)
    flags = samples(tmp_path / "out" / "outside_training.sgy")
    assert flags[3, 9] == 1 and np.nansum(flags) == summary["outside"] < 20

    with (
        segyio.open(tmp_path / "p.sgy") as given,
        segyio.open(tmp_path / "out" / "clay_q10.sgy") as made,
    ):
        assert int(made.format) == 5 and b"10 % quantile of clay" in made.text[0]
        assert [dict(h) for h in made.header[::17]] == [dict(h) for h in given.header[::17]]


def test_the_table_answers_for_most_samples_and_never_between_two_modes(tmp_path):
    field = build(tmp_path / "cubes", 1_500_000)
    summary = run(field, tmp_path / "out", outputs=("map",))
    assert summary["path"] == "table" and summary["direct"] < 0.1 * summary["live"]
    cubes = {n: samples(field.parent / f"{n}.sgy")[:100] for n in ("p_impedance", "s_impedance")}
    exact = package.load(SHIPPED).posterior(**cubes).mode()[..., 2].numpy()
    found = samples(tmp_path / "out" / "water_saturation_map.sgy")[:100]
    assert 0.02 < np.mean(exact == 1) < 0.98  # so the MAP does jump
    wrong = np.abs(found - exact) > 0.003
    assert wrong.mean() < 0.01
    jumped = wrong & (exact == 1)
    assert not jumped.any() or np.abs(found[jumped, None] - exact[exact < 1]).min(1).max() < 0.003


def test_a_table_that_fails_its_check_is_not_used(field, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(route, "WORTH_A_TABLE", 0)
    monkeypatch.setattr("rockcast.inference.table.tabulate._MISSES", -1)
    monkeypatch.setattr("rockcast.inference.table.tabulate._ATTEMPTS", 1)
    assert run(field, tmp_path / "out")["path"] == "torch"
    assert "not accurate enough" in caplog.text


def test_realizations_of_the_input_are_averaged(tmp_path):
    p, s = np.array([8000.0, 11000.0]), 5500.0
    for name, value in ("a", p[0]), ("b", p[1]), ("s", s):
        write_segy(
            tmp_path / f"{name}.sgy", np.full((2, 3), value), inline=1, crossline=[1, 2], interval=4
        )
    (tmp_path / "f.yaml").write_text(
        "seismic: {attributes: {p_impedance: [a.sgy, b.sgy], s_impedance: s.sgy}}"
    )
    run(tmp_path / "f.yaml", tmp_path / "out")
    each = package.load(SHIPPED).posterior(p_impedance=p, s_impedance=s)
    mean, std = each.mean()[:, 0].numpy(), each.std()[:, 0].numpy()
    assert samples(tmp_path / "out" / "porosity_mean.sgy") == pytest.approx(mean.mean(), abs=1e-5)
    pooled = np.sqrt(np.mean(std**2) + mean.var())
    assert samples(tmp_path / "out" / "porosity_std.sgy") == pytest.approx(pooled, abs=1e-5)


def test_zarr_out_equals_segy_out_and_is_mapped(flawed, tmp_path):
    for form in ("segy", "zarr"):
        words = (
            f"checkpoint={SHIPPED}",
            "outputs=[mean]",
            f"format={form}",
            f"out={tmp_path / form}",
        )
        assert rockcast("invert", flawed[0], *words) == 0
    cube = xarray.open_zarr(tmp_path / "zarr" / "clay_mean.zarr")["clay_mean"]
    assert cube.dims == ("inline", "crossline", "time") and cube.attrs["units"] == "v/v"
    np.testing.assert_array_equal(
        cube.values.reshape(120, -1), samples(tmp_path / "segy" / "clay_mean.sgy")
    )
    maps = [(tmp_path / form / "net_pay.xyz").read_text() for form in ("segy", "zarr")]
    assert maps[0] == maps[1]


def test_a_full_disk_leaves_a_run_that_resumes(field, tmp_path, monkeypatch):
    run(field, tmp_path / "whole")
    out, write = tmp_path / "out", SegyWriter.write

    def fill_up(writer, first, *block):
        with writer._reporting():
            if first > 90:
                raise OSError(28, os.strerror(28))
        write(writer, first, *block)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(SegyWriter, "write", fill_up)
        run(field, out, executor=Executor(workers=1))
    assert not [path for path in out.iterdir() if not path.name.startswith(".")]

    blocks, work = [], Job.run
    monkeypatch.setattr(Job, "run", lambda *args: blocks.append(args[2]) or work(*args))
    assert run(field, out)["resumed_blocks"] == 3
    assert sorted(blocks) == [3, 4]
    assert contents(out) == contents(tmp_path / "whole")


def test_sigkill_loses_nothing(tmp_path):
    field, out = build(tmp_path / "cubes", 500_000), tmp_path / "out"
    words = ["invert", field, f"checkpoint={SHIPPED}", "outputs=[q50]", "executor.workers=1"]
    process = subprocess.Popen([sys.executable, "-m", "rockcast", *words, f"out={out}"])
    journal, deadline = out / ".inversion.journal", time.monotonic() + 120
    while not (journal.exists() and journal.read_bytes().count(b"\n") > 1):
        assert time.monotonic() < deadline and process.poll() is None
        time.sleep(0.005)
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert not list(out.glob("[!.]*"))
    journal.write_bytes(journal.read_bytes() + b"29 1")  # torn, as by a power cut
    assert rockcast(*words, f"out={out}") == 0
    summary = json.loads((out / "inversion.json").read_text())
    assert 0 < summary["resumed_blocks"] < summary["blocks"]
    run(field, tmp_path / "whole", outputs=("q50",))
    assert contents(out) == contents(tmp_path / "whole")


@pytest.mark.parametrize("change", ["inputs", "model", "settings"])
def test_results_give_way_to_a_changed_run_only_on_request(field, tmp_path, change):
    out, model, outputs = tmp_path / "out", SHIPPED, ("mean", "std")
    run(field, out)
    before = contents(out)
    if change == "inputs":
        os.utime(field.parent / "s_impedance.sgy", ns=(1, 1))
    elif change == "model":
        other = package.load(SHIPPED)
        other.head.linear.bias += 0.1
        package.methods.store.save_method(other, model := tmp_path / "other.ckpt")
    else:
        outputs = ("mean",)
    with pytest.raises(InputError, match=f"change of {change}"):
        invert_cubes(model, load_field(field), out, Settings(outputs))
    assert contents(out) == before
    invert_cubes(model, load_field(field), out, Settings(outputs, overwrite=True))
    assert len(contents(out)) == 3 * len(outputs) + 1


def test_an_input_is_never_replaced(field):
    shutil.move(field.parent / "p_impedance.sgy", field.parent / "clay_mean.sgy")
    field.write_text(field.read_text().replace("p_impedance.sgy", "clay_mean.sgy"))
    with pytest.raises(InputError, match="is an input"):
        run(field, field.parent, overwrite=True)


def test_too_little_space_is_found_before_the_start(field, tmp_path, monkeypatch):
    usage = namedtuple("usage", "free")
    monkeypatch.setattr(folder.shutil, "disk_usage", lambda _: usage(2_000_000))
    with pytest.raises(InputError, match=r"need 3\.\d MB .* only 2\.0 MB"):
        run(field, tmp_path / "out")
    assert not list((tmp_path / "out").glob("*.part"))


def test_two_runs_cannot_share_a_folder(field, tmp_path):
    words = ["invert", field, f"checkpoint={SHIPPED}", f"out={tmp_path / 'out'}"]
    with folder_lock(tmp_path / "out"):
        second = subprocess.run([sys.executable, "-m", "rockcast", *words], capture_output=True)
    assert second.returncode == 2 and b"another rockcast run" in second.stderr


def test_inverting_attributes_starts_without_the_slow_imports(field, tmp_path):
    words = ["invert", str(field), f"checkpoint={SHIPPED}", "outputs=[mean]", f"out={tmp_path}"]
    script = f"import sys; from rockcast.cli.main import main; main({words}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (tmp_path / "clay_mean.sgy").exists()
    assert not {"scipy.special", "matplotlib", "lightning"} & set(done.stdout.split())


def test_a_missing_extra_is_named_before_any_work(monkeypatch):
    monkeypatch.setattr("rockcast.config.find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"rockcast\[dask\]"):
        Settings(executor=Executor("dask"))
