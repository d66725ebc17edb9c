"""What any release stored still opens, and gives what it gave."""

import numpy as np
import pytest

import rockcast
from rockcast.methods.base import PointMethod
from rockcast.methods.trace_mdn.simulator import trace_simulator
from rockcast.simulate.sets import read_set
from rockcast.simulate.traces.sets import read_traces
from tests.conftest import ROOT
from tests.helpers import study_for

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.ckpt")), ids=lambda path: path.stem)
def test_checkpoints(path):
    model, then = rockcast.load(path), np.load(path.with_name("results.npz"))
    places = () if isinstance(model, PointMethod) else ("time", "inline", "crossline")
    now = model.posterior(**{name: then[name] for name in (*model.inputs, *places)}).mean().numpy()
    error = np.abs(now - then[path.stem]).mean((0, 1))
    assert (error < 0.02 * then[path.stem].std((0, 1)) + 1e-5).all()


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_calibrations_and_training_sets(folder, demo):
    study = study_for(demo / "stacks.yaml", f"calibration={folder / 'calibration.yaml'}")
    assert study.setup.calibration.wells == ("Crest", "Channel", "Flank")
    assert read_set(folder / "attributes.npz").input_values.shape == (100, 2)
    assert read_traces(folder / "traces.npz", trace_simulator(study)).stacks.shape == (20, 3, 80)
