"""One convolutional network from angle stacks to the posterior of the rock properties."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, pad, silu

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.methods.avo.inversion import AvoMethod, Inversion
from rockcast.methods.head import MixtureHead
from rockcast.names import TARGETS
from rockcast.numerics import null_where
from rockcast.posterior.mixture import Mixture

_MISSED = 1e-3  # the share of simulated samples that counts as outside
_LARGEST = 12.0  # standard deviations: a spike must not swamp the samples around it


class TraceMDN(AvoMethod):
    """Dilated residual convolutions under a mixture head, for traces of any length.

    The network sees the stacks, the background of `names`, the noise level and the distance from
    the wells. Its first layer is fixed: the linear `inversion` undoes the wavelet, which spares the
    rest from learning that. `noise` is the noise level as a multiple of that at the ties.
    """

    realizations = False
    block_samples = 2**15
    centre: Tensor
    whitening: Tensor
    texture: Tensor
    limits: Tensor

    def __init__(
        self,
        inversion: Inversion,
        targets: Sequence[str],
        names: Sequence[str],
        *,
        kernels: int,
        width: int,
        layers: int,
        period: float,
        noise: float,
    ) -> None:
        super().__init__(inversion, tuple(targets))
        self.names, self.noise, self.period = tuple(names), noise, period
        self.shape = {"kernels": kernels, "width": width, "layers": layers}
        stacks = len(inversion.acquisition.angles)
        features = stacks + len(names) + len(inversion.terms.names) + 2
        self.register_buffer("centre", torch.zeros(features))
        self.register_buffer("whitening", torch.eye(features))
        self.register_buffer("texture", torch.eye(2 * stacks))
        self.register_buffer("limits", torch.ones(2))
        # Dilations double up to about half a period, so the reach suits any sample interval.
        cycle = min(max(round(math.log2(period)), 2), max(layers // 2 + 1, 2))
        self.first = _convolution(features, width, 1)
        self.body = nn.ModuleList(
            _convolution(width, width, 2 ** (i % cycle)) for i in range(layers)
        )
        self.head = MixtureHead(width, targets, kernels, bounded=True, any_atom=True)

    @torch.no_grad()
    def adapt(
        self, targets: Tensor, stacks: Tensor, background: Tensor, conditions: Tensor
    ) -> None:
        """Take the scale of inputs and targets, and the limits of the usual, from simulations."""
        self.head.adapt(targets.flatten(0, 1))
        rows = self._features(stacks, background, conditions).flatten(0, 1)
        self.centre, self.whitening = rows.mean(0), _whitening(rows, 0.03)
        self.texture = _whitening(_texture(stacks).flatten(0, 1), 1e-3)
        self.limits = self._novelty(stacks, background).flatten(1).quantile(1 - _MISSED, 1)

    def forward(self, stacks: Tensor, background: Tensor, conditions: Tensor) -> Mixture:
        """The mixture [traces, samples] for the arrays of `simulate.traces.Traces`; NaN is null."""
        features = self._features(stacks, background, conditions)
        null = null_where(0, features.sum(-1, keepdim=True))
        ragged = not null.is_meta and bool(null.isnan().any())
        # Nulls are held at zero in every layer, so a window's end is like a trace's end.
        live = _image(null.isfinite().to(features))
        whitened = ((features - self.centre) @ self.whitening).clamp(-_LARGEST, _LARGEST)
        state = self.first(_image(whitened.nan_to_num(0)))
        for layer in self.body:
            state = state + layer(silu(state * live if ragged else state))
        return self.head(silu(state)[:, :, 0].mT + null)

    def predict(self, block: Block) -> Mixture:
        return self(*self.arguments(block))

    def arguments(self, block: Block) -> tuple[Tensor, Tensor, Tensor]:
        """What `forward` takes, from a block."""
        if not isinstance(self.noise, int | float) or not 0.1 <= self.noise <= 10:
            raise InputError(
                f"noise is {self.noise}. Give a multiple of the ties', from 0.1 to 10."
            )
        stacks, background = self._read(block)
        distance = self.inversion.background.error(block)
        level = torch.full_like(distance, math.log(self.noise))
        return stacks, background, torch.stack([level, distance], 1)

    def outside(self, block: Block) -> Tensor:
        return super().outside(block) | self.out_of_distribution(*self._read(block))

    def out_of_distribution(self, stacks: Tensor, background: Tensor) -> Tensor:
        """[traces, samples]: where either is unlike the simulations."""
        return (self._novelty(stacks, background) > self.limits[:, None, None]).any(0)

    def state(self) -> dict[str, Any]:
        return {
            "inversion": self.inversion.state(),
            "targets": self.targets,
            "names": self.names,
            "shape": self.shape | {"period": self.period, "noise": self.noise},
            "weights": self.state_dict(),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        inversion = Inversion.from_state(state["inversion"])
        network = cls(inversion, state["targets"], state["names"], **state["shape"])
        network.load_state_dict(state["weights"])
        return network

    def _read(self, block: Block) -> tuple[Tensor, Tensor]:
        trends = self.inversion.background.at(block, self.names)
        rows = [trends[name] if name in TARGETS else trends[name].log() for name in self.names]
        return self.inversion.acquisition.stacks(block), torch.stack(rows, 1)

    def _features(self, stacks: Tensor, background: Tensor, conditions: Tensor) -> Tensor:
        """[traces, samples, features]. The first of `names` are the inversion's terms."""
        inversion = self.inversion
        trend = null_where(background[:, : len(inversion.terms.names)], stacks.sum(1, keepdim=True))
        data = null_where(stacks - inversion.response(trend), trend[:, :1])
        departure = inversion.solver(data.mT.contiguous())[0]
        told = conditions[:, None].expand(-1, stacks.shape[-1], -1)
        return torch.cat([background.mT, data.mT, departure, told], -1)

    def _novelty(self, stacks: Tensor, background: Tensor) -> Tensor:
        """[2, traces, samples]: the local power of the stacks once whitened as the simulations
        were, which sees odd AVO and odd spectra too; and the background's distance from theirs."""
        power = (_texture(stacks) @ self.texture).square().mean(-1).nan_to_num(0)
        half = math.ceil(self.period)
        local = avg_pool1d(pad(power, (half, half)), 2 * half + 1, 1)
        count = len(self.names)
        offset = (background.mT - self.centre[:count]) @ self.whitening[:count, :count]
        return torch.stack([local, offset.square().mean(-1)])


def _convolution(inputs: int, outputs: int, dilation: int) -> nn.Conv2d:
    """In two dimensions, as only those have the channels-last layout that is fast on a CPU."""
    layer = nn.Conv2d(inputs, outputs, (1, 3), padding=(0, dilation), dilation=(1, dilation))
    layer.weight.data = layer.weight.data.contiguous(memory_format=torch.channels_last)
    return layer


def _image(values: Tensor) -> Tensor:
    """[traces, samples, channels] as a channels-last image of one row."""
    return values[:, None].permute(0, 3, 1, 2)


def _texture(stacks: Tensor) -> Tensor:
    """The stacks and their second differences, [traces, samples, 2 stacks]."""
    rough = pad(stacks.diff(n=2), (1, 1))[..., : stacks.shape[-1]]
    return torch.cat([stacks, rough], 1).mT


def _whitening(rows: Tensor, ridge: float) -> Tensor:
    """Upper triangular W: `rows` @ W are nearly uncorrelated, and so are any leading columns."""
    rows = rows.double()
    spread = rows.std(0)
    spread = torch.where(spread > 1e-9, spread, torch.inf)  # a constant input is ignored
    correlation = torch.atleast_2d((rows / spread).T.cov()) + ridge * torch.eye(len(spread))
    return (torch.linalg.inv(torch.linalg.cholesky(correlation)).T / spread[:, None]).float()
