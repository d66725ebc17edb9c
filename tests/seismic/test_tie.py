"""Ties to seismic that was made without rockcast's physics."""

import numpy as np
import pytest

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.field.field import load_field
from rockcast.field.trajectory import locate
from rockcast.io.wavelets import read_wavelet, tap_times
from rockcast.io.wells.paths import Deviation
from rockcast.seismic.prepare import prepare
from tests.field.layer_cake import STEP, TIME, Cake, wavelet


def tied(cake, wells, **seismic):
    prepared = prepare(cake.field(wells, **seismic))
    return prepared, prepared.summary()


@pytest.mark.parametrize("by", ["md", "tvd", "tvdss"])
def test_a_slanted_well_lands_on_dipping_layers(tmp_path, by):
    cake = Cake(tmp_path, dip=2.0, shape=(3, 40))
    well = cake.well(crossline=2, slant=20, by=by, fast=1.04)
    seismic, summary = tied(cake, [well], stacks=cake.stacks())
    path, top = seismic.wells[0], summary["wells"]["A"]["tops"]["Marker"]
    crossline = path.crossline[np.abs(path.time - top).argmin()]
    assert np.ptp(path.crossline) > 8
    assert top == pytest.approx(cake.top(crossline) + 300, abs=1.5)
    assert summary["wells"]["A"]["cross_validated_correlation"] > 0.9


@pytest.mark.parametrize("kind", ["ricker", "statistical", "least_squares", None])
def test_shift_polarity_scale_and_noise_are_found(tmp_path, kind):
    cake, scales = Cake(tmp_path), (-500, -40, -3)
    stacks = cake.stacks(scales=scales, noise=0.3)
    seismic, summary = tied(cake, [cake.well(shift=9)], stacks=stacks, wavelet=kind)
    assert summary["wells"]["A"]["shift"] == pytest.approx(9, abs=1.5)
    for stack, scale, taps in zip(
        summary["stacks"], scales, seismic.acquisition.wavelets, strict=True
    ):
        assert stack["polarity"] == -1
        assert stack["scale"] == pytest.approx(0.9 * abs(scale), rel=0.25)
        assert stack["noise_to_data"] == pytest.approx(0.3, abs=0.1)
        assert np.corrcoef(taps, -wavelet(tap_times(len(taps), STEP)))[0, 1] > 0.9


def test_a_rotated_wavelet_needs_least_squares_and_is_read_back(tmp_path):
    cake = Cake(tmp_path)
    wells, stacks = [cake.well()], cake.stacks(phase=60, noise=0.1)
    seismic, summary = tied(cake, wells, stacks=stacks)
    assert summary["stacks"][0]["wavelet"] == "least_squares"
    assert summary["stacks"][0]["phase"] == pytest.approx(60, abs=15)
    for stack, path in zip(stacks, seismic.write_wavelets(tmp_path), strict=True):
        stack |= {"wavelet": path.name, "noise": 0.01}
    again, _ = tied(cake, wells, stacks=stacks)
    assert again.acquisition.wavelets.numpy() == pytest.approx(
        seismic.acquisition.wavelets.numpy(), abs=1e-5
    )


def test_cross_validation_sees_through_a_tie_to_noise(tmp_path, caplog):
    cake = Cake(tmp_path)
    stacks = cake.stacks(noise=100, colour=0.6)
    _, summary = tied(cake, [cake.well()], stacks=stacks, wavelet="least_squares")
    well = summary["wells"]["A"]
    assert well["cross_validated_correlation"] < min(0.25, well["correlation"])
    assert "ties poorly" in caplog.text


def test_shear_is_predicted_only_on_request(tmp_path, caplog):
    cake = Cake(tmp_path)
    wells, stacks = [cake.well(drop=["vs"])], cake.stacks()
    with pytest.raises(InputError, match="predict_shear"):
        tied(cake, wells, stacks=stacks)
    _, summary = tied(cake, wells, stacks=stacks, predict_shear=True)
    assert summary["wells"]["A"]["predicted_shear"] and "shear log is predicted" in caplog.text


def test_angle_gathers_are_stacked_without_their_mute(tmp_path):
    cake = Cake(tmp_path)
    gathers = np.stack([cake.traces(angle) for angle in range(0, 31, 5)], 1)
    muted = gathers.copy()
    muted[:, -1, :20] = 0
    given = {"path": cake.cube("g", muted, angles=range(0, 31, 5)), "angle_byte": 37}
    seismic, _ = tied(cake, [cake.well()], gathers=given | {"stacks": [[0, 10], [20, 30]]})
    stacks = seismic.acquisition.stacks(Block.read(seismic.site.survey, slice(0, 1)))[0].numpy()
    assert stacks[0] == pytest.approx(gathers[0, :3].mean(0), abs=1e-6)
    assert stacks[1, :20] == pytest.approx(gathers[0, 4:6, :20].mean(0), abs=1e-6)


def test_offsets_become_the_angles_of_straight_rays(tmp_path):
    cake, offsets = Cake(tmp_path), np.arange(100, 2500, 100)
    angles = np.degrees(np.arctan(offsets[:, None] / (2.5 * TIME)))  # at 2500 m/s
    table = np.stack([cake.traces(angle)[0] for angle in range(46)])
    gather = np.stack(
        [np.interp(angles[:, i], range(46), table[:, i]) for i in range(len(TIME))], 1
    )
    gathers = {
        "path": cake.cube("g", np.tile(gather, (36, 1, 1)), offsets=offsets),
        "offset_byte": 37,
    }
    velocity = cake.cube("v", np.full((36, 400), 2500.0), start=0)
    seismic, _ = tied(
        cake, [cake.well()], gathers=gathers | {"stacks": [[6, 14], [24, 32]]}, velocity=velocity
    )
    stacks = seismic.acquisition.stacks(Block.read(seismic.site.survey, slice(0, 1)))[0].numpy()
    for stack, rows in zip(stacks, (table[6:15], table[24:33]), strict=True):
        assert stack == pytest.approx(rows.mean(0), abs=0.02 * np.abs(rows).max())


def test_the_background_is_kriged_along_the_horizon(tmp_path):
    cake = Cake(tmp_path, dip=8.0, trend=0.01)
    wells = [cake.well("A", 1), cake.well("B", 11)]
    seismic, _ = tied(cake, wells, stacks=cake.stacks(), horizons=[cake.horizon()])
    density = seismic.background.at(Block.read(seismic.site.survey, slice(12, 23)))[
        "density"
    ].numpy()
    west, middle, east = (density[i, 20 + 2 * i : 90 + 2 * i] for i in (0, 5, 10))
    assert east / west == pytest.approx(np.exp(0.1), abs=0.01)
    assert middle == pytest.approx(np.sqrt(west * east), rel=0.002)


def test_the_background_follows_a_velocity_cube_or_is_the_users(tmp_path):
    cake = Cake(tmp_path)
    wells, stacks = [cake.well(crossline=1)], cake.stacks()
    faster = 3000 * np.exp((TIME - 1000) / 3000) * (1 + 0.02 * (cake.crossline[:, None] - 1))
    for key, given, least in (
        ("velocity", cake.cube("v", faster), 1.12),
        ("background", {"vp": "v.sgy"}, 1.219),
    ):
        seismic, _ = tied(cake, wells, stacks=stacks, **{key: given})
        vp = seismic.background.at(Block.read(seismic.site.survey, slice(12, 24)))["vp"]
        assert least < (vp[11] / vp[0]).mean() < 1.35


def test_minimum_curvature_follows_a_circle():
    quarter = np.pi / 2 * 1000
    path = Deviation(np.array([0, quarter]), np.array([0.0, 90]), np.array([90.0, 90]))
    east, north, down = locate(path, np.array([quarter / 3, quarter]))
    assert np.r_[east, north, down] == pytest.approx([133.975, 1000, 0, 0, 500, 1000], abs=1e-3)


def test_top_hugin_lands_where_it_is_published(example):
    well = prepare(load_field(example("volve_19a"))).summary()["wells"]["15/9-19 A"]
    assert well["tops"]["Hugin"] == pytest.approx(2646, abs=2)


def test_a_wavelet_file_that_lost_its_amplitudes_is_refused(tmp_path):
    (tmp_path / "w.csv").write_text("time,amplitude\n-8,\n-4,\n0,\n4,\n8,\n")
    with pytest.raises(InputError, match="no amplitudes"):
        read_wavelet(tmp_path / "w.csv", 4)
