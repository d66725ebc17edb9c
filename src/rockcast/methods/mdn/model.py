"""The mixture density network of Shahraeeni, Curtis and Chao 2012, on attributes at a point."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import torch
from torch import Tensor, nn

from rockcast.errors import InputError, suggest
from rockcast.methods.domain import Domain
from rockcast.methods.head import MixtureHead
from rockcast.methods.zoned import ZonedMethod
from rockcast.methods.zoning import Zoning
from rockcast.posterior.mixture import BoundedMixture, Mixture

_ACTIVATIONS = {"silu": nn.SiLU, "tanh": nn.Tanh}
_CERTAIN = 40.0  # a logit


class MDN(ZonedMethod):
    """A perceptron from whitened log attributes to a mixture over the targets.

    A sample's place shifts the biases of every layer. With `any_atom`, clay has a point mass at 1.
    """

    features: Tensor
    wet: Tensor

    def __init__(
        self,
        targets: Sequence[str],
        inputs: Sequence[str],
        *,
        kernels: int,
        width: int,
        layers: int,
        activation: str,
        bounded: bool,
        any_atom: bool = False,
        lithologies: Sequence[str] = (),
        zoning: Zoning | None = None,
    ) -> None:
        super().__init__(zoning)
        if activation not in _ACTIVATIONS:
            raise InputError(f"method.activation={activation}: {suggest(activation, _ACTIVATIONS)}")
        self.targets, self.inputs = tuple(targets), tuple(inputs)
        self.lithologies = tuple(lithologies) if bounded else ()
        self.shape = {
            "kernels": kernels,
            "width": width,
            "layers": layers,
            "activation": activation,
            "bounded": bounded,
            "any_atom": any_atom,
            "lithologies": self.lithologies,
        }
        self.domain = Domain(len(inputs))
        self.body = nn.Sequential()
        for size in [len(inputs)] + [width] * (layers - 1):
            self.body.extend([nn.Linear(size, width), _ACTIVATIONS[activation]()])
        self.head = MixtureHead(width, targets, kernels, bounded, any_atom, len(self.lithologies))
        if zoning:
            self.register_buffer("features", zoning.places.features, persistent=False)
            self.register_buffer("wet", zoning.places.wet, persistent=False)
            self.shifts = nn.Parameter(0.3 * torch.randn(layers, self.features.shape[1], width))

    def forward(
        self, values: Tensor, places: Tensor | None = None, lithology: Tensor | None = None
    ) -> Mixture:
        """The mixture for attributes [..., inputs], taken as they are. In training, `lithology`
        holds the true indices into `lithologies`."""
        hidden = self.domain.whiten(values)
        if not self.zoning:
            return self.head(self.body(hidden), lithology)
        features = self.features[0 if places is None else places]
        for layer, shift in enumerate(self.shifts):
            hidden = self.body[2 * layer + 1](self.body[2 * layer](hidden) + features @ shift)
        return self.head(hidden, lithology)

    def _at(self, values: Tensor, places: Tensor | None = None) -> Mixture:
        mixture = self(values, places)
        if not (self.zoning and isinstance(mixture, BoundedMixture)):
            return mixture
        # The network only comes near to the certainty of "no hydrocarbon".
        wet = self.wet[0 if places is None else places][..., None, None]
        water = torch.tensor([name == "water_saturation" for name in self.targets]).to(wet)
        return replace(mixture, atom=mixture.atom + _CERTAIN * (wet & water))

    def pool(self, values: Tensor) -> Mixture:
        mixture = self.at(values)
        assert isinstance(mixture, Mixture)
        return mixture.pooled()

    def state(self) -> dict[str, Any]:
        return {
            "targets": self.targets,
            "inputs": self.inputs,
            "shape": self.shape,
            "zoning": self.zoning and self.zoning.state(),
            "weights": self.state_dict(),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        zoning = Zoning.from_state(state.get("zoning"))
        network = cls(state["targets"], state["inputs"], **state["shape"], zoning=zoning)
        network.load_state_dict(state["weights"])
        return network
