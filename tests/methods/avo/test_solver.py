import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from rockcast.geostats.covariance import Covariance
from rockcast.methods.avo.model import LinearModel
from rockcast.methods.avo.solver import WINDOW, GaussianSolver, windows
from rockcast.physics.seismic import stack_coefficients
from rockcast.physics.wavelets import ricker, rotate_phase

PRIOR = 1e-3 * torch.tensor([[5.0, 4.0, 1.0], [4.0, 9.0, 1.0], [1.0, 1.0, 1.0]]).double()
VERTICAL = Covariance(0.1, 0.4, 20.0, 0.5, 40.0)
NOISE = 0.01
MODEL = LinearModel(
    stack_coefficients(torch.tensor([0.5]).double(), [(5, 15), (15, 25), (25, 35)])[..., 0],
    rotate_phase(ricker(torch.tensor([30.0, 27, 24]), 4, 31, torch.float64), 40),
    4.0,
    [(PRIOR, VERTICAL)],
    [(NOISE**2 * torch.eye(3).double(), torch.ones(3, 1).double())],
)
SOLVER = GaussianSolver(MODEL)


def textbook(data):
    """Buland and Omre's dense formulas for one trace [n, stacks], with NaN rows left out."""
    n, spare = len(data), 16
    size = n + 2 * spare
    difference = np.eye(size, k=1) - np.eye(size)
    blocks = []
    for weights, wavelet in zip(MODEL.weights.numpy(), MODEL.wavelets.numpy(), strict=True):
        response = np.stack([np.convolve(column, wavelet, "same") for column in difference.T], 1)
        blocks.append(np.kron(weights, response[spare:-spare]))
    d = data.double().numpy().T.ravel()
    g = np.concatenate(blocks)[np.isfinite(d)]
    prior = np.kron(PRIOR.numpy(), VERTICAL.matrix(4.0 * np.arange(size)).numpy())
    cross = g @ prior
    gain = np.linalg.solve(cross @ g.T + NOISE**2 * np.eye(len(g)), cross).T
    variance = np.diag(prior) - (gain * cross.T).sum(1)
    return (x.reshape(3, size).T[spare:-spare] for x in (gain @ d[np.isfinite(d)], variance))


def draw(traces, n):
    return MODEL.draw(traces, n, torch.Generator().manual_seed(0))


def variance(covariance):
    return covariance.diagonal(dim1=-2, dim2=-1).numpy()


@pytest.mark.parametrize("n", [1, 40, 250])
def test_short_traces_equal_the_dense_solution(n):
    data = draw(1, n)[1]
    mean, covariance = SOLVER(data)
    expected, spread = textbook(data[0])
    np.testing.assert_allclose(mean[0], expected, atol=1e-6)
    np.testing.assert_allclose(variance(covariance), spread, rtol=1e-4)


def test_overlapping_windows_match_the_dense_solution():
    data = draw(1, 450)[1]
    assert SOLVER.size(450) == WINDOW
    mean, covariance = SOLVER(data)
    expected, spread = textbook(data[0])
    assert (np.abs(mean[0].numpy() - expected) / np.sqrt(spread)).max() < 0.05
    np.testing.assert_allclose(variance(covariance), spread, rtol=1e-3)


def test_windows_between_horizons_equal_the_trace_cut_short():
    data = draw(5, 420)[1].clone()
    spans = [(0, 420), (30, 90), (7, 400), (100, 357)]
    for trace, (first, stop) in enumerate(spans):
        data[trace, :first] = data[trace, stop:, 1] = torch.nan
    data[4] = torch.nan
    mean, covariance = SOLVER(data)
    assert torch.equal(mean.isnan().any(-1), data.isnan().any(-1))
    for trace, (first, stop) in enumerate(spans):
        alone, spread = SOLVER(data[trace : trace + 1, first:stop])
        np.testing.assert_allclose(mean[trace, first:stop], alone[0], atol=2e-6)
        np.testing.assert_allclose(covariance[trace, first:stop], spread, atol=1e-8)


def test_a_dead_trace_spoils_no_other():
    data = draw(3, 50)[1].clone()
    expected = SOLVER(data)[0]
    data[1] = torch.nan
    mean = SOLVER(data)[0]
    assert mean[1].isnan().all()
    torch.testing.assert_close(mean[::2], expected[::2])


@settings(max_examples=100, derandomize=True)
@given(st.integers(1, 3000), st.sampled_from([64, 256, 512]))
def test_windows_keep_every_sample_once(n, size):
    kept = [start + i for start, first, stop in windows(n, size) for i in range(first, stop)]
    assert kept == list(range(n))


def test_intervals_cover_and_error_draws_have_the_posterior_covariance():
    truth, data = draw(400, 120)
    mean, covariance = SOLVER(data)
    inside = (truth - mean).abs().numpy() < 1.645 * np.sqrt(variance(covariance))
    assert 0.89 < inside.mean() < 0.91
    errors = SOLVER.errors(torch.ones(400, 120, dtype=bool), torch.Generator().manual_seed(1))
    np.testing.assert_allclose(errors.flatten(0, 1).T.cov(), covariance.mean(0), atol=6e-5)
    real = truth - mean
    neighbours = [(x[:, 1:] * x[:, :-1]).mean((0, 1)) for x in (errors, real)]
    np.testing.assert_allclose(*neighbours, rtol=0.1)
