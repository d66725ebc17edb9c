"""Settings chosen from the noise level, then improved on logs that were left out."""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import torch
from torch import Tensor

from rockcast.methods.seis2rock.projection import Basis
from rockcast.methods.seis2rock.solver import Band


class Choice(NamedTuple):
    """What is searched for, each [targets].

    `ridge` damps the back-projection and so sets the number of basis functions. `weight` scales the
    whole regulariser, and the rest are its parts relative to that.
    """

    weight: Tensor
    ridge: Tensor
    lateral: Tensor
    vertical: Tensor
    anchor: Tensor
    sparsity: Tensor

    def weights(self, band: Band, total_variation: bool) -> Tensor:
        """The solver's `Weights` [5, targets].

        At `vertical` = 1, the Laplacian charges the dominant period as much as damping does.
        """
        damping, vertical = (0.1, 1) if total_variation else (1, (band.period / 2 / math.pi) ** 4)
        parts = (damping, self.anchor, self.vertical * vertical, self.lateral, self.sparsity)
        return torch.stack([self.weight * part for part in parts])


LIMITS = {
    "weight": (1e-5, 1e3),
    "ridge": (1e-3, 1e2),
    "vertical": (1e-3, 1e2),
    "anchor": (1e-1, 1e4),
    "sparsity": (1e-3, 1e1),
}


def most_lateral(total_variation: bool) -> float:
    """The strongest coupling for which a halo of modest width hides the seams between blocks."""
    return 1.0 if total_variation else 64.0


def from_noise(basis: Basis, band: Band, count: int | None, total_variation: bool) -> Choice:
    """The first guess: the Wiener weight, which is noise over signal power within the band."""
    one = torch.ones(len(basis.gram), dtype=torch.float64)
    ridge = 0.3 * one  # signal fills about this share of the spectrum, and `noise` is a density
    back = basis.projection(ridge, count).back.double()
    p = back.shape[1]
    noise = ((back @ basis.noise[:p, :p]) * back).sum(1)
    signal = (back**2 * basis.power[:p]).sum(1).clamp_min(1e-12)
    weight = (noise / signal + 1e-3) * band.wavelet.diff().square().sum()
    lateral = 0.25 if total_variation else 4.0
    parts = lateral * one, 0.25 * one, 10 * one, 0.05 * one
    return Choice(weight.clamp(*LIMITS["weight"]), ridge, *parts)


def search(
    error: Callable[[Choice], Tensor],
    start: Choice,
    free: Collection[str],
    effective_size: Tensor,
    total_variation: bool,
) -> tuple[Choice, Tensor]:
    """The choice with the least `error` [targets], one setting at a time, and that error.

    With n = `effective_size` [targets] independent samples, a step must shrink the error by the
    factor exp(-1/2n), so that a short log leaves the first guess nearly as it is.
    """
    limits = LIMITS | {"lateral": (1e-2, most_lateral(total_variation))}
    best, least = start, error(start)
    needed = (-0.5 / effective_size.clamp_min(1)).exp()
    for factor in (4.0, 2.5):
        for name in (name for name in Choice._fields if name in free):
            step = torch.full_like(start.weight, factor)
            moving = torch.ones_like(step, dtype=torch.bool)
            for attempt in range(5):
                now = getattr(best, name)
                tried = (now * step).clamp(*limits[name])
                found = error(best._replace(**{name: tried}))
                better = moving & (found < needed * least)
                best = best._replace(**{name: torch.where(better, tried, now)})
                least = torch.where(better, found, least)
                step = torch.where(better, step, 1 / step)
                moving = moving if attempt == 0 else better
                if not moving.any():
                    break
    return best, least
