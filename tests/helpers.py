"""Short ways into the product for tests."""

import numpy as np
import segyio

from rockcast.cli.config import configure
from rockcast.cli.main import main
from rockcast.cli.words import split
from rockcast.names import NULL
from rockcast.workflow.job import open_study
from tests.conftest import ROOT

SHIPPED = ROOT / "checkpoints" / "reference.ckpt"


def study_for(field, *overrides):
    """A study that writes nothing. `field` is a field file or None."""
    words = [*([f"field={field}"] if field else []), *overrides]
    return open_study(configure(*split(words)[1]))


def fit(study):
    return study.fit()


def samples(path):
    """A cube as segyio reads it, with NaN for our null."""
    with segyio.open(path, ignore_geometry=True) as cube:
        values = cube.trace.raw[:]
    assert np.isfinite(values).all()
    return np.where(values == NULL, np.nan, values)


def rockcast(*words):
    """Run a command line in this process and return its exit status."""
    return main([str(word) for word in words])
