import numpy as np
import pytest
import torch
from sklearn.cross_decomposition import CCA
from sklearn.linear_model import LinearRegression

from rockcast.methods.cca.canonical import CanonicalMap, canonical_pairs


def examples(inputs, targets, n=300):
    rng = np.random.default_rng(inputs + 10 * targets)
    x = rng.normal(size=(n, inputs)) @ rng.normal(size=(inputs, inputs)) + 5
    y = x @ rng.normal(size=(inputs, targets)) + rng.normal(size=(n, targets))
    return torch.from_numpy(x), torch.from_numpy(y)


@pytest.mark.parametrize(("inputs", "targets"), [(3, 3), (2, 3), (3, 2), (1, 3)])
def test_pairs_are_scikit_learns_and_predict_as_least_squares(inputs, targets):
    x, y = examples(inputs, targets)
    pairs = canonical_pairs(x, y)
    peer = CCA(min(inputs, targets), max_iter=20_000, tol=1e-14).fit_transform(x.numpy(), y.numpy())
    ours = (x - pairs.x_mean) @ pairs.a, (y - pairs.y_mean) @ pairs.b
    for i, correlation in enumerate(pairs.correlations):
        u, v = (scores[:, i] for scores in peer)
        assert correlation == pytest.approx(np.corrcoef(u, v)[0, 1], abs=1e-5)
        for mine, theirs in zip(ours, (u, v), strict=True):
            assert abs(np.corrcoef(mine[:, i], theirs)[0, 1]) == pytest.approx(1, abs=1e-5)
    expected = LinearRegression().fit(x.numpy(), y.numpy()).predict(x.numpy())
    np.testing.assert_allclose(pairs.predict(x), expected, atol=1e-5)


def test_the_closed_form_is_differentiable():
    x, y = (v.requires_grad_() for v in examples(3, 2, n=10))
    assert torch.autograd.gradcheck(lambda x, y: canonical_pairs(x, y).predict(x[:2]), (x, y))


def test_a_constant_target_is_predicted_as_it_is():
    x, y = examples(3, 3)
    y[:, 2] = 1
    np.testing.assert_allclose(canonical_pairs(x, y).predict(x + 1)[:, 2], 1, atol=1e-8)


@torch.no_grad()
def test_equation_21_matches_sampling():
    x, y = examples(3, 2)
    pairs, canonical = canonical_pairs(x, y), CanonicalMap(3, 2)
    canonical.assign(pairs, y - pairs.predict(x))
    rng, spread = np.random.default_rng(0), np.array([[1, 0.5, 0], [0.5, 2, -0.4], [0, -0.4, 0.5]])
    inputs = torch.from_numpy(rng.multivariate_normal(x[0].numpy(), spread, 100_000))
    draws = pairs.predict(inputs) + (y - pairs.predict(x))[rng.integers(len(x), size=100_000)]
    mean, covariance = canonical(x[0].float(), torch.from_numpy(spread).float())
    np.testing.assert_allclose(mean, draws.mean(0), atol=0.03)
    np.testing.assert_allclose(covariance, draws.T.cov(), rtol=0.03, atol=0.03)
