"""Expected products against Monte Carlo, by NumPy's draws."""

import numpy as np
import pytest
import torch

from rockcast.names import TARGETS
from rockcast.posterior.base import Request
from rockcast.posterior.censored import uncensored
from rockcast.posterior.gaussian import ClippedGaussian, Gaussian, LogNormal
from rockcast.posterior.traces import WarpedTraces

KNOTS = np.linspace(0, 1, 65)
WARPS = np.stack([0.4 * KNOTS**1.5, KNOTS, KNOTS**3])
HIGH = np.array([0.4, 1, 1])
KINDS = {
    "plain": (Gaussian, (), lambda x: x),
    "lognormal": (LogNormal, (), np.exp),
    "clipped": (ClippedGaussian, (0 * HIGH, HIGH), lambda x: x.clip(0, HIGH)),
    "warped": (
        WarpedTraces,
        (None, WARPS),
        lambda x: np.stack([np.interp(x[:, i], KNOTS, WARPS[i]) for i in range(3)], 1),
    ),
}


def tensor(values):
    return values if values is None else torch.tensor(values, dtype=torch.float32)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rho", [-0.95, -0.5, 0.8])
def test_the_covariance_of_porosity_and_saturation_is_that_of_draws(kind, rho):
    """In brine, in tight rock and in pay. The Gaussian's own correlation is wrong by up to 0.4."""
    make, more, value = KINDS[kind]
    centres = np.array([[0.15, 0.3, 1.1], [-0.02, 0.8, 0.95], [0.3, 0.1, 0.4], [0.0, 0.5, 1.3]])
    scale = np.array([0.08, 0.2, 0.3])
    covariance = np.array([[1, 0, rho], [0, 1, 0], [rho, 0, 1]]) * scale * scale[:, None]
    posterior = make(TARGETS, *map(tensor, (centres, covariance, *more)))
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 400_000)
    mean = posterior.mean()
    found = posterior.product(0, 2) - mean[:, 0] * mean[:, 2]
    for centre, ours in zip(centres, found, strict=True):
        pores, _, water = value(centre + errors).T
        assert abs(ours - np.cov(pores, water)[0, 1]) < 0.015 * pores.std() * water.std()


def test_hydrocarbon_in_brine_is_that_of_draws():
    scale = np.array([0.06, 0.2, 0.25])
    covariance = np.array([[1, 0, 0.7], [0, 1, 0], [0.7, 0, 1]]) * scale * scale[:, None]
    centre = np.array([0.08, 0.5, 1.1])
    posterior = ClippedGaussian(TARGETS, *map(tensor, (centre, covariance, 0 * HIGH, HIGH)))
    draws = np.random.default_rng(0).multivariate_normal(centre, covariance, 10**6).clip(0, HIGH)
    expected = np.mean(draws[:, 0] * (1 - draws[:, 2]))
    assert posterior.summarise(Request(hydrocarbon=True)).item() == pytest.approx(
        expected, rel=0.02
    )


def regress(x, y):
    """The clipped Gaussian of least squares, and its coefficients."""
    design = np.c_[np.ones(len(x)), x]
    coefficients = np.linalg.lstsq(design, y)[0]
    arguments = design @ coefficients, np.cov((y - design @ coefficients).T), 0 * HIGH, HIGH
    return ClippedGaussian(TARGETS, *map(tensor, arguments)), coefficients


def test_a_regression_on_uncensored_logs_gives_the_true_hydrocarbon_volume():
    """Nine tenths of the rock hold brine. Least squares on the logs finds far too much."""
    random = np.random.default_rng(0)
    x, noise = random.normal(size=(5000, 2)), random.normal(size=(5000, 3))
    true = np.array([[0.18, 0.4, 1.9], [0.04, -0.1, -0.5], [0.01, 0.1, 0.3]])
    y = (true[0] + x @ true[1:] + noise * [0.03, 0.1, 0.4]).clip(0, HIGH)
    latent = uncensored(*map(torch.tensor, (x, y, 0 * HIGH, HIGH))).numpy()
    (plain, _), (tobit, coefficients) = regress(x, y), regress(x, latent)
    volume, request = np.mean(y[:, 0] * (1 - y[:, 2])), Request(hydrocarbon=True)
    assert plain.summarise(request).mean() > 1.5 * volume
    assert tobit.summarise(request).mean().item() == pytest.approx(volume, rel=0.05)
    assert coefficients == pytest.approx(true, rel=0.08, abs=0.002)
    assert latent.clip(0, HIGH) == pytest.approx(y, abs=2e-4)


def test_a_dry_hole_stays_as_it_is():
    x, y = torch.randn(50, 2).double(), torch.ones(50, 1).double()
    assert torch.equal(uncensored(x, y, torch.zeros(1), torch.ones(1)), y)
