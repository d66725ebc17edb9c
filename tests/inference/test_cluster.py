"""A real scheduler and real worker processes, on loopback."""

import json
import subprocess
import sys
import threading
import time

import pytest

from data_gen.benchmark_cubes import build
from tests.helpers import SHIPPED, rockcast
from tests.inference.test_engine import contents

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and two workers."""
    dask, card = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    start = [*dask, "scheduler", "--port", "0", "--scheduler-file", card, *LOOPBACK]
    processes = [subprocess.Popen(start, stderr=subprocess.DEVNULL)]
    try:
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *LOOPBACK]
        processes += [subprocess.Popen(worker, stderr=subprocess.DEVNULL) for _ in range(2)]
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_killed_worker_costs_only_its_blocks(cluster, tmp_path):
    address, workers = cluster
    words = "invert", build(tmp_path / "cubes", 500_000), f"checkpoint={SHIPPED}", "outputs=[q50]"
    journal = tmp_path / "dask" / ".inversion.journal"

    def kill():
        wait_for(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 1)
        workers[0].kill()

    killer = threading.Thread(target=kill)
    killer.start()
    assert (
        rockcast(*words, "executor=dask", f"executor.address='{address}'", f"out={journal.parent}")
        == 0
    )
    killer.join()
    assert workers[0].wait(10) == -9
    assert rockcast(*words, f"out={tmp_path / 'local'}") == 0
    assert contents(journal.parent) == contents(tmp_path / "local")


def test_a_local_cluster_draws_the_same_realizations(tmp_path):
    words = "experiment=two_reservoirs", "method.draws=2000"  # which makes several blocks
    assert rockcast("train", *words, f"out={tmp_path}") == 0
    words = tmp_path / "field" / "field.yaml", f"checkpoint={tmp_path / 'model.ckpt'}"
    words += "outputs=[mean]", "realizations=2"
    assert rockcast("invert", *words, f"out={tmp_path / 'local'}") == 0
    assert (
        rockcast(
            "invert", *words, "executor=dask", "executor.workers=2", f"out={tmp_path / 'dask'}"
        )
        == 0
    )
    cubes = contents(tmp_path / "dask")
    assert cubes == contents(tmp_path / "local")
    assert cubes["porosity_realization1.sgy"][3600:] != cubes["porosity_realization2.sgy"][3600:]
    assert json.loads((tmp_path / "dask" / "inversion.json").read_text())["blocks"] > 4
