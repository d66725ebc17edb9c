"""From Gaussian factors to rock properties, elastic logs and reflectivity.

Tensors are [..., quantities, samples].
"""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from rockcast.methods.geostatistical.problem import sum_cells
from rockcast.names import QUANTITIES, TARGETS
from rockcast.numerics import fill
from rockcast.physics.elastic import Elastic, Value, attributes
from rockcast.physics.rock import Rock
from rockcast.physics.seismic import Ranges, stack_reflectivity

ACOUSTIC = ("p_impedance",)
ELASTIC = ("p_impedance", "s_impedance", "density")

# The logit's range overshoots a property's by this share, and the overshoot is cut off. So logs
# that sit on a bound (Sw = 1) have a finite logit, and the posterior can put mass there.
_MARGIN = 0.01
_UNLOGGED = {"clay": 0.0, "water_saturation": 1.0}


def fine_times(start: float, samples: int, interval: float, refinement: int) -> np.ndarray:
    """Centres of the fine cells: `refinement` of them lie evenly about each seismic sample."""
    return start + (np.arange(samples * refinement) - (refinement - 1) / 2) * interval / refinement


def to_logit(name: str, values: Tensor) -> Tensor:
    share = (values / QUANTITIES[name].high).clamp(0, 1)
    return ((share + _MARGIN) / (1 + 2 * _MARGIN)).logit()


def from_logit(name: str, logit: Tensor) -> Tensor:
    high = QUANTITIES[name].high
    return (logit.sigmoid() * (high + 2 * high * _MARGIN)).sub_(high * _MARGIN).clamp_(0, high)


class Transform(nn.Module):
    """The rock model with random deviations, and the change from fine to seismic scale.

    `mixing @ factors` are the logits of `properties`, then the deviations of log `elastic` from the
    rock model. There are `refinement` fine samples to a seismic sample.
    """

    mixing: Tensor

    def __init__(
        self,
        rock: Rock,
        properties: Sequence[str],
        elastic: Sequence[str],
        refinement: int,
        mixing: Tensor,
    ) -> None:
        super().__init__()
        self.rock, self.refinement = rock, refinement
        self.properties, self.elastic = tuple(properties), tuple(elastic)
        self.register_buffer("mixing", mixing.float())

    @property
    def names(self) -> tuple[str, ...]:
        return self.properties + self.elastic

    def predict(self, logits: Tensor) -> Tensor:
        """The rock model's log `elastic`."""
        given: dict[str, Value] = {**_UNLOGGED, **self._properties(logits)}
        elastic = self.rock(*(given[name] for name in TARGETS))
        return torch.stack([attributes(elastic, [name])[..., 0] for name in self.elastic], -2).log()

    def forward(self, factors: Tensor) -> Tensor:
        """The fine model in the paper's parameters: logits, then log `elastic`."""
        logits, deviations = self._split(self.mixing @ factors)
        return torch.cat([logits, self.predict(logits) + deviations], -2)

    def channels(self, model: Tensor) -> Tensor:
        """Logits and deviations, from what `forward` returns."""
        logits, logs = self._split(model)
        return torch.cat([logits, logs - self.predict(logits)], -2)

    def guide(self, background: Mapping[str, Tensor], cells: Tensor) -> Tensor:
        """Logits, and no deviations, [T, Q, N] that stand for `background` properties [T, n].

        `cells` [N] are places along their last axis. A property without a background gets 0.
        """
        first = next(iter(background.values()))
        place = cells.clamp(0, first.shape[-1] - 1)
        above, rows = place.long(), first.new_zeros(len(first), len(self.names), len(cells))
        below = (above + 1).clamp_max(first.shape[-1] - 1)
        for name, values in background.items():
            logit = to_logit(name, fill(values, 0.2))
            rows[:, self.names.index(name)] = logit[:, above].lerp(logit[:, below], place.frac())
        return rows

    def layers(self, factors: Tensor) -> Tensor:
        """Log `elastic` at the seismic scale."""
        logits, deviations = self._split(self.mixing @ factors)
        return self._backus((self.predict(logits) + deviations).exp()).log()

    def values(self, model: Tensor) -> Tensor:
        """`names` in their own units, from what `forward` returns."""
        logits, logs = self._split(model)
        return torch.cat([torch.stack([*self._properties(logits).values()], -2), logs.exp()], -2)

    def upscale(self, values: Tensor) -> Tensor:
        """Fine `values` at the seismic scale. Saturation is weighted by porosity."""
        properties, elastic = self._split(values)
        means = self._mean(properties)
        if "water_saturation" in self.properties:
            pores = properties[..., 0, :] + 1e-6
            water = self._mean(pores * properties[..., -1, :]) / self._mean(pores)
            means[..., -1, :] = water.clamp(max=1)
        return torch.cat([means, self._backus(elastic)], -2)

    def reflect(self, layers: Tensor, angles: Ranges) -> Tensor:
        """Reflectivity [..., stacks, samples] of log `elastic`."""
        if self.elastic == ACOUSTIC:
            normal = pad((layers.diff() / 2).tanh(), (0, 1))  # (Z₂ - Z₁)/(Z₂ + Z₁)
            return normal.expand(*normal.shape[:-2], len(angles), -1)
        p, s, density = layers.exp().unbind(-2)
        return stack_reflectivity(Elastic(p / density, s / density, density), angles)

    def state(self) -> dict[str, Any]:
        names = "properties", "elastic", "refinement", "mixing"
        return {"rock": self.rock.state(), **{name: getattr(self, name) for name in names}}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(**{**state, "rock": Rock.from_state(state["rock"])})

    def _backus(self, elastic: Tensor) -> Tensor:
        """Equation 16 of Bosch et al. 2009. Shear and density are weighted by thickness, ∝ Vp."""
        p = elastic[..., :1, :]
        mass = self._mean(p)
        impedance = (mass / self._mean(1 / p)).sqrt()
        if self.elastic == ACOUSTIC:
            return impedance
        s, density = elastic[..., 1:, :].chunk(2, -2)
        shear = (mass / self._mean(p / s**2)).sqrt()
        return torch.cat([impedance, shear, mass / self._mean(p / density)], -2)

    def _mean(self, fine: Tensor) -> Tensor:
        return sum_cells(fine, self.refinement) / self.refinement

    def _split(self, model: Tensor) -> tuple[Tensor, Tensor]:
        first, second = model.split([len(self.properties), len(self.elastic)], -2)
        return first, second

    def _properties(self, logits: Tensor) -> dict[str, Tensor]:
        pairs = zip(self.properties, logits.unbind(-2), strict=True)
        return {name: from_logit(name, logit) for name, logit in pairs}
