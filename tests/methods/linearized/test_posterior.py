import numpy as np
import pytest
import torch
from scipy.stats import norm, skew

from rockcast.methods.linearized.constituents import Constituents
from rockcast.methods.linearized.model import OUTPUTS
from rockcast.numerics import matrix_root
from rockcast.physics.rock import Rock
from rockcast.posterior.traces import WarpedTraces

GAS = Constituents(Rock("nur", {"k_hydrocarbon": 0.08, "rho_hydrocarbon": 0.2}))


def posterior(rocks):
    """About `rocks`, with the six parameters scattered as in rocks drawn evenly."""
    matrix, offset, table = (x.float() for x in GAS.readout)
    even = torch.rand(500, 3, generator=torch.Generator().manual_seed(0))
    covariance = matrix @ (0.3 * GAS.six(even * torch.tensor([0.3, 1, 1])).T.cov()) @ matrix.T
    loc = GAS.six(torch.tensor([rocks])) @ matrix.T + offset

    def errors(generator):
        return torch.randn(loc.shape, generator=generator) @ matrix_root(covariance).T

    return WarpedTraces(OUTPUTS, loc, covariance, errors, table)


@pytest.mark.parametrize("centre", [[0.2, 0.3, 0.6], [0.01, 0.0, 1.0]])
def test_statistics_match_draws(centre):
    one = posterior([centre])
    draws = posterior([centre] * 200_000).sample(1, torch.Generator().manual_seed(1))[0, 0]
    std = draws.std(0)
    assert ((one.mean()[0, 0] - draws.mean(0)).abs() < 0.02 * std).all()
    np.testing.assert_allclose(one.std()[0, 0], std, rtol=0.02)
    for level in (0.1, 0.5, 0.9):
        quantile = one.quantile(level)
        assert ((quantile[0, 0] - draws.quantile(level, 0)).abs() < 0.04 * std).all()
        below = (draws <= quantile[0, 0]).float().mean(0)
        np.testing.assert_allclose(one.cdf(quantile)[0, 0, :3], below[:3], atol=0.01)
    pay = (draws[:, 0] >= 0.1) & (draws[:, 2] <= 0.8)
    box = {"porosity": (0.1, 1), "water_saturation": (0, 0.8)}
    assert one.probability(box).item() == pytest.approx(pay.float().mean().item(), abs=0.01)
    assert draws[:, :3].min() >= 0 and draws[:, :3].max() <= 1


def exact_skew(mix, ends, centre, scale):
    """Of the fraction at which the mean progress between the `ends` is a clipped Gaussian."""
    fraction = np.linspace(0, 1, 4001)
    laws = zip(mix, ends, strict=True)
    progress = np.mean([(law(fraction, a, b) - a) / (b - a) for law, (a, b) in laws], 0)
    normal = norm.ppf(np.linspace(0, 1, 100_000)[1:-1])
    latent = np.interp(centre, fraction, progress) + scale * normal
    return skew(np.interp(latent, progress, fraction))


def test_clay_and_saturation_have_the_skew_of_their_mixing_laws():
    def voigt(share, a, b):
        return a + share * (b - a)

    def reuss(share, a, b):
        return 1 / voigt(share, 1 / a, 1 / b)

    def hill(share, a, b):
        return (voigt(share, a, b) + reuss(share, a, b)) / 2

    given = GAS.rock.defaults
    minerals = [(given[f"{p}_quartz"], given[f"{p}_clay"]) for p in ("k", "mu", "rho")]
    fluids = [(given[f"{p}_hydrocarbon"], given[f"{p}_brine"]) for p in ("k", "rho")]
    many = posterior([[0.2, 0.4, 0.8]] * 100_000)
    clay = exact_skew([hill, hill, voigt], minerals, 0.4, many.scale[1].item())
    saturation = exact_skew([reuss, voigt], fluids, 0.8, many.scale[2].item())
    assert (clay, saturation) == pytest.approx((0.294, -0.988), abs=0.002)
    draws = many.sample(1, torch.Generator().manual_seed(1))[0, 0, :, :3]
    # A sample's skew has a standard error of about √(6/n), here 0.008.
    assert skew(draws.numpy()) == pytest.approx([0, clay, saturation], abs=0.03)


def test_nulls_stay_null():
    null = posterior([[np.nan] * 3])
    assert all(np.isnan(v).all() for v in null.summary(["mean", "std", "q10", "map"]).values())
