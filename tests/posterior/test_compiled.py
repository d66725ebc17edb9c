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
