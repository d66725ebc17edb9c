from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rockcast.field.spec.field import WellSpec
from rockcast.field.trajectory import locate
from rockcast.field.well import Well
from rockcast.io.wells.paths import Deviation
from rockcast.seismic.tie.logs import time_logs
from tests.field.layer_cake import Cake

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


@pytest.mark.parametrize("porosity", [(0.3, 0.02), (0.3, 0.0)])
def test_thin_beds_keep_their_hydrocarbon_on_the_seismic_grid(porosity):
    time = np.arange(2000) / 10
    sand = (time % 2 < 1) & (time > 50) & (time < 150)
    curves = {"porosity": np.where(sand, *porosity), "water_saturation": np.where(sand, 0.2, 1.0)}
    logs = time_logs(Well(SPEC, None, time, curves), curves, 4.0, "time")
    grid = np.arange(2.0, 198, 4)
    sampled = logs.at(grid)
    hydrocarbon = sampled["porosity"] * (1 - sampled["water_saturation"])
    assert hydrocarbon[abs(grid - 100) < 30] == pytest.approx(0.12, abs=0.002)
    assert 4 * hydrocarbon.sum() == pytest.approx(0.24 * sand.sum() / 10, rel=0.02)
    assert (sampled["water_saturation"][abs(grid - 100) > 56] == 1).all()


@pytest.mark.parametrize("inclination", [0, 60, 90])
def test_the_window_is_vertical(inclination):
    path = Deviation(np.array([0.0, 20]), np.full(2, float(inclination)), np.zeros(2))
    well = Well(SPEC, DEPTH, None, {"clay": (np.arange(200) == 100) * 1.0}, path)
    window = 2 if inclination < 90 else 0.01
    assert well.samples(window)["clay"][100] == pytest.approx(
        0.1 * max(np.cos(np.radians(inclination)), 0.05) / window
    )


def test_a_survey_that_starts_at_the_kick_off_is_vertical_above_it():
    path = Deviation(np.array([2000.0, 3000]), np.full(2, 30.0), np.full(2, 90.0))
    east, _, down = locate(path, np.array([1000, 2000, 3000]))
    assert np.r_[east, down] == pytest.approx([0, 0, 500, 1000, 2000, 2866.025], abs=1e-3)


def test_upscale_defaults_to_one_seismic_sample(tmp_path):
    cake = Cake(tmp_path)
    field = cake.field([cake.well()], stacks=cake.stacks([0]))
    assert field.upscale == 6
    assert replace(field, spec=replace(field.spec, upscale=0)).upscale == 0
    assert cake.field([cake.well()]).upscale == 0
    blocked = Well(SPEC, None, 4.0 * np.arange(50), {"vp": np.full(50, 2200.0)})
    assert replace(field, wells=(blocked,)).upscale == 0
