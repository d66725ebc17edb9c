import json

import numpy as np
import pytest

from rockcast.cli.config import configure
from rockcast.experiments.two_reservoirs import WELL, build
from rockcast.field.block import Block
from tests.helpers import rockcast, study_for


@pytest.fixture(scope="module")
def section(tmp_path_factory):
    study = study_for(build(tmp_path_factory.mktemp("section"), 1))
    names = ["stack1", *(f"truth_{name}" for name in study.field.spec.truth)]
    return study, Block.read(study.field.survey(names), slice(None))


def fitted(study, name, *words):
    return study.fit(configure(f"method={name}", *words).method)


def test_wells_and_seismic_together_beat_either_and_find_the_second_sand(section):
    study, block = section
    methods = [
        fitted(study, f"geostatistical{mode}") for mode in ("", "_wells_only", "_seismic_only")
    ]
    truth = np.stack([block.data[f"truth_{name}"] for name in methods[0].targets], -1)
    joint, wells, seismic = (method.predict(block) for method in methods)
    errors = [
        ((p.mean().numpy() - truth)[WELL + 15 :] ** 2).mean((0, 1)) for p in (joint, wells, seismic)
    ]
    assert (errors[0] < np.minimum(*errors[1:])).all()
    second = (truth[..., 1] < 0.6) & (np.arange(50) > 25)
    assert joint.mean()[..., 1][second].mean() < 0.75 < 0.9 < wells.mean()[..., 1][second].mean()
    spread = joint.std()[..., 0].mean(1)[[WELL, WELL + 2, WELL + 10, WELL + 50]]
    assert (spread.diff() > 0).all() and spread[0] < 0.05 * spread[-1]


def test_beds_thinner_than_a_sample_are_honoured_at_the_well(section):
    study, _ = section
    method, well = fitted(study, "geostatistical"), study.seismic.wells[0]
    time, solution = method.solve(well.block)
    assert len(time) == 4 * len(well.time)
    logged = np.interp(time, well.fine_time, well.fine["porosity"])
    assert solution.best[0, 0].numpy() == pytest.approx(logged, abs=0.003)


@pytest.mark.parametrize(
    "words",
    [
        "method.iterations=1",
        "method.solver=mcmc method.warmup=2 method.draws=16 method.iterations=4",
    ],
)
def test_a_run_that_has_not_converged_says_so(tmp_path, words, capsys):
    assert (
        rockcast(
            "run", "experiment=two_reservoirs", *words.split(), "blind=false", f"out={tmp_path}"
        )
        == 0
    )
    assert json.loads((tmp_path / "inversion.json").read_text())["unconverged"] > 60
    assert "Raise method.iterations" in capsys.readouterr().err
    assert "did not converge" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures" / "geostatistical_probability.png").exists()
    assert (tmp_path / "figures" / "geostatistical_misfit.png").exists()
