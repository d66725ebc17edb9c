import os
import signal
import subprocess
import sys

import pytest
from torch.multiprocessing import ProcessRaisedException

from rockcast.errors import InputError
from rockcast.training import loop
from rockcast.training.callbacks import Progress
from tests.helpers import rockcast

TRAIN = ["train", "experiment=reference", "method.width=8", "method.batch_size=32"]


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr("rockcast.training.mixture.MixtureModule._validate", lambda *_: None)
    monkeypatch.setattr("rockcast.methods.mdn.fitting.EXAMPLES", 10_000)


def signal_at_step_8(monkeypatch, number):
    def send(self, trainer, *_):
        if trainer.global_step == 8:
            signal.raise_signal(number)

    monkeypatch.setattr(Progress, "on_train_batch_end", send)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_a_signal_gives_its_status_and_says_how_to_resume(
    number, status, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        signal_at_step_8(patch, number)
        assert rockcast(*TRAIN, "trainer.max_steps=20") == status
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    advice = capsys.readouterr().err.split()[-1]
    assert advice.startswith("out=outputs") and not list(tmp_path.rglob("model.ckpt"))
    assert rockcast(*TRAIN, "trainer.max_steps=20", advice) == 0
    assert "Resuming training at step 6" in capsys.readouterr().out


def test_a_launcher_that_lets_sigterm_pass_keeps_its_job(tmp_path, monkeypatch):
    """submitit does, and requeues on a later signal."""
    heard = []
    signal_at_step_8(monkeypatch, signal.SIGTERM)
    before = signal.signal(signal.SIGTERM, lambda *_: heard.append(1))
    try:
        assert rockcast(*TRAIN, "trainer.max_steps=20", f"out={tmp_path}") == 0
    finally:
        signal.signal(signal.SIGTERM, before)
    assert heard and (tmp_path / "model.ckpt").exists()


def test_an_error_in_a_rank_is_as_short_as_any():
    trace = f"Traceback (most recent call last):\nrockcast.errors.InputError: {loop.DIVERGED}\n"
    with pytest.raises(InputError) as caught, loop._plain_endings(loop._trainer({}, [])):
        raise ProcessRaisedException(trace, 0, 1)
    assert str(caught.value) == loop.DIVERGED


@pytest.mark.parametrize("words", [["inspect", "logs.csv"], ["--help"], ["train", "--cfg", "job"]])
def test_a_reader_that_has_gone_is_no_error(words, tmp_path):
    (tmp_path / "logs.csv").write_text("DEPTH (m),VP (m/s)\n2000,2500\n2000.5,2510\n2001,2520\n")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "rockcast", *words]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=tmp_path)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (0, b"")
