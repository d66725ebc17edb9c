"""The compiled layers of trace_mdn against torch's own convolutions."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn
from torch.nn.functional import silu

from rockcast.methods.trace_mdn.compiled import Layers


def network(features, width, dilations, outputs):
    sizes = zip([features] + [width] * len(dilations), [1, *dilations], strict=True)
    layers = [nn.Conv2d(n, width, (1, 3), padding=(0, d), dilation=(1, d)) for n, d in sizes]
    head = torch.randn(outputs, width) / width**0.5, torch.randn(outputs)
    return torch.randn(features), torch.randn(features, features).triu(), 3.0, layers, head


@torch.no_grad()
def in_torch(features, centre, whitening, limit, layers, head):
    live = features.isfinite().all(1)[:, None, None]
    white = ((features.mT - centre) @ whitening).clamp(-limit, limit).mT[:, :, None]
    state = layers[0](torch.where(live, white, 0))
    for layer in layers[1:]:
        state = state + layer(silu(state) * live)
    last = torch.where(live, silu(state), torch.nan)[:, :, 0]
    return (head[0] @ last + head[1][:, None]).transpose(0, 1).flatten(1)


@given(
    st.integers(0, 10**6),
    st.integers(1, 32),
    st.integers(17, 32),
    st.lists(st.sampled_from([1, 2, 4, 8, 32]), max_size=5),
    st.integers(1, 70),
    st.integers(1, 150),
)
def test_any_shape_with_any_nulls_equals_torch(seed, count, width, dilations, outputs, samples):
    torch.manual_seed(seed)
    parts, features = network(count, width, dilations, outputs), torch.randn(3, count, samples)
    features[0, 0, torch.rand(samples) < 0.2] = torch.nan
    features[1, -1, samples // 2] = torch.inf
    found = Layers.of(*parts)(features)
    np.testing.assert_allclose(found, in_torch(features, *parts), atol=2e-5)


def test_more_features_than_channels_and_activations_far_from_zero():
    torch.manual_seed(0)
    parts, features = network(40, 7, [1, 2], 5), torch.randn(2, 40, 61)
    parts[3][0].bias.data = torch.tensor([-300.0, -30, -8, 0, 8, 30, 300])
    found = Layers.of(*parts)(features)
    assert found.numpy() == pytest.approx(in_torch(features, *parts).numpy(), rel=1e-4, abs=1e-3)


def test_a_trace_does_not_depend_on_the_one_before():
    torch.manual_seed(1)
    layers, features = Layers.of(*network(9, 32, [1, 2, 4], 30)), torch.randn(4, 9, 53)
    features[2] = torch.nan
    assert torch.equal(layers(features)[:, -53:], layers(features[3:]))
