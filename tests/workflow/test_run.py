"""The commands from end to end, on the demo field and on real data."""

import json

import numpy as np
import pytest
import segyio

from rockcast.methods.study import Study
from rockcast.names import NULL, TARGETS
from rockcast.workflow.evaluate import assess
from tests.conftest import ROOT
from tests.helpers import rockcast, samples, study_for

QUICK = ["trainer.max_steps=300", "method.width=32", "method.kernels=4", "method.batch_size=256"]


@pytest.fixture
def field(demo):
    return demo / "field.yaml"


def test_the_demo_recovers_its_own_geology_and_a_rerun_changes_nothing(tmp_path):
    assert rockcast("demo", *QUICK, f"out={tmp_path}") == 0
    for target, least in zip(TARGETS, (0.85, 0.8, 0.8), strict=True):
        truth = samples(tmp_path / "field" / "truth" / f"{target}.sgy")
        mean, low, high = (samples(tmp_path / f"{target}_{s}.sgy") for s in ("mean", "q10", "q90"))
        assert np.corrcoef(truth.ravel(), mean.ravel())[0, 1] > least
        assert np.mean((low <= truth) & (truth <= high)) > 0.7
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["mdn"]["porosity"]["crps"] < 0.5 * metrics["prior"]["porosity"]["crps"]
    assert (
        json.loads((tmp_path / "evaluation.json").read_text())["methods"]["mdn"]["basis"] == "blind"
    )
    assert "Channel" in (tmp_path / "report.html").read_text()

    kept = [*tmp_path.glob("*.sgy"), tmp_path / "model.ckpt", tmp_path / "calibration.yaml"]
    stamps = [path.stat().st_mtime_ns for path in kept]
    assert rockcast("demo", *QUICK, "blind=false", f"out={tmp_path}") == 0
    assert [path.stat().st_mtime_ns for path in kept] == stamps


def test_no_fold_sees_the_well_it_is_scored_at(field, monkeypatch):
    seen, fit = [], Study.fit

    def spy(study, method):
        seen.append({well.name for well in study.field.wells})
        assert not study.calibrated
        return fit(study, method)

    monkeypatch.setattr(Study, "fit", spy)
    study = study_for(field, "method=linear")
    result = assess(study, study.config.method)
    everyone = {"Crest", "Channel", "Flank"}
    assert [everyone - wells for wells in seen] == [{p.place} for p in result.predictions]
    assert len(seen) == 3


def test_evaluate_writes_the_agreed_metrics(field, tmp_path):
    assert rockcast("evaluate", field, "methods=[linear,prior]", f"out={tmp_path}") == 0
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert {name: tuple(table) for name, table in metrics.items()} == dict.fromkeys(
        ("linear", "prior"), TARGETS
    )
    keys = ["correlation", "rmse", "relative_error", "crps", "coverage80", "coverage90"]
    assert list(metrics["linear"]["clay"]) == keys
    assert (tmp_path / "figures" / "reliability.png").exists()
    assert rockcast("evaluate", field, "methods=[prior]", f"out={tmp_path}") == 2


def test_select_scores_candidates_on_the_wells(field, tmp_path):
    choices = [
        "method.candidates.kernels=[2,3]",
        "method.candidates.width=8",
        "trainer.max_steps=20",
    ]
    assert rockcast("select", field, *choices, f"out={tmp_path}") == 0
    assert (tmp_path / "selection.csv").read_text().count(",wells,") == 2


def test_an_edited_calibration_is_used_and_kept(field, tmp_path):
    assert rockcast("calibrate", field, f"out={tmp_path}") == 0
    path = tmp_path / "calibration.yaml"
    path.write_text(edited := path.read_text() + "# looked at\n")
    assert (
        rockcast("generate", field, f"calibration={path}", "data.size=100", f"out={tmp_path}") == 0
    )
    assert path.read_text() == edited


def test_f3_gives_porosity_on_the_sections_geometry(data, tmp_path, monkeypatch):
    monkeypatch.setenv("ROCKCAST_DATA", str(data))
    assert (
        rockcast("run", ROOT / "examples" / "f3.yaml", *QUICK, "blind=false", f"out={tmp_path}")
        == 0
    )
    with (
        segyio.open(data / "f3" / "p_impedance.sgy") as given,
        segyio.open(tmp_path / "porosity_mean.sgy") as made,
    ):
        for axis in ("ilines", "xlines", "samples"):
            assert np.array_equal(getattr(made, axis), getattr(given, axis))
        impedance, porosity = given.trace.raw[:], made.trace.raw[:]
    live = impedance < 1e29
    assert np.array_equal(porosity != NULL, live)
    assert np.corrcoef(impedance[live], porosity[live])[0, 1] < -0.8


def test_trained_on_f1a_it_inverts_the_logs_of_19a(data, tmp_path, monkeypatch):
    monkeypatch.setenv("ROCKCAST_DATA", str(data))
    assert rockcast("train", ROOT / "examples" / "volve_f1a.yaml", *QUICK, f"out={tmp_path}") == 0
    files = ",".join(
        str(data / "volve" / "19A" / name) for name in ("elastic.csv", "petrophysics.las")
    )
    given = [f"checkpoint={tmp_path / 'model.ckpt'}", f"logs=[{files}]", "curves.porosity=PHIF"]
    assert rockcast("invert", *given, f"out={tmp_path}") == 0
    result = np.genfromtxt(tmp_path / "posterior.csv", delimiter=",", names=True)
    reservoir = result[(result["depth"] > 3825) & (result["depth"] < 3900)]
    assert 0.15 < np.median(reservoir["porosity_mean"]) < 0.27
    assert {f"{target}_q90" for target in TARGETS} <= set(result.dtype.names)
    assert (tmp_path / "figures" / "posterior.png").exists()
