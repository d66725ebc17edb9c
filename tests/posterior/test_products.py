"""Expected products against Monte Carlo, by NumPy's draws."""

import numpy as np
import pytest
import torch

from rockcast.names import TARGETS
from rockcast.posterior.base import Request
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
