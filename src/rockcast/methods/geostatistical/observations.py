"""The seismic likelihood: which samples a trace sees, and its data in units of the noise."""

import torch
from torch import Tensor

from rockcast.physics.wavelets import convolution_matrix
from rockcast.seismic.acquisition import Acquisition

MODEL_ERROR = 0.05
"""White noise added to the ties' for the change of scale, as a share of the data's rms."""


def reach(wavelets: Tensor) -> int:
    """The lag, in samples, beyond which `wavelets` [stacks, taps] have 1 % of their energy."""
    energy = wavelets.square().sum(0)
    tail = (energy + energy.flip(0))[: len(energy) // 2].cumsum(0)
    return 1 + int((tail > 0.01 * energy.sum()).sum())


def whiten(acquisition: Acquisition, stacks: Tensor) -> tuple[Tensor, Tensor]:
    """The `operator` and `data` of a `Problem`, for `stacks` [T, S, n] with NaN where missing.

    Both are divided by the Cholesky factor of the noise covariance of the live samples.
    """
    n, data = stacks.shape[-1], stacks.flatten(1).double()
    floor = (MODEL_ERROR * acquisition.amplitude.double()).square().repeat_interleave(n)
    noise = acquisition.noise_covariance(n) + floor.diag()
    convolution = torch.block_diag(*convolution_matrix(acquisition.wavelets.double(), n))
    patterns, which = data.isfinite().unique(dim=0, return_inverse=True)
    live = patterns.double()
    root = torch.linalg.cholesky(noise * live[:, None] * live[..., None] + (1 - live).diag_embed())
    whitening = torch.linalg.solve_triangular(root, live.diag_embed(), upper=False)
    operator = (whitening @ convolution).float()
    operator *= operator.abs() > 1e-7  # denormal numbers are very slow
    whitened = whitening[which] @ data.nan_to_num(0, 0, 0)[..., None]
    return operator[which], whitened[..., 0].float()
