import numpy as np
import torch
from hypothesis import given
from hypothesis import strategies as st

from rockcast.seismic.background.model import interpolate


@given(st.integers(0, 10**6), st.integers(1, 30), st.sampled_from([torch.float32, torch.float64]))
def test_a_table_is_read_as_numpy_reads_it(seed, levels, kind):
    """Only float32 is compiled."""
    random = np.random.default_rng(seed)
    table, weights = random.normal(size=(2, 3, levels)), random.normal(size=(4, 2))
    place = random.uniform(-3, levels + 3) + random.uniform(-9, 9, (4, 11))
    place[0, :3] = np.rint(place[0, :3]) + np.array([-1e-9, 0, 1e-9])
    found = interpolate(torch.tensor(table, dtype=kind), torch.tensor(weights, dtype=kind), place)
    for ours, weight, at in zip(found, weights, place, strict=True):
        rows = [np.interp(at, range(levels), row) for row in np.tensordot(weight, table, 1)]
        np.testing.assert_allclose(ours.T, rows, atol=5e-5)
