"""The Gaussian beneath values that pile up on a bound, such as a water saturation of 1."""

import torch
from torch import Tensor
from torch.special import ndtr, ndtri

from rockcast.posterior.mixture import EDGE

_ROUNDS = 200  # of expectation-maximisation, which is slow when most rows are on a bound
_FEWEST = 10  # rows off the bounds, without which their spread is not known


def uncensored(x: Tensor, y: Tensor, low: Tensor, high: Tensor) -> Tensor:
    """`y` [n, targets], with the values on a bound replaced by draws from beyond it.

    Least squares on `y` itself gives the right mean, which clipping the Gaussian then moves away
    from the bound: brine gets hydrocarbon. Least squares on this gives the Tobit (1958) regression
    on `x` [n, inputs], whose clipped Gaussian has the right mean. The draws are repeatable.
    """
    near = EDGE * (high - low)
    side = (y >= high - near).to(y) - (y <= low + near).to(y)
    side *= (side == 0).sum(0) >= _FEWEST
    design = torch.cat([torch.ones_like(x[:, :1]), x - x.mean(0)], 1)
    solve = torch.linalg.pinv(design)
    filled, variance = y, torch.zeros_like(y)
    for _ in range(_ROUNDS if side.any() else 1):
        mean = design @ (solve @ filled)
        std = ((filled - mean) ** 2 + variance).mean(0).sqrt().clamp_min(1e-9)
        beyond = (side * (mean - y) / std).clamp(-5, 30)
        ratio = (-0.5 * beyond**2).exp() / (2 * torch.pi) ** 0.5 / ndtr(beyond)
        filled = y + side * std * (beyond + ratio)
        variance = side.abs() * std**2 * (1 - ratio * (ratio + beyond))
    uniform = torch.rand(y.shape, generator=torch.Generator().manual_seed(0), dtype=y.dtype)
    return y + side * std * (beyond - ndtri((ndtr(beyond) * uniform.to(y)).clamp_min(1e-30)))
