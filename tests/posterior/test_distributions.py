import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from torch import distributions as td

from rockcast.errors import InputError
from rockcast.names import TARGETS
from rockcast.posterior.base import Average
from rockcast.posterior.ensemble import Ensemble
from rockcast.posterior.gaussian import ClippedGaussian, Gaussian, LogNormal
from rockcast.posterior.mixture import BoundedMixture, Mixture

LOW, HIGH = torch.zeros(3), torch.tensor([0.4, 1.0, 1.0])
BOX = {"porosity": (0.15, np.inf), "clay": (-np.inf, 0.6), "water_saturation": (0.3, 1.0)}
COVARIANCE = torch.tensor([[0.01, -0.012, -0.01], [-0.012, 0.04, 0.03], [-0.01, 0.03, 0.09]])
CENTRE = torch.tensor([[0.2, 0.4, 0.8], [0.05, 0.9, 0.3]])


def mixture(seed=0, batch=(2,), bounded=True, kernels=4):
    generator = torch.Generator().manual_seed(seed)
    weights, loc, scale, atom = torch.randn(4, *batch, kernels, 3, generator=generator)
    parts = (TARGETS, weights[..., 0].log_softmax(-1), loc, (0.7 * scale - 1).exp().clamp_max(2))
    atom = atom - torch.tensor([1e4, 1e4, 1])
    return BoundedMixture(*parts, LOW, HIGH, atom) if bounded else Mixture(*parts)


def one_target(weights, loc, scale, atom=-1e4):
    loc, scale = torch.tensor(loc)[:, None], torch.tensor(scale)[:, None]
    bounds = torch.zeros(1), torch.ones(1)
    logit = torch.full_like(loc, atom)
    return BoundedMixture(TARGETS[2:], torch.tensor(weights).log(), loc, scale, *bounds, logit)


KINDS = {
    "mixture": lambda c: (m := mixture(bounded=False)).__class__(
        TARGETS, m.log_weights + 0 * c[:, :1], m.loc + 0 * c[:, None], m.scale
    ),
    "bounded": lambda c: BoundedMixture(
        TARGETS,
        (m := mixture()).log_weights + 0 * c[:, :1],
        m.loc + 0 * c[:, None],
        m.scale,
        LOW,
        HIGH,
        m.atom,
    ),
    "gaussian": lambda c: Gaussian(TARGETS, c, COVARIANCE),
    "lognormal": lambda c: LogNormal(TARGETS, c.log(), 3 * COVARIANCE),
    "clipped": lambda c: ClippedGaussian(TARGETS, c, COVARIANCE, LOW, HIGH),
    "average": lambda c: Average([Gaussian(TARGETS, c * k, COVARIANCE) for k in (1, 1.5)]),
    "ensemble": lambda c: Ensemble(
        TARGETS, Gaussian(TARGETS, c, COVARIANCE).sample(5000, torch.Generator().manual_seed(1))
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_statistics_agree_with_draws(kind):
    posterior = KINDS[kind](CENTRE)
    draws = posterior.sample(100_000, torch.Generator().manual_seed(0))
    spread = draws.std(0)
    assert ((posterior.mean() - draws.mean(0)).abs() < 0.015 * spread).all()
    assert ((posterior.std() / spread - 1).abs() < 0.02).all()
    for level in (0.1, 0.5, 0.9):
        value = posterior.quantile(level)
        assert ((draws < value - 1e-5).float().mean(0) < level + 0.006).all()
        assert ((draws <= value + 1e-5).float().mean(0) > level - 0.006).all()
        assert torch.allclose(posterior.cdf(value), (draws <= value).float().mean(0), atol=0.006)
    low, high = torch.tensor(list(BOX.values())).T
    inside = ((draws >= low) & (draws <= high)).all(-1).float().mean(0)
    assert torch.allclose(posterior.probability(BOX), inside, atol=0.008)


@pytest.mark.parametrize("kind", KINDS)
def test_null_data_give_null_statistics(kind):
    posterior = KINDS[kind](CENTRE * torch.tensor([[1.0], [torch.nan]]))
    columns = posterior.summary(["mean", "std", "map", "q10", "q90"])
    for values in (*columns.values(), posterior.probability(BOX).numpy()):
        assert np.isnan(values).tolist() == [False, True]


def test_density_matches_torch_distributions():
    ours, values = mixture(bounded=False), CENTRE
    kernels = td.Independent(td.Normal(ours.loc, ours.scale), 1)
    theirs = td.MixtureSameFamily(td.Categorical(logits=ours.log_weights), kernels)
    assert torch.allclose(ours.log_densities(values)[0], theirs.log_prob(values), atol=1e-4)


def test_bounded_density_and_point_mass_sum_to_one():
    posterior = one_target([0.3, 0.7], [-0.5, 0.4], [0.3, 0.6], atom=-1.0)
    grid = torch.linspace(0.001, 0.999, 2000)
    density = torch.stack([posterior.log_densities(x[None])[0] for x in grid]).exp()
    mass = posterior.log_densities(torch.ones(1))[0].exp()
    assert mass.item() == pytest.approx(1 / (1 + np.e), abs=1e-5)
    assert (torch.trapezoid(density, grid) + mass).item() == pytest.approx(1, abs=2e-3)


def test_a_standard_kernel_is_the_uniform_distribution():
    summary = one_target([1.0], [0.0], [1.0]).summary(["mean", "std", "q10"])
    assert list(map(float, summary.values())) == pytest.approx([0.5, 12**-0.5, 0.1], abs=1e-5)


@given(st.integers(0, 10**6), st.floats(0.01, 0.99))
def test_quantile_inverts_the_cdf(seed, level):
    posterior = mixture(seed, (50,), bounded=False)
    assert torch.allclose(posterior.cdf(posterior.quantile(level)), torch.tensor(level), atol=1e-3)


@given(st.integers(0, 10**6))
def test_bounded_statistics_stay_inside(seed):
    posterior = mixture(seed, (20,))
    for name in ("mean", "map", "q1", "q99"):
        value = posterior.statistic(name)
        assert ((value >= LOW) & (value <= HIGH)).all()


def test_map_is_the_higher_peak_and_not_the_mean():
    posterior = one_target([0.6, 0.4], [-0.8, 0.9], [0.1, 0.1])
    grid = torch.linspace(0.1, 0.9, 801)
    density = torch.stack([posterior.log_densities(x[None])[0] for x in grid])
    assert posterior.mode().item() == pytest.approx(grid[density.argmax()].item(), abs=2e-3)


def test_map_is_the_point_mass_only_when_that_outweighs_the_peak():
    assert one_target([1.0], [-0.8], [0.1], atom=0.2).mode().item() == 1
    assert one_target([1.0], [-0.8], [0.1], atom=-0.2).mode().item() == pytest.approx(
        0.21, abs=0.01
    )
    assert one_target([1.0], [0.0], [0.99], atom=-1.0).mode().item() == 1  # 27 % beats 73 % / 5


def test_pooled_realizations_are_the_average_posterior():
    whole = mixture(batch=(3, 2))
    parts = [
        BoundedMixture(TARGETS, w, loc, scale, LOW, HIGH, atom)
        for w, loc, scale, atom in zip(
            whole.log_weights, whole.loc, whole.scale, whole.atom, strict=True
        )
    ]
    for name in ("mean", "std", "q30"):
        assert torch.allclose(
            whole.pooled().statistic(name), Average(parts).statistic(name), atol=1e-4
        )


def test_gaussian_box_is_joint_and_matches_scipy():
    box = {"porosity": (0.2, np.inf), "clay": (-np.inf, 0.4), "water_saturation": (-np.inf, 0.8)}
    normal = stats.multivariate_normal(CENTRE[0], COVARIANCE)
    expected = normal.cdf([np.inf, 0.4, 0.8], lower_limit=[0.2, -np.inf, -np.inf])
    assert expected > 2 * 0.5**3 - 0.01  # far from the product of the marginals
    ours = Gaussian(TARGETS, CENTRE[0], COVARIANCE).probability(box)
    assert ours.item() == pytest.approx(expected, abs=3e-3)


def test_unknown_names_are_refused():
    with pytest.raises(InputError, match="q10 has 10 %"):
        mixture().statistic("p10")
    with pytest.raises(InputError, match="cut-off on vp"):
        mixture().probability({"vp": (0, 1)})
