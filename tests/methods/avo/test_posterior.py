import numpy as np
import pytest
import torch
from scipy.stats import skew

from rockcast.methods.avo.constituents import Constituents
from rockcast.methods.avo.posterior import WarpedTraces
from rockcast.methods.linearized import OUTPUTS
from rockcast.numerics import matrix_root
from rockcast.physics.rock import Rock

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


def test_clay_and_saturation_are_skewed_and_nulls_stay_null():
    draws = posterior([[0.2, 0.4, 0.8]] * 20_000).sample(1, torch.Generator().manual_seed(1))[0, 0]
    porosity, clay, saturation = skew(draws[:, :3].numpy())
    assert abs(porosity) < 0.06 and clay > 0.2 and saturation < -0.5
    null = posterior([[np.nan] * 3])
    assert all(np.isnan(v).all() for v in null.summary(["mean", "std", "q10", "map"]).values())
