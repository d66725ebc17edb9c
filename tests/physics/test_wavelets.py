import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from pylops.utils.wavelets import ricker as pylops_ricker
from scipy.signal import hilbert

from rockcast.errors import InputError
from rockcast.physics.wavelets import convolution_matrix, convolve, delay, ricker, rotate_phase


def test_ricker_matches_pylops_and_dies_out():
    np.testing.assert_allclose(
        ricker(25, 2, 41), pylops_ricker(np.arange(21) * 0.002, 25)[0], atol=1e-6
    )
    assert ricker(torch.tensor([12.0, 40]), 4)[:, 0].abs().max() < 1e-6


@given(st.integers(1, 70), st.integers(0, 40))
def test_convolution_matches_numpy_for_any_lengths(n, half):
    random = np.random.default_rng(n)
    series, wavelet = random.normal(size=n), random.normal(size=2 * half + 1)
    expected = np.convolve(series, wavelet)[half : half + n]
    series, wavelet = torch.from_numpy(series), torch.from_numpy(wavelet)
    np.testing.assert_allclose(convolve(series, wavelet), expected, atol=1e-10)
    np.testing.assert_allclose(convolution_matrix(wavelet, n) @ series, expected, atol=1e-10)


@given(st.floats(-180, 180))
def test_phase_rotation_turns_the_analytic_signal(degrees):
    wavelet = ricker(30, 2, 201)
    expected = (hilbert(wavelet) * np.exp(1j * np.radians(degrees))).real
    np.testing.assert_allclose(rotate_phase(wavelet, degrees), expected, atol=1e-3)


def test_half_a_sample_of_delay_lands_between_the_samples():
    torch.testing.assert_close(delay(ricker(20, 4, 51), 0.5), ricker(20, 2, 103)[:-1:2])


def test_impossible_wavelets_are_refused():
    with pytest.raises(InputError, match="odd"):
        convolve(torch.ones(9), torch.ones(4))
    with pytest.raises(InputError, match="125 Hz"):
        ricker(200, 4)
