import numpy as np
import pytest
import torch
from scipy.stats import ks_2samp

from rockcast.posterior.base import Average
from rockcast.posterior.gaussian import ClippedGaussian, ClippedMixture
from rockcast.posterior.mixture import BoundedMixture, Mixture
from rockcast.realizations.scores import Scores
from rockcast.realizations.transform import Transform

TARGETS = ("porosity", "clay", "water_saturation")
LOW, HIGH = torch.zeros(3), torch.tensor([0.4, 1, 1])
PAY = {"porosity": (0.15, np.inf), "clay": (-np.inf, 0.5), "water_saturation": (-np.inf, 0.7)}


def posterior(kind, n=4):
    generator = torch.Generator().manual_seed(1)

    def normal(*shape):
        return torch.randn(shape, generator=generator)

    weights, loc, scale = normal(n, 3).log_softmax(-1), normal(n, 3, 3), (normal(n, 3, 3) - 2).exp()
    root = 0.25 * normal(3, n, 3, 3) * HIGH[:, None]
    centre = HIGH * (0.55 + 0.2 * normal(3, n, 3))
    if kind == "mixture":
        return Mixture(TARGETS, weights, HIGH * (0.5 + 0.2 * loc), scale * HIGH)
    if kind == "gaussian":
        return ClippedGaussian(TARGETS, centre[0], (root @ root.mT)[0, 0], LOW, HIGH)
    if kind == "clipped mixture":
        parts = ClippedGaussian(TARGETS, centre, root @ root.mT, LOW, HIGH)
        return ClippedMixture(TARGETS, weights.exp().T, parts)
    if kind == "average":
        return Average([posterior("bounded", n), posterior("gaussian", n)])
    atom = normal(n, 3, 3) + torch.tensor([-1e4, -2, 0])
    return BoundedMixture(TARGETS, weights, loc, 0.1 + scale, LOW, HIGH, atom)


@pytest.mark.parametrize("kind", ["mixture", "bounded", "gaussian", "clipped mixture", "average"])
def test_uniform_scores_give_the_joint_posterior(kind):
    given, generator = posterior(kind), torch.Generator().manual_seed(2)
    samples = torch.arange(4).repeat(100)
    uniform = torch.rand(80, 3, 400, generator=generator).clamp(1e-6, 1 - 1e-6)
    drawn = [Transform.of(given, seed).values(samples, u) for seed, u in enumerate(uniform)]
    water, porosity, clay = torch.cat(drawn, 1).view(3, -1, 4)
    direct = given.sample(8000, generator)
    pay = (porosity >= 0.15) & (clay <= 0.5) & (water <= 0.7)
    assert pay.float().mean(0) == pytest.approx(given.probability(PAY), abs=0.025)
    pairs = (
        (porosity, direct[..., 0]),
        (water, direct[..., 2]),
        (
            porosity * (1 - water) - clay / 4,
            direct[..., 0] * (1 - direct[..., 2]) - direct[..., 1] / 4,
        ),
    )
    for ours, theirs in pairs:
        assert ks_2samp(ours.numpy().round(5), theirs.numpy().round(5)).statistic.max() < 0.04


@pytest.mark.parametrize("kind", ["mixture", "bounded", "gaussian", "clipped mixture"])
def test_the_scores_of_a_draw_lead_back_to_it(kind):
    given = posterior(kind, 300)
    truth = given.sample(1, torch.Generator().manual_seed(3))[0].numpy()
    transform = Transform.of(given, 0)
    scores = Scores.of(transform, np.arange(300), dict(zip(TARGETS, truth.T, strict=True)))
    middle = torch.from_numpy((scores.low + scores.high) / 2).float().clamp(1e-6, 1 - 1e-6)
    back = transform.values(torch.arange(300), middle).numpy()
    plain = (
        (truth[:, 2] < 0.9) & (truth > 0.03).all(1) & (truth[:, 0] < 0.39) & (truth[:, 1] < 0.98)
    )
    assert np.quantile(np.abs(back - truth.T[[2, 0, 1]])[:, plain], 0.9) < 0.012
    assert (back[0, truth[:, 2] > 0.95] > 0.949).all()
    assert np.abs(scores.normal.mean(1)).max() < 0.2


@pytest.mark.parametrize("rho", [0.0, 0.4, 0.85])
def test_correlation_is_recovered_though_most_samples_are_only_known_to_be_wet(rho):
    random = np.random.default_rng(4)
    z = rho**0.5 * random.normal(size=(20_000, 1)) + (1 - rho) ** 0.5 * random.normal(
        size=(20_000, 2)
    )
    u, limit = torch.special.ndtr(torch.from_numpy(z)).numpy(), random.beta(1, 8, z.shape)
    scores = Scores(np.minimum(u, limit)[None], np.where(u < limit, u, 1)[None], limit[None])
    assert scores.correlation(0, 1, range(1, 2))[0] == pytest.approx(rho, abs=0.05)
    assert rho == 0 or np.corrcoef(scores.normal[0].T)[0, 1] < rho - 0.1
