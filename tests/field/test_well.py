from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rockcast.field.spec.field import WellSpec
from rockcast.field.well import Well

SPEC = WellSpec("A", (Path("a.las"),))
DEPTH = np.arange(200) / 10


def layers(a, b):
    return np.tile([float(a), b], 100)


def test_upscaling_is_backus_and_keeps_the_volume_of_water():
    curves = {"vp": layers(2000, 4000), "density": layers(2, 2.5), "p_impedance": layers(4e3, 1e4)}
    curves |= {"porosity": layers(0.3, 0.1), "water_saturation": layers(0.2, 1)}
    samples = Well(replace(SPEC, interval=(5, 15)), DEPTH, None, curves).samples(2)
    modulus = 2 / (1 / (2 * 2000**2) + 1 / (2.5 * 4000**2))
    assert samples["depth"][[0, -1]].tolist() == [5, 15]
    np.testing.assert_allclose(samples["vp"], np.sqrt(modulus / 2.25))
    np.testing.assert_allclose(samples["p_impedance"], np.sqrt(modulus * 2.25))
    np.testing.assert_allclose(samples["water_saturation"], 0.4)


def test_upscaling_is_centred_and_stops_at_gaps():
    clay = np.where(DEPTH < 10, DEPTH / 100, 0.9)
    clay[100] = np.nan
    curves = {"clay": clay, "water_saturation": np.ones(200), "porosity": layers(0.31, 0.07)}
    samples = Well(SPEC, DEPTH, None, curves).samples(2)
    np.testing.assert_allclose(samples["clay"][20:80], clay[20:80])
    np.testing.assert_array_equal(samples["clay"][100:], clay[100:])
    assert (samples["water_saturation"] == 1).all()


def test_a_window_in_metres_applies_to_logs_in_time():
    clay = (np.arange(101) == 50).astype(float)
    well = Well(SPEC, None, np.arange(101.0), {"clay": clay, "vp": np.full(101, 4000.0)})
    assert well.samples(10)["clay"][50] == pytest.approx(0.2)  # 1 ms is 2 m
