"""The compiled statistics against SciPy and against the torch path."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from rockcast.posterior.base import Posterior, Request
from rockcast.posterior.summary import CompiledMixture
from tests.posterior.test_distributions import BOX, mixture, one_target

EVERYTHING = Request(("mean", "std", "q2.5", "q50", "q90"), (BOX, {"clay": (0.5, 1)}), True)


def compiled(posterior, request):
    return CompiledMixture(posterior, request).summarise()


@given(st.integers(0, 10**6), st.booleans(), st.integers(1, 13), st.integers(1, 300))
def test_compiled_and_torch_statistics_agree(seed, bounded, kernels, samples):
    posterior = mixture(seed, (2, samples), bounded, kernels)
    apart = (compiled(posterior, EVERYTHING) - Posterior.summarise(posterior, EVERYTHING)).abs()
    quantiles = slice(6, 15)
    assert (apart[quantiles] > 1e-3).float().mean() < 1e-3  # between two modes they are ill defined
    apart[quantiles] = 0
    assert apart.max() < 1e-5


@given(st.integers(0, 10**6), st.sampled_from([0.001, 0.1, 0.5, 0.975]))
def test_quantiles_invert_the_cdf_of_narrow_and_distant_kernels(seed, level):
    wide = mixture(seed, (300,), bounded=False)
    posterior = replace(wide, scale=(wide.scale**4).clamp_min(0.004))
    found = posterior.cdf(posterior.quantiles([level])[0])
    assert (found - level).abs().max() < 5e-4


def test_statistics_match_scipys_quadrature_and_root():
    weights, loc, scale, atom = np.array([0.3, 0.7]), [-1.2, 0.6], [0.2, 0.9], 1 / (1 + np.e)
    kernels = stats.norm(loc, scale)

    def moment(power):
        spread = integrate.quad(
            lambda z: stats.norm.cdf(z) ** power * weights @ kernels.pdf(z), -9, 9
        )
        return (1 - atom) * spread[0] + atom

    root = optimize.brentq(lambda z: (1 - atom) * weights @ kernels.cdf(z) - 0.4, -9, 9)
    expected = [moment(1), np.sqrt(moment(2) - moment(1) ** 2), stats.norm.cdf(root), 1]
    posterior = one_target([0.3, 0.7], loc, scale, atom=-1.0)
    found = compiled(posterior, Request(("mean", "std", "q40", "q80")))
    assert found.tolist() == pytest.approx(expected, abs=1e-5)


def test_modes_agree_and_a_point_mass_is_exact():
    posterior = mixture(3, (2000,))
    ours, theirs = compiled(posterior, Request(["map"])).T, posterior.mode()
    assert ((ours - theirs).abs() > 1e-3).float().mean() < 0.002
    assert 0.1 < (ours[:, 2] == 1).float().mean() < 0.9


def test_a_sample_does_not_depend_on_its_neighbours():
    whole, request = mixture(5, (700,)), EVERYTHING._replace(statistics=("map", "std", "q10"))
    names = ("log_weights", "loc", "scale", "atom")
    part = replace(whole, **{name: getattr(whole, name)[301:304] for name in names})
    assert torch.equal(compiled(whole, request)[:, 301:304], compiled(part, request))


def test_gradients_take_the_torch_path():
    posterior = mixture()
    posterior.loc.requires_grad_()
    posterior.summarise(Request(["mean"])).sum().backward()
    assert (posterior.loc.grad > 0).all()


@given(st.integers(0, 10**6), st.integers(1, 13), st.integers(1, 300), st.floats(0.01, 1))
def test_the_compiled_loss_has_the_gradient_of_autograd(seed, kernels, samples, narrow):
    posterior = mixture(seed, (2, samples), True, kernels)
    truth = posterior.sample(1, torch.Generator().manual_seed(seed))[0]
    truth[0, 0] = posterior.low
    truth[1, 0] = posterior.high
    names = "log_weights", "loc", "scale", "atom"
    given = {name: getattr(posterior, name).clone() for name in names}
    given["scale"] *= narrow**0.5
    found = []
    for kind in (torch.float32, torch.float64):  # only float32 is compiled
        parts = {name: part.to(kind).detach().requires_grad_() for name, part in given.items()}
        loss, joint = replace(posterior, **parts).loss(truth.to(kind))
        found.append([loss, joint, *torch.autograd.grad(3 * loss, list(parts.values()))])
    for ours, theirs in zip(*found, strict=True):
        assert (ours - theirs).abs().max() <= 2e-3 * theirs.abs().max() + 1e-5


@pytest.mark.parametrize("name", ["log_weights", "loc", "scale", "atom", "truth"])
def test_a_null_spoils_the_compiled_loss_and_its_gradient(name):
    posterior = mixture(batch=(40,))
    truth = posterior.mean()
    (truth if name == "truth" else getattr(posterior, name))[7, 2] = torch.nan
    loss = replace(posterior, loc=posterior.loc.requires_grad_()).loss(truth)[0]
    assert loss.isnan() and torch.autograd.grad(loss, posterior.loc)[0].isnan().any()
