"""Measurement noise: each input is multiplied by 1 + σ ε, with ε standard normal."""

import logging

import torch
from torch import Generator, Tensor

from rockcast.field.field import Field

log = logging.getLogger(__name__)

CUBE_NOISE = {
    "p_impedance": 0.06,
    "s_impedance": 0.08,
    "vp": 0.05,
    "vs": 0.07,
    "vp_vs": 0.06,
    "density": 0.03,
}
"""Usual errors of a seismic inversion. Shahraeeni et al. 2012 measured the first two at wells."""

_LEAST_FACTOR = 0.05  # keeps a noisy attribute positive


def field_noise(field: Field) -> dict[str, float]:
    """The relative error of each input: as stated, else the usual one for a cube, else none."""
    stated = {str(name): error for name, error in field.spec.noise.items()}
    cubes = field.spec.seismic.attributes
    assumed = {
        name: CUBE_NOISE[name] for name in field.inputs if name in cubes and name not in stated
    }
    if assumed:
        listed = ", ".join(f"{name}: {error}" for name, error in assumed.items())
        log.warning(
            f"The field file does not say how accurate its cubes are, so noise: {{{listed}}} is "
            "assumed. Compare the cubes with upscaled logs, and state their relative error."
        )
    return stated | assumed


def noise_factors(sigma: Tensor, count: int, generator: Generator) -> Tensor:
    """Positive factors [count, inputs] for relative errors `sigma` [inputs]."""
    if not sigma.any():
        return torch.ones(count, len(sigma))
    normal = torch.randn(count, len(sigma), generator=generator)
    return (1 + sigma * normal).clamp_min(_LEAST_FACTOR)
