import csv
import subprocess
import sys

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import rockcast as package
from rockcast.training import callbacks
from rockcast.training.data import Simulations, stream
from tests.helpers import fit, rockcast, study_for

SMALL = ["experiment=reference", "method.width=16", "method.kernels=3", "method.batch_size=128"]


def weights(network):
    return torch.cat([parameter.flatten() for parameter in network.parameters()])


def test_training_learns_and_is_seeded():
    study = study_for(None, *SMALL, "trainer.max_steps=150")
    network = fit(study)
    truth, inputs = study.setup.simulator.draw(2000, stream(5))
    error = (network.at(inputs).mean() - truth).std(0) / truth.std(0)
    assert error[0] < 0.75  # the exact posterior reaches 0.62
    assert torch.equal(weights(fit(study)), weights(network))
    assert not torch.equal(
        weights(fit(study_for(None, *SMALL, "trainer.max_steps=150", "seed=1"))), weights(network)
    )


def test_an_interrupted_run_ends_with_the_same_weights(tmp_path, monkeypatch):
    study = study_for(None, *SMALL, "trainer.max_steps=40")
    whole, steps = fit(study), []

    def count(self, trainer, *_):
        steps.append(trainer.global_step)
        if len(steps) == 6:
            raise RuntimeError("power cut")

    monkeypatch.setattr(callbacks.Progress, "on_train_batch_end", count)
    with pytest.raises(RuntimeError, match="power cut"):
        fit(study.trained(out=tmp_path))
    resumed = fit(study.trained(out=tmp_path))
    assert steps[5:] == [24, *range(24, 41, 4)]
    assert torch.equal(weights(resumed), weights(whole))


def test_train_leaves_a_model_events_and_settings_and_guards_them(tmp_path, capsys):
    command = ["train", *SMALL, f"out={tmp_path}"]
    assert rockcast(*command, "trainer.max_steps=20") == 0
    tags = EventAccumulator(str(tmp_path / "tensorboard" / "model")).Reload().Tags()
    assert {"loss/train", "loss/validation", "kernels/effective", "coverage80/clay"} <= set(
        tags["scalars"]
    )
    assert set(tags["images"]) == {"calibration", "posterior"}
    assert "kernels: 3" in (tmp_path / "config.yaml").read_text()
    first = (tmp_path / "model.ckpt").read_bytes()

    for change in (["trainer.max_steps=20", "seed=1"], ["trainer.max_steps=10"]):
        assert rockcast(*command, *change) == 2
        assert "overwrite=true" in capsys.readouterr().err
    assert rockcast(*command, "trainer.max_steps=20") == 0
    assert (tmp_path / "model.ckpt").read_bytes() == first

    assert rockcast(*command, "trainer.max_steps=30") == 0
    assert "Resuming training at step 20 of 30" in capsys.readouterr().out
    assert (tmp_path / "model.ckpt").read_bytes() != first


def test_a_stored_set_can_be_trained_on(tmp_path):
    assert (
        rockcast(
            "generate",
            "experiment=reference",
            "targets=[porosity]",
            "data.size=3000",
            f"out={tmp_path}",
        )
        == 0
    )
    network = fit(
        study_for(None, f"data.path={tmp_path / 'training_set.npz'}", "trainer.max_steps=60")
    )
    soft, hard = network.posterior(p_impedance=[6000, 15000], s_impedance=[3500, 10000]).mean()
    assert network.targets == ("porosity",)
    assert soft > 0.2 > 0.08 > hard


def test_select_continues_the_candidate_with_the_least_loss(tmp_path):
    choices = ["method.candidates.kernels=[1,4]", "method.candidates.width=[8]"]
    assert rockcast("select", *SMALL, *choices, "trainer.max_steps=100", f"out={tmp_path}") == 0
    rows = list(csv.DictReader((tmp_path / "selection.csv").read_text().splitlines()))
    best = min(rows, key=lambda row: float(row["validation_loss"]))
    assert [row for row in rows if row["chosen"] == "yes"] == [best]
    assert {row["scored_on"] for row in rows} == {"simulations"}
    assert package.load(tmp_path / "model.ckpt").head.kernels == int(best["kernels"])


def test_each_rank_draws_its_own_simulations():
    data = Simulations(
        lambda n, generator: (torch.rand(n, generator=generator),), (), 4, 0, chunk=2
    )
    first, second, late = data.batches(0, 0), data.batches(1, 0), data.batches(0, 3)
    ours, theirs = (torch.cat([next(stream)[0] for _ in range(4)]) for stream in (first, second))
    assert len(set(ours.tolist()) | set(theirs.tolist())) == 32
    assert torch.equal(next(late)[0], ours[12:])


def test_two_cpu_ranks_train_one_model(tmp_path):
    words = [*SMALL, "trainer.max_steps=40"]
    command = [
        sys.executable,
        "-m",
        "rockcast",
        "train",
        *words,
        "trainer=ddp_cpu",
        f"out={tmp_path}",
    ]
    subprocess.run(command, check=True, timeout=600)
    together, study = package.load(tmp_path / "model.ckpt"), study_for(None, *words)
    alone = fit(study)
    # Had both ranks seen the same batches, averaging their gradients would have changed nothing.
    assert (weights(together) - weights(alone)).abs().max() > 1e-3
    truth, inputs = study.setup.simulator.draw(2000, stream(5))
    assert (together.at(inputs).mean() - truth)[:, 0].std() < 0.9 * truth[:, 0].std()


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_training_on_cuda_returns_a_cpu_model():
    network = fit(study_for(None, *SMALL, "trainer.accelerator=gpu", "trainer.max_steps=20"))
    assert network.device.type == "cpu"
    assert weights(network).isfinite().all()
