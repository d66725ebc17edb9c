import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

from rockcast.physics.elastic import Elastic
from rockcast.physics.upscale import backus, running_mean, upscale_impedance

DEPTH = torch.arange(40, dtype=torch.float64)


def alternating(first, second):
    return torch.tensor([first, second] * 20, dtype=torch.float64)


@given(st.integers(0, 7))
def test_an_even_log_gives_scipys_boxcar(half):
    values = np.random.default_rng(half).normal(size=(2, 40))
    ours = running_mean(torch.from_numpy(values), 3000 + DEPTH / 2, half + 0.5)
    np.testing.assert_allclose(
        ours[:, 7:-7], uniform_filter1d(values, 2 * half + 1)[:, 7:-7], atol=1e-9
    )


def test_samples_count_by_thickness():
    depth = torch.cat([torch.arange(-9.875, 0, 0.25), torch.arange(0.125, 10, 0.75)])
    assert running_mean((depth > 0).float(), depth, 8.25)[40] == pytest.approx(4.25 / 8.25)


def test_windows_stop_at_missing_values_and_missing_depths():
    values = torch.tensor([1.0] * 10 + [torch.nan] + [2.0] * 9 + [3.0] * 20)
    torch.testing.assert_close(
        running_mean(values, DEPTH + 8 * (DEPTH >= 20), 30), values, equal_nan=True
    )


def test_weighted_saturation_keeps_the_volume_of_water():
    sw = alternating(0.2, 1.0)
    assert running_mean(sw, DEPTH, 10, alternating(0.3, 0.1))[20] == pytest.approx(0.4)
    assert running_mean(sw, DEPTH, 10, 0 * sw)[20] == pytest.approx(0.6)


def test_backus_of_two_rocks_and_of_a_log_without_shear():
    vp, density = alternating(2000, 4000), alternating(2.0, 2.5)
    expected = (2 / (1 / 8e6 + 1 / 40e6) / 2.25) ** 0.5
    average = backus(Elastic(vp, vp / 2, density), DEPTH, 10)
    assert [log[20].item() for log in average] == pytest.approx([expected, expected / 2, 2.25])
    assert backus(Elastic(vp, vp * torch.nan, density), DEPTH, 10).vp[20] == pytest.approx(expected)


def test_impedance_in_time_equals_backus_in_depth():
    # A millisecond of each rock: the faster is twice as thick.
    compliance, density = (1 / 8e6 + 2 / 40e6) / 3, (2.0 + 2 * 2.5) / 3
    ours = upscale_impedance(alternating(4000, 10000), DEPTH, 4)[20]
    assert ours == pytest.approx((density / compliance) ** 0.5)


def test_gradients_and_placement():
    values = (1 + DEPTH[:9]).requires_grad_()
    assert torch.autograd.gradcheck(lambda z: upscale_impedance(z, DEPTH[:9], 3.3), [values])
    assert running_mean(values.to("meta"), DEPTH[:9].to("meta"), 3).device.type == "meta"
