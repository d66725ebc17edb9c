import numpy as np
import pytest
import torch
from scipy.signal import lfilter
from torch.nn.functional import pad

from rockcast.geostats.covariance import Covariance
from rockcast.methods.geostatistical.newton import laplace, optimise
from rockcast.methods.geostatistical.problem import Problem
from rockcast.methods.geostatistical.sampler import effective_size, r_hat, sample
from rockcast.numerics import matrix_root
from rockcast.physics.wavelets import convolution_matrix, ricker

TRACES, SAMPLES, FINE = 2, 8, 16


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def toy(bend=lambda x: x, gain=3.0):
    """Two factors, two elastic parameters and two stacks: linear unless `bend` is not."""
    random = seeded()
    shapes = Covariance(0.1, 0.9, 6), Covariance(exponential=1, exponential_range=9)
    roots = torch.stack(
        [matrix_root(shape.matrix(np.arange(FINE)), True) for shape in shapes]
    ).float()
    to_elastic, to_stacks = torch.tensor([[[1, 0.5], [-0.3, 1]], [[0.5, 0], [0.6, -0.4]]])
    operator = gain * convolution_matrix(ricker(torch.tensor([30, 20]), 4), SAMPLES)
    return Problem(
        mean=0.3 * torch.randn(TRACES, 2, FINE, generator=random),
        scale=0.5 + torch.rand(TRACES, 2, FINE, generator=random) / 2,
        roots=roots,
        correlations=roots @ roots.mT,
        layers=lambda x: (to_elastic @ bend(x)).unflatten(-1, (-1, 2)).mean(-1),
        reflect=lambda x: pad(to_stacks @ x.diff(), (0, 1)),
        operator=torch.block_diag(*operator).expand(TRACES, -1, -1),
        data=2 * torch.randn(TRACES, 2 * SAMPLES, generator=random),
    )


def analytic(problem, trace):
    """The posterior of the factors by the textbook formula, with a dense forward matrix."""
    one = problem.take(torch.tensor([trace]))
    basis = torch.eye(2 * FINE).view(-1, 2, FINE)
    forward = (one.operator[0] @ one.reflect(one.layers(basis)).flatten(1).T).double()
    root = one.scale.view(-1, 1).double() * torch.block_diag(*one.roots)
    precision = torch.linalg.inv(root @ root.T)
    covariance = torch.linalg.inv(precision + forward.T @ forward)
    pull = precision @ one.mean.flatten().double() + forward.T @ one.data.flatten().double()
    return (covariance @ pull).float(), covariance.float()


def test_gauss_newton_and_laplace_match_the_analytic_posterior():
    problem = toy()
    optimum = optimise(problem, iterations=5)
    assert optimum.converged.all() and len(optimum.misfit) == 3  # one step, and one to be sure
    draws = laplace(problem, optimum.z, 40000, seeded())
    for trace in range(TRACES):
        mean, covariance = analytic(problem, trace)
        torch.testing.assert_close(
            problem.factors(optimum.z)[trace].flatten(), mean, atol=1e-4, rtol=0
        )
        assert (draws[:, trace].flatten(1).T.cov() - covariance).abs().max() < 0.015


def test_the_sampler_matches_the_analytic_posterior():
    problem = toy()
    chains = sample(problem, chains=100, warmup=30, draws=60, generator=seeded())
    assert 0.6 < chains.acceptance.mean() < 0.95
    assert r_hat(chains.factors).max() < 1.1
    for trace in range(TRACES):
        mean, covariance = analytic(problem, trace)
        draws = chains.factors[:, :, trace].flatten(0, 1).flatten(1)
        assert (draws.mean(0) - mean).abs().max() < 0.04
        assert (draws.T.cov() - covariance).abs().max() < 0.04


def test_the_sampler_matches_importance_sampling_when_the_problem_is_not_linear():
    problem = toy(torch.exp, gain=0.5)
    z = torch.randn(100_000, *problem.mean.shape, generator=seeded(1))
    weights = (-problem.chi_squared(z) / 2).softmax(0)[..., None, None]
    expected = (weights * problem.factors(z)).sum(0)
    chains = sample(problem, chains=100, warmup=25, draws=40, generator=seeded())
    assert (expected - problem.mean).abs().max() > 0.4
    assert (chains.factors.mean((0, 1)) - expected).abs().max() < 0.08


def test_without_data_every_proposal_is_accepted_and_the_prior_is_kept():
    problem = toy(gain=0)
    chains = sample(problem, chains=200, warmup=12, draws=20, generator=seeded())
    assert chains.acceptance.mean() > 0.999
    assert ((chains.factors - problem.mean) / problem.scale).std() == pytest.approx(1, abs=0.02)


def test_a_nonlinear_optimum_is_stationary_and_too_few_iterations_are_reported():
    problem = toy(torch.tanh)
    optimum = optimise(problem, iterations=50)
    z = optimum.z.clone().requires_grad_()
    polish = torch.optim.LBFGS([z], max_iter=100, line_search_fn="strong_wolfe")

    def objective():
        polish.zero_grad()
        value = (problem.chi_squared(z).sum() + z.square().sum()) / 2
        value.backward()
        return value

    assert polish.step(objective) - objective() < 0.1
    assert optimum.converged.all() and not optimise(problem, iterations=1).converged.any()


def test_diagnostics_of_an_autoregression():
    noise = np.random.default_rng(0).normal(size=(4000, 4, 20))
    draws = torch.from_numpy(lfilter([1], [1, -0.8], noise, axis=0))
    assert effective_size(draws).mean() == pytest.approx(16000 * 0.2 / 1.8, rel=0.08)
    assert r_hat(draws).max() < 1.01
    draws[:, 0] += 3
    assert r_hat(draws).min() > 1.2 and effective_size(draws).max() < 50
