import numpy as np
import pytest
import torch
from scipy.signal import lfilter
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from rockcast.errors import InputError
from rockcast.geostats.covariance import Covariance, fit_covariance
from rockcast.geostats.fields import gaussian_field
from rockcast.geostats.kriging import krige

MODEL = Covariance(gaussian=1.5, gaussian_range=600, exponential=0.5, exponential_range=900)
RANDOM = np.random.default_rng(0)
WELLS, TARGETS = (6.5e6 + RANDOM.uniform(0, 1000, (n, 2)) for n in (6, 9))


def test_simple_kriging_matches_scikit_learn_at_map_coordinates():
    kernel = 1.5 * RBF(600 / 6**0.5) + 0.5 * Matern(300, nu=0.5)
    values = np.arange(6.0)
    peer = GaussianProcessRegressor(kernel, alpha=1e-10, optimizer=None).fit(WELLS, values)
    mean, std = peer.predict(TARGETS, return_std=True)
    weights, variance = krige(MODEL, WELLS, TARGETS)
    np.testing.assert_allclose(weights.numpy() @ values, mean, atol=1e-6)
    np.testing.assert_allclose(variance, std**2, atol=1e-6)


def test_ordinary_kriging_solves_the_lagrange_system():
    system = np.ones((7, 7))
    system[:6, :6], system[6, 6] = MODEL.matrix(WELLS), 0
    right = np.vstack([MODEL.matrix(WELLS, TARGETS), np.ones(9)])
    solution = np.linalg.solve(system, right)
    weights, variance = krige(MODEL, WELLS, TARGETS, ordinary=True)
    np.testing.assert_allclose(weights, solution[:6].T, atol=1e-6)
    np.testing.assert_allclose(variance, 2 - (solution * right).sum(0), atol=1e-6)


def test_twin_wells_share_their_weight():
    assert krige(MODEL, [5.0, 5.0], [5.0])[0][0].tolist() == pytest.approx([0.5, 0.5], abs=1e-4)


def test_the_fit_recovers_an_autoregression_with_noise_and_gaps():
    random = np.random.default_rng(1)
    logs = lfilter([(1 - 0.9**2) ** 0.5], [1, -0.9], random.normal(size=(40, 500)))
    logs += 7 + 0.5 * random.normal(size=logs.shape)
    logs[:, 100:130] = np.nan
    fitted, lags = fit_covariance(list(logs), spacing=2.0), np.arange(40)
    np.testing.assert_allclose(fitted(2.0 * lags), 0.9**lags + 0.25 * (lags == 0), atol=0.07)
    assert fitted.variance == pytest.approx(np.nanvar(logs))
    assert Covariance.from_state(fitted.state()) == fitted


def test_flat_short_and_impossible_inputs():
    assert fit_covariance(np.ones(30), 1.0).variance == 0
    with pytest.raises(InputError, match="2 samples"):
        fit_covariance([1.0, np.nan, 2.0], 1.0)
    with pytest.raises(InputError, match="ranges"):
        Covariance(gaussian=1, gaussian_range=0)


def test_fields_are_seeded_and_have_the_covariance_of_each_axis():
    along, down = Covariance(gaussian=2, gaussian_range=90), Covariance(0.2, 0, 1, 0.8, 6)
    field = gaussian_field((8, 5), [along, down], (25, 1), count=[20000], seed=3)
    expected = torch.kron(along.matrix(25 * np.arange(8)), down.matrix(np.arange(5)))
    assert (field.flatten(1).T.cov() - expected).abs().max() < 0.08
    cubes = [gaussian_field((3, 4, 5), [MODEL] * 3, seed=seed) for seed in (1, 1, 2)]
    assert torch.equal(cubes[0], cubes[1]) and not torch.equal(cubes[0], cubes[2])
