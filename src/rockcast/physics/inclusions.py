"""The differential effective medium (DEM) of a mineral with dry spheroidal pores."""

from itertools import pairwise

import torch
from torch import Tensor

from rockcast.physics.elastic import Value
from rockcast.physics.media import Frame

_STEPS = (0.0, 0.12, 0.33, 0.63, 1.0)  # short at first, where Poisson's ratio still changes
_SPENT = 12.0  # -ln(1 - φ) over the aspect ratio, at which the frame has under 1 % of its stiffness


def dem_frame(k_mineral: Value, mu_mineral: Value, porosity: Tensor, aspect_ratio: Value) -> Frame:
    """Pores added a little at a time: with t = -ln(1 - φ), d ln K/dt = -P and d ln μ/dt = -Q.

    P and Q depend only on K/μ and the `aspect_ratio` (below 1), so four Runge-Kutta steps give
    the moduli to 1 %. Once cracks have spent the frame, it is held there.
    """
    alpha = torch.as_tensor(aspect_ratio).to(porosity)
    theta = alpha * (alpha.acos() - alpha * (1 - alpha**2).sqrt()) / (1 - alpha**2) ** 1.5
    f = alpha**2 * (3 * theta - 2) / (1 - alpha**2)
    pores = porosity + 1e-7  # the softening is a limit at zero porosity
    span = torch.minimum(-(-pores).log1p(), _SPENT * alpha)

    mineral = mu_mineral / k_mineral

    def slopes(change: Tensor) -> Tensor:
        ratio = mineral + change[0]
        p, q = _strain_concentration(ratio / (1 + 4 / 3 * ratio), theta, f)
        return span * torch.stack([ratio * (p - q), q])

    # The change in μ/K, and -ln(μ/μm): unlike ln K, they stay smooth in a solid with little shear.
    loss = torch.zeros_like(span * mineral).expand(2, *(span * mineral).shape)
    for start, end in pairwise(_STEPS):
        step, first = end - start, slopes(loss)
        second = slopes(loss + step / 2 * first)
        third = slopes(loss + step / 2 * second)
        loss = loss + step / 6 * (first + 2 * (second + third) + slopes(loss + step * third))
    bulk, shear = -loss[1] - (loss[0] / mineral).log1p(), -loss[1]
    return Frame(k_mineral * bulk.exp(), mu_mineral * shear.exp(), -bulk.expm1() / pores)


def _strain_concentration(r: Tensor, theta: Tensor, f: Tensor) -> tuple[Tensor, Tensor]:
    """Berryman's (1980) P and Q for randomly oriented empty spheroids; r is μ/(K + 4μ/3).

    His F1 to F9 with A = -1 and B = 0, collected in powers of r.
    """
    both, square = f + theta, theta**2
    f1 = (1 - 1.5 * both) + r * (1.5 * f + 2.5 * theta - 4 / 3)
    slope = f - theta + 2 * square
    f2 = r * ((2 * theta - 2 * f - 3 * square) + r * (2 * slope))
    f3 = (f + 1.5 * theta) - r * both
    f4 = (1 - (f + 3 * theta) / 4) + r * ((f - theta) / 4)
    cross = (4 + 3 * theta - 7 * f - 9 * square) / 3 + r * (7 * (f - theta) / 3 + 4 * square)
    return f1 / f2, (2 / f3 + (1 + r * cross / f2) / f4) / 5
