from dataclasses import replace

import numpy as np
import pytest
import torch
import yaml

from benchmarks import seis2rock_solve as peer
from rockcast.cli.config import configure
from rockcast.config import Settings
from rockcast.experiments.smeaheia import write_field
from rockcast.field.block import Block
from rockcast.inference.engine import invert_cubes
from rockcast.methods.seis2rock.model import Seis2Rock
from rockcast.methods.store import save_method
from rockcast.names import TARGETS
from tests.helpers import samples, study_for
from tests.methods.seis2rock.earth import reservoir

ANGLES = range(0, 51, 5)


def fitted(study, *words):
    method = study.fit(configure("method=seis2rock", *words).method)
    return method, Block.read(study.field.survey(method.inputs), slice(None))


def errors(method, block, model):
    """Over those of the background."""
    mean = method.predict(block).mean().numpy()
    return np.array(
        [
            np.linalg.norm(mean[..., i].ravel() - model[name].ravel())
            / np.linalg.norm(model[f"background_{name}"] - model[name])
            for i, name in enumerate(TARGETS)
        ]
    )


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    model = reservoir((1, 40, 100))
    return study_for(
        write_field(tmp_path_factory.mktemp("noisy"), model, (5, 30), noise=0.3, angles=ANGLES)
    ), model


@pytest.mark.parametrize(("shape", "gaps"), [((1, 9, 70), False), ((4, 5, 90), True)])
def test_the_solve_reaches_pylops_minimum(shape, gaps):
    data = peer.make_data(shape, gaps)
    run, dims = peer.theirs(data, blocky=False)
    theirs = peer.inner(run(400)[0], dims)
    assert np.linalg.norm(peer.ours(data, blocky=False) - theirs) < 0.01 * np.linalg.norm(theirs)


@pytest.mark.parametrize(
    "words", ["regulariser=laplacian", "regulariser=total_variation", "elastic=rock_model"]
)
def test_its_own_settings_beat_the_background_on_noisy_data(noisy, words, caplog):
    study, model = noisy
    assert (errors(*fitted(study, f"method.{words}"), model) < 0.8).all()
    assert "AMPLIFIED" not in caplog.text


def test_the_papers_six_functions_are_never_silent_on_noisy_data(noisy, caplog):
    method, block = fitted(noisy[0], "method.basis_functions=6", "method.regulariser=laplacian")
    assert "NOISE IS AMPLIFIED" in caplog.text
    mean = method.predict(block).mean()
    assert 0 <= mean.min() <= mean.max() <= 1


def test_it_is_differentiable_from_the_gathers_and_can_be_fine_tuned(noisy, caplog):
    caplog.set_level("INFO", "rockcast")
    method, block = fitted(noisy[0], "method.regulariser=laplacian", "method.steps=2")
    assert "Fine-tuning" in caplog.text

    def total(gathers):
        return (
            method.predict(replace(block, data={**block.data, "gathers": gathers}))
            .loc[3, 40:44, 0]
            .sum()
        )

    gathers = block.data["gathers"].clone().requires_grad_()
    (slope,) = torch.autograd.grad(total(gathers), gathers)
    step = 1e-3 * slope / slope.abs().max()
    change = (total(gathers + step) - total(gathers - step)).item() / 2
    assert change == pytest.approx((slope * step).sum().item(), rel=0.03)


@pytest.mark.parametrize("regulariser", ["laplacian", "total_variation"])
def test_overlapping_blocks_equal_the_whole_volume(tmp_path, monkeypatch, regulariser):
    model = reservoir((3, 140, 50), seed=1)
    study = study_for(write_field(tmp_path, model, (80, 300), noise=0.4, angles=(0, 15, 30)))
    method, block = fitted(study, f"method.regulariser={regulariser}", "method.lateral=0.3")
    save_method(method, tmp_path / "model.ckpt")
    monkeypatch.setattr(Seis2Rock, "block_samples", 50)
    summary = invert_cubes(
        tmp_path / "model.ckpt", study.field, tmp_path / "out", Settings(("mean",))
    )
    assert summary["blocks"] > 1
    for name, whole in zip(TARGETS, method.predict(block).mean().unbind(-1), strict=True):
        tiled = torch.from_numpy(samples(tmp_path / "out" / f"{name}_mean.sgy"))
        assert (tiled - whole).abs().max() < 0.01 * whole.std()


def test_a_moved_contact_shows_in_saturation_and_not_in_porosity(tmp_path):
    model = reservoir((1, 30, 100), seed=2)
    study = study_for(write_field(tmp_path, model, (5, 22), noise=0.1, monitor=True, angles=ANGLES))
    method, block = fitted(study)
    change = dict(zip(method.targets, method.predict(block).mean().numpy().T, strict=True))
    truth = (model["monitor_water_saturation"] - model["water_saturation"])[0].T
    assert np.corrcoef(change["water_saturation_change"].ravel(), truth.ravel())[0, 1] > 0.75
    assert np.abs(change["porosity_change"]).mean() < 0.003


def test_it_works_in_depth(tmp_path):
    model = reservoir((1, 20, 100))
    path = write_field(tmp_path, model, (4, 15), noise=0.1, angles=ANGLES)
    field = yaml.safe_load(path.read_text())
    field["seismic"] |= {"domain": "depth", "wavelet": "ricker"}
    for well in field["wells"]:
        logs, well["datum"] = tmp_path / well["logs"][0], 0
        logs.write_text(logs.read_text().replace("time", "depth", 1))
    path.write_text(yaml.safe_dump(field))
    assert (errors(*fitted(study_for(path), "method.regulariser=laplacian"), model) < 0.8).all()
