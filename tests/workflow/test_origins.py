"""Output folders of release 0.1.0 are still recognised. The digests here were computed by it."""

import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from rockcast.cli.config import configure
from rockcast.field.spec.field import FieldSpec, Location, WellSpec
from rockcast.field.spec.seismic import (
    Cutoff,
    GathersSpec,
    MonitorSpec,
    Ricker,
    SeismicSpec,
    StackSpec,
)
from rockcast.io.fingerprint import fingerprint
from rockcast.io.source import Source
from rockcast.io.wells.paths import CheckshotFile, DeviationFile
from rockcast.workflow import ledger
from tests.helpers import rockcast


def every_kind_of_key():
    path = Path("/nowhere/file")
    stack = StackSpec(path=path, angles=(0, 10), wavelet=Ricker(25.0))
    well = WellSpec(
        name="A",
        logs=(path,),
        checkshots=CheckshotFile(path),
        deviation=DeviationFile(path),
        location=Location(inline=1, crossline=2),
    )
    seismic = SeismicSpec(
        stacks=(stack,),
        gathers=GathersSpec(path=path),
        monitor=MonitorSpec(stacks=(stack,)),
        velocity=Source(path),
        background=Cutoff(6.0),
    )
    return FieldSpec(wells=(well,), seismic=seismic, path=path)


@pytest.mark.skipif(sys.platform == "win32", reason="the digest holds a POSIX path")
def test_a_field_has_the_fingerprint_that_it_had():
    assert fingerprint(every_kind_of_key()) == "c1f264d7711e2f57"


def test_a_model_has_the_origin_that_it_had(tmp_path):
    assert rockcast("train", "experiment=paper", "method=prior", f"out={tmp_path}") == 0
    results = json.loads((tmp_path / ".results.json").read_text())["results"]
    assert results["model.ckpt"] == "7abebce4f9a05921:0"


@pytest.mark.parametrize(
    ("words", "released"),
    [
        (["field.yaml"], "method.steps=5000"),
        (["stacks.yaml", "method.kernels=2"], "method.steps=6000 method.width=40 method.layers=8"),
    ],
)
def test_a_model_of_the_released_defaults_is_kept(demo, tmp_path, words, released):
    line = "train", demo / words[0], *words[1:], "rock.fit=false", f"out={tmp_path}"
    assert rockcast(*line, *released.split(), "trainer.max_steps=2") == 0
    results = tmp_path / ".results.json"
    steps = released.split()[0].partition("=")[2]
    results.write_text(results.read_text().replace(':2"', f':{steps}"'))
    before = (tmp_path / "model.ckpt").read_bytes()
    assert rockcast(*line) == 0 and (tmp_path / "model.ckpt").read_bytes() == before
    assert rockcast(*line, "method.steps=3") == 2


def test_scores_of_the_released_defaults_may_be_renewed(tmp_path):
    line = "evaluate", "experiment=paper", "method=mdn", "trainer.max_steps=2", f"out={tmp_path}"
    assert rockcast(*line, "method.steps=5000") == 0
    assert rockcast(*line) == 0
    assert rockcast(*line, "method.kernels=3") == 2


def test_a_new_key_counts_only_when_it_is_set():
    @dataclass
    class Before:
        a: int

    @dataclass
    class After(Before):
        b: int = 0

    assert fingerprint(Before(1)) == fingerprint(After(1)) != fingerprint(replace(After(1), b=2))


def test_a_new_setting_counts_only_when_it_is_set(monkeypatch):
    monkeypatch.setitem(ledger._FIRST_KEYS, "method/monte_carlo", "")
    default, changed = (configure("method=monte_carlo", *more) for more in ([], ["method.draws=9"]))
    assert "draws" not in ledger.significant("method", default.method)
    assert ledger.significant("method", changed.method)["draws"] == 9
