"""A fold knows nothing of the well that it is scored at."""

import shutil

import lasio
import numpy as np
import pytest
import torch

from rockcast.cli.config import configure
from rockcast.methods.study import Study
from rockcast.workflow.evaluate import assess_all
from tests.helpers import study_for

BRIEFLY = "method.steps=2 method.batch_size=8 method.width=8"
METHODS = {
    "field": {
        "mdn": BRIEFLY,
        "monte_carlo": "method.draws=500",
        **dict.fromkeys(("cca", "gaussian_mixture", "linear", "prior"), ""),
    },
    "stacks": {
        "trace_mdn": BRIEFLY,
        "seis2rock": "method.regulariser=laplacian method.weight=0.1 method.basis_functions=2",
        "geostatistical": "method.refinement=1",
        **dict.fromkeys(("cca", "linearized", "prior"), ""),
    },
}


class Fold(Exception):
    """Carries out the first study that scoring fits a method to."""


@pytest.fixture(scope="module")
def corrupted(demo, tmp_path_factory):
    """The demo with every curve and checkshot of its first well changed, but still usable."""
    folder = shutil.copytree(demo, tmp_path_factory.mktemp("corrupted") / "demo")
    logs = lasio.read(folder / "wells" / "crest.las")
    factors = {"DT": 1.02, "DTS": 0.9, "RHOB": 1.04, "PHIE": 0.6, "VCL": 0.5, "SW": 0.7}
    for curve, factor in factors.items():
        logs[curve] = factor * logs[curve]
    logs.write(str(folder / "wells" / "crest.las"))
    shots = folder / "wells" / "crest_checkshots.csv"
    later = np.loadtxt(shots, delimiter=",", skiprows=1) + np.array([0, 5])
    np.savetxt(shots, later, delimiter=",", header="MD (m),TWT (ms)", comments="")
    return folder


def first_fold(study, monkeypatch):
    def stop(fold, *_):
        raise Fold(fold)

    with monkeypatch.context() as patch, pytest.raises(Fold) as caught:
        patch.setattr(Study, "fit", stop)
        assess_all(study, [configure("method=prior").method])
    return caught.value.args[0]


def fitted(study, name, words=""):
    return study.fit(configure(f"method={name}", *words.split()).method).state()


def same(first, second):
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, torch.Tensor | np.ndarray | float):
        return np.array_equal(first, second, equal_nan=True)
    return first == second


@pytest.mark.parametrize("field", METHODS)
def test_corrupting_the_left_out_well_changes_no_fit(field, demo, corrupted, monkeypatch):
    studies = [
        study_for(folder / f"{field}.yaml", "rock=soft_sand") for folder in (demo, corrupted)
    ]
    # As in a run, the whole field is calibrated and tied first. There the corruption shows.
    assert not same(
        *(fitted(study, "linearized" if study.from_stacks else "cca") for study in studies)
    )
    folds = [first_fold(study, monkeypatch) for study in studies]
    for name, words in METHODS[field].items():
        assert same(*(fitted(fold, name, words) for fold in folds)), name
