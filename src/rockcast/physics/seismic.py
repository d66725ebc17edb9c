"""Synthetic angle stacks by the convolutional model."""

import math
from collections.abc import Sequence
from functools import lru_cache

import torch
from numpy.polynomial.legendre import leggauss
from torch import Tensor
from torch.nn.functional import pad

from rockcast.errors import InputError
from rockcast.physics.elastic import Elastic
from rockcast.physics.reflectivity import DRY_RATIO, coefficients, reflectivity
from rockcast.physics.wavelets import convolve

Ranges = Sequence[Sequence[float]]
"""The lowest and highest angle of each stack, in degrees; equal for a single angle."""


def synthetic(
    elastic: Elastic, angles: Ranges, wavelets: Tensor, model: str = "zoeppritz"
) -> Tensor:
    """Stacks `[..., stacks, n]` from logs `[..., n]` in time and `wavelets[..., stacks, taps]`."""
    return convolve(stack_reflectivity(elastic, angles, model), wavelets)


def stack_reflectivity(elastic: Elastic, angles: Ranges, model: str = "zoeppritz") -> Tensor:
    """Reflectivity `[..., stacks, n]`, averaged evenly over each stack's angles.

    Sample i is the interface between samples i and i + 1 of the logs, and the last is 0.
    """
    nodes, weights = _quadrature(angles, elastic.vp)
    coefficient = reflectivity(elastic, nodes, model)
    return pad(coefficient if len(nodes) == len(angles) else weights @ coefficient, (0, 1))


def stack_coefficients(
    vs_vp: Tensor, angles: Ranges, model: str = "aki_richards", dry_ratio: float = DRY_RATIO
) -> Tensor:
    """`reflectivity.coefficients` averaged over each stack's angles: `[..., stacks, 3, n]`."""
    nodes, weights = _quadrature(angles, vs_vp)
    return torch.einsum("sa,...apn->...spn", weights, coefficients(vs_vp, nodes, model, dry_ratio))


def _quadrature(angles: Ranges, like: Tensor) -> tuple[list[float], Tensor]:
    """Angles to evaluate, and the `[stacks, angles]` weights that average them."""
    rules = [_rule(float(low), float(high)) for low, high in angles]
    weights = torch.block_diag(*(torch.tensor(rule[1], dtype=like.dtype) for rule in rules))
    return [node for rule in rules for node in rule[0]], weights.to(like.device)


@lru_cache(maxsize=256)
def _rule(low: float, high: float) -> tuple[list[float], list[float]]:
    """Gauss-Legendre nodes and weights, about one every six degrees."""
    if not 0 <= low <= high < 90:
        raise InputError(
            f"A stack cannot span {low:g} to {high:g} degrees. "
            "Give its lowest angle, then its highest, from 0 to below 90."
        )
    nodes, weights = leggauss(1 if low == high else max(2, math.ceil((high - low) / 6)))
    return (low + (high - low) * (nodes + 1) / 2).tolist(), (weights / 2).tolist()
