"""What any release stored still opens, and gives what it gave."""

import numpy as np
import pytest

import rockcast
from data_gen.stored_results import results
from rockcast.methods.base import PointMethod
from rockcast.methods.trace_mdn.simulator import trace_simulator
from rockcast.simulate.sets import read_set
from rockcast.simulate.traces.sets import read_traces
from tests.conftest import ROOT
from tests.helpers import study_for

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.ckpt")), ids=lambda path: path.stem)
def test_checkpoints(path):
    then, now = (
        np.load(ROOT / "tests" / "stored_results" / f"{path.parent.name}.npz"),
        results(path),
    )
    assert set(now) == {key for key in then if key.startswith(f"{path.stem} ")}
    spread = then[f"{path.stem} std"].mean((0, 1))
    for key, values in now.items():
        assert values.shape == then[key].shape, key
        if key.endswith("outside"):
            assert np.array_equal(values, then[key]), key
        else:
            unit = 1 if key.endswith("pay") else spread
            assert (np.abs(values - then[key]) <= 0.005 * unit).all(), key


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*_cca.ckpt")), ids=lambda path: path.stem)
def test_named_arrays_give_the_stored_means(path):
    model, then = rockcast.load(path), np.load(path.with_name("results.npz"))
    places = () if isinstance(model, PointMethod) else ("time", "inline", "crossline")
    now = model.posterior(**{name: then[name] for name in (*model.inputs, *places)}).mean()
    np.testing.assert_allclose(now, then[path.stem], atol=1e-4)


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_calibrations_and_training_sets(folder, demo):
    study = study_for(demo / "stacks.yaml", f"calibration={folder / 'calibration.yaml'}")
    assert study.setup.calibration.wells == ("Crest", "Channel", "Flank")
    assert read_set(folder / "attributes.npz").input_values.shape == (100, 2)
    assert read_traces(folder / "traces.npz", trace_simulator(study)).stacks.shape == (20, 3, 80)
