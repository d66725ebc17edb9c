"""The prior of the factors along a trace: a trend, cokriged to the wells along the horizons."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor, nn

from rockcast.geostats.covariance import Covariance
from rockcast.numerics import matrix_root

# Of a factor's variance: keeps twin wells solvable, and what remains at a well above zero.
_JITTER = 1e-5
_LOGGED = 0.01  # a factor with less variance than this at a well is known there


class Conditioning(NamedTuple):
    """What W wells say of F factors at L levels.

    `position` is [L, W, 2] in m. `mean` and `variance` are [F, L, W]: the factor less its trend,
    with variance 0 where it is logged and 1 where nothing is known.
    """

    position: Tensor
    mean: Tensor
    variance: Tensor


class Prior(nn.Module):
    """Independent unit-variance factors, each with the covariance `vertical[f]` × `lateral`.

    As the factors are independent, kriging each of them is cokriging the properties and deviations.
    `trend` [F, L] and the wells are tabulated at levels `first + spacing * i`, and the end levels
    hold beyond the table.

    The kriging variance v is widened to 1 - (1 - v)^m, with the `exponent` m [F] of
    `cross_validate`. Where the `support` [F, L], the number of wells that log a factor at a level,
    is 0, it is also tripled, as that of the low-frequency model is.
    """

    trend: Tensor
    position: Tensor
    dual: Tensor
    precision: Tensor
    inflation: Tensor
    exponent: Tensor

    def __init__(
        self,
        first: float,
        spacing: float,
        trend: Tensor,
        vertical: Sequence[Covariance],
        lateral: Covariance,
        wells: Conditioning,
        support: Tensor | None = None,
        exponent: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.first, self.spacing, self.vertical, self.lateral = first, spacing, vertical, lateral
        self.wells, self.support = wells, support
        inflation = torch.ones_like(trend) if support is None else 3 - 2 * support.clamp(0, 1)
        self.register_buffer("inflation", inflation.float())
        self.register_buffer("exponent", torch.ones(len(trend)) if exponent is None else exponent)
        # A well of variance v is a datum mean/(1 - v) with noise v/(1 - v); this form allows v = 1.
        variance = wells.variance.double().clamp(min=_JITTER)
        known = 1 - variance
        system = known[..., None] * lateral.matrix(wells.position) + torch.diag_embed(variance)
        inverse = torch.linalg.inv(system)
        self.register_buffer("trend", trend.float())
        self.register_buffer("position", wells.position.double())
        self.register_buffer("dual", (inverse @ wells.mean.double()[..., None])[..., 0])
        self.register_buffer("precision", inverse * known[..., None, :])

    def forward(self, levels: Tensor, positions: Tensor) -> tuple[Tensor, Tensor]:
        """Mean and standard deviation [T, F, N] at `levels` [T, N] under `positions` [T, 2]."""
        index = ((levels - self.first) / self.spacing).round().long()
        index = index.clamp(0, self.trend.shape[-1] - 1)
        used, index = index.unique(return_inverse=True)
        towards = self.lateral.matrix(positions[None].double(), self.position[used])  # [L, T, W]
        mean = self.trend[:, used, None] + (towards @ self.dual[:, used, :, None])[..., 0]
        explained = (towards @ self.precision[:, used] * towards).sum(-1).clamp_min(0)
        variance = (1 - explained ** self.exponent[:, None, None]) * self.inflation[:, used, None]
        trace = torch.arange(len(index), device=index.device)[:, None]
        mean, variance = (x[:, index, trace].transpose(0, 1).float() for x in (mean, variance))
        return mean.contiguous(), variance.clamp(min=_JITTER).sqrt().contiguous()

    def cross_validate(self) -> Tensor:
        """The `exponent` [F], from 1 to 16, under which each well is likeliest given the others.

        The lateral covariance comes from the seismic, which runs on through thin beds and fluid
        contacts that the logs show to end. With P the precision and d the dual, a well that is
        left out is missed by d / P, with the kriging variance 1 / P (Dubrule 1983).
        """
        precision = self.precision.diagonal(dim1=-2, dim2=-1).clamp_min(1)
        logged = self.wells.variance < _LOGGED
        candidates = torch.logspace(0, 4, 17, base=2)
        variance = 1 - (1 - 1 / precision) ** candidates.view(-1, 1, 1, 1)
        variance = variance.clamp_min(_JITTER) * self.inflation[..., None]
        deviance = (self.dual / precision) ** 2 / variance + variance.log()
        return candidates[(deviance * logged).sum((2, 3)).argmin(0)]

    def correlations(self, samples: int, step: float) -> tuple[Tensor, Tensor]:
        """The vertical correlations' Cholesky factors, and the correlations, each [F, N, N]."""
        return _correlations(tuple(self.vertical), samples, step, self.trend.device)

    def state(self) -> dict[str, Any]:
        return {
            "first": self.first,
            "spacing": self.spacing,
            "trend": self.trend,
            "vertical": [shape.state() for shape in self.vertical],
            "lateral": self.lateral.state(),
            "wells": self.wells._asdict(),
            "support": self.support,
            "exponent": self.exponent,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        *vertical, lateral = map(Covariance.from_state, [*state["vertical"], state["lateral"]])
        parts = {"vertical": vertical, "lateral": lateral, "wells": Conditioning(**state["wells"])}
        return cls(**{**state, **parts})


@lru_cache(maxsize=1)
def _correlations(
    vertical: tuple[Covariance, ...], samples: int, step: float, device: torch.device
) -> tuple[Tensor, Tensor]:
    time = step * torch.arange(samples, dtype=torch.float64)
    roots, matrices = torch.empty(2, len(vertical), samples, samples)
    for root, matrix, shape in zip(roots, matrices, vertical, strict=True):
        exact = shape.matrix(time)
        for stored, values in (root, matrix_root(exact, triangular=True)), (matrix, exact):
            stored.copy_(values * (values.abs() > 1e-8))  # denormal numbers are very slow
    return roots.to(device), matrices.to(device)
